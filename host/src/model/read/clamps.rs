//! Files that say which spins are clamped, and to what.

use std::collections::HashMap;
use std::path::Path;

use super::cells::{label, number, quoted, whole};
use super::lines::{Line, Lines};
use super::source::{Content, Source};
use super::states::{Values, state};
use crate::error::require;
use crate::model::{Description, Model};
use crate::{Result, memory};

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
    Source::new(memory::available()).with_file(path.as_ref(), |mut content| {
        if let Content::Text(lines) = &mut content
            && is_list(lines, model)?
        {
            return list(lines, model);
        }
        let clamps = state(content, model.spins, Values::SpinsOrZero)?;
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

/// A list has two cells to a line. So has the one line of a whole state of two spins, and if that
/// can be read both ways, it is refused.
fn is_list(lines: &mut Lines, model: &Description) -> Result<bool> {
    let head = lines.peek(2)?;
    let (is_alone, first) = (head.len() == 1, head.first());
    let Some(first) = first.filter(|line| line.cells().len() == 2) else { return Ok(false) };
    let is_value = |cell: &&str| Values::SpinsOrZero.read(first, cell).is_ok();
    if !(model.spins == 2 && is_alone && first.cells().iter().all(is_value)) {
        return Ok(true);
    }
    match Sites::of(model).entry(first) {
        Ok(_) => Err(first.error(
            "this may be both spins, or a site and its spin. Put the two spins on two lines",
        )),
        Err(_) => Ok(false),
    }
}

fn list(lines: &mut Lines, model: &Description) -> Result<Vec<i8>> {
    let (sites, mut clamps) = (Sites::of(model), vec![0; model.spins]);
    let is_title = |line: &Line| {
        line.cells().iter().all(|cell| number(cell).is_none() && sites.find(cell).is_none())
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

/// What the model's file calls its sites.
struct Sites<'a> {
    model: &'a Description,
    names: HashMap<&'a str, usize>,
}

impl<'a> Sites<'a> {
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

    fn entry(&self, line: &Line) -> Result<(usize, i8)> {
        let [name, value] = line.cells()[..] else {
            return Err(line.expected("a site and its spin"));
        };
        let (first, name_text) = (self.model.first_site(), quoted(name));
        let site = self.find(name).ok_or_else(|| match self.names.is_empty() {
            true => line.error(format_args!(
                "{name_text} is not a site from {first} to {}",
                first + self.model.spins - 1
            )),
            false => line.error(format_args!("the model has no variable {name_text}")),
        })?;
        let values = if is_binary(self.model) { Values::SpinsOrZero } else { Values::Spins };
        Ok((site, if values.read(line, value)? > 0 { 1 } else { -1 }))
    }
}
