//! The blockwise sweep, for one chain on a stored matrix. It decides a block of 64
//! attempts at once, and then adds the rows of their flips in one pass. A set of a block's attempts
//! is held as a mask of 64 bits.
//!
//! Every attempt is first decided from the fields as they stood before the block. Those flips are
//! passed on to the [`margins`] of the later attempts, which changes a few decisions, and so on
//! until nothing changes. An attempt depends only on earlier ones, so that is the serial outcome.
//! It usually takes two or three rounds, with no branch on any single attempt. Going from one flip
//! to the next instead is 40% slower, since each waits for the last.
//!
//! For example, take three attempts at the sites `a`, `b` and `c`, whose spins are -1, with
//! thresholds of 0, `J_ab = -2` and `J_bc = 3`:
//!
//! ```text
//!          fields at a, b, c    would flip    passed on
//! round 1      5   1  -2        a, b          a flips: b gets -4.  b flips: c gets +6
//! round 2      5  -3   4        a, c          b is taken back: c gets -6.  c flips
//! round 3      5  -3  -2        a             c is taken back
//! round 4      5  -3  -2        a             nothing, so only row a is added
//! ```
//!
//! With prefetching, which is for rows that come from main memory, a block's rows are not added
//! until the next block has been drawn. That block's flips can then be guessed from the stale
//! fields, and their rows arrive from memory while the earlier ones are being added.

mod margins;

use self::margins::{BlockFlip, Margins};
use super::block::{BLOCK, Block, Interleaved, planes};
use super::draws::{BlockDraws, BlockStreams};
use super::rows::{DenseRows, FlipList, RowsBySign, SignedRow, StoredRows, add_wide};
use super::state::{ChainJob, ChainState, Clamps};
use crate::arch::{Aligned, Backend, LINE, Simd, dispatch};
use crate::couplings::{Packed, Width};
use crate::model::Shape;
use crate::order::SiteOrder;
use crate::rule::UpdateRule;
use crate::spins;

/// Makes one sweep. It updates the spins and the fields, but not the energy. This is not inlined,
/// so that the other sweeps do not pay for its stack frame.
#[inline(never)]
pub(super) fn sweep<R: UpdateRule>(
    packed: Packed,
    ChainJob { shape: Shape { backend, spins, .. }, rule, order, state, streams }: ChainJob<R>,
    prefetch: bool,
) {
    let attempts = &mut BlockAttempts::new(backend, spins);
    attempts.draw_first(streams);
    for first in (0..spins).step_by(BLOCK) {
        attempts.advance(first, rule, order, streams, state);
        if !state.clamps.is_empty() {
            attempts.skip(state.clamps);
        }
        if prefetch {
            attempts.add_flips(packed, attempts.likely_flips::<R>(), state.fields);
            attempts.read_fields_again(state.fields);
        }
        attempts.flip_spins::<R>(packed, state);
        if !prefetch || first + BLOCK >= spins {
            attempts.add_flips(packed, 0, state.fields);
        }
    }
}

/// The working memory for one block of attempts, including what the chain held at their sites
/// before the block.
#[repr(C)]
struct BlockAttempts {
    block: Block,
    /// The same sites as in `block`, but in the order of the attempts and not interleaved.
    sites: [u32; BLOCK],
    thresholds: Interleaved,
    fields: Interleaved,
    /// For each attempt, the word of packed spins that holds its site's spin.
    spin_words: Interleaved,
    /// The next block's draws.
    draws: BlockDraws,
    /// The flips of the latest block that was decided.
    flips: FlipList<BLOCK>,
    /// The attempts that are allowed to flip: those that are within the sweep, and at sites that
    /// are not clamped.
    live: u64,
    backend: Backend,
    spins: usize,
}

/// The result of deciding a block.
#[derive(Clone, Copy)]
struct BlockOutcome {
    /// The attempts that flip their spins.
    flips: u64,
    /// Of the attempts that flip, those that turn their spins down. The other bits mean nothing.
    downs: u64,
}

