//! The values of a file, whose decimal mark must be the same throughout.

use super::cells::{could_be_thousands, number, quoted};
use super::lines::Line;
use crate::error::require;
use crate::{Error, Result};

/// Reads a file's values, and watches that its commas can only be decimal commas.
#[derive(Clone, Default)]
pub(super) struct Numbers {
    first_point: Option<u64>,
    first_comma: Option<(u64, String)>,
    commas_are_decimal: bool,
}

impl Numbers {
    pub(super) fn value(&mut self, cell: &str, line: &Line) -> Result<f64> {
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

    /// At the end of the file: a note on decimal commas, or an error if they are in doubt.
    pub(super) fn verdict(&self) -> Result<Option<String>> {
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
