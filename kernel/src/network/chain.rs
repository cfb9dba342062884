//! One Markov chain on a network. Its storage holds, in this order:
//!
//! | words | content |
//! |---|---|
//! | [`field_words`] | the local fields |
//! | a row of 16-bit couplings | the spins as the signs of [`products`](super::products) |
//! | [`spin_words`] | the spins, one to a bit |
//! | as many | the spins before the latest synchronous step |

use core::fmt;

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use super::attempts::{Afresh, Attempts, Cached, Drive};
use super::model::Network;
use super::products::{NetworkState, RowProducts};
use crate::arch::{NARROW, dispatch};
use crate::chain_core::{COUNTABLE_SPINS, Progress, Start, field_words, spin_words};
use crate::couplings::{Couplings, Width, with_rows};
use crate::error::Error;
use crate::order::EitherOrder;
use crate::rule::HeatBath;
use crate::spins::{self, Spins};
use crate::storage::{Storage, claim};
use crate::stream::{Address, absorb_words};
use crate::sweep::{Clamps, ErasedRng};
use crate::update::{Update, with_rule};

/// The most chains that share one pass over the couplings.
const MAX_GROUP: usize = if NARROW { 2 } else { 64 };

/// A Markov chain on a [`Network`], which moves by sweeps of single flips or by synchronous steps. It has
/// no energy.
///
/// ```
/// use glauber_kernel::{Address, Directed, HeatBath, Matrix, Network, NetworkChain, Spins, Start, Width};
///
/// // Each spin of a ring copies the one before it, so a step turns the pattern by one place.
/// let words = [0; Matrix::words(8, Width::Eight)];
/// let ring = Directed::from_fn(8, Width::Eight, 1.0, words, |to, from| (to == (from + 1) % 8).into())?;
/// let start = Start::State(Spins::new(&[0b0000_0101], 8)?);
/// let storage = [0; NetworkChain::words(8)];
/// let mut chain = NetworkChain::new(Network::new(&ring, &[])?, Address::new(1), start, storage)?;
/// chain.step(&HeatBath::new(0.0, ring.unit())?);
/// assert_eq!(chain.spins().as_words(), [0b0000_1010]);
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
pub struct NetworkChain<'m, C: ?Sized, S> {
    network: Network<'m, C>,
    address: Address,
    storage: S,
    progress: Progress,
    /// Whether the stored local fields are those of the spins. They are worked out only when needed.
    has_fields: bool,
    heat: i64,
}

impl NetworkChain<'_, (), ()> {
    /// The words of storage that a chain needs: a little over one and a half for each spin.
    pub const fn words(spins: usize) -> usize {
        if spins > COUNTABLE_SPINS { usize::MAX } else { spins_at(spins) + 2 * spin_words(spins) }
    }
}

/// Where the spins begin in the storage.
const fn spins_at(count: usize) -> usize {
    field_words(count) + Width::Sixteen.stride(count)
}

impl<'m, C: Couplings + ?Sized, S: Storage> NetworkChain<'m, C, S> {
    /// Starts a chain in [`NetworkChain::words`] of storage.
    pub fn new(
        network: Network<'m, C>,
        address: Address,
        start: Start,
        mut storage: S,
    ) -> Result<Self, Error> {
        let count = network.spins();
        let words = claim(&mut storage, NetworkChain::words(count))?;
        start.write_spins(address, count, &mut words[spins_at(count)..][..spin_words(count)])?;
        Ok(Self {
            network,
            address,
            storage,
            progress: Progress::default(),
            has_fields: false,
            heat: 0,
        })
    }

    /// Continues a saved chain, exactly as if it had never stopped.
    pub fn resume(
        network: Network<'m, C>,
        address: Address,
        spins: Spins,
        progress: Progress,
        storage: S,
    ) -> Result<Self, Error> {
        Ok(Self { progress, ..Self::new(network, address, Start::State(spins), storage)? })
    }

    /// Replaces the spins, say by a cue. The random streams go on where they were.
    pub fn set_spins(&mut self, spins: Spins) -> Result<(), Error> {
        let (address, count) = (self.address, self.network.spins());
        Start::State(spins).write_spins(address, count, self.state().0.spins)?;
        self.has_fields = false;
        Ok(())
    }

