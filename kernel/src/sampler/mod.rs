//! A chain that owns its model, so that the model can change while it runs.
//!
//! A [`Sampler`] is a [`ChainCore`] with couplings, external fields, clamps and a temperature. It
//! also keeps its random streams between calls, so that it can stop in the middle of a sweep. This
//! file starts, runs and reads it. `inputs.rs` changes its model, `inbox.rs` takes fields from
//! interrupts, and `save.rs` turns it into bytes.

mod cooling;
pub(crate) mod inbox;
mod inputs;
pub(crate) mod moments;
mod qubo;
mod record;
mod save;

use core::fmt;

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

pub use self::cooling::Cooling;
use crate::arch::NARROW;
use crate::chain_core::{
    COUNTABLE_SPINS, ChainCore, Progress, Start, core_words, field_words, spin_words,
};
use crate::couplings::{Couplings, Matrix, Sparse};
use crate::error::Error;
use crate::float::Float;
use crate::image::{Image, SparseImage};
use crate::model::Model;
use crate::rule::HeatBath;
use crate::spins::Spins;
use crate::storage::Storage;
use crate::stream::Address;
use crate::sweep::{self, ChainState, Clamps, PendingRows, Streams};
use crate::update::Update;

/// With 64-bit pointers, a C chain's header has no room to keep the streams.
type SamplerCore<S> = ChainCore<S, { NARROW as usize }>;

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
/// An interrupt that only sets fields can use an [`Inbox`](crate::Inbox), and needs no lock.
#[derive(Clone)]
pub struct Sampler<C, S, G = XorShiftRng> {
    couplings: C,
    /// The number of spins. It is kept because asking erased couplings is an indirect call.
    count: u32,
    /// The couplings' unit. It is kept because an SK sample takes a square root to find it.
    unit: f64,
    /// The chain. Its storage also holds the clamps and the external fields: see [`SamplerParts`].
    core: SamplerCore<S>,
    /// How many attempts of the current sweep have been made.
    attempts: u32,
    /// The current sweep's random streams, positioned at the next attempt.
    streams: Streams<G>,
    bath: HeatBath,
    /// The cooling in progress, if any, which sets `bath` at the end of each sweep.
    cooling: Option<Cooling>,
    /// The cooling's [rate](Cooling::rate) for these couplings.
    rate: Float,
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
    fn of(core: &'a mut SamplerCore<impl Storage>, count: usize) -> Self {
        let (chain, rest) = core.split(count);
        let (clamps, rest) = rest.split_at_mut(spin_words(count));
        Self { chain, clamps, external: bytemuck::cast_slice_mut(&mut rest[..count]) }
    }
}

impl Sampler<(), ()> {
    /// The words of storage that a sampler needs beside its couplings: a little over two a spin.
    pub const fn words(spins: usize) -> usize {
        if spins > COUNTABLE_SPINS { usize::MAX } else { sampler_words(spins) }
    }
}

/// [`Sampler::words`] in fewer instructions, for a number of spins that has been checked.
const fn sampler_words(spins: usize) -> usize {
    core_words(spins) + spin_words(spins) + spins
}

impl<C: Couplings, S: Storage> Sampler<C, S> {
    /// Starts a sampler in [`Sampler::words`] of storage, with no external field and no clamp.
    /// This reads every coupling once.
    ///
    /// A [`Matrix`] in memory can learn. [`Sparse`] couplings and an [`Sk`](crate::Sk) sample are fixed.
    /// For an [`Image`] use [`from_image`](Self::from_image), since its couplings alone would leave
    /// out its external fields.
    pub fn new(
        couplings: C,
        bath: HeatBath,
        address: Address,
        start: Start,
        storage: S,
    ) -> Result<Self, Error> {
        Model::new(&couplings)?;
        Self::with_checked_fields(couplings, &[], bath, address, start, storage)
    }

