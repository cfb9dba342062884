//! The order of sites: which one each attempt of a sweep visits.

use crate::arch::{Lanes, Simd, scalar};

/// An order of sites. A new order needs to implement only [`sites`](Self::sites).
///
/// An order cannot see the spins. All replicas therefore visit the same sites, which is what lets
/// them share the rows that they read.
pub(crate) trait SiteOrder: Copy {
    /// Whether attempt `k` is sure to be at site `k`, which allows a faster sweep.
    const IS_SEQUENTIAL: bool = false;
    /// Whether this is [`RandomSites`]. The assembly knows only that order and the sequential one.
    #[cfg(thumb)]
    const IS_RANDOM: bool = false;

    /// The site of each attempt, given the attempts' numbers within the sweep and one uniform draw
    /// for each. Every site must be less than `spins`.
    fn sites<S: Simd>(self, attempts: Lanes<S>, draws: Lanes<S>, spins: usize) -> Lanes<S>;

    /// The site of one attempt.
    #[inline(always)]
    fn site(self, attempt: usize, draw: u32, spins: usize) -> u32 {
        self.sites(scalar(attempt as u32), scalar(draw), spins).value() as u32
    }

    /// Replaces the first `len` draws by the sites of the attempts from `first` on. Any spare lanes
    /// of the last vector get valid sites too, so that a caller can safely index by them.
    #[inline(always)]
    fn replace_draws<S: Simd>(
        self,
        simd: S,
        draws: &mut [u32],
        first: usize,
        len: usize,
        spins: usize,
    ) {
        debug_assert!(len.next_multiple_of(S::LANES) <= draws.len());
        let vectors = draws.chunks_exact_mut(S::LANES).take(len.div_ceil(S::LANES));
        for (index, draws) in vectors.enumerate() {
            let attempts = simd.counting(first + index * S::LANES).min(spins as u32 - 1);
            self.sites(attempts, simd.load(draws), spins).store(draws);
        }
        debug_assert!(draws[..len].iter().all(|&site| (site as usize) < spins));
    }
}

/// Each site is drawn afresh. Visiting rates differ by at most one part in `2^32 / spins`.
#[derive(Clone, Copy)]
pub(crate) struct RandomSites;

impl SiteOrder for RandomSites {
    #[cfg(thumb)]
    const IS_RANDOM: bool = true;

    #[inline(always)]
    fn sites<S: Simd>(self, _: Lanes<S>, draws: Lanes<S>, spins: usize) -> Lanes<S> {
        draws.mul_high(spins as u32)
    }
}

/// Each site once, from the first to the last.
#[derive(Clone, Copy)]
pub(crate) struct Sequential;

impl SiteOrder for Sequential {
    const IS_SEQUENTIAL: bool = true;

    #[inline(always)]
    fn sites<S: Simd>(self, attempts: Lanes<S>, _: Lanes<S>, _: usize) -> Lanes<S> {
        attempts
    }
}

/// An order that is chosen at run time. A sweep can use it as it is, if it would gain nothing from
/// being compiled for each order, or turn it into a type with [`with_order`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EitherOrder {
    Random,
    Sequential,
}

/// Evaluates `$body` with `$order` bound to the order that an [`EitherOrder`] names, as its own
/// type.
macro_rules! with_order {
    ($either:expr, |$order:ident| $body:expr) => {
        match $either {
            $crate::order::EitherOrder::Random => {
                let $order = $crate::order::RandomSites;
                $body
            }
            $crate::order::EitherOrder::Sequential => {
                let $order = $crate::order::Sequential;
                $body
            }
        }
    };
}
pub(crate) use with_order;

impl SiteOrder for EitherOrder {
    #[inline(always)]
    fn sites<S: Simd>(self, attempts: Lanes<S>, draws: Lanes<S>, spins: usize) -> Lanes<S> {
        with_order!(self, |order| order.sites(attempts, draws, spins))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_sites_divide_the_draws_evenly() {
        let draws = [0, 0x5555_5555, 0x5555_5556, 0xaaaa_aaaa, 0xaaaa_aaab, u32::MAX];
        assert_eq!(draws.map(|draw| RandomSites.site(0, draw, 3)), [0, 0, 1, 1, 2, 2]);
    }
}
