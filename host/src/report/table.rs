//! One table, as aligned text and as CSV.

use std::fmt;

use crate::Result;
use crate::error::require;
use crate::stats::{Estimate, readable};

/// One entry of a [`Table`]. Text, numbers, estimates and options of them convert with `into`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// No value.
    Empty,
    /// Text, which is never taken for a formula.
    Text(String),
    /// A whole number, shown in full.
    Integer(i128),
    /// A number, shown to six digits and saved with all of them.
    Float(f64),
    /// A number with an error, which takes two columns in CSV.
    Estimate(Estimate),
}

macro_rules! cells_from {
    ($($source:ty => $variant:ident),+) => {$(
        impl From<$source> for Cell {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}
cells_from!(&str => Text, String => Text, f64 => Float, Estimate => Estimate);
cells_from!(i32 => Integer, u32 => Integer, i64 => Integer, u64 => Integer);

impl From<usize> for Cell {
    fn from(value: usize) -> Self {
        Self::Integer(value as i128)
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    fn shown(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => on_one_line(text),
            Self::Integer(value) => value.to_string(),
            Self::Float(value) => readable(*value),
            Self::Estimate(estimate) => estimate.to_string(),
        }
    }

    /// The CSV fields of the value and of its error.
    fn saved(&self) -> [String; 2] {
        let exact = |value: f64| format!("{value:?}");
        match self {
            Self::Empty | Self::Integer(_) => [self.shown(), String::new()],
            Self::Text(text) => [defused(text), String::new()],
            Self::Float(value) => [exact(*value), String::new()],
            Self::Estimate(e) => [exact(e.value()), e.stderr().map(exact).unwrap_or_default()],
        }
    }
}

/// Named columns that print as an aligned table and save as CSV.
///
/// ```
/// use glauber::report::Table;
///
/// let mut table = Table::new(["lag", "theory"]);
/// table.push([1.into(), (2.0 / 3.0).into()])?;
/// table.push([10.into(), 0.25.into()])?;
/// assert_eq!(table.to_string(), "lag  theory\n---  --------\n  1  0.666667\n 10  0.25\n");
/// assert_eq!(table.to_csv(), "lag,theory\n1,0.6666666666666666\n10,0.25\n");
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    columns: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq)]
struct Column {
    name: String,
    stderr_name: Option<String>,
    cells: Vec<Cell>,
}

impl Table {
    /// A table with these columns and no rows.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let column = |name| Column { name, stderr_name: None, cells: Vec::new() };
        Self { columns: columns.into_iter().map(Into::into).map(column).collect() }
    }

    /// Names the CSV column for the errors of `column`, in place of `<column>_stderr`. It is then
    /// written even if there are no estimates.
    ///
    /// # Panics
    /// If the table has no such column.
    #[must_use]
    pub fn stderr_name(mut self, column: &str, name: impl Into<String>) -> Self {
        let found = self.columns.iter_mut().find(|candidate| candidate.name == column);
        found.expect("the table has no such column").stderr_name = Some(name.into());
        self
    }

    /// Adds a row, which must have one cell for each column.
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) -> Result<()> {
        let row: Vec<Cell> = row.into_iter().collect();
        let (cells, columns) = (row.len(), self.columns.len());
        require!(cells == columns, "a row of {cells} cells does not fit {columns} columns");
        self.columns.iter_mut().zip(row).for_each(|(column, cell)| column.cells.push(cell));
        Ok(())
    }

    /// The table as CSV with a header. Numbers read back exactly. Text that a spreadsheet would
    /// run as a formula gets a leading apostrophe.
    pub fn to_csv(&self) -> String {
        let columns: Vec<_> = self.columns.iter().flat_map(Column::saved).collect();
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in rows(&columns) {
            writer.write_record(row).expect("rows are equally long");
        }
        let bytes = writer.into_inner().expect("writing to memory succeeds");
        String::from_utf8(bytes).expect("every field is text")
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns: Vec<_> = self.columns.iter().map(Column::shown).collect();
        rows(&columns).try_for_each(|row| writeln!(f, "{}", row.join("  ").trim_end()))
    }
}

