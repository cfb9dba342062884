//! The settings that every run has, whatever it measures: the model, the number of chains, their
//! start, their dynamics and their seed.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::dynamics::{Dynamics, Order, Rule};
use crate::ensemble::{Generator, count_clamped};
use crate::error::require;
use crate::model::{Description, Model};
use crate::stats::SpatialProbe;
use crate::warning::{WarningKind, Warnings};

const MAX_SAMPLES: u32 = 10_000_000;
const MAX_REPLICAS: u32 = 65_536;
/// The overlaps with this many of a Hopfield network's patterns are reported one by one.
pub(crate) const LISTED_PATTERNS: usize = 32;
/// Fewer samples than this give too uncertain an error bar to show the noise of their orders of
/// sites.
const FEWEST_ORDERS: u32 = 4;

/// The spins that each chain begins with.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Start {
    /// Fair coins, different for each chain.
    #[default]
    Random,
    /// Every spin +1.
    Up,
    /// An exact equilibrium state, planted in the couplings of a plain SK model at `T >= 1`. All
    /// replicas start from it, so their overlap still needs time to relax.
    Planted,
    /// These spins, each +1 or -1.
    State(Vec<i8>),
    /// One of a Hopfield network's patterns, with some spins flipped.
    Pattern {
        /// The pattern, counted from 0.
        index: usize,
        /// The probability that a spin is flipped.
        noise: f64,
    },
    /// For a [`Simulation`](crate::Simulation): random spins, which are equilibrated by parallel
    /// tempering on a ladder of their own for each replica.
    Tempered,
}

/// Parallel tempering at the start of a run. For its first `sweeps` sweeps, each replica is a
/// ladder with a chain on every rung, and only the coldest chain goes on from there. The default is
/// no ladder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LadderSetup {
    /// The temperature of each rung, in rising order.
    pub(crate) temperatures: Vec<f64>,
    pub(crate) sweeps: u64,
    /// The ladders that a sample runs besides those of its replicas. Their chains come last, with
    /// streams of their own, and count in no hash, no statistic of exchanges and no total of attempts.
    #[serde(default)]
    pub(crate) extra: u32,
    /// The rising temperatures of one more ladder, or none. Like the extra ladders it counts in
    /// nothing. It always has the default dynamics, which reaches every state at any temperature.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) bridge: Vec<f64>,
}

impl LadderSetup {
    /// The number of chains that each replica begins with.
    pub(crate) fn chains(&self) -> usize {
        self.temperatures.len().max(1)
    }
}

/// Which chains a run has. A shard file saves this, so a new field needs `#[serde(default)]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Setup {
    pub(crate) model: Description,
    pub(crate) samples: u32,
    pub(crate) replicas: u32,
    pub(crate) seed: u64,
    pub(crate) start: Start,
    pub(crate) generator: Generator,
    #[serde(default)]
    pub(crate) dynamics: Dynamics,
    /// Whether each replica draws its own order of sites.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) independent_sites: bool,
    #[serde(default)]
    pub(crate) ladder: LadderSetup,
    /// +1 or -1 for each clamped spin, and 0 for each free one. It may be empty if all are free.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) clamps: Vec<i8>,
}

impl Setup {
    pub(crate) fn new(model: &Model) -> Self {
        let (start, generator, dynamics, ladder, clamps) = Default::default();
        Self {
            model: model.description.clone(),
            samples: 8,
            replicas: 1,
            seed: 0,
            start,
            generator,
            dynamics,
            independent_sites: false,
            ladder,
            clamps,
        }
    }

    /// The number of clamped spins.
    pub(crate) fn clamped(&self) -> usize {
        count_clamped(&self.clamps)
    }