impl BlockAttempts {
    #[inline(always)]
    const fn new(backend: Backend, spins: usize) -> Self {
        Self {
            block: Block::EMPTY,
            sites: [0; BLOCK],
            thresholds: Interleaved::ZERO,
            fields: Interleaved::ZERO,
            spin_words: Interleaved::ZERO,
            draws: BlockDraws::ZERO,
            flips: FlipList::NONE,
            live: 0,
            backend,
            spins,
        }
    }

    /// Makes the draws for the first block of the sweep.
    fn draw_first(&mut self, streams: &mut BlockStreams) {
        let len = BLOCK.min(self.spins);
        dispatch!(vector self.backend, |simd| streams.draw(simd, len, &mut self.draws, |_| ()));
    }

    /// Moves on to the block whose draws are ready, which begins at attempt `first`. It finds the
    /// block's sites and thresholds, and reads the chain's fields and spins at those sites while it
    /// draws the next block.
    fn advance(
        &mut self,
        first: usize,
        rule: &impl UpdateRule,
        order: impl SiteOrder,
        streams: &mut BlockStreams,
        state: &ChainState,
    ) {
        let (fields, spins) = (&*state.fields, &*state.spins);
        let len = BLOCK.min(self.spins - first);
        let next_len = BLOCK.min(self.spins - first - len);
        self.live = u64::MAX >> (BLOCK - len);
        dispatch!(vector self.backend, |simd| {
            self.sites = self.draws.sites;
            order.replace_draws(simd, &mut self.sites, first, BLOCK, self.spins);
            self.block.sites = Interleaved::new(simd, &self.sites);
            self.thresholds = Interleaved::new(simd, &self.draws.acceptance);
            rule.replace_draws(simd, self.thresholds.0.as_flattened_mut(), BLOCK);
            streams.draw(simd, next_len, &mut self.draws, #[inline(always)] |word| {
                for line in 0..4 {
                    let site = self.sites[4 * word + line] as usize;
                    self.fields.0[line][word] = fields[site];
                    self.spin_words.0[line][word] = spins[site / 32];
                }
            });
        });
    }

    /// Leaves out the attempts at clamped sites.
    fn skip(&mut self, clamps: Clamps) {
        for (attempt, &site) in self.sites.iter().enumerate() {
            self.live &= !(u64::from(clamps.contains(site as usize)) << attempt);
        }
    }

    /// Reads the fields at the block's sites again, after the previous block's rows have been
    /// added.
    fn read_fields_again(&mut self, fields: &[u32]) {
        let sites = self.block.sites.0.as_flattened();
        for (field, &site) in self.fields.0.as_flattened_mut().iter_mut().zip(sites) {
            *field = fields[site as usize];
        }
    }

    /// The attempts that would flip if the fields stayed as they were read.
    fn likely_flips<R: UpdateRule>(&self) -> u64 {
        dispatch!(vector self.backend, |simd| {
            let margins = Margins::<R, 1>::new(simd, &self.fields, &self.thresholds);
            margins.flips(simd, self.spins_up(simd)) & self.live
        })
    }

    /// Adds the rows of the latest decided block's flips to the fields. Meanwhile it prefetches the
    /// rows of the `likely` attempts of the current block, unless they are short rows of one bit.
    fn add_flips(&self, packed: Packed, likely: u64, fields: &mut [u32]) {
        if packed.width == Width::One {
            let RowsBySign { plus, minus, shift } = self.flips.rows();
            let mut terms = heapless::Vec::<_, BLOCK>::new();
            terms.extend(plus.iter().map(|&row| SignedRow::new(row, true)));
            terms.extend(minus.iter().map(|&row| SignedRow::new(row, false)));
            packed.add_rows(self.backend, &terms, shift, fields);
        } else if self.flips.len() > 0 {
            let mut coming = heapless::Vec::<u32, BLOCK>::new();
            coming.extend(set_bits(likely).map(|attempt| self.sites[attempt]));
            let matrix = StoredRows { packed, coming: &coming };
            add_wide(self.backend, matrix, self.flips.rows(), fields);
        }
    }

    /// Decides the block and flips its spins. The fields are stale until
    /// [`add_flips`](Self::add_flips) is called.
    fn flip_spins<R: UpdateRule>(&mut self, packed: Packed, state: &mut ChainState) {
        let (backend, attempts) = (self.backend, &mut *self);
        let spins = &mut *state.spins;
        // Each width gets code of its own, with margins of one, two or four bytes.
        macro_rules! flip_spins {
            ($width:expr, $bytes:expr) => {
                dispatch!(vector backend, |simd| {
                    let packed = Packed { width: $width, ..packed };
                    let outcome = attempts.decide::<_, R, $bytes>(simd, packed);
                    attempts.record(outcome, spins);
                })
            };
        }
        match packed.width {
            Width::One => flip_spins!(Width::One, 1),
            Width::Eight => flip_spins!(Width::Eight, 2),
            _ => flip_spins!(Width::Sixteen, 4),
        }
        state.count_flips(self.flips.len() as u64);
    }

    /// Decides the block. Each round finds the attempts whose margins disagree with the flips that
    /// have been passed on so far, and passes on the corrections. It ends when there are none.
    #[inline(always)]
    fn decide<S: Simd, R: UpdateRule, const BYTES: usize>(
        &mut self,
        simd: S,
        packed: Packed,
    ) -> BlockOutcome {
        self.block.locate(simd, packed.width, packed.stride);
        let mut margins = Margins::<R, BYTES>::new(simd, &self.fields, &self.thresholds);
        let (mut was_up, mut couplings) = (self.spins_up(simd), Aligned([[0; LINE]; 2]));
        let (mut flips, mut downs, mut settled) = (0_u64, 0_u64, 0);
        loop {
            // An attempt is wrong if it should flip and has not, or the reverse. It is also wrong
            // if it flipped in the wrong direction, because an earlier attempt has since changed
            // its spin. That flip is taken back in this round, and made afresh in the next.
            let wanted = margins.flips(simd, was_up);
            let wrong = ((wanted ^ flips) | (flips & (downs ^ was_up))) & self.live;
            if wrong == 0 {
                return BlockOutcome { flips, downs };
            }
            debug_assert!(wrong.trailing_zeros() >= settled, "a settled attempt changed");
            settled = wrong.trailing_zeros();
            // A flip is taken back by passing on the opposite flip.
            downs = (downs & !wrong) | (wrong & ((was_up & !flips) | (!downs & flips)));
            flips ^= wrong;
            for attempt in set_bits(wrong) {
                let (site, later_words) = (self.sites[attempt], attempt / 16 * 4..LINE);
                for (plane, out) in couplings.0[..planes(packed.width)].iter_mut().enumerate() {
                    self.block.couplings(simd, packed, site, plane, later_words.clone(), out);
                }
                let flip = BlockFlip { attempt, site, down: downs >> attempt & 1 == 1 };
                let same_site = margins.pass_on(simd, flip, &self.block, &couplings.0);
                was_up ^= same_site & (!1 << attempt);
            }
        }
    }

    /// Flips the spins, and lists the flips so that their rows can be added.
    #[inline(always)]
    fn record(&mut self, outcome: BlockOutcome, spins: &mut [u32]) {
        self.flips.clear();
        for attempt in set_bits(outcome.flips) {
            let (site, down) = (self.sites[attempt], outcome.downs >> attempt & 1 == 1);
            debug_assert_eq!(spins::is_up(spins, site as usize), down);
            spins::flip(spins, site as usize);
            self.flips.push(site, !down);
        }
    }

    /// The attempts whose spin was up before the block.
    #[inline(always)]
    fn spins_up<S: Simd>(&self, simd: S) -> u64 {
        let mut mask = 0;
        for word in (0..LINE).step_by(S::LANES) {
            let mut bytes = simd.splat(0);
            let lines = self.block.sites.0.iter().zip(&self.spin_words.0);
            for (byte, (sites, words)) in (0..).zip(lines) {
                let spin = (simd.load(&words[word..]) >> (simd.load(&sites[word..]) & 31)) & 1;
                bytes = bytes | (spin << (8 * byte + 7));
            }
            mask |= bytes.byte_signs() << (4 * word);
        }
        mask
    }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize % BLOCK);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}
