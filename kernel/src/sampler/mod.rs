//! A chain that owns its model, so that the model can change while it runs.
//!
//! A [`Sampler`] is a [`ChainCore`] with couplings, external fields, clamps and a temperature. It
//! also keeps its random streams between calls, so that it can stop in the middle of a sweep. This
//! file starts, runs and reads it. `inputs.rs` changes its model, and `save.rs` turns it into
//! bytes.

mod cooling;
mod inputs;
pub(crate) mod moments;
mod record;
pub(crate) mod save;

use core::fmt;

use rand_xorshift::XorShiftRng;

pub use self::cooling::Cooling;
use crate::arch::NARROW;
use crate::chain_core::{ChainCore, Progress, Start, core_words};
use crate::couplings::Couplings;
use crate::error::Error;
use crate::model::Model;
use crate::rule::HeatBath;
use crate::spins::Spins;
use crate::storage::Storage;
use crate::stream::Address;
use crate::sweep::{self, ChainState, Clamps, Streams};
use crate::update::Update;

/// A [`Chain`](crate::Chain) for a device with inputs and deadlines. It owns its couplings,
/// external fields, clamps and temperature, and any of them can change between two attempts. Left
/// alone, it follows the trajectory of the `Chain` at its address.
///
/// The local fields and the energy are exact after every call. A call that is refused changes
/// nothing. None allocates, panics or uses floating point.
///
/// ```
/// use glauber_kernel::{Address, Cooling, HeatBath, Matrix, Sampler, Spins, Start, Width};
///
/// const SPINS: usize = 32;
/// let blank = Matrix::from_fn(SPINS, Width::Eight, 1.0, [0; Matrix::words(SPINS, Width::Eight)], |_, _| 0)?;
/// let bath = HeatBath::from_ratio(1, 1, 1.0)?;
/// let mut memory = Sampler::new(blank, bath, Address::new(1), Start::Random, [0; Sampler::words(SPINS)])?;
///
/// let pattern = Spins::new(&[0x3c42_a5c3], SPINS)?;
/// memory.learn(pattern, 1)?;
/// for (site, spin) in pattern.iter().enumerate().take(20) {
///     memory.clamp(site, spin)?;
/// }
/// memory.cool(Cooling::linear(30, 0, 1, 20)?);
/// while memory.cooling().is_some() {
///     memory.attempt(10);
///     // The device does its other work here.
/// }
/// assert_eq!(memory.spins(), pattern);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Interrupts
///
/// Samplers share nothing, so any call is safe in an interrupt that has the sampler to itself. The
/// calls that take O(1) or O(N) are short enough for one, as is a short [slice](Self::attempt).
#[derive(Clone)]
pub struct Sampler<C, S> {
    couplings: C,
    /// The couplings' unit. It is kept because an SK sample takes a square root to find it.
    unit: f64,
    /// The chain. Its storage also holds the clamps and the external fields: see [`SamplerParts`].
    core: ChainCore<S>,
    /// How many attempts of the current sweep have been made.
    attempts: usize,
    /// The current sweep's random streams, positioned at the next attempt.
    streams: Streams<XorShiftRng>,
    bath: HeatBath,
    /// The cooling in progress, if any, which sets `bath` at the end of each sweep.
    cooling: Option<Cooling>,
}

/// Everything in a sampler's storage, lent out at once.
struct SamplerParts<'a> {
    chain: ChainState<'a>,
    /// A set bit for each clamped site. These words follow the chain's own in the storage.
    clamps: &'a mut [u32],
    /// The external field on each site. These words come last.
    external: &'a mut [i32],
}

impl<'a> SamplerParts<'a> {
    fn of(core: &'a mut ChainCore<impl Storage>, count: usize) -> Self {
        let (chain, rest) = core.split(count);
        let (clamps, rest) = rest.split_at_mut(Spins::words(count));
        Self { chain, clamps, external: bytemuck::cast_slice_mut(&mut rest[..count]) }
    }
}

impl Sampler<(), ()> {
    /// The words of storage that a sampler needs beside its couplings: a little over two a spin.
    pub const fn words(spins: usize) -> usize {
        core_words(spins).saturating_add(Spins::words(spins)).saturating_add(spins)
    }
}

impl<C: Couplings, S: Storage> Sampler<C, S> {
    /// Starts a sampler in [`Sampler::words`] of storage, with no external field and no clamp.
    /// This reads every coupling once.
    ///
    /// A [`Matrix`](crate::Matrix) in memory can learn. An [`Sk`](crate::Sk) sample and a clone of
    /// an [`Image`](crate::Image)'s couplings take no memory, and are fixed.
    pub fn new(
        couplings: C,
        bath: HeatBath,
        address: Address,
        start: Start,
        storage: S,
    ) -> Result<Self, Error> {
        let (model, words) = (Model::new(&couplings)?, Sampler::words(couplings.spins()));
        Ok(Self {
            core: ChainCore::new(&model, address, start, storage, words)?,
            unit: couplings.unit(),
            couplings,
            attempts: 0,
            streams: Streams::of(address, 0),
            bath,
            cooling: None,
        })
    }

