//! The kernel's speed. Throughput is in attempts, or in couplings for the generator.
//!
//! Sweeps are timed at `T = 1`, except on ladders, and each such benchmark checks that its chains flip
//! as often as the theory says. `cargo bench -- variants` times every sweep that can serve a model
//! beside the others, which is how to judge the thresholds in `kernel/src/sweep/choice.rs`.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use glauber_kernel::relaxation::ZerothOrder;
use glauber_kernel::{
    Address, Backend, Chain, Correlator, Couplings, GroupShape, GroupSweep, HeatBath, Ladder, Lags,
    Matrix, Model, Replicas, Shape, Sk, Sparse, Start, StorageKind, Sweep, Threads, Width,
    XorShiftRng,
};
use memmap2::MmapMut;

const SIZES: [usize; 4] = [256, 1024, 4096, 10_000];
const ADDRESS: Address = Address::new(1);

/// Memory on huge pages where the system has them, as the host crate uses.
fn pages(words: usize) -> MmapMut {
    let map = MmapMut::map_anon(4 * words).unwrap();
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    map
}

fn words(map: &mut MmapMut) -> &mut [u32] {
    bytemuck::cast_slice_mut(map)
}

/// A sample that starts in equilibrium.
fn sample(spins: usize, width: Width) -> Sk {
    Sk::new(spins, width, ADDRESS).and_then(|sk| sk.planted(1.0)).unwrap()
}

/// This many threads of rayon's global pool.
struct Pool(usize);

impl Threads for Pool {
    fn count(&self) -> usize {
        self.0
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
}

fn time_sweeps(
    bencher: &mut criterion::Bencher,
    sk: &Sk,
    model: Model<impl Couplings + Sync>,
    replicas: u32,
    threads: usize,
) {
    let (spins, bath) = (sk.spins(), sk.heat_bath(1.0).unwrap());
    let each = Chain::words(spins).next_multiple_of(16) | 16;
    let mut storage = pages(each * replicas as usize);
    let start = |(storage, k)| {
        Chain::new(model, ADDRESS.with_replica(k), Start::Planted(sk), storage).unwrap()
    };
    let mut chains: Vec<_> = words(&mut storage).chunks_mut(each).zip(0..).map(start).collect();
    let mut together = Replicas::new(&mut chains).unwrap();
    bencher.iter(|| together.sweep_on::<XorShiftRng>(black_box(&bath), &Pool(threads)));

    // One sweep's count of flips, and a sample's own rate, both vary by about 0.5 / sqrt(N).
    let progress = chains[0].progress();
    let flip_fraction = progress.flips as f64 / (progress.sweeps as f64 * spins as f64);
    let expected = ZerothOrder::new(1.0).unwrap().rate() / 2.0;
    assert!((flip_fraction - expected).abs() < 3.0 / (spins as f64).sqrt(), "{flip_fraction}");
}

fn stored(criterion: &mut Criterion) {
    let cases = [
        ("one chain, 8 bits", Width::Eight, 1),
        ("one chain, 16 bits", Width::Sixteen, 1),
        ("one chain, 1 bit", Width::One, 1),
        ("64 replicas, 8 bits", Width::Eight, 64),
        ("64 replicas, 1 bit", Width::One, 64),
    ];
    for (name, width, replicas) in cases {
        let mut group = criterion.benchmark_group(name);
        for spins in SIZES {
            let (sk, mut storage) = (sample(spins, width), pages(Matrix::words(spins, width)));
            let matrix = sk.store(words(&mut storage)).unwrap();
            group.throughput(Throughput::Elements(spins as u64 * u64::from(replicas)));
            // The portable back end runs replicas one by one, so has nothing more to show.
            for backend in Backend::available()
                .filter(|&backend| replicas == 1 || backend != Backend::PORTABLE)
            {
                let model = Model::new(&matrix).unwrap().on(backend);
                let id = BenchmarkId::new(backend.name(), spins);
                group.bench_function(id, |bencher| time_sweeps(bencher, &sk, model, replicas, 1));
            }
        }
    }
}

fn computed(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("computed couplings");
    let sk = sample(1024, Width::Eight);
    for replicas in [1, 64] {
        group.throughput(Throughput::Elements(1024 * u64::from(replicas)));
        let id = BenchmarkId::new("replicas of 1024 spins", replicas);
        group.bench_function(id, |bencher| {
            time_sweeps(bencher, &sk, Model::new(&sk).unwrap(), replicas, 1)
        });
    }
}

/// Forces each sweep on each stored model that it can serve, on the fastest back end. The sweep that
/// the kernel would choose has a star after its name.
fn variants(criterion: &mut Criterion) {
    let (backend, storage) = (Backend::detect(), StorageKind::Stored);
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        for spins in SIZES {
            let mut group = criterion
                .benchmark_group(format!("variants, {} bits, {spins} spins", width.bits()));
            let (sk, mut memory) = (sample(spins, width), pages(Matrix::words(spins, width)));
            let matrix = sk.store(words(&mut memory)).unwrap();
            for sweep in Sweep::ALL {
                let chains = match sweep {
                    Sweep::Single(_) => GroupShape::new(1, 1),
                    Sweep::Group(GroupSweep::TiledThreads) => GroupShape::new(64, 2),
                    Sweep::Group(_) => GroupShape::new(64, 1),
                    Sweep::Lockstep => GroupShape::new(16, 1),
                };
                let shape = Shape { backend, storage, width, spins };
                if sweep.can_serve(shape, chains) {
                    let star = if Sweep::choose(shape, chains) == sweep { " *" } else { "" };
                    let model = Model::new(&matrix).unwrap().forcing(sweep);
                    group.throughput(Throughput::Elements((spins * chains.chains) as u64));
                    group.bench_function(format!("{}{star}", sweep.name()), |bencher| {
                        time_sweeps(bencher, &sk, model, chains.chains as u32, chains.threads)
                    });
                }
            }
        }
    }
}

