//! An object in the caller's memory: a guard, the value, and then the words that the value borrows.
//!
//! C holds the address of the guard, under the value's type.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, compiler_fence};

use crate::status::*;

/// The part of the moments' or a correlator's memory that does not grow with the spins.
pub const GLAUBER_HEADER: usize = 64;

pub(crate) trait Object: Sized {
    /// Tells this type from the others, and from memory that holds no object.
    const TAG: usize;
    /// The bytes before the words.
    const HEADER: usize = GLAUBER_HEADER;
}

#[repr(C, align(8))]
struct Guard {
    /// The type's tag, mixed with this address so that a copy does not pass.
    tag: usize,
    is_busy: AtomicBool,
}

/// Memory that is large enough for a `T` and its words.
pub(crate) struct Placement<T> {
    out: *mut *mut T,
    guard: *mut Guard,
}

/// Checks the memory, and returns its words zeroed. Any object that was there is gone.
///
/// # Safety
///
/// The header's contract holds for `out` and for the memory.
pub(crate) unsafe fn claim<T: Object>(
    out: *mut *mut T,
    memory: *mut core::ffi::c_void,
    size: usize,
    words: usize,
) -> Result<(Placement<T>, &'static mut [u32])> {
    const { assert!(size_of::<Guard>() + size_of::<T>() <= T::HEADER && align_of::<T>() <= 8) };
    let guard = memory.cast::<Guard>();
    check(out)?;
    check(guard)?;
    check_array(memory.cast::<u8>(), size)?;
    if size < words.saturating_mul(4).saturating_add(T::HEADER) {
        return Err(Refusal(GLAUBER_TOO_SMALL));
    }
    // SAFETY: the memory is aligned, large enough and ours. Zeroing makes the words valid.
    unsafe {
        guard.write(Guard { tag: 0, is_busy: AtomicBool::new(false) });
        let first = memory.byte_add(T::HEADER).cast::<u32>();
        first.write_bytes(0, words);
        Ok((Placement { out, guard }, core::slice::from_raw_parts_mut(first, words)))
    }
}

impl<T: Object> Placement<T> {
    pub(crate) fn fill(self, value: T) -> Result {
        // SAFETY: `claim` checked both pointers, and that the value fits before the words.
        unsafe {
            self.guard.add(1).cast::<T>().write(value);
            (*self.guard).tag = T::TAG ^ self.guard.addr();
            self.out.write(self.guard.cast());
        }
        Ok(())
    }
}

/// Gives `call` the only access to an object. Any other call on the object that interrupts it is
/// refused as busy.
///
/// # Safety
///
/// The header's contract holds for the object.
#[inline(always)]
pub(crate) unsafe fn locked<T: Object>(
    object: *const T,
    call: impl FnOnce(&mut T) -> Result,
) -> Result {
    // SAFETY: the caller's promise.
    let is_busy = unsafe { enter(object.cast(), T::TAG)? };
    // SAFETY: `enter` has found a guard of this type, so its value follows, and the busy flag keeps
    // every other call away from that value.
    let result = call(unsafe { &mut *object.cast::<Guard>().add(1).cast::<T>().cast_mut() });
    compiler_fence(SeqCst);
    is_busy.store(false, Relaxed);
    result
}

/// Runs one call of the interface on an object, which stays locked meanwhile.
///
/// # Safety
///
/// The header's contract holds for the object.
#[inline(always)]
pub(crate) unsafe fn with<T: Object>(
    object: *const T,
    call: impl FnOnce(&mut T) -> Result,
) -> Status {
    // SAFETY: the caller's promise.
    status(|| unsafe { locked(object, call) })
}

/// Runs a call that reads one value from an object, and writes it to `out` as [`answer`] does.
///
/// # Safety
///
/// The header's contract holds for the object and for `out`.
#[inline(always)]
pub(crate) unsafe fn get<T: Object, V>(
    object: *const T,
    out: *mut V,
    read: impl FnOnce(&T) -> Option<V>,
) -> Status {
    // SAFETY: the caller's promise.
    unsafe { with(object, |value| answer(out, read(value))) }
}

/// An interrupt ends before what it interrupted goes on. So on one core a plain load and store
/// will do, which is all that a Cortex-M0 has.
#[inline(never)]
unsafe fn enter<'a>(guard: *const Guard, tag: usize) -> Result<&'a AtomicBool> {
    check(guard)?;
    // SAFETY: the pointer is to some object's memory, and the flag is read only under a good tag.
    let is_busy = unsafe {
        if (*guard).tag != tag ^ guard.addr() {
            return Err(Refusal(GLAUBER_NOT_INITIALISED));
        }
        &(*guard).is_busy
    };
    if is_busy.load(Relaxed) {
        return Err(Refusal(GLAUBER_BUSY));
    }
    is_busy.store(true, Relaxed);
    compiler_fence(SeqCst);
    Ok(is_busy)
}

pub(crate) fn check<T>(pointer: *const T) -> Result {
    match pointer {
        _ if pointer.is_null() => Err(Refusal(GLAUBER_NULL_POINTER)),
        _ if !pointer.is_aligned() => Err(Refusal(GLAUBER_MISALIGNED)),
        _ => Ok(()),
    }
}

/// Also refuses a length that no array could have, such as a negative one.
pub(crate) fn check_array<T>(pointer: *const T, length: usize) -> Result {
    check(pointer)?;
    let bytes = length.checked_mul(size_of::<T>()).filter(|&bytes| bytes <= isize::MAX as usize);
    bytes
        .and_then(|bytes| pointer.addr().checked_add(bytes))
        .map(drop)
        .ok_or(Refusal(GLAUBER_LENGTH))
}

/// # Safety
///
/// The pointer is null, misaligned, or that of `length` values that stay as they are for `'a`.
pub(crate) unsafe fn array<'a, T>(pointer: *const T, length: usize) -> Result<&'a [T]> {
    check_array(pointer, length)?;
    // SAFETY: just checked, and the rest is the caller's promise.
    Ok(unsafe { core::slice::from_raw_parts(pointer, length) })
}

/// Writes a result, which is `None` if the index that was asked for does not exist.
///
/// # Safety
///
/// The pointer is null, misaligned, or valid to write.
pub(crate) unsafe fn answer<T>(out: *mut T, value: Option<T>) -> Result {
    check(out)?;
    let value = value.ok_or(Refusal(GLAUBER_INDEX))?;
    // SAFETY: just checked, and the rest is the caller's promise.
    unsafe { out.write(value) };
    Ok(())
}
