//! Parallel tempering: replicas at several temperatures, which they exchange.

use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use crate::chain::Chain;
use crate::couplings::Couplings;
use crate::error::Error;
use crate::replicas::Replicas;
use crate::rule::exchanges;
use crate::storage::Storage;
use crate::stream::{Purpose, absorb};
use crate::threads::Threads;
use crate::update::Update;

/// How many rounds of exchanges follow each sweep of a [`Ladder`]. Three rounds give a third more
/// round trips than one does, and further rounds add none.
///
/// The host needs this number to count the exchanges that were tried. It is outside the promises.
#[doc(hidden)]
pub const EXCHANGE_ROUNDS: u64 = 3;

/// [`Replicas`] on rungs of temperature, which they exchange after each sweep.
///
/// A chain's place in the slice is its rung, so chains exchange by changing places, and their order
/// is all the state that a ladder adds. Each keeps its address. With more chains than rungs there
/// are several independent ladders, one after another, which share the rows that they read. Give
/// every chain a replica index of its own.
///
/// Three rounds of exchanges follow each sweep. In the very first, rungs 0 and 1 may
/// exchange, and 2 and 3, and so on; in the next, 1 and 2, and so on, in turn. The probability is
/// within 2^-20 of `min(1, exp((1/Ta - 1/Tb)(Ea - Eb)))`, and is found in integers.
///
/// ```
/// use glauber_kernel::{Address, Chain, Ladder, Model, Sk, Start, Width};
///
/// let sample = Sk::new(32, Width::Eight, Address::new(1))?;
/// let model = Model::new(&sample)?;
/// let chain = |k| Chain::new(model, Address::new(1).with_replica(k), Start::Random, [0; Chain::words(32)]);
///
/// let rungs = [sample.heat_bath(0.3)?, sample.heat_bath(0.6)?, sample.heat_bath(1.2)?];
/// let mut chains = [chain(0)?, chain(1)?, chain(2)?];
/// let mut ladder = Ladder::new(&mut chains, &rungs)?;
/// let mut has_been_coldest = [false; 3];
/// for _ in 0..1000 {
///     ladder.sweep();
///     has_been_coldest[ladder.chains()[0].address().replica() as usize] = true;
/// }
/// assert_eq!(has_been_coldest, [true; 3]);
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
pub struct Ladder<'a, 'm, C: ?Sized, S, U> {
    replicas: Replicas<'a, 'm, C, S>,
    rungs: &'a [U],
}

impl<'a, 'm, C: Couplings + ?Sized, S: Storage, U: Update> Ladder<'a, 'm, C, S, U> {
    /// Checks that the chains are [replicas](Replicas::new), and fill whole ladders.
    pub fn new(chains: &'a mut [Chain<'m, C, S>], rungs: &'a [U]) -> Result<Self, Error> {
        if chains.len().checked_rem(rungs.len()) != Some(0) {
            return Err(Error::Rungs);
        }
        Ok(Self { replicas: Replicas::new(chains)?, rungs })
    }

    /// The chains, by ladder and then by rung.
    pub fn chains(&self) -> &[Chain<'m, C, S>] {
        self.replicas.chains()
    }

    /// Makes one [sweep](Chain::sweep) of every chain on its rung, and then the exchanges.
    pub fn sweep(&mut self) {
        let rungs = self.rungs;
        self.replicas.sweep_each::<XorShiftRng, U>(&|place| &rungs[place % rungs.len()]);
        self.exchange(&mut |_| ());
    }

    /// Like [`sweep`](Self::sweep), with any generator, and on threads that change no result.
    /// `exchanged` is told of each place whose chain is exchanged with the next one's.
    pub fn sweep_on<G: Rng + SeedableRng + Send>(
        &mut self,
        threads: &dyn Threads,
        exchanged: &mut dyn FnMut(usize),
    ) where
        C: Sync,
        S: Send,
    {
        let rungs = self.rungs;
        self.replicas.sweep_each_on::<G, U>(&|place| &rungs[place % rungs.len()], threads);
        self.exchange(exchanged);
    }

    /// Makes the rounds of exchanges that follow a sweep. Their draws are hashed from the address
    /// of the chain on each ladder's first rung and from the sweep's number, so a ladder carries no
    /// generator.
    fn exchange(&mut self, exchanged: &mut dyn FnMut(usize)) {
        let rungs = self.rungs;
        for (ladder, chains) in self.replicas.0.chunks_exact_mut(rungs.len()).enumerate() {
            let sweep = chains[0].progress().sweeps.wrapping_sub(1);
            let key = chains[0].address().key(Purpose::Exchange, sweep);
            for round in 0..EXCHANGE_ROUNDS {
                for low in ((sweep % 2 + round) as usize % 2..rungs.len() - 1).step_by(2) {
                    let scales = [low, low + 1].map(|rung| rungs[rung].spec().scale());
                    let energies = [low, low + 1].map(|rung| chains[rung].energy());
                    let draw = absorb(key, EXCHANGE_ROUNDS * low as u64 + round) as u32;
                    if exchanges(scales, energies, draw) {
                        chains.swap(low, low + 1);
                        exchanged(ladder * rungs.len() + low);
                    }
                }
            }
        }
    }
}
