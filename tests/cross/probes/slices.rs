//! A sampler's calls at their dearest, and a run that makes every kind of call.
//!
//! The emulator counts the instructions between a `begin` line and the next line.
#![no_std]
#![no_main]

use core::hint::black_box;

use glauber_kernel::{
    Address, Cooling, Couplings, HeatBath, Matrix, Metropolis, Sampler, Sk, Sparse, Spins, Start,
    Width,
};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
use semihosting::println;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

const MOST: usize = 600;
const ADDRESS: Address = Address::new(1);

#[entry]
fn main() -> ! {
    let mut words = [0; Matrix::words(MOST, Width::Eight)];
    println!("begin");
    println!("nothing");
    // Its logarithm has the most leading zeros to count.
    let (bath, draw) = black_box((HeatBath::from_ratio(1, 1, 1.0).unwrap(), 0));
    println!("begin");
    black_box(bath.points_up(0, draw));
    println!("threshold");
    // One step of a cooling in 65,000 needs this, and none of those below happens to.
    let cooling = black_box(Cooling::linear(u32::MAX, 1, 3, 2).unwrap());
    println!("begin");
    black_box(cooling.bath(black_box(0.3)).unwrap());
    println!("exact bath");
    for (spins, bits) in
        black_box([8, 65, 128, 256, 257, 400]).into_iter().flat_map(|n| [1, 8, 16].map(|b| (n, b)))
    {
        let sample = Sk::new(spins, Width::from_bits(bits).unwrap(), ADDRESS).unwrap();
        for units in [1 << 24, u32::MAX] {
            slices(["1", "8", "16"][bits as usize / 8], sample.store(&mut words).unwrap(), units);
            if spins < 100 {
                slices("computed", sample, units);
            }
        }
    }
    // Each site of these rings is coupled to this many on either side.
    for (spins, reach, name) in
        black_box([(8, 1, "sparse-2"), (400, 2, "sparse-4"), (65, 32, "sparse-64")])
    {
        for width in black_box([Width::Eight, Width::Sixteen, Width::ThirtyTwo]) {
            let edges = (0..spins).flat_map(|i| (1..=reach).map(move |k| (i, (i + k) % spins, 3)));
            for units in [1 << 24, u32::MAX] {
                let ring = Sparse::from_edges(spins, width, 0.3, &mut words, edges.clone());
                slices(name, ring.unwrap(), units);
            }
        }
    }
    every_call();
    semihosting::process::exit(0)
}

/// So hot that the Metropolis rule flips at nearly every attempt. A temperature beyond 2^25 units
/// takes other code than one below.
#[inline(never)]
fn slices(name: &str, couplings: impl Couplings, units: u32) {
    let (spins, bath) = (couplings.spins(), HeatBath::from_ratio(1, 0, 1.0).unwrap());
    let mut sampler =
        Sampler::new(couplings, bath, ADDRESS, Start::Random, [0; Sampler::words(MOST)]).unwrap();
    // The unit is a normal number below 1, and this is the power of two below it.
    let halvings = 1023 - (sampler.unit().to_bits() >> 52);
    sampler.cool(Cooling::linear(units, units / 2, 1 << halvings, 1000).unwrap());
    let mut measure = |attempts: usize, left: usize| {
        sampler.attempt_by::<Metropolis>((sampler.attempts_left() + spins - left) % spins);
        let before = sampler.progress();
        println!("begin");
        sampler.attempt_by::<Metropolis>(attempts);
        println!("slice");
        let (flips, ends) =
            (sampler.progress().flips - before.flips, sampler.progress().sweeps - before.sweeps);
        println!("{name} {spins} {attempts} {flips} {ends}");
    };
    for attempts in [1, 2, 4, 7, 16, 33, spins] {
        measure(attempts, spins);
        measure(attempts, 1);
    }
}

/// Prints the hash of the trajectory, which `kernel/tests/kernel/sampler.rs` has too.
#[inline(never)]
fn every_call() {
    let words = [0; Matrix::words(20, Width::Sixteen)];
    let matrix = Sk::new(black_box(20), Width::Sixteen, ADDRESS).unwrap().store(words).unwrap();
    let bath = HeatBath::from_ratio(black_box(7), 5, matrix.unit()).unwrap();
    let mut sampler =
        Sampler::new(matrix, bath, ADDRESS, Start::Random, [0; Sampler::words(20)]).unwrap();
    sampler.attempt(33);
    sampler.learn(Spins::new(&[0x5a5a5], 20).unwrap(), 900).unwrap();
    sampler.set_coupling(3, 4, -32_767).unwrap();
    sampler.set_field(5, 12_345).unwrap();
    sampler.clamp(6, -1).unwrap();
    sampler.cool(Cooling::linear(30, 1, 7, 50).unwrap());
    sampler.attempt(555);
    let mut saved = heapless::Vec::<u8, { Sampler::saved_bytes(20, Some(Width::Sixteen)) }>::new();
    sampler.save(|bytes| saved.extend_from_slice(&bytes)).unwrap();
    // Restoring must also replace the streams of another address.
    let (matrix, other) = (sampler.model().couplings().clone(), Address::new(2));
    let mut sampler =
        Sampler::new(matrix, bath, other, Start::Up, [0; Sampler::words(20)]).unwrap();
    sampler.restore(&saved).unwrap();
    sampler.attempt(555);
    println!("{:016x}", sampler.progress().trajectory_hash);
}
