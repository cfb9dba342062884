//! DIMACS graphs: `p edge n m`, and then `e i j` lines, which may have a weight.

use crate::model::Format;
use crate::model::read::cells::whole;
use crate::model::read::lines::Lines;
use crate::model::read::listing::Repeats;
use crate::model::read::problem_line;
use crate::model::read::reading::{Parsed, Reading};
use crate::model::read::size_line::SizeLine;
use crate::model::read::terms::{Term, Terms};
use crate::{Error, Result};

const FORM: &str = "\"p edge vertices edges\"";

/// The other problems of DIMACS are named too, so that they are refused and not misread.
pub(super) fn starts(lines: &mut Lines) -> Result<bool> {
    problem_line::follows(lines, &["edge", "edges", "col", "cnf", "wcnf", "sp", "max", "min"])
}

pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    let is_graph = problem_line::follows(lines, &["edge", "edges", "col"])?;
    let line = problem_line::next(lines)?
        .ok_or_else(|| Error::input(format!("the file has no line {FORM}")))?;
    let (true, &[_, _, spins, entries]) = (is_graph, &line.cells()[..]) else {
        return Err(line.expected(FORM));
    };
    let (spins, entries) = whole(spins).zip(whole(entries)).ok_or_else(|| line.expected(FORM))?;
    let size = SizeLine::new(&line, spins, entries, reading)?;

    let (mut terms, mut is_weighted) = (Terms::of_lines(reading), None);
    while let Some(line) = problem_line::next(lines)? {
        let (i, j, weight) = match line.cells()[..] {
            ["e" | "E", i, j] if !*is_weighted.get_or_insert(false) => (i, j, 1.0),
            ["e" | "E", i, j, weight] if *is_weighted.get_or_insert(true) => {
                (i, j, reading.numbers.value(weight, &line)?)
            }
            _ => {
                return Err(
                    line.expected("an edge \"e i j\", with a weight on all of them or on none")
                );
            }
        };
        terms.push(Term::indexed(&line, i, j, weight)?)?;
    }
    let repeats = if is_weighted == Some(true) { Repeats::Mirror } else { Repeats::Once };
    size.into_model(terms, Format::Dimacs, repeats, reading)
}
