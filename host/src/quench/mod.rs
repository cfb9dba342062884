//! Out of equilibrium: relaxation and ageing after a sudden change of temperature, or under a
//! schedule of temperatures and fields.
//!
//! This file has what a user of the library sees: the builder and its results. `protocol.rs` tells the
//! driver what to do with each sample, and `report.rs` turns the results into text, JSON and files.
//! `response.rs` and `schedule.rs` each have one option.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod protocol;
mod report;
mod response;
mod schedule;

use protocol::{QuenchPlan, QuenchRecord, has_replica_errors, observed_times, times};
pub use schedule::Schedule;
use serde::Serialize;

use crate::Result;
use crate::model::Model;
use crate::report::provenance::FEWEST_SAMPLES;
use crate::run::{self, Execution, LISTED_PATTERNS, Outcome, Setup, setup_methods};
use crate::stats::{Estimate, mean};
use crate::warning::{WarningKind, Warnings};

/// Follows a model from its start state with no equilibration, at a constant temperature or under a
/// [`Schedule`].
///
/// ```
/// use glauber::Quench;
/// use glauber::model::Sk;
///
/// let results = Quench::new(Sk::new(300).build()?, 0.4).sweeps(200).waiting_times([2, 100]).run()?;
/// let [young, old] = &results.two_time()[..] else { unreachable!() };
/// // The older system forgets more slowly.
/// assert!(old.correlation[20].value() > young.correlation[20].value());
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Quench {
    model: Model,
    setup: Setup,
    temperature: f64,
    sweeps: Option<u64>,
    waiting_times: Option<Vec<u64>>,
    schedule: Option<Schedule>,
    response: bool,
    moments: bool,
}

impl Quench {
    /// A quench to a temperature from 0 to infinity.
    pub fn new(model: Model, temperature: f64) -> Self {
        Self {
            setup: Setup::new(&model),
            model,
            temperature,
            sweeps: None,
            waiting_times: None,
            schedule: None,
            response: false,
            moments: false,
        }
    }

    setup_methods!();

    /// The length of the run. The default is 1,000 sweeps, or the time of a schedule's last row.
    pub fn sweeps(self, sweeps: u64) -> Self {
        Self { sweeps: Some(sweeps), ..self }
    }

