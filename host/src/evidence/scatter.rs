//! Whether independent chains agree, and whether they move at all.
//!
//! Each chain's run is cut into a few blocks. In equilibrium, the means of different chains scatter
//! only as much as the blocks of one chain lead us to expect. Chains that are stuck in different
//! valleys scatter far more. This is the analysis of variance behind the statistic R-hat.

use serde::{Deserialize, Serialize};

use crate::run::Setup;
use crate::stats::{Binned, SIGNIFICANT};

/// A run is cut into more than half this many blocks, and at most this many.
const BLOCKS: usize = 8;
/// Chains disagree only if their variance is this many times what their blocks predict. Neighbouring
/// blocks are always a little correlated, and enough chains would show that in any run.
const LEAST_RATIO: f64 = 2.0;

/// The energy of each chain in each block, in units of the grid. Directed couplings have none, and the
/// number of attempts that flipped nothing takes its place.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ChainEnergies(Vec<Binned>);

impl ChainEnergies {
    /// The memory for each chain.
    pub(crate) const BYTES: u64 = 32 * (BLOCKS as u64 + 1);

    /// Adds the energies at a step, counted from 0. The chains must always come in the same order.
    pub(crate) fn add(&mut self, step: u64, energies: impl IntoIterator<Item = i64>) {
        let shift = Scatter::block_shift(step);
        for (index, energy) in energies.into_iter().enumerate() {
            if index == self.0.len() {
                self.0.push(Binned::default());
            }
            self.0[index].coarsen(shift);
            self.0[index].add(step, energy as f64);
        }
    }

    pub(crate) fn scatter(&self) -> Scatter {
        Scatter::of(&self.0)
    }
}

/// How one quantity varies between some chains on the same couplings, and within each.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Scatter {
    chains: f64,
    mean: f64,
    /// The sum of the squared deviations of the chains' means from `mean`.
    between: f64,
    /// The sum over the chains of the variance that each one's blocks predict for its mean.
    within: f64,
    /// The degrees of freedom of `within`.
    freedom: f64,
}

impl Scatter {
    /// Each block spans `2^shift` steps, in a run that has reached this step.
    pub(crate) fn block_shift(step: u64) -> u32 {
        Binned::shift_for(step, BLOCKS)
    }

    /// The scatter of chains, from each one's series of [blocks](Self::block_shift).
    pub(crate) fn of(chains: &[Binned]) -> Self {
        let of_chain = |series: &Binned| {
            let (mean, freedom) = (series.mean(), series.means().len() as f64 - 1.0);
            let within = series.variance_of_bins() / freedom;
            (freedom > 0.0).then_some(Self { chains: 1.0, mean, between: 0.0, within, freedom })
        };
        chains.iter().filter_map(of_chain).fold(Self::default(), Self::and)
    }

    /// The scatter of both sets of chains together.
    fn and(self, other: Self) -> Self {
        let (chains, gap) = (self.chains + other.chains, other.mean - self.mean);
        let share = other.chains / chains.max(1.0);
        Self {
            chains,
            mean: self.mean + gap * share,
            between: self.between + other.between + gap * gap * self.chains * share,
            within: self.within + other.within,
            freedom: self.freedom + other.freedom,
        }
    }

    /// Whether the chains of these samples disagree. Samples are compared with each other only if
    /// they have the same couplings.
    pub(crate) fn disagree(samples: impl Iterator<Item = Self>, setup: &Setup) -> bool {
        let mut groups = match setup.model.has_disorder() {
            true => samples.collect(),
            false => vec![samples.fold(Self::default(), Self::and)],
        };
        groups.retain(|group| group.chains > 1.0 && group.between + group.within > 0.0);
        let sum = |term: fn(&Self) -> f64| groups.iter().map(term).sum::<f64>();
        // Each sample has its own size of noise, so their scores are added and not their variances.
        sum(Self::score) > SIGNIFICANT * (groups.len() as f64).sqrt()
            && sum(Self::observed) > LEAST_RATIO * sum(Self::expected)
    }

    /// Whether the energy of every chain stayed the same, in a model where that means being stuck.
    pub(crate) fn are_frozen(energies: impl Iterator<Item = Self>, setup: &Setup) -> bool {
        let all = energies.fold(Self::default(), Self::and);
        // Spins with no couplings and no fields have the energy 0 in every state.
        all.within == 0.0 && all.mean != 0.0 && setup.clamped() < setup.model.spins
    }

    /// The variance of a chain's mean, as the chains show it.
    fn observed(&self) -> f64 {
        self.between / (self.chains - 1.0)
    }

    /// The variance of a chain's mean, as the blocks predict it.
    fn expected(&self) -> f64 {
        self.within / self.chains
    }

    /// The ratio of the two variances as a standard normal score, by Paulson's approximation to
    /// Fisher's distribution. It stays finite if the blocks have no noise.
    fn score(&self) -> f64 {
        let [a, b] = [self.chains - 1.0, self.freedom].map(|freedom| 2.0 / (9.0 * freedom));
        let [observed, expected] = [self.observed(), self.expected()].map(libm::cbrt);
        ((1.0 - b) * observed - (1.0 - a) * expected)
            / (a * expected * expected + b * observed * observed).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, FisherSnedecor, Normal};

    use super::*;

    fn series(values: &[f64]) -> Binned {
        let mut series = Binned::default();
        (0..).zip(values).for_each(|(step, &value)| series.add(step, value));
        series
    }

    #[test]
    fn the_variances_are_those_of_a_one_way_analysis() {
        let chains = [[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [9.0, 9.0, 9.0]];
        let scatter = Scatter::of(&chains.map(|values| series(&values)));
        // The means are 2, 4 and 9, and the variances within the chains are 1, 4 and 0.
        assert_eq!((scatter.mean, scatter.observed(), scatter.freedom), (5.0, 13.0, 6.0));
        assert!((scatter.expected() - 5.0 / 9.0).abs() < 1e-15);
    }

    #[test]
    fn the_score_has_the_tail_of_fishers_distribution() {
        for (chains, freedom, ratio) in [(8.0, 56.0, 5.0), (2.0, 14.0, 6.0), (64.0, 448.0, 2.0)] {
            let between = ratio * (chains - 1.0);
            let scatter = Scatter { chains, mean: 0.0, between, within: chains, freedom };
            let below = FisherSnedecor::new(chains - 1.0, freedom).unwrap().cdf(ratio);
            let exact = Normal::standard().inverse_cdf(below);
            assert!((scatter.score() - exact).abs() < 0.05, "{} {exact}", scatter.score());
        }
    }
}
