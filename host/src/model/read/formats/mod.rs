//! The readers of the file formats, and the table through which `detect` tries those of text.
//!
//! A binary format is known by its first bytes, so it is not in the table: see `content`.

pub(super) mod bqm;
mod dense;
mod dimacs;
pub(super) mod dimod;
pub(super) mod edges;
pub(super) mod image;
mod market;
pub(super) mod numpy;
pub(super) mod qubo_libraries;

use self::qubo_libraries::{or_library_evidence, qoblib_evidence, read_or_library, read_qoblib};
use super::lines::Lines;
use super::reading::{FormatEvidence, ParsedModel, Reading};
use crate::Result;
use crate::model::Format;

/// How a text format is recognised. Either kind of function only peeks at the lines.
pub(super) enum Marks {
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
    pub(super) marks: Marks,
    reader: ReadLines,
}

impl TextFormat {
    const fn new(name: Format, marks: Marks, reader: ReadLines) -> Self {
        Self { name, marks, reader }
    }

    pub(super) fn read(&self, lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
        (self.reader)(lines, reading.found(self.name)?)
    }
}

/// Every text format. Of two that find equal evidence, the earlier is preferred.
pub(super) const TEXT_FORMATS: &[TextFormat] = &[
    TextFormat::new(Format::MatrixMarket, Marks::Header(market::starts), market::read),
    TextFormat::new(Format::Qubo, Marks::Header(dimacs::starts_qubo), dimacs::read_qubo),
    TextFormat::new(Format::Dimacs, Marks::Header(dimacs::starts_graph), dimacs::read_graph),
    TextFormat::new(Format::Coo, Marks::Evidence(edges::coo_evidence), edges::read),
    TextFormat::new(Format::Qs, Marks::Evidence(qoblib_evidence), read_qoblib),
    TextFormat::new(Format::OrLibrary, Marks::Evidence(or_library_evidence), read_or_library),
    TextFormat::new(Format::Edges, Marks::Evidence(edges::evidence), edges::read),
    TextFormat::new(Format::Dense, Marks::Evidence(dense::evidence), dense::read),
];
