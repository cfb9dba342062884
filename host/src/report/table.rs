//! One table, as aligned text and as CSV.

use std::fmt;

use crate::stats::Estimate;
use crate::text::{escape_formula, on_one_line, readable};

/// One entry of a [`Table`]. Text, numbers, estimates and options of them convert with `into`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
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

    /// The CSV fields of the value and of its error. Each is empty where the JSON has null for NaN.
    fn saved(&self) -> [String; 2] {
        let exact = |value: f64| if value.is_nan() { String::new() } else { format!("{value:?}") };
        match self {
            Self::Empty | Self::Integer(_) => [self.shown(), String::new()],
            Self::Text(text) => [escape_formula(text), String::new()],
            Self::Float(value) => [exact(*value), String::new()],
            Self::Estimate(e) => [exact(e.value()), e.stderr().map(exact).unwrap_or_default()],
        }
    }
}

/// Named columns that print as an aligned table and save as CSV.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    columns: Vec<Column>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    name: String,
    stderr_name: Option<String>,
    cells: Vec<Cell>,
}

pub(crate) fn column(
    name: impl Into<String>,
    values: impl IntoIterator<Item = impl Into<Cell>>,
) -> Column {
    let cells = values.into_iter().map(Into::into).collect();
    Column { name: name.into(), stderr_name: None, cells }
}

/// Whether a readable table shows this time: 0, 1, 2, 5, 10, 20, 50 and so on, and the last.
pub(crate) fn is_round(times: &[u64], index: usize) -> bool {
    let time = times[index];
    index + 1 == times.len()
        || time == 0
        || [1, 2, 5].map(|digit| digit * 10_u64.pow(time.ilog10())).contains(&time)
}

impl Table {
    /// A table of named columns, which must be equally long.
    pub(crate) fn new(columns: impl IntoIterator<Item = Column>) -> Self {
        Self { columns: columns.into_iter().collect() }
    }

    /// Names the CSV column for the errors of `column`, in place of `<column>_stderr`. It is then
    /// written even if there are no estimates.
    ///
    /// # Panics
    /// If the table has no such column.
    #[must_use]
    pub(crate) fn stderr_name(mut self, column: &str, name: impl Into<String>) -> Self {
        let found = self.columns.iter_mut().find(|candidate| candidate.name == column);
        found.expect("the table has no such column").stderr_name = Some(name.into());
        self
    }

    /// Keeps the rows whose index is wanted.
    pub(crate) fn only_rows(mut self, wanted: impl Fn(usize) -> bool) -> Self {
        for column in &mut self.columns {
            let mut rows = 0..;
            column.cells.retain(|_| rows.next().is_some_and(&wanted));
        }
        self
    }

    /// The table as CSV with a header. Numbers read back exactly. Text that a spreadsheet would
    /// run as a formula gets a leading apostrophe.
    pub(crate) fn to_csv(&self) -> String {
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
        let mut columns: Vec<_> =
            names.iter().flatten().map(|name| vec![escape_formula(name)]).collect();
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

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Table {
        let measured = [(0.70412, Some(2e-4)), (-12.5, None)]
            .map(|(value, error)| Estimate::new(value, error));
        Table::new([
            column("file", [Some("a\nb"), Some("é"), None]),
            column("sweeps", [Some(5), Some(100), None]),
            column("C", measured.map(Cell::from).into_iter().chain([1e-9.into()])),
        ])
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
        assert_eq!(
            example().only_rows(|row| row == 1).to_csv(),
            "file,sweeps,C,C_stderr\né,100,-12.5,\n"
        );
    }

    #[test]
    fn estimates_take_two_csv_columns() {
        let body = "\"a\nb\",5,0.70412,0.0002\né,100,-12.5,\n,,1e-9,\n";
        assert_eq!(example().to_csv(), format!("file,sweeps,C,C_stderr\n{body}"));
        let renamed = example().stderr_name("C", "stderr");
        assert_eq!(renamed.to_csv(), format!("file,sweeps,C,stderr\n{body}"));
        assert_eq!(
            Table::new([column("C", [0; 0])]).stderr_name("C", "stderr").to_csv(),
            "C,stderr\n"
        );
    }

    #[test]
    fn formulas_stay_text_and_numbers_stay_numbers() {
        for text in ["=1+1", "+1", "-1", "@A1", " =1", "\t1", "'=1"] {
            let table = Table::new([
                column(text, [text]),
                column("x", [-0.1 - 0.2]),
                column("seed", [u64::MAX]),
            ]);
            let row = "-0.30000000000000004,18446744073709551615";
            assert_eq!(table.to_csv(), format!("'{text},x,seed\n'{text},{row}\n"));
        }
    }
}
