//! Collects what the comments of a text file declare. Several formats put part of the model there:
//! whether its variables are spins or bits, a constant offset, or a scale.

use super::cells::{number, quoted};
use crate::error::require;
use crate::model::Convention;
use crate::{Error, Result};

/// Words that seem to declare a constant when a number follows them.
const CONSTANT_WORDS: [&str; 5] = ["offset", "scale", "scaling", "const", "constant"];

/// What the comments have said so far.
#[derive(Clone, Default)]
pub(super) struct Comments {
    /// The convention, from dimod's `# vartype=SPIN`.
    pub(super) vartype: Option<Convention>,
    /// The offset, from QUBOTools' `c offset : 1.5` or QOBLIB's `# ObjectiveOffset 1.5`.
    pub(super) offset: Option<f64>,
    /// The scale, from QUBOTools' `c scale : 2`.
    pub(super) scale: Option<f64>,
    /// Whether the offset was in QOBLIB's spelling, which identifies that format.
    pub(super) has_objective_offset: bool,
    /// A warning about the first comment that seems to declare a constant in a spelling that is not
    /// read.
    pub(super) warning: Option<String>,
    /// The last comment before the data, which may name the columns.
    pub(super) heading: String,
    /// The first line where what was taken as a comment could be part of a spin's name. Such a
    /// comment either ends a row, or is a whole row such as `#tag other`.
    pub(super) first_like_a_name: Option<u64>,
}

impl Comments {
    /// Takes in one comment, including the mark that starts it.
    pub(super) fn read(&mut self, comment: &str, line: u64) -> Result<()> {
        let lower = comment.to_ascii_lowercase();
        if let Some(vartype) = vartype(&lower, line)? {
            declare(&mut self.vartype, vartype, "vartype", line)?;
        }
        let text = lower.strip_prefix("c ").unwrap_or(&lower).trim_start_matches(['#', '%']);
        let words = text.split([' ', '\t', '"', ',', ';']).filter(|word| !word.is_empty());
        let finite = |word| number(word).filter(|value| value.is_finite());
        match words.take(4).collect::<Vec<_>>()[..] {
            ["objectiveoffset", value] if let Some(value) = finite(value) => {
                self.has_objective_offset = true;
                declare(&mut self.offset, value, "offset", line)
            }
            ["offset", ":", value] if let Some(value) = finite(value) => {
                declare(&mut self.offset, value, "offset", line)
            }
            ["scale", ":", value] if let Some(value) = finite(value) => {
                require!(value != 0.0, "line {line}: a scale of 0 leaves nothing of the model");
                declare(&mut self.scale, value, "scale", line)
            }
            _ => {
                if self.warning.is_none() && seems_constant(text) {
                    self.warning = Some(format!(
                        "line {line}, {}, seems to declare a constant, which is not applied. To \
                         apply one, write a comment \"offset : 1.5\" or \"scale : 2\"",
                        quoted(comment)
                    ));
                }
                Ok(())
            }
        }
    }
}

/// Records a declaration, and refuses it if an earlier comment gave another value.
fn declare<T: PartialEq>(slot: &mut Option<T>, value: T, what: &str, line: u64) -> Result<()> {
    let agrees = slot.as_ref().is_none_or(|earlier| *earlier == value);
    require!(agrees, "line {line}: this {what} contradicts an earlier one");
    *slot = Some(value);
    Ok(())
}

/// Whether a word for a constant is soon followed by a number that would change the energy.
fn seems_constant(text: &str) -> bool {
    let words = text.split(|c: char| !c.is_alphanumeric() && !"+-.".contains(c));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).take(100).collect();
    words.iter().enumerate().any(|(at, word)| {
        let neutral = if word.starts_with("scal") { 1.0 } else { 0.0 };
        let mut next = words[at + 1..].iter().take(3).filter_map(|word| number(word));
        (CONSTANT_WORDS.contains(word) || word.ends_with("offset"))
            && next.next().is_some_and(|value| value != neutral)
    })
}

/// The convention that a comment in lower case declares, if it sets dimod's `vartype`.
fn vartype(comment: &str, line: u64) -> Result<Option<Convention>> {
    let Some((_, rest)) = comment.split_once("vartype") else { return Ok(None) };
    let Some(rest) = rest.trim_start().strip_prefix(['=', ':']) else { return Ok(None) };
    let mut words = rest.split(|c: char| !c.is_alphanumeric());
    match words.find(|&word| !word.is_empty() && word != "vartype") {
        Some("spin") => Ok(Some(Convention::Plus)),
        Some("binary") => Ok(Some(Convention::Qubo)),
        _ => Err(Error::input(format!("line {line}: the vartype must be SPIN or BINARY"))),
    }
}
