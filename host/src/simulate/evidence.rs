//! Whether a simulation was in equilibrium: the shared [tests](crate::evidence) that its chains allow,
//! and what to advise if one fails.

use super::Results;
use super::site_sums::{PROJECTIONS, SpinEvidence};
use crate::evidence::{self, EnergyIdentity, RoundTrips, Scatter, Symptom, round_up};
use crate::run::{Setup, Start};
use crate::stats::{self, Estimate, SIGNIFICANT};

/// A run must last this many autocorrelation times, with its equilibration. One that lasts 100 then
/// passes, even though its time is measured with noise.
const FEWEST_TIMES: f64 = 50.0;
/// Flips whose rate is known less well than to this fraction come from fewer than about ten
/// excitations, which are too few for an error bar.
const ROUGHEST_RATE: f64 = 1.0 / 3.0;
/// A chain that visits every valley for [`FEWEST_TIMES`] has squared mean spins below this, unless
/// fields polarise it.
const LEAST_PLATEAU: f64 = 0.05;
/// With this many chains from equilibrium, a valley that none has drawn has a weight of 3% at most.
const MANY_DRAWS: u64 = 100;

impl Results {
    pub(super) fn equilibrium_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.too_few_round_trips());
        match self.failed_tests() {
            Some(failure) => warnings.push(failure),
            None if self.is_confined() => {
                warnings
                    .extend(self.unseen_valleys().into_iter().chain(self.unseen_mirror_image()));
            }
            None => {}
        }
        warnings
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
        let length = round_up(2.0 * self.plan.equilibrate.saturating_add(self.plan.sweeps) as f64);
        let advice = match (stuck.is_empty(), self.starts_in_equilibrium()) {
            (true, _) => format!("Try `equilibrate = {length}`"),
            (false, true) => {
                "The error bars of one sample leave out the other valleys, so use 8 or more".into()
            }
            (false, false) if !self.setup().has_equilibrium() => format!(
                "Try `equilibrate = {length}` `sweeps = {length}`. Chains that keep to a cycle or to another \
                 attractor never forget their start: follow those with the command quench"
            ),
            (false, false) if self.temperature() == 0.0 => {
                "At T = 0 a chain never leaves a local minimum: use the command quench or solve"
                    .into()
            }
            (false, false) => format!(
                "Try `equilibrate = {length}` `sweeps = {length}`. In a glass or an ordered phase, use \
                 the command temper, or `start = tempered` with 8 or more samples"
            ),
        };
        let signs = stuck.into_iter().chain(self.signs_of_relaxation());
        let signs = signs.reduce(|all, sign| format!("{all}; {sign}"))?;
        let verdict =
            if self.setup().has_equilibrium() { "equilibrated" } else { "reached a steady state" };
        Some(format!("the run has not {verdict}: {signs}. {advice}"))
    }

    /// The name of the [steady series](super::SimulateRecord::steady_series).
    fn steady_quantity(&self) -> &'static str {
        if self.model().is_directed() { "the rate of flips" } else { "the energy" }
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

    /// A start from a pattern asks for just that pattern's valley.
    fn asks_for_one_valley(&self) -> bool {
        matches!(self.setup().start, Start::Pattern { .. })
    }

    fn has_one_start(&self) -> bool {
        matches!(self.setup().start, Start::Up | Start::State(_))
    }

    fn energy_scatters(&self) -> impl Iterator<Item = Scatter> {
        self.records().map(|record| record.energy_scatter)
    }

    fn spin_evidence(&self) -> impl Iterator<Item = &SpinEvidence> {
        self.records().filter_map(|record| record.spin_evidence.as_ref())
    }

    /// The signs that chains leave their valleys too seldom, or never.
    fn signs_of_valleys(&self) -> Vec<String> {
        let disagreement = self.disagreement();
        let is_moving = !self.setup().has_equilibrium()
            && self.flip_fraction().value() * self.spins() as f64 >= 1.0;
        let stuck = if is_moving { Symptom::Cycle } else { Symptom::Frozen };
        let frozen = (disagreement.is_none() && self.is_frozen()).then_some(stuck);
        let memory = self.is_too_short().then_some(Symptom::Memory);
        [frozen, disagreement, memory].into_iter().flatten().map(|it| it.to_string()).collect()
    }

    fn disagreement(&self) -> Option<Symptom> {
        let on_spins = |index: usize| {
            Scatter::disagree(self.spin_evidence().map(|it| it.scatter[index]), self.setup())
        };
        if Scatter::disagree(self.energy_scatters(), self.setup()) {
            return Some(Symptom::Disagreement(self.steady_quantity()));
        }
        (0..PROJECTIONS).any(on_spins).then_some(Symptom::Disagreement("the spins"))
    }

    fn is_frozen(&self) -> bool {
        // With disorder, the rate of flips is uncertain because it differs from sample to sample.
        let (setup, rate) = (self.setup(), self.flip_fraction());
        let seldom_flip =
            !setup.model.has_disorder() && rate.stderr() > Some(ROUGHEST_RATE * rate.value());
        !self.asks_for_one_valley()
            && (seldom_flip || Scatter::are_frozen(self.energy_scatters(), setup))
    }

    /// Whether the run lasts too few autocorrelation times to have forgotten its start.
    fn is_too_short(&self) -> bool {
        let integrals = Vec::from_iter(self.spin_evidence().map(|it| it.integrated_time));
        let from_halves =
            stats::mean(&integrals).value() / (1.0 - self.plateau().value()).max(1e-12);
        let time = self.integral().decay_time.value().max(from_halves);
        let sweeps = self.outcome.samples.iter().map(|sample| sample.sweeps).max().unwrap_or(0);
        !self.starts_in_equilibrium() && (sweeps as f64) < FEWEST_TIMES * time
    }

    /// The signs that the chains were still relaxing while they were measured.
    fn signs_of_relaxation(&self) -> impl Iterator<Item = String> {
        let drift =
            [self.steady_quantity(), "the correlation"].into_iter().zip(0..).find(|&(_, index)| {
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
        let time = self.integral().decay_time;
        (!is_excused && (self.plan.equilibrate as f64) < time.value()).then(|| {
            format!("measuring began within one autocorrelation time, {time} sweeps, of the start")
        })
    }

    /// Whether each chain may have kept to one valley, without the user having asked for that.
    fn is_confined(&self) -> bool {
        let plateau = self.plateau();
        plateau.value() > LEAST_PLATEAU
            && (is_not_zero(plateau) || is_not_zero(self.magnetisation()))
            && self.setup().clamped() < self.spins()
            && !self.asks_for_one_valley()
    }

    /// A warning if confined chains had no chance to find the model's other valleys.
    fn unseen_valleys(&self) -> Option<String> {
        let setup = self.setup();
        let is_alone = setup.replicas == 1 && (setup.model.has_disorder() || self.is_blocked());
        let is_untested = self.may_be_stuck() && (is_alone || self.has_one_start());
        (is_untested && setup.model.may_have_valleys(self.temperature())).then(|| {
            let (state, or) = match setup.has_equilibrium() {
                true => ("equilibrium", ", or `start = tempered`"),
                false => ("the steady state", ""),
            };
            format!(
                "{state} has not been tested: a chain that is stuck in the wrong valley would show \
                 no drift, and there is no independent one to compare it with. Use `replicas = 2` from a \
                 random start{or}"
            )
        })
    }

    /// A warning if a few chains from equilibrium all drew the same valley of one model. Error bars
    /// over samples allow only for the valleys that some sample has drawn.
    pub(super) fn undrawn_valley_warning(&self) -> Option<String> {
        let Setup { model, samples, replicas, .. } = self.setup();
        let chains = u64::from(*samples) * u64::from(*replicas);
        let are_few_draws = !self.may_be_stuck() && !model.has_disorder() && chains < MANY_DRAWS;
        let share_a_valley = || self.is_confined() && self.disagreement().is_none();
        (are_few_draws && share_a_valley() && model.may_have_valleys(self.temperature())).then(|| {
            format!(
                "all {chains} chains stay in the same valley, so the error bars leave out any other \
                 that is too light to be drawn. Use the command temper, or {MANY_DRAWS} samples or more"
            )
        })
    }

    /// A warning if confined chains keep one sign in a model that has no preference for either.
    fn unseen_mirror_image(&self) -> Option<String> {
        // Error bars over samples allow for chains that each fell to one side by chance.
        let is_one_sided =
            self.has_one_start() || self.is_blocked() || is_not_zero(self.magnetisation());
        (self.setup().is_symmetric() && is_one_sided).then(|| {
            "the chains never reach the mirror image of their state, which has the same weight. So \
             the magnetisation, the overlap and the mean spins are not their equilibrium values of 0. \
             Use absolute_magnetisation or square_overlap, or 8 or more samples from a random start"
                .to_owned()
        })
    }
}

fn is_not_zero(estimate: Estimate) -> bool {
    estimate.stderr().is_some_and(|error| estimate.value().abs() > SIGNIFICANT * error)
}
