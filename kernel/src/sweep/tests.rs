//! Every fast sweep against the reference, on every back end, whether or not it would be chosen.

extern crate std;

use std::vec::Vec;
use std::{format, vec};

use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;
use rand_xorshift::XorShiftRng;

use super::serial::Kind;
use super::*;
use crate::couplings::Packed;
use crate::order::Order;
use crate::rule::{HeatBath, Metropolis, Rule};
use crate::{Address, Backend, Chain, Couplings, Matrix, Model, Sk, Start, Threads, Width};

const WIDTHS: [Width; 3] = [Width::One, Width::Eight, Width::Sixteen];
/// Enough replicas to fill one line of lanes and begin another.
const CROWD: u32 = 17;

/// Claims two threads, and runs their pieces one after the other.
struct InTurn;

impl Threads for InTurn {
    fn count(&self) -> usize {
        2
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        second();
        first();
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Narrow,
    Serial(Kind),
    Blockwise,
    Replicas,
    ThreadedReplicas,
    Direct,
}

impl Method {
    fn all_for(system: System) -> Vec<Self> {
        if system.backend == Backend::PORTABLE {
            return vec![Self::Narrow, Self::Serial(Kind::Listed)];
        }
        let mut all = vec![Self::Serial(Kind::Listed), Self::Replicas, Self::ThreadedReplicas];
        if let Source::Stored(Packed { width, .. }) = system.source {
            let kinds = [Kind::Summed, Kind::Counted].into_iter();
            all.extend(kinds.filter(|kind| kind.holds(width, system.spins)).map(Self::Serial));
            all.extend((width != Width::One).then_some(Self::Blockwise));
            let is_small = width == Width::Eight && system.spins <= replicas::direct::MOST_SPINS;
            all.extend(is_small.then_some(Self::Direct));
        }
        all
    }

    fn is_for_replicas(self) -> bool {
        matches!(self, Self::Replicas | Self::ThreadedReplicas | Self::Direct)
    }
}

#[derive(PartialEq)]
struct Outcome {
    spins: Vec<i32>,
    fields: Vec<i32>,
    energy: i64,
    flips: u64,
}

type TestChain<'a> = Chain<'a, dyn Couplings + 'a, &'a mut [u32]>;

/// Some replicas, and a sweep at each of some temperatures.
struct Case<'a> {
    /// The same couplings in each form to try. The reference reads the first.
    forms: &'a [&'a dyn Couplings],
    external: &'a [i32],
    clamps: &'a [u32],
    temperatures: &'a [f64],
    replicas: u32,
}

impl Case<'_> {
    fn check_every_dynamics(&self) {
        self.check::<XorShiftRng, _>(HeatBath::new, RandomSites);
        self.check::<XorShiftRng, _>(HeatBath::new, Sequential);
        self.check::<XorShiftRng, _>(Metropolis::new, RandomSites);
        self.check::<XorShiftRng, _>(Metropolis::new, Sequential);
    }

    fn check<G: Rng + SeedableRng + Send, R: Rule>(
        &self,
        rule: fn(f64, f64) -> Result<R, crate::Error>,
        order: impl Order,
    ) {
        let rule = |&temperature| rule(temperature, self.forms[0].unit()).unwrap();
        let rules = Vec::from_iter(self.temperatures.iter().map(rule));
        let model = |couplings| Model::with_fields(couplings, self.external).unwrap();
        let (words, clamps) = (Chain::words(self.forms[0].spins()), Clamps(self.clamps));
        let mut storage = vec![0; words * self.replicas as usize];

        let by_definition = |chain: &TestChain| {
            let model = model(self.forms[0]);
            let (mut spins, mut flips) = (outcome(chain).spins, 0);
            for (sweep, rule) in (0..).zip(&rules) {
                let streams = Streams::<G>::of(chain.address(), sweep);
                flips +=
                    reference::sweep(model, Dynamics { rule, order }, clamps, &mut spins, streams);
            }
            let fields = (0..spins.len()).map(|i| reference::local_field(model, &spins, i));
            Outcome {
                fields: fields.collect(),
                energy: reference::energy(model, &spins),
                spins,
                flips,
            }
        };
        let expected =
            Vec::from_iter(start(model(self.forms[0]), &mut storage).iter().map(by_definition));

        for (form, &couplings) in self.forms.iter().enumerate() {
            for backend in Backend::variants() {
                let model = model(couplings).on(backend);
                for method in Method::all_for(model.system()) {
                    let together = method.is_for_replicas();
                    let used = if together { storage.len() } else { storage.len().min(2 * words) };
                    let mut chains = start(model, &mut storage[..used]);
                    for rule in &rules {
                        run::<G, R, _>(method, rule, order, clamps, &mut chains);
                    }
                    let dynamics =
                        (core::any::type_name::<R>(), core::any::type_name_of_val(&order));
                    let name = format!("{method:?}, form {form} of {model:?}, {dynamics:?}");
                    for (chain, expected) in chains.iter().zip(&expected) {
                        assert!(outcome(chain) == *expected, "{name}");
                    }
                }
            }
        }
    }
}

