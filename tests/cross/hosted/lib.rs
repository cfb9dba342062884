//! One trajectory, as a function that WebAssembly can export.
#![no_std]

use glauber_kernel::{Address, Chain, Couplings, Matrix, Model, Sk, Sparse, Start, Width};

const MOST_SPINS: usize = 256;
const MOST_EDGES: usize = 64 * 63 / 2;

/// The hash that `glauber simulate` gives for these parameters, after all its sweeps. The couplings
/// are in neighbour lists of `list_bits`, or in a matrix if that is 0.
#[unsafe(no_mangle)]
pub extern "C" fn trajectory_hash(
    spins: u32,
    bits: u32,
    temperature: f64,
    seed: u32,
    sweeps: u32,
    list_bits: u32,
) -> u64 {
    let address = Address::new(seed.into());
    let sample = Sk::new(spins as usize, Width::from_bits(bits).unwrap(), address).unwrap();
    let couplings: &dyn Couplings = if list_bits == 0 {
        &sample.store([0; Matrix::words(MOST_SPINS, Width::Sixteen)]).unwrap()
    } else {
        let width = Width::from_bits(list_bits).unwrap_or(Width::ThirtyTwo);
        let pairs = (0..sample.spins()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let edges = pairs.map(|(i, j)| (i, j, sample.get(i, j).unwrap()));
        let storage = [0; Sparse::words(MOST_SPINS, MOST_EDGES, Width::ThirtyTwo)];
        &Sparse::from_edges(sample.spins(), width, sample.unit(), storage, edges).unwrap()
    };
    let (model, bath) = (Model::new(couplings).unwrap(), sample.heat_bath(temperature).unwrap());
    let mut chain =
        Chain::new(model, address, Start::Random, [0; Chain::words(MOST_SPINS)]).unwrap();
    (0..sweeps).for_each(|_| chain.sweep(&bath));
    chain.progress().trajectory_hash
}

#[cfg(target_arch = "wasm32")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    core::arch::wasm32::unreachable()
}
