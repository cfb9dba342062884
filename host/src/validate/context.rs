//! What a stage of the validation works with.

use std::sync::Mutex;

use glauber_kernel::Address;
use rand_chacha::ChaCha8Rng;
use rand_core::Rng;

use super::Dynamics;
use crate::parallel::{self, locked};
use crate::run::Execution;
use crate::{Error, Result};

pub(super) struct Context {
    /// The dynamics under test. What it is compared with never has a fault.
    pub(super) under_test: Dynamics,
    pub(super) execution: Execution,
    pub(super) seed: u64,
    /// Each stage draws its runs' seeds from a stream of its own.
    pub(super) stream: u64,
    pub(super) quick: bool,
}

impl Context {
    /// The one of two sizes that was asked for.
    pub(super) fn size<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    /// Calls `work` with each of `count` independent seeds, on all the threads.
    pub(super) fn repeat<T: Send>(
        &self,
        count: usize,
        work: impl Fn(u64) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.for_each(&vec![(); count], |(), seed| work(seed))
    }

    /// The same, with a seed for each of some cases.
    pub(super) fn for_each<Case: Sync, T: Send>(
        &self,
        cases: &[Case],
        work: impl Fn(&Case, u64) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut random: ChaCha8Rng = Address::new(self.seed).generator(self.stream);
        let seeds: Vec<_> = cases.iter().map(|_| random.next_u64()).collect();
        let done = Mutex::new(0_u32);
        let once = |index: usize| {
            if self.execution.is_stopped() {
                return Err(Error::failed("the validation was stopped"));
            }
            let result = work(&cases[index], seeds[index]);
            // Reporting under the lock keeps the fractions in order.
            let mut done = locked(&done);
            *done += 1;
            self.execution.report(f64::from(*done) / cases.len() as f64);
            result
        };
        parallel::map(cases.len(), once).into_iter().collect()
    }
}