    /// Whether flipping every spin is known to be a symmetry of the run.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.model.is_symmetric() && self.clamped() == 0
    }

    /// Whether the chains tend to Boltzmann's distribution. Those of directed couplings or of synchronous
    /// steps have another steady state.
    pub(crate) fn has_equilibrium(&self) -> bool {
        !self.model.is_directed() && self.dynamics.order != Order::Synchronous
    }

    /// Refuses such chains, by name, for something that needs an equilibrium.
    pub(crate) fn require_equilibrium(&self, what: &str) -> Result<()> {
        self.model.require_energy(what)?;
        self.dynamics.order.require_single_flips(what)
    }

    /// The sides of a periodic lattice. Any other model has none.
    fn periodic_sides(&self) -> &[usize] {
        self.model.lattice().filter(|it| it.is_periodic).map_or(&[], |it| &it.sides)
    }

    /// The longest side of a periodic lattice, along which its correlation lengths are measured.
    pub(crate) fn period(&self) -> Option<usize> {
        self.periodic_sides().iter().copied().max()
    }

    /// What measures a lattice or a regular graph. Only the energy identity of Gaussian bonds with a
    /// mean needs the products across the bonds.
    pub(crate) fn spatial_probe(&self) -> SpatialProbe {
        let needs_products =
            self.model.bond_parameters().is_some_and(|it| it.are_gaussian() && it.mean != 0.0);
        SpatialProbe::new(self.periodic_sides(), needs_products)
    }

    /// The memory of that probe, if this model has one.
    pub(crate) fn spatial_probe_bytes(&self) -> u64 {
        self.model
            .bonds()
            .map_or(0, |_| SpatialProbe::bytes(self.model.spins, self.periodic_sides()))
    }

    /// The warnings that hold before anything is measured, for chains between these temperatures.
    pub(crate) fn warnings(&self, coldest: f64, hottest: f64) -> Warnings {
        let mut warnings = self.model.reading_warnings();
        warnings.add(WarningKind::Rounding, self.model.rounding_warning(coldest));
        let ergodicity = self.dynamics.ergodicity_warning(&self.model, self.clamped(), hottest);
        warnings.add(WarningKind::Ergodicity, ergodicity);
        warnings
    }

    /// A warning for a run that is too short to average over orders of sites in time. Each sample
    /// has its own order, so the error bars over enough samples allow for this noise.
    pub(crate) fn shared_sites_warning(&self) -> Option<String> {
        let shares = self.dynamics.order == Order::Random && !self.independent_sites;
        (shares && self.replicas > 1 && self.samples < FEWEST_ORDERS).then(|| {
            format!(
                "a sample's {} replicas all visit the same sites, so their mean is the transient of one order \
                 of sites, however many they are. Give each its own with `independent_sites`, or use more samples",
                self.replicas
            )
        })
    }

    /// A warning if the means of single spins would be taken over different models.
    pub(crate) fn disorder_warning(&self) -> Option<String> {
        (self.samples > 1 && self.model.has_disorder()).then(|| {
            "each sample has its own couplings, so the moments are averaged over those too. For \
             one model's moments, use one sample, with replicas"
                .to_owned()
        })
    }

    /// The attempts in one sweep of all the replicas of a sample.
    pub(crate) fn attempts_per_sweep(&self) -> u64 {
        self.model.spins as u64 * u64::from(self.replicas)
    }

    /// The chains that a sample begins with, besides those of its [bridge](LadderSetup::bridge).
    pub(crate) fn chains(&self) -> usize {
        (self.replicas + self.ladder.extra) as usize * self.ladder.chains()
    }

    /// The attempts that one sample makes in its first `sweeps` sweeps, counting every rung of its
    /// ladders.
    pub(crate) fn attempts(&self, sweeps: u64) -> u64 {
        let hotter = self.ladder.chains() as u64 - 1;
        let extra = sweeps.min(self.ladder.sweeps).saturating_mul(hotter);
        sweeps.saturating_add(extra).saturating_mul(self.attempts_per_sweep())
    }

    /// A number that is roughly proportional to the time that the run takes, for dividing a
    /// progress bar among several runs. An attempt costs a constant, plus a share of a row of
    /// couplings.
    pub(crate) fn cost(&self, sweeps: u64) -> f64 {
        let bridge = sweeps as f64 * self.ladder.bridge.len() as f64 * self.model.spins as f64;
        let attempts = self.attempts(sweeps) as f64 + bridge;
        let row = self.model.bonds().map_or(self.model.spins, |it| 2 * it / self.model.spins);
        attempts * f64::from(self.samples) * (500 + row) as f64
    }

    /// The patterns whose overlaps are measured one by one: the first few, and the start's.
    pub(super) fn measured_patterns(&self) -> impl Iterator<Item = usize> + use<> {
        let later = self.start_pattern().filter(|&index| index >= LISTED_PATTERNS);
        (0..self.model.patterns().min(LISTED_PATTERNS)).chain(later)
    }

    fn start_pattern(&self) -> Option<usize> {
        if let Start::Pattern { index, .. } = self.start { Some(index) } else { None }
    }

    /// The length of [`Sample::pattern_overlaps`](super::Sample::pattern_overlaps).
    pub(crate) fn pattern_series(&self) -> usize {
        usize::from(self.model.patterns() > 0) + self.measured_patterns().count()
    }

    /// The position in that list of the pattern that the chains start from. Records from older
    /// checkpoints end before it, if the pattern is not among the first few.
    pub(crate) fn start_pattern_series(&self) -> Option<usize> {
        self.start_pattern().map(|index| 1 + index.min(LISTED_PATTERNS))
    }

    /// Refuses a number of samples or replicas that is out of range.
    pub(super) fn check_counts(&self) -> Result<()> {
        let Self { samples, replicas, .. } = *self;
        require!(
            (1..=MAX_SAMPLES).contains(&samples),
            "samples must be from 1 to {MAX_SAMPLES}, not {samples}"
        );
        check_replicas(replicas)
    }

    /// Refuses clamps or a start that do not suit the model, and a run that is too long to count
    /// its attempts. `temperature` is that of the first sweep.
    pub(super) fn check_run(&self, sweeps: u64, temperature: f64) -> Result<()> {
        require!(
            self.attempts(sweeps).saturating_mul(self.samples.into()) < 1 << 62,
            "the run is beyond the limit of 2^62 attempts"
        );
        let (spins, patterns) = (self.model.spins, self.model.patterns());
        check_clamps(&self.clamps, spins)?;
        require!(
            self.dynamics.order != Order::Synchronous || self.dynamics.rule == Rule::Glauber,
            "`order = synchronous` has only the Glauber rule"
        );
        match &self.start {
            Start::Random | Start::Up => {}
            Start::Tempered => {
                self.require_equilibrium("a tempered start")?;
                require!(
                    !self.ladder.temperatures.is_empty(),
                    "only a simulation has a tempered start, since it takes an equilibration"
                );
            }
            Start::Planted => {
                self.require_equilibrium("a planted start")?;
                let lowest = self.model.lowest_planting_temperature();
                require!(
                    lowest.is_some() && self.clamped() == 0,
                    "a planted start needs the SK model with no mean and no field, and no clamps"
                );
                require!(
                    lowest.is_some_and(|lowest| temperature >= lowest),
                    "a planted start needs T >= T_c = 1: below it, planting gives another model than SK"
                );
            }
            Start::State(state) => check_start_state(state, spins)?,
            Start::Pattern { index, noise } => {
                require!(patterns > 0, "only a Hopfield network has patterns to start from");
                require!(
                    *index < patterns,
                    "there is no pattern {index}: the {patterns} patterns count from 0"
                );
                require!((0.0..=1.0).contains(noise), "the noise must be from 0 to 1, not {noise}");
            }
        }
        Ok(())
    }
}

