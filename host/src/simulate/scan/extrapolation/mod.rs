//! The limit of infinite size, from the runs of a scan.
//!
//! `form.rs` chooses the powers of `1/N` that a model's corrections should have, and `stats::Sizes` fits
//! them. This file applies that to `C(t)` and the energy, and says when the result is not to be trusted.

mod form;
mod report;

use std::sync::OnceLock;

pub(super) use report::{FILES, add_files, json};

use self::form::ScalingForm;
use crate::Result;
use crate::parallel::in_pool;
use crate::report::provenance::{self, FEWEST_SAMPLES};
use crate::run::{Setup, Shard};
use crate::simulate::Results;
use crate::simulate::protocol::SimulateRecord;
use crate::stats::{Estimate, Limit, Sizes};
use crate::text::counted;
use crate::theory::{Order, Theory};
use crate::warning::{WarningKind, Warnings};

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
    /// The sizes, in rising order.
    spins: Vec<usize>,
    form: ScalingForm,
    /// The powers of `1/N` that were fitted.
    powers: Vec<f64>,
    degrees_of_freedom: usize,
    /// The exponent with which the energy's correction falls, as measured at the largest sizes.
    exponent: Estimate,
    /// The correlation coefficient between the mean energies of each size and of the next.
    size_correlation: Vec<f64>,
    lags: Vec<u64>,
    correlation: Vec<Limit>,
    energy: Limit,
    pub(super) warnings: Warnings,
    /// The description of the runs that goes into the figures' subtitles.
    caption: String,
    exact: Option<ExactCurve>,
}

impl Extrapolation {
    /// One for each set of sizes whose model has a form to fit.
    pub(super) fn all(runs: &[Results], threads: usize) -> Vec<Self> {
        sets_of_sizes(runs).filter(|set| has_form(set)).map(|set| Self::new(set, threads)).collect()
    }

    /// Says why a set of sizes was not extrapolated, if one was not.
    pub(super) fn note(runs: &[Results]) -> Option<&'static str> {
        let set = sets_of_sizes(runs).find(|set| !has_form(set))?;
        Some(if set[0].outcome.setup.has_equilibrium() {
            "the sizes are not extrapolated to N = ∞: the fitted powers of 1/N are those of the SK \
             model, and on a lattice or a sparse graph the corrections depend on the dimension, the \
             boundaries and the correlation length"
        } else {
            "the sizes are not extrapolated to N = ∞: the fitted powers of 1/N are those of an \
             equilibrium, which directed couplings and synchronous steps do not have"
        })
    }

    fn new(mut runs: Vec<&Results>, threads: usize) -> Self {
        runs.sort_by_key(|run| run.spins());
        // With one seed, the couplings of a small sample are a corner of the matrix of the larger
        // sample with the same index. So samples with the same seed and index are correlated.
        let sizes = Sizes::new(runs.iter().map(|run| {
            let samples = run.outcome.comparable(run.plan.equilibrate);
            (run.spins(), samples.map(|sample| (run.outcome.setup.seed, sample.index)).collect())
        }));
        let means = |value: &dyn Fn(&SimulateRecord) -> f64| {
            sizes.means(&Vec::from_iter(runs.iter().map(|run| run.records().map(value).collect())))
        };

        let (setup, temperature) = (&runs[0].outcome.setup, runs[0].temperature());
        let form = ScalingForm::of(setup, temperature);
        let energies = means(&|record| record.energy.mean());
        let exponents = sizes.exponents(&energies, form.exact_energy);
        let leading = form.leading_powers(exponents.range, runs[runs.len() - 2].spins());
        let extrapolator = sizes.extrapolator(form.powers, leading);
        let at_lag = |lag: usize| extrapolator.limit(&means(&|it| it.correlation[lag].mean()));
        let lags = shared_lags(&runs);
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
            caption: provenance::scan_subtitle(setup),
            exact: form.reduced_temperature.filter(|_| has_theory).map(exact),
        };
        Self { warnings: find_warnings(&fitted, &runs), ..fitted }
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

/// Each set of three or more whole runs that differ only in size.
fn sets_of_sizes(runs: &[Results]) -> impl Iterator<Item = Vec<&Results>> {
    let mut sets: Vec<Vec<&Results>> = Vec::new();
    let is_whole = |run: &&Results| !run.outcome.interrupted && run.outcome.shard == Shard::WHOLE;
    for run in runs.iter().filter(is_whole) {
        match sets.iter_mut().find(|set| are_alike(set[0], run)) {
            Some(set) => set.push(run),
            None => sets.push(vec![run]),
        }
    }
    sets.into_iter().filter(|set| set.len() >= 3)
}

fn has_form(set: &[&Results]) -> bool {
    set[0].model().bonds().is_none() && set[0].outcome.setup.has_equilibrium()
}

fn are_alike(a: &Results, b: &Results) -> bool {
    fn kind(setup: &Setup) -> impl PartialEq {
        (setup.model.bits, setup.dynamics, &setup.start, setup.clamped())
    }
    a.temperature() == b.temperature()
        && a.model().is_like(b.model())
        && kind(&a.outcome.setup) == kind(&b.outcome.setup)
}

fn shared_lags(runs: &[&Results]) -> Vec<u64> {
    let common = |a: Vec<u64>, b: Vec<u64>| {
        a.into_iter().zip(b).take_while(|(a, b)| a == b).map(|pair| pair.0).collect()
    };
    runs.iter().map(|run| run.lags()).reduce(common).unwrap_or_default()
}

