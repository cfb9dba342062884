//! The columns of a table of edges: where they lie in a row, and which hold the ends and the
//! weight.
//!
//! Without a header the columns are `i j` or `i j value`. With one, its names can pick those three
//! out of a wider table, in any order, as pandas, R, Gephi and SNAP write them.

use crate::model::read::cells::{SPACES, is_plain, number, quoted};
use crate::model::read::lines::TextLine;
use crate::model::read::terms::{ONLY_PAIRS, wrong_width};
use crate::{Error, Result};

/// The warning for a header that has one name too few, above rows that may start with their number.
const TWO_OF_THREE: &str = "the first line names two of three columns, which are read as i, j and \
    value. If the first is an index, call them id, source, target";

/// How to take an edge from each row of a table.
#[derive(Clone)]
pub(crate) struct EdgeColumns {
    width: usize,
    /// The number of empty columns to the left of the table.
    margin: usize,
    delimiter: char,
    pub(crate) roles: ColumnRoles,
}

impl EdgeColumns {
    /// The columns of a list with no header: `i j` or `i j value`, whichever this row is.
    pub(super) fn plain(row: &TextLine) -> Self {
        let (width, delimiter) = (if row.cells().len() == 2 { 2 } else { 3 }, row.delimiter());
        let margin = empty_columns(row, delimiter);
        Self { width, margin, delimiter, roles: ColumnRoles::in_order(width) }
    }

    /// The columns that `header` names, for a table that starts with `row`. Returns `None` if the
    /// line does not fit the table, or says nothing about it.
    pub(crate) fn named(header: &TextLine, row: &TextLine) -> Result<Option<Self>> {
        let delimiter =
            if header.delimiter() == row.delimiter() { row.delimiter() } else { SPACES };
        let margin = empty_columns(header, delimiter).min(empty_columns(row, delimiter));
        let corner = empty_columns(header, delimiter) - margin;
        let cells = if delimiter == SPACES {
            row.cells()
        } else {
            row.columns(delimiter).split_off(margin)
        };
        // A column of row numbers, as pandas and R write it, has an empty name or none.
        let mut names = header.cells();
        let filled = row.cells().len();
        let unnamed = corner.max(usize::from(filled == names.len() + 1));
        names.splice(..0, vec![""; unnamed]);
        let labels_a_matrix = names.get(1) == cells.first()
            && cells.first().is_some_and(|cell| number(cell).is_none())
            && cells.iter().skip(1).all(|cell| cell.is_empty() || number(cell).is_some());
        if filled > names.len() || (delimiter == SPACES && filled < names.len()) || labels_a_matrix
        {
            return Ok(None);
        }
        // A line with one word fewer than the row may head a table with numbered rows, or may be a
        // title. The signs of such a table are that R quotes its names, and that pandas indents
        // them.
        let is_quoted = header.text.starts_with('"');
        let is_short = unnamed > corner;
        let has_corner = (is_quoted && row.text.starts_with('"'))
            || (header.is_indented() && !row.is_indented());
        let is_prose = if is_short { !has_corner } else { delimiter == SPACES && !is_quoted };
        let roles =
            ColumnNames::new(&names, is_prose).roles(&cells).map_err(|it| header.locate(it))?;
        // Three columns are read as i, j and a value, unless the first is surely a row number.
        let columns = |roles| Self { width: names.len(), margin, delimiter, roles };
        Ok(match roles {
            Some(roles) if is_short && names.len() == 3 && is_prose && roles.are_named => {
                let warning = matches!(cells[0], "0" | "1").then(|| TWO_OF_THREE.to_owned());
                Some(columns(ColumnRoles { warning, ..ColumnRoles::in_order(3) }))
            }
            Some(roles) if is_short && names.len() == 3 && !is_quoted && !roles.are_named => None,
            roles => roles.map(columns),
        })
    }

    /// A note that says which columns are read, unless that is simply all of them in order.
    pub(crate) fn note(&self) -> Option<String> {
        let [i, j] = self.roles.ends.map(|at| at + 1);
        match (i, j, self.roles.weight.map(|at| at + 1), self.width) {
            (1, 2, None, 2) | (1, 2, Some(3), 3) => None,
            (_, _, Some(value), _) => {
                Some(format!("only columns {i}, {j} and {value} are read, as i, j and value"))
            }
            _ => Some(format!("only columns {i} and {j} are read, as i and j")),
        }
    }

    /// Under `directed = to-from` the first of the two ends is acted on, even where names would have put a
    /// source first. Returns a warning if the header calls that very column the source.
    pub(super) fn take_receiver_first(&mut self) -> Option<String> {
        let ColumnRoles { ends, names_source, .. } = &mut self.roles;
        let is_contradicted = *names_source && ends.is_sorted();
        if *names_source {
            ends.sort_unstable();
        }
        is_contradicted.then(|| {
            "with `directed = to-from` each edge acts on its first spin, but the header calls that the \
             source. If it is, give `directed = from-to`"
                .to_owned()
        })
    }

    pub(super) fn has_weights(&self) -> bool {
        self.roles.weight.is_some()
    }

