//! The kernel through its public interface.

mod cooling;
mod correlator;
mod generator;
mod heat_bath;
mod image;
mod inputs;
mod ladder;
mod means;
mod metropolis;
mod moments;
mod network;
mod qubo;
mod refusals;
mod sampler;
mod saves;
mod search;
mod sparse;
mod trajectories;
mod vectors;

use glauber_kernel::{
    Address, Chain, Couplings, Matrix, Model, Progress, Start, Storage, Threads, Width,
};
use proptest::test_runner::{Config, RngSeed};

const WIDTHS: [Width; 3] = [Width::One, Width::Eight, Width::Sixteen];

/// Heap storage that starts dirty, as lent memory may.
#[derive(Clone, Default)]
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

/// Runs the second piece on a new thread.
struct Scoped(usize);

impl Threads for Scoped {
    fn count(&self) -> usize {
        self.0
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        std::thread::scope(|scope| {
            scope.spawn(second);
            first();
        });
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Outcome {
    spins: Vec<i8>,
    fields: Vec<i32>,
    energy: i64,
    progress: Progress,
}

fn outcome<C: Couplings + ?Sized>(chain: &Chain<C, Heap>) -> Outcome {
    let (spins, fields) = (chain.spins().iter().collect(), chain.fields().to_vec());
    Outcome { spins, fields, energy: chain.energy(), progress: chain.progress() }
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
