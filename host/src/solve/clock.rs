//! When a search must stop: at its time limit, or at the caller's word.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::run::Execution;

pub(super) struct Clock<'a> {
    pub(super) execution: &'a Execution,
    start: Instant,
    pub(super) limit: Option<Duration>,
    was_stopped: AtomicBool,
}

impl<'a> Clock<'a> {
    pub(super) fn start(execution: &'a Execution, limit: Option<Duration>) -> Self {
        Self { execution, start: Instant::now(), limit, was_stopped: AtomicBool::new(false) }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub(super) fn must_stop(&self) -> bool {
        self.must_stop_within(Duration::ZERO)
    }

    /// Whether the caller has stopped the search, or the time limit is this near. If so, the search
    /// counts as stopped from now on.
    pub(super) fn must_stop_within(&self, reserve: Duration) -> bool {
        let is_late = |limit| self.elapsed().saturating_add(reserve) >= limit;
        let must_stop = self.execution.is_stopped() || self.limit.is_some_and(is_late);
        if must_stop {
            self.stop();
        }
        must_stop
    }

    /// Ends the tasks, as when one of them has failed.
    pub(super) fn stop(&self) {
        self.was_stopped.store(true, Relaxed);
    }

    pub(super) fn was_stopped(&self) -> bool {
        self.was_stopped.load(Relaxed)
    }
}