    /// Makes one sweep: as many attempts as there are spins, each at a site drawn at random. With symmetric
    /// couplings it gives the bits of [`Chain::sweep`](crate::Chain::sweep).
    pub fn sweep(&mut self, bath: &HeatBath) {
        self.sweep_by::<XorShiftRng>(bath);
    }

    /// Like [`sweep`](Self::sweep), with any generator, rule, order of sites and clamps.
    pub fn sweep_by<G: Rng + SeedableRng>(&mut self, update: &(impl Update + ?Sized)) {
        self.sweep_driven::<G>(update, Drive::default());
    }

    /// Makes one synchronous step: every spin follows the Glauber rule at once, in the fields of the spins
    /// before. It counts as a sweep in the [`progress`](Self::progress).
    pub fn step(&mut self, bath: &HeatBath) {
        Self::step_all::<XorShiftRng>(core::slice::from_mut(self), bath, &[]);
    }

    /// Makes one [`step`](Self::step) of each chain, with any generator. Neighbours in the list that have the
    /// same couplings share each row that they read, and come out as they would alone. `clamped` has a set
    /// bit for each spin that is to stay as it is, and may be empty.
    pub fn step_all<G: Rng + SeedableRng>(chains: &mut [Self], bath: &HeatBath, clamped: &[u32]) {
        Self::update_fields(chains);
        chains.iter_mut().for_each(|it| it.begin_step::<G>(bath, clamped, Drive::default()));
        Self::end_steps(chains);
    }

    /// The spins.
    pub fn spins(&self) -> Spins<'_> {
        let count = self.network.spins();
        Spins { words: &self.storage.as_ref()[spins_at(count)..][..spin_words(count)], count }
    }

    /// The sweeps and steps so far, their flips, and the hash of the trajectory.
    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// The address of the chain's random streams.
    pub fn address(&self) -> Address {
        self.address
    }

    /// Lends the state, and the spins before the latest step.
    #[inline(always)]
    fn state(&mut self) -> (NetworkState<'_>, &mut [u32]) {
        let count = self.network.spins();
        let (rows, bits) = self.storage.as_mut().split_at_mut(spins_at(count));
        let (fields, signs) = rows.split_at_mut(field_words(count));
        let (spins, earlier) = bits[..2 * spin_words(count)].split_at_mut(spin_words(count));
        (NetworkState { fields, signs, magnetisation: 0, spins }, earlier)
    }

    fn end_sweep(&mut self, flips: u32) {
        let Progress { sweeps, flips: earlier, trajectory_hash } = self.progress;
        let hash = absorb_words(trajectory_hash, self.spins().words);
        self.progress =
            Progress::new(sweeps.wrapping_add(1), earlier.wrapping_add(flips.into()), hash);
    }

    /// The sum over the sites of `spins` times the stored fields, with the external ones added `times` more.
    fn alignment(&self, spins: &[u32], times: i64) -> i64 {
        let (model, fields) = (self.network.model, &self.storage.as_ref()[..self.network.spins()]);
        let external = bytemuck::cast_slice(model.external_fields());
        dispatch!(model.backend(), |simd| spins::dot(simd, spins, fields)
            + times * spins::dot(simd, spins, external))
    }
}