pub(crate) fn check_replicas(replicas: u32) -> Result<()> {
    require!(
        (1..=MAX_REPLICAS).contains(&replicas),
        "replicas must be from 1 to {MAX_REPLICAS}, not {replicas}"
    );
    Ok(())
}

pub(crate) fn check_temperature(temperature: f64) -> Result<()> {
    require!(
        temperature >= 0.0,
        "the temperature must be a number, zero or more, not {temperature}"
    );
    Ok(())
}

/// Refuses clamps that are not +1, -1 or 0 for each spin. There may be none at all.
pub(crate) fn check_clamps(clamps: &[i8], spins: usize) -> Result<()> {
    require!(
        clamps.is_empty() || clamps.len() == spins,
        "there are {} clamps for {spins} spins: give 0 for each free one",
        clamps.len()
    );
    let wrong = clamps.iter().position(|spin| !matches!(spin, -1..=1));
    require!(wrong.is_none(), "clamp {} is not +1, -1 or 0", wrong.unwrap_or(0));
    Ok(())
}

/// Refuses a start state that is not +1 or -1 for each spin.
pub(crate) fn check_start_state(state: &[i8], spins: usize) -> Result<()> {
    require!(
        state.len() == spins,
        "the start state has {} spins, and the model {spins}",
        state.len()
    );
    let wrong = state.iter().position(|spin| !matches!(spin, 1 | -1));
    require!(wrong.is_none(), "spin {} of the start state is not +1 or -1", wrong.unwrap_or(0));
    Ok(())
}

/// Defines the public builder methods that `Simulation`, `Quench` and `Tempering` share, in a type
/// with a `setup` field. `setup_methods!(but the chains)` leaves out the replicas and their
/// start, for a command that chooses those itself.
macro_rules! setup_methods {
    () => {
        setup_methods!(but the chains);

        /// The chains in each sample. They share its couplings and the order of sites, and many
        /// together are several times faster for each attempt. The default is 1.
        pub fn replicas(mut self, replicas: u32) -> Self {
            self.setup.replicas = replicas;
            self
        }

        /// Gives each replica its own random order of sites. Without this, a transient that is
        /// averaged over replicas is that of one order, however many replicas there are.
        /// Equilibrium is the same either way, and shared sites are faster. The default is `false`.
        pub fn independent_sites(mut self, independent: bool) -> Self {
            self.setup.independent_sites = independent;
            self
        }

        /// The spins to start from. The default is random ones.
        pub fn start(mut self, start: $crate::run::Start) -> Self {
            self.setup.start = start;
            self
        }
    };
    (but the chains) => {
        /// The number of independent samples, each with its own disorder. The default is 8.
        pub fn samples(mut self, samples: u32) -> Self {
            self.setup.samples = samples;
            self
        }

        /// The seed, which fixes every bit of the result. The default is 0.
        pub fn seed(mut self, seed: u64) -> Self {
            self.setup.seed = seed;
            self
        }

        /// The update rule. The default is Glauber's.
        pub fn rule(mut self, rule: $crate::dynamics::Rule) -> Self {
            self.setup.dynamics.rule = rule;
            self
        }

        /// The order of sites. The default is random.
        pub fn order(mut self, order: $crate::dynamics::Order) -> Self {
            self.setup.dynamics.order = order;
            self
        }

        /// The random number generator. The default is xorshift.
        pub fn generator(mut self, generator: $crate::run::Generator) -> Self {
            self.setup.generator = generator;
            self
        }
    };
}
pub(crate) use setup_methods;
