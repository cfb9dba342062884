//! One Markov chain: its spins, cached local fields and running energy.

use core::fmt;

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use crate::couplings::{Couplings, Sk};
use crate::error::Error;
use crate::model::Model;
use crate::rule::HeatBath;
use crate::spins::{self, Spins};
use crate::storage::{Storage, claim};
use crate::stream::{Address, Purpose, absorb_words};
use crate::sweep::choice::NARROW;
use crate::sweep::rows::{Term, add_rows};
use crate::sweep::{self, Clamps, State, Streams};
use crate::update::Update;

/// The spins that a chain begins with.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Start<'a> {
    /// Independent fair coins, different for each address.
    Random,
    /// Every spin +1.
    Up,
    /// These spins.
    State(Spins<'a>),
    /// The equilibrium state of a [planted](Sk::planted) sample.
    Planted(&'a Sk),
}

/// How far a chain has come. With its spins, this is all that [`Chain::resume`] needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Sweeps made.
    pub sweeps: u64,
    /// Attempts that flipped a spin.
    pub flips: u64,
    /// A hash of the spins after every sweep so far.
    pub trajectory_hash: u64,
}

impl Progress {
    /// Progress from saved numbers.
    pub const fn new(sweeps: u64, flips: u64, trajectory_hash: u64) -> Self {
        Self { sweeps, flips, trajectory_hash }
    }

    /// The progress once a sweep has ended in these spins.
    #[inline(always)]
    pub(crate) fn after_sweep(self, spins: Spins) -> Self {
        let trajectory_hash = absorb_words(self.trajectory_hash, spins.words);
        Self { sweeps: self.sweeps.wrapping_add(1), trajectory_hash, ..self }
    }
}

/// A Markov chain of single flips. See the [crate documentation](crate) for an example.
pub struct Chain<'m, C: ?Sized, S> {
    model: Model<'m, C>,
    address: Address,
    /// The padded fields, then the spins.
    storage: S,
    energy: i64,
    progress: Progress,
}

pub(crate) const fn field_words(spins: usize) -> usize {
    spins.div_ceil(64).saturating_mul(64)
}

impl Chain<'_, (), ()> {
    /// The words of storage that a chain needs: a little over one for each spin.
    pub const fn words(spins: usize) -> usize {
        field_words(spins).saturating_add(Spins::words(spins))
    }
}

impl<'m, C: Couplings + ?Sized, S: Storage> Chain<'m, C, S> {
    /// Starts a chain in [`Chain::words`] of storage. This reads every coupling once.
    pub fn new(
        model: Model<'m, C>,
        address: Address,
        start: Start,
        mut storage: S,
    ) -> Result<Self, Error> {
        let energy =
            begin(&model, address, start, claim(&mut storage, Chain::words(model.spins()))?)?;
        Ok(Self { model, address, storage, energy, progress: Progress::default() })
    }

    /// Continues a saved chain, exactly as if it had never stopped.
    pub fn resume(
        model: Model<'m, C>,
        address: Address,
        spins: Spins,
        progress: Progress,
        storage: S,
    ) -> Result<Self, Error> {
        Ok(Self { progress, ..Self::new(model, address, Start::State(spins), storage)? })
    }

    /// Makes one sweep: as many attempts as there are spins, each at a site drawn at random.
    /// The temperature may change from one sweep to the next.
    ///
    /// On a vector back end an optimised sweep takes up to 32 KB of stack, or 150 KB for stored
    /// one-bit couplings of more than 16,384 spins.
    pub fn sweep(&mut self, bath: &HeatBath) {
        self.sweep_with::<XorShiftRng>(bath);
    }

    /// Like [`sweep`](Self::sweep), with another generator than xorshift. Two are seeded afresh
    /// for each sweep, and each gives one `next_u32` for each attempt.
    pub fn sweep_with<G: Rng + SeedableRng>(&mut self, bath: &HeatBath) {
        self.sweep_by::<G>(bath);
    }

    /// Like [`sweep_with`](Self::sweep_with), with any rule and order of sites.
    pub fn sweep_by<G: Rng + SeedableRng>(&mut self, update: &(impl Update + ?Sized)) {
        let (system, streams) = (self.model.system(), self.streams::<G>());
        sweep::alone(system, update.choice(), self.state(Clamps(update.clamps())), streams);
        self.end_sweep();
    }

