//! The caller's pointers, checked as far as they can be.

use crate::status::{
    GLAUBER_INDEX, GLAUBER_LENGTH, GLAUBER_MISALIGNED, GLAUBER_NULL_POINTER, Refusal, Result,
};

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