    /// The cells of a row's ends and weight. The last is empty if the table has no weights.
    #[inline]
    pub(super) fn pick<'a>(&self, row: &'a TextLine) -> Result<[&'a str; 3]> {
        // A name may hold a character that separates cells in other files, so a row with names is
        // split at the table's own delimiter.
        let is_delimited = self.delimiter != SPACES && row.text.contains(self.delimiter);
        let mut cells = if is_delimited && !is_plain(&row.text) { Vec::new() } else { row.cells() };
        if cells.len() != self.width && is_delimited {
            cells = row.columns(self.delimiter);
            let has_margin = cells.iter().take(self.margin).all(|cell| cell.is_empty());
            cells.drain(..self.margin.min(cells.len()));
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            if !has_margin
                || cells.len() > self.width
                || (cells.len() < self.width && row.cells().len() == self.width)
            {
                cells = row.cells();
            } else {
                cells.resize(self.width, "");
            }
        }
        if cells.len() != self.width {
            let what = if self.has_weights() { "i, j and a value" } else { "i and j" };
            return Err(wrong_width(row, &cells, &format!("{} columns, with {what}", self.width)));
        }
        let ColumnRoles { ends: [i, j], weight, .. } = self.roles;
        Ok([cells[i], cells[j], weight.map_or("", |at| cells[at])])
    }
}

/// The number of empty cells at the start of a line.
fn empty_columns(line: &TextLine, delimiter: char) -> usize {
    line.columns(delimiter).iter().take_while(|cell| cell.is_empty()).count()
}

/// Whether the names are successive letters, such as u, v, w. Those could name an edge's columns,
/// or just as well the columns of a small matrix.
pub(super) fn is_alphabet(header: &TextLine) -> bool {
    let follows = |pair: &[&str]| matches!((pair[0].as_bytes(), pair[1].as_bytes()), ([a], [b]) if a + 1 == *b);
    header.cells().windows(2).all(follows)
}

/// The names in use for an edge's two ends. The third, where there is one, would continue the
/// series, and so shows a term of three spins or the columns of a matrix.
const ENDS: &[[&str; 3]] = &[
    ["i", "j", "k"],
    ["u", "v", ""],
    ["source", "target", ""],
    ["from", "to", ""],
    ["row", "col", ""],
    ["row", "column", ""],
    ["node1", "node2", "node3"],
    ["nodea", "nodeb", "nodec"],
    ["spin1", "spin2", "spin3"],
    ["var1", "var2", "var3"],
    ["id1", "id2", "id3"],
    ["src", "dst", ""],
    ["head", "tail", ""],
    ["fromnodeid", "tonodeid", ""],
    ["pre", "post", ""],
    ["sender", "receiver", ""],
];
/// The first names among those that say which end acts on the other.
const SOURCES: &[&str] = &["source", "from", "src", "fromnodeid", "pre", "sender"];
/// The names in use for the weights.
const WEIGHTS: &[&str] =
    &["weight", "value", "bias", "coupling", "weights", "strength", "coefficient", "coeff", "val"];
/// Names that mean the weights only once the ends are known, since they could name an end too.
const WEIGHT_SYMBOLS: &[&str] = &["w", "j", "jij", "q", "qij"];
/// Names of a column that numbers the rows.
const ROW_NUMBERS: &[&str] = &["id", "index", "idx", "unnamed0", "edge", "edgeid", "no"];
/// Names of other columns that hold numbers, but seldom weights.
const ATTRIBUTES: &[&str] =
    &["key", "time", "timestamp", "date", "year", "label", "type", "name", "color", "colour"];

/// The positions of the columns that are read.
#[derive(Clone)]
pub(crate) struct ColumnRoles {
    pub(super) ends: [usize; 2],
    pub(super) weight: Option<usize>,
    /// Whether the header named both ends.
    pub(crate) are_named: bool,
    /// Whether it called the first of the `ends` a source.
    names_source: bool,
    /// A warning, if the names also allow another reading.
    pub(super) warning: Option<String>,
}

impl ColumnRoles {
    /// The roles in `i j`, or in `i j value`.
    fn in_order(width: usize) -> Self {
        Self {
            ends: [0, 1],
            weight: (width == 3).then_some(2),
            are_named: false,
            names_source: false,
            warning: None,
        }
    }
}

/// The names in a header, from which the roles of the columns are worked out.
struct ColumnNames<'a> {
    /// The name of each column. That of a column of row numbers may be empty.
    names: &'a [&'a str],
    /// The same names in the form in which they are looked up.
    keys: Vec<String>,
    /// Whether the names are bare words between spaces, which may just be a title.
    is_prose: bool,
}

