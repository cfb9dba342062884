//! A *span*: the run of attempts that replicas make between two updates of their fields. All the
//! replicas visit the same sites, so everything here is worked out once for the whole group.
//!
//! A span is decided in *steps* of eight attempts. For that it has a *table* of the couplings of
//! each attempt's site with the sites of the attempts before it. The table holds lines as
//! [`Block::couplings`] gives them, except that an earlier attempt at the same site has a zero. The
//! lines are ordered by step, then by plane, then by block as far as the step's own, and then by
//! attempt within the step.

use core::ops::Range;

use super::group::NO_ATTEMPT;
use crate::arch::{CacheLine, LONGEST_PRODUCT, LineBuffer, PRODUCT_ROWS, dispatch};
use crate::couplings::Width;
use crate::model::Shape;
use crate::order::SiteOrder;
use crate::sweep::block::{BLOCK, Block, Interleaved, planes};
use crate::sweep::draws::ErasedRng;

/// The number of attempts in a step, which is the number of rows that one matrix product takes.
pub(super) const STEP: usize = PRODUCT_ROWS;
/// The most attempts in a span. An attempt's number must fit in a byte and differ from
/// [`NO_ATTEMPT`], and a row of the table must not be too long for a matrix product.
pub(super) const SPAN: usize = 256 - STEP;
const _: () = assert!(SPAN <= NO_ATTEMPT as usize && SPAN <= LONGEST_PRODUCT);
/// The most attempts in a span of 16-bit couplings, whose table has two planes and must fit in the
/// same buffer.
const WIDE_SPAN: usize = 2 * BLOCK;
const BLOCKS: usize = SPAN.div_ceil(BLOCK);

/// The sites of up to [`SPAN`] attempts. A site's *rank* is its place among the distinct ones.
pub(crate) struct Span {
    /// The site of each attempt.
    pub(super) sites: heapless::Vec<u32, SPAN>,
    /// The rank of each attempt's site.
    pub(super) ranks: [u8; 256],
    /// For each attempt, the last one before it at the same site, or [`NO_ATTEMPT`].
    previous: [u8; 256],
    /// The distinct sites, in rising order.
    pub(super) distinct: heapless::Vec<u32, SPAN>,
    /// The distinct words of spins that hold those sites, in rising order.
    pub(super) words: heapless::Vec<u32, SPAN>,
    /// For each rank, where its spin is.
    pub(super) places: [SpinBit; 256],
    /// The same sites in blocks of 64, prepared for picking their couplings out of rows.
    pub(super) blocks: [Block; BLOCKS],
}

/// Where a site's spin is.
#[derive(Clone, Copy)]
pub(super) struct SpinBit {
    /// An index into [`Span::words`].
    pub(super) word: u8,
    /// A mask for the spin in that word.
    pub(super) bit: u32,
}

impl Span {
    pub(super) const EMPTY: Self = Self {
        sites: heapless::Vec::new(),
        ranks: [0; 256],
        previous: [0; 256],
        distinct: heapless::Vec::new(),
        words: heapless::Vec::new(),
        places: [SpinBit { word: 0, bit: 0 }; 256],
        blocks: [Block::EMPTY; BLOCKS],
    };

    /// How many attempts to put in each span of a sweep. It is a whole number of steps.
    pub(super) fn length(Shape { width, spins, .. }: Shape) -> usize {
        // For each attempt, deciding takes time in proportion to the span's length, and updating
        // the fields in proportion to spins / length. The best length thus grows as the square root
        // of the spins.
        let most = if width == Width::Sixteen { WIDE_SPAN } else { SPAN };
        let best = (64 * spins).isqrt().clamp(STEP, most);
        spins.div_ceil(spins.div_ceil(best)).next_multiple_of(STEP)
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.sites.len()
    }

    /// The attempts before this one at the same site.
    #[inline(always)]
    pub(super) fn earlier_visits(&self, attempt: usize) -> impl Iterator<Item = usize> {
        let previous = |&attempt: &usize| {
            Some(self.previous[attempt]).filter(|&previous| previous != NO_ATTEMPT).map(usize::from)
        };
        core::iter::successors(previous(&attempt), previous)
    }

