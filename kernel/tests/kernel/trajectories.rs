//! Whichever sweep is chosen gives the same bits, and the caches stay exact. Each is compared with
//! the reference in `src/sweep/tests.rs`.

use std::cell::Cell;
use std::convert::Infallible;

use glauber_kernel::{Backend, HeatBath, Replicas, Sk, XorShiftRng};
use proptest::prelude::*;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng, TryRng};

use super::*;

/// Enough replicas for them to share their rows, and to fill one vector and part of another.
const CROWD: u32 = 19;

fn field<C: Couplings + ?Sized>(model: Model<C>, spins: &[i8], site: usize) -> i32 {
    let term = |j: usize| model.couplings().get(site, j).unwrap() * i32::from(spins[j]);
    (0..spins.len()).map(term).sum::<i32>() + model.external_fields().get(site).unwrap_or(&0)
}

fn assert_caches_are_exact<C: Couplings + ?Sized>(model: Model<C>, outcome: &Outcome) {
    let spins = &outcome.spins;
    let fields: Vec<_> = (0..spins.len()).map(|site| field(model, spins, site)).collect();
    assert_eq!(outcome.fields, fields);
    let mut energy = 0;
    for (i, &spin) in spins.iter().enumerate() {
        let pair = |j: usize| i64::from(model.couplings().get(i, j).unwrap() * i32::from(spins[j]));
        let external = i64::from(*model.external_fields().get(i).unwrap_or(&0));
        energy -= i64::from(spin) * ((0..i).map(pair).sum::<i64>() + external);
    }
    assert_eq!(outcome.energy, energy);
}

/// Runs `count` replicas one by one, or together.
fn run<C: Couplings + ?Sized>(
    model: Model<C>,
    address: Address,
    baths: &[HeatBath],
    count: u32,
    together: bool,
) -> Vec<Outcome> {
    let mut chains: Vec<_> = (0..count).map(|k| chain(model, address.with_replica(k))).collect();
    for bath in baths {
        if together {
            Replicas::new(&mut chains).unwrap().sweep(bath);
        } else {
            chains.iter_mut().for_each(|chain| chain.sweep(bath));
        }
    }
    chains.iter().map(outcome).collect()
}

fn assert_all_paths_agree<C: Couplings + ?Sized>(
    model: Model<C>,
    address: Address,
    baths: &[HeatBath],
    count: u32,
) {
    let expected = run(model.on(Backend::PORTABLE), address, baths, count, false);
    assert_caches_are_exact(model, &expected[0]);
    for backend in Backend::available() {
        for together in [false, true] {
            let found = run(model.on(backend), address, baths, count, together);
            assert!(found == expected, "{:?}, together: {together}", model.on(backend));
        }
    }
}

/// Around the sizes at which the choice of sweep changes, and at the ends of longer rows.
#[test]
fn back_ends_and_replicas_agree_whichever_sweep_is_chosen() {
    for spins in [1, 26, 27, 31, 32, 255, 256, 257, 511, 512, 1023, 1024, 1025] {
        for width in WIDTHS {
            let address = Address::new(spins as u64).with_sample(width.bits());
            let sk = Sk::new(spins, width, address).unwrap();
            let baths =
                [f64::INFINITY, 1.0, 0.0].map(|temperature| sk.heat_bath(temperature).unwrap());
            let stored = sk.store(Heap::default()).unwrap();
            assert_all_paths_agree(Model::new(&stored).unwrap(), address, &baths, CROWD);
        }
    }
}

/// Long rows are gathered from byte by byte, and in a large matrix the next flips are guessed.
#[test]
fn back_ends_and_replicas_agree_on_long_rows() {
    for (spins, width) in
        [(2047, Width::Sixteen), (2049, Width::Sixteen), (4097, Width::Eight), (8300, Width::One)]
    {
        let sk = Sk::new(spins, width, Address::new(1)).unwrap();
        let stored = sk.store(Heap::default()).unwrap();
        assert_all_paths_agree(
            Model::new(&stored).unwrap(),
            Address::new(1),
            &[sk.heat_bath(1.0).unwrap()],
            12,
        );
    }
}