    /// Takes the temperature from a schedule instead, and with it a uniform field.
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule: Some(schedule), ..self }
    }

    /// Measures the [integrated response](TwoTime::response), which needs the Glauber rule and `T > 0`. It
    /// changes no trajectory, and makes the sweeps slower.
    pub fn response(self) -> Self {
        Self { response: true, ..self }
    }

    /// Measures the [mean of each spin](QuenchResults::mean_spins) at each time.
    pub fn moments(self) -> Self {
        Self { moments: true, ..self }
    }

    /// The `t_w` of the two-time correlation, up to 64 of them. The default is every power of ten
    /// up to half the run.
    pub fn waiting_times(self, times: impl IntoIterator<Item = u64>) -> Self {
        Self { waiting_times: Some(times.into_iter().collect()), ..self }
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<QuenchResults> {
        self.run_with(&Execution::new())
    }

    /// Runs as `execution` says. If that stops it, the results are those measured so far.
    pub fn run_with(&self, execution: &Execution) -> Result<QuenchResults> {
        let plan = self.plan();
        let outcome = run::run(&self.model, &self.setup, &plan, execution)?;
        Ok(QuenchResults::new(plan, outcome))
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse.
    pub fn check(&self, execution: &Execution) -> Result<()> {
        run::check(&self.model, &self.setup, &self.plan(), execution).map(drop)
    }

    fn plan(&self) -> QuenchPlan {
        let schedule = self.schedule.as_ref();
        let sweeps =
            self.sweeps.or(schedule.map(Schedule::sweeps).filter(|&it| it > 0)).unwrap_or(1000);
        let decades = (0..19).map(|power| 10_u64.pow(power)).take_while(|&time| time <= sweeps / 2);
        let mut waiting_times = self.waiting_times.clone().unwrap_or_else(|| decades.collect());
        waiting_times.sort_unstable();
        waiting_times.dedup();
        QuenchPlan {
            temperature: schedule.map_or(self.temperature, |it| it.at(0).temperature),
            sweeps,
            waiting_times,
            response: self.response,
            moments: self.moments,
            schedule_fingerprint: schedule.map(Schedule::fingerprint),
            schedule: self.schedule.clone(),
            times: observed_times(sweeps, schedule),
        }
    }
}

/// The measurements of a [`Quench`]. See [`Report`](crate::report::Report) for
/// tables, JSON and files.
///
/// Nothing can be averaged over time here, so errors are over samples. A single sample has error
/// bars only if it has replicas at [independent sites](Quench::independent_sites) or in synchronous
/// steps, and they are then those of that one sample's couplings. Times that an interrupted run did not reach are NaN.
#[derive(Clone, Debug)]
pub struct QuenchResults {
    plan: QuenchPlan,
    outcome: Outcome<QuenchRecord>,
    energy: Vec<Estimate>,
    magnetisation: Vec<Estimate>,
    absolute_magnetisation: Vec<Estimate>,
    /// For a Hopfield network, the largest overlap and then that with each measured pattern.
    patterns: Vec<Vec<Estimate>>,
    two_time: Vec<TwoTime>,
    warnings: Warnings,
}

/// `C(t_w + t, t_w) = (1/N) sum_i s_i(t_w + t) s_i(t_w)` for one waiting time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TwoTime {
    /// `t_w`.
    pub waiting_time: u64,
    /// The lags `t`, from 0 to the end of the run.
    #[serde(rename = "lag")]
    pub lags: Vec<u64>,
    /// The correlation at each lag.
    pub correlation: Vec<Estimate>,
    /// The integrated response at each lag: `(1/N) sum_i d<s_i(t_w + t)>/db_i`, for a field `b_i` from `t_w`
    /// on. In equilibrium it is `(1 - C)/T`. The list is empty unless it was [measured](Quench::response).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub response: Vec<Estimate>,
}

impl QuenchResults {
    fn new(plan: QuenchPlan, outcome: Outcome<QuenchRecord>) -> Self {
        // The mean over the samples that reached each of this many times.
        let averaged = |count: usize, series: &dyn Fn(&QuenchRecord) -> &Vec<f64>| {
            let replica_errors = outcome.records().find_map(|record| record.errors.as_deref());
            let at = |index: usize| {
                let value = |record: &QuenchRecord| series(record).get(index).copied();
                let mean = mean(&Vec::from_iter(outcome.records().filter_map(value)));
                replica_errors.map_or(mean, |errors| Estimate::new(mean.value(), value(errors)))
            };
            Vec::from_iter((0..count).map(at))
        };
        let pattern = |index: usize| {
            if outcome.records().all(|record| index < record.patterns.len()) {
                averaged(plan.times.len(), &|record| &record.patterns[index])
            } else {
                vec![Estimate::new(f64::NAN, None); plan.times.len()]
            }
        };
        let two_time = |(index, &waiting_time): (usize, &u64)| {
            let lags = times(plan.sweeps - waiting_time);
            let correlation = averaged(lags.len(), &|record| &record.two_time[index]);
            let count = if plan.response { lags.len() } else { 0 };
            let response = averaged(count, &|record| &record.response[index]);
            TwoTime { waiting_time, lags, correlation, response }
        };

        let [coldest, hottest] = plan.temperature_range();
        let mut warnings = outcome.setup.warnings(coldest, hottest);
        warnings.add(
            WarningKind::Moments,
            plan.moments.then(|| outcome.setup.disorder_warning()).flatten(),
        );
        warnings.add(WarningKind::ErrorBars, error_bar_warning(&outcome));
        warnings.add(WarningKind::SharedSites, outcome.setup.shared_sites_warning());
        warnings.add(WarningKind::Checkpoint, outcome.notes.clone());
        Self {
            energy: averaged(plan.times.len(), &|record| &record.energy),
            magnetisation: averaged(plan.times.len(), &|record| &record.magnetisation),
            absolute_magnetisation: averaged(plan.times.len(), &|record| {
                &record.absolute_magnetisation
            }),
            patterns: (0..outcome.setup.pattern_series()).map(pattern).collect(),
            two_time: plan.waiting_times.iter().enumerate().map(two_time).collect(),
            warnings,
            plan,
            outcome,
        }
    }

