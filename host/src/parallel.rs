//! Work on several threads. Closures reach rayon as trait objects, so that it is compiled once.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use crate::{Error, Result};

/// Runs `work` in a pool of its own.
pub(crate) fn in_pool<T: Send>(
    threads: usize,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|error| Error::failed(format!("cannot start {threads} threads: {error}")))?;
    let mut result = None;
    pool.install(Box::new(|| result = Some(work())) as Box<dyn FnOnce() + Send>);
    result.expect("the pool has run the work")
}

/// `work(0)`, `work(1)` and so on, on the current pool. Each should be a sizeable task.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let slots: Vec<_> = (0..count).map(|_| Mutex::new(None)).collect();
    let fill = |index: usize| *locked(&slots[index]) = Some(work(index));
    (0..count).into_par_iter().with_max_len(1).for_each(&fill as &(dyn Fn(usize) + Sync));
    slots.iter().filter_map(|slot| locked(slot).take()).collect()
}

/// No thread but the caller's, for the kernel.
pub(crate) struct OneThread;

impl glauber_kernel::Threads for OneThread {
    fn count(&self) -> usize {
        1
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        first();
        second();
    }
}

/// A panic on any thread reaches the caller when its scope ends, so poisoning adds nothing.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
