//! The C functions that save and restore chains and moments, either in a buffer or a word at a time
//! through the caller's function.

use core::ffi::c_void;

use glauber_kernel::{Couplings, Sampler};

use crate::chain::Chain;
use crate::moments::Moments;
use crate::object::{array, check_array, with};
use crate::status::{
    GLAUBER_NULL_POINTER, GLAUBER_TOO_SMALL, GLAUBER_WRITE_FAILED, Refusal, Result, Status,
};

/// A function that is given each word of a save in turn, to store in little-endian order. If it
/// returns false, the save ends with GLAUBER_WRITE_FAILED.
pub type Write = Option<unsafe extern "C" fn(context: *mut c_void, word: u32) -> bool>;

/// Where the words of a save go. Every destination has this one type, so that the code that makes a
/// save is linked only once.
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
    fn saved_bytes(&self) -> usize {
        let model = self.sampler.model();
        Sampler::saved_bytes(model.spins(), self.can_learn().then(|| model.couplings().width()))
    }
}

/// Saves all of a chain, with a checksum, in GLAUBER_SAVE_BYTES or GLAUBER_FIXED_SAVE_BYTES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_save(
    chain: *const Chain,
    buffer: *mut c_void,
    size: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe {
        with(chain, |it| it.sampler.save(&mut filling(buffer, size, it.saved_bytes())? as Sink))
    }
}

/// Saves a chain as glauber_chain_save does, but passes it to `write` a word at a time, so that it
/// can go straight to flash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_save_to(
    chain: *const Chain,
    write: Write,
    context: *mut c_void,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| chain.sampler.save(&mut calling(write, context)? as Sink)) }
}

/// Replaces the chain's state by a saved one, after which it goes on exactly as the saved chain
/// would have. It must have been initialised in the same way as that chain. The bytes need no
/// alignment, and may go on beyond the save.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_chain_restore(
    chain: *mut Chain,
    bytes: *const c_void,
    size: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(chain, |chain| Ok(chain.sampler.restore(array(bytes.cast(), size)?)?)) }
}

/// Saves moments, with a checksum, in GLAUBER_MOMENTS_SAVE_BYTES or GLAUBER_MEANS_SAVE_BYTES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_save(
    moments: *const Moments,
    buffer: *mut c_void,
    size: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(moments, |it| it.0.save(&mut filling(buffer, size, it.saved_bytes())? as Sink)) }
}

/// Saves moments as glauber_moments_save does, but passes them to `write` a word at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_save_to(
    moments: *const Moments,
    write: Write,
    context: *mut c_void,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(moments, |moments| moments.0.save(&mut calling(write, context)? as Sink)) }
}

/// Replaces the sums by saved ones of as many spins, from moments that were started alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn glauber_moments_restore(
    moments: *mut Moments,
    bytes: *const c_void,
    size: usize,
) -> Status {
    // SAFETY: the header's contract.
    unsafe { with(moments, |moments| Ok(moments.0.restore(array(bytes.cast(), size)?)?)) }
}