#[test]
fn a_replica_is_the_same_in_a_crowd_of_any_size() {
    let sk = Sk::new(70, Width::Eight, Address::new(3)).unwrap();
    let (model, baths) = (Model::new(&sk).unwrap(), [sk.heat_bath(1.0).unwrap(); 2]);
    let alone = run(model, Address::new(3), &baths, 260, false);
    for count in [2, 79, 80, 81, 260] {
        assert!(run(model, Address::new(3), &baths, count, true) == alone[..count as usize]);
    }
    assert_ne!(alone[0].spins, alone[1].spins);
}

#[test]
fn a_sweep_of_replicas_fits_the_promised_stack() {
    let sk = Sk::new(300, Width::Eight, Address::new(3)).unwrap();
    let (stored, bath) = (sk.store(Heap::default()).unwrap(), sk.heat_bath(1.0).unwrap());
    let model = Model::new(&stored).unwrap();
    let mut chains: Vec<_> =
        (0..80).map(|k| chain(model, Address::new(3).with_replica(k))).collect();
    std::thread::scope(|scope| {
        let sweep = || Replicas::new(&mut chains).unwrap().sweep_with::<ChaCha8Rng>(&bath);
        std::thread::Builder::new().stack_size(300 << 10).spawn_scoped(scope, sweep).unwrap();
    });
    assert!(chains.iter().all(|chain| chain.progress().sweeps == 1));
}

#[test]
fn resumed_counts_wrap() {
    for (spins, count) in [(10, 1), (300, 1), (300, CROWD)] {
        let sk = Sk::new(spins, Width::Eight, Address::new(3)).unwrap();
        let (stored, bath) = (sk.store(Heap::default()).unwrap(), sk.heat_bath(9.0).unwrap());
        let model = Model::new(&stored).unwrap();
        let flips_from = |flips: u64| {
            let resume = |k| {
                let (address, progress) =
                    (Address::new(3).with_replica(k), Progress::new(u64::MAX, flips, 0));
                Chain::resume(
                    model,
                    address,
                    chain(model, address).spins(),
                    progress,
                    Heap::default(),
                )
            };
            let mut chains: Vec<_> = (0..count).map(|k| resume(k).unwrap()).collect();
            Replicas::new(&mut chains).unwrap().sweep(&bath);
            chains[0].progress().flips
        };
        assert_eq!(flips_from(u64::MAX) + 1, flips_from(0));
    }
}

/// Short rows are divided by replicas, and long ones by columns.
#[test]
fn threads_change_nothing() {
    for (spins, width) in
        [(100, Width::Eight), (2100, Width::Sixteen), (4200, Width::Eight), (16_500, Width::One)]
    {
        let (address, count) = (Address::new(2), if spins == 100 { 45 } else { 19 });
        let sk = Sk::new(spins, width, address).unwrap();
        let (stored, bath) = (sk.store(Heap::default()).unwrap(), sk.heat_bath(1.0).unwrap());
        let model = Model::new(&stored).unwrap();
        let expected = run(model, address, &[bath], count, false);
        for threads in [0, 2, 3, 11] {
            let mut chains: Vec<_> =
                (0..count).map(|k| chain(model, address.with_replica(k))).collect();
            Replicas::new(&mut chains).unwrap().sweep_on::<XorShiftRng>(&bath, &Scoped(threads));
            assert!(
                chains.iter().map(outcome).eq(expected.iter().cloned()),
                "{spins} spins, {threads} threads"
            );
        }
    }
}

/// A field that turns every spin over makes whole spans of flips in one direction, and couplings
/// at the end of their range then fill the packed sums to the brim.
#[test]
fn the_largest_sums_do_not_overflow() {
    const SPINS: usize = 2100;
    for width in WIDTHS {
        for sign in [1, -1] {
            let couplings = matrix(SPINS, width, |_, _| sign * width.largest());
            let external = [-2 * SPINS as i32 * width.largest(); SPINS];
            let model = Model::with_fields(&couplings, &external).unwrap();
            for backend in Backend::available() {
                let start = |k| {
                    Chain::new(
                        model.on(backend),
                        Address::new(1).with_replica(k),
                        Start::Up,
                        Heap::default(),
                    )
                };
                let mut chains: Vec<_> = (0..CROWD).map(|k| start(k).unwrap()).collect();
                let (mut alone, bath) = (start(8).unwrap(), HeatBath::new(0.0, 1.0).unwrap());
                Replicas::new(&mut chains).unwrap().sweep(&bath);
                alone.sweep(&bath);
                assert_caches_are_exact(model, &outcome(&chains[8]));
                assert!(outcome(&alone) == outcome(&chains[8]), "{width:?} on {backend:?}");
            }
        }
    }
}

