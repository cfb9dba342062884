//! The protocol of a tempering: two independent ladders for each sample, measured on every rung.
//!
//! The driver sweeps the ladders and makes the exchanges. The two chains on one rung are independent
//! replicas, so they give the overlap and the specific heat at that temperature.

use glauber_kernel::Spins;
use serde::{Deserialize, Serialize};

use super::free_energy::{BridgeSums, FreeEnergyRecord};
use super::histogram::OverlapBins;
use super::memory::{self, EarlierStates, ExcessOverlap};
use crate::Result;
use crate::error::require;
use crate::evidence::{ChainEnergies, EnergyIdentity, Scatter};
use crate::model::Model;
use crate::run::{
    CORRECTION_SPACING, Chain, ExchangeStatistics, Footprint, LadderSetup, Protocol, Sample, Setup,
    Sharded,
};
use crate::search::LowestState;
use crate::stats::{
    Binned, MagneticSeries, MagnetisationSeries, OverlapSeries, SpatialProbe, SpatialSeries,
    SusceptibilitySeries,
};

pub(super) const MOST_RUNGS: usize = 1024;

/// The parameters of a tempering, besides its model and its samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TemperPlan {
    /// The temperatures of the rungs, in rising order.
    #[serde(rename = "temperature")]
    pub(super) temperatures: Vec<f64>,
    pub(super) equilibrate: u64,
    pub(super) sweeps: u64,
    /// This is left out unless it is set, so that checkpoints from before it existed still match.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) free_energy: bool,
}

impl TemperPlan {
    /// The setup for one size: two ladders on this model, with the samples, seed and dynamics of
    /// `like`. A model with fields gets two more ladders, for its connected susceptibility.
    /// `bridge` has the temperatures of [the ladder](super::bridge) that the free energy needs.
    pub(super) fn setup(&self, model: &Model, like: &Setup, bridge: Vec<f64>) -> Setup {
        let extra = if model.description.is_symmetric() { 0 } else { 2 };
        let ladder = LadderSetup {
            temperatures: self.temperatures.clone(),
            sweeps: u64::MAX,
            extra,
            bridge,
        };
        Setup { model: model.description.clone(), replicas: 2, ladder, ..like.clone() }
    }
}

/// Refuses sorted temperatures that cannot be rungs.
pub(super) fn check_temperatures(temperatures: &[f64]) -> Result<()> {
    require!(temperatures.len() <= MOST_RUNGS, "a ladder has at most {MOST_RUNGS} temperatures");
    for temperature in temperatures {
        require!(
            (1e-150..=1e150).contains(temperature),
            "tempering needs positive, finite temperatures, from 1e-150 to 1e150, not {temperature:?}"
        );
    }
    for pair in temperatures.windows(2) {
        require!(pair[0] < pair[1], "the ladder has T = {} twice", pair[0]);
    }
    Ok(())
}

impl Sharded for TemperPlan {
    const COMMAND: &str = "temper";
}

impl Protocol for TemperPlan {
    type Parameters = Self;
    type Observer = TemperObserver;
    type Record = TemperRecord;

    const EXTENDS: bool = true;

    fn check(&self, _: &Setup) -> Result<()> {
        require!(self.sweeps > 0, "at least one sweep must be measured");
        check_temperatures(&self.temperatures)
    }

    fn parameters(&self) -> Self {
        self.clone()
    }

    fn footprint(&self, setup: &Setup) -> Footprint {
        /// The bytes that a finished sample keeps for each rung: the totals of its series, and its
        /// sums over each doubling of time.
        const TOTALS: u64 = 3300;
        const SERIES: u64 = 11;
        let (spins, rungs) = (setup.model.spins, self.temperatures.len() as u64);
        // A lattice or a regular graph has more series, and one more sum for each doubling.
        let (totals, series) = match setup.model.bonds() {
            Some(_) => (TOTALS + 1300, SERIES + SpatialSeries::COUNT),
            None => (TOTALS, SERIES),
        };
        // The last term is for the lowest state, which the JSON writes as a list of numbers.
        let record =
            rungs * (totals + 8 * OverlapBins::new(spins).count as u64) + 48 * spins as u64;
        let (bins, states) = (series * 16 * Binned::MOST_BINS as u64, spins as u64 / 4);
        let observer = record
            + rungs * (bins + states + 2 * ChainEnergies::BYTES)
            + setup.spatial_probe_bytes();
        let bridge = BridgeSums::footprint(&setup.ladder);
        Footprint { observer: observer + bridge.observer, record: record + bridge.record }
    }

