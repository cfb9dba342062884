//! The C functions that post fields to a chain from an interrupt.
//!
//! An inbox is the one object that is never locked. It holds only atomics and values that do not
//! change, so any number of calls may use it at once.

use core::ffi::c_void;
use core::ptr::NonNull;
use core::sync::atomic::AtomicBool;

use glauber_kernel::{InboxSlot, InboxView};

use crate::chain::Chain;
use crate::object::{Object, claim, shared, with};
use crate::status::{Status, status};

/// The latest external field that has been posted for each of a chain's first sites.
pub struct Inbox {
    has_posts: AtomicBool,
    slots: &'static [InboxSlot],
    /// The address of the chain that the inbox serves.
    owner: usize,
    /// The chain calls through this, so that a program with no inbox links none of its code.
    deliver: fn(&Inbox, &mut Chain),
}

impl Object for Inbox {
    const TAG: u32 = 0x474c_4249;
}

impl Inbox {
    fn view(&self) -> InboxView<'_> {
        InboxView { has_posts: &self.has_posts, slots: self.slots }
    }
}

/// A chain's pointer to its inbox.
#[derive(Clone, Copy)]
pub(crate) struct InboxLink(NonNull<Inbox>);

impl InboxLink {
    /// Sets the fields that have been posted, unless the inbox's memory has since been given to
    /// another object or another chain.
    #[inline(never)]
    pub(crate) fn deliver(self, chain: &mut Chain) {
        // SAFETY: by the contract of `glauber_inbox_init`, the memory outlasts the chain.
        if let Ok(inbox) = unsafe { shared(self.0.as_ptr()) }
            && inbox.owner == (&raw const *chain).addr()
        {
            (inbox.deliver)(inbox, chain);
        }
    }
}

/// Gives the chain an empty inbox for the sites from 0 to `sites` - 1, in GLAUBER_INBOX_BYTES. It
/// replaces any earlier inbox. The memory must last until the chain is no longer used, or is
/// initialised again: posts then reach nothing until you call this again too. A chain of 16 bits
/// and over 32,769 spins gets GLAUBER_FIELD_OVERFLOW. So does one of 32 bits, if the magnitudes of
/// the couplings of one of these sites add up to more than 2^30 - 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_inbox_init(
    inbox: *mut *mut Inbox,
    memory: *mut c_void,
    size: usize,
    chain: *mut Chain,
    sites: u32,
) -> Status {
    const SLOT_WORDS: usize = size_of::<InboxSlot>() / size_of::<u32>();
    const { assert!(SLOT_WORDS == 2, "GLAUBER_INBOX_BYTES relies on this") };

    let attach = |chain: &mut Chain| {
        let sites = sites as usize;
        chain.sampler.check_inbox(sites)?;
        // SAFETY: the header's contract.
        let (place, words) = unsafe { claim(inbox, memory, size, SLOT_WORDS * sites)? };
        // SAFETY: the words are aligned for the slots, and are zeros, which is an empty slot.
        let slots = unsafe { core::slice::from_raw_parts(words.as_mut_ptr().cast(), sites) };
        chain.inbox = NonNull::new(memory.cast()).map(InboxLink);
        place.fill(Inbox {
            has_posts: AtomicBool::new(false),
            slots,
            owner: (&raw const *chain).addr(),
            deliver: |inbox, chain| chain.sampler.receive_checked(inbox.view()),
        })
    };
    // SAFETY: the header's contract.
    unsafe { with(chain, attach) }
}

/// Posts an external field, in units, of magnitude at most 2^30. This is never busy, so any
/// interrupt or thread may call it at any time. The field takes effect as the next call on the chain
/// begins, or between two sweeps of glauber_chain_sweep. It replaces any that is still waiting for
/// this site.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_inbox_post_field(
    inbox: *const Inbox,
    site: u32,
    field: i32,
) -> Status {
    // SAFETY: the header's contract.
    status(|| Ok(unsafe { shared(inbox)? }.view().post_field(site as usize, field)?))
}
