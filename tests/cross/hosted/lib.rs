//! One trajectory, as a function that WebAssembly can export.
#![no_std]

use glauber_kernel::{Address, Chain, Matrix, Model, Sk, Start, Width};

const MOST_SPINS: usize = 256;

/// The hash that `glauber simulate` gives for these parameters, after all its sweeps.
#[unsafe(no_mangle)]
pub extern "C" fn trajectory_hash(
    spins: u32,
    bits: u32,
    temperature: f64,
    seed: u32,
    sweeps: u32,
) -> u64 {
    let address = Address::new(seed.into());
    let sample = Sk::new(spins as usize, Width::from_bits(bits).unwrap(), address).unwrap();
    let matrix = sample.store([0; Matrix::words(MOST_SPINS, Width::Sixteen)]).unwrap();
    let (model, bath) = (Model::new(&matrix).unwrap(), sample.heat_bath(temperature).unwrap());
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