    /// Draws the sites of these attempts of the sweep, and replaces the whole span by them.
    pub(super) fn draw(
        &mut self,
        Shape { backend, width, spins, .. }: Shape,
        order: impl SiteOrder,
        generator: &mut dyn ErasedRng,
        attempts: Range<usize>,
    ) {
        let mut sites = [0; BLOCKS * BLOCK];
        let (draws, first, len) = (&mut sites, attempts.start, attempts.len());
        debug_assert!(len <= SPAN);
        generator.fill(&mut draws[..len], 1);
        dispatch!(vector backend, |simd| order.replace_draws(simd, draws, first, len, spins));
        self.sites.clear();
        self.sites.extend(sites[..len].iter().copied());
        self.rank(spins);
        let blocks = &mut self.blocks[..len.div_ceil(BLOCK)];
        for (block, sites) in blocks.iter_mut().zip(sites.as_chunks().0) {
            dispatch!(vector backend, |simd| {
                block.sites = Interleaved::new(simd, sites);
                block.locate(simd, width, width.stride(spins));
            });
        }
    }

    /// Works out everything that follows from sorting the sites: their ranks, the repeated visits,
    /// and where their spins are.
    fn rank(&mut self, spins: usize) {
        let order = sorted(&self.sites, spins);
        let (mut distinct, mut words) = ([0; 256], [0; 256]);
        let (mut rank, mut word, mut last) = (u8::MAX, u8::MAX, u32::MAX);
        let mut last_attempt = NO_ATTEMPT;
        for &attempt in &order[..self.len()] {
            let site = self.sites[usize::from(attempt)];
            rank = rank.wrapping_add(u8::from(site != last));
            word = word.wrapping_add(u8::from(site / 32 != last / 32));
            self.previous[usize::from(attempt)] =
                if site == last { last_attempt } else { NO_ATTEMPT };
            (last, last_attempt) = (site, attempt);
            self.ranks[usize::from(attempt)] = rank;
            self.places[usize::from(rank)] = SpinBit { word, bit: 1 << (site % 32) };
            (distinct[usize::from(rank)], words[usize::from(word)]) = (site, site / 32);
        }
        self.distinct = distinct[..rank.wrapping_add(1).into()].iter().copied().collect();
        self.words = words[..word.wrapping_add(1).into()].iter().copied().collect();
        debug_assert!(self.distinct.is_sorted_by(|earlier, later| earlier < later));
    }
}

/// The attempts, sorted by their sites. This is a stable radix sort, which has no branch to
/// mispredict.
fn sorted(sites: &[u32], spins: usize) -> [u8; 256] {
    const DIGIT: usize = 5;

    let mut order: [u8; 256] = core::array::from_fn(|attempt| attempt as u8);
    for shift in (0..spins.next_power_of_two().ilog2()).step_by(DIGIT) {
        let digit = |site: u32| (site >> shift) as usize % (1 << DIGIT);
        let (mut starts, mut total) = ([0_usize; 1 << DIGIT], 0);
        sites.iter().for_each(|&site| starts[digit(site)] += 1);
        for start in &mut starts {
            (*start, total) = (total, total + *start);
        }
        let before = order;
        for &attempt in &before[..sites.len()] {
            let start = &mut starts[digit(sites[usize::from(attempt)])];
            order[*start % 256] = attempt;
            *start += 1;
        }
    }
    order
}

/// The unit of the table: the couplings of a step's eight attempts with one block, in one plane.
pub(super) type TableCell = [CacheLine; STEP];

/// A buffer for the table of the longest span.
pub(super) type TableBuffer = LineBuffer<{ table_cells(Width::Eight, SPAN) * STEP }>;
const _: () = assert!(table_cells(Width::Sixteen, WIDE_SPAN) <= table_cells(Width::Eight, SPAN));

/// The number of cells in the table of a span of this many attempts, which must be whole steps.
pub(super) const fn table_cells(width: Width, attempts: usize) -> usize {
    cells_before(planes(width), attempts / STEP)
}

/// The number of blocks that a step has couplings with: its own, and all before it.
#[inline(always)]
pub(super) const fn blocks_of(step: usize) -> usize {
    step * STEP / BLOCK + 1
}

/// The number of cells in the table before those of this step.
#[inline(always)]
pub(super) const fn cells_before(planes: usize, step: usize) -> usize {
    let (blocks, within) = (blocks_of(step), step % (BLOCK / STEP));
    planes * (BLOCK / STEP * blocks * (blocks - 1) / 2 + within * blocks)
}