    /// Like [`new`](Self::new), for couplings and external fields that [`Model::with_fields`] has
    /// accepted. This is outside the crate's promises.
    #[doc(hidden)]
    #[inline(always)]
    pub fn with_checked_fields(
        couplings: C,
        external: &[i32],
        bath: HeatBath,
        address: Address,
        start: Start,
        storage: S,
    ) -> Result<Self, Error> {
        let model = Model::unchecked(&couplings, external);
        let count = model.spins();
        let words = sampler_words(count);
        let mut core = ChainCore::new(&model, address, start, storage, words)?;
        // This clears the clamps and copies the fields, without linking `memclr` and `memcpy`.
        for (index, word) in core.storage.as_mut()[core_words(count)..words].iter_mut().enumerate()
        {
            *word = model.external_field(index.wrapping_sub(spin_words(count))) as u32;
        }
        Ok(Self {
            count: count as u32,
            unit: couplings.unit(),
            couplings,
            streams: core.streams(),
            core,
            attempts: 0,
            bath,
            cooling: None,
            rate: Float::ZERO,
        })
    }

    /// The same sampler with another generator than xorshift, as for
    /// [`Chain::sweep_with`](crate::Chain::sweep_with). A save does not record the generator, so
    /// restore it into a sampler that has the same one.
    pub fn with_generator<G: Rng + SeedableRng>(self) -> Sampler<C, S, G> {
        let Self { couplings, count, unit, core, attempts, bath, cooling, rate, .. } = self;
        let streams = streams_after(&core, attempts);
        Sampler { couplings, count, unit, core, attempts, streams, bath, cooling, rate }
    }
}

impl<'a, S: Storage> Sampler<Matrix<&'a [u32]>, S> {
    /// Starts a sampler on an image's couplings, which stay where they lie and are fixed, and with
    /// a copy of its external fields. It takes [`Sampler::words`] of storage.
    pub fn from_image(
        image: &Image<'a>,
        bath: HeatBath,
        address: Address,
        start: Start,
        storage: S,
    ) -> Result<Self, Error> {
        let (couplings, external) = (image.model().couplings(), image.model().external_fields());
        Self::with_checked_fields(couplings.clone(), external, bath, address, start, storage)
    }
}

impl<'a, S: Storage> Sampler<Sparse<&'a [u32]>, S> {
    /// Like [`from_image`](Sampler::from_image), for a sparse image.
    pub fn from_sparse_image(
        image: &SparseImage<'a>,
        bath: HeatBath,
        address: Address,
        start: Start,
        storage: S,
    ) -> Result<Self, Error> {
        let (couplings, external) = (image.model().couplings(), image.model().external_fields());
        Self::with_checked_fields(couplings.clone(), external, bath, address, start, storage)
    }
}

/// Lends a sampler's state to a sweep.
#[inline(always)]
fn lend(core: &mut SamplerCore<impl Storage>, count: usize) -> ChainState<'_> {
    let (chain, rest) = core.split(count);
    // The narrow sweep needs no external fields, and reads no clamp beyond its last site.
    if NARROW {
        return ChainState { clamps: Clamps(rest), ..chain };
    }
    let (clamps, rest) = rest.split_at(spin_words(count));
    ChainState { clamps: Clamps(clamps), external: bytemuck::cast_slice(&rest[..count]), ..chain }
}

/// The streams of a chain's current sweep, once this many of its attempts have been made.
fn streams_after<G: Rng + SeedableRng>(
    core: &SamplerCore<impl Storage>,
    attempts: u32,
) -> Streams<G> {
    let mut streams: Streams<G> = core.streams();
    for _ in 0..attempts {
        streams.sites.next_u32();
        streams.acceptance.next_u32();
    }
    streams
}

impl<C: Couplings, S: Storage, G: Rng + SeedableRng> Sampler<C, S, G> {
    /// Makes this many attempts by the Glauber rule at random sites, and returns. However the
    /// attempts are sliced into calls, the result is that of whole sweeps, to the last bit.
    pub fn attempt(&mut self, attempts: usize) {
        self.attempt_by::<HeatBath>(attempts);
    }

    /// Like [`attempt`](Self::attempt), with any rule and order, such as `InOrder<Metropolis>`.
    #[inline]
    pub fn attempt_by<U: Update + From<HeatBath>>(&mut self, attempts: usize) {
        if attempts == 1 { self.attempt_one::<U>(None) } else { self.attempt_many::<U>(attempts) }
    }

    #[inline(never)]
    fn attempt_many<U: Update + From<HeatBath>>(&mut self, mut attempts: usize) {
        /// A shorter slice would not repay the cost of setting up a faster way.
        const LONG: usize = 4;

        while attempts > 0 {
            let len = attempts.min(self.attempts_left());
            let made = if len < LONG { 0 } else { self.attempt_quickly::<U>(len) };
            let mut pending = PendingRows::new();
            (made..len).for_each(|_| self.attempt_one::<U>(Some(&mut pending)));
            if !pending.is_empty() {
                let fields = &mut self.core.storage.as_mut()[..field_words(self.count as usize)];
                pending.flush(&self.couplings, fields);
            }
            attempts -= len;
        }
    }