impl Column {
    /// The heading, a rule and the cells, equally wide, with numbers aligned on their units.
    fn shown(&self) -> Vec<String> {
        let texts: Vec<String> = self.cells.iter().map(Cell::shown).collect();
        let units = |(cell, text): (&Cell, &String)| match cell {
            Cell::Text(_) | Cell::Empty => None,
            _ => Some(text.find(['.', '(', 'e']).unwrap_or(text.len())),
        };
        let units: Vec<_> = self.cells.iter().zip(&texts).map(units).collect();
        let widest = units.iter().flatten().copied().max().unwrap_or(0);
        let mut lines = vec![on_one_line(&self.name), String::new()];
        for (text, units) in texts.iter().zip(units) {
            lines.push(" ".repeat(units.map_or(0, |units| widest - units)) + text);
        }
        let longest = |lines: &[String]| lines.iter().map(|l| l.chars().count()).max().unwrap_or(0);
        let width = longest(&lines);
        // Under a long heading, numbers keep to the right and text to the left.
        let indent = if widest > 0 { width - longest(&lines[2..]) } else { 0 };
        lines[2..].iter_mut().for_each(|line| line.insert_str(0, &" ".repeat(indent)));
        lines[1] = "-".repeat(width);
        lines.into_iter().map(|l| l.clone() + &" ".repeat(width - l.chars().count())).collect()
    }

    /// One or two CSV columns, each starting with its heading.
    fn saved(&self) -> Vec<Vec<String>> {
        let has_errors = self.cells.iter().any(|cell| matches!(cell, Cell::Estimate(_)));
        let default = || has_errors.then(|| format!("{}_stderr", self.name));
        let names = [Some(self.name.clone()), self.stderr_name.clone().or_else(default)];
        let mut columns: Vec<_> = names.iter().flatten().map(|name| vec![defused(name)]).collect();
        for cell in &self.cells {
            columns.iter_mut().zip(cell.saved()).for_each(|(column, field)| column.push(field));
        }
        columns
    }
}

fn rows(columns: &[Vec<String>]) -> impl Iterator<Item = Vec<&str>> {
    let count = columns.first().map_or(0, Vec::len);
    (0..count).map(|row| columns.iter().map(|column| column[row].as_str()).collect())
}

/// Text with its control characters, and those that XML forbids, spelled as escapes.
pub(super) fn on_one_line(text: &str) -> String {
    let unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let spell = |c: char| if unprintable(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(spell).collect()
}

fn defused(text: &str) -> String {
    let formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula { format!("'{text}") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Table {
        let mut table = Table::new(["file", "sweeps", "C"]);
        let estimate = |value, error| Estimate::new(value, error).into();
        table.push(["a\nb".into(), 5.into(), estimate(0.70412, Some(2e-4))]).unwrap();
        table.push(["é".into(), 100.into(), estimate(-12.5, None)]).unwrap();
        table.push([Cell::Empty, None::<u64>.into(), 1e-9.into()]).unwrap();
        table
    }

    #[test]
    fn columns_line_up() {
        let lines = [
            "file  sweeps  C",
            "----  ------  -----------",
            "a\\nb       5    0.7041(2)",
            "é        100  -12.5",
            "                1e-9",
        ];
        assert_eq!(example().to_string().lines().collect::<Vec<_>>(), lines);
        assert!(example().push([Cell::Empty]).is_err());
    }

    #[test]
    fn estimates_take_two_csv_columns() {
        let body = "\"a\nb\",5,0.70412,0.0002\né,100,-12.5,\n,,1e-9,\n";
        assert_eq!(example().to_csv(), format!("file,sweeps,C,C_stderr\n{body}"));
        let renamed = example().stderr_name("C", "stderr");
        assert_eq!(renamed.to_csv(), format!("file,sweeps,C,stderr\n{body}"));
        assert_eq!(Table::new(["C"]).stderr_name("C", "stderr").to_csv(), "C,stderr\n");
    }

    #[test]
    fn formulas_stay_text_and_numbers_stay_numbers() {
        for text in ["=1+1", "+1", "-1", "@A1", " =1", "\t1"] {
            let mut table = Table::new([text, "x", "seed"]);
            table.push([text.into(), (-0.1 - 0.2).into(), u64::MAX.into()]).unwrap();
            let row = "-0.30000000000000004,18446744073709551615";
            assert_eq!(table.to_csv(), format!("'{text},x,seed\n'{text},{row}\n"));
        }
    }
}
