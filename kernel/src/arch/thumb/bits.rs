//! Adding several one-bit rows to the local fields on a Cortex-M0, as `add_1` in
//! `sweep/narrow/sums.rs` does elsewhere.

use core::arch::naked_asm;

use crate::arch::line::CacheLine;
use crate::sweep::SignedRow;

/// Counts the ones in each column of up to 15 lines, and adds `(count << shift) - offset` to that
/// column's field.
#[inline(always)]
pub(crate) fn add(
    lines: &[SignedRow<&CacheLine>],
    shift: u32,
    offset: u32,
    fields: &mut [CacheLine],
) {
    if !lines.is_empty() && !fields.is_empty() {
        let (lines, fields) = (lines.as_ptr_range(), fields.as_mut_ptr_range());
        // SAFETY: neither list is empty, and the function stays within them and the lines.
        unsafe {
            count(lines.start, lines.end, fields.start, fields.end, shift, offset.wrapping_neg())
        }
    }
}

/// Takes one word of every line at a time. Bit `k` of each of its 32 counts is in register `4 + k`.
#[unsafe(naked)]
unsafe extern "C" fn count(
    lines: *const SignedRow<&CacheLine>,
    lines_end: *const SignedRow<&CacheLine>,
    fields: *mut CacheLine,
    fields_end: *mut CacheLine,
    shift: u32,
    addend: u32,
) {
    naked_asm!(
        r"
        push {{r0, r2, r4-r7, lr}}
        mov ip, r1
        mov lr, r3
        movs r1, #0                     @ the offset of the word in a line
    2:  .irp k, 4, 5, 6, 7
            movs r\k, #0
        .endr
        ldr r0, [sp]
    3:  ldm r0!, {{r2, r3}}             @ Count the word of each line, inverted if need be.
        ldr r2, [r2, r1]
        eors r2, r3
        .irp k, 4, 5, 6
            eors r\k, r2
            bics r2, r\k                @ the carries
        .endr
        eors r7, r2
        cmp r0, ip
        bne 3b

        ldr r0, [sp, #4]
        adds r0, r0, r1
    4:  movs r2, #0                     @ Shift each count out, and add it to its field.
        .irp k, 7, 6, 5, 4
            lsrs r\k, r\k, #1
            adcs r2, r2
        .endr
        ldr r3, [sp, #28]
        lsls r2, r3
        ldr r3, [sp, #32]
        adds r2, r2, r3
        ldr r3, [r0]
        adds r2, r2, r3
        str r2, [r0]
        adds r0, #64
        cmp r0, lr
        blo 4b

        adds r1, #4
        cmp r1, #64
        bne 2b
        pop {{r0, r2, r4-r7, pc}}
        "
    )
}
