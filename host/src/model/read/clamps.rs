//! Reads the files that give spins by their sites: the clamps that are held fixed during a run, and
//! a start state in a table.

use std::collections::HashMap;
use std::path::Path;

use super::cells::{SPACES, label, number, quoted, whole};
use super::content::{FileContent, with_file};
use super::delimiter;
use super::limits::ReadLimits;
use super::lines::{Lines, SAMPLE, TextLine};
use super::states::{AllowedSpins, state};
use crate::error::require;
use crate::model::{Description, Model};
use crate::text::escape_formula;
use crate::{Result, memory};

/// Reads clamps for [`Simulation::clamp`](crate::Simulation::clamp): +1 or -1 for each clamped
/// spin, and 0 for each free one.
///
/// The file is either those values, in any form that [`read_state`](super::read_state) takes, or a
/// list with a site and its spin on each line. If a first line names the columns, they may come
/// in any order and among others. Sites are named or numbered as in the model's own file, and
/// otherwise count from 0. In a list for a QUBO, the values may also be 0 and 1.
///
/// ```no_run
/// let model = glauber::model::Sk::new(100).build()?;
/// let clamps = glauber::model::read_clamps("known.txt", &model)?;
/// # Ok::<(), glauber::Error>(())
/// ```
pub fn read_clamps(path: impl AsRef<Path>, model: &Model) -> Result<Vec<i8>> {
    let model = &model.description;
    with_file(path.as_ref(), &ReadLimits::new(memory::available()), |mut content| {
        if let FileContent::Text(lines) = &mut content {
            let columns = SiteColumns::read(lines, model)?;
            if columns.is_some() || is_list(lines, model)? {
                return list(lines, columns, model);
            }
        }
        let clamps = state(content, model.spins, AllowedSpins::SpinsOrZero)?;
        require!(
            !is_binary(model) || clamps.contains(&-1) || !clamps.contains(&0),
            "a 0 here leaves its variable free, but in a QUBO it may be meant as x = 0. List the \
             clamped variables instead, each with its value on a line"
        );
        Ok(clamps)
    })
}

/// Reads a start state: what [`read_state`](super::read_state) takes, or a table with named
/// columns that gives every site its spin, such as the `spins.csv` of an annealing.
#[cfg(feature = "cli")]
pub(crate) fn read_start(path: &Path, model: &Model) -> Result<Vec<i8>> {
    let model = &model.description;
    with_file(path, &ReadLimits::new(memory::available()), |mut content| {
        if let FileContent::Text(lines) = &mut content
            && let columns @ Some(_) = SiteColumns::read(lines, model)?
        {
            let spins = list(lines, columns, model)?;
            let given = spins.iter().filter(|&&spin| spin != 0).count();
            require!(given == model.spins, "the table gives {given} of the {} spins", model.spins);
            return Ok(spins);
        }
        state(content, model.spins, AllowedSpins::Spins)
    })
}

fn is_binary(model: &Description) -> bool {
    model.source().is_some_and(|source| source.convention.is_binary())
}

/// Whether the file is a list of sites and their spins, which has two cells on each line. A whole
/// state may also be written two values to a line, and a file that can be read both ways is
/// refused.
fn is_list(lines: &mut Lines, model: &Description) -> Result<bool> {
    if !model.labels().is_empty() {
        delimiter::choose(lines)?;
    }
    let is_pair = |line: &TextLine| line.cells().len() == 2 && !line.text.starts_with('[');
    if !lines.peek(1)?.first().is_some_and(is_pair) {
        return Ok(false);
    }
    let head = lines.peek(model.spins / 2 + 1)?;
    let values = |line: &TextLine| {
        let cells = line.cells();
        cells
            .iter()
            .all(|cell| AllowedSpins::SpinsOrZero.read(line, cell).is_ok())
            .then_some(cells.len())
    };
    if head.iter().map(values).sum::<Option<usize>>() != Some(model.spins) {
        return Ok(true);
    }
    let sites = SiteNames::of(model, None);
    require!(
        head.iter().any(|line| sites.entry(line).is_err()),
        "this may be all the spins, or a list of sites and their spins. Put each spin on a line of \
         its own, or put the line \"site,spin\" above a list"
    );
    Ok(false)
}

/// The spins of a list, with 0 at each site that it leaves out.
fn list(lines: &mut Lines, columns: Option<SiteColumns>, model: &Description) -> Result<Vec<i8>> {
    let (sites, mut clamps) = (SiteNames::of(model, columns), vec![0; model.spins]);
    while let Some(line) = lines.next()? {
        let (site, spin) = sites.entry(&line)?;
        if std::mem::replace(&mut clamps[site], spin) == -spin {
            return Err(line.error("this site already has the opposite spin"));
        }
    }
    Ok(clamps)
}

/// Names for the column of sites, with the likeliest first.
const SITES: &[&str] = &["site", "node", "vertex", "qubit", "variable", "label", "name"];
/// Names for a column that may only number the rows. It gives the sites if no other column could.
const ROW_NUMBERS: &[&str] = &["i", "index", "id", "unnamed: 0", ""];
/// Names for a column that cannot give the sites.
const NOTES: &[&str] = &["note", "notes", "comment", "comments"];
/// Names for the column of spins. The single letters count only if none of the words is there.
const SPINS: [&[&str]; 2] = [&["spin", "value", "state", "clamp"], &["s", "x"]];

/// Where the site and the spin are in each row of a table.
#[derive(Clone, Copy)]
struct SiteColumns {
    site: usize,
    spin: usize,
    width: usize,
    delimiter: char,
}

