//! Finds the columns of an edge table by their names.

use super::lines::Line;

const INDEX_NAMES: &[(&str, &str)] = &[
    ("i", "j"),
    ("u", "v"),
    ("source", "target"),
    ("from", "to"),
    ("row", "col"),
    ("row", "column"),
    ("node1", "node2"),
];
const VALUE_NAMES: &[&str] = &["weight", "value", "bias", "coupling", "w"];

/// Where i, j and the value stand among the cells of a line.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Columns {
    pub(super) width: usize,
    pub(super) positions: [usize; 3],
}

impl Columns {
    pub(super) const PLAIN: Self = Self { width: 3, positions: [0, 1, 2] };

    /// The columns that `names` gives to the table that starts with `first_row`.
    pub(super) fn named(names: &Line, first_row: &Line) -> Option<Self> {
        let width = first_row.cells().len();
        let names = names.cells();
        // A run of the alphabet, such as u, v, w, may label a matrix.
        let follows = |pair: &[&str]| matches!((pair[0].as_bytes(), pair[1].as_bytes()), ([a], [b]) if a + 1 == *b);
        if names.windows(2).all(follows) {
            return None;
        }
        // An index column, as pandas and R write it, has no name.
        let unnamed = width.checked_sub(names.len()).filter(|&count| count <= 1)?;
        let find = |wanted: &str| {
            names.iter().position(|name| name.eq_ignore_ascii_case(wanted)).map(|at| at + unnamed)
        };
        let (i, j) = INDEX_NAMES.iter().find_map(|(i, j)| find(i).zip(find(j)))?;
        let value = VALUE_NAMES.iter().find_map(|name| find(name))?;
        Some(Self { width, positions: [i, j, value] })
    }
}

/// Whether three names put the value first or second.
pub(super) fn is_out_of_order(names: &Line) -> bool {
    let is_value = |name: &str| VALUE_NAMES.iter().any(|value| value.eq_ignore_ascii_case(name));
    matches!(names.cells()[..], [first, second, _] if is_value(first) || is_value(second))
}
