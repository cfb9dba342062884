//! Objects in the caller's memory, and the checks on the caller's pointers.
//!
//! An object's memory holds a [`Guard`], then the Rust value, and then, after a header of fixed
//! size, the words that the value borrows. The guard lets each call check that the memory holds an
//! object of the right type, and that no call which it has interrupted is using it.
//!
//! The pointer that C holds has the value's type, but is really the address of the guard.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, compiler_fence};

use crate::status::*;

/// The part of any other object's memory that does not grow with the spins.
pub const GLAUBER_HEADER: usize = 64;

/// A type that C can keep in its own memory.
pub(crate) trait Object: Sized {
    /// Tells this type from the others, and from memory that holds no object.
    const TAG: u32;
    /// The bytes that are set aside for the guard and the value, before the words.
    const HEADER: usize = GLAUBER_HEADER;

    /// What each call does first, once it has the object to itself.
    #[inline(always)]
    fn prepare(&mut self) {}
}

/// The first bytes of every object.
#[repr(C, align(8))]
struct Guard {
    /// The type's tag, mixed with this address so that a copy does not pass.
    tag: u32,
    is_busy: AtomicBool,
}

/// Memory that has been checked to hold a `T` and its words, but has no value in it yet.
pub(crate) struct Placement<T> {
    out: *mut *mut T,
    guard: *mut Guard,
}

/// Checks the caller's memory for a new object with this many `words`, and returns those words
/// zeroed. Any object that was in the memory is no longer valid.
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
    if size < T::HEADER || (size - T::HEADER) / 4 < words {
        return Err(Refusal(GLAUBER_TOO_SMALL));
    }
    // SAFETY: the memory is aligned, large enough and ours. Zeroing makes the words valid.
    unsafe {
        guard.write(Guard { tag: 0, is_busy: AtomicBool::new(false) });
        let first = memory.byte_add(T::HEADER).cast::<u32>();
        // Plain writes would become a call of `memclr`, which takes more flash than this function.
        (0..words).for_each(|index| first.add(index).write_volatile(0));
        Ok((Placement { out, guard }, core::slice::from_raw_parts_mut(first, words)))
    }
}

impl<T: Object> Placement<T> {
    /// Moves a `part` that the value is to borrow into the end of the header.
    ///
    /// # Safety
    ///
    /// This is called at most once.
    pub(crate) unsafe fn keep<P>(&self, part: P) -> &'static mut P {
        const { assert!(size_of::<Guard>() + size_of::<T>() + size_of::<P>() <= T::HEADER) };
        const { assert!(T::HEADER.is_multiple_of(8) && align_of::<P>() <= 8) };
        // SAFETY: `claim` checked the header, whose end is aligned and is not the value's.
        unsafe {
            let place = self.guard.byte_add(T::HEADER).cast::<P>().sub(1);
            place.write(part);
            &mut *place
        }
    }

    /// Moves the value into the memory, marks it as an object, and gives the caller its pointer.
    pub(crate) fn fill(self, value: T) -> Result {
        // SAFETY: `claim` checked both pointers, and that the value fits before the words.
        unsafe {
            self.guard.add(1).cast::<T>().write(value);
            (*self.guard).tag = T::TAG ^ self.guard.addr() as u32;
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
    let status = unsafe { enter(object.cast(), T::TAG) };
    if status != GLAUBER_OK {
        return Err(Refusal(status));
    }
    // SAFETY: `enter` has found a guard of this type, so its value follows, and the busy flag keeps
    // every other call away from that value.
    let value = unsafe { &mut *object.cast::<Guard>().add(1).cast::<T>().cast_mut() };
    value.prepare();
    let result = call(value);
    compiler_fence(SeqCst);
    // SAFETY: as above.
    unsafe { (*object.cast::<Guard>()).is_busy.store(false, Relaxed) };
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

/// Checks an object's tag, and marks the object busy. The caller clears that mark. A plain status
/// comes back in fewer instructions than a `Result`, which matters to a slice of one attempt.
///
/// A plain load and store are enough here, and are all that a Cortex-M0 has. On one core, an
/// interrupt that comes between the two runs to its end, and clears the flag again, before this
/// call goes on.
#[inline(never)]
unsafe fn enter(guard: *const Guard, tag: u32) -> Status {
    status(|| {
        // SAFETY: the caller's promise.
        let is_busy = unsafe { &check_tag(guard, tag)?.is_busy };
        if is_busy.load(Relaxed) {
            return Err(Refusal(GLAUBER_BUSY));
        }
        is_busy.store(true, Relaxed);
        compiler_fence(SeqCst);
        Ok(())
    })
}

/// Lends an object that is never locked, and so is never changed but through its atomics.
///
/// # Safety
///
/// The header's contract holds for the object.
pub(crate) unsafe fn shared<'a, T: Object + Sync>(object: *const T) -> Result<&'a T> {
    // SAFETY: the caller's promise. A value follows the guard of its type.
    unsafe {
        check_tag(object.cast(), T::TAG)?;
        Ok(&*object.cast::<Guard>().add(1).cast())
    }
}

/// # Safety
///
/// The pointer is null, misaligned, or to some object's memory.
#[inline(always)]
unsafe fn check_tag<'a>(guard: *const Guard, tag: u32) -> Result<&'a Guard> {
    check(guard)?;
    // SAFETY: the caller's promise. The rest of the guard is valid under a good tag.
    unsafe {
        let is_good = (*guard).tag == tag ^ guard.addr() as u32;
        if is_good { Ok(&*guard) } else { Err(Refusal(GLAUBER_NOT_INITIALISED)) }
    }
}

/// Refuses a pointer that is null, or not aligned for its type.
pub(crate) fn check<T>(pointer: *const T) -> Result {
    match pointer {
        _ if pointer.is_null() => Err(Refusal(GLAUBER_NULL_POINTER)),
        _ if !pointer.is_aligned() => Err(Refusal(GLAUBER_MISALIGNED)),
        _ => Ok(()),
    }
}

/// Checks a pointer as [`check`] does, and also refuses a length that no array could have, such as
/// a negative one.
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
