//! What the readers of all the formats share: the state of reading one file, and what they return.

use super::cells::{could_be_thousands, number, quoted};
use super::limits::ReadLimits;
use super::lines::TextLine;
use super::options::ReadOptions;
use crate::error::require;
use crate::model::image::SourceImage;
use crate::model::summary::NoteKind;
use crate::model::symmetric::SymmetricMatrix;
use crate::model::{Convention, Format};
use crate::{Error, Result, memory};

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

/// What a format's reader found, before its meaning has been settled.
pub(super) struct ParsedModel {
    pub(super) values: SymmetricMatrix,
    /// The [other direction](crate::model::Problem::reverse) of a directed model.
    pub(super) reverse: Option<SymmetricMatrix>,
    /// The file's number for its first spin, if it numbers them.
    pub(super) index_base: Option<u32>,
    /// Each spin's name. The list is empty if the spins are only numbered.
    pub(super) labels: Vec<String>,
    /// The same names as JSON, if the file has them so.
    pub(super) json_labels: Vec<String>,
    /// The convention that the file itself declares.
    pub(super) declared: Option<Convention>,
    /// The constants that the file declares. Its objective is `scale * (terms + offset)`.
    pub(super) offset: f64,
    pub(super) scale: f64,
    /// Whether a full matrix has its size above it.
    pub(super) has_size_line: bool,
    /// The file itself, if it is an image.
    pub(super) image: Option<SourceImage>,
}

impl ParsedModel {
    /// The values of a file that says nothing else about them.
    pub(super) fn new(values: SymmetricMatrix) -> Self {
        let (index_base, labels, json_labels, declared, offset, has_size_line) = Default::default();
        Self {
            values,
            reverse: None,
            index_base,
            labels,
            json_labels,
            declared,
            offset,
            scale: 1.0,
            has_size_line,
            image: None,
        }
    }

    pub(super) fn has_values_of(&self, other: &Self) -> bool {
        let mut reverses = self.reverse.iter().zip(&other.reverse);
        self.values.equals(&other.values) && reverses.all(|(own, other)| own.equals(other))
    }

    /// Sets a coupling of a directed model, or a field if the two spins are the same.
    pub(super) fn set_directed(&mut self, (to, from): (usize, usize), value: f64) -> Result<()> {
        self.reverse.as_mut().filter(|_| to > from).unwrap_or(&mut self.values).set(to, from, value)
    }
}

/// Whether a file gives each pair on one side of the diagonal, or on both.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Triangles {
    One,
    Both,
}

