//! What `simulate` and `temper` measure on a lattice or a regular graph: the link overlap, and the
//! Fourier components that give a periodic lattice its correlation lengths.

use std::f64::consts::{PI, TAU};

use glauber_kernel::Spins;
use serde::{Deserialize, Serialize};

use super::Estimate;
use super::binned::{Binned, estimate};

/// The time series of one sample. Those that its model does not need stay empty.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SpatialSeries {
    /// The mean over the bonds of `s_i s_j s'_i s'_j`, for two replicas.
    pub(crate) link_overlap: Binned,
    /// The mean over the bonds of `s_i s_j`.
    pub(crate) bond_product: Binned,
    /// The squared Fourier components of the overlap, at 0 and at the least wave number.
    pub(crate) overlap_modes: [Binned; 2],
    /// The same of the spins.
    pub(crate) spin_modes: [Binned; 2],
}

impl SpatialSeries {
    /// The series are measured once in this many sweeps, since a measurement costs as much as a few.
    pub(crate) const SPACING: u64 = 8;
    /// The number of series.
    pub(crate) const COUNT: u64 = 6;

    pub(crate) fn series(&mut self) -> impl Iterator<Item = &mut Binned> {
        let modes = self.overlap_modes.iter_mut().chain(&mut self.spin_modes);
        modes.chain([&mut self.link_overlap, &mut self.bond_product])
    }

    /// The correlation length from the modes of these samples, which are averaged first. It is NaN
    /// if the wave is the stronger mode, as noise makes it where the length is far below 1, or if it
    /// vanishes, as in perfect order.
    pub(crate) fn length<'a>(
        modes: impl Iterator<Item = &'a [Binned; 2]>,
        side: usize,
    ) -> Estimate {
        let length = |x: &[f64]| signed_length([x[0], x[1]], side);
        let signed = estimate(modes.map(<[_; 2]>::each_ref), &length).estimate;
        if signed.value() >= 0.0 { signed } else { Estimate::new(f64::NAN, None) }
    }
}

/// `sqrt(chi(0)/chi(k) - 1)/(2 sin(k/2))` at `k = 2 pi/side`, in lattice spacings. The root of a
/// negative number counts as negative, so that a curve stays continuous where it is all noise.
pub(crate) fn signed_length([uniform, wave]: [f64; 2], side: usize) -> f64 {
    let excess = if wave > 0.0 { uniform / wave - 1.0 } else { f64::NAN };
    excess.abs().sqrt().copysign(excess) / (2.0 * libm::sin(PI / side as f64))
}

/// Makes the measurements, with room for one number on each site.
#[derive(Clone)]
pub(crate) struct SpatialProbe {
    /// The sides of a periodic lattice, of which the last varies fastest. Other graphs have none.
    sides: Vec<usize>,
    /// The sine and cosine of the wave, at each step along a longest side.
    wave: Vec<(f64, f64)>,
    measures_products: bool,
    /// A bit for each site, unpacked. [`modes`](Self::modes) then sums them in place.
    values: Vec<u32>,
}

impl SpatialProbe {
    pub(crate) fn new(periodic_sides: &[usize], measures_products: bool) -> Self {
        let longest = periodic_sides.iter().copied().max().unwrap_or(0);
        let wave = (0..longest).map(|step| libm::sincos(TAU * step as f64 / longest as f64));
        let sides = periodic_sides.to_vec();
        Self { sides, wave: wave.collect(), measures_products, values: Vec::new() }
    }

    /// The memory of a probe, at most.
    pub(crate) fn bytes(spins: usize, periodic_sides: &[usize]) -> u64 {
        4 * spins as u64 + 16 * periodic_sides.iter().sum::<usize>() as u64
    }

    /// Measures each replica at one step, and the overlaps of the first with the second, the third
    /// with the fourth, and so on. It returns the last link overlap, or NaN for a lone replica.
    pub(crate) fn measure(
        &mut self,
        series: &mut SpatialSeries,
        step: u64,
        replicas: &[Spins],
        bonds: &[[u32; 2]],
    ) -> f64 {
        let mut link_overlap = f64::NAN;
        for &pair in replicas.as_chunks().0 {
            link_overlap = self.link_overlap(pair, bonds);
            series.link_overlap.add(step, link_overlap);
            self.add_modes(&mut series.overlap_modes, step);
        }
        if self.measures_products || !self.sides.is_empty() {
            for spins in replicas {
                self.unpack(spins.as_words().iter().copied(), spins.count());
                if self.measures_products {
                    series.bond_product.add(step, self.mean_product(bonds));
                }
                self.add_modes(&mut series.spin_modes, step);
            }
        }
        link_overlap
    }

