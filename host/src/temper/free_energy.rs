//! The free energy and the entropy of one sample, from the energies on its [bridge](super::bridge).
//!
//! `ln Z` is `N ln 2` on the hottest rung. For two neighbouring rungs whose `K = 1/T` differ by `d`,
//!
//! ```text
//! Z(colder) / Z(hotter) = <exp(-d E/2)>(hotter) / <exp(+d E/2)>(colder)
//! ```
//!
//! since both means give the `Z` half-way between them. This is Bennett's method, with a weight that
//! needs no first guess at the answer, so that sums suffice and no energies need be kept.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use crate::run::{CORRECTION_SPACING, Footprint, LadderSetup, Sample};
use crate::stats::Binned;

/// What is kept of a finished sample's bridge.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FreeEnergyRecord {
    /// The results on each of the run's own rungs.
    pub(super) rungs: Vec<FreeEnergyRung>,
    /// The least and the greatest overlap of two neighbours on the bridge, each with the colder
    /// one's temperature. An overlap is the product of the two means in the ratio of `Z`. It is 1
    /// for equal distributions of the energy, and 0 for disjoint ones.
    pub(super) extreme_overlaps: [(f64, f64); 2],
    /// The block means over time of the coldest rung's `ln Z`, less a constant, for the test of
    /// drift.
    pub(super) trend: Vec<f64>,
}

/// The bridge's results at one temperature, per spin. Each bin of a series holds the whole run's
/// value plus that bin's first-order effect on it, so that blocking gives the right error.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct FreeEnergyRung {
    pub(super) energy: Binned,
    pub(super) entropy: Binned,
    pub(super) free_energy: Binned,
}

/// The sums of a bridge that is still running.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BridgeSums {
    /// The sums on each rung of the bridge, coldest first.
    rungs: Vec<RungSums>,
    /// For each of the run's own rungs, the bridge's energy per spin there in the user's units.
    energies: Vec<Binned>,
    /// For each of those rungs, its latest [correction](Sample::energy_correction).
    corrections: Vec<f64>,
}

/// Energies here are in units of the grid, and counted from the rung's first. That keeps the weights
/// within range, and loses no digit of the entropy however cold the rung is.
#[derive(Clone, Default, Serialize, Deserialize)]
struct RungSums {
    first_energy: i64,
    energy: Binned,
    /// The weights that lead half-way to the next colder rung, and to the next hotter one.
    to_colder: Binned,
    to_hotter: Binned,
}

/// `1/T` on a rung of the bridge, in units of the grid.
fn inverse_temperature(sample: &Sample, rung: usize) -> f64 {
    sample.setup.model.unit / sample.setup.ladder.bridge[rung]
}

/// The rung of the bridge that stands for each of the run's own. That is the coldest for any that
/// are colder still.
fn places(ladder: &LadderSetup) -> impl Iterator<Item = usize> {
    ladder.temperatures.iter().map(|given| ladder.bridge.partition_point(|it| it < given))
}

impl BridgeSums {
    pub(super) fn new(sample: &Sample) -> Self {
        let chains = sample.bridge_chains().iter();
        let rungs = chains.map(|it| RungSums { first_energy: it.energy(), ..RungSums::default() });
        let energies = vec![Binned::default(); sample.setup.ladder.chains()];
        Self { rungs: rungs.collect(), energies, corrections: Vec::new() }
    }

    /// The memory for one sample, besides the chains.
    pub(super) fn footprint(ladder: &LadderSetup) -> Footprint {
        const SERIES: u64 = 16 * Binned::MOST_BINS as u64;
        let (bridge, given) = (ladder.bridge.len() as u64, ladder.chains() as u64);
        match bridge {
            0 => Footprint { observer: 0, record: 0 },
            _ => {
                Footprint { observer: 4 * (bridge + given) * SERIES, record: 200 * given + SERIES }
            }
        }
    }

