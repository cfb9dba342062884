//! Every way of making a sweep gives the same bits, and the caches stay exact.

use std::cell::RefCell;
use std::convert::Infallible;

use glauber_kernel::{Backend, HeatBath, Progress, Replicas, Sk, Threads, XorShiftRng};
use proptest::prelude::*;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng, TryRng};

use super::*;

/// Enough replicas for them to share their rows.
const CROWD: u32 = 14;

/// 1 and 2, and each word, vector, line, block and span boundary, plus and minus one.
fn boundary_sizes() -> impl Iterator<Item = usize> {
    let boundaries = [4, 8, 16, 32, 64, 128, 256, 512, 1024];
    [1, 2].into_iter().chain(boundaries.into_iter().flat_map(|size| size - 1..=size + 1))
}

#[derive(Clone, Debug, PartialEq)]
struct Outcome {
    spins: Vec<i8>,
    fields: Vec<i32>,
    energy: i64,
    progress: Progress,
}

fn outcome<C: Couplings + ?Sized>(chain: &Chain<C, Heap>) -> Outcome {
    let (spins, fields) = (chain.spins().iter().collect(), chain.fields().to_vec());
    Outcome { spins, fields, energy: chain.energy(), progress: chain.progress() }
}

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
) -> Vec<Outcome> {
    let expected = run(model.on(Backend::PORTABLE), address, baths, count, false);
    assert_caches_are_exact(model, &expected[0]);
    for backend in Backend::available() {
        for together in [false, true] {
            let found = run(model.on(backend), address, baths, count, together);
            assert!(found == expected, "{:?}, together: {together}", model.on(backend));
        }
    }
    expected
}

#[test]
fn back_ends_replicas_and_computed_couplings_agree_at_every_boundary() {
    for spins in boundary_sizes() {
        for width in WIDTHS {
            let address = Address::new(spins as u64).with_sample(width.bits());
            let sk = Sk::new(spins, width, address).unwrap();
            let baths =
                [f64::INFINITY, 1.0, 0.0].map(|temperature| sk.heat_bath(temperature).unwrap());
            let stored = sk.store(Heap::default()).unwrap();
            let expected =
                assert_all_paths_agree(Model::new(&stored).unwrap(), address, &baths, CROWD);
            if spins < 600 {
                let computed =
                    assert_all_paths_agree(Model::new(&sk).unwrap(), address, &baths, CROWD);
                assert!(computed == expected, "{spins} spins, {width:?}");
            }
        }
    }
}

/// Long rows take other paths, with prefetching and more flips waiting.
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
            8,
        );
    }
}

#[test]
fn a_replica_is_the_same_in_a_crowd_of_any_size() {
    let sk = Sk::new(70, Width::Eight, Address::new(3)).unwrap();
    let (model, baths) = (Model::new(&sk).unwrap(), [sk.heat_bath(1.0).unwrap(); 2]);
    let alone = run(model, Address::new(3), &baths, 260, false);
    for count in [2, 127, 128, 129, 260] {
        assert!(run(model, Address::new(3), &baths, count, true) == alone[..count as usize]);
    }
    assert_ne!(alone[0].spins, alone[1].spins);
}

/// Runs the second piece on a new thread.
struct Scoped(usize);

impl Threads for Scoped {
    fn count(&self) -> usize {
        self.0
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        std::thread::scope(|scope| {
            scope.spawn(second);
            first();
        });
    }
}

/// Short rows are divided by replicas, and long ones by columns.
#[test]
fn threads_change_nothing() {
    for (spins, width) in
        [(100, Width::Eight), (2100, Width::Sixteen), (4200, Width::Eight), (16_500, Width::One)]
    {
        let (address, count) = (Address::new(2), if spins == 100 { 45 } else { 8 });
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
                Replicas::new(&mut chains).unwrap().sweep(&HeatBath::new(0.0, 1.0).unwrap());
                assert_caches_are_exact(model, &outcome(&chains[8]));
            }
        }
    }
}

thread_local!(static DRAWS: RefCell<Vec<Vec<u32>>> = const { RefCell::new(Vec::new()) });

/// A generator that leaves a record of each stream in [`DRAWS`].
struct Recorded(ChaCha8Rng, usize);

impl SeedableRng for Recorded {
    type Seed = [u8; 32];

    fn from_seed(seed: [u8; 32]) -> Self {
        DRAWS.with_borrow_mut(|streams| {
            streams.push(Vec::new());
            Self(ChaCha8Rng::from_seed(seed), streams.len() - 1)
        })
    }
}

impl TryRng for Recorded {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        let draw = self.0.next_u32();
        DRAWS.with_borrow_mut(|streams| streams[self.1].push(draw));
        Ok(draw)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        unreachable!("a sweep draws 32 bits at a time")
    }

    fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
        unreachable!("a sweep draws 32 bits at a time")
    }
}

#[test]
fn a_sweep_is_the_textbook_loop() {
    const SPINS: usize = 150;
    let sk = Sk::new(SPINS, Width::Eight, Address::new(9)).unwrap();
    let (model, bath) = (Model::new(&sk).unwrap(), sk.heat_bath(1.0).unwrap());
    let mut chain = chain(model, Address::new(9));
    let mut spins: Vec<_> = chain.spins().iter().collect();
    let mut flips = 0;
    for _ in 0..20 {
        chain.sweep_with::<Recorded>(&bath);
        let [sites, acceptance] = DRAWS.take().try_into().unwrap();
        assert_eq!((sites.len(), acceptance.len()), (SPINS, SPINS));
        for (site, draw) in sites.into_iter().zip(acceptance) {
            let site = ((u64::from(site) * SPINS as u64) >> 32) as usize;
            let spin = if bath.points_up(field(model, &spins, site), draw) { 1 } else { -1 };
            flips += u64::from(std::mem::replace(&mut spins[site], spin) != spin);
        }
        assert!(chain.spins().iter().eq(spins.iter().copied()));
    }
    assert_eq!(chain.progress().flips, flips);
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