    fn sweeps(&self) -> u64 {
        self.equilibrate.saturating_add(self.sweeps)
    }

    fn temperature(&self, _: u64) -> f64 {
        self.temperatures[0]
    }

    fn observer(&self, sample: &Sample) -> TemperObserver {
        let histogram = vec![0; OverlapBins::new(sample.setup.model.spins).count];
        let (rungs, first) = (sample.setup.ladder.chains(), &sample.chains()[0]);
        let susceptibility = SusceptibilitySeries::new(2 + sample.extra_chains().len() / rungs);
        let mut rung = RungRecord {
            histogram,
            magnetic: MagneticSeries::new(),
            susceptibility,
            spatial: sample.setup.model.bonds().map(|_| Box::default()),
            ..RungRecord::default()
        };
        // A sample needs its time series only if it is the run's only one, and so has to give the
        // error bars. Every sample after the first keeps just the totals.
        if sample.chains()[0].address().sample() > 0 {
            rung.series().for_each(Binned::collapse);
        }
        let corrections = vec![sample.energy_correction(first); rungs];
        TemperObserver {
            rungs: vec![rung; rungs],
            corrections,
            energies: Vec::new(),
            lowest: LowestState::of(first),
            earlier: EarlierStates::of(sample),
            bridge: None,
            probe: None,
        }
    }

    fn observe(&self, observer: &mut TemperObserver, sample: &Sample) -> Result<()> {
        observer.observe(self, sample);
        Ok(())
    }

    fn finish(&self, mut observer: TemperObserver, sample: &Sample) -> Result<TemperRecord> {
        let (LowestState { level, words }, model) = (observer.lowest, &sample.setup.model);
        let lowest_energy = match &sample.instance.problem {
            Some(problem) => {
                problem.energy(&Vec::from_iter(Spins::new(&words, model.spins)?.iter()))
            }
            None => level as f64 * model.unit,
        };
        for (rung, energies) in observer.rungs.iter_mut().zip(&observer.energies) {
            rung.energy_scatter = energies.scatter();
        }
        let travel = sample.exchange_statistics().unwrap_or_default();
        let free_energy = observer.bridge.map(|bridge| bridge.finish(sample));
        let rungs = observer.rungs;
        Ok(TemperRecord { rungs, lowest_energy, lowest_state: words, travel, free_energy })
    }

    fn report_bytes(&self, setup: &Setup) -> u64 {
        /// The JSON, the tables and the figures of one bin of `P(q)`, or of one doubling of time.
        const ROW: u64 = 1000;
        /// The time series of one rung, which only the first sample keeps.
        const BINS: u64 = 64 << 10;
        let rows = OverlapBins::new(setup.model.spins).count + 2 * doubling(self.sweeps()) + 16;
        self.temperatures.len() as u64 * (rows as u64 * ROW + BINS)
    }

    fn extends(&self, earlier: &Self) -> bool {
        self.temperatures == earlier.temperatures
            && self.free_energy == earlier.free_energy
            && self.equilibrate >= earlier.equilibrate
            && self.sweeps() > earlier.sweeps()
    }

    fn adapt(
        &self,
        mut observer: TemperObserver,
        earlier: &Self,
        sweeps: u64,
        _: &Setup,
    ) -> Option<TemperObserver> {
        if sweeps <= self.equilibrate {
            observer.forget_measurements();
        }
        (sweeps <= self.equilibrate || self.equilibrate == earlier.equilibrate).then_some(observer)
    }
}

/// What is kept of one sample.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TemperRecord {
    pub(super) rungs: Vec<RungRecord>,
    /// The lowest energy that any chain had after a sweep, in the model's own units. The next field
    /// is the state that had it, with the spins packed as bits.
    pub(super) lowest_energy: f64,
    pub(super) lowest_state: Vec<u32>,
    pub(super) travel: ExchangeStatistics,
    /// This is present if the free energy was asked for, and the sample has measured a sweep.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) free_energy: Option<FreeEnergyRecord>,
}