    /// The link overlap of two replicas. It leaves their overlap on each site in the probe.
    pub(crate) fn link_overlap(&mut self, [a, b]: [Spins; 2], bonds: &[[u32; 2]]) -> f64 {
        self.unpack(a.as_words().iter().zip(b.as_words()).map(|(a, b)| a ^ b), a.count());
        self.mean_product(bonds)
    }

    fn unpack(&mut self, words: impl Iterator<Item = u32>, sites: usize) {
        self.values.resize(sites.next_multiple_of(32), 0);
        for (values, word) in self.values.as_chunks_mut::<32>().0.iter_mut().zip(words) {
            *values = std::array::from_fn(|bit| u32::from(word & 1 << bit != 0));
        }
        self.values.truncate(sites);
    }

    /// The mean over the bonds of the product of the signs at their two ends.
    fn mean_product(&self, bonds: &[[u32; 2]]) -> f64 {
        let differs = |&[i, j]: &[u32; 2]| self.values[i as usize] ^ self.values[j as usize];
        1.0 - 2.0 * bonds.iter().map(|it| u64::from(differs(it))).sum::<u64>() as f64
            / bonds.len() as f64
    }

    fn add_modes(&mut self, series: &mut [Binned; 2], step: u64) {
        if !self.sides.is_empty() {
            series.iter_mut().zip(self.modes()).for_each(|(series, mode)| series.add(step, mode));
        }
    }

    /// The squared Fourier components per site of the signs: at 0, and at the least wave number. The
    /// second is averaged over the longest sides.
    ///
    /// A wave along one side needs only the sum over each plane across it. So for each side in turn,
    /// the planes are summed and then added into the first, which leaves a lattice of one side less.
    fn modes(&mut self) -> [f64; 2] {
        let (sites, mut power, mut axes) = (self.values.len() as f64, 0.0, 0.0);
        let mut lattice = &mut self.values[..];
        for &side in &self.sides {
            let (first, others) = lattice.split_at_mut(lattice.len() / side);
            let is_longest = side == self.wave.len();
            // A constant has no wave, so counting from the first plane changes nothing but makes
            // the component of a uniform state exactly 0.
            let (origin, mut component) = (f64::from(first.iter().sum::<u32>()), (0.0, 0.0));
            for (plane, (sine, cosine)) in others.chunks_exact(first.len()).zip(&self.wave[1..]) {
                let excess = f64::from(plane.iter().sum::<u32>()) - origin;
                component = (component.0 + excess * sine, component.1 + excess * cosine);
                first.iter_mut().zip(plane).for_each(|(sum, value)| *sum += value);
            }
            if is_longest {
                power += component.0 * component.0 + component.1 * component.1;
                axes += 1.0;
            }
            lattice = first;
        }
        [(1.0 - 2.0 * f64::from(lattice[0]) / sites).powi(2), 4.0 * power / (axes * sites * sites)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_modes_are_those_of_a_plain_fourier_sum_along_the_longest_sides() {
        let words = [0x9e37_79b9, 0x7f4a_7c15, 0x5ee];
        let (spins, mut probe) =
            (Spins::new(&words, 75).unwrap(), SpatialProbe::new(&[5, 3, 5], false));
        let power = |stride: usize, number: f64| {
            let phases = (0..75).map(|site| TAU * number * (site / stride % 5) as f64 / 5.0);
            let sum = |f: fn(f64) -> f64| -> f64 {
                phases.clone().zip(spins.iter()).map(|(it, spin)| f(it) * f64::from(spin)).sum()
            };
            (sum(f64::sin).powi(2) + sum(f64::cos).powi(2)) / (75.0 * 75.0)
        };
        probe.unpack(words.into_iter(), 75);
        let [uniform, wave] = probe.modes();
        assert!((uniform - power(1, 0.0)).abs() < 1e-15);
        assert!((wave - power(1, 1.0).midpoint(power(15, 1.0))).abs() < 1e-15);

        probe.unpack([u32::MAX; 3].into_iter(), 75);
        assert!(signed_length(probe.modes(), 5).is_nan());
    }
}
