//! Many chains of one sample: each row is fetched once and serves all of them.
//!
//! Replicas visit the same sites. A span of 256 attempts is decided for every replica from a small
//! table of the couplings among its sites, and then its rows are added, in [`tiles`](super::tiles).
//! Threads divide the first step by replicas and the second by columns.

use rand_core::Rng;

use super::block::{BLOCK, parts};
use super::decide::Attempts;
use super::influence::{Influence, Influences};
use super::rows::{CACHED_ROW, Rows, add_packed};
use super::span::{BLOCKS, SPAN, Span, Table};
use super::tiles::{Addition, Portion};
use super::{Flips, State};
use crate::arch::{LINE, Simd, dispatch};
use crate::couplings::Source;
use crate::threads::Team;
use crate::{Backend, HeatBath, Width};

/// The most replicas that share one pass over the rows.
pub(crate) const GROUP: usize = 128;
/// The fewest lines of a row that are worth a thread.
const LINES_PER_THREAD: usize = 16;

/// A replica for the length of one sweep.
#[repr(align(64))]
pub(crate) struct Member<'a, G> {
    acceptance: G,
    state: State<'a>,
    /// The positions in the span of its flips so far, which its fields do not yet include.
    flips: Flips<u8, SPAN>,
}

impl<'a, G> Member<'a, G> {
    pub(crate) fn new(acceptance: G, state: State<'a>) -> Self {
        Self { acceptance, state, flips: Flips::new() }
    }
}

/// Whether this many replicas are faster together than in turn.
#[inline(always)]
pub(crate) fn pays(backend: Backend, source: Source, replicas: usize) -> bool {
    let fewest = match source {
        Source::Stored(packed) if packed.stride <= CACHED_ROW => 14,
        _ => 8,
    };
    backend != Backend::PORTABLE && replicas >= fewest
}

/// The most threads that can work on one group.
pub(crate) fn useful_threads(width: Width, spins: usize) -> usize {
    width.stride(spins) / LINE / LINES_PER_THREAD
}

pub(crate) fn sweep<G: Rng + Send>(
    (backend, team): (Backend, Team),
    source: Source,
    spins: usize,
    bath: &HeatBath,
    mut sites: G,
    members: &mut [Member<G>],
) {
    let mut table = [Influence::EMPTY; SPAN];
    let (mut span, mut next) = (&mut { Span::EMPTY }, &mut { Span::EMPTY });
    let (width, team) = (source.width(), team.at_most(useful_threads(source.width(), spins)));
    span.draw(&mut sites, spins, spins);
    span.locate(backend, width, spins);
    span.enter(backend, source, 0, &mut table);
    for first in (0..spins).step_by(SPAN) {
        let deciding = Deciding { backend, width, bath, span, table: &table };
        team.share(&mut *members, &|members| deciding.run(members));

        next.draw(&mut sites, spins - first - span.len, spins);
        next.locate(backend, width, spins);
        let (fields, flips): (_, heapless::Vec<_, GROUP>) = members
            .iter_mut()
            .map(|member| (&mut *member.state.fields, member.flips.terms()))
            .unzip();
        let addition = Addition { backend, source, span, next, flips: &flips };
        let (lines, line_columns) = (0..width.stride(spins) / LINE, width.line_columns());
        let whole = Portion { lines, line_columns, fields, first_position: 0, table: &mut table };
        team.share(whole, &|portion| addition.run(portion));
        core::mem::swap(&mut span, &mut next);
    }
}

/// What it takes to make a span's attempts on a replica's spins and energy, and list its flips.
struct Deciding<'a> {
    backend: Backend,
    width: Width,
    bath: &'a HeatBath,
    span: &'a Span,
    table: &'a Table,
}

impl Deciding<'_> {
    fn run<G: Rng>(&self, members: &mut [Member<G>]) {
        let mut attempts = [Attempts::EMPTY; 2];
        members.iter_mut().for_each(|member| member.flips.clear());
        for (index, (block, influences)) in
            self.span.blocks().iter().zip(self.table.as_chunks().0).enumerate()
        {
            let repeats =
                |mask, influence: &Influence<BLOCKS>| mask << 1 | u64::from(influence.repeats != 0);
            let known = Known { influences, repeated: influences.iter().rev().fold(0, repeats) };
            // Fetch one replica ahead, so that its loads and stores are done when it is decided.
            for k in 0..=members.len() {
                if let Some(Member { acceptance, state, .. }) = members.get_mut(k) {
                    attempts[k % 2].fetch(block, acceptance, state.fields, state.spins);
                }
                if let Some(k) = k.checked_sub(1) {
                    let Member { state, flips, .. } = &mut members[k];
                    self.block(index, known, &mut attempts[k % 2], state, flips);
                }
            }
        }
    }

    fn block(
        &self,
        index: usize,
        mut known: Known,
        attempts: &mut Attempts,
        state: &mut State,
        flips: &mut Flips<u8, SPAN>,
    ) {
        let (block, width) = (&self.span.blocks()[index], self.width);
        dispatch!(self.backend, |simd| {
            for part in 0..if index > 0 { parts(width) } else { 0 } {
                let (earlier, fields) = (
                    Earlier { table: self.table, block: index, part },
                    &mut attempts.fields[part * BLOCK / 2..],
                );
                match width {
                    Width::Sixteen => {
                        add_packed(simd, earlier, Width::Sixteen, LINE, flips.terms(), fields)
                    }
                    _ => add_packed(simd, earlier, Width::Eight, LINE, flips.terms(), fields),
                }
            }
            let decision = attempts.decide(simd, self.bath, (block, width), &mut known);
            attempts.record(decision, (block, width), state, flips, |attempt| {
                (index * BLOCK + attempt) as u8
            });
        });
    }
}

/// One block's part of the table.
#[derive(Clone, Copy)]
struct Known<'a> {
    influences: &'a [Influence<BLOCKS>; BLOCK],
    repeated: u64,
}

impl Influences<BLOCKS> for Known<'_> {
    #[inline(always)]
    fn of<S: Simd>(&mut self, _: S, attempts: u64) -> (&[Influence<BLOCKS>; BLOCK], u64) {
        (self.influences, attempts & self.repeated)
    }
}

/// The couplings of the attempts in earlier blocks with one part of a block.
#[derive(Clone, Copy)]
struct Earlier<'a> {
    table: &'a Table,
    block: usize,
    part: usize,
}

impl Rows for Earlier<'_> {
    type Row = u8;

    #[inline(always)]
    fn words<S: Simd>(&self, _: S, row: u8, first: usize, count: usize) -> &[u32] {
        &self.table[usize::from(row)].lines[self.block % BLOCKS][self.part % 2]
            [first..first + count]
    }
}
