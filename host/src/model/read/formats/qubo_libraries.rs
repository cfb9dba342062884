//! The formats of two libraries of QUBO benchmarks. Each gives `n m` and then `m` entries of one
//! triangle of a symmetric Q, counted from 1, for the objective `x^T Q x`.
//!
//! - An OR-Library bqp file starts with the number of its problems, which are to be maximised.
//! - A QOBLIB `.qs` file holds one problem. It looks like any edge list, so only its extension or
//!   its comment `ObjectiveOffset` identifies it.
//!
//! Two programs that write such lists leave comments which settle more of their meaning.

use crate::error::require;
use crate::model::read::comments::Comments;
use crate::model::read::lines::Lines;
use crate::model::read::listing::Repeats;
use crate::model::read::reading::{FormatEvidence, ParsedModel, Reading};
use crate::model::read::size_line::{self, SizeLine};
use crate::model::read::terms::{ListedTerm, TermList};
use crate::model::{Convention, Format};
use crate::text::counted;
use crate::{Error, Result};

pub(super) fn or_library_evidence(lines: &mut Lines, _: &Reading) -> Result<FormatEvidence> {
    let is_count = lines.peek(1)?[0].counts().is_some_and(|counts| counts.len() == 1);
    let fits = is_count
        && matches!(lines.peek(3)?, [_, size, term] if SizeLine::numbers(size).is_some() && term.cells().len() == 3);
    Ok(FormatEvidence::Certain.when(fits))
}

pub(super) fn read_or_library(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let top = lines.next()?.ok_or_else(|| Error::input("the file holds no couplings"))?;
    let Some(&[count @ 1..=u64::MAX]) = top.counts().as_deref() else {
        return Err(top.expected("the number of problems"));
    };
    let held = format!("the file holds {}", counted(count, "problem"));
    let wanted = reading.options.problem;
    require!(wanted.is_some() || count == 1, "{held}: choose one with `problem`, counted from 1");
    let wanted = wanted.map_or(1, u64::from);
    require!(wanted <= count, "{held}, so there is no problem {wanted}");

    // The other problems are read too, because only their counts show that the chosen one is whole.
    let mut chosen = None;
    for problem in 1..=count {
        let (size, mut terms) = (SizeLine::read(lines, reading)?, TermList::of_lines(reading));
        let cut_short = || Error::input(format!("the file is cut short in problem {problem}"));
        for _ in 0..size.entries {
            terms.push(ListedTerm::parse(&lines.next()?.ok_or_else(cut_short)?, reading)?)?;
        }
        if problem == wanted {
            chosen = Some((size, terms));
        }
    }
    if let Some(line) = lines.next()? {
        return Err(
            line.error(format_args!("more follows, although line {} says that {held}", top.number))
        );
    }
    let (size, terms) = chosen.expect("the wanted problem is among those read");
    let parsed = size.into_model(terms, Repeats::Symmetric, reading)?;
    Ok(ParsedModel { declared: Some(Convention::Quadratic), ..parsed })
}

pub(super) fn qoblib_evidence(lines: &mut Lines, reading: &Reading) -> Result<FormatEvidence> {
    let is_named = lines.comments.has_objective_offset || reading.extension() == "qs";
    Ok(FormatEvidence::Certain.when(is_named && SizeLine::numbers(&lines.peek(1)?[0]).is_some()))
}

pub(super) fn read_qoblib(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let parsed = size_line::read_list(lines, Repeats::Symmetric, reading)?;
    Ok(ParsedModel { declared: Some(Convention::Quadratic), ..parsed })
}

/// Corrects the meaning of a list whose comments show that QUBOTools or Zimpl wrote it.
pub(crate) fn as_its_writer_means(
    mut parsed: ParsedModel,
    comments: &Comments,
    reading: &mut Reading,
) -> ParsedModel {
    let is_from_qubo_tools =
        comments.has_quadratic_terms && comments.offset.is_some() && comments.scale.is_some();
    if is_from_qubo_tools && reading.format == Format::Edges && parsed.declared.is_none() {
        reading.note("the comments are those of QUBOTools' MQLib style, which halves each pair");
        parsed.declared = Some(Convention::Quadratic);
    }
    // To turn a maximum into a minimum, Zimpl negates every term but not the offset.
    if comments.is_zimpl_maximum && reading.format == Format::Qs {
        parsed.offset = 0.0 - parsed.offset;
        reading.note(
            "Zimpl negated the terms of a model that is maximised, so the offset is negated too, \
             and the energy is minus the model's objective",
        );
        if reading.options.maximise {
            reading
                .warn("Zimpl has already negated this objective, so `maximise` finds its minimum");
        }
    }
    parsed
}
