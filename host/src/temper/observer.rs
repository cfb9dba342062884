//! What is measured on each rung of a sample's two ladders, after each sweep.

use glauber_kernel::Spins;
use serde::{Deserialize, Serialize};

use super::Plan;
use super::histogram::OverlapBins;
use super::memory::{self, Earlier, Memory};
use crate::Result;
use crate::anneal::Visit;
use crate::run::{CORRECTION_SPACING, Chain, Sample, Travel};
use crate::stats::Binned;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    pub(super) rungs: Vec<RungRecord>,
    /// In the model's own units, and the packed state that has it.
    pub(super) lowest_energy: f64,
    pub(super) lowest_state: Vec<u32>,
    pub(super) travel: Travel,
}

/// The series at one temperature, averaged over the two ladders. All are per spin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RungRecord {
    pub(super) energy: Binned,
    pub(super) specific_heat: Binned,
    /// The means of `m`, `|m|` and `m²`.
    pub(super) magnetisation: [Binned; 3],
    /// The means of `q`, `q²` and `q⁴` between the ladders.
    pub(super) overlap: [Binned; 3],
    /// The counts in the [`OverlapBins`].
    pub(super) histogram: Vec<u64>,
    /// The sums of the energy and of `q²` in each [`doubling`], measured or not.
    pub(super) doublings: Vec<[f64; 2]>,
    /// What the chains on this rung remembered, in each doubling.
    pub(super) memory: Vec<Memory>,
}

/// Doubling `k` ends with sweep `2^k`, counted from 1.
pub(super) fn doubling(sweep: u64) -> usize {
    sweep.next_power_of_two().ilog2() as usize
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Observer {
    rungs: Vec<RungRecord>,
    /// For each rung, what turns an energy on the grid into the model's own.
    corrections: Vec<f64>,
    lowest: Visit,
    earlier: Earlier,
}

impl Observer {
    pub(super) fn new(sample: &Sample) -> Self {
        let histogram = vec![0; OverlapBins::new(sample.setup.model.spins).count];
        let mut rung = RungRecord { histogram, ..RungRecord::default() };
        // Only the first sample may have to give its own error bars.
        if sample.chains[0].address().sample() > 0 {
            rung.series().for_each(Binned::collapse);
        }
        let (rungs, first) = (sample.setup.ladder.chains(), &sample.chains[0]);
        let corrections = vec![sample.energy_correction(first); rungs];
        Self {
            rungs: vec![rung; rungs],
            corrections,
            lowest: Visit::of(first),
            earlier: Earlier::of(sample),
        }
    }

    pub(super) fn observe(&mut self, plan: &Plan, sample: &Sample) {
        let (time, model) = (sample.time(), &sample.setup.model);
        for chain in &sample.chains {
            self.lowest.follow(chain);
        }
        if time == 0 {
            return;
        }
        let (first, second) = sample.chains.split_at(self.rungs.len());
        if memory::is_due(time) {
            self.compare_with_earlier(sample);
        }
        // The correction changes fastest at first.
        if model.rounding.is_some()
            && (time.is_multiple_of(CORRECTION_SPACING) || memory::is_due(time))
        {
            self.corrections = first.iter().map(|chain| sample.energy_correction(chain)).collect();
        }
        let (bins, step) =
            (OverlapBins::new(model.spins), (time - 1).checked_sub(plan.equilibrate));
        for (index, rung) in self.rungs.iter_mut().enumerate() {
            let pair: [&Chain; 2] = [&first[index], &second[index]];
            let [a, b] = pair.map(|chain| sample.energy(chain));
            let energy = a.midpoint(b) + self.corrections[index];
            let overlap = pair[0].spins().overlap(pair[1].spins()).unwrap_or(0);
            let q = f64::from(overlap) / model.spins as f64;
            rung.add_to_doubling(time, [energy, q * q]);

            let Some(step) = step else { continue };
            rung.energy.add(step, energy);
            // Half the squared difference of two independent energies is their variance. Unlike
            // one chain's, it has no bias from the length of the run.
            let spread = (a - b) / plan.temperatures[index];
            rung.specific_heat.add(step, model.spins as f64 * spread * spread / 2.0);
            let [m, n] = pair.map(|chain| sample.magnetisation(chain));
            let sums = [m + n, m.abs() + n.abs(), m * m + n * n];
            for (k, moment) in [q, q * q, (q * q) * (q * q)].into_iter().enumerate() {
                rung.magnetisation[k].add_sum(step, sums[k], 2);
                rung.overlap[k].add(step, moment);
            }
            rung.histogram[bins.of(overlap)] += 1;
        }
    }

    fn compare_with_earlier(&mut self, sample: &Sample) {
        let excesses = self.earlier.excess_overlaps(sample);
        let ((first, second), now) = (excesses.split_at(self.rungs.len()), doubling(sample.time()));
        for (rung, (&a, &b)) in self.rungs.iter_mut().zip(first.iter().zip(second)) {
            rung.memory.resize(now + 1, Memory::default());
            rung.memory[now] = rung.memory[now].and(Memory::of(a)).and(Memory::of(b));
        }
        self.earlier = Earlier::of(sample);
    }

    /// Makes all the sweeps so far part of the equilibration.
    pub(super) fn forget_measurements(&mut self) {
        for rung in &mut self.rungs {
            rung.series().for_each(Binned::clear);
            rung.histogram.fill(0);
        }
    }

    pub(super) fn finish(self, sample: &Sample) -> Result<Record> {
        let (Visit { level, words }, model) = (self.lowest, &sample.setup.model);
        let lowest_energy = match &sample.instance.problem {
            Some(problem) => {
                problem.energy(&Vec::from_iter(Spins::new(&words, model.spins)?.iter()))
            }
            None => level as f64 * model.unit,
        };
        let travel = sample.travel().unwrap_or_default();
        Ok(Record { rungs: self.rungs, lowest_energy, lowest_state: words, travel })
    }
}

impl RungRecord {
    fn add_to_doubling(&mut self, sweep: u64, terms: [f64; 2]) {
        self.doublings.resize(doubling(sweep) + 1, [0.0; 2]);
        let sums = &mut self.doublings[doubling(sweep)];
        *sums = [sums[0] + terms[0], sums[1] + terms[1]];
    }

    fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        let moments = self.magnetisation.iter_mut().chain(&mut self.overlap);
        moments.chain([&mut self.energy, &mut self.specific_heat])
    }
}
