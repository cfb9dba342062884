//! A long run of attempts, for couplings that add each row at once.
//!
//! Rust makes a batch of draws, so any generator will do. One loop in assembly then makes the
//! batch's attempts just as `sweep/narrow/attempt.rs` does, and calls out for a row or for an exact
//! threshold.

use core::arch::naked_asm;
use core::mem::offset_of;
use core::ops::Range;

use rand_core::Rng;

use super::rows::{AddRow, ByteRows};
use crate::arch::Batch;
use crate::order::SiteOrder;
use crate::rule::brackets::{Brackets, SLACK, STEP_BITS};
use crate::rule::{LogScale, UpdateRule};
use crate::sweep::{ChainState, NarrowRows, Streams};

/// What the loop works on. It loads the first five fields by their order.
#[repr(C)]
struct Job {
    spins: *mut u32,
    fields: *mut u32,
    factor: i32,
    shift: u32,
    table: *const i16,
    clamps: *const u32,
    clamp_bytes: usize,
    /// A flip at `site` calls `add(fields, first_row + site * row_bytes, times, context)`.
    add: AddRow,
    first_row: *const u8,
    row_bytes: usize,
    context: *const (),
    flips: u32,
    /// The sum of each flipped spin times its field, which is half the rise in energy.
    cost: i64,
    scale: LogScale,
}

/// Makes as many of the attempts as it can, and returns the first of the rest.
#[inline(always)]
pub(crate) fn run<C: NarrowRows + ?Sized, R: UpdateRule, O: SiteOrder>(
    rows: &C,
    spins: usize,
    (rule, _): (&R, O),
    state: &mut ChainState,
    streams: &mut Streams<impl Rng>,
    Range { start: mut next, end }: Range<usize>,
) -> usize {
    const { assert!(O::IS_RANDOM || O::IS_SEQUENTIAL, "the assembly must learn this order") };
    // Choosing among more sites would take a longer product, and their rows dwarf any gain.
    if spins > 0xffff || rows.rows_per_pass() > 1 {
        return next;
    }
    let Some(Brackets { table, factor, shift }) = rule.brackets() else { return next };
    assert!(
        next <= end
            && end <= spins
            && spins <= state.fields.len()
            && (spins + 31) >> 5 <= state.spins.len()
    );
    let any_rows = (rows, state.fields.len());
    let (add, first_row, row_bytes, context) = match rows.byte_rows() {
        Some(ByteRows { add, first, row_bytes, spins: size, .. }) => {
            assert!(size == spins && row_bytes <= state.fields.len());
            (add, first, row_bytes, spins as *const ())
        }
        None => (add_any_row::<C> as AddRow, core::ptr::null(), 1, (&raw const any_rows).cast()),
    };
    let mut job = Job {
        spins: state.spins.as_mut_ptr(),
        fields: state.fields.as_mut_ptr(),
        factor,
        shift,
        table: table.as_ptr(),
        clamps: state.clamps.0.as_ptr(),
        clamp_bytes: size_of_val(state.clamps.0),
        add,
        first_row,
        row_bytes,
        context,
        flips: 0,
        cost: 0,
        scale: rule.scale(),
    };
    let mut buffer = Batch::new();
    while let Some(batch) = buffer.draw([&mut streams.sites, &mut streams.acceptance], end - next) {
        let Range { start, end } = batch.as_ptr_range();
        let order =
            if O::IS_SEQUENTIAL { (start.addr() + 8).wrapping_sub(8 * next) } else { spins };
        // SAFETY: the batch is not empty. Its sites are less than `spins`, so by the
        // assertions above each has a field, a spin and a row.
        unsafe { make::<R, O>(start, end, &mut job, order) };
        next += batch.len();
    }
    *state.energy += 2 * job.cost;
    state.count_flips(job.flips.into());
    next
}

/// Adds the row of any couplings. The address `site` is the number of the site, and `context`
/// points to the couplings and the number of fields.
unsafe extern "C" fn add_any_row<C: NarrowRows + ?Sized>(
    fields: *mut u32,
    site: *const u8,
    times: i32,
    context: *const (),
) {
    // SAFETY: `run` gave these pointers, and nothing else uses the fields during this call.
    let (rows, fields) = unsafe {
        let (rows, len) = *context.cast::<(&C, usize)>();
        (rows, core::slice::from_raw_parts_mut(fields, len))
    };
    rows.add_row(site.addr() as u32, times, fields);
}

extern "C" fn exact_threshold<R: UpdateRule>(job: &Job, draw: u32) -> i32 {
    R::rare_threshold(&job.scale, draw)
}

