//! One chain of the group.

use super::flips::SpanFlips;
use crate::rule::Scale;
use crate::sweep::state::State;
use crate::sweep::streams::Generator;

/// A chain, its temperature and its acceptance stream, for the length of one sweep.
pub(crate) struct Replica<'a> {
    /// The flips of the latest span, which its fields do not yet include.
    pub(super) flips: SpanFlips,
    pub(in crate::sweep) state: State<'a>,
    pub(super) scale: Scale,
    pub(super) generator: &'a mut (dyn Generator + Send),
    /// The next four draws, if the generator is xorshift. It then rests.
    pub(super) xorshift: Option<[u32; 4]>,
}

impl<'a> Replica<'a> {
    #[inline]
    pub(crate) fn new(
        state: State<'a>,
        scale: Scale,
        generator: &'a mut (dyn Generator + Send),
    ) -> Self {
        Self {
            flips: SpanFlips::NONE,
            state,
            scale,
            xorshift: generator.take_xorshift(),
            generator,
        }
    }
}