/// The series at one temperature, averaged over the two ladders. All are per spin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RungRecord {
    pub(super) energy: Binned,
    pub(super) specific_heat: Binned,
    pub(super) magnetisation: MagnetisationSeries,
    pub(super) magnetic: MagneticSeries,
    pub(super) overlap: OverlapSeries,
    /// The one series that the extra ladders enter.
    pub(super) susceptibility: SusceptibilitySeries,
    /// This is present on a lattice or a regular graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) spatial: Option<Box<SpatialSeries>>,
    /// How the energy on this rung differs between the two ladders.
    pub(super) energy_scatter: Scatter,
    /// How often the overlap fell in each of the [`OverlapBins`].
    pub(super) histogram: Vec<u64>,
    /// The sums of the energy and of `q²` over each [`doubling`] of time, equilibration included.
    pub(super) doublings: Vec<[f64; 2]>,
    /// For each doubling, the sum of the link overlaps that were measured in it, and their number.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) link_doublings: Vec<[f64; 2]>,
    /// For each doubling, how much the chains on this rung remembered of their earlier states.
    pub(super) memory: Vec<ExcessOverlap>,
}

/// The doubling of time in which a sweep falls. Sweeps are counted from 1, and doubling `k` ends
/// with sweep `2^k`. Comparing doublings shows a drift on any scale of time.
pub(super) fn doubling(sweep: u64) -> usize {
    sweep.next_power_of_two().ilog2() as usize
}

/// The record of a sample that is still running, with the working state that its measurements need.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TemperObserver {
    rungs: Vec<RungRecord>,
    /// For each rung, what to add to the energy per spin on the fixed-point grid to get that of the
    /// unrounded model.
    corrections: Vec<f64>,
    /// For each rung, the energies of the two ladders apart.
    #[serde(default)]
    energies: Vec<ChainEnergies>,
    lowest: LowestState,
    earlier: EarlierStates,
    /// The sums for the free energy, from the first measured sweep on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    bridge: Option<BridgeSums>,
    #[serde(skip)]
    probe: Option<SpatialProbe>,
}

impl TemperObserver {
    fn observe(&mut self, plan: &TemperPlan, sample: &Sample) {
        let (time, model) = (sample.time(), &sample.setup.model);
        for chain in sample.chains() {
            self.lowest.update(chain);
        }
        if time == 0 {
            return;
        }
        let (first, second) = sample.chains().split_at(self.rungs.len());
        if memory::is_due(time) {
            self.compare_with_earlier(sample);
        }
        // The correction changes fastest early in the run, where the tests of memory are also close
        // together, so it is renewed with each of those too.
        if model.rounding.is_some()
            && (time.is_multiple_of(CORRECTION_SPACING) || memory::is_due(time))
        {
            self.corrections = first.iter().map(|chain| sample.energy_correction(chain)).collect();
        }
        let (bins, step) =
            (OverlapBins::new(model.spins), (time - 1).checked_sub(plan.equilibrate));
        if let Some(step) = step.filter(|_| plan.free_energy) {
            self.bridge.get_or_insert_with(|| BridgeSums::new(sample)).add(step, sample);
        }
        if model.bonds().is_some() {
            self.observe_bonds(sample, step);
        }
        let (third, fourth) = sample.extra_chains().split_at(sample.extra_chains().len() / 2);
        self.energies.resize_with(self.rungs.len(), ChainEnergies::default);
        for (index, rung) in self.rungs.iter_mut().enumerate() {
            let pair: [&Chain; 2] = [&first[index], &second[index]];
            let [a, b] = pair.map(|chain| sample.energy(chain));
            let energy = a.midpoint(b) + self.corrections[index];
            let overlap = pair[0].spins().overlap(pair[1].spins()).unwrap_or(0);
            let q = f64::from(overlap) / model.spins as f64;
            add_to_doubling(&mut rung.doublings, time, [energy, q * q]);

            let Some(step) = step else { continue };
            rung.energy.add(step, energy);
            // Half the squared difference of two independent energies is their variance. Unlike
            // one chain's, it has no bias from the length of the run.
            let spread = (a - b) / plan.temperatures[index];
            rung.specific_heat.add(step, model.spins as f64 * spread * spread / 2.0);
            let magnetisations = pair.map(|chain| sample.magnetisation(chain));
            rung.magnetisation.add(step, magnetisations);
            rung.magnetic.add(step, &magnetisations, model.is_symmetric());
            rung.overlap.add(step, [q]);
            self.energies[index].add(step, pair.map(|chain| chain.energy()));
            let extra = third.get(index).zip(fourth.get(index));
            let set = extra.map(|(c, d)| [pair[0], pair[1], c, d].map(|chain| chain.spins()));
            rung.susceptibility.add(step, set.into_iter());
            rung.histogram[bins.of(overlap)] += 1;
        }
    }