    pub(super) fn add(&mut self, step: u64, sample: &Sample) {
        let (chains, setup) = (sample.bridge_chains(), sample.setup);
        let half_gap = |colder: usize| {
            (inverse_temperature(sample, colder) - inverse_temperature(sample, colder + 1)) / 2.0
        };
        for (rung, (sums, chain)) in self.rungs.iter_mut().zip(chains).enumerate() {
            let energy = (chain.energy() - sums.first_energy) as f64;
            sums.energy.add(step, energy);
            if rung > 0 {
                sums.to_colder.add(step, libm::exp(-half_gap(rung - 1) * energy));
            }
            if rung + 1 < chains.len() {
                sums.to_hotter.add(step, libm::exp(half_gap(rung) * energy));
            }
        }
        let given = || places(&setup.ladder).map(|place| &chains[place]);
        if step == 0 || (setup.model.rounding.is_some() && step.is_multiple_of(CORRECTION_SPACING))
        {
            self.corrections = given().map(|chain| sample.energy_correction(chain)).collect();
        }
        for ((series, chain), correction) in
            self.energies.iter_mut().zip(given()).zip(&self.corrections)
        {
            series.add(step, sample.energy(chain) + correction);
        }
    }

    /// Works out the results. The entropy is that of the model on its grid. The free energy is
    /// `e - T s` with the unrounded energy, which is right to first order in the rounding.
    pub(super) fn finish(self, sample: &Sample) -> FreeEnergyRecord {
        let (ladder, spins) = (&sample.setup.ladder, sample.setup.model.spins as f64);
        let (logarithms, overlaps) = self.logarithms(sample);
        let rung = |((energy, place), temperature): ((Binned, usize), &f64)| {
            let inverse = inverse_temperature(sample, place);
            let terms = [&logarithms[place], &self.rungs[place].energy];
            let entropy = Binned::combined(terms, |[log, energy]| (log + inverse * energy) / spins);
            let free_energy = Binned::combined([&energy, &entropy], |[e, s]| e - temperature * s);
            let mut series = [energy, entropy, free_energy];
            // As on the main ladders, only the first sample may have to give error bars by itself.
            if sample.index() > 0 {
                series.iter_mut().for_each(Binned::collapse);
            }
            let [energy, entropy, free_energy] = series;
            FreeEnergyRung { energy, entropy, free_energy }
        };
        let given = self.energies.iter().cloned().zip(places(ladder)).zip(&ladder.temperatures);
        let mut overlaps = Vec::from_iter(overlaps.into_iter().zip(ladder.bridge.iter().copied()));
        overlaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        FreeEnergyRecord {
            rungs: given.map(rung).collect(),
            extreme_overlaps: [overlaps[0], overlaps[overlaps.len() - 1]],
            trend: logarithms[0].means(),
        }
    }

    /// The series of `ln Z` on each rung, with energies counted from that rung's first, and the
    /// overlap of each rung with the next hotter one.
    fn logarithms(&self, sample: &Sample) -> (Vec<Binned>, Vec<f64>) {
        let (hottest, spins) = (self.rungs.len() - 1, sample.setup.model.spins as f64);
        let free_spins = Binned::combined([&self.rungs[hottest].energy], |_| spins * LN_2);
        let (mut logarithms, mut overlaps) = (vec![free_spins; hottest + 1], vec![0.0; hottest]);
        for rung in (0..hottest).rev() {
            let (colder, hotter) = (&self.rungs[rung], &self.rungs[rung + 1]);
            let [cold, hot] = [rung, rung + 1].map(|it| inverse_temperature(sample, it));
            let offset = (colder.first_energy - hotter.first_energy) as f64;
            // A weight that has overflowed leaves no estimate. The largest float stands in for its
            // mean, so that the sample gives a warning and is not dropped as one with no data.
            let [down, up] =
                [&hotter.to_colder, &colder.to_hotter].map(|it| it.mean().min(f64::MAX));
            let ratio = cold.midpoint(hot) * offset + libm::log(down) - libm::log(up);
            let terms = [&logarithms[rung + 1], &hotter.to_colder, &colder.to_hotter];
            logarithms[rung] = Binned::combined(terms, |[log, a, b]| {
                log + ratio + (a.min(f64::MAX) / down - b.min(f64::MAX) / up)
            });
            overlaps[rung] = down * up * libm::exp((cold - hot) / 2.0 * offset);
        }
        (logarithms, overlaps)
    }
}
