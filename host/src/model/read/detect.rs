//! Finds where the data of a text file starts, decides which format it is in, and reads it.
//!
//! The formats only report their evidence. The choice among them is made here and nowhere else.

use super::cells::{has_weight, number, quoted, whole};
use super::delimiter::{self, has_names};
use super::foreign::ForeignFormat;
use super::formats::edges::columns::EdgeColumns;
use super::formats::qubo_libraries::as_its_writer_means;
use super::formats::{Marks, TEXT_FORMATS, TextFormat};
use super::lines::{LONG_LINE, Lines, SAMPLE, TextLine};
use super::options::ReadOptions;
use super::reading::{FormatEvidence, ParsedModel, Reading};
use crate::error::{ErrorKind, require};
use crate::model::Format;
use crate::{Error, Result};

/// Only a file of fewer lines than this can fit two formats.
const SHORT: usize = 7;

/// Reads text in any format. If that fails, and the text is in a format that is not read, the
/// refusal names that format and not some line of it.
pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let foreign = match reading.options.format {
        Some(_) => None,
        None => ForeignFormat::of_text(lines)?.or(ForeignFormat::of_extension(reading.extension())),
    };
    match (read_known(lines, reading), foreign) {
        (Err(error), Some(format)) if error.kind() != ErrorKind::Memory => {
            Err(Error::input(format!("this looks like {format}")))
        }
        // A METIS graph with two neighbours on each line is a valid edge list too. For a triangle,
        // both are the same graph.
        (Ok(parsed), Some(metis @ ForeignFormat::Metis)) if parsed.values.spins() > 3 => {
            let option = format!("`format = {}`", reading.format);
            require!(
                !matches!(reading.extension(), "graph" | "metis"),
                "this looks like {metis}. If each line is an edge, give {option}"
            );
            reading.warn(format!(
                "each line is read as an edge ({option}), but this looks like {metis}"
            ));
            Ok(parsed)
        }
        (result, _) => result,
    }
}

/// Reads text in one of the formats, and adds what is known only once its last line has been seen.
fn read_known(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    reading.warnings.extend(delimiter::choose(lines)?);
    skip_titles(lines, reading)?;
    let parsed = choose_and_read(lines, reading)?;
    if let Some(note) = reading.decimal_marks.check()? {
        reading.note(note);
    }
    reading.warnings.extend(lines.comments.warning.take());
    let (offset, scale) = (lines.comments.offset, lines.comments.scale);
    let parsed =
        ParsedModel { offset: offset.unwrap_or(0.0), scale: scale.unwrap_or(1.0), ..parsed };
    Ok(as_its_writer_means(parsed, &lines.comments, reading))
}

fn choose_and_read(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    if let Some(forced) = reading.options.format {
        let not_text = || Error::input(format!("this is text, but `format` is {forced}"));
        let format = TEXT_FORMATS.iter().find(|it| it.name == forced).ok_or_else(not_text)?;
        return format.read(lines, reading);
    }

    let mut candidates = Vec::new();
    for format in TEXT_FORMATS {
        let evidence = match format.marks {
            Marks::Header(starts) => FormatEvidence::Certain.when(starts(lines)?),
            Marks::Evidence(weigh) => weigh(lines, reading)?,
        };
        match evidence {
            FormatEvidence::Certain => return format.read(lines, reading),
            FormatEvidence::None => {}
            _ => candidates.push((evidence, format)),
        }
    }
    candidates.sort_by_key(|&(evidence, _)| std::cmp::Reverse(evidence));
    match candidates[..] {
        [first, second] if lines.peek(SHORT)?.len() < SHORT => {
            try_both([first, second], lines, reading)
        }
        [(_, format), ..] => format.read(lines, reading),
        // No format fits. The reader of edge lists gives the most useful account of what is wrong.
        [] => super::formats::edges::read(lines, reading),
    }
}

/// Reads a short file as both of two formats, of which the first has at least as much evidence. If
/// that gives two models, the file is refused, or is read in the likelier way with a warning.
fn try_both(
    [(evidence, likelier), (other_evidence, other)]: [(FormatEvidence, &TextFormat); 2],
    lines: &Lines,
    reading: &mut Reading,
) -> Result<ParsedModel> {
    let (options, is_usual) = (reading.options, evidence == FormatEvidence::Usual);
    let (parsed, trial) = match attempt(likelier, lines, reading, options) {
        Ok((parsed, mut trial)) => {
            let rival = rival_model(other, is_usual, lines, reading);
            if let Some((format, rival)) = rival.filter(|(_, it)| !it.has_values_of(&parsed)) {
                let (taken, rival) = (describe(trial.format, &parsed), describe(format, &rival));
                require!(
                    evidence > other_evidence,
                    "the file is ambiguous, and could be either of these: {taken}, or {rival}"
                );
                trial.warn(format!(
                    "the file is ambiguous. It is read as: {taken}. It could also be: {rival}"
                ));
            }
            (parsed, trial)
        }
        Err(error) => {
            let Ok((parsed, mut trial)) = attempt(other, lines, reading, options) else {
                return Err(error);
            };
            // A matrix that was refused only for its asymmetry may still be what was meant.
            let lenient = options.clone().symmetrise(true);
            if is_usual && attempt(likelier, lines, reading, &lenient).is_ok() {
                let (taken, format) = (trial.format.description(), likelier.name);
                trial.warn(format!(
                    "the file is read as: {taken}. It could also be a matrix (`format = {format}`), but {error}"
                ));
            }
            (parsed, trial)
        }
    };
    *reading = trial;
    Ok(parsed)
}

