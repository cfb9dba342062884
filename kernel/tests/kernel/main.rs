//! The kernel through its public interface.

mod correlator;
mod generator;
mod heat_bath;
mod image;
mod metropolis;
mod refusals;
mod trajectories;
mod vectors;

use glauber_kernel::{Address, Chain, Couplings, Matrix, Model, Start, Storage, Width};
use proptest::test_runner::{Config, RngSeed};

const WIDTHS: [Width; 3] = [Width::One, Width::Eight, Width::Sixteen];

/// Heap storage that starts dirty, as lent memory may.
#[derive(Default)]
struct Heap(Vec<u32>);

impl AsRef<[u32]> for Heap {
    fn as_ref(&self) -> &[u32] {
        &self.0
    }
}

impl AsMut<[u32]> for Heap {
    fn as_mut(&mut self) -> &mut [u32] {
        &mut self.0
    }
}

impl Storage for Heap {
    fn grow(&mut self, words: usize) {
        self.0.resize(words, 0xdead_beef);
    }
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn matrix(spins: usize, width: Width, coupling: impl FnMut(usize, usize) -> i32) -> Matrix<Heap> {
    Matrix::from_fn(spins, width, 1.0, Heap::default(), coupling).unwrap()
}

fn chain<C: Couplings + ?Sized>(model: Model<C>, address: Address) -> Chain<C, Heap> {
    Chain::new(model, address, Start::Random, Heap::default()).unwrap()
}
