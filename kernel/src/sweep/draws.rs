//! A sweep's random draws, from a generator of any type.
//!
//! The vector sweeps take their generators as trait objects, so that they are compiled only once. A
//! call for every draw would be slow, so they avoid it in one of two ways. Xorshift's whole state
//! is its last four draws, so a sweep takes four from it and then continues the sequence itself, in
//! vectors. Any other generator is asked for a batch of draws at a time.

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use super::block::BLOCK;
use crate::arch::{CacheLine, LINE, Simd};
use crate::stream::{Address, StreamFamily};

/// A generator with its type erased.
pub(crate) trait ErasedRng {
    /// Sets every `stride`th word, starting with the first, to the generator's next 32-bit draw.
    fn fill(&mut self, draws: &mut [u32], stride: usize);

    /// If the generator is xorshift, returns its next four draws. The caller must then continue the
    /// sequence itself, and not use the generator again.
    fn take_xorshift(&mut self) -> Option<[u32; 4]>;
}

impl<G: Rng> ErasedRng for G {
    /// This must stay the only call of `next_u32` here. With a second, the compiler stops inlining
    /// ChaCha's, which slows it.
    fn fill(&mut self, draws: &mut [u32], stride: usize) {
        let mut index = 0;
        while let Some(draw) = draws.get_mut(index) {
            *draw = self.next_u32();
            index += stride;
        }
    }

    fn take_xorshift(&mut self) -> Option<[u32; 4]> {
        (typeid::of::<G>() == typeid::of::<XorShiftRng>()).then(|| {
            let mut next = [0; 4];
            self.fill(&mut next, 1);
            next
        })
    }
}

/// A value for each of a chain's two random streams, such as a generator or a batch of draws. Every
/// attempt takes one draw from each stream.
#[derive(Clone)]
pub(crate) struct Streams<T> {
    /// The stream from which the order chooses the site.
    pub(crate) sites: T,
    /// The stream from which the rule makes the threshold.
    pub(crate) acceptance: T,
}

impl Streams<StreamFamily> {
    /// The streams of the chain at this address.
    #[inline(always)]
    pub(crate) fn of(address: Address) -> Self {
        Self { sites: address.sites(), acceptance: address.acceptance() }
    }

    /// The generators, as they stand at the start of this sweep.
    #[cfg_attr(thumb, inline(never))]
    #[cfg_attr(not(thumb), inline(always))]
    pub(crate) fn at<G: SeedableRng>(&self, sweep: u64) -> Streams<G> {
        Streams { sites: self.sites.stream(sweep), acceptance: self.acceptance.stream(sweep) }
    }
}

impl<G: Rng> Streams<G> {
    #[inline(always)]
    pub(super) fn erased(&mut self) -> Streams<&mut dyn ErasedRng> {
        Streams { sites: &mut self.sites, acceptance: &mut self.acceptance }
    }
}

/// The draws for a block of attempts.
pub(super) type BlockDraws = Streams<[u32; BLOCK]>;

impl BlockDraws {
    pub(super) const ZERO: Self = Self { sites: [0; BLOCK], acceptance: [0; BLOCK] };
}

/// A chain's streams, read a block at a time.
pub(super) enum BlockStreams<'a> {
    /// Both are xorshift. This is the next four draws of each, in the form that [`Simd::xorshift`]
    /// takes.
    Xorshift([[u32; 4]; 2]),
    Other(Streams<&'a mut dyn ErasedRng>),
}

impl<'a> BlockStreams<'a> {
    #[inline(always)]
    pub(super) fn new(streams: Streams<&'a mut dyn ErasedRng>) -> Self {
        match (streams.sites.take_xorshift(), streams.acceptance.take_xorshift()) {
            (Some(sites), Some(acceptance)) => Self::Xorshift([sites, acceptance]),
            _ => Self::Other(streams),
        }
    }

    /// Makes the draws for `len` attempts. Only the last block of a sweep may be shorter than
    /// [`BLOCK`].
    ///
    /// Each draw depends on the one before, which leaves most of the core idle. So the caller can
    /// pass other work to be interleaved: `meanwhile` is called once with each number below `BLOCK
    /// / 4`, in order.
    #[inline(always)]
    pub(super) fn draw<S: Simd>(
        &mut self,
        simd: S,
        len: usize,
        out: &mut BlockDraws,
        mut meanwhile: impl FnMut(usize),
    ) {
        debug_assert!(len <= BLOCK);
        let mut index = 0;
        match self {
            Self::Xorshift(state) => {
                let mut next = *state;
                while index < len.min(BLOCK).div_ceil(4) {
                    out.sites.as_chunks_mut().0[index] = next[0];
                    out.acceptance.as_chunks_mut().0[index] = next[1];
                    next = simd.xorshift(next);
                    meanwhile(index);
                    index += 1;
                }
                *state = next;
            }
            Self::Other(streams) => {
                streams.sites.fill(&mut out.sites[..len], 1);
                streams.acceptance.fill(&mut out.acceptance[..len], 1);
            }
        }
        for index in index..BLOCK / 4 {
            meanwhile(index);
        }
    }
}