/// What the host measures and drives a chain with. **All this is outside the crate's promises.**
#[doc(hidden)]
impl<C: Couplings + ?Sized, S: Storage> NetworkChain<'_, C, S> {
    /// The exact local fields, unless they need an [update](Self::update_fields).
    pub fn fields(&self) -> Option<&[i32]> {
        self.has_fields
            .then(|| bytemuck::cast_slice(&self.storage.as_ref()[..self.network.spins()]))
    }

    /// The exact energy, if the couplings are symmetric and the [fields](Self::fields) are known.
    pub fn energy(&self) -> Option<i64> {
        (self.network.is_symmetric && self.has_fields)
            .then(|| -self.alignment(self.spins().words, 1) / 2)
    }

    /// What the latest sweep or step gave to the bath, in the couplings' unit. Its mean over the temperature
    /// is the entropy production.
    ///
    /// In a sweep, each flip gives twice the new spin times its field. A step from `s` to `s'` gives
    /// `sum_ij (J_ij - J_ji) s'_i s_j`.
    pub fn heat(&self) -> i64 {
        self.heat
    }

    /// Works out the local fields of each chain that lacks them.
    pub fn update_fields(chains: &mut [Self]) {
        let share_rows = |a: &Self, b: &Self| {
            a.has_fields == b.has_fields && a.network.model.source() == b.network.model.source()
        };
        let runs = chains.chunk_by_mut(share_rows).filter(|run| !run[0].has_fields);
        for group in runs.flat_map(|run| run.chunks_mut(MAX_GROUP)) {
            let model = group[0].network.model.view();
            let mut states = heapless::Vec::<_, MAX_GROUP>::new();
            states.extend(group.iter_mut().map(|chain| chain.state().0));
            with_rows!(model.source, |rows| {
                states.iter_mut().for_each(|state| rows.write_signs(model.shape, state));
                rows.products(model.shape, &mut states);
            });
            drop(states);
            for chain in group {
                let external = chain.network.external_fields();
                for (field, &external) in chain.storage.as_mut().iter_mut().zip(external) {
                    *field = field.wrapping_add_signed(external);
                }
                chain.has_fields = true;
            }
        }
    }

    /// [`sweep_by`](Self::sweep_by), with what the host adds.
    #[inline(always)]
    pub fn sweep_driven<G: Rng + SeedableRng>(
        &mut self,
        update: &(impl Update + ?Sized),
        drive: Drive,
    ) {
        let (Self { network, address, progress, .. }, spec) = (&*self, update.spec());
        let (Network { model, is_symmetric }, view) = (*network, network.model.view());
        let sites =
            if drive.independent_sites { address.independent_sites() } else { address.sites() };
        let sites: &mut dyn ErasedRng = &mut sites.stream::<G>(progress.sweeps);
        let attempts = Attempts {
            shape: view.shape,
            clamps: Clamps(update.clamps()),
            sites: (spec.order == EitherOrder::Random).then_some(sites),
            acceptance: &mut address.acceptance().stream::<G>(progress.sweeps),
            drive,
        };
        let (flips, alignment) = if is_symmetric {
            Self::update_fields(core::slice::from_mut(self));
            with_rule!(spec, |rule| attempts.make(rule, Cached(model), &mut self.state().0))
        } else {
            self.has_fields = false;
            let (state, external) = (&mut self.state().0, model.external_fields());
            with_rows!(view.source, |rows| {
                rows.write_signs(view.shape, state);
                let fields = Afresh { rows, shape: view.shape, external };
                with_rule!(spec, |rule| attempts.make(rule, fields, state))
            })
        };
        self.heat = 2 * alignment;
        self.end_sweep(flips);
    }

    /// Decides the spins of a synchronous step. The chain must have its fields, and must then go to
    /// [`end_steps`](Self::end_steps).
    pub fn begin_step<G: Rng + SeedableRng>(
        &mut self,
        bath: &HeatBath,
        clamped: &[u32],
        drive: Drive,
    ) {
        debug_assert!(self.has_fields);
        let attempts = Attempts {
            shape: self.network.model.view().shape,
            clamps: Clamps(clamped),
            sites: None,
            acceptance: &mut self.address.synchronous().stream::<G>(self.progress.sweeps),
            drive,
        };
        let (mut state, earlier) = self.state();
        earlier.copy_from_slice(state.spins);
        let flips = attempts.make_at_once(bath, &mut state);
        self.heat = self.alignment(self.spins().words, -1);
        self.has_fields = false;
        self.end_sweep(flips);
    }

    /// Gives chains that have begun a step the fields of their new spins.
    pub fn end_steps(chains: &mut [Self]) {
        Self::update_fields(chains);
        for chain in chains {
            let (count, words) = (chain.network.spins(), chain.storage.as_ref());
            let earlier = &words[spins_at(count) + spin_words(count)..][..spin_words(count)];
            chain.heat -= chain.alignment(earlier, -1);
        }
    }
}

impl<C: Couplings + ?Sized, S> fmt::Debug for NetworkChain<'_, C, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NetworkChain")
            .field("network", &self.network)
            .field("address", &self.address)
            .field("progress", &self.progress)
            .finish_non_exhaustive()
    }
}