    /// Makes as many of the sweep's next `len` attempts as a fast way can, and returns how many.
    #[inline(never)]
    fn attempt_quickly<U: Update + From<HeatBath>>(&mut self, len: usize) -> usize {
        let (count, first) = (self.count(), self.attempts as usize);
        let (model, update) =
            (Model::sized(&self.couplings, count, &[]), U::from(self.bath).spec());
        let state = &mut lend(&mut self.core, count);
        let made = sweep::run(&model, update, state, &mut self.streams, first..first + len) - first;
        self.count_attempts(made);
        made
    }

    /// On a Cortex-M this is not inlined. There it mostly makes short slices, and the compiler would
    /// prepare for a long loop.
    #[cfg_attr(thumb, inline(never))]
    #[cfg_attr(not(thumb), inline(always))]
    fn attempt_one<U: Update + From<HeatBath>>(&mut self, pending: Option<&mut PendingRows>) {
        let (count, update) = (self.count(), U::from(self.bath).spec());
        let (place, state) = ((self.attempts as usize, count), &mut lend(&mut self.core, count));
        sweep::attempt(&self.couplings, update, place, state, &mut self.streams, pending);
        self.count_attempts(1);
    }

    #[inline(always)]
    fn count_attempts(&mut self, made: usize) {
        self.attempts += made as u32;
        if self.attempts == self.count {
            self.end_sweep();
        }
    }

    /// Makes the attempts that are left of the current sweep.
    pub fn sweep(&mut self) {
        self.attempt(self.attempts_left());
    }

    /// Finishes a sweep: counts it, starts the next one's streams, and steps any cooling.
    #[inline(never)]
    fn end_sweep(&mut self) {
        self.core.end_sweep(self.count());
        (self.attempts, self.streams) = (0, self.core.streams());
        if let Some(cooling) = &mut self.cooling {
            cooling.advance();
            self.follow_cooling();
        }
    }
}

impl<C: Couplings, S: Storage, G> Sampler<C, S, G> {
    /// The attempts that are left of the current sweep. Between sweeps, that is one for each spin.
    pub fn attempts_left(&self) -> usize {
        (self.count - self.attempts) as usize
    }

    /// Sets the temperature from the next attempt on, and ends any cooling.
    pub fn set_bath(&mut self, bath: HeatBath) {
        (self.bath, self.cooling) = (bath, None);
    }

    /// Takes the cooling's temperature now, and its next one at the end of each sweep.
    pub fn cool(&mut self, cooling: Cooling) {
        self.rate = self.cooling.insert(cooling).rate(self.unit);
        self.follow_cooling();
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
        self.core.spins(self.count())
    }

    /// The exact local field on each spin, external field included, in the couplings' unit.
    pub fn fields(&self) -> &[i32] {
        self.core.fields(self.count())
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

    /// The couplings and external fields as they now stand, say for an [`Image`].
    pub fn model(&self) -> Model<'_, C> {
        let count = self.count();
        let external =
            &self.core.storage.as_ref()[core_words(count) + spin_words(count)..][..count];
        Model::sized(&self.couplings, count, bytemuck::cast_slice(external))
    }

    /// The address of the sampler's random streams.
    pub fn address(&self) -> Address {
        self.core.address()
    }

    fn parts(&mut self) -> SamplerParts<'_> {
        SamplerParts::of(&mut self.core, self.count as usize)
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.count as usize
    }

    /// Takes the cooling's temperature, and drops a cooling that is over.
    #[inline(never)]
    fn follow_cooling(&mut self) {
        let Some(cooling) = &self.cooling else { return };
        self.bath = cooling.bath_by(self.rate, self.unit);
        if cooling.is_over() {
            self.cooling = None;
        }
    }
}

impl<C: Couplings, S: Storage, G> fmt::Debug for Sampler<C, S, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sampler")
            .field("model", &self.model())
            .field("address", &self.core.address())
            .field("energy", &self.core.energy)
            .field("progress", &self.core.progress)
            .field("attempts", &self.attempts)
            .finish_non_exhaustive()
    }
}
