//! Simulates an SK spin glass, and prints its correlation C(t) beside the zeroth-order theory.
#![no_std]
#![no_main]

mod settings;

use glauber_kernel::{Address, Chain, Correlator, Couplings, HeatBath, Lags, Model, Start};
use glauber_kernel::{InOrder, Metropolis, Storage, XorShiftRng};
use semihosting::{eprintln, println, process};
use settings::*;
use static_cell::ConstStaticCell;

#[cfg(target_arch = "riscv32")]
use riscv_rt::entry;
#[cfg(target_arch = "arm")]
use {cortex_m as _, cortex_m_rt::entry};

#[cfg(feature = "micromath")]
use glauber_kernel::relaxation::CompactZerothOrder as Theory;
#[cfg(not(feature = "micromath"))]
use glauber_kernel::relaxation::ZerothOrder as Theory;

const ADDRESS: Address = Address::new(SEED);

/// Every lag up to 16, then four for each doubling. Each lag keeps one or two copies of the spins.
const LAGS: Lags = match Lags::new(16, 4, MAX_LAG) {
    Ok(lags) => lags,
    Err(_) => panic!("invalid lags"),
};

/// Storage outside the stack, so that the linker refuses a model that does not fit.
type Words<const N: usize> = ConstStaticCell<heapless::Vec<u32, N>>;
static CHAIN: Words<{ Chain::words(SPINS) }> = Words::new(heapless::Vec::new());
static HISTORY: Words<{ Correlator::words(SPINS, LAGS) }> = Words::new(heapless::Vec::new());

#[entry]
fn main() -> ! {
    #[cfg(not(feature = "image"))]
    run_sample();
    #[cfg(feature = "image")]
    run_image();
    process::exit(0)
}

#[cfg(not(feature = "image"))]
fn run_sample() {
    use glauber_kernel::{Sk, Width};

    const WIDTH: Width = Width::from_bits(BITS).expect("BITS must be 1, 8 or 16");
    const SAMPLE: Sk = match Sk::new(SPINS, WIDTH, ADDRESS) {
        Ok(sample) => sample,
        Err(_) => panic!("SPINS is out of range"),
    };
    const BATH: HeatBath = match SAMPLE.heat_bath(TEMPERATURE) {
        Ok(bath) => bath,
        Err(_) => panic!("TEMPERATURE must be zero or more"),
    };

    #[cfg(feature = "computed")]
    let couplings = SAMPLE;
    #[cfg(not(feature = "computed"))]
    let couplings = {
        use glauber_kernel::Matrix;
        static MATRIX: Words<{ Matrix::words(SPINS, WIDTH) }> = Words::new(heapless::Vec::new());
        or_exit(SAMPLE.store(MATRIX.take()))
    };
    simulate(or_exit(Model::new(&couplings)), &BATH);
}

#[cfg(feature = "image")]
fn run_image() {
    #[cfg(not(feature = "sparse-image"))]
    use glauber_kernel::Image;
    #[cfg(feature = "sparse-image")]
    use glauber_kernel::SparseImage as Image;

    let image = or_exit(Image::load(glauber_kernel::include_image!("../model.glb")));
    let model = image.model();
    if model.spins() > SPINS {
        eprintln!("error: model.glb has {} spins, so raise SPINS in settings.rs", model.spins());
        process::exit(1);
    }
    simulate(model, &or_exit(HeatBath::new(TEMPERATURE, model.couplings().unit())));
}

fn simulate(model: Model<impl Couplings>, bath: &HeatBath) {
    let mut chain = or_exit(Chain::new(model, ADDRESS, Start::Random, CHAIN.take()));
    let mut correlator = or_exit(Correlator::new(model.spins(), LAGS, HISTORY.take()));
    println!("spins {}", model.spins());
    (0..EQUILIBRATE).for_each(|_| sweep(&mut chain, bath));
    or_exit(correlator.record(chain.spins()));
    for _ in 0..SWEEPS {
        sweep(&mut chain, bath);
        or_exit(correlator.record(chain.spins()));
    }
    println!("trajectory_hash {:016x}", chain.progress().trajectory_hash);

    // The theory is that of the default dynamics of the SK model from T_c up. Where it does not
    // apply, its column is empty.
    let applies = !(cfg!(feature = "image") || METROPOLIS || SEQUENTIAL);
    let theory = Theory::new(TEMPERATURE as _).ok().filter(|_| applies);
    println!("lag  correlation  zeroth_order");
    for tally in correlator.tallies().take_while(|tally| tally.products > 0) {
        let lag = tally.lag;
        let measured = Millionths(1_000_000 - (2_000_000 * tally.negative / tally.products) as i32);
        match theory.map(|theory| Millionths((1e6 * theory.correlation(lag as _) + 0.5) as i32)) {
            Some(predicted) => println!("{lag:3}    {measured}     {predicted}"),
            None => println!("{lag:3}    {measured}"),
        }
    }
}

fn sweep(chain: &mut Chain<impl Couplings, impl Storage>, &bath: &HeatBath) {
    match (METROPOLIS, SEQUENTIAL) {
        (false, false) => chain.sweep(&bath),
        (false, true) => chain.sweep_by::<XorShiftRng>(&InOrder(bath)),
        (true, false) => chain.sweep_by::<XorShiftRng>(&Metropolis::at(bath)),
        (true, true) => chain.sweep_by::<XorShiftRng>(&InOrder(Metropolis::at(bath))),
    }
}

fn or_exit<T>(result: Result<T, impl core::fmt::Display>) -> T {
    result.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        process::exit(1)
    })
}

/// Prints as a decimal fraction, in far less flash than a float would take.
struct Millionths(i32);

impl core::fmt::Display for Millionths {
    fn fmt(&self, f: &mut core::fmt::Formatter) -> core::fmt::Result {
        let (sign, size) = (if self.0 < 0 { '-' } else { ' ' }, self.0.unsigned_abs());
        write!(f, "{sign}{}.{:06}", size / 1_000_000, size % 1_000_000)
    }
}