/// The model that the less likely format gives. Against a format that is only the usual one, it
/// counts even if it needs to be told that the file has no header.
fn rival_model(
    format: &TextFormat,
    other_is_usual: bool,
    lines: &Lines,
    reading: &Reading,
) -> Option<(Format, ParsedModel)> {
    let model = |options: &ReadOptions| {
        attempt(format, lines, reading, options).ok().map(|(parsed, trial)| (trial.format, parsed))
    };
    let headless = reading.options.clone().header(reading.options.header.or(Some(false)));
    let may_retry = other_is_usual && reading.title.is_none();
    model(reading.options).or_else(|| may_retry.then(|| model(&headless))?)
}

/// Reads the lines that have been peeked, without consuming them. Notes and warnings go to a copy
/// of `reading`, which is returned.
fn attempt<'a>(
    format: &TextFormat,
    lines: &Lines,
    reading: &Reading<'a>,
    options: &'a ReadOptions,
) -> Result<(ParsedModel, Reading<'a>)> {
    let mut trial = Reading { options, ..reading.clone() };
    Ok((format.read(&mut lines.replay(), &mut trial)?, trial))
}

fn describe(format: Format, parsed: &ParsedModel) -> String {
    format!("{} of {} spins (`format = {format}`)", format.description(), parsed.values.spins())
}

/// A file that starts with more lines of words than this is taken to hold no model.
const MOST_TITLES: usize = SAMPLE - 2;

/// Consumes the lines of words that stand before the data, with a note for each, and keeps them in
/// `reading` because they may name the columns. On success at least one line is left.
fn skip_titles(lines: &mut Lines, reading: &mut Reading) -> Result<()> {
    let first = lines.peek(1)?.first().map(|line| format!(": {} is not data", line.cited()));
    for _ in 0..=MOST_TITLES {
        if lines.peek(1)?.is_empty() {
            break;
        }
        if starts_known_header(lines)?
            || reading.options.header == Some(false)
            || starts_table(lines, reading)?
        {
            return Ok(());
        }
        let Some(title) = lines.next()? else { break };
        // Without its banner, a Matrix Market file would pass for an edge list.
        if title.text.contains("%MatrixMarket") {
            return Err(title.expected("a line that starts with %%MatrixMarket"));
        }
        lines.comments.read(&title.text, title.number)?;
        let (number, text) = (title.number, quoted(&title.text));
        reading.note(format!("line {number} is taken as a title or column names: {text}"));
        let earlier = reading.title.replace(title);
        reading.earlier_titles.extend(earlier.filter(|line| line.text.len() < LONG_LINE));
    }
    Err(Error::input(format!("the file holds no couplings{}", first.unwrap_or_default())))
}

fn starts_known_header(lines: &mut Lines) -> Result<bool> {
    TEXT_FORMATS.iter().try_fold(false, |found, format| {
        Ok(found || matches!(format.marks, Marks::Header(starts) if starts(lines)?))
    })
}

/// Whether the next line is the first row of data, and so not a title.
fn starts_table(lines: &mut Lines, reading: &Reading) -> Result<bool> {
    let line = &lines.peek(1)?[0];
    let named =
        reading.title.as_ref().map(|title| EdgeColumns::named(title, line)).transpose()?.flatten();
    let is_numbered = line.cells().first().is_some_and(|cell| whole(cell).is_some());
    if is_numeric(line)
        || named.is_some_and(|it| it.roles.are_named || (is_numbered && it.note().is_some()))
    {
        return Ok(true);
    }
    starts_named_edges(lines.sample()?, reading)
}

/// Whether the line is mostly numbers. A row with a typing error still is, so it is refused later
/// and not skipped as a title.
fn is_numeric(line: &TextLine) -> bool {
    let cells = line.cells().into_iter().filter(|cell| !cell.is_empty());
    let numeric: Vec<bool> = cells.take(1000).map(|cell| number(cell).is_some()).collect();
    numeric.starts_with(&[true, true]) || 2 * numeric.iter().filter(|&&n| n).count() > numeric.len()
}

/// Whether the first of these lines is an edge between two names, rather than words about the rest.
fn starts_named_edges(head: &[TextLine], reading: &Reading) -> Result<bool> {
    let rows: Vec<_> = head.iter().map(TextLine::cells).collect();
    let width = rows[0].len();
    if width < 2 || !has_names(head, is_numeric) || rows.iter().any(|row| row.len() != width) {
        return Ok(false);
    }
    // The user has said that there is a header, and no earlier line has been taken as it.
    if reading.options.header == Some(true) && reading.title.is_none() {
        return Ok(false);
    }
    if width > 2 {
        return Ok(has_weight(&rows[0]));
    }
    // Two words are taken as an edge unless they are known names for its ends. The reader of edge
    // lists later checks that they come again.
    let [top, row, ..] = head else { return Ok(false) };
    Ok(!EdgeColumns::named(top, row)?.is_some_and(|it| it.roles.are_named))
}
