//! qbsolv's `.qubo` text, which QUBOTools writes too.

use crate::error::require;
use crate::model::read::cells::whole;
use crate::model::read::lines::Lines;
use crate::model::read::listing::{Listing, Repeats};
use crate::model::read::problem_line;
use crate::model::read::reading::{Parsed, Reading};
use crate::model::read::terms::{Term, Terms};
use crate::model::{Convention, Format};
use crate::text::counted;
use crate::{Error, Result};

const FORM: &str = "\"p qubo 0 maxNodes nNodes nCouplers\"";

pub(super) fn starts(lines: &mut Lines) -> Result<bool> {
    problem_line::follows(lines, &["qubo"])
}

pub(super) fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    let is_header = starts(lines)?;
    let line = problem_line::next(lines)?
        .ok_or_else(|| Error::input(format!("the file has no line {FORM}")))?;
    let (true, &[_, _, topology, spins, nodes, couplers]) = (is_header, &line.cells()[..]) else {
        return Err(line.expected(FORM));
    };
    let [Some(spins), Some(nodes), Some(couplers)] = [spins, nodes, couplers].map(whole) else {
        return Err(line.expected(FORM));
    };
    if topology != "0" && !topology.eq_ignore_ascii_case("unconstrained") {
        return Err(line.expected("the topology 0 or unconstrained"));
    }
    reading.check_size(spins, couplers).map_err(|cause| line.error(cause))?;

    let mut terms = Terms::of_lines(reading);
    while let Some(line) = problem_line::next(lines)? {
        terms.push(Term::parse(&line, reading)?)?;
    }
    require!(terms.len() > 0, "the file holds no couplings");
    let found = (terms.fields(), terms.len() - terms.fields());
    if found != (nodes, couplers) {
        return Err(line.error(format_args!(
            "the header declares {} and {}, but the file holds {} and {}",
            counted(nodes, "node"),
            counted(couplers, "coupler"),
            found.0,
            found.1
        )));
    }
    let base = reading.options.index_base.unwrap_or(0);
    let listing =
        Listing { format: Format::Qubo, spins: Some(spins), base, repeats: Repeats::Mirror };
    Ok(Parsed { declared: Some(Convention::Qubo), ..terms.into_model(listing, reading)? })
}