    /// The spins.
    pub fn spins(&self) -> Spins<'_> {
        let count = self.model.spins();
        Spins { words: &self.storage.as_ref()[field_words(count)..Chain::words(count)], count }
    }

    /// The exact local field on each spin, external field included, in the couplings' unit.
    pub fn fields(&self) -> &[i32] {
        bytemuck::cast_slice(&self.storage.as_ref()[..self.model.spins()])
    }

    /// The exact energy, in the couplings' unit.
    pub fn energy(&self) -> i64 {
        self.energy
    }

    /// The sweeps and flips so far, and the hash of the trajectory.
    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// The model.
    pub fn model(&self) -> Model<'m, C> {
        self.model
    }

    /// The address of the chain's random streams.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The streams of the next sweep.
    #[inline(always)]
    pub(crate) fn streams<G: SeedableRng>(&self) -> Streams<G> {
        Streams::of(self.address, self.progress.sweeps)
    }

    #[inline(always)]
    pub(crate) fn state<'a>(&'a mut self, clamps: Clamps<'a>) -> State<'a> {
        let count = self.model.spins();
        let (fields, spins) =
            self.storage.as_mut()[..Chain::words(count)].split_at_mut(field_words(count));
        let (energy, flips) = (&mut self.energy, &mut self.progress.flips);
        State { fields, spins, external: self.model.external_fields(), clamps, energy, flips }
    }

    pub(crate) fn end_sweep(&mut self) {
        self.progress = self.progress.after_sweep(self.spins());
    }
}

/// Sets the spins and the local fields in a chain's [words](Chain::words). Returns the energy.
#[inline(always)]
pub(crate) fn begin<C: Couplings + ?Sized>(
    model: &Model<C>,
    address: Address,
    start: Start,
    words: &mut [u32],
) -> Result<i64, Error> {
    let count = model.spins();
    let (fields, spins) = words.split_at_mut(field_words(count));
    match start {
        Start::Random => {
            for (index, word) in (0..).zip(&mut *spins) {
                *word = address.key(Purpose::Start, index) as u32;
            }
        }
        Start::Up => spins.fill(u32::MAX),
        Start::State(given) if given.count == count => spins.copy_from_slice(given.words),
        Start::Planted(sk) if !sk.is_planted() => return Err(Error::NotPlanted),
        Start::Planted(sk) if sk.spins() == count => {
            spins.fill(0);
            for site in (0..count).filter(|&site| sk.planted_spin(site) > 0) {
                spins::flip(spins, site);
            }
        }
        Start::State(_) | Start::Planted(_) => return Err(Error::LengthMismatch),
    }
    spins[spins.len() - 1] &= u32::MAX >> (31 - (count - 1) % 32);
    Ok(compute_fields(model, Spins { words: spins, count }, fields))
}

/// Fills in the local fields from scratch, and returns the energy.
pub(crate) fn compute_fields<C: Couplings + ?Sized>(
    model: &Model<C>,
    state: Spins,
    fields: &mut [u32],
) -> i64 {
    /// Rows added in one pass.
    const ROWS: usize = if NARROW { 16 } else { 128 };

    let external = model.external_fields();
    fields.fill(0);
    fields[..external.len()].copy_from_slice(bytemuck::cast_slice(external));
    for first in (0..state.count).step_by(ROWS) {
        // As if each spin had come from zero, which is half a flip.
        let sites = first..state.count.min(first + ROWS);
        let terms: heapless::Vec<_, ROWS> =
            sites.map(|site| Term::new(site as u32, spins::is_up(state.words, site))).collect();
        add_rows(model.system(), &terms, 0, fields);
    }
    // The fields count each coupling twice and each external field once.
    let twice: i64 = (state.iter().zip(&*fields).enumerate())
        .map(|(site, (spin, &field))| {
            let external = external.get(site).map_or(0, |&field| i64::from(field));
            i64::from(spin) * (i64::from(field as i32) + external)
        })
        .sum();
    -twice / 2
}

impl<C: Couplings + ?Sized, S> fmt::Debug for Chain<'_, C, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("model", &self.model)
            .field("address", &self.address)
            .field("energy", &self.energy)
            .field("progress", &self.progress)
            .finish_non_exhaustive()
    }
}
