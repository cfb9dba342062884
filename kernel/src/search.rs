//! A search for a sampler's lowest state, within a budget and with nothing to tune.
//!
//! The search goes in rounds. Each is a short annealing, which also serves as a restart, and then a
//! tabu search from where that ends. Both are made of sweeps that look at each spin once, in order,
//! so one budget counts them both, and a slice can stop after any spin.
//!
//! - **Annealing** flips a spin if that costs less than a fraction of what it would cost to flip
//!   another, drawn at random. The fraction falls to zero. The temperature thus comes from the
//!   local fields, whatever their scale.
//! - **Tabu search** makes the cheapest move that a sweep has seen, even uphill, and then leaves
//!   those spins alone for a few sweeps. If no move goes downhill, it sometimes takes the spin that
//!   has waited longest instead.
//!
//! A move flips a spin together with its *partner* where that is cheaper. The partner is the spin
//! whose bond with it, as far as the search has seen, would cost most to break. Under a one-hot
//! penalty that is the variable which is now 1, so the move steps over the penalty, however stiff.
//!
//! A *cost* here is half of the change in energy.

use rand_core::Rng;
use rand_xorshift::XorShiftRng;

use crate::couplings::Couplings;
use crate::error::{Error, SamplerError};
use crate::sampler::Sampler;
use crate::spins::{Spins, is_up};
use crate::storage::{Storage, claim};
use crate::stream::Address;

// The rounds and the tabu were tuned on random and one-hot models of 30 to 100 variables. The rates
// of success change little near these numbers.

/// A round anneals for this many sweeps to every eight spins.
const ANNEALING_SWEEPS_PER_8_SPINS: u32 = 3;
/// It then makes this many sweeps of tabu search for each spin.
const TABU_SWEEPS_PER_SPIN: u32 = 2;
/// A spin that has moved is left alone for up to this many sweeps, and at least one.
const LONGEST_TABU: u32 = 8;
/// Of this many moves that cannot go downhill, one goes to the spin that has waited longest.
const UPHILL_MOVES_PER_KICK: u32 = 4;

/// The words that are kept for each spin: the last sweep in which it is tabu, its partner, and its
/// coupling to that partner. A spin that has no partner names itself.
type Record = [u32; RECORD];
const RECORD: usize = 3;
/// A clamped spin is tabu until this sweep, which never comes.
const CLAMPED: u32 = u32::MAX;

/// Looks for the state of a [`Sampler`] with the lowest energy, and keeps the best that it meets.
///
/// It chooses its own temperatures and restarts, respects clamps, and can step over the penalties
/// of one-hot constraints. It cannot tell whether its best state is the optimum.
///
/// ```
/// use glauber_kernel::{Address, HeatBath, Matrix, Sampler, Search, Start, Width};
///
/// const SPINS: usize = 3;
/// let blank = Matrix::from_fn(SPINS, Width::Sixteen, 1.0, [0; Matrix::words(SPINS, Width::Sixteen)], |_, _| 0)?;
/// let (bath, address) = (HeatBath::from_ratio(1, 1, 1.0)?, Address::new(1));
/// let mut sampler = Sampler::new(blank, bath, address, Start::Random, [0; Sampler::words(SPINS)])?;
///
/// // Minimise -3 x0 - 4 x1 - 2 x2 + 5 x0 x1 + 5 x1 x2.
/// for (i, j, weight) in [(0, 0, -3), (1, 1, -4), (2, 2, -2), (0, 1, 5), (1, 2, 5)] {
///     sampler.add_term(i, j, weight)?;
/// }
/// let mut search = Search::new(&sampler, address, 100, [0; Search::words(SPINS)])?;
/// while !search.run(&mut sampler, 10)? {
///     // The device does its other work here.
/// }
/// assert!(search.best().iter().eq([1, -1, 1]));
/// assert_eq!(sampler.objective(search.best())?, -5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The model, the starting state, the address and the budget fix the result, on every target and
/// however the work is sliced. A later release may search better, and so find another state.
#[derive(Clone, Debug)]
pub struct Search<S> {
    /// A [`Record`] for each spin, and then the best state.
    storage: S,
    spins: usize,
    random: XorShiftRng,
    best_energy: i64,
    /// The sampler's energy as the search left it, which reveals a change by anything else.
    energy: i64,
    /// The sweeps of the budget.
    sweeps: u32,
    /// The whole sweeps made.
    made: u32,
    /// The spin that the next attempt looks at.
    site: usize,
    /// How far ahead of itself each spin looks for a partner in this sweep.
    offset: usize,
    /// The sweeps that are left of this round.
    round_left: u32,
    /// The sweeps of this round's annealing.
    annealing: u32,
    /// The spins that were last flipped to -1 and to +1.
    last_flipped: [u32; 2],
    /// The moves that this sweep of tabu search has found so far.
    moves: Moves,
}

/// A flip of one spin and then of another, or of one alone if it is named twice.
type Move = [u32; 2];

