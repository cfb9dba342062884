//! A batch of draws for the narrow sweep, in a buffer that is never cleared.
//!
//! Drawing ahead keeps each generator in registers. Within the loop of attempts, a 32-bit core would
//! load and store all its state for every draw.

use core::mem::MaybeUninit;

use rand_core::Rng;

/// A batch is made of groups of this many attempts. Xorshift's state has as many words, so after a
/// group each of them is back in its register.
const GROUP: usize = 4;
/// The most groups in a batch, which takes 32 bytes of stack for each.
const GROUPS: usize = if cfg!(thumb) { 8 } else { 4 };

/// Room for two draws for each attempt of a batch.
pub(crate) struct Batch([[MaybeUninit<u32>; 2 * GROUP]; GROUPS]);

impl Batch {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self([[MaybeUninit::uninit(); _]; _])
    }

    /// Pairs the next draws of two generators, for as many whole groups of these `attempts` as fit.
    /// Returns `None` if there is no whole group.
    #[inline(always)]
    pub(crate) fn draw<G: Rng>(
        &mut self,
        [first, second]: [&mut G; 2],
        attempts: usize,
    ) -> Option<&[[u32; 2]]> {
        let groups @ [_, ..] = &mut self.0[..(attempts / GROUP).min(GROUPS)] else { return None };
        fill(first, groups, 0);
        fill(second, groups, 1);
        // SAFETY: every word of these groups has just been written.
        Some(unsafe { groups.as_flattened().assume_init_ref() }.as_chunks().0)
    }
}

/// Sets the first or the second of the two draws of each attempt.
#[inline(never)]
fn fill(generator: &mut impl Rng, groups: &mut [[MaybeUninit<u32>; 2 * GROUP]], which: usize) {
    for group in groups {
        let draws = &mut group[which % 2..];
        draws[0].write(generator.next_u32());
        draws[2].write(generator.next_u32());
        draws[4].write(generator.next_u32());
        draws[6].write(generator.next_u32());
    }
}
