//! Random streams, carried on in vectors where the generator is xorshift.

use rand_core::Rng;
use rand_xorshift::XorShiftRng;

use crate::arch::{LINE, Simd};

/// Whether `G` is the default generator.
#[inline(always)]
pub(super) fn is_xorshift<G>() -> bool {
    typeid::of::<G>() == typeid::of::<XorShiftRng>()
}

/// One stream of one sweep.
pub(super) struct Stream<G> {
    pub(super) generator: G,
    /// For xorshift, the next four draws. They are its whole state, so `generator` then rests.
    pub(super) ahead: [u32; 4],
}

impl<G: Rng> Stream<G> {
    #[inline(always)]
    pub(super) fn new(mut generator: G) -> Self {
        let ahead = [(); 4].map(|()| if is_xorshift::<G>() { generator.next_u32() } else { 0 });
        Self { generator, ahead }
    }
}

/// 64 words from each of two streams.
pub(super) type Drawn = [[[u32; 4]; LINE]; 2];

/// Draws 64 words from each stream. Where fewer are `left`, the others are arbitrary.
///
/// Each draw waits for the last, so `meanwhile` is called for each four, with its number.
#[inline(always)]
pub(super) fn draw_block<S: Simd, G: Rng>(
    simd: S,
    streams: &mut [Stream<G>; 2],
    left: usize,
    out: &mut Drawn,
    mut meanwhile: impl FnMut(usize),
) {
    let mut ahead = [streams[0].ahead, streams[1].ahead];
    for index in 0..LINE {
        if is_xorshift::<G>() {
            [out[0][index], out[1][index]] = ahead;
            ahead = simd.xorshift(ahead);
        } else {
            for (stream, out) in streams.iter_mut().zip(&mut *out) {
                for draw in out[index].iter_mut().take(left.saturating_sub(4 * index)) {
                    *draw = stream.generator.next_u32();
                }
            }
        }
        meanwhile(index);
    }
    [streams[0].ahead, streams[1].ahead] = ahead;
}