impl<'a> ColumnNames<'a> {
    fn new(names: &'a [&'a str], is_prose: bool) -> Self {
        Self { names, keys: names.iter().map(|name| key(name)).collect(), is_prose }
    }

    /// The roles of the columns above `row`, if the names tell them.
    fn roles(&self, row: &[&str]) -> Result<Option<ColumnRoles>> {
        match ENDS.iter().find_map(|[i, j, third]| Some((self.find_ends(i, j)?, *third))) {
            // Some fields take an arc from its tail to its head, and others the other way, so those names say
            // nothing of the direction.
            Some(([i, j], third)) if self.keys[i] == "head" => {
                self.beside([i.min(j), i.max(j)], third, row)
            }
            Some((ends, third)) => self.beside(ends, third, row),
            None => Ok(self.without_ends()),
        }
    }

    /// The columns with these two names. Single letters must agree in case, which tells the
    /// coupling `J` from the index `j`.
    fn find_ends(&self, i: &str, j: &str) -> Option<[usize; 2]> {
        let both = |find: &dyn Fn(&str) -> Option<usize>| Some([find(i)?, find(j)?]);
        let exactly = |wanted: &str| self.names.iter().position(|&name| name == wanted);
        both(&exactly).or_else(|| match i.len() {
            1 if exactly(i).or(exactly(j)).is_some() => None,
            1 => both(&|wanted| exactly(&wanted.to_uppercase())),
            _ => both(&|wanted| self.keys.iter().position(|key| key == wanted)),
        })
    }

    fn is_among(&self, list: &[&str], at: usize) -> bool {
        list.contains(&&*self.keys[at])
    }

    fn named(&self) -> impl Iterator<Item = usize> {
        (0..self.names.len()).filter(|&at| !self.names[at].is_empty())
    }

    /// Finds the weights among the columns that are left beside the ends.
    fn beside(&self, ends: [usize; 2], third: &str, row: &[&str]) -> Result<Option<ColumnRoles>> {
        let free = || self.named().filter(|at| !ends.contains(at));
        let find = |name: &&str| free().find(|&at| self.keys[at] == *name);
        let names_source = self.is_among(SOURCES, ends[0]);
        let roles = |weight, warning| {
            Ok(Some(ColumnRoles { ends, weight, are_named: true, names_source, warning }))
        };
        let has_third = !third.is_empty() && find(&third).is_some();
        match (WEIGHTS.iter().chain(WEIGHT_SYMBOLS).find_map(find), has_third) {
            (Some(_), true) => {
                return Err(Error::input(format!("the header names three spins. {ONLY_PAIRS}")));
            }
            (Some(at), false) => return roles(Some(at), None),
            // A series such as i, j, k with no weights names the columns of a matrix.
            (None, true) => return Ok(None),
            (None, false) => {}
        }
        let is_numeric = |at: &usize| row.get(*at).is_some_and(|cell| number(cell).is_some());
        let numeric = || free().filter(is_numeric).filter(|&at| !self.is_among(ROW_NUMBERS, at));
        match numeric().filter(|&at| !self.is_among(ATTRIBUTES, at)).collect::<Vec<_>>()[..] {
            // The user may expect the third of three columns to be the weights whatever it is
            // called, and is warned that it is not.
            [] if self.names.len() == 3 && numeric().eq([2]) && self.keys[2] != "label" => {
                let name = quoted(self.names[2]);
                let warning = "is not read. If it holds the weights, call it weight";
                roles(None, Some(format!("the column {name} {warning}")))
            }
            [] => roles(None, None),
            [at] => {
                let name = quoted(self.names[at]);
                let warning = "is read as the weights. If they are not, call it label";
                roles(Some(at), Some(format!("the column {name} {warning}")))
            }
            _ => Err(Error::input(
                "no column is called weight: rename the one that holds the weights",
            )),
        }
    }

    /// The roles when the ends have no known names. They are found only if setting aside the known
    /// columns leaves just those of an edge.
    fn without_ends(&self) -> Option<ColumnRoles> {
        let width = self.names.len();
        let weight = self.named().filter(|&at| self.is_among(WEIGHTS, at)).last();
        let weight = weight.filter(|_| !self.is_prose && width > 2);
        if weight.is_none() && width <= 3 && self.named().count() == width {
            let warning = (width == 3).then(|| self.first_column_warning()).flatten();
            return (width > 1).then(|| ColumnRoles { warning, ..ColumnRoles::in_order(width) });
        }
        let is_left = |&at: &usize| {
            Some(at) != weight
                && (width == 3
                    || !(self.is_among(ROW_NUMBERS, at) || self.is_among(ATTRIBUTES, at)))
        };
        let (ends, weight) = match (&self.named().filter(is_left).collect::<Vec<_>>()[..], weight) {
            (&[i, j], _) => ([i, j], weight),
            (&[i, j, value], None) => ([i, j], Some(value)),
            _ => return None,
        };
        (!self.is_prose).then_some(ColumnRoles {
            ends,
            weight,
            are_named: false,
            names_source: false,
            warning: None,
        })
    }

    fn first_column_warning(&self) -> Option<String> {
        let is_suspect = self.is_among(WEIGHTS, 0)
            || ["w", "J", "Q"].contains(&self.names[0])
            || (!self.is_prose && self.is_among(ROW_NUMBERS, 0));
        is_suspect.then(|| {
            format!(
                "the columns are read as i, j and value, though the first is called {}. If that is \
                 wrong, call the ends source and target",
                quoted(self.names[0])
            )
        })
    }
}

/// A name without its case and punctuation.
fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).take(20).collect()
}
