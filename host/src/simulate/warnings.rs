//! Reasons not to trust a simulation's numbers.

use super::moments::MomentSums;
use super::protocol::SimulateRecord;
use super::results::Integral;
use super::{Prediction, Results};
use crate::model::{Phase, Sk};
use crate::report::provenance::few_samples_warning;
use crate::run::Start;
use crate::stats::{Estimate, SIGNIFICANT, UNRESOLVED, drift, is_significant};
use crate::temper::{RoundTrips, round_up};
use crate::text::counted;
use crate::theory::SAMPLES_FOR_IDENTITY;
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
        warnings.add(WarningKind::Planting, self.planting_warnings());
        warnings.add(WarningKind::ErrorBars, self.mean_spin_warning());
        warnings.add(WarningKind::Prediction, self.prediction_warning());
        self.add_moment_warning(&mut warnings);
        warnings.add(WarningKind::Checkpoint, self.outcome.notes.clone());
        warnings.add(WarningKind::Window, self.window_warning());
        warnings
    }

    fn equilibrium_warnings(&self) -> Vec<String> {
        let setup = &self.outcome.setup;
        let mut warnings = Vec::from_iter(self.too_few_round_trips());
        warnings.extend(self.sign_of_relaxation().or_else(|| self.short_equilibration()).map(
            |sign| {
                format!(
                    "the run has not equilibrated: {sign}. Equilibrate for more than {} sweeps",
                    self.plan.equilibrate
                )
            },
        ));
        // A glass ages too slowly for the test of drift to see it, so only the energy identity can
        // tell that it is out of equilibrium. Say so if the run cannot use the identity.
        let is_glass = setup.clamped() < self.spins()
            && setup.model.phase(self.temperature()) == Some(Phase::Glass);
        if is_glass && self.identity_residual().is_none() && setup.start != Start::Tempered {
            warnings.push(format!(
                "below T_c a run can be far from equilibrium and show no drift. Testing for that takes Gaussian \
                 couplings, no clamps, T > 0, 2 replicas and {SAMPLES_FOR_IDENTITY} samples, or more; or a tempered start"
            ));
        }
        warnings
    }

    fn window_warning(&self) -> Option<String> {
        let Integral { time, window, is_cut_short } = *self.integral();
        (is_cut_short && !time.value().is_nan()).then(|| {
            format!(
                "the integrated time, {time}, may be far too small: the integral stops at lag {window}, \
                 short of 15 correlation times. Measure longer lags"
            )
        })
    }

    fn too_few_round_trips(&self) -> Option<String> {
        let trips = RoundTrips::of(self.records().filter_map(|record| record.travel.as_ref()));
        let length = round_up(self.plan.equilibrate as f64 * trips.shortfall()?);
        Some(format!("the tempering was too short: {trips}. Try `equilibrate = {length}`"))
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
        let plateau = self.estimate(|record| vec![&record.mean_square], |x| x[0]).estimate;
        (plateau.stderr()? > VISIBLE || plateau.value() < -VISIBLE).then(|| {
            format!("the connected correlation subtracts {plateau}, from mean spins that are not well known. Use more sweeps or samples")
        })
    }

    fn add_moment_warning(&self, warnings: &mut Warnings) {
        let setup = &self.outcome.setup;
        let (kind, text) = match setup.samples {
            _ if !self.plan.moments => return,
            1 if MomentSums::bins(setup).is_none() => (
                WarningKind::ErrorBars,
                "one sample of this many spins gives the moments no error bars",
            ),
            2.. if setup.model.has_disorder() => (
                WarningKind::Moments,
                "each sample has its own couplings, so the moments are averaged over those too. For \
                 one model's moments, use one sample, with replicas",
            ),
            _ => return,
        };
        warnings.add(kind, [text.to_owned()]);
    }

    fn prediction_warning(&self) -> Option<String> {
        self.records().find(|record| !record.zeroth_order.is_empty())?;
        if self.plan.prediction? == Prediction::Measured {
            let sweeps = self.plan.sweeps as f64 * f64::from(self.outcome.setup.replicas);
            let states = sweeps / (2.0 * self.integrated_time().value()).max(1.0);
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

    /// Describes the first piece of evidence that the chains were still relaxing while they were
    /// measured.
    fn sign_of_relaxation(&self) -> Option<String> {
        let drifting =
            ["the energy", "the correlation"].into_iter().enumerate().find_map(|(index, name)| {
                let trends: Vec<_> =
                    self.records().map(|record| record.trends[index].clone()).collect();
                let score = drift(&trends).filter(|score| score.abs() > SIGNIFICANT)?;
                Some(format!(
                    "{name} drifts by {:.0} standard errors while it is measured",
                    score.abs()
                ))
            });
        drifting.or_else(|| {
            let residual = self.identity_residual()?;
            // Replicas that start apart can only miss the identity from above. A miss from below then
            // comes from rare samples that were not drawn, which carry 1 - <q²> at a low temperature.
            let start_apart = matches!(self.outcome.setup.start, Start::Random | Start::Tempered);
            let counts = residual.value() > 0.0 || !start_apart;
            (counts && is_significant(residual, self.records().count()))
                .then(|| format!("the energy misses -(1 - <q²>)/2T by {residual}"))
        })
    }

    /// Describes an equilibration that was shorter than one correlation time. The transient that
    /// this leaves is too brief for the test of drift to find.
    fn short_equilibration(&self) -> Option<String> {
        let may_be_in_equilibrium = match self.outcome.setup.start {
            Start::Planted | Start::State(_) | Start::Tempered => true,
            Start::Random => self.temperature() == f64::INFINITY,
            Start::Up | Start::Pattern { .. } => false,
        };
        let time = self.integrated_time();
        (!may_be_in_equilibrium && (self.plan.equilibrate as f64) < time.value()).then(|| {
            format!("measuring began within one correlation time, {time} sweeps, of the start")
        })
    }

    /// The energy identity, where it can serve as a test of equilibrium.
    fn identity_residual(&self) -> Option<Estimate> {
        self.energy_identity().filter(|_| self.records().count() >= SAMPLES_FOR_IDENTITY)
    }

    /// Whether blocking has resolved the energy, and the correlation at the longest lag.
    fn is_resolved(&self) -> bool {
        let energy = self.estimate(|record| vec![&record.energy], |x| x[0]);
        let tail =
            self.estimate(|record| record.correlation.last().into_iter().collect(), |x| x[0]);
        energy.is_trustworthy() && tail.is_trustworthy()
    }
}