#[derive(Clone, Copy, Debug)]
struct Moves {
    /// The cheapest move that is allowed, and its cost.
    cheapest: Move,
    cost: i32,
    /// The move of the spin that has waited longest, and the last sweep in which it was tabu.
    oldest: Move,
    tabu_until: u32,
}

impl Moves {
    const NONE: Self =
        Self { cheapest: [0; 2], cost: i32::MAX, oldest: [0; 2], tabu_until: CLAMPED };
}

impl Search<()> {
    /// The words of storage that a search needs: a little over three a spin.
    pub const fn words(spins: usize) -> usize {
        spins.saturating_mul(RECORD).saturating_add(Spins::words(spins))
    }
}

impl<W: Storage> Search<W> {
    /// Prepares a search from the sampler's present state, in [`Search::words`] of storage and in
    /// time O(N). The budget is this many `sweeps` of one attempt for each spin, and covers all the
    /// later work, including a last sweep that returns to the best state. The address seeds the
    /// search's own random numbers.
    pub fn new<C: Couplings, S: Storage, G>(
        sampler: &Sampler<C, S, G>,
        address: Address,
        sweeps: u32,
        mut storage: W,
    ) -> Result<Self, Error> {
        let spins = sampler.spins().count();
        claim(&mut storage, Search::words(spins))?;
        let mut search = Self {
            storage,
            spins,
            random: address.search(),
            best_energy: 0,
            energy: sampler.energy(),
            sweeps,
            made: 0,
            site: 0,
            offset: 0,
            round_left: 0,
            annealing: 0,
            last_flipped: [0; 2],
            moves: Moves::NONE,
        };
        for site in 0..spins {
            let tabu_until = if sampler.is_clamped(site) { CLAMPED } else { 0 };
            *record(search.storage.as_mut(), site) = [tabu_until, site as u32, 0];
        }
        search.keep(sampler);
        Ok(search)
    }

    /// Makes up to this many attempts, and returns whether the budget is spent. The sampler is then
    /// in the [best](Self::best) state. Its temperature, cooling and progress are never touched.
    ///
    /// An attempt looks at one spin, and flips at most one, or two if it ends a sweep. On average
    /// it takes about twice the instructions of a [sampler's](Sampler::attempt).
    ///
    /// Leave the sampler alone until the search is over, since states of two models cannot be
    /// compared. If its energy shows that it has changed, the call is refused: start a new search.
    pub fn run<C: Couplings, S: Storage, G>(
        &mut self,
        sampler: &mut Sampler<C, S, G>,
        mut attempts: usize,
    ) -> Result<bool, SamplerError> {
        if sampler.spins().count() != self.spins {
            return Err(SamplerError::LengthMismatch);
        }
        if self.made < self.sweeps && sampler.energy() != self.energy {
            return Err(SamplerError::Changed);
        }
        let tabu_sweeps = TABU_SWEEPS_PER_SPIN * self.spins as u32;
        while attempts > 0 && self.made < self.sweeps {
            let sweeps_left = self.sweeps - self.made;
            if self.round_left == 0 {
                // An annealing that the budget cut short would be wasted.
                let usual = (ANNEALING_SWEEPS_PER_8_SPINS * self.spins as u32).div_ceil(8);
                self.annealing = usual.min(sweeps_left / 2);
                self.round_left = self.annealing + tabu_sweeps;
            }
            let end = self.site + attempts.min(self.spins - self.site);
            if sweeps_left == 1 {
                self.return_to_best(sampler, end);
            } else if self.round_left > tabu_sweeps {
                self.anneal(sampler, end, self.round_left - tabu_sweeps - 1);
            } else {
                self.find_moves(sampler, end);
                if end == self.spins {
                    self.make_move(sampler);
                }
            }
            (attempts, self.site) = (attempts - (end - self.site), end);
            if end == self.spins {
                (self.site, self.made, self.round_left) = (0, self.made + 1, self.round_left - 1);
                self.offset = wrapped(self.offset + 1, self.spins);
            }
        }
        Ok(self.made == self.sweeps)
    }