/// As many replicas as the storage holds.
fn start<'a>(model: Model<'a, dyn Couplings + 'a>, storage: &'a mut [u32]) -> Vec<TestChain<'a>> {
    let address = |replica| Address::new(model.spins() as u64).with_replica(replica);
    let chain = |(k, words)| Chain::new(model, address(k), Start::Random, words).unwrap();
    (0..).zip(storage.chunks_mut(Chain::words(model.spins()))).map(chain).collect()
}

fn outcome(chain: &TestChain) -> Outcome {
    let (spins, fields) = (chain.spins().iter().map(i32::from).collect(), chain.fields().to_vec());
    Outcome { spins, fields, energy: chain.energy(), flips: chain.progress().flips }
}

fn run<G: Rng + SeedableRng + Send, R: Rule, O: Order>(
    method: Method,
    rule: &R,
    order: O,
    clamps: Clamps,
    chains: &mut [TestChain],
) {
    let (system, dynamics) = (chains[0].model().system(), || Dynamics { rule, order });
    let streams = Vec::from_iter(chains.iter().map(Chain::streams::<G>));
    if method.is_for_replicas() {
        let (mut sites, mut streams) = (chains[0].streams::<G>().sites, streams);
        let pairs = chains.iter_mut().zip(&mut streams);
        let mut group = Vec::from_iter(pairs.map(|(chain, own)| {
            Replica::new(chain.state(clamps), rule.scale(), &mut own.acceptance)
        }));
        let workers =
            if method == Method::Replicas { Workers::ALONE } else { Workers::all(&InTurn) };
        let order = EitherOrder { in_order: O::IS_SEQUENTIAL };
        match system.source {
            Source::Stored(packed) if method == Method::Direct => {
                replicas::direct::sweep::<R>(system, packed, order, &mut group, &mut sites);
            }
            _ => replicas::sweep::<R>(system, order, &mut group, &mut sites, workers),
        }
    } else {
        for (chain, mut streams) in chains.iter_mut().zip(streams) {
            let state = chain.state(clamps);
            match (method, system.source) {
                (Method::Narrow, _) => narrow::sweep(system, dynamics(), state, streams),
                (Method::Blockwise, Source::Stored(packed)) => {
                    blockwise::sweep(system, packed, dynamics(), state, streams.erased());
                }
                (Method::Serial(kind), _) => {
                    serial::sweep(system, kind, dynamics(), state, streams.erased());
                }
                _ => unreachable!("{method:?} is not for this system"),
            }
        }
    }
    chains.iter_mut().for_each(Chain::end_sweep);
}

/// Calls `check` with an SK sample, stored and then computed.
fn with_sample(sk: Sk, check: impl Fn(&[&dyn Couplings])) {
    let mut words = vec![0; Matrix::words(sk.spins(), sk.width())];
    check(&[&sk.store(&mut words[..]).unwrap(), &sk]);
}

fn sample(spins: usize, width: Width) -> Sk {
    Sk::new(spins, width, Address::new(spins as u64)).unwrap()
}

/// With few spins, every site also repeats many times within a block or a span.
#[test]
fn sweeps_agree_with_the_reference_around_each_word_vector_line_and_block() {
    for spins in [2, 8, 16, 32, 64, 128].into_iter().flat_map(|size| size - 1..=size + 1) {
        for width in WIDTHS {
            with_sample(sample(spins, width), |forms| {
                let temperatures = &[f64::INFINITY, 2.0, 1.0, 0.0];
                Case { forms, external: &[], clamps: &[], temperatures, replicas: CROWD }
                    .check_every_dynamics();
            });
        }
    }
}

#[test]
fn sweeps_agree_with_the_reference_on_planted_samples_in_external_fields() {
    for spins in [159, 160, 513] {
        for width in WIDTHS {
            let field = |site: i32| (site % 7 - 3) * width.largest();
            let external = &Vec::from_iter((0..spins as i32).map(field));
            with_sample(sample(spins, width).planted(1.0).unwrap(), |forms| {
                Case { forms, external, clamps: &[], temperatures: &[1.0], replicas: 2 }
                    .check_every_dynamics();
            });
        }
    }
}

#[test]
fn sweeps_agree_with_the_reference_on_clamped_spins() {
    // The list may end before the spins do, or go on beyond them.
    let clamps = &[0x9e37_79b9, u32::MAX, 0, 0x7f4a_7c15, 1 << 31, 0xbf58_476d];
    for spins in [5, 70, 300] {
        for width in WIDTHS {
            with_sample(sample(spins, width), |forms| {
                let temperatures = &[f64::INFINITY, 1.0, 0.0];
                Case { forms, external: &[], clamps, temperatures, replicas: CROWD }
                    .check_every_dynamics();
            });
        }
    }
}

