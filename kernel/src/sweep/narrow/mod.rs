//! The sweep for one chain on a 32-bit core, where instructions and flash are scarce but no memory
//! is slow.
//!
//! It makes the attempts one by one, and has almost nothing to set up or to put away. So it can
//! stop after any attempt, and a sampler uses it for part of a sweep on every target.
//! [`Brackets`](crate::rule::brackets::Brackets) decide nearly every attempt without a logarithm.
//! The loop knows nothing of how the couplings are kept, and hands each flip to their
//! [`NarrowRows`].
//!
//! Usually a flip's row is added at once. Where it is cheaper to [sum several rows](sums) first,
//! they are kept pending, and meanwhile each attempt corrects its own field by looking up its
//! coupling with each of them.

mod rows;
mod sums;

use rand_core::Rng;

pub(crate) use self::rows::NarrowRows;
pub(crate) use self::sums::MAX_ROWS;
use super::draws::Streams;
use super::rows::SignedRow;
use super::state::ChainState;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::spins;

/// The flips whose rows have not yet been added to a chain's fields.
pub(crate) struct PendingRows(heapless::Vec<SignedRow, MAX_ROWS>);

impl PendingRows {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(heapless::Vec::new())
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the rows, which makes every local field exact.
    #[inline(always)]
    pub(crate) fn flush(&mut self, rows: &(impl NarrowRows + ?Sized), fields: &mut [u32]) {
        rows.add_rows_narrow(&self.0, 1, fields);
        self.0.clear();
    }
}

/// Makes the attempt that has this `index` in its sweep. The streams must stand at it. The energy
/// stays exact, and so do the local fields but for any `pending` rows. Without that list, a flip's
/// row is added at once.
#[inline(always)]
pub(super) fn attempt<R: UpdateRule>(
    rows: &(impl NarrowRows + ?Sized),
    (rule, order): (&R, impl SiteOrder),
    (index, spins): (usize, usize),
    state: &mut ChainState,
    streams: &mut Streams<impl Rng>,
    pending: Option<&mut PendingRows>,
) {
    let site = order.site(index, streams.sites.next_u32(), spins);
    let mut field = state.fields[site as usize] as i32;
    if let Some(pending) = pending.as_ref().filter(|pending| !pending.is_empty()) {
        field = field.wrapping_add(rows.field_change(&pending.0, site));
    }
    // The spin stays as it is if its product with its field exceeds the threshold.
    let down = spins::down_mask(state.spins, site as usize);
    let aligned = (field ^ down) - down;
    let draw = R::aligned_draw(streams.acceptance.next_u32(), down);
    let stays = match rule.brackets() {
        Some(brackets) if aligned > brackets.upper(draw) => true,
        Some(brackets) if aligned <= brackets.lower(draw) => false,
        _ => aligned > R::rare_threshold(&rule.scale(), draw),
    };
    if stays || state.clamps.contains(site as usize) {
        return;
    }
    spins::flip(state.spins, site as usize);
    *state.energy += 2 * i64::from(aligned);
    state.count_flips(1);
    let mut alone = PendingRows::new();
    let (list, limit) = pending.map_or((&mut alone, 1), |pending| (pending, rows.rows_per_pass()));
    // The list is emptied whenever it reaches its limit, so it has room.
    let _ = list.0.push(SignedRow { row: site, invert: !down as u32 });
    if list.0.len() == limit {
        list.flush(rows, state.fields);
    }
}