    /// The state with the lowest energy so far.
    pub fn best(&self) -> Spins<'_> {
        let words = &self.storage.as_ref()[RECORD * self.spins..][..Spins::words(self.spins)];
        Spins { words, count: self.spins }
    }

    /// The exact energy of that state, in the couplings' unit.
    pub fn best_energy(&self) -> i64 {
        self.best_energy
    }

    /// Anneals the spins up to `end`, in a sweep that has `later` ones of the annealing after it.
    fn anneal<C: Couplings, S: Storage, G>(
        &mut self,
        sampler: &mut Sampler<C, S, G>,
        end: usize,
        later: u32,
    ) {
        for site in self.site..end {
            let (fields, other) = (sampler.fields(), self.draw(self.spins as u32));
            let cost = signed(fields[site], is_up(sampler.spins().words, site));
            // The fraction is `later / annealing`, and a Cortex-M0 has no division.
            let threshold = i64::from(fields[other as usize].abs()) * i64::from(later);
            if i64::from(cost) * i64::from(self.annealing) < threshold {
                self.flip(sampler, site);
            }
        }
    }

    /// Looks at the moves of the spins up to `end`, and tries one other partner for each.
    #[inline(never)]
    fn find_moves<C: Couplings, S: Storage, G>(&mut self, sampler: &Sampler<C, S, G>, end: usize) {
        let (spins, fields, model) = (sampler.spins().words, sampler.fields(), sampler.model());
        let cost_to_best = ((self.best_energy - self.energy) >> 1).max(i32::MIN.into()) as i32;
        let records = self.storage.as_mut();
        for site in self.site..end {
            let [tabu_until, partner, coupling] = *record(records, site);
            if tabu_until == CLAMPED {
                continue;
            }
            let (up, mut partner) = (is_up(spins, site), partner as usize);
            let mut bond = signed(coupling as i32, up == is_up(spins, partner));
            // A bond is usually lost because the partner has changed places with another spin,
            // which is then the one to try. Otherwise every spin gets its turn.
            let other = if bond < 0 {
                self.last_flipped[usize::from(!up)] as usize
            } else {
                wrapped(site + self.offset, self.spins)
            };
            let coupling = model.couplings().get(site, other).unwrap_or(0);
            let other_bond = signed(coupling, up == is_up(spins, other));
            if other_bond > bond && record(records, other)[0] != CLAMPED {
                (partner, bond) = (other, other_bond);
                *record(records, site) = [tabu_until, other as u32, coupling as u32];
            }

            let (mut found, mut cost) = ([site as u32; 2], signed(fields[site], up));
            if partner != site {
                // This is the partner's cost once the spin has flipped, so it fits 32 bits.
                let second = signed(fields[partner], is_up(spins, partner)).wrapping_sub(bond << 1);
                if second < 0 {
                    (found[1], cost) = (partner as u32, cost.saturating_add(second));
                }
            }
            if tabu_until < self.moves.tabu_until {
                (self.moves.oldest, self.moves.tabu_until) = (found, tabu_until);
            }
            // A spin with no couplings gains nothing by going uphill, but could use up the moves.
            let is_idle = cost >= 0 && partner == site;
            let is_allowed = (tabu_until < self.made && !is_idle) || cost < cost_to_best;
            if cost < self.moves.cost && is_allowed {
                (self.moves.cheapest, self.moves.cost) = (found, cost);
            }
        }
    }

    /// Ends a sweep of tabu search with one of the moves that it found.
    fn make_move<C: Couplings, S: Storage, G>(&mut self, sampler: &mut Sampler<C, S, G>) {
        let moves = core::mem::replace(&mut self.moves, Moves::NONE);
        if moves.tabu_until == CLAMPED {
            return;
        }
        let kicks =
            moves.cost == i32::MAX || moves.cost >= 0 && self.draw(UPHILL_MOVES_PER_KICK) == 0;
        let sites = if kicks { moves.oldest } else { moves.cheapest };
        let tabu_until = self.made.saturating_add(1 + self.draw(LONGEST_TABU));
        for &site in &sites[usize::from(sites[0] == sites[1])..] {
            record(self.storage.as_mut(), site as usize)[0] = tabu_until;
            self.flip(sampler, site as usize);
        }
    }

    /// Sets the spins up to `end` to those of the best state.
    fn return_to_best<C: Couplings, S: Storage, G>(
        &mut self,
        sampler: &mut Sampler<C, S, G>,
        end: usize,
    ) {
        for site in self.site..end {
            if is_up(sampler.spins().words, site) != is_up(self.best().words, site) {
                self.flip(sampler, site);
            }
        }
    }

    /// Flips a spin unless it is clamped, and keeps the new state if it is the best.
    #[inline(never)]
    fn flip<C: Couplings, S: Storage, G>(&mut self, sampler: &mut Sampler<C, S, G>, site: usize) {
        let up = !is_up(sampler.spins().words, site);
        if !sampler.is_clamped(site) && sampler.set_spin(site, if up { 1 } else { -1 }).is_ok() {
            (self.last_flipped[usize::from(up)], self.energy) = (site as u32, sampler.energy());
            if self.energy < self.best_energy {
                self.keep(sampler);
            }
        }
    }

    /// Takes the sampler's state as the best.
    fn keep<C: Couplings, S: Storage, G>(&mut self, sampler: &Sampler<C, S, G>) {
        let state = sampler.spins().words;
        self.storage.as_mut()[RECORD * self.spins..][..state.len()].copy_from_slice(state);
        self.best_energy = sampler.energy();
    }

    /// A random number below `count`.
    fn draw(&mut self, count: u32) -> u32 {
        ((u64::from(self.random.next_u32()) * u64::from(count)) >> 32) as u32
    }
}

#[inline(always)]
fn record(words: &mut [u32], site: usize) -> &mut Record {
    &mut words[RECORD * site..][..RECORD].as_chunks_mut().0[0]
}

/// The remainder of an index that is below twice the count.
fn wrapped(index: usize, count: usize) -> usize {
    if index < count { index } else { index - count }
}

fn signed(value: i32, is_positive: bool) -> i32 {
    if is_positive { value } else { -value }
}
