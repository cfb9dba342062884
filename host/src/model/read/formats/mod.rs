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
    fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::None }
    }
}

/// How to recognise and read one text format. Only `read` consumes lines: the others peek.
pub(super) struct TextFormat {
    pub(super) format: Format,
    /// Whether the next lines are the format's own header. That proves the format, and keeps the
    /// header from being skipped as a title.
    pub(super) starts: fn(&mut Lines) -> Result<bool>,
    /// How strongly the text speaks for a format that has no such header, once any titles are
    /// skipped.
    pub(super) evidence: fn(&mut Lines, &Reading) -> Result<FormatEvidence>,
    pub(super) read: fn(&mut Lines, &mut Reading) -> Result<ParsedModel>,
}

impl TextFormat {
    const fn with_header(
        format: Format,
        starts: fn(&mut Lines) -> Result<bool>,
        read: fn(&mut Lines, &mut Reading) -> Result<ParsedModel>,
    ) -> Self {
        Self { format, starts, evidence: |_, _| Ok(FormatEvidence::None), read }
    }

    const fn with_evidence(
        format: Format,
        evidence: fn(&mut Lines, &Reading) -> Result<FormatEvidence>,
        read: fn(&mut Lines, &mut Reading) -> Result<ParsedModel>,
    ) -> Self {
        Self { format, starts: |_| Ok(false), evidence, read }
    }
}

/// Every text format. Of two that find equal evidence, the earlier is preferred.
pub(super) const TEXT_FORMATS: &[TextFormat] = &[
    TextFormat::with_header(Format::MatrixMarket, market::starts, market::read),
    TextFormat::with_header(Format::Qubo, dimacs::starts_qubo, dimacs::read_qubo),
    TextFormat::with_header(Format::Dimacs, dimacs::starts_graph, dimacs::read_graph),
    TextFormat::with_evidence(Format::Coo, edges::coo_evidence, edges::read),
    TextFormat::with_evidence(Format::Qs, qoblib_evidence, read_qoblib),
    TextFormat::with_evidence(Format::OrLibrary, or_library_evidence, read_or_library),
    TextFormat::with_evidence(Format::Edges, edges::evidence, edges::read),
    TextFormat::with_evidence(Format::Dense, dense::evidence, dense::read),
];
