//! Many chains of one sample: each row is fetched once and serves all of them.
//!
//! Replicas visit the same sites. A span of 256 attempts is decided for every replica from a small
//! table of the couplings among its sites. Then the span's rows are copied one line at a time into
//! a tile that stays in the first-level cache, and each replica adds the rows that it flipped.

use rand_core::Rng;

use super::block::{Aligned, BLOCK};
use super::decide::Attempts;
use super::rows::{CACHED_ROW, add_packed};
use super::span::{SPAN, Span, Table, Tile};
use super::{Flips, State};
use crate::arch::{LINE, Simd, dispatch};
use crate::couplings::Source;
use crate::{Backend, HeatBath, Width};

/// The most replicas that share one pass over the rows.
pub(crate) const GROUP: usize = 128;

/// A replica for the length of one sweep.
pub(crate) struct Member<'a> {
    state: State<'a>,
    /// The positions in the span of its flips so far, which its fields do not yet include.
    flips: Flips<u8, SPAN>,
}

impl<'a> Member<'a> {
    pub(crate) fn new(state: State<'a>) -> Self {
        Self { state, flips: Flips::new() }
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

pub(crate) fn sweep<G: Rng>(
    backend: Backend,
    source: Source,
    spins: usize,
    bath: &HeatBath,
    mut sites: G,
    (members, acceptance): (&mut [Member], &mut [G]),
) {
    let (mut table, mut tile) = (Table::EMPTY, Aligned([[0; LINE]; SPAN]));
    let mut attempts = [Attempts::EMPTY; 2];
    let (mut span, mut next) = (&mut { Span::EMPTY }, &mut { Span::EMPTY });
    let lines = source.width().stride(spins) / LINE;
    span.draw(&mut sites, spins, spins);
    span.locate(backend, source.width());
    table.enter(backend, source, span, 0..span.len);
    for first in (0..spins).step_by(SPAN) {
        for (index, block) in span.blocks().iter().enumerate() {
            // Fetch one replica ahead, so that its loads and stores are done when it is decided.
            for k in 0..=members.len() {
                if let Some(Member { state, .. }) = members.get(k) {
                    attempts[k % 2].fetch(block, &mut acceptance[k], state.fields, state.spins);
                }
                if let Some(k) = k.checked_sub(1) {
                    decide(
                        backend,
                        source,
                        bath,
                        (span, &mut table, index),
                        &mut attempts[k % 2],
                        &mut members[k],
                    );
                }
            }
        }
        // While the rows are added, the next span's come in from memory and fill the table.
        next.draw(&mut sites, spins - first - span.len, spins);
        next.locate(backend, source.width());
        let (mut entered, mut arrivals) = (0, Arrivals::default());
        for line in 0..lines {
            arrivals = add_line(
                backend,
                source,
                [span, next],
                (line, lines),
                &mut tile.0,
                members,
                arrivals,
            );
            let arrived =
                if line + 1 == lines { next.len } else { next.len.min(arrivals.complete) };
            table.enter(backend, source, next, entered..arrived);
            entered = arrived;
        }
        members.iter_mut().for_each(|member| member.flips.clear());
        core::mem::swap(&mut span, &mut next);
    }
}

/// Makes one block's attempts on a member's spins and energy, and adds them to its list of flips.
fn decide(
    backend: Backend,
    source: Source,
    bath: &HeatBath,
    (span, table, index): (&Span, &mut Table, usize),
    attempts: &mut Attempts,
    Member { state, flips }: &mut Member,
) {
    let (block, (earlier, influence)) = (&span.blocks()[index], table.for_block(index));
    dispatch!(backend, |simd| {
        if index > 0 && source.width() == Width::Sixteen {
            for (&tile, fields) in earlier.iter().zip(attempts.fields.chunks_exact_mut(BLOCK / 2)) {
                add_packed(simd, tile, Width::Sixteen, LINE, flips.terms(), fields);
            }
        } else if index > 0 {
            add_packed(simd, earlier[0], Width::Eight, LINE, flips.terms(), &mut attempts.fields);
        }
        let decision = attempts.decide(simd, source, bath, block, influence);
        attempts.record(decision, (block, source.width()), state, flips, |attempt| {
            (index * BLOCK + attempt) as u8
        });
    });
}

/// Adds one line of the rows that each member flipped.
fn add_line(
    backend: Backend,
    source: Source,
    [span, next]: [&Span; 2],
    (line, lines): (usize, usize),
    tile: &mut Tile,
    members: &mut [Member],
    mut arrivals: Arrivals,
) -> Arrivals {
    let width = source.width();
    dispatch!(backend, |simd| {
        for (position, out) in tile[..span.len].iter_mut().enumerate() {
            source.write_line(simd, span.site(position), line, out);
        }
        let share = SPAN.div_ceil(members.len());
        for (turn, member) in members.iter_mut().enumerate() {
            let fields = &mut member.state.fields[line * width.line_columns()..];
            // Requests to memory are spread over the turns, because few can be in flight at once.
            if let (Source::Stored(packed), true) = (source, lines * LINE > CACHED_ROW) {
                for position in (turn * share..SPAN).take(share) {
                    let start = span.site(position) as usize * packed.stride;
                    simd.prefetch_far(packed.words, start + (line + 2) * LINE);
                    let (position, line) = arrivals.advance(lines);
                    simd.prefetch_far(
                        packed.words,
                        next.site(position) as usize * packed.stride + line * LINE,
                    );
                }
                for k in 0..4 {
                    simd.prefetch_far(fields, width.line_columns() + k * LINE);
                }
            }
            add_packed(simd, &*tile, width, LINE, member.flips.terms(), fields);
        }
        arrivals
    })
}

/// Walks over the lines of a span's rows, several rows abreast, which memory delivers fastest.
#[derive(Clone, Copy, Default)]
struct Arrivals {
    /// The rows before this position are complete.
    complete: usize,
    line: usize,
    row: usize,
}

impl Arrivals {
    const ABREAST: usize = 8;

    /// The position of a row, and the line of it to ask for next.
    #[inline(always)]
    fn advance(&mut self, lines: usize) -> (usize, usize) {
        let next = (self.complete + self.row, self.line);
        self.row += 1;
        if self.row == Self::ABREAST {
            (self.row, self.line) = (0, self.line + 1);
            if self.line == lines {
                (self.line, self.complete) = (0, self.complete + Self::ABREAST);
            }
        }
        next
    }
}
