//! Measures `C(t)`. Each replica has one of the kernel's correlators, which count equal and
//! opposite spins at each lag. Now and then their new counts are added up and moved into one time
//! series for each lag, from which the error bars come.

use glauber_kernel::{Correlator, Lags, Spins};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::run::{Sample, Setup};
use crate::stats::Binned;

/// The states of a model with up to this many spins wait until there are [`BATCH`] of them, since a
/// correlator takes small states much faster together.
const SMALL: usize = 256;
const BATCH: usize = 32;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Correlators {
    /// The words in which each replica's correlator keeps its past states and its counts.
    storage: Vec<Vec<u32>>,
    /// For each lag, how many products of spins have been moved into the series so far, and how
    /// many of those were negative.
    counted: Vec<(u64, u64)>,
    /// Each replica's latest states, which its correlator has yet to see. There are none in a
    /// checkpoint, since they are [recorded](Self::catch_up) first.
    #[serde(skip)]
    waiting: Vec<Vec<u32>>,
}

impl Correlators {
    pub(super) fn new(setup: &Setup, lags: Lags) -> Self {
        // A correlator that has seen nothing is all zeros.
        let empty = vec![0; Correlator::words(setup.model.spins, lags)];
        Self {
            storage: vec![empty; setup.replicas as usize],
            counted: vec![(0, 0); lags.iter().count()],
            waiting: Vec::new(),
        }
    }

    /// The memory that the correlators of a sample take.
    pub(super) fn bytes(setup: &Setup, lags: Lags) -> u64 {
        let spins = setup.model.spins;
        let waiting = if spins <= SMALL { 2 * BATCH * Spins::words(spins) } else { 0 };
        4 * (Correlator::words(spins, lags) + waiting) as u64 * u64::from(setup.replicas)
    }

    pub(super) fn record(&mut self, lags: Lags, sample: &Sample) -> Result<()> {
        let spins = sample.setup.model.spins;
        if spins > SMALL {
            return sample.for_each_replica(&mut self.storage, |replica, storage| {
                let mut correlator = Correlator::resume(spins, lags, storage.as_mut_slice())?;
                Ok(correlator.record(sample.replica(replica).spins())?)
            });
        }
        self.waiting.resize(self.storage.len(), Vec::new());
        for (waiting, chain) in self.waiting.iter_mut().zip(sample.replicas()) {
            chain.spins().as_words().iter().for_each(|&word| waiting.push(word));
        }
        if self.waiting[0].len() == BATCH * Spins::words(spins) {
            self.catch_up(lags, sample)?;
        }
        Ok(())
    }

    /// Gives each correlator its waiting states.
    pub(super) fn catch_up(&mut self, lags: Lags, sample: &Sample) -> Result<()> {
        if self.waiting.first().is_some_and(|waiting| !waiting.is_empty()) {
            let spins = sample.setup.model.spins;
            sample.for_each_replica(&mut self.storage, |replica, storage| {
                let mut correlator = Correlator::resume(spins, lags, storage.as_mut_slice())?;
                Ok(correlator.record_all(&self.waiting[replica])?)
            })?;
            self.waiting.iter_mut().for_each(Vec::clear);
        }
        Ok(())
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
        self.catch_up(lags, sample)?;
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
