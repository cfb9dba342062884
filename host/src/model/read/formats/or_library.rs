//! OR-Library's bqp files: the number of problems, and for each `n m` and one triangle of the
//! symmetric Q whose x^T Q x is to be maximised.

use crate::error::require;
use crate::model::read::lines::Lines;
use crate::model::read::listing::Repeats;
use crate::model::read::reading::{Evidence, Parsed, Reading};
use crate::model::read::size_line::SizeLine;
use crate::model::read::terms::{Term, Terms};
use crate::model::{Convention, Format};
use crate::text::counted;
use crate::{Error, Result};

pub(super) fn evidence(lines: &mut Lines, _: &Reading) -> Result<Evidence> {
    let is_count = lines.peek(1)?[0].counts().is_some_and(|counts| counts.len() == 1);
    let fits = is_count
        && matches!(lines.peek(3)?, [_, size, term] if SizeLine::numbers(size).is_some() && term.cells().len() == 3);
    Ok(Evidence::Marked.when(fits))
}

pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    let top = lines.next()?.ok_or_else(|| Error::input("the file holds no couplings"))?;
    let Some(&[count @ 1..=u64::MAX]) = top.counts().as_deref() else {
        return Err(top.expected("the number of problems"));
    };
    let held = format!("the file holds {}", counted(count, "problem"));
    let wanted = reading.options.problem.map(u64::from).or((count == 1).then_some(1));
    let wanted = wanted.ok_or_else(|| {
        Error::input(format!("{held}: choose one with `problem`, counted from 1"))
    })?;
    require!(wanted <= count, "{held}, so there is no problem {wanted}");

    // The other problems are read too: only their counts show that this one is whole.
    let mut chosen = None;
    for problem in 1..=count {
        let (size, mut terms) = (SizeLine::read(lines, reading)?, Terms::of_lines(reading));
        for _ in 0..size.entries {
            let line = lines.next()?.ok_or_else(|| {
                Error::input(format!("the file is cut short in problem {problem}"))
            })?;
            terms.push(Term::parse(&line, reading)?)?;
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
    let parsed = size.into_model(terms, Format::OrLibrary, Repeats::Symmetric, reading)?;
    Ok(Parsed { declared: Some(Convention::Quadratic), ..parsed })
}
