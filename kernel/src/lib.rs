//! Glauber dynamics of Ising models, with no standard library and no allocator.
//!
//! Spins are bits, couplings are fixed-point, and the update is defined in integers. So one seed
//! gives one trajectory, from a Cortex-M0 to AVX-512.
//!
//! ```
//! use glauber_kernel::{Address, Chain, Correlator, Lags, Matrix, Model, Sk, Start, Width};
//!
//! const SPINS: usize = 200;
//! const LAGS: Lags = match Lags::new(8, 2, 32) {
//!     Ok(lags) => lags,
//!     Err(_) => panic!("invalid lags"),
//! };
//!
//! let address = Address::new(42);
//! let sample = Sk::new(SPINS, Width::Eight, address)?;
//! let matrix = sample.store([0; Matrix::words(SPINS, Width::Eight)])?;
//! let bath = sample.heat_bath(2.0)?;
//!
//! let mut chain = Chain::new(Model::new(&matrix)?, address, Start::Random, [0; Chain::words(SPINS)])?;
//! let mut correlator = Correlator::new(SPINS, LAGS, [0; Correlator::words(SPINS, LAGS)])?;
//! for _ in 0..100 {
//!     chain.sweep(&bath);
//! }
//! for _ in 0..1000 {
//!     chain.sweep(&bath);
//!     correlator.record(chain.spins())?;
//! }
//!
//! let measured = correlator.tallies().nth(1).and_then(|tally| tally.correlation()).unwrap();
//! let theory = glauber_kernel::relaxation::ZerothOrder::new(2.0)?.correlation(1.0);
//! assert!((measured - theory).abs() < 0.02);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | define couplings | [`Sk`], [`Matrix`], or an [`Image`] in flash |
//! | define a lattice or a graph | [`Sparse`], or a [`SparseImage`] in flash |
//! | add external fields, choose a [`Backend`] | [`Model`] |
//! | set a temperature | [`HeatBath`] |
//! | choose another rule or order of sites | [`Metropolis`], [`InOrder`], [`Update`] |
//! | run | [`Chain`], or [`Replicas`] for many at once |
//! | run [`Directed`] couplings, or update all spins at once | [`Network`], [`NetworkChain`] |
//! | hold spins fixed | [`Clamped`] |
//! | take live inputs, learn, keep to deadlines, survive a power cut | [`Sampler`], [`Cooling`], [`Inbox`] |
//! | minimise a QUBO or an energy, within a budget | [`Sampler::add_term`], [`Search`] |
//! | reach equilibrium in a glass | [`Ladder`] |
//! | measure | [`Spins`], [`Correlator`], [`Moments`] |
//! | predict | [`relaxation`] |
//!
//! A *sweep* is one attempted flip for each spin. What it does is defined by one plain function, in
//! `src/sweep/reference.rs`, and every faster way is tested against that function.
//!
//! Nothing panics on input that a constructor has accepted.
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

mod arch;
mod chain;
mod chain_core;
mod correlator;
mod couplings;
mod error;
mod float;
mod image;
mod ladder;
mod limits;
mod lockstep;
mod model;
mod network;
mod order;
pub mod relaxation;
mod replicas;
mod rule;
mod sampler;
mod search;
mod spins;
mod storage;
mod stream;
mod sweep;
mod threads;
mod update;
mod variants;

pub use arch::Backend;
pub use chain::Chain;
pub use chain_core::{Progress, Start};
pub use correlator::{Correlator, Lags, Tally};
pub use couplings::{Couplings, Directed, Matrix, SamplerCouplings, Sk, Sparse, Width};
pub use error::{Error, SamplerError};
pub use image::{DirectedImage, Image, ImageError, SparseImage};
pub use ladder::Ladder;
pub use limits::MAX_SPINS;
pub use model::Model;
pub use network::{Network, NetworkChain};
pub use rand_xorshift::XorShiftRng;
pub use replicas::Replicas;
pub use rule::{HeatBath, Metropolis};
pub use sampler::inbox::Inbox;
pub use sampler::moments::Moments;
pub use sampler::{Cooling, Sampler};
pub use search::Search;
pub use spins::Spins;
pub use storage::Storage;
pub use stream::Address;
pub use threads::Threads;
pub use update::{Clamped, InOrder, Update};

// The host, the C interface, the tests and the benchmarks use these. They are outside the crate's promises.
#[doc(hidden)]
pub use {
    couplings::{ErasedCouplings, StorageKind},
    ladder::EXCHANGE_ROUNDS,
    lockstep::Lockstep,
    model::Shape,
    network::{Attempt, Drive},
    sampler::inbox::{InboxSlot, InboxView},
    sweep::GroupShape,
    variants::{Activity, GroupSweep, SingleSweep, Sweep},
};

// Their types appear in this crate's interface, so these versions are part of it.
pub use {heapless, rand_core};