/// The state of reading one file.
#[derive(Clone)]
pub(super) struct Reading<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) limits: ReadLimits,
    /// The format that the file is being read as. It is an edge list until it proves to be another.
    pub(super) format: Format,
    /// The file's name in lower case, without a last `.gz` or `.xz`. It is empty if there is none.
    pub(super) name: String,
    /// The last line of words before the data, which may name the columns.
    pub(super) title: Option<TextLine>,
    /// The lines of words before that one, except any that are very long.
    pub(super) earlier_titles: Vec<TextLine>,
    pub(super) decimal_marks: DecimalMarks,
    /// How the file gave its pairs, once that is known.
    pub(super) triangles: Option<Triangles>,
    pub(super) notes: Vec<(NoteKind, String)>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(options: &'a ReadOptions, name: String) -> Result<Self> {
        if let Some(base) = options.index_base {
            require!(base <= 1, "the index base is 0 or 1, not {base}");
        }
        require!(options.problem != Some(0), "problems count from 1");
        for (name, is_given) in [
            ("convention", options.convention.is_some_and(|it| it != Convention::Physics)),
            ("maximise", options.maximise),
            ("symmetrise", options.symmetrise),
        ] {
            require!(
                !is_given || options.directed.is_none(),
                "`{name}` is about an energy, and `directed` couplings have none"
            );
        }
        Ok(Self {
            options,
            limits: ReadLimits::new(options.memory_limit.unwrap_or_else(memory::available)),
            format: Format::Edges,
            name,
            title: None,
            earlier_titles: Vec::new(),
            decimal_marks: DecimalMarks::default(),
            triangles: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        })
    }

    pub(super) fn extension(&self) -> &str {
        self.name.rsplit_once('.').map_or("", |(_, extension)| extension)
    }

    /// Records the format of the content, and refuses it if the user named another.
    pub(super) fn found(&mut self, format: Format) -> Result<&mut Self> {
        let forced = self.options.format.unwrap_or(format);
        require!(format == forced, "the content is {format}, but `format` is {forced}");
        self.format = format;
        Ok(self)
    }

    /// Tells the user of an assumption that is almost certainly right.
    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.notes.push((NoteKind::Assumption, note.into()));
    }

    /// Tells the user that the model may not be the one that was meant.
    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Whether every entry counts once, as it is written, so that (i, j) and (j, i) add.
    pub(super) fn is_literal(&self) -> bool {
        self.options.convention == Some(Convention::Matrix)
    }

    /// A model of zeros in which at most this many pairs are going to be set, in each of its directions.
    pub(super) fn zeros(&self, spins: u64, pairs: u64) -> Result<ParsedModel> {
        let limit = self.limits.memory >> u8::from(self.options.directed.is_some());
        let zeros = || SymmetricMatrix::zeros(spins, pairs, limit);
        let reverse = self.options.directed.map(|_| zeros()).transpose()?;
        Ok(ParsedModel { reverse, ..ParsedModel::new(zeros()?) })
    }

    /// Refuses a declared size before any of its entries is read.
    pub(super) fn check_size(&self, spins: u64, entries: u64) -> Result<()> {
        SymmetricMatrix::check_size(spins, entries, self.limits.memory)
    }
}

/// Parses a file's values, and keeps track of their points and commas. A value such as `1,234`
/// could be a thousand times another, and only the rest of the file can show which it is.
#[derive(Clone, Default)]
pub(super) struct DecimalMarks {
    /// The line of the first value with a decimal point.
    first_point: Option<u64>,
    /// The line and the text of the first value with a comma.
    first_comma: Option<(u64, String)>,
    /// Whether some comma cannot have been a separator of thousands.
    commas_are_decimal: bool,
}

impl DecimalMarks {
    pub(super) fn value(&mut self, cell: &str, line: &TextLine) -> Result<f64> {
        let value = number(cell).filter(|value| value.is_finite()).ok_or_else(|| match cell {
            "" => line.error("a cell is empty"),
            _ => line.error(format_args!("{} is not a finite number", quoted(cell))),
        })?;
        match cell.bytes().find(|byte| matches!(byte, b'.' | b',')) {
            Some(b'.') => _ = self.first_point.get_or_insert(line.number),
            Some(_) => {
                self.first_comma.get_or_insert_with(|| (line.number, quoted(cell)));
                self.commas_are_decimal |=
                    !could_be_thousands(cell, ',') || line.text.contains(';');
            }
            None => {}
        }
        Ok(value)
    }

    /// Call this at the end of the file. Refuses commas that may separate thousands, and returns a
    /// note if there were decimal commas.
    pub(super) fn check(&self) -> Result<Option<String>> {
        let Some((line, cell)) = &self.first_comma else { return Ok(None) };
        if let Some(other) = self.first_point {
            return Err(Error::input(format!(
                "line {line}: {cell} has a comma, but line {other} has a point: write numbers \
                 with one decimal mark and no thousands separator"
            )));
        }
        require!(
            self.commas_are_decimal,
            "line {line}: {cell} is ambiguous, as its comma could mark decimals or thousands: \
             write numbers with a decimal point and no thousands separator"
        );
        Ok(Some(format!("commas in numbers are decimal commas, as in {cell} on line {line}")))
    }
}
