//! The threads of one worker, which stay awake between pieces of work.
//!
//! Replicas hand work to other threads every few hundred microseconds, and waking a sleeping thread
//! can take as long as that.

use std::sync::{Arc, mpsc};

use glauber_kernel::Threads;

use crate::Result;

/// The current rayon pool, kept polling for as long as this lives.
pub(crate) struct PollingPool {
    /// The other threads watch a weak reference to this.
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
            // A thread that began to poll in the middle of a piece would never finish that piece.
            arrivals.iter().take(threads - 1).for_each(drop);
        }
        Self { _alive: alive, threads }
    }

    /// Calls `visit` with each item and its index, dividing them as the kernel divides replicas.
    pub(super) fn for_each<T: Send>(
        &self,
        items: &mut [T],
        visit: &(impl Fn(usize, &mut T) -> Result<()> + Sync),
    ) -> Result<()> {
        self.divide(self.count().min(items.len()), 0, items, visit)
    }

    fn divide<T: Send>(
        &self,
        threads: usize,
        first: usize,
        items: &mut [T],
        visit: &(impl Fn(usize, &mut T) -> Result<()> + Sync),
    ) -> Result<()> {
        if threads <= 1 {
            return (first..).zip(items).try_for_each(|(index, item)| visit(index, item));
        }
        let (half, mut results) = (threads / 2, (Ok(()), Ok(())));
        let middle = items.len() * half / threads;
        let (left, right) = items.split_at_mut(middle);
        self.join(&mut || results.0 = self.divide(half, first, left, visit), &mut || {
            results.1 = self.divide(threads - half, first + middle, right, visit)
        });
        results.0.and(results.1)
    }
}

impl Threads for PollingPool {
    fn count(&self) -> usize {
        self.threads
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        // The token is dropped when the second piece ends, even by a panic.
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

fn help_while(condition: impl Fn() -> bool) {
    while condition() {
        if rayon::yield_now() != Some(rayon::Yield::Executed) {
            std::thread::yield_now();
        }
    }
}
