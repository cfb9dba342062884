//! What a tempering measured, size by size.

use std::path::{Path, PathBuf};

use glauber_kernel::Spins;

use super::crossing::Size;
use super::evidence::Evidence;
use super::histogram::OverlapBins;
use super::protocol::TemperRecord;
use super::{Crossing, Rung, TemperPlan};
use crate::Result;
use crate::model::Description;
use crate::report::{OutputFolder, save_shard};
use crate::run::{Execution, Outcome, Shard, ShardFile, ShardRun, Sharded, command_of};
use crate::stats::{Estimate, mean};
use crate::warning::{WarningKind, Warnings};

/// The results of a [`Tempering`](crate::Tempering). See [`Report`](crate::report::Report) for
/// tables, JSON, files, and the warnings of a run that has not shown its equilibrium.
#[derive(Clone, Debug)]
pub struct TemperResults {
    pub(super) runs: Vec<TemperRun>,
    /// How many sizes were planned. An interrupted job may have fewer runs.
    pub(super) sizes: usize,
    pub(super) crossings: Vec<Crossing>,
    pub(super) warnings: Warnings,
}

/// The results at one size.
#[derive(Clone, Debug)]
pub struct TemperRun {
    pub(super) plan: TemperPlan,
    pub(super) outcome: Outcome<TemperRecord>,
    pub(super) rungs: Vec<Rung>,
    pub(super) evidence: Evidence,
    pub(super) warnings: Warnings,
}

impl TemperResults {
    pub(super) fn new(runs: Vec<TemperRun>, sizes: usize) -> Self {
        let is_whole =
            |run: &TemperRun| !run.outcome.interrupted && run.outcome.shard == Shard::WHOLE;
        let whole = runs.iter().enumerate().filter(|(_, run)| is_whole(run));
        let mut whole = Vec::from_iter(whole.map(|(index, run)| Size {
            run: index,
            setup: &run.outcome.setup,
            records: run.records().collect(),
        }));
        whole.sort_by_key(|size| size.setup.model.spins);
        let pairs = (0..whole.len()).flat_map(|a| (a + 1..whole.len()).map(move |b| [a, b]));
        let crossings = Vec::from_iter(pairs.map(|pair| Crossing::of(pair.map(|it| &whole[it]))));

        let mut warnings = Warnings::default();
        for run in &runs {
            match sizes {
                1 => warnings = run.warnings.clone(),
                _ => warnings.add_part(run.model().size_name(), &run.warnings),
            }
        }
        let caveat = Crossing::caveat(&Vec::from_iter(whole.iter().map(|it| &it.setup.model)));
        let mut results = Self { runs, sizes, crossings, warnings };
        let noise = results.crossings.iter().flat_map(|it| it.warnings(&results.sizes_of(it)));
        let texts = caveat.map_or_else(|| noise.collect(), |caveat| vec![caveat]);
        results.warnings.add(WarningKind::Crossing, texts);
        results
    }

    /// Names the two sizes of a crossing, as `N = 16 and 32` or `4x4 and 8x8`.
    pub(super) fn sizes_of(&self, crossing: &Crossing) -> String {
        let [small, large] = crossing.runs.map(|run| self.runs[run].model().size_name());
        format!("{small} and {}", large.trim_start_matches("N = "))
    }

    /// One for each size, in the order given. If the job was interrupted, those that it had begun.
    pub fn runs(&self) -> &[TemperRun] {
        &self.runs
    }

    /// One for each pair of the sizes that are complete. A shard has none.
    pub fn crossings(&self) -> Vec<Crossing> {
        self.crossings.clone()
    }

    /// Saves the results of a complete [shard](crate::Execution::shard), for [`merge`](Self::merge).
    pub fn save_shard(&self, folder: &OutputFolder) -> Result<PathBuf> {
        let runs = self.runs.iter().map(|run| ShardRun { plan: &run.plan, outcome: &run.outcome });
        save_shard(runs.collect(), folder)
    }

