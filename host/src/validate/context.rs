//! What each stage of the validation is given: the implementation to test, the size of the work,
//! and a way to repeat a run with many seeds on all the threads.

use std::sync::Mutex;

use glauber_kernel::Address;
use rand_chacha::ChaCha8Rng;
use rand_core::Rng;

use super::implementation::Implementation;
use crate::parallel::{self, locked};
use crate::run::Execution;
use crate::{Error, Result};

pub(super) struct Context {
    /// The implementation under test. Only this one has the fault, if there is any.
    pub(super) under_test: Implementation,
    pub(super) execution: Execution,
    pub(super) seed: u64,
    /// Each stage draws its runs' seeds from a stream of its own.
    pub(super) stream: u64,
    pub(super) quick: bool,
}

impl Context {
    /// Chooses between the size for a quick validation and that for a full one.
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

    /// Calls `work` with each case and a seed of its own, on all the threads.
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
