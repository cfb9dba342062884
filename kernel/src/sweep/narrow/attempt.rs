//! One attempt of the narrow sweep. [`Brackets`](crate::rule::brackets::Brackets) nearly always
//! decide it without a logarithm.

use super::backlog::Backlog;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::spins;
use crate::sweep::rows::SignedRow;
use crate::sweep::state::ChainState;

/// Makes the attempt that has this `index` in a sweep of this many `spins`. The energy stays exact,
/// and so do the local fields but for the backlog. The second draw is made only when it is needed,
/// which leaves more registers until then.
#[inline(always)]
pub(crate) fn attempt<R: UpdateRule>(
    (rule, order): (&R, impl SiteOrder),
    (index, spins): (usize, usize),
    state: &mut ChainState,
    (site_draw, draw): (u32, impl FnOnce() -> u32),
    backlog: impl Backlog,
) {
    let site = order.site(index, site_draw, spins);
    let field = (state.fields[site as usize] as i32).wrapping_add(backlog.field_change(site));
    // The spin stays as it is if its product with its field exceeds the threshold.
    let down = spins::down_mask(state.spins, site as usize);
    let aligned = (field ^ down) - down;
    let draw = R::aligned_draw(draw(), down);
    let stays = match rule.brackets() {
        Some(brackets) if aligned > brackets.upper(draw) => true,
        Some(brackets) if aligned <= brackets.lower(draw) => false,
        _ => aligned > R::rare_threshold(&rule.scale(), draw),
    };
    if !stays && !state.clamps.contains(site as usize) {
        spins::flip(state.spins, site as usize);
        *state.energy += 2 * i64::from(aligned);
        state.count_flips(1);
        backlog.push(SignedRow { row: site, invert: !down as u32 }, state.fields);
    }
}