    /// Makes this many attempts by the Glauber rule at random sites, and returns. However the
    /// attempts are sliced into calls, the result is that of whole sweeps, to the last bit.
    pub fn attempt(&mut self, attempts: usize) {
        self.attempt_by::<HeatBath>(attempts);
    }

    /// Like [`attempt`](Self::attempt), with any rule and order, such as `InOrder<Metropolis>`.
    pub fn attempt_by<U: Update + From<HeatBath>>(&mut self, mut attempts: usize) {
        while attempts > 0 {
            let slice = self.attempts..self.attempts + attempts.min(self.attempts_left());
            (self.attempts, attempts) = (slice.end, attempts - slice.len());
            let model = Model::unchecked(&self.couplings, &[]).view();
            let SamplerParts { chain, clamps, external } =
                SamplerParts::of(&mut self.core, model.shape.spins);
            let state = ChainState { external, clamps: Clamps(clamps), ..chain };
            let update = U::from(self.bath).spec();
            // Only the narrow sweep can stop part of the way, but a whole sweep may have a faster
            // one.
            if !NARROW && slice.len() == model.shape.spins {
                sweep::single(model, update, state, self.streams.clone());
            } else {
                sweep::slice(model, update, state, &mut self.streams, slice);
            }
            if self.attempts_left() == 0 {
                self.end_sweep();
            }
        }
    }

    /// Makes the attempts that are left of the current sweep.
    pub fn sweep(&mut self) {
        self.attempt(self.attempts_left());
    }

    /// The attempts that are left of the current sweep. Between sweeps, that is one for each spin.
    pub fn attempts_left(&self) -> usize {
        self.couplings.spins() - self.attempts
    }

    /// Sets the temperature from the next attempt on, and ends any cooling.
    pub fn set_bath(&mut self, bath: HeatBath) {
        (self.bath, self.cooling) = (bath, None);
    }

    /// Takes the cooling's temperature now, and its next one at the end of each sweep.
    pub fn cool(&mut self, cooling: Cooling) {
        self.bath = cooling.bath_for_valid(self.unit);
        self.cooling = Some(cooling).filter(|cooling| !cooling.is_over());
    }

    /// The couplings' [unit](Couplings::unit), for [`HeatBath::from_ratio`].
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// The temperature of the next attempt.
    pub fn bath(&self) -> HeatBath {
        self.bath
    }

    /// The cooling, until its last sweep is made.
    pub fn cooling(&self) -> Option<Cooling> {
        self.cooling
    }

    /// The spins.
    pub fn spins(&self) -> Spins<'_> {
        self.core.spins(self.couplings.spins())
    }

    /// The exact local field on each spin, external field included, in the couplings' unit.
    pub fn fields(&self) -> &[i32] {
        self.core.fields(self.couplings.spins())
    }

    /// The exact energy, in the couplings' unit.
    pub fn energy(&self) -> i64 {
        self.core.energy
    }

    /// The whole sweeps and the flips so far, and the hash of the trajectory. Setting a spin is not
    /// a flip.
    pub fn progress(&self) -> Progress {
        self.core.progress
    }

    /// The couplings and external fields as they now stand, say for an [`Image`](crate::Image).
    pub fn model(&self) -> Model<'_, C> {
        let count = self.couplings.spins();
        let external = &self.core.storage.as_ref()[Sampler::words(count) - count..][..count];
        Model::unchecked(&self.couplings, bytemuck::cast_slice(external))
    }

    /// The address of the sampler's random streams.
    pub fn address(&self) -> Address {
        self.core.address
    }

    fn parts(&mut self) -> SamplerParts<'_> {
        SamplerParts::of(&mut self.core, self.couplings.spins())
    }

    /// Finishes a sweep: counts it, starts the next one's streams, and steps any cooling.
    #[inline(never)]
    fn end_sweep(&mut self) {
        self.core.end_sweep(self.couplings.spins());
        (self.attempts, self.streams) = (0, self.core.streams());
        if let Some(mut cooling) = self.cooling {
            cooling.advance();
            self.cool(cooling);
        }
    }
}

impl<C: Couplings, S: Storage> fmt::Debug for Sampler<C, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sampler")
            .field("model", &self.model())
            .field("address", &self.core.address)
            .field("energy", &self.core.energy)
            .field("progress", &self.core.progress)
            .field("attempts", &self.attempts)
            .finish_non_exhaustive()
    }
}
