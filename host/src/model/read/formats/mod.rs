//! The readers of the file formats, and the table through which `detect` tries those of text.
//!
//! A binary format is known by its first bytes, so it is not in the table: see `content`.

pub(super) mod bqm;
mod dense;
mod dimacs;
pub(super) mod dimod;
pub(super) mod edges;
mod market;
pub(super) mod numpy;
mod qubo_libraries;

use self::qubo_libraries::{or_library_evidence, qoblib_evidence, read_or_library, read_qoblib};
use super::lines::Lines;
use super::reading::{ParsedModel, Reading};
use crate::Result;
use crate::model::Format;

/// How strongly the start of a text speaks for a format, from the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FormatEvidence {
    None,
    /// The lines have a shape that the format can have.
    Possible,
    /// The lines have such a shape, and released versions read files of that shape as this format.
    Usual,
    /// A header, a comment or the file's name says that it is this format.
    Certain,
}

impl FormatEvidence {
    /// This evidence if the condition holds, and otherwise none.
    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::None }
    }
}

/// How a text format is recognised. Either kind of function only peeks at the lines.
pub(super) enum Signs {
    /// Whether the next lines are the format's own header. That proves the format, and keeps the
    /// header from being skipped as a title.
    Header(fn(&mut Lines) -> Result<bool>),
    /// How strongly the text speaks for a format that has no such header, once any titles are gone.
    Evidence(fn(&mut Lines, &Reading) -> Result<FormatEvidence>),
}

type ReadLines = fn(&mut Lines, &mut Reading) -> Result<ParsedModel>;

/// How to recognise and read one text format.
pub(super) struct TextFormat {
    pub(super) name: Format,
    pub(super) signs: Signs,
    reader: ReadLines,
}

impl TextFormat {
    const fn new(name: Format, signs: Signs, reader: ReadLines) -> Self {
        Self { name, signs, reader }
    }

    pub(super) fn read(&self, lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
        (self.reader)(lines, reading.found(self.name)?)
    }
}

/// Every text format. Of two that find equal evidence, the earlier is preferred.
pub(super) const TEXT_FORMATS: &[TextFormat] = &[
    TextFormat::new(Format::MatrixMarket, Signs::Header(market::starts), market::read),
    TextFormat::new(Format::Qubo, Signs::Header(dimacs::starts_qubo), dimacs::read_qubo),
    TextFormat::new(Format::Dimacs, Signs::Header(dimacs::starts_graph), dimacs::read_graph),
    TextFormat::new(Format::Coo, Signs::Evidence(edges::coo_evidence), edges::read),
    TextFormat::new(Format::Qs, Signs::Evidence(qoblib_evidence), read_qoblib),
    TextFormat::new(Format::OrLibrary, Signs::Evidence(or_library_evidence), read_or_library),
    TextFormat::new(Format::Edges, Signs::Evidence(edges::evidence), edges::read),
    TextFormat::new(Format::Dense, Signs::Evidence(dense::evidence), dense::read),
];