/// A fit is rejected if its p-value is below this. Every lag is tested, but the lags are so
/// strongly correlated that they count as only a few tests.
const MISFIT: f64 = 1e-4;
/// If the largest size is less than this multiple of the smallest, the fit magnifies their noise
/// tenfold or more.
const LEAST_SPAN: usize = 3;

/// The reasons not to trust a fit to these runs.
fn find_warnings(fitted: &Extrapolation, runs: &[&Results]) -> Warnings {
    let Extrapolation { spins, form, lags, degrees_of_freedom, .. } = fitted;
    let mut warnings = Warnings::default();
    warnings.add(WarningKind::Extrapolation, misfit(fitted));
    let mut warn = |kind, text| warnings.add(kind, [text]);
    if form.reduced_temperature.is_none() {
        warn(WarningKind::Extrapolation,
            "for this model the form is a guess. Near a transition, small sizes can fit it well and \
             still miss the limit by many errors, so check that a larger size changes nothing"
                .to_owned(),
        );
    }
    if let Some(run) =
        runs.iter().rfind(|run| run.all_warnings().contains(WarningKind::Equilibrium))
    {
        warn(
            WarningKind::Equilibrium,
            format!("it rests on N = {}, which may not be in equilibrium", run.spins()),
        );
    }
    let fewest = runs.iter().map(|run| run.records().count()).min().unwrap_or(0);
    if fewest < FEWEST_SAMPLES || fewest <= *degrees_of_freedom {
        let samples = counted(fewest as u64, "sample");
        warn(
            WarningKind::ErrorBars,
            format!("{samples} of a size cannot give sound errors or test the fit. Use more"),
        );
    }
    if spins[spins.len() - 1] < LEAST_SPAN * spins[0] {
        warn(
            WarningKind::Extrapolation,
            "the sizes are too close to show a trend. Space them by factors of 2 to 4".to_owned(),
        );
    }
    if let Some(reach) = form.reach(spins[spins.len() - 2]).filter(|it| Some(it) < lags.last()) {
        warn(
            WarningKind::Extrapolation,
            format!(
                "beyond lag {reach} the errors may be too small: these sizes behave as at T_c, where the \
             decay is cut off after N^(2/3) sweeps. For longer lags, add larger sizes"
            ),
        );
    }
    warnings
}

fn misfit(fitted: &Extrapolation) -> Option<String> {
    let at_lags = fitted.lags.iter().map(|lag| format!("C({lag})")).zip(&fitted.correlation);
    let fits = at_lags.chain([("the energy".to_owned(), &fitted.energy)]);
    let rejected = fits.filter(|(_, limit)| limit.p_value < MISFIT);
    let (name, worst) = rejected.max_by(|a, b| a.1.chi_square.total_cmp(&b.1.chi_square))?;
    Some(format!(
        "the form {} does not fit {name}: χ² is {:.0} for {} of freedom. Replace the smallest size \
         by a larger one",
        form::formula(&fitted.powers),
        worst.chi_square,
        counted(fitted.degrees_of_freedom as u64, "degree")
    ))
}

/// The theory may take an effort of 1 for this many attempts of the scan. It then takes under a
/// tenth of the scan's time.
const ATTEMPTS_PER_EFFORT: f64 = 2e10;

/// The exact theory, for the figures. It is slow to solve, so that is done only when a figure first
/// wants it, and only as accurately as the comparison needs.
#[derive(Clone, Debug)]
struct ExactCurve {
    reduced_temperature: f64,
    most_effort: f64,
    threads: usize,
    values: OnceLock<Vec<Estimate>>,
}

impl ExactCurve {
    fn new(reduced_temperature: f64, attempts: f64, threads: usize) -> Self {
        let most_effort = (attempts / ATTEMPTS_PER_EFFORT).min(1.0);
        Self { reduced_temperature, most_effort, threads, values: OnceLock::new() }
    }

    /// The theory at those lags of the fit that it can reach. A rough solution shows what effort
    /// would bring its errors down to half of the fit's, and that is spent if the scan was long
    /// enough.
    fn beside(&self, fitted: &Extrapolation) -> Result<&[Estimate]> {
        if let Some(values) = self.values.get() {
            return Ok(values);
        }
        let rough = self.solve(&fitted.lags, Theory::LEAST_EFFORT)?;
        let ratio =
            |(exact, limit): (&Estimate, &Limit)| Some(exact.stderr()? / limit.estimate.stderr()?);
        let worst = rough.iter().zip(&fitted.correlation).filter_map(ratio).fold(0.0, f64::max);
        let effort = (Theory::LEAST_EFFORT * (2.0 * worst).powi(2)).min(self.most_effort);
        let values = if effort > 2.0 * Theory::LEAST_EFFORT {
            self.solve(&fitted.lags, effort)?
        } else {
            rough
        };
        Ok(self.values.get_or_init(|| values))
    }

    fn solve(&self, lags: &[u64], effort: f64) -> Result<Vec<Estimate>> {
        let times = lags.iter().map(|&lag| lag as f64);
        let times = Vec::from_iter(times.take_while(|&time| time <= Theory::MAX_EXACT_TIME));
        let theory = Theory::new(Order::Exact, self.reduced_temperature)?.effort(effort);
        let curve = in_pool(self.threads, || theory.evaluate(&times))?;
        let pairs = curve.correlation().iter().zip(curve.stderr().unwrap_or_default());
        Ok(pairs.map(|(&value, &error)| Estimate::new(value, Some(error))).collect())
    }
}