/// Times chains at a temperature, once they have had some sweeps to settle.
fn time_settled(
    bencher: &mut criterion::Bencher,
    model: Model<dyn Couplings + Sync + '_>,
    temperature: f64,
    replicas: usize,
) {
    let bath = HeatBath::new(temperature, 1.0).unwrap();
    let each = Chain::words(model.spins()).next_multiple_of(16) | 16;
    let mut storage = pages(each * replicas);
    let start =
        |(storage, k)| Chain::new(model, ADDRESS.with_replica(k), Start::Random, storage).unwrap();
    let mut chains: Vec<_> = words(&mut storage).chunks_mut(each).zip(0..).map(start).collect();
    let mut together = Replicas::new(&mut chains).unwrap();
    (0..20).for_each(|_| together.sweep(&bath));
    bencher.iter(|| together.sweep(black_box(&bath)));
    assert!(chains[0].progress().flips > 0);
}

/// One graph in both kinds of storage, near its transition. This is how to judge the host's choice
/// between them, and how few replicas should share the words of the sites.
fn storage(criterion: &mut Criterion) {
    for (spins, degree) in
        [(64, 4), (256, 6), (256, 16), (1024, 16), (1024, 64), (4096, 6), (4096, 64), (4096, 256)]
    {
        let mut group =
            criterion.benchmark_group(format!("storage, {spins} spins of degree {degree}"));
        // Each site is joined to those at some distances round a ring, with random signs.
        let signs = Sk::new(spins, Width::One, ADDRESS).unwrap();
        let pairs = (0..spins).flat_map(|i| {
            (0..degree / 2).map(move |k| (i, (i + 1 + k * (spins / degree)) % spins))
        });
        let edges = pairs.map(|(i, j)| (i, j, signs.get(i, j).unwrap()));
        let mut lists = pages(Sparse::words(spins, spins * degree / 2, Width::Eight));
        let lists = Sparse::from_edges(spins, Width::Eight, 1.0, words(&mut lists), edges).unwrap();
        let mut matrix = pages(Matrix::words(spins, Width::Eight));
        let matrix = Matrix::from_fn(spins, Width::Eight, 1.0, words(&mut matrix), |i, j| {
            lists.get(i, j).unwrap()
        })
        .unwrap();
        for (name, couplings) in [("dense", &matrix as &(dyn Couplings + Sync)), ("sparse", &lists)]
        {
            for replicas in [1, 4, 8, 64] {
                let (model, temperature) =
                    (Model::new(couplings).unwrap(), 0.7 * (degree as f64).sqrt());
                group.throughput(Throughput::Elements((spins * replicas) as u64));
                group.bench_function(BenchmarkId::new(name, replicas), |bencher| {
                    time_settled(bencher, model, temperature, replicas);
                });
            }
        }
    }
}

