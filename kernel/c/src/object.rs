//! An object in the caller's memory: a guard, the value, and then the words that the value borrows.
//!
//! C holds the address of the guard, under the value's type.

use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, compiler_fence};

use crate::pointer::{check, check_array};
use crate::status::{GLAUBER_BUSY, GLAUBER_NOT_INITIALISED, GLAUBER_TOO_SMALL, Refusal, Result};

/// The part of the moments' or a correlator's memory that does not grow with the spins.
pub const GLAUBER_HEADER: usize = 64;

pub(crate) trait Value: Sized {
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
pub(crate) struct Room<T> {
    out: *mut *mut T,
    guard: *mut Guard,
}

/// Checks the memory, and returns its words zeroed. Any object that was there is gone.
///
/// # Safety
///
/// The header's contract holds for `out` and for the memory.
pub(crate) unsafe fn claim<T: Value>(
    out: *mut *mut T,
    memory: *mut core::ffi::c_void,
    size: usize,
    words: usize,
) -> Result<(Room<T>, &'static mut [u32])> {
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
        Ok((Room { out, guard }, core::slice::from_raw_parts_mut(first, words)))
    }
}

impl<T: Value> Room<T> {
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

/// The sole access to an object, until it is dropped.
pub(crate) struct Lock<'a, T> {
    is_busy: &'a AtomicBool,
    value: ptr::NonNull<T>,
}

/// # Safety
///
/// The header's contract holds for the object.
pub(crate) unsafe fn lock<'a, T: Value>(object: *const T) -> Result<Lock<'a, T>> {
    // SAFETY: the caller's promise.
    let is_busy = unsafe { enter(object.cast(), T::TAG)? };
    // SAFETY: `enter` has found a guard of this type, so its value follows.
    let value = unsafe { ptr::NonNull::new_unchecked(object.cast::<Guard>().add(1).cast_mut()) };
    Ok(Lock { is_busy, value: value.cast() })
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

impl<T> core::ops::Deref for Lock<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the flag keeps every other call away from the value.
        unsafe { self.value.as_ref() }
    }
}

impl<T> core::ops::DerefMut for Lock<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above.
        unsafe { self.value.as_mut() }
    }
}

impl<T> Drop for Lock<'_, T> {
    fn drop(&mut self) {
        compiler_fence(SeqCst);
        self.is_busy.store(false, Relaxed);
    }
}
