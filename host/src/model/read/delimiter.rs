//! Chooses the delimiter of a table that holds names, from a sample of its lines.
//!
//! One line cannot show it, because a name may hold another table's delimiter: on its own,
//! `north;east,a,5` looks like two cells with a semicolon between them.

use super::cells::{SPACES, has_weight, is_plain, number};
use super::lines::{Lines, RowShape, TextLine};
use crate::Result;

/// Gives the lines the delimiter that splits all the rows of the sample alike, if there is one.
/// Returns a warning if another delimiter would find weights where this one finds none.
pub(super) fn choose(lines: &mut Lines) -> Result<Option<String>> {
    if lines.peek(1)?.first().is_none_or(|line| is_plain(&line.text)) {
        return Ok(None);
    }
    let sample = lines.sample()?;
    if !has_names(sample, |line| line.cells().iter().all(|cell| number(cell).is_some())) {
        return Ok(None);
    }
    let fitting = [SPACES, ',', ';', '\t'].into_iter().filter_map(|it| Candidate::new(sample, it));
    let (seen, unseen): (Vec<_>, Vec<_>) = fitting.partition(|it| it.votes > 0);
    let Some(best) = seen.iter().max_by_key(|it| it.rank()) else { return Ok(None) };
    let rival = unseen.iter().find(|it| it.shape.delimiter != SPACES && it.finds_weights);
    lines.set_table(best.shape);
    Ok(rival.filter(|_| !best.finds_weights).map(|rival| {
        format!(
            "the lines are split at {:?}, but at {:?} they would be edges with weights. To settle \
             this, put the names in double quotes",
            best.shape.delimiter, rival.shape.delimiter
        )
    }))
}

/// Whether the sample's rows hold names. Lines of words above nothing but numbers are titles.
pub(super) fn has_names(sample: &[TextLine], is_numeric: fn(&TextLine) -> bool) -> bool {
    sample.last().is_some_and(|last| !is_numeric(last))
        || sample.iter().skip_while(|line| !is_numeric(line)).any(|line| !is_numeric(line))
}

/// A delimiter that splits the sample into titles and then rows of one width.
struct Candidate {
    shape: RowShape,
    rows: usize,
    /// The number of those rows that would be split at this delimiter on their own.
    votes: usize,
    /// The number of those that then have a weight.
    weighted_votes: usize,
    /// Whether the last row has a weight.
    finds_weights: bool,
}

impl Candidate {
    fn new(sample: &[TextLine], delimiter: char) -> Option<Self> {
        let last = sample.last()?.columns(delimiter);
        let shape = RowShape { delimiter, width: last.len() };
        let (titles, rows) = sample.split_at(sample.iter().position(|line| line.fits(shape))?);
        let is_weighted = |line: &&TextLine| has_weight(&line.cells());
        let votes = || rows.iter().filter(|line| line.delimiter() == delimiter);
        let fits = shape.width > 1
            && rows.iter().all(|line| line.fits(shape))
            && !titles.iter().any(|line| is_weighted(&line));
        fits.then(|| Self {
            shape,
            rows: rows.len(),
            votes: votes().count(),
            weighted_votes: votes().filter(is_weighted).count(),
            finds_weights: has_weight(&last),
        })
    }

    /// The strength of the evidence. Titles and names often have spaces by chance, so rows that
    /// spaces merely could split count for nothing.
    fn rank(&self) -> [usize; 3] {
        let rows = if self.shape.delimiter == SPACES { self.votes } else { self.rows };
        [self.weighted_votes, rows, self.votes]
    }
}
