//! The two formats in DIMACS's style, where comments start with `c` and a `p` line gives the size.
//!
//! - A DIMACS graph has `p edge n m`, and then lines `e i j`, which may have a weight.
//! - A qbsolv `.qubo` file, which QUBOTools writes too, has `p qubo 0 n fields pairs`, and then
//!   lines `i j value`.

use crate::error::require;
use crate::model::Convention;
use crate::model::read::cells::whole;
use crate::model::read::lines::{Lines, TextLine};
use crate::model::read::listing::Repeats;
use crate::model::read::reading::{ParsedModel, Reading};
use crate::model::read::size_line::SizeLine;
use crate::model::read::terms::{ListedTerm, TermList};
use crate::text::counted;
use crate::{Error, Result};

const GRAPH_FORM: &str = "\"p edge vertices edges\"";
const EDGE_FORM: &str = "an edge \"e i j\", with a weight on all of them or on none";
const VERTEX_WEIGHT: &str = "this is the weight of a vertex, which is not read. Such weights play no \
    part in a cut, so delete their lines. For a field, write the vertex twice: \"e i i weight\"";

/// DIMACS's other kinds of problem are recognised too, so that they are refused and not misread.
pub(super) fn starts_graph(lines: &mut Lines) -> Result<bool> {
    has_problem_line(lines, &["edge", "edges", "col", "cnf", "wcnf", "sp", "max", "min"])
}

pub(super) fn read_graph(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let line = problem_line(lines, &["edge", "edges", "col"], GRAPH_FORM)?;
    let [_, _, Some(spins), Some(entries)] = counts(&line)[..] else {
        return Err(line.expected(GRAPH_FORM));
    };
    let size = SizeLine::new(&line, spins, entries, reading)?;

    let (mut terms, mut is_weighted) = (TermList::of_lines(reading), None);
    while let Some(line) = next_data(lines)? {
        let (i, j, weight) = match line.cells()[..] {
            ["e" | "E", i, j] if !*is_weighted.get_or_insert(false) => (i, j, 1.0),
            ["e" | "E", i, j, weight] if *is_weighted.get_or_insert(true) => {
                (i, j, reading.decimal_marks.value(weight, &line)?)
            }
            ["n" | "N" | "v" | "V", _, _] => return Err(line.error(VERTEX_WEIGHT)),
            _ => return Err(line.expected(EDGE_FORM)),
        };
        terms.push(ListedTerm::indexed(&line, i, j, weight)?)?;
    }
    let repeats = if is_weighted == Some(true) { Repeats::Mirror } else { Repeats::Once };
    size.into_model(terms, repeats, reading)
}

const QUBO_FORM: &str = "\"p qubo 0 maxNodes nNodes nCouplers\"";

pub(super) fn starts_qubo(lines: &mut Lines) -> Result<bool> {
    has_problem_line(lines, &["qubo"])
}

pub(super) fn read_qubo(lines: &mut Lines, reading: &mut Reading) -> Result<ParsedModel> {
    let line = problem_line(lines, &["qubo"], QUBO_FORM)?;
    let [_, _, _, Some(spins), Some(nodes), Some(couplers)] = counts(&line)[..] else {
        return Err(line.expected(QUBO_FORM));
    };
    let topology = line.cells()[2];
    if topology != "0" && !topology.eq_ignore_ascii_case("unconstrained") {
        return Err(line.expected("the topology 0 or unconstrained"));
    }
    reading.check_size(spins, couplers).map_err(|cause| line.locate(cause))?;

    let mut terms = TermList::of_lines(reading);
    while let Some(line) = next_data(lines)? {
        terms.push(ListedTerm::parse(&line, reading)?)?;
    }
    require!(terms.len() > 0, "the file holds no couplings");
    let (fields, pairs) = (terms.fields(), terms.len() - terms.fields());
    if (fields, pairs) != (nodes, couplers) {
        let (nodes, couplers) = (counted(nodes, "node"), counted(couplers, "coupler"));
        return Err(line.error(format_args!(
            "the header declares {nodes} and {couplers}, but the file holds {fields} and {pairs}"
        )));
    }
    let base = reading.options.index_base.unwrap_or(0);
    let parsed = terms.into_model(Some(spins), base, Repeats::Mirror, reading)?;
    Ok(ParsedModel { declared: Some(Convention::Qubo), ..parsed })
}

/// The search for a `p` line holds the comments before it in memory, so it stops after this many.
const MOST_COMMENTS: usize = 100_000;

/// Each of the line's cells as a whole number, where it is one.
fn counts(line: &TextLine) -> Vec<Option<u64>> {
    line.cells().into_iter().map(whole).collect()
}

fn is_comment(line: &TextLine) -> bool {
    line.text.starts_with(['c', 'C'])
}

/// Whether the next line, after any comments, starts with `p` and one of these words.
fn has_problem_line(lines: &mut Lines, kinds: &[&str]) -> Result<bool> {
    let mut comments = 0;
    loop {
        match lines.peek(comments + 1)?.get(comments) {
            Some(line) if is_comment(line) && comments < MOST_COMMENTS => comments += 1,
            Some(line) if line.text.starts_with(['p', 'P']) => {
                let ["p" | "P", kind, _, _, ..] = line.cells()[..] else { return Ok(false) };
                return Ok(kinds.iter().any(|known| known.eq_ignore_ascii_case(kind)));
            }
            _ => return Ok(false),
        }
    }
}

/// Consumes the `p` line, which must be of one of these kinds. Messages show `form` as an example.
fn problem_line(lines: &mut Lines, kinds: &[&str], form: &str) -> Result<TextLine> {
    let is_present = has_problem_line(lines, kinds)?;
    let missing = || Error::input(format!("the file has no line {form}"));
    let line = next_data(lines)?.ok_or_else(missing)?;
    if is_present { Ok(line) } else { Err(line.expected(form)) }
}

/// The next line that is not a comment. Comments on the way may declare an offset or a scale.
fn next_data(lines: &mut Lines) -> Result<Option<TextLine>> {
    loop {
        match lines.next()? {
            Some(line) if is_comment(&line) => {
                lines.comments.read(&line.cells().join(" "), line.number)?
            }
            other => return Ok(other),
        }
    }
}
