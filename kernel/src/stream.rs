//! Random streams, which are found by their address and never carried from one sweep to the next.
//!
//! Each sweep seeds its generators afresh, from a hash of the seed, the purpose, the sample, the
//! replica and the sweep's number. A chain can therefore resume from its spins and a count of
//! sweeps, and no result depends on the order in which chains are run.

use rand_core::SeedableRng;

use crate::arch::{Xorshift, low_product};

/// Which chain of which sample under which seed. With the model and the temperatures, this fixes
/// every bit of a trajectory.
///
/// Replicas of one sample visit the same sites, and decide with streams of their own.
///
/// ```
/// let address = glauber_kernel::Address::new(7).with_sample(2).with_replica(1);
/// assert_eq!((address.seed(), address.sample(), address.replica()), (7, 2, 1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    seed: u64,
    sample: u32,
    replica: u32,
}

/// What a stream is for. The numbers are hashed into every seeded result, so they must never
/// change. A new use of randomness gets a new number.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Couplings = 1,
    Planting = 2,
    Start = 3,
    Sites = 4,
    Acceptance = 5,
    Probe = 6,
    Caller = 7,
    Exchange = 8,
    IndependentSites = 9,
    Search = 10,
    Synchronous = 11,
}

impl Address {
    /// Replica 0 of sample 0.
    pub const fn new(seed: u64) -> Self {
        Self { seed, sample: 0, replica: 0 }
    }

    /// The same address in another sample.
    #[must_use]
    pub const fn with_sample(self, sample: u32) -> Self {
        Self { sample, ..self }
    }

    /// The same address for another replica.
    #[must_use]
    pub const fn with_replica(self, replica: u32) -> Self {
        Self { replica, ..self }
    }

    /// The seed.
    pub const fn seed(self) -> u64 {
        self.seed
    }

    /// The sample's index.
    pub const fn sample(self) -> u32 {
        self.sample
    }

    /// The replica's index.
    pub const fn replica(self) -> u32 {
        self.replica
    }

    /// Stream number `index` of those set aside for the caller, say to draw a model of its own.
    /// They are independent of every stream that the kernel uses.
    pub fn generator<G: SeedableRng>(self, index: u64) -> G {
        self.family(Purpose::Caller).stream(index)
    }

    /// The two streams of a sweep: that of its sites, and that which decides its attempts. The host
    /// uses them to make the same sweep on unrounded values. This is outside the crate's promises.
    #[doc(hidden)]
    pub fn sweep_streams<G: SeedableRng>(self, sweep: u64) -> [G; 2] {
        [self.sites().stream(sweep), self.acceptance().stream(sweep)]
    }

    /// A 64-bit hash of this address, a purpose, and an index such as the number of a sweep.
    pub(crate) const fn key(self, purpose: Purpose, index: u64) -> u64 {
        self.family(purpose).key(index)
    }

    #[inline(always)]
    pub(crate) const fn family(&self, purpose: Purpose) -> StreamFamily {
        self.family_of(self.replica, purpose)
    }

    const fn family_of(&self, replica: u32, purpose: Purpose) -> StreamFamily {
        let state = absorb(absorb(0, self.seed), purpose as u64);
        StreamFamily(absorb(state, (self.sample as u64) << 32 | replica as u64))
    }

    /// The streams that choose the sites of each sweep, which all replicas share.
    pub(crate) fn sites(&self) -> StreamFamily {
        self.family_of(0, Purpose::Sites)
    }

    /// The streams that choose the sites for a replica that does not share them.
    pub(crate) fn independent_sites(&self) -> StreamFamily {
        self.family(Purpose::IndependentSites)
    }

    /// The streams that decide the attempts of each sweep.
    pub(crate) fn acceptance(&self) -> StreamFamily {
        self.family(Purpose::Acceptance)
    }

    /// The streams that decide the spins of each synchronous step.
    pub(crate) fn synchronous(&self) -> StreamFamily {
        self.family(Purpose::Synchronous)
    }

    /// The one stream of a whole search.
    pub(crate) fn search<G: SeedableRng>(self) -> G {
        self.family(Purpose::Search).stream(0)
    }
}

/// The streams of one address and purpose, as the hash of those two. That hash is half the
/// cost of seeding each sweep's generator.
#[derive(Clone, Copy)]
pub(crate) struct StreamFamily(u64);

impl StreamFamily {
    pub(crate) const fn key(self, index: u64) -> u64 {
        absorb(self.0, index)
    }

    /// The generator with this index. Its whole seed is derived from the [`key`](Address::key).
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn stream<G: SeedableRng>(self, index: u64) -> G {
        let key = self.key(index);
        let mut seed = G::Seed::default();
        let (whole, rest) = seed.as_mut().as_chunks_mut();
        let part = |position| absorb(key, position).to_le_bytes();
        match whole {
            // Firmware would not unroll the loop, and would pass xorshift's seed byte by byte.
            [first, second] => (*first, *second) = (part(0), part(1)),
            _ => (0..).zip(&mut *whole).for_each(|(position, bytes)| *bytes = part(position)),
        }
        if !rest.is_empty() {
            rest.copy_from_slice(&part(whole.len() as u64)[..rest.len()]);
        }
        G::from_seed(seed)
    }

    /// The same as [`stream`](Self::stream) of `XorShiftRng`, whose seeding cannot be inlined, and
    /// takes as long as a sweep of two spins. The two hashes differ, so they are never both zero.
    #[inline(always)]
    pub(crate) fn xorshift(self, index: u64) -> Xorshift {
        let key = self.key(index);
        let (first, second) = (absorb(key, 0), absorb(key, 1));
        Xorshift([first as u32, (first >> 32) as u32, second as u32, (second >> 32) as u32])
    }
}

/// Hashes one more value into a state, with the finaliser of SplitMix64.
// The 64-bit products take much flash on a 32-bit core, so all callers there share one copy.
#[cfg_attr(target_pointer_width = "32", inline(never))]
pub(crate) const fn absorb(state: u64, value: u64) -> u64 {
    let x = (state ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = low_product(x ^ x >> 30, 0xbf58_476d_1ce4_e5b9);
    let x = low_product(x ^ x >> 27, 0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// Hashes words into a state, two at a time.
#[cfg_attr(target_pointer_width = "64", inline)]
pub(crate) fn absorb_words(state: u64, words: &[u32]) -> u64 {
    let (pairs, rest) = words.as_chunks();
    let value = |&[high, low]: &[u32; 2]| u64::from(high) << 32 | u64::from(low);
    let state = pairs.iter().map(value).fold(state, absorb);
    rest.first().map_or(state, |&last| absorb(state, last.into()))
}
