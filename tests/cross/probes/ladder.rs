//! Prints the trajectory hash of two ladders, on the model that `ladder.py` gives to the host.
#![no_std]
#![no_main]

use glauber_kernel::{Address, Chain, HeatBath, Ladder, Matrix, Model, Start, Width};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

const SPINS: usize = 24;
const RUNGS: [HeatBath; 3] = [bath(9.0), bath(14.0), bath(25.0)];

const fn bath(temperature: f64) -> HeatBath {
    match HeatBath::new(temperature, 1.0) {
        Ok(bath) => bath,
        Err(_) => panic!("invalid temperature"),
    }
}

#[entry]
fn main() -> ! {
    let (words, coupling) = ([0; Matrix::words(SPINS, Width::Eight)], |i, j| (7 * i + j * j) % 15);
    let matrix = Matrix::from_fn(SPINS, Width::Eight, 1.0, words, |i, j| coupling(i, j) as i32 - 7);
    let matrix = matrix.unwrap();
    let model = Model::new(&matrix).unwrap();
    let mut chains = [0, 1, 2, 3, 4, 5].map(|replica| {
        let address = Address::new(7).with_replica(replica);
        Chain::new(model, address, Start::Random, [0; Chain::words(SPINS)]).unwrap()
    });
    let mut ladder = Ladder::new(&mut chains, &RUNGS).unwrap();
    (0..200).for_each(|_| ladder.sweep());
    let hashes = chains.iter().map(|chain| chain.progress().trajectory_hash);
    semihosting::println!("{:016x}", hashes.fold(0, u64::wrapping_add));
    semihosting::process::exit(0)
}