    /// The times in sweeps: each one up to 50, then fifty for each decade, and the last. Under a schedule
    /// they are evenly spaced instead, with each one up to 2,000 sweeps, and include the times of its rows.
    pub fn times(&self) -> Vec<u64> {
        self.plan.times.clone()
    }

    /// The energy per spin at each time, in the model's own units. It includes the energy in a schedule's
    /// field, and is NaN for directed couplings.
    pub fn energy_per_spin(&self) -> Vec<Estimate> {
        self.energy.clone()
    }

    /// The magnetisation per spin at each time.
    pub fn magnetisation(&self) -> Vec<Estimate> {
        self.magnetisation.clone()
    }

    /// Its absolute value, taken for each chain.
    pub fn absolute_magnetisation(&self) -> Vec<Estimate> {
        self.absolute_magnetisation.clone()
    }

    /// For each of a Hopfield network's first 32 patterns, the overlap at each time.
    pub fn pattern_overlaps(&self) -> Vec<Vec<Estimate>> {
        self.patterns.iter().skip(1).take(LISTED_PATTERNS).cloned().collect()
    }

    /// The overlap at each time with the [pattern that the chains started
    /// from](crate::Start::Pattern), if they did.
    pub fn start_pattern_overlap(&self) -> Option<Vec<Estimate>> {
        self.outcome.setup.start_pattern_series().map(|index| self.patterns[index].clone())
    }

    /// A Hopfield network's largest absolute overlap with any of its patterns, at each time.
    pub fn largest_pattern_overlap(&self) -> Option<Vec<Estimate>> {
        self.patterns.first().cloned()
    }

    /// For each time, the mean of each spin. The list is empty unless they were [measured](Quench::moments).
    pub fn mean_spins(&self) -> Vec<Vec<Estimate>> {
        let (setup, count) =
            (&self.outcome.setup, if self.plan.moments { self.plan.times.len() } else { 0 });
        let replicas = f64::from(setup.replicas);
        let at = |time: usize, site: usize| {
            let ups = self.outcome.records().filter_map(|record| record.ups.get(time));
            let spin =
                mean(&Vec::from_iter(ups.map(|ups| 2.0 * f64::from(ups[site]) / replicas - 1.0)));
            let of_replicas = ((1.0 - spin.value().powi(2)) / (replicas - 1.0)).sqrt();
            if has_replica_errors(setup) {
                Estimate::new(spin.value(), Some(of_replicas))
            } else {
                spin
            }
        };
        (0..count).map(|time| (0..setup.model.spins).map(|site| at(time, site)).collect()).collect()
    }

    /// For each sample, its overlap at each time with the pattern that it started from, as a mean over its
    /// replicas. The list is empty unless the [start was a pattern](crate::Start::Pattern).
    pub fn start_pattern_overlaps_by_sample(&self) -> Vec<Vec<f64>> {
        let index = self.outcome.setup.start_pattern_series();
        self.outcome.records().filter_map(|record| record.patterns.get(index?).cloned()).collect()
    }

    /// The two-time correlation for each waiting time, shortest first.
    pub fn two_time(&self) -> Vec<TwoTime> {
        self.two_time.clone()
    }

    /// The wrapping sum over all chains of the kernel's hash of the spins after every sweep.
    pub fn trajectory_hash(&self) -> u64 {
        self.outcome.trajectory_hash()
    }
}

fn error_bar_warning(outcome: &Outcome<QuenchRecord>) -> Option<String> {
    let Setup { samples, replicas, .. } = outcome.setup;
    if has_replica_errors(&outcome.setup) {
        return ((replicas as usize) < FEWEST_SAMPLES).then(|| {
            format!(
                "error bars from {replicas} replicas are themselves very uncertain. Use 8 or more"
            )
        });
    }
    let text = "one sample gives no error bars after a quench. Use several, or replicas with \
                `independent_sites`";
    (samples == 1 || outcome.samples.len() == 1).then(|| text.to_owned())
}
