//! The line `n m` that gives the size of a list.

use super::cells::{number, quoted, whole};
use super::lines::{Line, Lines};
use super::listing::{Listing, Repeats};
use super::reading::{Parsed, Reading};
use super::terms::{Term, Terms};
use crate::Result;
use crate::error::require;
use crate::model::Format;
use crate::text::counted;

pub(super) struct SizeLine {
    line: u64,
    spins: u64,
    pub(super) entries: u64,
}

impl SizeLine {
    /// Refuses a size that cannot be, before any entry is read.
    pub(super) fn new(line: &Line, spins: u64, entries: u64, reading: &Reading) -> Result<Self> {
        reading.check_size(spins, entries).map_err(|cause| line.error(cause))?;
        Ok(Self { line: line.number, spins, entries })
    }

    /// The two numbers of a line `n m`, which words may follow.
    pub(super) fn numbers(line: &Line) -> Option<(u64, u64)> {
        let cells = line.cells();
        let [spins, entries, rest @ ..] = &cells[..] else { return None };
        // A mistyped weight is not a word, and nor are networkx's attributes.
        let is_word = |cell: &&str| {
            number(cell).is_none()
                && !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.{".contains(c))
        };
        whole(spins).zip(whole(entries)).filter(|_| rest.first().is_none_or(is_word))
    }

    /// Consumes the next line, which must be `n m`.
    pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Self> {
        let line = lines.next()?.ok_or_else(|| {
            crate::Error::input("the file is cut short: a line \"n m\" is missing")
        })?;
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

    /// Reads `i j value` lines to the end of the file, as the list of this size.
    pub(super) fn read_list(
        self,
        lines: &mut Lines,
        format: Format,
        repeats: Repeats,
        reading: &mut Reading,
    ) -> Result<Parsed> {
        let mut terms = Terms::of_lines(reading);
        while let Some(line) = lines.next()? {
            terms.push(Term::parse(&line, reading)?)?;
        }
        self.into_model(terms, format, repeats, reading)
    }

    /// Checks the count, which catches a file that was cut short. Spins count from 1.
    pub(super) fn into_model(
        self,
        terms: Terms,
        format: Format,
        repeats: Repeats,
        reading: &mut Reading,
    ) -> Result<Parsed> {
        let base = reading.options.index_base.unwrap_or(1);
        self.check(terms, reading)?
            .into_model(Listing { format, spins: Some(self.spins), base, repeats }, reading)
    }

    fn check(&self, mut terms: Terms, reading: &mut Reading) -> Result<Terms> {
        let (context, entries) =
            (format!("line {}, read as the header \"n m\",", self.line), self.entries);
        require!(terms.len() > 0, "the file holds no couplings: {context} is all it has");
        require!(
            terms.are_counted_by(entries),
            "{context} declares {}, but the file holds {}",
            counted(entries, "edge"),
            terms.len()
        );
        if entries != terms.len() {
            reading
                .note(format!("{context} counts {entries} of the {} lines below it", terms.len()));
        }
        Ok(terms)
    }
}
