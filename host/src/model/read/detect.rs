//! Decides which format a text is, from the evidence that each finds, and reads it.

use super::formats::{READERS, Reader};
use super::lines::Lines;
use super::reading::{Evidence, Parsed, Reading};
use super::titles;
use crate::error::require;
use crate::{Error, Result};

/// Only a file of fewer lines than this can fit two formats.
const SHORT: usize = 7;

pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    let has_own_header = |lines: &mut Lines, _: &Reading| {
        READERS.iter().try_fold(false, |found, reader| Ok(found || (reader.starts)(lines)?))
    };
    titles::take(lines, reading, &has_own_header)?;
    if let Some(format) = reading.options.format {
        let reader = READERS.iter().find(|reader| reader.format == format);
        let reader = reader
            .ok_or_else(|| Error::input(format!("this is text, but `format` is {format}")))?;
        return (reader.read)(lines, reading);
    }

    let mut candidates = Vec::new();
    for reader in READERS {
        let evidence = if (reader.starts)(lines)? {
            Evidence::Marked
        } else {
            (reader.evidence)(lines, reading)?
        };
        match evidence {
            Evidence::Marked => return (reader.read)(lines, reading),
            Evidence::None => {}
            _ => candidates.push((evidence, reader)),
        }
    }
    candidates.sort_by_key(|&(evidence, _)| std::cmp::Reverse(evidence));
    match candidates[..] {
        [first, second] if lines.peek(SHORT)?.len() < SHORT => {
            try_both([first, second], lines, reading)
        }
        [(_, reader), ..] => (reader.read)(lines, reading),
        // The reader of edges has the best account of what is wrong.
        [] => super::formats::edges::read(lines, reading),
    }
}

/// Reads a short file both ways. If two models come of it, the user must know.
fn try_both(
    candidates: [(Evidence, &Reader); 2],
    lines: &Lines,
    reading: &mut Reading,
) -> Result<Parsed> {
    let attempt = |reader: &Reader, options| {
        let mut trial = Reading { options, ..reading.clone() };
        (reader.read)(&mut lines.replay(), &mut trial).map(|parsed| (parsed, trial))
    };
    let [first, second] = candidates.map(|(_, reader)| attempt(reader, reading.options));
    // A reading that only lacks an option is still a rival.
    let lenient = reading.options.clone().symmetrise(true);
    let headless = reading.options.clone().header(reading.options.header.or(Some(false)));
    let is_usual = candidates[0].0 == Evidence::Usual;
    let is_only_asymmetric =
        is_usual && first.is_err() && attempt(candidates[0].1, &lenient).is_ok();
    let lacks_header = second.is_err() && is_usual && reading.title.is_none();
    let rival = lacks_header.then(|| attempt(candidates[1].1, &headless).ok()).flatten();
    let rival = second.as_ref().ok().or(rival.as_ref()).map(|(parsed, _)| parsed);
    let rival = rival
        .filter(|it| first.as_ref().is_ok_and(|(parsed, _)| !parsed.values.equals(&it.values)));
    let other = rival.map(describe);
    let (parsed, trial) = match (first, second, other) {
        (Ok((parsed, mut trial)), _, Some(other)) => {
            let taken = describe(&parsed);
            require!(
                candidates[0].0 > candidates[1].0,
                "the file is ambiguous, and could be either of these: {taken}, or {other}"
            );
            trial.warn(format!(
                "the file is ambiguous. It is read as: {taken}. It could also be: {other}"
            ));
            (parsed, trial)
        }
        (Err(error), Ok((parsed, mut trial)), _) if is_only_asymmetric => {
            let format = candidates[0].1.format;
            trial.warn(format!(
                "the file is read as: {}. It could also be a matrix (`format = {format}`), but {error}",
                parsed.format.description()
            ));
            (parsed, trial)
        }
        (Ok(only), ..) | (Err(_), Ok(only), _) => only,
        (Err(error), Err(_), _) => return Err(error),
    };
    *reading = Reading { options: reading.options, ..trial };
    Ok(parsed)
}

fn describe(parsed: &Parsed) -> String {
    let (format, spins) = (parsed.format, parsed.values.spins());
    format!("{} of {spins} spins (`format = {format}`)", format.description())
}