/// Fields and thresholds at both ends of 32 bits, whose differences and sums do not fit there.
#[test]
fn the_largest_fields_do_not_overflow() {
    const SPINS: usize = 300;
    for width in WIDTHS {
        let couplings = matrix(SPINS, width, |i, j| [1, -1][(i ^ j) % 3 % 2] * width.largest());
        let largest = i32::MAX - SPINS as i32 * width.largest();
        let external: Vec<_> = (0..SPINS).map(|site| [largest, -largest, 0][site % 3]).collect();
        let model = Model::with_fields(&couplings, &external).unwrap();
        let baths = [f64::INFINITY, 4e9, 4e7, 0.0].map(|t| HeatBath::new(t, 1.0).unwrap());
        assert_all_paths_agree(model, Address::new(4), &baths, CROWD);
    }
}

thread_local!(static DRAWS: Cell<usize> = const { Cell::new(0) });

/// A generator that counts its draws in [`DRAWS`].
struct Counted(ChaCha8Rng);

impl SeedableRng for Counted {
    type Seed = [u8; 32];

    fn from_seed(seed: [u8; 32]) -> Self {
        Self(ChaCha8Rng::from_seed(seed))
    }
}

impl TryRng for Counted {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        DRAWS.set(DRAWS.get() + 1);
        Ok(self.0.next_u32())
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        unreachable!("a sweep draws 32 bits at a time")
    }

    fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
        unreachable!("a sweep draws 32 bits at a time")
    }
}

#[test]
fn each_stream_gives_one_draw_for_each_attempt() {
    let sk = Sk::new(277, Width::Eight, Address::new(9)).unwrap();
    let (stored, bath) = (sk.store(Heap::default()).unwrap(), sk.heat_bath(1.0).unwrap());
    for backend in Backend::available() {
        let model = Model::new(&stored).unwrap().on(backend);
        let mut chains: Vec<_> =
            (0..CROWD).map(|k| chain(model, Address::new(9).with_replica(k))).collect();
        Replicas::new(&mut chains).unwrap().sweep_with::<Counted>(&bath);
        // Replicas that go together have one stream of sites.
        let of_sites = if backend == Backend::PORTABLE { chains.len() } else { 1 };
        assert_eq!(DRAWS.take(), (of_sites + chains.len()) * 277);
        chains[0].sweep_with::<Counted>(&bath);
        assert_eq!(DRAWS.take(), 2 * 277);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_model_runs_alike_on_every_path(
        spins in 1_usize..330,
        width in prop::sample::select(&WIDTHS),
        seed: u64,
        field_size in 0_i32..30,
        temperatures in prop::collection::vec(0.0..30.0, 1..4),
    ) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut within = |size: i32| (random.next_u32() % (2 * size as u32 + 1)) as i32 - size;
        let odd = i32::from(width == Width::One);
        let couplings = matrix(spins, width, |_, _| within(width.largest()) | odd);
        let external: Vec<_> = (0..spins).map(|_| within(field_size * width.largest())).collect();
        let unit = 1.0 / f64::from(width.largest());
        let baths: Vec<_> = temperatures.iter().map(|&t| HeatBath::new(t, unit).unwrap()).collect();
        let model = Model::with_fields(&couplings, &external).unwrap();
        assert_all_paths_agree(model, Address::new(seed), &baths, CROWD);
    }

    #[test]
    fn a_resumed_chain_carries_on_unchanged(spins in 1_usize..200, seed: u64, before in 0..5) {
        let address = Address::new(seed).with_replica(3);
        let sk = Sk::new(spins, Width::Eight, address).unwrap();
        let (model, bath) = (Model::new(&sk).unwrap(), sk.heat_bath(1.0).unwrap());
        let mut first = chain(model, address);
        (0..before).for_each(|_| first.sweep(&bath));
        let mut second = Chain::resume(model, address, first.spins(), first.progress(), Heap::default()).unwrap();
        first.sweep(&bath);
        second.sweep(&bath);
        prop_assert_eq!(outcome(&first), outcome(&second));
    }
}