/// One stream of a chain that is swept in a lane of a vector.
pub(crate) enum ErasedStream<'a> {
    /// The next four draws of xorshift. The sweep continues the sequence in vectors.
    Xorshift([u32; 4]),
    Other(&'a mut (dyn ErasedRng + Send)),
}

impl<'a> ErasedStream<'a> {
    /// A family's stream for this sweep. Any generator but xorshift is kept in the `slot`.
    #[inline(always)]
    pub(crate) fn new<G: Rng + SeedableRng + Send>(
        family: StreamFamily,
        sweep: u64,
        slot: &'a mut Option<G>,
    ) -> Self {
        if typeid::of::<G>() == typeid::of::<XorShiftRng>() {
            let mut generator = family.xorshift(sweep);
            Self::Xorshift(core::array::from_fn(|_| generator.draw()))
        } else {
            Self::Other(slot.insert(family.stream(sweep)))
        }
    }
}

/// One stream of each of a vector of chains, with a chain in each lane. Each method is given those
/// chains, and a function that finds the stream in one.
#[repr(C, align(64))]
pub(super) struct LaneDraws {
    /// The next four draws in each lane, if the generators are xorshift.
    next: [CacheLine; 4],
    is_xorshift: bool,
}

impl LaneDraws {
    pub(super) const NONE: Self = Self { next: [[0; LINE]; 4], is_xorshift: false };

    /// Takes up the streams of as many chains as a vector has lanes, or fewer.
    #[inline(always)]
    pub(super) fn load<'a, T>(&mut self, chains: &[T], stream: impl Fn(&T) -> &ErasedStream<'a>) {
        for (lane, chain) in (0..LINE).zip(chains) {
            if let ErasedStream::Xorshift(next) = stream(chain) {
                self.is_xorshift = true;
                (0..4).for_each(|k| self.next[k][lane] = next[k]);
            }
        }
    }

    /// Fills `out` with the next draws, a vector for each attempt.
    #[cfg_attr(optimised, inline(always))]
    pub(super) fn draw<'a, S: Simd, T>(
        &mut self,
        simd: S,
        chains: &mut [T],
        stream: impl Fn(&mut T) -> &mut ErasedStream<'a>,
        out: &mut [u32],
    ) {
        if self.is_xorshift {
            self.draw_xorshift(simd, out);
        } else {
            core::hint::cold_path();
            for (lane, chain) in chains.iter_mut().enumerate() {
                if let ErasedStream::Other(generator) = stream(chain) {
                    generator.fill(&mut out[lane..], S::LANES);
                }
            }
        }
    }

    /// This is apart from [`draw`](Self::draw) so that, in an unoptimised build, its large frame is
    /// not on the stack while another generator runs.
    #[cfg_attr(optimised, inline(always))]
    fn draw_xorshift<S: Simd>(&mut self, simd: S, out: &mut [u32]) {
        let [first, second, third, fourth] = &mut self.next;
        let (mut x, mut y) = (simd.load(first), simd.load(second));
        let (mut z, mut w) = (simd.load(third), simd.load(fourth));
        for draws in out.chunks_exact_mut(S::LANES) {
            let t = x ^ (x << 11);
            x.store(draws);
            (x, y, z, w) = (y, z, w, t ^ (t >> 8) ^ w ^ (w >> 19));
        }
        x.store(first);
        y.store(second);
        z.store(third);
        w.store(fourth);
    }

    /// Hands the streams back to the chains, so that a later [`load`](Self::load) continues them.
    #[inline(always)]
    pub(super) fn store<'a, T>(
        &self,
        chains: &mut [T],
        stream: impl Fn(&mut T) -> &mut ErasedStream<'a>,
    ) {
        for (lane, chain) in (0..LINE).zip(chains) {
            if let ErasedStream::Xorshift(next) = stream(chain) {
                *next = self.next.each_ref().map(|line| line[lane]);
            }
        }
    }
}