    /// Makes the measurements on a lattice or a regular graph, if they are due. `step` counts the
    /// measured sweeps.
    fn observe_bonds(&mut self, sample: &Sample, step: Option<u64>) {
        let (time, bonds) = (sample.time(), &sample.instance.bonds);
        // Which sweeps enter the doublings must not depend on the length of the equilibration, since
        // a lengthened run keeps them. The first doublings are too short for the usual spacing.
        let is_followed = time.is_multiple_of(SpatialSeries::SPACING) || memory::is_due(time);
        let step = step.filter(|&step| step == 0 || time.is_multiple_of(SpatialSeries::SPACING));
        if !is_followed && step.is_none() {
            return;
        }
        let probe = self.probe.get_or_insert_with(|| sample.setup.spatial_probe());
        let (first, second) = sample.chains().split_at(self.rungs.len());
        for (rung, (a, b)) in self.rungs.iter_mut().zip(first.iter().zip(second)) {
            let pair = [a.spins(), b.spins()];
            let link_overlap = match step.zip(rung.spatial.as_mut()) {
                Some((step, series)) => probe.measure(series, step, &pair, bonds),
                None => probe.link_overlap(pair, bonds),
            };
            if is_followed {
                add_to_doubling(&mut rung.link_doublings, time, [link_overlap, 1.0]);
            }
        }
    }

    fn compare_with_earlier(&mut self, sample: &Sample) {
        let excesses = self.earlier.excess_overlaps(sample);
        let ((first, second), now) = (excesses.split_at(self.rungs.len()), doubling(sample.time()));
        for (rung, (&a, &b)) in self.rungs.iter_mut().zip(first.iter().zip(second)) {
            rung.memory.resize(now + 1, ExcessOverlap::default());
            rung.memory[now] = rung.memory[now].and(ExcessOverlap::of(a)).and(ExcessOverlap::of(b));
        }
        self.earlier = EarlierStates::of(sample);
    }

    /// Drops the measurements, for a longer run in which all the sweeps so far count as
    /// equilibration.
    fn forget_measurements(&mut self) {
        for rung in &mut self.rungs {
            rung.series().for_each(Binned::clear);
            rung.histogram.fill(0);
        }
        self.energies.clear();
        self.bridge = None;
    }
}

fn add_to_doubling(doublings: &mut Vec<[f64; 2]>, sweep: u64, terms: [f64; 2]) {
    doublings.resize(doubling(sweep) + 1, [0.0; 2]);
    let sums = &mut doublings[doubling(sweep)];
    *sums = [sums[0] + terms[0], sums[1] + terms[1]];
}

impl RungRecord {
    /// The means of the [terms](EnergyIdentity::terms) of the energy identity.
    pub(super) fn identity_terms(&self, identity: &EnergyIdentity) -> [f64; 3] {
        identity
            .terms(&self.overlap, &self.magnetisation, self.spatial.as_deref())
            .map(Binned::mean)
    }

    fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        let moments = self.magnetisation.0.iter_mut().chain(&mut self.overlap.0);
        (moments.chain(self.magnetic.series()).chain(&mut self.susceptibility.0))
            .chain(self.spatial.iter_mut().flat_map(|it| it.series()))
            .chain([&mut self.energy, &mut self.specific_heat])
    }
}