    /// Joins the shards of a tempering, as [`merge`](crate::merge()) does those of a simulation.
    pub fn merge(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        Self::merge_with(paths, &Execution::new())
    }

    pub(crate) fn merge_with(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        execution: &Execution,
    ) -> Result<Self> {
        let runs = ShardFile::<TemperPlan, _>::merge(paths, execution)?.runs.into_iter();
        let runs = Vec::from_iter(runs.map(|run| TemperRun::new(run.plan, run.outcome)));
        let sizes = runs.len();
        Ok(Self::new(runs, sizes))
    }

    /// Whether the shards in these folders or files are those of a tempering.
    pub(crate) fn are_in(paths: &[PathBuf]) -> bool {
        command_of(paths).is_some_and(|command| command == TemperPlan::COMMAND)
    }
}

impl TemperRun {
    pub(super) fn new(plan: TemperPlan, outcome: Outcome<TemperRecord>) -> Self {
        let records = Vec::from_iter(outcome.comparable(plan.equilibrate).map(|it| &it.record));
        let rung = |index| Rung::new(&records, index, &plan, &outcome.setup);
        let rungs = Vec::from_iter((0..plan.temperatures.len()).map(rung));
        let evidence = Evidence::new(&plan, &outcome, &rungs);
        let run = Self { plan, outcome, rungs, evidence, warnings: Warnings::default() };
        Self { warnings: run.find_warnings(), ..run }
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.outcome.setup.model.spins
    }

    pub(super) fn model(&self) -> &Description {
        &self.outcome.setup.model
    }

    /// The averages at each temperature, the coldest first.
    pub fn rungs(&self) -> &[Rung] {
        &self.rungs
    }

    /// The centres of the bins of [`P(q)`](Rung::overlap_density).
    pub fn overlaps(&self) -> Vec<f64> {
        let bins = OverlapBins::new(self.spins());
        (0..bins.count).map(|bin| bins.centre(bin)).collect()
    }

    /// The temperatures at which a test of equilibrium failed.
    pub fn doubtful_temperatures(&self) -> Vec<f64> {
        let doubtful = (0..self.rungs.len()).filter(|&index| self.evidence.fails_at(index));
        doubtful.map(|index| self.rungs[index].temperature).collect()
    }

    /// A chain's trips from the hottest rung to the coldest and back, over the whole run.
    pub fn round_trips(&self) -> Estimate {
        self.mean_of(|record| record.travel.round_trips_per_chain())
    }

    /// The lowest energy that each sample had after any sweep, and its state.
    pub fn lowest(&self) -> impl Iterator<Item = (f64, Spins<'_>)> {
        self.outcome.records().filter_map(|record| {
            Some((record.lowest_energy, Spins::new(&record.lowest_state, self.spins()).ok()?))
        })
    }

    /// The mean over the samples of their [lowest](Self::lowest) energy, per spin.
    pub fn lowest_energy_per_spin(&self) -> Estimate {
        self.mean_of(|record| record.lowest_energy / self.spins() as f64)
    }

    /// The wrapping sum over all chains of the kernel's hash of the spins after every sweep.
    pub fn trajectory_hash(&self) -> u64 {
        self.outcome.trajectory_hash()
    }

    /// The records that enter the averages: all but those that an interruption left much shorter.
    pub(super) fn records(&self) -> impl Iterator<Item = &TemperRecord> {
        self.outcome.comparable(self.plan.equilibrate).map(|sample| &sample.record)
    }

    /// Whether the run is complete, and has shown its equilibrium.
    pub(super) fn has_passed(&self) -> bool {
        self.evidence.failures.is_empty() && !self.outcome.interrupted
    }

    /// Whether the errors come from blocking the first sample's time series.
    pub(super) fn is_blocked(&self) -> bool {
        self.records().count() == 1 && self.records().all(|it| !it.rungs[0].energy.is_collapsed())
    }

    fn mean_of(&self, value: impl Fn(&TemperRecord) -> f64) -> Estimate {
        mean(&Vec::from_iter(self.records().map(value)))
    }
}
