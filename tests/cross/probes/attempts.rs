//! Makes sweeps with the kernel and with a plain `f32` loop, on the same couplings at T = 1.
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
        plain(&sample);
    }
    semihosting::process::exit(0)
}

/// Equilibrates, then counts. `sweep` returns its flips.
fn measure(name: &str, spins: usize, mut sweep: impl FnMut() -> u64) {
    let mut run = |sweeps| (0..sweeps).map(|_| sweep()).sum::<u64>();
    run(32);
    println!("begin");
    let flips = run(ATTEMPTS / spins);
    println!("{name} {spins} {ATTEMPTS} {flips}");
}

#[inline(never)]
fn kernel(name: &str, sample: &Sk, couplings: &impl Couplings) {
    let (model, bath) = (Model::new(couplings).unwrap(), sample.heat_bath(1.0).unwrap());
    let mut chain = Chain::new(model, ADDRESS, Start::Random, [0; Chain::words(MOST)]).unwrap();
    measure(name, model.spins(), || {
        let before = chain.progress().flips;
        chain.sweep(&bath);
        chain.progress().flips - before
    });
}

/// The loop that one would write first. Like the kernel it caches the fields, and it has a cheaper
/// generator.
#[inline(never)]
fn plain(sample: &Sk) {
    let (count, unit) = (sample.spins(), sample.unit() as f32);
    let mut couplings = [[0.0_f32; MOST]; MOST];
    let (mut spins, mut fields) = ([1.0_f32; MOST], [0.0_f32; MOST]);
    for (i, row) in couplings[..count].iter_mut().enumerate() {
        for (j, coupling) in row[..count].iter_mut().enumerate() {
            *coupling = sample.get(i, j).unwrap() as f32 * unit;
            fields[i] += *coupling;
        }
    }
    let mut state = 0x9e37_79b9_u32;
    let mut random = || {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        state
    };
    let twice_beta = black_box(2.0);
    measure("f32", count, || {
        let mut flips = 0;
        for _ in 0..count {
            let site = ((random() >> 16) as usize * count) >> 16;
            let uniform = random() as f32 * (1.0 / 4_294_967_296.0);
            if uniform * (1.0 + libm::expf(twice_beta * spins[site] * fields[site])) < 1.0 {
                spins[site] = -spins[site];
                let change = 2.0 * spins[site];
                for (field, coupling) in fields[..count].iter_mut().zip(&couplings[site]) {
                    *field += change * coupling;
                }
                flips += 1;
            }
        }
        flips
    });
}
