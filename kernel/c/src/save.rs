//! Saving and restoring.

use core::ffi::c_void;

use glauber_kernel::{Couplings, Sampler};

use crate::chain::{Chain, each};
use crate::moments::Moments;
use crate::object::lock;
use crate::pointer::{array, check_array};
use crate::status::{
    GLAUBER_NULL_POINTER, GLAUBER_TOO_SMALL, GLAUBER_WRITE_FAILED, Refusal, Result, Status, status,
};

/// Takes the next word of a save, to be stored in little-endian order. Returning false ends it.
pub type Write = Option<unsafe extern "C" fn(context: *mut c_void, word: u32) -> bool>;

/// One type for every destination, so that the code of a save is linked once.
type Sink<'a> = &'a mut dyn FnMut([u8; 4]) -> Result;

/// # Safety
///
/// The function may be called with the context.
unsafe fn calling(write: Write, context: *mut c_void) -> Result<impl FnMut([u8; 4]) -> Result> {
    let write = write.ok_or(Refusal(GLAUBER_NULL_POINTER))?;
    // SAFETY: the caller's promise.
    let succeeds = move |bytes| unsafe { write(context, u32::from_le_bytes(bytes)) };
    Ok(move |bytes| if succeeds(bytes) { Ok(()) } else { Err(Refusal(GLAUBER_WRITE_FAILED)) })
}

/// # Safety
///
/// The header's contract holds for the buffer, and no more than `needed` bytes are written.
unsafe fn filling(
    buffer: *mut c_void,
    size: usize,
    needed: usize,
) -> Result<impl FnMut([u8; 4]) -> Result> {
    check_array(buffer.cast::<u8>(), size)?;
    if size < needed {
        return Err(Refusal(GLAUBER_TOO_SMALL));
    }
    let mut next = buffer.cast::<[u8; 4]>();
    Ok(move |bytes| {
        // SAFETY: the buffer has room for all of the save.
        unsafe {
            next.write(bytes);
            next = next.add(1);
        }
        Ok(())
    })
}

impl Chain {
    fn save(&self, sink: Sink) -> Result {
        each!(self, |sampler| sampler.save(sink))
    }

    fn saved_bytes(&self) -> usize {
        let learning = match self {
            Self::Stored(sampler) => Some(sampler.model().couplings().width()),
            _ => None,
        };
        Sampler::saved_bytes(self.spins().count(), learning)
    }
}

/// Saves all of a chain, with a checksum, in GLAUBER_SAVE_BYTES or GLAUBER_FIXED_SAVE_BYTES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_save(
    chain: *const Chain,
    buffer: *mut c_void,
    size: usize,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        let chain = unsafe { lock(chain)? };
        // SAFETY: the header's contract.
        chain.save(&mut unsafe { filling(buffer, size, chain.saved_bytes())? })
    })
}

/// The same a word at a time, so that it can go straight to flash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_save_to(
    chain: *const Chain,
    write: Write,
    context: *mut c_void,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        unsafe { lock(chain)?.save(&mut calling(write, context)?) }
    })
}

/// Becomes the saved chain, and goes on exactly as that would have. This one must have been
/// initialised in the same way. The bytes need no alignment, and may go on beyond the save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_restore(
    chain: *mut Chain,
    bytes: *const c_void,
    size: usize,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        let (mut chain, bytes) = unsafe { (lock(chain)?, array(bytes.cast(), size)?) };
        Ok(each!(&mut *chain, |sampler| sampler.restore(bytes))?)
    })
}

/// Saves moments, with a checksum, in GLAUBER_MOMENTS_SAVE_BYTES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_save(
    moments: *const Moments,
    buffer: *mut c_void,
    size: usize,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        let moments = unsafe { lock(moments)? };
        let needed = glauber_kernel::Moments::saved_bytes(moments.0.spins());
        // SAFETY: the header's contract.
        moments.0.save(&mut unsafe { filling(buffer, size, needed)? } as Sink)
    })
}

/// The same a word at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_save_to(
    moments: *const Moments,
    write: Write,
    context: *mut c_void,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        unsafe { lock(moments)?.0.save(&mut calling(write, context)? as Sink) }
    })
}

/// Replaces the sums by saved ones of as many spins.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_restore(
    moments: *mut Moments,
    bytes: *const c_void,
    size: usize,
) -> Status {
    status(|| {
        // SAFETY: the header's contract.
        unsafe { Ok(lock(moments)?.0.restore(array(bytes.cast(), size)?)?) }
    })
}
