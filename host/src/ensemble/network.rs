//! A set of the kernel's network chains, for what an [`Ensemble`](super::Ensemble) cannot do: directed
//! couplings, synchronous steps, a uniform field that changes in time, and the sums behind a response.
//!
//! Where both could run, the two give the same bits, and the other is faster.

use glauber_kernel::{
    self as kernel, Attempt, Clamped, Couplings, Drive, HeatBath, Spins, Threads, XorShiftRng,
};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use self_cell::{MutBorrow, self_cell};

use super::{ChainStart, Generator, site_mask};
use crate::dynamics::{Dynamics, Order, with_update};
use crate::memory::Buffer;
use crate::model::KernelNetwork;
use crate::{Result, parallel};

pub(crate) type NetworkChain<'a> =
    kernel::NetworkChain<'a, dyn Couplings + Send + Sync, &'a mut [u32]>;
type ChainList<'a> = Vec<NetworkChain<'a>>;

self_cell! {
    /// The chains, together with the one allocation that all of them borrow their words from.
    struct StoredChains<'m> {
        owner: (KernelNetwork<'m>, MutBorrow<Buffer>),
        #[covariant]
        dependent: ChainList,
    }
}

/// The words of memory that each chain takes, in whole cache lines.
pub(crate) fn words_per_network_chain(spins: usize) -> usize {
    kernel::NetworkChain::words(spins).next_multiple_of(16) | 16
}

/// Chains on one network. The settings mean what those of an [`Ensemble`](super::Ensemble) do.
pub(crate) struct NetworkEnsemble<'m> {
    stored: StoredChains<'m>,
    clamped_sites: Vec<u32>,
    /// For each chain, its [residuals](Self::residuals). The lists are empty unless they are wanted.
    residuals: Vec<Vec<f64>>,
    wants_fields: bool,
    pub(crate) dynamics: Dynamics,
    pub(crate) generator: Generator,
    pub(crate) independent_sites: bool,
    pub(crate) temperature: f64,
    /// A further field on every spin, in the model's units.
    pub(crate) uniform_field: f64,
}

impl<'m> NetworkEnsemble<'m> {
    /// Starts chains as [`Ensemble::new`](super::Ensemble::new) does. They have their local fields.
    pub(crate) fn new<'s>(
        network: KernelNetwork<'m>,
        count: usize,
        clamps: &[i8],
        starts: &dyn Fn(usize) -> Result<ChainStart<'s>>,
    ) -> Result<Self> {
        let (spins, words) = (network.spins(), words_per_network_chain(network.spins()));
        let owner = (network, MutBorrow::new(Buffer::zeroed(count * words)?));
        let stored = StoredChains::try_new(owner, |(network, buffer)| -> Result<_> {
            let mut chains = Vec::with_capacity(count);
            for (index, storage) in buffer.borrow_mut().as_mut().chunks_mut(words).enumerate() {
                let (address, state, progress) = starts(index)?.resolved(spins, clamps)?;
                let state = Spins::new(&state, spins)?;
                chains.push(NetworkChain::resume(*network, address, state, progress, storage)?);
            }
            NetworkChain::update_fields(&mut chains);
            Ok(chains)
        })?;
        Ok(Self {
            stored,
            clamped_sites: site_mask(clamps),
            residuals: vec![Vec::new(); count],
            wants_fields: true,
            dynamics: Dynamics::default(),
            generator: Generator::default(),
            independent_sites: false,
            temperature: 0.0,
            uniform_field: 0.0,
        })
    }

    pub(crate) fn chains(&self) -> &[NetworkChain<'_>] {
        self.stored.borrow_dependent()
    }

    /// Says whether the chains' local fields will be read. After a sweep of directed couplings, they take
    /// as long again.
    pub(crate) fn want_fields(&mut self, are_wanted: bool) {
        self.wants_fields = are_wanted;
    }

    /// Keeps the [residuals](Self::residuals) from now on.
    pub(crate) fn want_residuals(&mut self) {
        self.residuals.fill(vec![0.0; self.stored.borrow_owner().0.spins()]);
    }

    /// For each chain and site, the sum over the latest sweep's attempts there of `(s - tanh(h/T))/T`, with
    /// `s` the spin after the attempt. Under the Glauber rule, that is the derivative of the logarithm of
    /// the sweep's probability by a field on that site.
    pub(crate) fn residuals(&self) -> &[Vec<f64>] {
        &self.residuals
    }

    /// Makes one sweep or step of every chain on these threads, which change no result.
    pub(crate) fn sweep_on(&mut self, threads: &dyn Threads) -> Result<()> {
        let unit = self.stored.borrow_owner().0.unit();
        let (fraction_bits, scaled_field) =
            scaled_field(self.uniform_field, self.temperature, unit);
        let sweep = Sweep {
            bath: HeatBath::new(self.temperature, libm::ldexp(unit, -fraction_bits))?,
            fraction_bits,
            scaled_field,
            dynamics: self.dynamics,
            clamped_sites: &self.clamped_sites,
            independent_sites: self.independent_sites,
            wants_fields: self.wants_fields,
            inverse_temperature: 1.0 / self.temperature,
            unit,
            uniform_field: self.uniform_field,
        };
        self.stored.with_dependent_mut(|_, chains| {
            let share = chains.len().div_ceil(threads.count()).max(1);
            let mut shares =
                Vec::from_iter(chains.chunks_mut(share).zip(self.residuals.chunks_mut(share)));
            parallel::for_each(threads, &mut shares, &|_, (chains, residuals)| {
                match self.generator {
                    Generator::Xorshift => sweep.make::<XorShiftRng>(chains, residuals),
                    Generator::Chacha => sweep.make::<ChaCha8Rng>(chains, residuals),
                }
                Ok(())
            })
        })
    }
}

