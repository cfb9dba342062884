//! Runs each line of the kernel's `network-vectors.txt`, and prints it with the flips and the hash that
//! it finds. `network.py` puts the lines, less their answers, where an image would be.
#![no_std]
#![no_main]

use glauber_kernel::{
    Address, Couplings, Directed, HeatBath, Matrix, Model, Network, NetworkChain, Sk, Start, Width,
};
#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

const MOST_SPINS: usize = 600;
const MATRIX_WORDS: usize = Matrix::words(257, Width::Sixteen);

fn run(line: &str, storage: &mut [u32]) {
    let words = heapless::Vec::<_, 7>::from_iter(line.split(' '));
    let number = |column: usize| words[column].parse::<u32>().unwrap();
    let (spins, width) = (number(2) as usize, Width::from_bits(number(3)).unwrap());
    let address = Address::new(number(5).into());
    let samples = [0, 1].map(|it| Sk::new(spins, width, address.with_sample(it)).unwrap());
    let (directed, symmetric);
    let network = if words[0] == "directed" {
        let coupling = |to, from| samples[usize::from(to > from)].get(to, from).unwrap();
        directed = Directed::from_fn(spins, width, samples[0].unit(), storage, coupling).unwrap();
        Network::new(&directed, &[]).unwrap()
    } else {
        symmetric = samples[0].store(storage).unwrap();
        Model::new(&symmetric).unwrap().into()
    };
    let bath = HeatBath::new(words[4].parse().unwrap(), network.unit()).unwrap();
    let storage = [0; NetworkChain::words(MOST_SPINS)];
    let mut chain = NetworkChain::new(network, address, Start::Random, storage).unwrap();
    let advance = if words[1] == "step" { NetworkChain::step } else { NetworkChain::sweep };
    (0..number(6)).for_each(|_| advance(&mut chain, &bath));
    let progress = chain.progress();
    semihosting::println!("{line} {} {:016x}", progress.flips, progress.trajectory_hash);
}

#[entry]
fn main() -> ! {
    let mut storage = [0; MATRIX_WORDS];
    include_str!("../../model.glb").lines().for_each(|line| run(line, &mut storage));
    semihosting::process::exit(0)
}