/// Makes the attempts from `next` to `end`. For random sites, `order` is the number of spins. For
/// sites in order, it is where the draws of the attempt at site 0 would end.
///
/// Throughout, r0 is `next`, r4 the factor, r5 `order`, r6 the shift, r7 the table, r8 the spins,
/// r9 the fields, r10 `end` and r11 the job. An attempt has its site in ip, its spin times its
/// field in r1, and its draw or its place in the table in r2.
#[unsafe(naked)]
unsafe extern "C" fn make<R: UpdateRule, O: SiteOrder>(
    next: *const [u32; 2],
    end: *const [u32; 2],
    job: &mut Job,
    order: usize,
) {
    naked_asm!(
        r"
        push {{r4-r7, lr}}
        mov r4, r8
        mov r5, r9
        mov r6, r10
        mov r7, r11
        push {{r3-r7}}
        mov r10, r1
        mov r11, r2
        mov r5, r3
        ldm r2!, {{r1, r3, r4, r6, r7}}
        mov r8, r1
        mov r9, r3

    2:  ldm r0!, {{r1, r2}}             @ Choose the site.
        .if {in_order}
            subs r1, r0, r5
            lsrs r1, r1, #3
            mov ip, r1
        .elseif {thumb_2}
            umull r3, ip, r1, r5
        .else
            lsrs r3, r1, #16
            muls r3, r5, r3
            uxth r1, r1
            muls r1, r5, r1
            lsrs r1, r1, #16
            adds r1, r1, r3
            lsrs r1, r1, #16
            mov ip, r1
        .endif
        .if {thumb_2}                   @ Load its field, and rotate its spin to the bottom of r3.
            lsr r3, ip, #5
            ldr r3, [r8, r3, lsl #2]
            ror r3, r3, ip
            ldr r1, [r9, ip, lsl #2]
        .else
            lsrs r3, r1, #5
            lsls r3, r3, #2
            add r3, r8
            ldr r3, [r3]
            rors r3, r1
            lsls r1, r1, #2
            add r1, r9
            ldr r1, [r1]
        .endif
        lsrs r3, r3, #1
        sbcs r3, r3                     @ all ones if the spin is -1
        eors r1, r3
        subs r1, r1, r3
        .if !{reads_spin}
            eors r2, r3
        .endif
        lsrs r2, r2, #32 - {step_bits}
        lsls r2, r2, #1
        ldrsh r3, [r7, r2]
        muls r3, r4, r3
        asrs r3, r6                     @ Above the upper bracket, the spin stays.
        cmp r1, r3
        ble 4f
    3:  cmp r0, r10
        bne 2b

        pop {{r3-r7}}
        mov r8, r4
        mov r9, r5
        mov r10, r6
        mov r11, r7
        pop {{r4-r7, pc}}

    4:  push {{r0, r4}}
        adds r3, r2, #2
        ldrsh r3, [r7, r3]
        subs r3, #{slack}
        muls r3, r4, r3
        subs r3, #1
        asrs r3, r6                     @ At or below the lower bracket, it flips.
        mov r4, r11
        cmp r1, r3
        ble 5f

        mov r3, ip                      @ Between the two, the exact threshold decides.
        push {{r1, r3}}
        subs r0, #4
        ldr r1, [r0]
        lsls r2, r2, #31 - {step_bits}  @ The place in the table shows if the draw was inverted.
        eors r2, r1
        asrs r2, r2, #31
        eors r1, r2
        mov r0, r4
        bl {exact_threshold}
        pop {{r1, r3}}
        mov ip, r3
        cmp r1, r0
        bgt 7f

    5:  mov r2, ip                      @ Find the site's word in r3, and its bit in r0.
        lsrs r3, r2, #5
        lsls r3, r3, #2
        negs r2, r2
        movs r0, #1
        rors r0, r2
        ldr r2, [r4, #{clamp_bytes}]    @ A clamped spin stays.
        cmp r3, r2
        bhs 6f
        ldr r2, [r4, #{clamps}]
        ldr r2, [r2, r3]
        tst r2, r0
        bne 7f
    6:  add r3, r8                      @ Flip the spin.
        ldr r2, [r3]
        eors r2, r0
        str r2, [r3]
        ands r2, r0
        subs r2, #1
        sbcs r2, r2
        lsls r2, r2, #2
        adds r2, #2                     @ its change, +2 or -2
        asrs r3, r1, #31                @ Count the flip and its cost.
        ldr r0, [r4, #{cost}]
        adds r0, r0, r1
        str r0, [r4, #{cost}]
        ldr r0, [r4, #{cost} + 4]
        adcs r0, r3
        str r0, [r4, #{cost} + 4]
        ldr r0, [r4, #{flips}]
        adds r0, #1
        str r0, [r4, #{flips}]
        mov r1, ip                      @ Add its row.
        ldr r0, [r4, #{row_bytes}]
        muls r1, r0, r1
        ldr r0, [r4, #{first_row}]
        adds r1, r1, r0
        mov r0, r9
        ldr r3, [r4, #{context}]
        ldr r4, [r4, #{add}]
        blx r4
    7:  pop {{r0, r4}}
        b 3b
        ",
        thumb_2 = const cfg!(thumb = "2") as u8,
        in_order = const O::IS_SEQUENTIAL as u8,
        reads_spin = const R::READS_SPIN as u8,
        step_bits = const STEP_BITS,
        slack = const SLACK,
        exact_threshold = sym exact_threshold::<R>,
        clamps = const offset_of!(Job, clamps),
        clamp_bytes = const offset_of!(Job, clamp_bytes),
        add = const offset_of!(Job, add),
        first_row = const offset_of!(Job, first_row),
        row_bytes = const offset_of!(Job, row_bytes),
        context = const offset_of!(Job, context),
        flips = const offset_of!(Job, flips),
        cost = const offset_of!(Job, cost),
    )
}
