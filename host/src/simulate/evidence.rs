//! Whether a simulation was in equilibrium: the shared [tests](crate::evidence) that its chains allow,
//! and what to advise if one fails.

use super::Results;
use super::site_sums::SpinEvidence;
use crate::evidence::{self, EnergyIdentity, RoundTrips, Scatter, Symptom, round_up};
use crate::run::{Setup, Start};
use crate::stats::{self, Estimate, SIGNIFICANT};

/// A run must last this many autocorrelation times, with its equilibration. One that lasts 100 then
/// passes, even though its time is measured with noise.
const FEWEST_TIMES: f64 = 50.0;
/// Flips whose rate is known less well than to this fraction come from fewer than about ten
/// excitations, which are too few for an error bar.
const ROUGHEST_RATE: f64 = 1.0 / 3.0;
/// In a model with no fields, mean spins whose squares exceed this show a chain that stays in one
/// valley. A chain that visits every valley for [`FEWEST_TIMES`] has smaller ones.
const LEAST_PLATEAU: f64 = 0.05;

impl Results {
    pub(super) fn equilibrium_warnings(&self) -> Vec<String> {
        let found = [self.too_few_round_trips(), self.failed_tests().or_else(|| self.one_valley())];
        found.into_iter().flatten().collect()
    }

    fn setup(&self) -> &Setup {
        &self.outcome.setup
    }

    fn too_few_round_trips(&self) -> Option<String> {
        let trips = RoundTrips::of(self.records().filter_map(|record| record.travel.as_ref()));
        let length = round_up(self.plan.equilibrate as f64 * trips.shortfall()?);
        Some(format!("the tempering was too short: {trips}. Try `equilibrate = {length}`"))
    }

    fn failed_tests(&self) -> Option<String> {
        let stuck = if self.may_be_stuck() { self.signs_of_valleys() } else { Vec::new() };
        let longer = format!("Equilibrate for more than {} sweeps", self.plan.equilibrate);
        let advice = match (stuck.is_empty(), self.starts_in_equilibrium()) {
            (true, _) => longer,
            (false, true) => "Use 8 or more samples, since the error bars of one miss that".into(),
            (false, false) if self.temperature() == 0.0 => "At T = 0 no chain can".into(),
            (false, false) => format!(
                "{longer} and measure for longer. If the model is a glass or is ordered, use \
                 `start = tempered` with 8 or more samples, or the command temper"
            ),
        };
        let signs = stuck.into_iter().chain(self.signs_of_relaxation());
        let signs = signs.reduce(|all, sign| format!("{all}; {sign}"))?;
        Some(format!("the run has not equilibrated: {signs}. {advice}"))
    }

    /// Whether each chain's first state is drawn from equilibrium.
    fn starts_in_equilibrium(&self) -> bool {
        match self.setup().start {
            Start::Planted | Start::Tempered => true,
            Start::Random => self.temperature() == f64::INFINITY,
            Start::Up | Start::State(_) | Start::Pattern { .. } => false,
        }
    }

    /// Whether it would do harm if each chain stayed in a valley. It does not if they start in
    /// equilibrium, and the error bars come from the scatter between them.
    fn may_be_stuck(&self) -> bool {
        !self.starts_in_equilibrium() || self.is_blocked()
    }

    /// The signs that chains leave their valleys too seldom, or never.
    fn signs_of_valleys(&self) -> Vec<String> {
        let setup = self.setup();
        let energies = || self.records().map(|record| record.energy_scatter);
        let spins = || self.records().filter_map(|record| record.spin_evidence.as_ref());
        let projections = spins().next().map_or(0, |evidence| evidence.scatter.len());
        let spins_disagree = (0..projections)
            .any(|index| Scatter::disagree(spins().map(|it| it.scatter[index]), setup));
        let disagreement = match (Scatter::disagree(energies(), setup), spins_disagree) {
            (true, _) => Some(Symptom::Disagreement("the energy")),
            (false, true) => Some(Symptom::Disagreement("the spins")),
            (false, false) => None,
        };
        let rate = self.flip_fraction();
        let seldom_flip =
            !setup.model.has_disorder() && rate.stderr() > Some(ROUGHEST_RATE * rate.value());
        let frozen =
            Scatter::are_frozen(energies(), setup) || (seldom_flip && disagreement.is_none());
        let frozen = frozen.then_some(Symptom::Frozen);
        let memory = self.is_too_short(spins()).then_some(Symptom::Memory);
        [frozen, disagreement, memory].into_iter().flatten().map(|it| it.to_string()).collect()
    }

