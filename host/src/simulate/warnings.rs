//! Reasons not to trust a simulation's numbers.

use super::moments::MomentSums;
use super::protocol::SimulateRecord;
use super::results::Integral;
use super::{Prediction, Results};
use crate::model::Sk;
use crate::report::provenance::few_samples_warning;
use crate::run::Start;
use crate::stats::UNRESOLVED;
use crate::text::counted;
use crate::warning::{WarningKind, Warnings};

/// The measured zeroth order is biased unless the run holds this many independent states for each
/// spin.
const STATES_PER_SPIN: f64 = 20.0;
/// An error of this size in a correlation is visible in a plot, and so worth a warning.
const VISIBLE: f64 = 0.03;
/// A run of fewer measured sweeps than this meets too few orders of sites to average over them.
const TRANSIENT_SWEEPS: u64 = 100;

/// `N^(1/3)` and `|1 - T_c/T|`, for an SK sample of this size at this `T/T_c`. The sample behaves as
/// it does at `T_c` while their product is below about 1.
pub(super) fn critical_scales(spins: usize, reduced_temperature: f64) -> (f64, f64) {
    ((spins as f64).cbrt(), (1.0 - 1.0 / reduced_temperature).abs())
}

impl Results {
    pub(super) fn all_warnings(&self) -> &Warnings {
        self.derived.warnings.get_or_init(|| self.find_warnings())
    }

    fn find_warnings(&self) -> Warnings {
        let mut warnings = self.outcome.setup.warnings(self.temperature(), self.temperature());
        warnings.add(WarningKind::Equilibrium, self.equilibrium_warnings());
        warnings.add(WarningKind::ErrorBars, self.error_bar_warning());
        if self.plan.sweeps < TRANSIENT_SWEEPS {
            warnings.add(WarningKind::SharedSites, self.outcome.setup.shared_sites_warning());
        }
        warnings.add(WarningKind::ErrorBars, self.undrawn_valley_warning());
        warnings.add(WarningKind::Planting, self.planting_warnings());
        warnings.add(WarningKind::ErrorBars, self.mean_spin_warning());
        warnings.add(WarningKind::Prediction, self.prediction_warning());
        self.add_moment_warning(&mut warnings);
        warnings.add(WarningKind::Checkpoint, self.outcome.notes.clone());
        warnings.add(WarningKind::Window, self.window_warning());
        warnings
    }

    fn window_warning(&self) -> Option<String> {
        let Integral { autocorrelation_time: time, decay_time, window, is_cut_short, .. } =
            *self.integral();
        let cause = if decay_time.value() > 2.0 * time.value().max(0.0)
            && !self.outcome.setup.has_equilibrium()
        {
            format!("mean little: C(t) oscillates, and has not died away by lag {window}")
        } else {
            format!(
                "may be far too small: the integral stops at lag {window}, short of 15 such times"
            )
        };
        (is_cut_short && !time.value().is_nan()).then(|| {
            format!("the autocorrelation time, {time}, and the integrated time {cause}. Measure longer lags")
        })
    }

    fn error_bar_warning(&self) -> Option<String> {
        match self.records().count() {
            1 if self.is_blocked() => (!self.is_resolved()).then(|| UNRESOLVED.to_owned()),
            samples => few_samples_warning(samples, self.outcome.shard),
        }
    }

    fn planting_warnings(&self) -> Vec<String> {
        let (setup, mut warnings) = (&self.outcome.setup, Vec::new());
        if setup.start != Start::Planted {
            return warnings;
        }
        let (root, distance) =
            critical_scales(self.spins(), self.temperature() / Sk::CRITICAL_TEMPERATURE);
        if distance * root < 1.0 {
            warnings.push(
                "this near T_c, planted samples relax more slowly than SK samples of the same size. \
                 For finite-size effects, start at random"
                    .to_owned(),
            );
        }
        // Replicas that start from one state keep an excess overlap that decays about as C(2t)
        // does. At T_c that takes N^(2/3) sweeps, and above it about 1/(1 - 1/T)² sweeps.
        let memory = (2.0 * root * root).min(20.0 / (distance * distance));
        if setup.replicas > 1 && (self.plan.equilibrate as f64) < memory {
            warnings.push(format!(
                "replicas start from the same planted state, so their overlap is too high. Equilibrate for {memory:.0} \
                 sweeps to measure it; the other results are not affected"
            ));
        }
        warnings
    }

    fn mean_spin_warning(&self) -> Option<String> {
        let plateau = self.plateau();
        (plateau.stderr()? > VISIBLE || plateau.value() < -VISIBLE).then(|| {
            format!("the connected correlation subtracts {plateau}, from mean spins that are not well known. Use more sweeps or samples")
        })
    }

    fn add_moment_warning(&self, warnings: &mut Warnings) {
        let setup = &self.outcome.setup;
        if self.plan.moments {
            let has_no_errors = setup.samples == 1 && MomentSums::bins(setup).is_none();
            let text = "one sample of this many spins gives the moments no error bars";
            warnings.add(WarningKind::ErrorBars, has_no_errors.then(|| text.to_owned()));
            warnings.add(WarningKind::Moments, setup.disorder_warning());
        }
    }

    fn prediction_warning(&self) -> Option<String> {
        self.records().find(|record| !record.zeroth_order.is_empty())?;
        if self.plan.prediction? == Prediction::Measured {
            let sweeps = self.plan.sweeps as f64 * f64::from(self.outcome.setup.replicas);
            let states = sweeps / (2.0 * self.autocorrelation_time().value()).max(1.0);
            return (states < STATES_PER_SPIN * self.spins() as f64).then(|| {
                format!(
                    "the zeroth order rests on about {states:.0} independent states of {} spins, and is biased at long \
                     lags. Use more sweeps or replicas, to reach {STATES_PER_SPIN} states for each spin",
                    self.spins()
                )
            });
        }
        let runs_away = |record: &SimulateRecord| {
            record.zeroth_order.iter().position(|value| value.value() < -VISIBLE)
        };
        let onsets: Vec<usize> = self.records().filter_map(runs_away).collect();
        Some(format!(
            "the zeroth order of {} turns negative, first at lag {}: near T_c it holds only for lags well below N^(2/3)",
            counted(onsets.len() as u64, "sample"),
            self.lags()[*onsets.iter().min()?]
        ))
    }

    /// Whether blocking has resolved the energy, and the correlation at the longest lag.
    fn is_resolved(&self) -> bool {
        let energy =
            self.estimate(|record| vec![record.steady_series(&self.outcome.setup)], |x| x[0]);
        let tail =
            self.estimate(|record| record.correlation.last().into_iter().collect(), |x| x[0]);
        energy.is_trustworthy() && tail.is_trustworthy()
    }
}
