//! Recognises text formats that are not read, so that a refusal can name the format and say what
//! to do with it.

use std::collections::BTreeSet;

use super::cells::is_plain;
use super::lines::Lines;
use crate::Result;

/// A format that is not read. It displays as its name, and then the way on.
#[derive(Clone, Copy, PartialEq, strum::Display)]
pub(super) enum ForeignFormat {
    #[strum(to_string = "an LP file, which is not read. Load it with dimod.lp.load, convert it \
        with dimod.cqm_to_bqm, and save the model with its to_file")]
    Lp,
    #[strum(
        to_string = "an MPS file, which is not read. Have its solver write it as LP, load that \
        with dimod.lp.load, convert it with dimod.cqm_to_bqm, and save the model with its to_file"
    )]
    Mps,
    #[strum(to_string = "a QPLIB file, which is not read. Load the instance's LP file with \
        dimod.lp.load, convert it with dimod.cqm_to_bqm, and save the model with its to_file")]
    Qplib,
    #[strum(to_string = "XML or GML, which is not read. If it is a graph, load it with networkx \
        and save it with write_weighted_edgelist")]
    Markup,
    #[strum(to_string = "a METIS graph, which is not read. Line k after its header lists the \
        neighbours of vertex k: write a line \"k neighbour\" for each, with any weight after it")]
    Metis,
}

impl ForeignFormat {
    /// The format that a file's extension stands for.
    pub(super) fn of_extension(extension: &str) -> Option<Self> {
        match extension {
            "lp" => Some(Self::Lp),
            "mps" => Some(Self::Mps),
            "qplib" => Some(Self::Qplib),
            _ => None,
        }
    }

    /// The format that the start of the text looks like. No line is consumed.
    pub(super) fn of_text(lines: &mut Lines) -> Result<Option<Self>> {
        let Some(first) = lines.peek(1)?.first() else { return Ok(None) };
        if is_plain(&first.text) {
            return Ok(is_metis(lines)?.then_some(Self::Metis));
        }
        // A backslash starts a comment in LP.
        let sample = lines.sample()?.iter().filter(|line| !line.text.starts_with('\\'));
        let sample: Vec<_> = sample.map(|line| line.text.trim().to_ascii_lowercase()).collect();
        let has = |words: &[&str]| sample.iter().any(|line| words.contains(&line.as_str()));
        let is_sense = |line: &str| line.starts_with("min") || line.starts_with("max");
        let has_section = has(&["subject to", "st", "s.t.", "bounds", "binary", "binaries", "end"]);
        Ok(match &sample[..] {
            [top, next, ..] if is_sense(top) && (has_section || next.starts_with("obj")) => {
                Some(Self::Lp)
            }
            // The second line of QPLIB is three letters for the type of problem.
            [_, kind, sense, ..]
                if is_sense(sense) && kind.split_whitespace().next().map(str::len) == Some(3) =>
            {
                Some(Self::Qplib)
            }
            [top, ..] if top.starts_with("<?xml") || has(&["graph [", "["]) && has(&["node ["]) => {
                Some(Self::Markup)
            }
            _ => (has(&["rows"]) && sample.iter().any(|line| line.starts_with("name")))
                .then_some(Self::Mps),
        })
    }
}

/// The search for a METIS graph holds its lines in memory, so it stops after this many bytes.
const METIS_SAMPLE: usize = 100_000;

/// Whether the text is a header `n m`, and then a line of neighbours for each vertex, in which
/// each edge is listed from both ends. Any other list of numbers breaks that rule very soon.
fn is_metis(lines: &mut Lines) -> Result<bool> {
    let header = &lines.peek(1)?[0];
    let (first_line, counts) = (header.number, header.counts());
    // The three digits of the optional code say whether there are sizes of vertices, weights of
    // vertices and weights of edges. The last number is how many weights each vertex has.
    let (vertices, edges, code, weights) = match counts.as_deref() {
        Some(&[n, m]) => (n, m, 0, 1),
        Some(&[n, m, code @ ..=111]) => (n, m, code, 1),
        Some(&[n, m, code @ ..=111, weights @ ..100]) => (n, m, code, weights),
        _ => return Ok(false),
    };
    let (skipped, step) = (code / 100 + code / 10 % 10 * weights, 1 + code % 10);
    // The set holds the edges that only their lower end has listed so far, as (higher, lower).
    let (mut unmatched, mut matched) = (BTreeSet::new(), 0);
    let (mut row, mut bytes) = (1, 0);
    while bytes < METIS_SAMPLE {
        let Some(line) = lines.peek(row + 1)?.get(row) else {
            return Ok(unmatched.is_empty() && matched == edges && edges > 0);
        };
        // A vertex with no neighbours has a blank line.
        let vertex = line.number - first_line;
        let Some(counts) = line.counts().filter(|_| vertex <= vertices) else { return Ok(false) };
        for &other in counts.iter().skip(skipped as usize).step_by(step as usize) {
            if other > vertex && other <= vertices {
                unmatched.insert((other, vertex));
            } else if unmatched.remove(&(vertex, other)) {
                matched += 1;
            } else {
                return Ok(false);
            }
        }
        if unmatched.first().is_some_and(|&(higher, _)| higher <= vertex) {
            return Ok(false);
        }
        (row, bytes) = (row + 1, bytes + line.text.len());
    }
    Ok(matched > 0)
}
