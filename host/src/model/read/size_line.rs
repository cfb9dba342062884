//! The line `n m` with which several formats declare their numbers of spins and of entries.

use super::cells::{number, quoted, whole};
use super::lines::{Lines, TextLine};
use super::listing::Repeats;
use super::reading::{ParsedModel, Reading};
use super::terms::{ListedTerm, TermList};
use crate::error::require;
use crate::text::counted;
use crate::{Error, Result};

pub(super) struct SizeLine {
    line: u64,
    spins: u64,
    pub(super) entries: u64,
}

impl SizeLine {
    /// Refuses a size that cannot be simulated, before any entry is read.
    pub(super) fn new(
        line: &TextLine,
        spins: u64,
        entries: u64,
        reading: &Reading,
    ) -> Result<Self> {
        reading.check_size(spins, entries).map_err(|cause| line.locate(cause))?;
        Ok(Self { line: line.number, spins, entries })
    }

    /// The numbers of spins and of entries, if the line is `n m`, perhaps followed by a remark.
    pub(super) fn numbers(line: &TextLine) -> Option<(u64, u64)> {
        let cells = line.cells();
        let [spins, entries, rest @ ..] = &cells[..] else { return None };
        // A third cell may also be a mistyped weight, or networkx's attributes. The line is then an
        // edge.
        let is_word = |cell: &&str| {
            number(cell).is_none()
                && !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.{".contains(c))
        };
        whole(spins).zip(whole(entries)).filter(|_| rest.first().is_none_or(is_word))
    }

    /// Consumes the next line, which must be `n m`.
    pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Self> {
        let missing = || Error::input("the file is cut short: a line \"n m\" is missing");
        let line = lines.next()?.ok_or_else(missing)?;
        let Some((spins @ 1.., entries)) = Self::numbers(&line) else {
            return Err(line.expected("a header \"n m\" or an edge \"i j value\""));
        };
        if let [_, _, words @ ..] = &line.cells()[..]
            && !words.is_empty()
        {
            let words = quoted(&words.join(" "));
            reading.note(format!(
                "line {}, read as the header \"n m\", also holds {words}, which is ignored",
                line.number
            ));
        }
        Self::new(&line, spins, entries, reading)
    }

    /// Makes the model of the terms below this line. Their count must match it, which catches a
    /// file that was cut short. Spins count from 1 unless the user says otherwise.
    pub(super) fn into_model(
        self,
        mut terms: TermList,
        repeats: Repeats,
        reading: &mut Reading,
    ) -> Result<ParsedModel> {
        let context = format!("line {}, read as the header \"n m\",", self.line);
        let (entries, found, declared) = (self.entries, terms.len(), counted(self.entries, "edge"));
        require!(found > 0, "the file holds no couplings: {context} is all it has");
        require!(
            terms.are_counted_by(entries),
            "{context} declares {declared}, but the file holds {found}"
        );
        if entries != found {
            reading.note(format!("{context} counts {entries} of the {found} lines below it"));
        }
        let base = reading.options.index_base.unwrap_or(1);
        terms.into_model(Some(self.spins), base, repeats, reading)
    }
}

/// Reads a line `n m`, and then lines `i j value` to the end of the file.
pub(super) fn read_list(
    lines: &mut Lines,
    repeats: Repeats,
    reading: &mut Reading,
) -> Result<ParsedModel> {
    let (size, mut terms) = (SizeLine::read(lines, reading)?, TermList::of_lines(reading));
    while let Some(line) = lines.next()? {
        terms.push(ListedTerm::parse(&line, reading)?)?;
    }
    size.into_model(terms, repeats, reading)
}
