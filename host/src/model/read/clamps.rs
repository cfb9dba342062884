//! Reads the files that say which spins are held fixed during a run, and at which values.

use std::collections::HashMap;
use std::path::Path;

use super::cells::{label, quoted, whole};
use super::content::{FileContent, with_file};
use super::limits::ReadLimits;
use super::lines::{Lines, TextLine};
use super::states::{AllowedSpins, state};
use crate::error::require;
use crate::model::{Description, Model};
use crate::{Result, memory};

/// What the two columns of a list may be called.
const TITLES: [&[&str]; 2] = [
    &["site", "spin", "index", "i", "node", "variable", "label", "name"],
    &["spin", "value", "state", "clamp", "s", "x"],
];

/// Reads clamps for [`Simulation::clamp`](crate::Simulation::clamp): +1 or -1 for each clamped
/// spin, and 0 for each free one.
///
/// The file is either those values, in any form that [`read_state`](super::read_state) takes, or a
/// list with a site and its spin on each line. Sites are named or numbered as in the model's own
/// file, and otherwise count from 0. In a list for a QUBO, the values may also be 0 and 1.
///
/// ```no_run
/// let model = glauber::model::Sk::new(100).build()?;
/// let clamps = glauber::model::read_clamps("known.txt", &model)?;
/// # Ok::<(), glauber::Error>(())
/// ```
pub fn read_clamps(path: impl AsRef<Path>, model: &Model) -> Result<Vec<i8>> {
    let model = &model.description;
    with_file(path.as_ref(), &ReadLimits::new(memory::available()), |mut content| {
        if let FileContent::Text(lines) = &mut content
            && is_list(lines, model)?
        {
            return list(lines, model);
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

fn is_binary(model: &Description) -> bool {
    model.source().is_some_and(|source| source.convention.is_binary())
}

/// Whether the file is a list of sites and their spins, which has two cells on each line. A whole
/// state may also be written two values to a line, and a file that can be read both ways is
/// refused.
fn is_list(lines: &mut Lines, model: &Description) -> Result<bool> {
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
    let sites = SiteNames::of(model);
    require!(
        head.iter().any(|line| sites.entry(line).is_err()),
        "this may be all the spins, or a list of sites and their spins. Put each spin on a line of \
         its own, or put the line \"site,spin\" above a list"
    );
    Ok(false)
}

fn list(lines: &mut Lines, model: &Description) -> Result<Vec<i8>> {
    let (sites, mut clamps) = (SiteNames::of(model), vec![0; model.spins]);
    let is_title = |line: &TextLine| {
        let words = line.cells().into_iter().map(str::to_lowercase);
        line.cells().len() == 2 && words.zip(TITLES).all(|(word, known)| known.contains(&&*word))
    };
    if matches!(lines.peek(2)?, [first, _, ..] if is_title(first)) {
        lines.next()?;
    }
    while let Some(line) = lines.next()? {
        let (site, spin) = sites.entry(&line)?;
        if std::mem::replace(&mut clamps[site], spin) == -spin {
            return Err(line.error("this site already has the opposite spin"));
        }
    }
    Ok(clamps)
}

/// Finds a site from the name or the number that the model's own file gave it.
struct SiteNames<'a> {
    model: &'a Description,
    names: HashMap<&'a str, usize>,
}

impl<'a> SiteNames<'a> {
    fn of(model: &'a Description) -> Self {
        Self { model, names: model.labels().iter().map(String::as_str).zip(0..).collect() }
    }

    fn find(&self, cell: &str) -> Option<usize> {
        if !self.names.is_empty() {
            return self.names.get(label(cell).as_str()).copied();
        }
        let site = usize::try_from(whole(cell)?).ok()?.checked_sub(self.model.first_site())?;
        (site < self.model.spins).then_some(site)
    }

    /// The site and the spin on one line of a list.
    fn entry(&self, line: &TextLine) -> Result<(usize, i8)> {
        let [name, value] = line.cells()[..] else {
            return Err(line.expected("a site and its spin"));
        };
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
