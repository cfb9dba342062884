//! Several runs as one job, with one progress bar and one checkpoint folder.

use super::checkpoint::lock_folder;
use super::{Execution, Outcome};
use crate::Result;
use crate::store::check_folder;

/// A name for each run. If there are several, each has a checkpoint folder of that name inside the
/// execution's.
pub(crate) struct Job(pub(crate) Vec<String>);

impl Job {
    /// Calls `check` with the index and the execution of each run.
    pub(crate) fn check(
        &self,
        execution: &Execution,
        mut check: impl FnMut(usize, &Execution) -> Result<()>,
    ) -> Result<()> {
        execution.checkpoint.as_deref().map(check_folder).transpose()?;
        (0..self.0.len()).try_for_each(|index| check(index, &self.execution_of(index, execution)))
    }

    /// Makes runs of these costs in turn, until one is interrupted.
    pub(crate) fn run<Record>(
        &self,
        execution: &Execution,
        costs: &[f64],
        run: impl Fn(usize, &Execution) -> Result<Outcome<Record>>,
    ) -> Result<Vec<Outcome<Record>>> {
        // Each run locks only its own folder, which would let a second process in between two runs.
        let shared = execution.checkpoint.as_ref().filter(|_| self.0.len() > 1);
        let _lock = shared.map(|folder| lock_folder(folder, execution.shard)).transpose()?;
        let (mut outcomes, mut done, total) = (Vec::new(), 0.0, costs.iter().sum::<f64>());
        for (index, cost) in costs.iter().enumerate() {
            let part = execution.part(done / total, (done + cost) / total);
            outcomes.push(run(index, &self.execution_of(index, &part))?);
            done += cost;
            if outcomes[index].interrupted {
                break;
            }
        }
        Ok(outcomes)
    }

    fn execution_of(&self, index: usize, whole: &Execution) -> Execution {
        match &whole.checkpoint {
            Some(folder) if self.0.len() > 1 => {
                whole.clone().checkpoint(folder.join(&self.0[index]))
            }
            _ => whole.clone(),
        }
    }
}