/// The [fraction bits](Drive::fraction_bits) for a uniform field, and the field as an integer with those.
fn scaled_field(field: f64, temperature: f64, unit: f64) -> (i32, i64) {
    /// The temperature stays below `2^(BITS + 1)` steps, and so each threshold below 2³⁰.
    const BITS: i32 = 24;
    if temperature.is_infinite() {
        return (0, 0);
    }
    let bits = BITS - (libm::ilogb(temperature.max(unit)) - libm::ilogb(unit));
    // A field that saturates here outweighs any local field and any threshold.
    let scaled = (field / libm::ldexp(unit, -bits)).round() as i64;
    (if scaled == 0 { 0 } else { bits }, scaled)
}

/// How the chains make their next sweep or step.
struct Sweep<'a> {
    bath: HeatBath,
    fraction_bits: i32,
    scaled_field: i64,
    dynamics: Dynamics,
    clamped_sites: &'a [u32],
    independent_sites: bool,
    wants_fields: bool,
    inverse_temperature: f64,
    unit: f64,
    uniform_field: f64,
}

impl Sweep<'_> {
    fn make<G: Rng + SeedableRng>(&self, chains: &mut [NetworkChain], residuals: &mut [Vec<f64>]) {
        let Self { bath, dynamics, clamped_sites, independent_sites, .. } = *self;
        for (chain, residuals) in chains.iter_mut().zip(residuals) {
            residuals.fill(0.0);
            let is_observed = !residuals.is_empty();
            let observer: &mut dyn FnMut(Attempt) =
                &mut |it| residuals[it.site] += self.residual(it);
            let drive = Drive {
                uniform_field: self.scaled_field,
                fraction_bits: self.fraction_bits,
                independent_sites,
                observer: is_observed.then_some(observer),
            };
            match dynamics.order {
                Order::Synchronous => chain.begin_step::<G>(&bath, clamped_sites, drive),
                // The update is a trait object, so that the sweep is compiled once for all dynamics.
                Order::Random | Order::Sequential => {
                    let sweep =
                        |update: &dyn kernel::Update| chain.sweep_driven::<G>(update, drive);
                    with_update!(dynamics, |U| sweep(&Clamped::new(U::from(bath), clamped_sites)));
                }
            }
        }
        if dynamics.order == Order::Synchronous {
            NetworkChain::end_steps(chains);
        } else if self.wants_fields {
            NetworkChain::update_fields(chains);
        }
    }

    /// `(s - tanh(h/T))/T`, as `2s/T` times the chance of the opposite spin. That keeps small values precise,
    /// so `f32` will do, which is quicker.
    fn residual(&self, Attempt { field, is_up, .. }: Attempt) -> f64 {
        let twice = if is_up { 2.0 } else { -2.0 } * self.inverse_temperature;
        let log_odds = twice * (f64::from(field) * self.unit + self.uniform_field);
        twice * f64::from(1.0 / (1.0 + libm::expf(log_odds as f32)))
    }
}
