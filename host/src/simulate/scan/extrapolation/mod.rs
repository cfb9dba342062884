//! The limit of infinite size, from the runs of a scan.

mod exact;
mod figures;
mod form;
mod report;
mod warnings;

pub(super) use report::{FILES, Summary, add_files};

use self::exact::ExactCurve;
use self::form::Form;
use crate::report::provenance;
use crate::run::{Setup, Shard};
use crate::simulate::Results;
use crate::simulate::observer::Record;
use crate::stats::{Estimate, Limit, Sizes};
use crate::warning::Warnings;

/// `C(t)` and the energy at `N = ∞`, from three or more sizes at one temperature.
///
/// The errors include the choice of the form that is fitted, and allow for the random numbers that
/// the sizes share. The scan's [`Report`](crate::report::Report) has the fit and its warnings.
///
/// ```
/// use glauber::model::Sk;
/// use glauber::{Execution, Scan, Simulation};
///
/// let of_size = |spins| Simulation::new(Sk::new(spins).build().unwrap(), 2.0).sweeps(500);
/// let scan = Scan::new([16, 64, 256].map(of_size)).run_with(&Execution::new())?;
/// let energy = scan.extrapolated()[0].energy_per_spin();
/// assert!((energy.value() + 0.25).abs() < 5.0 * energy.stderr().unwrap());
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Extrapolation {
    temperature: f64,
    /// In rising order.
    spins: Vec<usize>,
    form: Form,
    /// The powers of `1/N` that were fitted.
    powers: Vec<f64>,
    degrees_of_freedom: usize,
    /// That of the energy's correction at the largest sizes.
    exponent: Estimate,
    /// Between the energies of each size and the next.
    size_correlation: Vec<f64>,
    lags: Vec<u64>,
    correlation: Vec<Limit>,
    energy: Limit,
    pub(super) warnings: Warnings,
    /// What the figures say of the runs.
    caption: String,
    exact: Option<ExactCurve>,
}

impl Extrapolation {
    /// One for each set of three or more whole runs that differ only in size.
    pub(super) fn all(runs: &[Results], threads: usize) -> Vec<Self> {
        let mut sets: Vec<Vec<&Results>> = Vec::new();
        let is_whole =
            |run: &&Results| !run.outcome.interrupted && run.outcome.shard == Shard::WHOLE;
        for run in runs.iter().filter(is_whole) {
            match sets.iter_mut().find(|set| are_alike(set[0], run)) {
                Some(set) => set.push(run),
                None => sets.push(vec![run]),
            }
        }
        sets.into_iter().filter(|set| set.len() >= 3).map(|set| Self::new(set, threads)).collect()
    }

    fn new(mut runs: Vec<&Results>, threads: usize) -> Self {
        runs.sort_by_key(|run| run.spins());
        // With one seed, a small sample's couplings are a corner of the larger one's.
        let sizes = Sizes::new(runs.iter().map(|run| {
            let samples = run.outcome.comparable(run.plan.equilibrate);
            (run.spins(), samples.map(|sample| (run.outcome.setup.seed, sample.index)).collect())
        }));
        let means = |value: &dyn Fn(&Record) -> f64| {
            sizes.means(&Vec::from_iter(runs.iter().map(|run| run.records().map(value).collect())))
        };

        let (setup, temperature) = (&runs[0].outcome.setup, runs[0].temperature());
        let form = Form::of(setup, temperature);
        let energies = means(&|record| record.energy.mean());
        let exponents = sizes.exponents(&energies, form.exact_energy);
        let doubt = form.doubt(exponents.range, runs[runs.len() - 2].spins());
        let extrapolator = sizes.extrapolator(form.powers, doubt);
        let at_lag = |lag: usize| extrapolator.limit(&means(&|it| it.correlation[lag].mean()));
        let lags = shared_lags(&runs);
        let (chains, conditions) = (provenance::chains(setup), provenance::conditions(setup));
        let has_theory = form.exact_energy.is_some() && setup.dynamics.is_default();
        let attempts = runs.iter().map(|run| run.attempts() as f64).sum();
        let exact = |reduced| ExactCurve::new(reduced, attempts, threads);
        let fitted = Self {
            temperature,
            spins: runs.iter().map(|run| run.spins()).collect(),
            form,
            powers: extrapolator.powers.clone(),
            degrees_of_freedom: extrapolator.degrees_of_freedom(),
            exponent: exponents.estimate,
            size_correlation: energies.correlations(),
            correlation: (0..lags.len()).map(at_lag).collect(),
            lags,
            energy: extrapolator.limit(&energies),
            warnings: Warnings::default(),
            caption: format!("{chains}{conditions}, seed {}", setup.seed),
            exact: form.reduced_temperature.filter(|_| has_theory).map(exact),
        };
        Self { warnings: warnings::of(&fitted, &runs), ..fitted }
    }

    /// The temperature.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// The lags that all the sizes have, from 0.
    pub fn lags(&self) -> &[u64] {
        &self.lags
    }

    /// `C(t)` at each lag.
    pub fn correlation(&self) -> Vec<Estimate> {
        self.correlation.iter().map(|limit| limit.estimate).collect()
    }

    /// The energy per spin.
    pub fn energy_per_spin(&self) -> Estimate {
        self.energy.estimate
    }

    /// Such as `N = 16, 32, 64`.
    fn sizes(&self) -> String {
        format!("N = {}", Vec::from_iter(self.spins.iter().map(usize::to_string)).join(", "))
    }
}

fn are_alike(a: &Results, b: &Results) -> bool {
    fn kind(setup: &Setup) -> impl PartialEq {
        (&setup.model.family, setup.model.bits, setup.dynamics, &setup.start, setup.clamped())
    }
    a.temperature() == b.temperature() && kind(&a.outcome.setup) == kind(&b.outcome.setup)
}

fn shared_lags(runs: &[&Results]) -> Vec<u64> {
    let common = |a: Vec<u64>, b: Vec<u64>| {
        a.into_iter().zip(b).take_while(|(a, b)| a == b).map(|pair| pair.0).collect()
    };
    runs.iter().map(|run| run.lags()).reduce(common).unwrap_or_default()
}
