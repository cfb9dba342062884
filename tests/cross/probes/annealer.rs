//! Cools a model with the plain loop of `kernel/c/tests/costs`, and then with a sampler.
//!
//! The emulator reads its count of instructions at each line that is printed.
#![no_std]
#![no_main]
#![allow(unsafe_code, reason = "the plain loop is in C")]

use core::hint::black_box;

use glauber_kernel::{Address, Cooling, HeatBath, Image, Sampler, Start, include_image};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
use semihosting::println;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

const MOST: usize = 256;

unsafe extern "C" {
    /// The hot and the cold temperature, and the sweeps.
    safe static plain_schedule: [u32; 3];
    safe fn plain_start(seed: u32);
    safe fn plain_cool(hot: u32, cold: u32, sweeps: u32) -> i32;
}

#[entry]
fn main() -> ! {
    let ([hot, cold, sweeps], bytes) =
        (plain_schedule, black_box(include_image!("../../model.glb")));
    let mut storage = [0; Sampler::words(MOST)];
    println!("begin");
    plain_start(1);
    println!("start");
    let energy = plain_cool(hot, cold, sweeps);
    println!("sweeps");
    println!("{:016x}", i64::from(energy));

    println!("begin");
    let (image, bath) = (Image::load(bytes).unwrap(), HeatBath::from_ratio(1, 1, 1.0).unwrap());
    let mut sampler =
        Sampler::from_image(&image, bath, Address::new(1), Start::Random, &mut storage).unwrap();
    println!("start");
    sampler.cool(Cooling::linear(hot, cold, 1, sweeps).unwrap());
    (0..sweeps).for_each(|_| sampler.sweep());
    println!("sweeps");
    println!("{:016x}", sampler.progress().trajectory_hash);
    println!("{:016x}", sampler.energy());
    semihosting::process::exit(0)
}