fn generator(criterion: &mut Criterion) {
    const SPINS: usize = 10_000;
    let mut group = criterion.benchmark_group("generating 10000 spins");
    group.throughput(Throughput::Elements((SPINS * SPINS) as u64));
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        let (sk, mut storage) =
            (Sk::new(SPINS, width, ADDRESS).unwrap(), pages(Matrix::words(SPINS, width)));
        group.bench_function(BenchmarkId::new("bits", width.bits()), |bencher| {
            bencher.iter(|| {
                assert_eq!(
                    sk.store(words(&mut storage)).unwrap().get(1, SPINS - 1),
                    sk.get(1, SPINS - 1)
                )
            });
        });
    }
}

fn correlator(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("correlator, 128 lags");
    let lags = Lags::new(128, 8, 128).unwrap();
    for spins in SIZES {
        let (sk, mut storage) = (sample(spins, Width::One), vec![0; Chain::words(spins)]);
        let chain =
            Chain::new(Model::new(&sk).unwrap(), ADDRESS, Start::Random, &mut storage[..]).unwrap();
        let mut history = vec![0; Correlator::words(spins, lags)];
        let mut correlator = Correlator::new(spins, lags, &mut history[..]).unwrap();
        group.throughput(Throughput::Elements(spins as u64));
        group.bench_function(BenchmarkId::from_parameter(spins), |bencher| {
            bencher.iter(|| correlator.record(black_box(chain.spins())));
        });
        assert!(correlator.tallies().all(|tally| tally.negative == 0));
    }
}

/// Two ladders, beside as many replicas at the one temperature where they flip as often.
fn ladder(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("ladder");
    for (spins, rungs) in [(64, 8), (256, 16), (1024, 24)] {
        let sk = Sk::new(spins, Width::Eight, ADDRESS).unwrap();
        let each = Chain::words(spins).next_multiple_of(16) | 16;
        let (mut matrix, mut storage) =
            (pages(Matrix::words(spins, Width::Eight)), pages(2 * rungs * each));
        let matrix = sk.store(words(&mut matrix)).unwrap();
        let model = Model::new(&matrix).unwrap();
        let start = |(storage, k)| {
            Chain::new(model, ADDRESS.with_replica(k), Start::Random, storage).unwrap()
        };
        let mut chains: Vec<_> = words(&mut storage).chunks_mut(each).zip(0..).map(start).collect();
        let bath =
            |rung| sk.heat_bath(0.4 * 3.5_f64.powf(rung as f64 / (rungs - 1) as f64)).unwrap();
        let (baths, one) = (Vec::from_iter((0..rungs).map(bath)), sk.heat_bath(0.8).unwrap());
        group.throughput(Throughput::Elements((2 * rungs * spins) as u64));
        group.bench_function(BenchmarkId::new("T from 0.4 to 1.4", spins), |bencher| {
            bencher.iter(|| Ladder::new(&mut chains, &baths).unwrap().sweep());
        });
        group.bench_function(BenchmarkId::new("T = 0.8", spins), |bencher| {
            bencher.iter(|| Replicas::new(&mut chains).unwrap().sweep(&one));
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(std::time::Duration::from_millis(300))
        .measurement_time(std::time::Duration::from_secs(1));
    targets = stored, computed, variants, storage, ladder, generator, correlator
}
criterion_main!(benches);
