//! External fields that an interrupt leaves for a sampler, even while that sampler is running.
//!
//! Only plain atomic loads and stores are used, which are all that a Cortex-M0 has. A sender writes
//! a value and then raises its flag, and the receiver lowers the flag before it reads the value. A
//! post that comes in between is therefore applied twice, which is harmless, and is never lost.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicI32};

use super::Sampler;
use crate::couplings::{Couplings, Width};
use crate::error::SamplerError;
use crate::limits::{MAX_FIELD, MAX_SPINS};
use crate::storage::Storage;

/// The largest magnitude of a posted field. A sender cannot look at the couplings, so it gets half
/// of the range of a local field, and they get the other half.
const MAX_POSTED: u32 = 1 << 30;

/// The most spins whose couplings, whatever their values at this width, leave room for any post.
const fn most_spins(width: Width) -> usize {
    ((MAX_FIELD - MAX_POSTED as u64) / width.largest() as u64 + 1) as usize
}

/// The latest external field that has been posted for each of a sampler's first `SITES` sites.
/// Posting takes no lock and never waits, so any interrupt or thread may do it at any time.
///
/// ```
/// use glauber_kernel::{Address, Inbox, Sampler, Sk, Start, Width};
///
/// static SENSORS: Inbox<4> = Inbox::new();
///
/// let sample = Sk::new(20, Width::Eight, Address::new(1))?;
/// let (bath, storage) = (sample.heat_bath(1.0)?, [0; Sampler::words(20)]);
/// let mut sampler = Sampler::new(sample, bath, Address::new(1), Start::Random, storage)?;
///
/// SENSORS.post_field(3, -250)?; // in an interrupt
///
/// sampler.receive(&SENSORS)?; // in the main loop, before each slice
/// sampler.attempt(4);
/// assert_eq!(sampler.model().external_fields()[3], -250);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Inbox<const SITES: usize> {
    has_posts: AtomicBool,
    slots: [InboxSlot; SITES],
}

/// The post for one site. All zeros is an empty slot.
///
/// **This is outside the crate's promises**, and may change or go in any release.
#[derive(Debug)]
pub struct InboxSlot {
    field: AtomicI32,
    is_new: AtomicBool,
}

/// An [`Inbox`] of a size that is chosen at run time, as the C interface needs.
///
/// **This is outside the crate's promises**, and may change or go in any release.
#[derive(Clone, Copy, Debug)]
pub struct InboxView<'a> {
    /// Whether any slot may be new. It spares the receiver a look at each of them.
    pub has_posts: &'a AtomicBool,
    /// A slot for each site.
    pub slots: &'a [InboxSlot],
}

impl<const SITES: usize> Inbox<SITES> {
    /// An empty inbox.
    pub const fn new() -> Self {
        let slots =
            [const { InboxSlot { field: AtomicI32::new(0), is_new: AtomicBool::new(false) } }; _];
        Self { has_posts: AtomicBool::new(false), slots }
    }

    /// Leaves a field for [`Sampler::receive`], in place of any that is still waiting for this
    /// site. Its magnitude must be at most 2^30.
    pub fn post_field(&self, site: usize, field: i32) -> Result<(), SamplerError> {
        self.view().post_field(site, field)
    }

    fn view(&self) -> InboxView<'_> {
        InboxView { has_posts: &self.has_posts, slots: &self.slots }
    }
}

impl<const SITES: usize> Default for Inbox<SITES> {
    fn default() -> Self {
        Self::new()
    }
}

impl InboxView<'_> {
    /// As [`Inbox::post_field`].
    pub fn post_field(self, site: usize, field: i32) -> Result<(), SamplerError> {
        let slot = self.slots.get(site).ok_or(SamplerError::Site)?;
        if field.unsigned_abs() > MAX_POSTED {
            return Err(SamplerError::FieldOverflow);
        }
        slot.field.store(field, SeqCst);
        slot.is_new.store(true, SeqCst);
        self.has_posts.store(true, SeqCst);
        Ok(())
    }
}

impl<C: Couplings, S: Storage, G> Sampler<C, S, G> {
    /// Sets the fields that have been posted since the last call. That takes time O(`SITES`), or
    /// O(1) if there are none. An inbox serves one sampler.
    ///
    /// An inbox with more sites than there are spins is refused. So is a model whose couplings
    /// could take more than half the range of a local field: one of 16 bits and over 32,769 spins,
    /// or one of 32 bits whose couplings at one of the inbox's sites do. At 32 bits, each call may
    /// have to add up those couplings.
    pub fn receive<const SITES: usize>(
        &mut self,
        inbox: &Inbox<SITES>,
    ) -> Result<(), SamplerError> {
        self.check_inbox(SITES)?;
        self.receive_checked(inbox.view());
        Ok(())
    }

    /// Refuses an inbox of this many sites unless every post to it is sure to fit, even after the
    /// couplings have changed. This is outside the crate's promises.
    #[doc(hidden)]
    pub fn check_inbox(&self, sites: usize) -> Result<(), SamplerError> {
        if sites > self.count() {
            return Err(SamplerError::LengthMismatch);
        }
        let fits = match self.couplings.width() {
            Width::One | Width::Eight => const { most_spins(Width::Eight) >= MAX_SPINS },
            Width::Sixteen => self.count() <= const { most_spins(Width::Sixteen) },
            // This width bounds nothing, but couplings that have it never change.
            Width::ThirtyTwo => {
                (0..sites).all(|site| self.couplings.field_fits(site, MAX_POSTED as i32))
            }
        };
        if fits { Ok(()) } else { Err(SamplerError::FieldOverflow) }
    }

    /// The rest of [`receive`](Self::receive), for an inbox that has passed
    /// [`check_inbox`](Self::check_inbox). This is outside the crate's promises.
    #[doc(hidden)]
    pub fn receive_checked(&mut self, inbox: InboxView) {
        if !inbox.has_posts.load(Relaxed) {
            return;
        }
        inbox.has_posts.store(false, SeqCst);
        for (site, slot) in inbox.slots.iter().enumerate() {
            if slot.is_new.load(SeqCst) {
                slot.is_new.store(false, SeqCst);
                self.replace_field(site, slot.field.load(SeqCst));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::bound_fits;

    #[test]
    fn the_most_spins_are_the_last_that_the_bound_accepts() {
        for width in [Width::Eight, Width::Sixteen] {
            let fits = |spins| bound_fits(MAX_POSTED, spins, width.largest() as u32);
            assert!(fits(most_spins(width)) && !fits(most_spins(width) + 1));
        }
    }
}
