//! Rows of 8-bit couplings: adding one to the local fields, and checking an image's.

use core::arch::naked_asm;
use core::marker::PhantomData;

use crate::arch::line::LINE;

/// Adds `times` a row to the fields. The meanings of `row` and `context` depend on the function.
pub(super) type AddRow =
    unsafe extern "C" fn(fields: *mut u32, row: *const u8, times: i32, context: *const ());

/// A packed matrix of 8-bit couplings, whose size has been checked.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct ByteRows<'a> {
    pub(super) first: *const u8,
    pub(super) row_bytes: usize,
    pub(super) spins: usize,
    /// This is here so that only a program with a matrix links it.
    pub(super) add: AddRow,
    words: PhantomData<&'a [u32]>,
}

impl<'a> ByteRows<'a> {
    #[inline(always)]
    pub(crate) fn new(words: &'a [u32], spins: usize) -> Self {
        let lines = (spins + 63) >> 6;
        assert!(spins >> 15 == 0 && spins * lines * LINE <= words.len());
        Self { first: words.as_ptr().cast(), row_bytes: 64 * lines, spins, add, words: PhantomData }
    }

    /// Adds `times` a row to the padded fields.
    #[inline(always)]
    pub(crate) fn add(self, row: u32, times: i32, fields: &mut [u32]) {
        // A line has as many bytes as it has columns.
        assert!((row as usize) < self.spins && self.row_bytes <= fields.len());
        let row = self.first.wrapping_add(row as usize * self.row_bytes);
        // SAFETY: the row is in the matrix, and there is a field for each of its columns.
        unsafe { add(fields.as_mut_ptr(), row, times, self.spins as *const ()) }
    }

    /// Whether the matrix is symmetric, has every value in range, and has zeros on its diagonal.
    #[inline(always)]
    pub(crate) fn are_valid(self) -> bool {
        for i in 0..self.spins {
            let row = self.first.wrapping_add(i * self.row_bytes);
            // Within a line, column `c` is byte `c / 16` of word `c % 16`.
            let column = self.first.wrapping_add((i & !63) + i % LINE * 4 + i / LINE % 4);
            // SAFETY: the matrix has this row and this column.
            if unsafe { mirror(row, column, self.row_bytes, i) } != 128 {
                return false;
            }
        }
        true
    }
}

/// Compares the first `count` bytes of a row with those of a column, and returns the column's next.
/// Returns 0 if any two differ, or if any is 0, which would stand for -128.
#[unsafe(naked)]
unsafe extern "C" fn mirror(
    row: *const u8,
    column: *const u8,
    row_bytes: usize,
    count: usize,
) -> u32 {
    naked_asm!(
        r"
        push {{r4-r6, lr}}
        lsls r3, r3, #2
        b 5f
    2:  movs r6, #64                    @ Take 16 columns, or as many as are left.
        cmp r3, r6
        bhs 3f
        mov r6, r3
    3:  subs r3, r3, r6
        adds r6, r6, r0
    4:  ldrb r4, [r0]
        ldrb r5, [r1]
        cmp r4, r5
        bne 6f
        cmp r4, #0
        beq 6f
        adds r0, #4
        adds r1, r1, r2
        cmp r0, r6
        bne 4b
        subs r0, #63                    @ Go back to the next byte of the line's first word,
        lsls r4, r0, #30
        bne 5f
        adds r0, #60                    @ or after the fourth byte, on to the next line.
    5:  cmp r3, #0
        bne 2b
        ldrb r0, [r1]
        pop {{r4-r6, pc}}
    6:  movs r0, #0
        pop {{r4-r6, pc}}
        "
    )
}

/// Takes 16 columns at a time, which are one byte of each word of a line.
#[cfg(thumb = "1")]
#[unsafe(naked)]
unsafe extern "C" fn add(fields: *mut u32, row: *const u8, times: i32, spins: *const ()) {
    naked_asm!(
        r"
        push {{r4-r7, lr}}
        lsls r3, r3, #2
        adds r3, r3, r0
        mov ip, r3                      @ the end of the fields
    2:
        .irp word, 0, 4, 0, 4
            ldm r0!, {{r4-r7}}
            subs r0, #16
            .irp k, 4, 5, 6, 7
                ldrb r3, [r1, #4 * (\word + \k - 4)]
                subs r3, #128
                muls r3, r2, r3
                adds r\k, r\k, r3
            .endr
            stm r0!, {{r4-r7}}
            .if \word
                adds r1, #32            @ since ldrb reaches only 31 bytes
            .endif
        .endr
        subs r1, #63                    @ back to the next byte of the line's first word,
        lsls r3, r1, #30
        bne 3f
        adds r1, #60                    @ or after the fourth byte, on to the next line
    3:  cmp r0, ip
        blo 2b
        pop {{r4-r7, pc}}
        "
    )
}

/// Takes four words of a line at a time, and each of their bytes in turn.
#[cfg(thumb = "2")]
#[unsafe(naked)]
unsafe extern "C" fn add(fields: *mut u32, row: *const u8, times: i32, spins: *const ()) {
    naked_asm!(
        r"
        push {{r4-r11, lr}}
    2:  add lr, r0, #64                 @ the end of the line's first 16 fields
    3:  ldm r1!, {{r8-r11}}
        .irp k, 8, 9, 10, 11
            eor r\k, r\k, #0x80808080   @ which makes each byte a signed coupling
        .endr
        .irp byte, 0, 1, 2, 3
            ldm r0, {{r4-r7}}
            sbfx ip, r8, #8 * \byte, #8
            mla r4, ip, r2, r4
            sbfx ip, r9, #8 * \byte, #8
            mla r5, ip, r2, r5
            sbfx ip, r10, #8 * \byte, #8
            mla r6, ip, r2, r6
            sbfx ip, r11, #8 * \byte, #8
            mla r7, ip, r2, r7
            stm r0, {{r4-r7}}
            .if \byte == 1
                cmp r3, #32             @ The other two bytes may be only padding.
                itt le
                suble r0, #48
                ble 4f
            .endif
            .if \byte < 3
                adds r0, #64
            .endif
        .endr
        subs r0, #176                   @ back to the first byte's fields, four words on
    4:  cmp r0, lr
        bne 3b
        adds r0, #192
        subs r3, #64
        bgt 2b
        pop {{r4-r11, pc}}
        "
    )
}