/// These have the longest spans, fetch ahead, and at 16 bits are too long to permute.
#[test]
fn sweeps_agree_with_the_reference_on_long_rows() {
    for (spins, width) in [(2049, Width::Sixteen), (2600, Width::Eight), (1480, Width::One)] {
        with_sample(sample(spins, width), |forms| {
            let case = Case {
                forms: &forms[..1],
                external: &[],
                clamps: &[],
                temperatures: &[1.0],
                replicas: 1,
            };
            case.check::<XorShiftRng, _>(HeatBath::new, RandomSites);
            case.check::<XorShiftRng, _>(Metropolis::new, Sequential);
        });
    }
}

#[test]
fn sweeps_agree_with_the_reference_on_another_generator() {
    for width in WIDTHS {
        with_sample(sample(133, width), |forms| {
            let case = Case {
                forms,
                external: &[],
                clamps: &[],
                temperatures: &[2.0, 1.0],
                replicas: CROWD,
            };
            case.check::<ChaCha8Rng, _>(HeatBath::new, RandomSites);
        });
    }
}

/// Equal extreme couplings, and spins that all turn one way, fill the packed sums to the brim.
#[test]
fn sweeps_agree_with_the_reference_at_the_limits_of_the_sums_and_fields() {
    let cases = WIDTHS.map(|width| (600, width));
    for (spins, width) in cases.into_iter().chain([(replicas::direct::MOST_SPINS, Width::Eight)]) {
        let room = i32::MAX - 1 - width.largest() * (spins as i32 - 1);
        for (coupling, field) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
            let mut words = vec![0; Matrix::words(spins, width)];
            let value = |_, _| coupling * width.largest();
            let matrix = Matrix::from_fn(spins, width, 1.0, &mut words[..], value).unwrap();
            let (external, temperatures) =
                (&vec![field * room; spins], &[0.0, f64::INFINITY, 1e9, 1.0]);
            // Some of the clamped spins point against the largest field that there can be.
            let clamps = if coupling == field { &[u32::MAX][..] } else { &[] };
            Case { forms: &[&matrix], external, clamps, temperatures, replicas: 2 }
                .check_every_dynamics();
        }
    }
}

/// Its fields need more than 16 bits, and it is too large for the reference.
#[test]
fn a_large_one_bit_ferromagnet_keeps_exact_fields() {
    const SPINS: usize = 36_000;
    let mut words = vec![0; Matrix::words(SPINS, Width::One)];
    let matrix = Matrix::ferromagnet(SPINS, &mut words);
    let model = Model::new(&matrix as &dyn Couplings).unwrap();
    let (bath, mut outcomes) = (HeatBath::new(SPINS as f64 / 2.0, 1.0).unwrap(), Vec::new());
    let models = Backend::variants().map(|backend| model.on(backend));
    let with_methods = |model: Model<_>| Method::all_for(model.system());
    for (model, method) in
        models.flat_map(|model| with_methods(model).into_iter().map(move |it| (model, it)))
    {
        let mut storage = vec![0; Chain::words(SPINS)];
        let chains =
            &mut [Chain::new(model, Address::new(1), Start::Up, &mut storage[..]).unwrap()];
        run::<XorShiftRng, _, _>(method, &bath, RandomSites, Clamps(&[]), chains);
        let (found, total) = (outcome(&chains[0]), chains[0].spins().magnetisation());
        assert!(total > 1 << 15 && found.flips > 255, "{method:?}");
        assert!(found.spins.iter().zip(&found.fields).all(|(spin, &field)| field == total - spin));
        assert_eq!(found.energy, (SPINS as i64 - i64::from(total).pow(2)) / 2, "{method:?}");
        outcomes.push(found);
    }
    assert!(outcomes.iter().all(|found| *found == outcomes[0]));
}

#[test]
fn each_kind_of_sweep_is_named_where_it_is_chosen() {
    let shape = |backend, width, spins| Shape { backend, width, spins, stored: true };
    let name = |backend, spins, chains, threads| {
        shape(backend, Width::Eight, spins).sweep_name(chains, threads)
    };
    assert_eq!(name(Backend::PORTABLE, 5000, 64, 2), if NARROW { "narrow" } else { "serial" });
    for backend in Backend::variants().filter(|&backend| backend != Backend::PORTABLE) {
        assert_eq!(name(backend, 257, 11, 1), "serial, summing rows");
        assert_eq!(name(backend, 5000, 1, 2), "blockwise, fetching ahead");
        assert_eq!(name(backend, 257, 12, 1), "replicas");
        assert_eq!(name(backend, 256, 12, 1) == "replicas, direct", cfg!(target_arch = "x86_64"));
        // Two threads take six of these each.
        assert_eq!(name(backend, 257, 12, 2), "serial, summing rows");
        assert_eq!(name(backend, 5000, 12, 2), "replicas, threads sharing rows");
        assert_eq!(name(backend, 5000, 160, 2), "replicas, fetching ahead");
        let alone = |spins| shape(backend, Width::One, spins).sweep_name(1, 1);
        assert_eq!(
            [2048, 2049, 131_072, 131_073].map(alone),
            ["serial, summing rows", "serial, counting rows", "serial, counting rows", "serial"]
        );
    }
}
