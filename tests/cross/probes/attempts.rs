//! Makes sweeps at T = 1, on each kind of couplings.
//!
//! The emulator counts the instructions between a `begin` line and the next line.
#![no_std]
#![no_main]

use core::hint::black_box;

use glauber_kernel::{Address, Chain, Couplings, Matrix, Model, Sk, Start, Width};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
use semihosting::println;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

const MOST: usize = 256;
const ATTEMPTS: usize = 1 << 14;
const ADDRESS: Address = Address::new(1);

#[entry]
fn main() -> ! {
    let mut words = [0; Matrix::words(MOST, Width::Sixteen)];
    for spins in black_box([64, MOST]) {
        for (name, bits) in black_box([("1", 1), ("8", 8), ("16", 16)]) {
            let sample = Sk::new(spins, Width::from_bits(bits).unwrap(), ADDRESS).unwrap();
            kernel(name, &sample, &sample.store(&mut words).unwrap());
        }
        let sample = Sk::new(spins, black_box(Width::Eight), ADDRESS).unwrap();
        kernel("computed", &sample, &sample);
    }
    semihosting::process::exit(0)
}

/// Equilibrates, and then counts.
#[inline(never)]
fn kernel(name: &str, sample: &Sk, couplings: &impl Couplings) {
    let (model, bath) = (Model::new(couplings).unwrap(), sample.heat_bath(1.0).unwrap());
    let mut chain = Chain::new(model, ADDRESS, Start::Random, [0; Chain::words(MOST)]).unwrap();
    (0..32).for_each(|_| chain.sweep(&bath));
    println!("begin");
    (0..ATTEMPTS / model.spins()).for_each(|_| chain.sweep(&bath));
    println!("{name} {} {ATTEMPTS}", model.spins());
}
