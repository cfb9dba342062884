//! Several simulations as one job: lists of temperatures and sizes.

mod extrapolation;
mod report;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub use extrapolation::Extrapolation;

use super::{Results, SimulatePlan, Simulation};
use crate::Result;
use crate::error::require;
use crate::report::{OutputFolder, save_shard};
use crate::run::{Execution, Job, MemoryNeed, ShardFile, ShardRun, Start};

/// Simulations that run one after another and are reported together.
///
/// ```
/// use glauber::model::Sk;
/// use glauber::{Execution, Scan, Simulation};
///
/// let model = Sk::new(200).build()?;
/// let at = |temperature| Simulation::new(model.clone(), temperature).equilibrate(200).sweeps(500).max_lag(30);
/// let scan = Scan::new([at(2.0), at(1.2)]).run_with(&Execution::new())?;
/// let [hot, cold] = scan.runs() else { unreachable!() };
/// assert!(cold.autocorrelation_time().value() > hot.autocorrelation_time().value());
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Scan(Vec<Simulation>);

/// The results of a [`Scan`] or of a [`merge`]. With one run, it reports as that run.
#[derive(Clone, Debug)]
pub struct ScanResults {
    runs: Vec<Results>,
    /// Whether an interruption kept some of the planned runs from beginning.
    cut_short: bool,
    extrapolated: Vec<Extrapolation>,
}

impl ScanResults {
    fn new(runs: Vec<Results>, cut_short: bool, execution: &Execution) -> Self {
        Self { extrapolated: Extrapolation::all(&runs, execution.threads), runs, cut_short }
    }

    pub(crate) fn merge_with(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        execution: &Execution,
    ) -> Result<Self> {
        let runs = ShardFile::<SimulatePlan, _>::merge(paths, execution)?.runs.into_iter();
        let runs = runs.map(|run| Results::new(run.plan, run.outcome)).collect();
        Ok(Self::new(runs, false, execution))
    }

    /// The runs in order. If the scan was interrupted, those that it had begun.
    pub fn runs(&self) -> &[Results] {
        &self.runs
    }

    /// The limit of infinite size, at each temperature that has three or more sizes of one model.
    /// A shard has none, and an interrupted run does not count. Nor have lattices, regular graphs,
    /// directed couplings or synchronous steps, since the fitted forms are those of the SK model's equilibrium.
    pub fn extrapolated(&self) -> &[Extrapolation] {
        &self.extrapolated
    }

    /// Saves the results of a complete [shard](crate::Execution::shard), for [`merge`].
    pub fn save_shard(&self, folder: &OutputFolder) -> Result<PathBuf> {
        let runs = self.runs.iter().map(|run| ShardRun { plan: &run.plan, outcome: &run.outcome });
        save_shard(runs.collect(), folder)
    }
}

/// Joins the shards of a simulation into exactly the results that one process would have had. Each
/// path is a shard file, or a folder of them. Only the time differs: it is the sum over the shards.
///
/// # Errors
/// [`Error::Input`](crate::Error::Input), naming them, if shards are missing, repeated, damaged or
/// from another run; and if the results would not fit in memory.
pub fn merge(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<ScanResults> {
    ScanResults::merge_with(paths, &Execution::new())
}

impl Scan {
    /// The simulations, which must differ in size or temperature.
    pub fn new(simulations: impl IntoIterator<Item = Simulation>) -> Self {
        Self(simulations.into_iter().collect())
    }

    /// Refuses at once what any of the simulations would, and a scan whose results do not fit in
    /// memory together.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        self.checked_needs(execution).map(drop)
    }

    fn checked_needs(&self, execution: &Execution) -> Result<Vec<MemoryNeed>> {
        require!(!self.0.is_empty(), "a scan needs at least one simulation");
        let (job, mut seen) = (self.job(), HashSet::new());
        job.check(execution, |index, execution| {
            let simulation = &self.0[index];
            let need = simulation.checked_need(execution)?;
            let (size, temperature) =
                (simulation.model.description.size_name(), simulation.plan.temperature);
            require!(seen.insert(&job.0[index]), "the scan has {size}, T = {temperature} twice");
            Ok(need)
        })
    }

    /// Runs the simulations. If there are several, each has a checkpoint folder of its own inside
    /// the execution's.
    pub fn run_with(&self, execution: &Execution) -> Result<ScanResults> {
        let mut needs = self.checked_needs(execution)?;
        // The ladders decide the cost and the memory, so all of them are chosen before any run.
        if self.0.iter().any(|simulation| simulation.setup.start == Start::Tempered) {
            self.0.iter().try_for_each(|simulation| simulation.final_setup(execution).map(drop))?;
            needs = self.checked_needs(execution)?;
        }
        let costs = Vec::from_iter(self.0.iter().map(Simulation::cost));
        let outcomes =
            self.job().run(execution, &costs, &needs, |index, part| self.0[index].outcome(part))?;
        let plans = self.0.iter().map(Simulation::final_plan);
        let runs = Vec::from_iter(plans.zip(outcomes).map(|(plan, it)| Results::new(plan, it)));
        let cut_short = runs.len() < self.0.len();
        Ok(ScanResults::new(runs, cut_short, execution))
    }

    fn job(&self) -> Job {
        let name =
            |it: &Simulation| format!("{}-T{:?}", Job::size_of(&it.model), it.plan.temperature);
        Job(self.0.iter().map(name).collect())
    }
}
