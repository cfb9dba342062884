//! Work on several threads, in two forms.
//!
//! [`map`] spreads long, independent tasks over a rayon pool. The kernel's [`Threads`] and
//! [`for_each`] divide one short step, such as a sweep of many replicas, among threads that are
//! kept awake by a [`PollingPool`].
//!
//! Closures reach rayon as trait objects, so that its machinery is compiled only once.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};

use glauber_kernel::Threads;
use rayon::prelude::*;

use crate::{Error, Result};

/// Runs `work` in a new rayon pool with this many threads.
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

/// Returns `work(0)`, `work(1)` and so on, worked out on the current rayon pool. Each call is a
/// task of its own, so it should be long enough to repay that.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let slots: Vec<_> = (0..count).map(|_| Mutex::new(None)).collect();
    let fill = |index: usize| *locked(&slots[index]) = Some(work(index));
    (0..count).into_par_iter().with_max_len(1).for_each(&fill as &(dyn Fn(usize) + Sync));
    slots.iter().filter_map(|slot| locked(slot).take()).collect()
}

/// Calls `visit` with each item and its index. The items are divided among the threads as the
/// kernel divides replicas, so a thread tends to meet the replicas that are already in its cache.
pub(crate) fn for_each<T: Send>(
    threads: &dyn Threads,
    items: &mut [T],
    visit: &(impl Fn(usize, &mut T) -> Result<()> + Sync),
) -> Result<()> {
    divide(threads, threads.count().min(items.len()), 0, items, visit)
}

/// Halves the items, whose first has the index `first`, until each of `parts` threads has its
/// share.
fn divide<T: Send>(
    threads: &dyn Threads,
    parts: usize,
    first: usize,
    items: &mut [T],
    visit: &(impl Fn(usize, &mut T) -> Result<()> + Sync),
) -> Result<()> {
    if parts <= 1 {
        return (first..).zip(items).try_for_each(|(index, item)| visit(index, item));
    }
    let (half, mut results) = (parts / 2, (Ok(()), Ok(())));
    let middle = items.len() * half / parts;
    let (left, right) = items.split_at_mut(middle);
    threads.join(&mut || results.0 = divide(threads, half, first, left, visit), &mut || {
        results.1 = divide(threads, parts - half, first + middle, right, visit)
    });
    results.0.and(results.1)
}

/// Stands for [`Threads`] where all the work is to be done on the caller's own thread.
pub(crate) struct OneThread;

impl Threads for OneThread {
    fn count(&self) -> usize {
        1
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        first();
        second();
    }
}

/// Keeps the threads of the current rayon pool polling for work, for as long as this value lives.
///
/// A sweep of replicas hands work to other threads every few hundred microseconds, and waking a
/// sleeping thread can take as long as that.
pub(crate) struct PollingPool {
    /// The other threads poll until their weak references to this are dead.
    _alive: Arc<()>,
    threads: usize,
}

impl PollingPool {
    pub(crate) fn wake() -> Self {
        let (alive, leader) = (Arc::new(()), rayon::current_thread_index());
        let threads = rayon::current_num_threads();
        if threads > 1 {
            let (watched, (arrive, arrivals)) = (Arc::downgrade(&alive), mpsc::channel());
            rayon::spawn_broadcast(move |thread| {
                if Some(thread.index()) != leader && arrive.send(()).is_ok() {
                    help_while(|| watched.strong_count() > 0);
                }
            });
            // No work is handed out until all the threads are polling. One that entered the polling
            // loop in the middle of a piece of work would never return to finish that piece.
            arrivals.iter().take(threads - 1).for_each(drop);
        }
        Self { _alive: alive, threads }
    }
}

impl Threads for PollingPool {
    fn count(&self) -> usize {
        self.threads
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        // This thread polls too while it waits for the second piece. The token tells it when that
        // has ended, since it is dropped then, even by a panic.
        let token = Arc::new(());
        let running = Arc::downgrade(&token);
        rayon::in_place_scope(|scope| {
            scope.spawn(move |_| {
                let _token = token;
                second();
            });
            first();
            help_while(|| running.strong_count() > 0);
        });
    }
}

/// Does any work that the pool has, without ever going to sleep, while the condition holds.
fn help_while(condition: impl Fn() -> bool) {
    while condition() {
        if rayon::yield_now() != Some(rayon::Yield::Executed) {
            std::thread::yield_now();
        }
    }
}

/// Locks a mutex and ignores poisoning. A panic on any of our threads reaches the caller when that
/// thread's scope ends, so poisoning would add nothing.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value in the cell, which `make` supplies if it is empty. An error leaves the cell empty.
/// Threads that come at once may each call `make`, and all get the first value.
pub(crate) fn get_or_try_init<T>(
    cell: &OnceLock<T>,
    make: impl FnOnce() -> Result<T>,
) -> Result<&T> {
    cell.get().map_or_else(|| make().map(|value| cell.get_or_init(|| value)), Ok)
}
