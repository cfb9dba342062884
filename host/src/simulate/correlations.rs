//! Measures `C(t)`. Each replica has one of the kernel's correlators, which count equal and
//! opposite spins at each lag. Now and then their new counts are added up and moved into one time
//! series for each lag, from which the error bars come.

use glauber_kernel::{Correlator, Lags};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::run::{Sample, Setup};
use crate::stats::Binned;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Correlators {
    /// The words in which each replica's correlator keeps its past states and its counts.
    storage: Vec<Vec<u32>>,
    /// For each lag, how many products of spins have been moved into the series so far, and how
    /// many of those were negative.
    counted: Vec<(u64, u64)>,
}

impl Correlators {
    pub(super) fn new(setup: &Setup, lags: Lags) -> Self {
        // A correlator that has seen nothing is all zeros.
        let empty = vec![0; Correlator::words(setup.model.spins, lags)];
        Self {
            storage: vec![empty; setup.replicas as usize],
            counted: vec![(0, 0); lags.iter().count()],
        }
    }

    pub(super) fn record(&mut self, lags: Lags, sample: &Sample) -> Result<()> {
        sample.for_each_replica(&mut self.storage, |replica, storage| {
            let spins = sample.chains()[replica].spins();
            Ok(Correlator::resume(spins.count(), lags, storage.as_mut_slice())?.record(spins)?)
        })
    }

    /// Adds what the correlators have gathered, and has not been moved yet, to the series of some
    /// lags, at `step`. Those are given by their `indices`, in rising order.
    pub(super) fn transfer(
        &mut self,
        (lags, indices): (Lags, &[usize]),
        sample: &Sample,
        step: u64,
        series: &mut [Binned],
    ) -> Result<()> {
        let (spins, mut totals) = (sample.setup.model.spins, vec![(0, 0); indices.len()]);
        for storage in &mut self.storage {
            let correlator = Correlator::resume(spins, lags, storage.as_mut_slice())?;
            let (mut tallies, mut next) = (correlator.tallies(), 0);
            for (&index, total) in indices.iter().zip(&mut totals) {
                let tally = tallies.nth(index - next).expect("each index is that of a lag");
                *total = (total.0 + tally.products, total.1 + tally.negative);
                next = index + 1;
            }
        }
        for (&index, total) in indices.iter().zip(totals) {
            let counted = std::mem::replace(&mut self.counted[index], total);
            let (products, negative) = (total.0 - counted.0, total.1 - counted.1);
            series[index].add_sum(step, products as f64 - 2.0 * negative as f64, products);
        }
        Ok(())
    }
}