    /// Whether the run lasts too few autocorrelation times to have forgotten its start.
    fn is_too_short<'a>(&self, samples: impl Iterator<Item = &'a SpinEvidence>) -> bool {
        let integral = stats::mean(&Vec::from_iter(samples.map(|it| it.integrated_time)));
        let from_halves = integral.value() / (1.0 - self.plateau().value()).max(1e-12);
        let time = self.autocorrelation_time().value().max(from_halves);
        let sweeps = self.outcome.samples.iter().map(|sample| sample.sweeps).max().unwrap_or(0);
        !self.starts_in_equilibrium() && (sweeps as f64) < FEWEST_TIMES * time
    }

    /// The signs that the chains were still relaxing while they were measured.
    fn signs_of_relaxation(&self) -> impl Iterator<Item = String> {
        let drift = ["the energy", "the correlation"].into_iter().zip(0..).find(|&(_, index)| {
            evidence::drifts(&Vec::from_iter(self.records().map(|it| it.trends[index].clone())))
        });
        let identity = EnergyIdentity::of(self.setup(), self.temperature());
        let missed = identity.zip(self.energy_identity()).and_then(|(identity, residual)| {
            let is_missed = identity.is_missed(residual, self.records().count());
            is_missed.then(|| format!("{} by {residual}", Symptom::MissedIdentity(identity)))
        });
        let drift = drift.map(|(quantity, _)| Symptom::Drift(quantity).to_string());
        [drift, missed, self.short_equilibration()].into_iter().flatten()
    }

    /// Describes an equilibration that was shorter than one autocorrelation time. The transient that
    /// this leaves is too brief for the test of drift to find.
    fn short_equilibration(&self) -> Option<String> {
        let is_excused =
            self.starts_in_equilibrium() || matches!(self.setup().start, Start::State(_));
        let time = self.autocorrelation_time();
        (!is_excused && (self.plan.equilibrate as f64) < time.value()).then(|| {
            format!("measuring began within one autocorrelation time, {time} sweeps, of the start")
        })
    }

    /// A warning for chains that pass every test, but stay in a valley that may not be the only one.
    /// A start from a pattern asks for just that valley, and gets none.
    fn one_valley(&self) -> Option<String> {
        let (setup, plateau) = (self.setup(), self.plateau());
        let is_not_zero =
            |it: Estimate| it.stderr().is_some_and(|error| it.value().abs() > SIGNIFICANT * error);
        let is_magnetised = is_not_zero(self.magnetisation());
        let is_confined = plateau.value() > LEAST_PLATEAU
            && (is_not_zero(plateau) || is_magnetised)
            && setup.clamped() < self.spins();
        if !is_confined || !self.may_be_stuck() || matches!(setup.start, Start::Pattern { .. }) {
            return None;
        }
        let has_one_start = matches!(setup.start, Start::Up | Start::State(_));
        let is_alone = setup.replicas == 1 && (setup.model.has_disorder() || self.is_blocked());
        if (is_alone || has_one_start) && setup.model.has_many_valleys(self.temperature()) {
            return Some(
                "this model has many valleys here, and a chain that is stuck in the wrong one would \
                 show no drift. To test for that, use `replicas = 2` from a random start; to avoid \
                 it, use `start = tempered`"
                    .to_owned(),
            );
        }
        // Error bars over samples allow for chains that each fell to one side by chance.
        let is_one_sided = has_one_start || self.is_blocked() || is_magnetised;
        (setup.is_symmetric() && is_one_sided).then(|| {
            "the chains never reach the mirror image of their state, which has the same weight. So \
             the magnetisation, the overlap and the mean spins are not their equilibrium values of 0. \
             Use absolute_magnetisation or square_overlap, or 8 or more samples from a random start"
                .to_owned()
        })
    }
}