impl SiteColumns {
    /// Consumes the line that names the columns, if there is one, and any titles above it. Excel's
    /// `sep=` line is consumed in any case.
    fn read(lines: &mut Lines, model: &Description) -> Result<Option<Self>> {
        let is_sep = |line: &TextLine| line.cells() == ["sep="] || line.cells() == ["sep=,"];
        if lines.peek(1)?.first().is_some_and(is_sep) {
            lines.next()?;
        }
        let may_be_title = |line: &&TextLine| line.cells().iter().all(|it| number(it).is_none());
        let mut titles = 0;
        let columns = loop {
            let next = lines.peek(titles + 1)?.get(titles);
            let Some(line) = next.filter(|line| titles < SAMPLE && may_be_title(line)) else {
                return Ok(None);
            };
            match Self::named(line, model)? {
                Some(columns) => break columns,
                None => titles += 1,
            }
        };
        (0..=titles).try_for_each(|_| lines.next().map(drop))?;
        // A row that was skipped as a comment would leave its spin free in silence.
        lines.has_comments =
            !model.labels().iter().any(|it| it.starts_with('%') || it.contains('#'));
        require!(!lines.peek(1)?.is_empty(), "the table has no rows");
        Ok(Some(columns))
    }

    fn named(header: &TextLine, model: &Description) -> Result<Option<Self>> {
        // A header such as `,spin` has lost its only delimiter along with its empty first cell.
        let delimiter = header.delimiter();
        let cut_at = if delimiter == SPACES && header.cells().len() == 1 { ',' } else { delimiter };
        let names: Vec<_> = header.columns(cut_at).into_iter().map(str::to_lowercase).collect();
        let find =
            |known: &[&str]| known.iter().find_map(|it| names.iter().position(|name| name == it));
        let among = |known: &[&str]| {
            Vec::from_iter((0..names.len()).filter(|&at| known.contains(&&*names[at])))
        };
        // Beside another column of spins, one that is called `spin` says which spin is meant.
        let spin_as_site = find(&["spin"]).filter(|_| among(&SPINS.concat()).len() > 1);
        let by_label = find(&["label"]).filter(|_| !model.labels().is_empty());
        let named_site = by_label.or(find(SITES)).or(spin_as_site);
        let Some(site) = named_site.or(find(ROW_NUMBERS)) else { return Ok(None) };
        let beside_site = |known| Vec::from_iter(among(known).into_iter().filter(|&at| at != site));
        // These are the column of spins, and any others that might be the sites.
        let candidates = names.len() - among(&[NOTES, &[""], &[&names[site]]].concat()).len();
        match SPINS.into_iter().map(beside_site).find(|found| !found.is_empty()).as_deref() {
            None => Ok(None),
            Some(_) if named_site.is_none() && candidates > 1 => {
                Err(header.error("more than one column could hold the sites: call theirs site"))
            }
            Some(&[spin]) => Ok(Some(Self { site, spin, width: names.len(), delimiter })),
            Some(_) => {
                Err(header.error("more than one column could hold the spins: rename the others"))
            }
        }
    }

    /// The cells of a row's site and spin.
    fn pick(self, row: &TextLine) -> Option<[&str; 2]> {
        let delimiter = if row.text.contains(self.delimiter) && self.delimiter != SPACES {
            self.delimiter
        } else {
            row.delimiter()
        };
        let mut cells = row.columns(delimiter);
        if cells.len() > self.width {
            cells = row.cells();
        }
        (cells.len() <= self.width).then_some([*cells.get(self.site)?, *cells.get(self.spin)?])
    }
}

/// Finds a site from the name or the number that the model's own file gave it.
struct SiteNames<'a> {
    model: &'a Description,
    columns: Option<SiteColumns>,
    names: HashMap<String, usize>,
}

impl<'a> SiteNames<'a> {
    /// A name may also be spelled as the CSV results spell it, with an apostrophe before `+a`. If
    /// that is another site's name too, only a table with named columns is taken to be such a file.
    fn of(model: &'a Description, columns: Option<SiteColumns>) -> Self {
        let mut spellings: [fn(&str) -> String; 2] = [escape_formula, str::to_owned];
        if columns.is_some() {
            spellings.reverse();
        }
        let spelled =
            |spell: fn(&str) -> String| model.labels().iter().map(move |it| spell(it)).zip(0..);
        Self { model, columns, names: spellings.into_iter().flat_map(spelled).collect() }
    }

    fn find(&self, cell: &str) -> Option<usize> {
        if !self.names.is_empty() {
            return self.names.get(&label(cell)).copied();
        }
        let site = usize::try_from(whole(cell)?).ok()?.checked_sub(self.model.first_site())?;
        (site < self.model.spins).then_some(site)
    }

    /// The site and the spin on one line of a list.
    fn entry(&self, line: &TextLine) -> Result<(usize, i8)> {
        let cells = match self.columns {
            Some(columns) => columns.pick(line),
            None => line.cells().try_into().ok(),
        };
        let [name, value] = cells.ok_or_else(|| {
            line.expected(
                "a site and its spin, with other columns only if a first line names them all",
            )
        })?;
        let (first, shown) = (self.model.first_site(), quoted(name));
        let last = first + self.model.spins - 1;
        let site = self.find(name).ok_or_else(|| match self.names.is_empty() {
            true => line.error(format_args!("{shown} is not a site from {first} to {last}")),
            false => line.error(format_args!("the model has no variable {shown}")),
        })?;
        let values =
            if is_binary(self.model) { AllowedSpins::SpinsOrZero } else { AllowedSpins::Spins };
        Ok((site, if values.read(line, value)? > 0 { 1 } else { -1 }))
    }
}
