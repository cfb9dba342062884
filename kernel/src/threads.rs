//! Threads that the caller lends, and the division of work among them.
//!
//! The kernel starts no thread of its own. Given a way to run two closures at once, it halves the
//! work and the threads repeatedly until each part has its thread.

/// A way to run two pieces of work at once, for [`Replicas::sweep_on`](crate::Replicas::sweep_on).
///
/// The pieces take tens of microseconds, so threads that sleep between them gain little.
///
/// ```
/// struct Scoped;
///
/// impl glauber_kernel::Threads for Scoped {
///     fn count(&self) -> usize {
///         2
///     }
///
///     fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
///         std::thread::scope(|scope| {
///             scope.spawn(second);
///             first();
///         });
///     }
/// }
/// ```
pub trait Threads: Sync {
    /// How many pieces can run at once.
    fn count(&self) -> usize;

    /// Calls each piece once, and returns when both are done. Either may call `join` again.
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send));
}

/// Some of the caller's threads, or just the current one.
#[derive(Clone, Copy)]
pub(crate) struct Workers<'a> {
    threads: Option<&'a dyn Threads>,
    size: usize,
}

/// Work that can be cut in two.
pub(crate) trait Divisible: Sized + Send {
    /// Gives up the first `numerator / denominator` of the work, and keeps the rest.
    fn take_first(&mut self, numerator: usize, denominator: usize) -> Self;
}

/// Takes the first `len` items off a slice.
pub(crate) fn take_front<'a, T>(slice: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let front;
    (front, *slice) = core::mem::take(slice).split_at_mut(len);
    front
}

impl<'a> Workers<'a> {
    /// Only the current thread.
    pub(crate) const ALONE: Self = Self { threads: None, size: 1 };

    pub(crate) fn all(threads: &'a dyn Threads) -> Self {
        Self { threads: Some(threads), size: threads.count().max(1) }
    }

    pub(crate) fn size(self) -> usize {
        self.size
    }

    /// The same threads, limited to `size` but never to fewer than one.
    pub(crate) fn at_most(self, size: usize) -> Self {
        Self { size: self.size.min(size).max(1), ..self }
    }

    /// Gives each thread an equal part of the work.
    pub(crate) fn share<W: Divisible>(self, work: &mut W, act: &(impl Fn(&mut W) + Sync)) {
        self.split(1, work, &|work, _| act(work));
    }

    /// Divides the threads into sets of at most `each`, and the work in proportion. `act` is called
    /// once for each set, with its part of the work and its threads.
    pub(crate) fn split<W: Divisible>(
        self,
        each: usize,
        work: &mut W,
        act: &(impl Fn(&mut W, Self) + Sync),
    ) {
        let (Some(threads), true) = (self.threads, self.size > each) else {
            return act(work, self);
        };
        let half = self.size / 2;
        let mut first = work.take_first(half, self.size);
        threads.join(&mut || self.at_most(half).split(each, &mut first, act), &mut || {
            self.at_most(self.size - half).split(each, work, act)
        });
    }
}
