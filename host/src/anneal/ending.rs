//! Why a search ended.

use std::fmt;
use std::time::Duration;

use super::Target;
use super::answer::precise;
use crate::text::counted;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    /// The target, and whether it was reached.
    pub(crate) target: Option<(Target, bool)>,
    /// The time limit, if it cut in.
    pub(crate) cut_by: Option<Duration>,
    pub(crate) interrupted: bool,
    pub(crate) restarts_finished: usize,
}

impl Ending {
    pub(crate) fn reached_target(self) -> Option<bool> {
        self.target.map(|(_, reached)| reached)
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let finished = counted(self.restarts_finished as u64, "finished restart");
        if let Some((Target::Energy(target) | Target::Cut(target), reached)) = self.target {
            let reached = if reached { "" } else { "NOT " };
            writeln!(f, "the target {} was {reached}reached, after {finished}", precise(target))?;
        }
        if let Some(limit) = self.cut_by {
            writeln!(f, "the time limit of {} s cut in, after {finished}", limit.as_secs_f64())?;
        }
        if self.interrupted {
            writeln!(f, "INTERRUPTED: this is the best so far, after {finished}")?;
        }
        Ok(())
    }
}
