//! Every fast sweep against the reference, on every back end, whether or not it would be chosen.

extern crate std;

use std::vec::Vec;
use std::{format, vec};

use rand_chacha::ChaCha8Rng;
use rand_core::SeedableRng;
use rand_xorshift::XorShiftRng;

use super::*;
use crate::arch::{Simd, dispatch};
use crate::order::{RandomSites, Sequential, SiteOrder};
use crate::{
    Activity, Address, Backend, Chain, Clamped, Couplings, GroupSweep, HeatBath, InOrder, Lockstep,
    Matrix, Metropolis, Model, Replicas, Shape, Sparse, Start, StorageKind, Sweep, Threads, Update,
    Width,
};

const WIDTHS: [Width; 3] = [Width::One, Width::Eight, Width::Sixteen];
/// Enough replicas to fill one cache line of lanes and begin another.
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

/// The sweeps that can serve a model. The narrow one has no vector code, so it is tried only once.
fn sweeps_for(model: Model<AnyCouplings<'_>>) -> impl Iterator<Item = Sweep> + use<> {
    let shape = model.view().shape;
    let is_repeat = move |sweep| {
        sweep == Sweep::Single(SingleSweep::Narrow) && shape.backend != Backend::PORTABLE
    };
    Sweep::ALL
        .into_iter()
        .filter(move |&sweep| sweep.can_serve(shape, GroupShape::new(1, 2)) && !is_repeat(sweep))
}

#[derive(PartialEq)]
struct FinalState {
    spins: Vec<i32>,
    fields: Vec<i32>,
    energy: i64,
    flips: u64,
}

type AnyCouplings<'a> = dyn Couplings + Sync + 'a;
type TestChain<'a> = Chain<'a, AnyCouplings<'a>, &'a mut [u32]>;

/// A model and some replicas, to be swept once at each of some temperatures.
struct SweepCase<'a> {
    /// The same couplings in each kind of storage to try. The reference reads the first.
    forms: &'a [&'a AnyCouplings<'a>],
    external: &'a [i32],
    clamps: &'a [u32],
    temperatures: &'a [f64],
    replicas: u32,
}

impl<'a> SweepCase<'a> {
    /// A case with no external fields and no clamps.
    fn plain(forms: &'a [&'a AnyCouplings<'a>], temperatures: &'a [f64], replicas: u32) -> Self {
        Self { forms, external: &[], clamps: &[], temperatures, replicas }
    }

    fn check_every_dynamics(&self) {
        self.check::<XorShiftRng, HeatBath, _>(HeatBath::from, RandomSites);
        self.check::<XorShiftRng, InOrder<HeatBath>, _>(HeatBath::from, Sequential);
        self.check::<XorShiftRng, Metropolis, _>(Metropolis::at, RandomSites);
        self.check::<XorShiftRng, InOrder<Metropolis>, _>(Metropolis::at, Sequential);
    }

    /// The reference takes the rule and the order as they are. The sweeps take them as a `U`.
    fn check<G: Rng + SeedableRng + Send, U: Update + From<HeatBath>, R: UpdateRule>(
        &self,
        rule: fn(HeatBath) -> R,
        order: impl SiteOrder,
    ) {
        let bath = |&temperature| HeatBath::new(temperature, self.forms[0].unit()).unwrap();
        let baths = Vec::from_iter(self.temperatures.iter().map(bath));
        let model = |couplings| Model::with_fields(couplings, self.external).unwrap();
        let (words, clamps) = (Chain::words(self.forms[0].spins()), Clamps(self.clamps));
        let mut storage = vec![0; words * self.replicas as usize];

        let by_definition = |chain: &TestChain| {
            let couplings: &dyn Couplings = self.forms[0];
            let model = Model::with_fields(couplings, self.external).unwrap();
            let (mut spins, mut flips) = (outcome(chain).spins, 0);
            for (sweep, &bath) in (0..).zip(&baths) {
                let streams = Streams::of(chain.address()).at::<G>(sweep);
                flips += reference::sweep(model, &rule(bath), order, clamps, &mut spins, streams);
            }
            let fields = (0..spins.len()).map(|i| reference::local_field(model, &spins, i));
            FinalState {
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
                for sweep in sweeps_for(model) {
                    let together = !matches!(sweep, Sweep::Single(_));
                    let used = if together { storage.len() } else { storage.len().min(2 * words) };
                    let mut chains = start(model.forcing(sweep), &mut storage[..used]);
                    for &bath in &baths {
                        sweep_all::<G>(
                            sweep,
                            &Clamped::new(U::from(bath), self.clamps),
                            &mut chains,
                        );
                    }
                    let update = core::any::type_name::<U>();
                    let name = format!("{sweep:?}, form {form} of {model:?}, {update}");
                    for (chain, expected) in chains.iter().zip(&expected) {
                        assert!(outcome(chain) == *expected, "{name}");
                    }
                }
            }
        }
    }
}

/// Starts as many replicas as the storage holds.
fn start<'a>(model: Model<'a, AnyCouplings<'a>>, storage: &'a mut [u32]) -> Vec<TestChain<'a>> {
    let address = |replica| Address::new(model.spins() as u64).with_replica(replica);
    let chain = |(k, words)| Chain::new(model, address(k), Start::Random, words).unwrap();
    (0..).zip(storage.chunks_mut(Chain::words(model.spins()))).map(chain).collect()
}

fn outcome(chain: &TestChain) -> FinalState {
    let (spins, fields) = (chain.spins().iter().map(i32::from).collect(), chain.fields().to_vec());
    FinalState { spins, fields, energy: chain.energy(), flips: chain.progress().flips }
}

/// Only the sweep that is meant for threads gets any. For the others, two threads would take half of
/// the chains each, and no group would be as large as the test intends.
fn sweep_all<G: Rng + SeedableRng + Send>(
    sweep: Sweep,
    update: &dyn Update,
    chains: &mut [TestChain],
) {
    let mut replicas = Replicas::new(chains).unwrap();
    if sweep == Sweep::Group(GroupSweep::TiledThreads) {
        replicas.sweep_by_on::<G>(update, &InTurn);
    } else {
        replicas.sweep_by::<G>(update);
    }
}

/// Calls `check` with an SK sample, stored and then computed.
fn with_sample(sk: Sk, check: impl Fn(&[&AnyCouplings])) {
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
                SweepCase::plain(forms, temperatures, CROWD).check_every_dynamics();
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
                SweepCase { forms, external, clamps: &[], temperatures: &[1.0], replicas: 2 }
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
                SweepCase { forms, external: &[], clamps, temperatures, replicas: CROWD }
                    .check_every_dynamics();
            });
        }
    }
}

/// These sizes have the longest spans, and at 16 bits their rows are too long to permute.
#[test]
fn sweeps_agree_with_the_reference_on_long_rows() {
    for (spins, width) in [(2049, Width::Sixteen), (2600, Width::Eight), (1480, Width::One)] {
        with_sample(sample(spins, width), |forms| {
            let case = SweepCase::plain(&forms[..1], &[1.0], 1);
            case.check::<XorShiftRng, HeatBath, _>(HeatBath::from, RandomSites);
            case.check::<XorShiftRng, InOrder<Metropolis>, _>(Metropolis::at, Sequential);
        });
    }
}

#[test]
fn sweeps_agree_with_the_reference_on_another_generator() {
    for width in WIDTHS {
        with_sample(sample(133, width), |forms| {
            let case = SweepCase::plain(forms, &[2.0, 1.0], CROWD);
            case.check::<ChaCha8Rng, HeatBath, _>(HeatBath::from, RandomSites);
        });
    }
}

/// A random graph in which site 1 is a hub, every seventh site is isolated, and the others have about
/// four neighbours.
fn graph(spins: usize, largest: i32) -> Vec<(usize, usize, i32)> {
    let mut random = ChaCha8Rng::seed_from_u64(spins as u64);
    let pairs = (0..spins).flat_map(|i| (0..i).map(move |j| (i, j)));
    let mut edges = Vec::new();
    for (i, j) in pairs.filter(|(i, j)| i % 7 != 6 && j % 7 != 6) {
        if j == 1 || random.next_u32() as usize % spins < 4 {
            edges.push((i, j, (random.next_u32() % (2 * largest as u32 + 1)) as i32 - largest));
        }
    }
    edges
}

fn sparse(spins: usize, width: Width, edges: &[(usize, usize, i32)]) -> Sparse<&'static mut [u32]> {
    let words = vec![u32::MAX; Sparse::words(spins, edges.len(), width)].leak();
    Sparse::from_edges(spins, width, 1.0, words, edges.iter().copied()).unwrap()
}

/// The reference reads the dense form. The numbers of replicas fill part of a vector, part of a word,
/// and more than a word.
#[test]
fn sweeps_of_neighbour_lists_agree_with_the_reference_on_the_dense_matrix() {
    for (spins, replicas) in [(1, 2), (2, 33), (15, 5), (32, 16), (33, CROWD), (65, 32), (150, 37)]
    {
        for (width, largest) in [(Width::Eight, 1), (Width::Eight, 127), (Width::Sixteen, 32_767)] {
            let edges = graph(spins, largest);
            let weight = |i, j| edges.iter().find(|it| (it.1, it.0) == (i, j)).map_or(0, |it| it.2);
            let mut words = vec![0; Matrix::words(spins, width)];
            let matrix = Matrix::from_fn(spins, width, 1.0, &mut words[..], weight).unwrap();
            let forms: &[&AnyCouplings] =
                &[&matrix, &sparse(spins, width, &edges), &sparse(spins, Width::ThirtyTwo, &edges)];
            let temperatures = &[f64::INFINITY, 3.0, 1.0, 0.0].map(|it| it * f64::from(largest));
            let external = &Vec::from_iter((0..spins as i32).map(|site| (site % 3 - 1) * largest));
            let plain = SweepCase::plain(forms, temperatures, replicas);
            plain.check_every_dynamics();
            let case = SweepCase { external, clamps: &[0x9e37_79b9, 0, 1], ..plain };
            case.check::<XorShiftRng, InOrder<Metropolis>, _>(Metropolis::at, Sequential);
            case.check::<ChaCha8Rng, HeatBath, _>(HeatBath::from, RandomSites);
        }
    }
}

/// Rings of ±1 couplings, whose replicas decide by cutoffs until a field takes one site beyond the
/// table. The long one takes two runs of attempts, and is too large for the reference, so there the
/// narrow sweep stands in for it.
#[test]
fn replicas_on_long_rings_agree_with_the_reference() {
    let ring = |spins: usize| {
        let edges = (0..spins).map(|i| (i, (i + 1) % spins, if i % 3 == 0 { -1 } else { 1 }));
        sparse(spins, Width::Eight, &Vec::from_iter(edges))
    };
    let forms: &[&AnyCouplings] = &[&ring(257)];
    for largest in [13, 14] {
        let external = &Vec::from_iter((0..257).map(|site| [0, largest, 1, -largest][site % 4]));
        SweepCase { forms, external, clamps: &[], temperatures: &[9.0, 0.0], replicas: 32 }
            .check_every_dynamics();
    }

    let (long, external) = (ring(33_001), vec![1; 33_001]);
    let model = Model::with_fields(&long as &AnyCouplings, &external).unwrap();
    let outcomes = |model, sweep| {
        let mut storage = vec![0; 3 * Chain::words(33_001)];
        let mut chains = start(Model::forcing(model, sweep), &mut storage);
        sweep_all::<XorShiftRng>(sweep, &HeatBath::new(2.0, 1.0).unwrap(), &mut chains);
        Vec::from_iter(chains.iter().map(outcome))
    };
    let expected = outcomes(model, Sweep::Single(SingleSweep::Narrow));
    for model in Backend::variants().map(|backend| model.on(backend)) {
        assert!(sweeps_for(model).all(|sweep| outcomes(model, sweep) == expected), "{model:?}");
    }
}

/// The group shrinks until its chains go one by one, and they then need their fields again.
#[test]
fn fields_that_were_not_wanted_change_nothing_and_come_back_when_needed() {
    let lists = sparse(150, Width::Eight, &graph(150, 9));
    let (model, bath) =
        (Model::new(&lists as &AnyCouplings).unwrap(), HeatBath::new(9.0, 1.0).unwrap());
    let run = |are_wanted| {
        let mut storage = vec![0; 20 * Chain::words(150)];
        let mut chains = start(model, &mut storage);
        for (count, is_last) in [(20, false), (20, false), (3, false), (20, false), (20, true)] {
            chains.iter_mut().for_each(|chain| chain.want_fields(are_wanted || is_last));
            let (together, alone) = chains.split_at_mut(count);
            Replicas::new(together).unwrap().sweep(&bath);
            alone.iter_mut().for_each(|chain| chain.sweep(&bath));
            let may_lapse =
                !(are_wanted || is_last || count < 20) && model.backend() != Backend::PORTABLE;
            assert_eq!(chains[0].upkeep().has_lapsed, may_lapse);
        }
        Vec::from_iter(chains.iter().map(outcome))
    };
    assert!(run(false) == run(true));
}

/// Each site's two weights and its field add up to the largest local field that there can be.
#[test]
fn sweeps_of_neighbour_lists_agree_with_the_reference_at_the_limit_of_32_bits() {
    const SPINS: usize = 40;
    let weight = |i: usize| if i.is_multiple_of(2) { 2_000_000_000 } else { -100_000_000 };
    let edges = Vec::from_iter((0..SPINS).map(|i| (i, (i + 1) % SPINS, weight(i))));
    let forms: &[&AnyCouplings] = &[&sparse(SPINS, Width::ThirtyTwo, &edges)];
    for field in [i32::MAX - 2_100_000_001, 2_100_000_001 - i32::MAX] {
        let (external, temperatures) = (&[field; SPINS], &[f64::INFINITY, 2e9, 0.0]);
        SweepCase { forms, external, clamps: &[0xff], temperatures, replicas: CROWD }
            .check_every_dynamics();
    }
}

/// Equal extreme couplings, and spins that all turn one way, fill the packed sums to the brim.
#[test]
fn sweeps_agree_with_the_reference_at_the_limits_of_the_sums_and_fields() {
    let cases = WIDTHS.map(|width| (600, width));
    for (spins, width) in
        cases.into_iter().chain([(replicas::direct::MAX_DIRECT_SPINS, Width::Eight)])
    {
        let room = i32::MAX - 1 - width.largest() * (spins as i32 - 1);
        for (coupling, field) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
            let mut words = vec![0; Matrix::words(spins, width)];
            let value = |_, _| coupling * width.largest();
            let matrix = Matrix::from_fn(spins, width, 1.0, &mut words[..], value).unwrap();
            let (external, temperatures) =
                (&vec![field * room; spins], &[0.0, f64::INFINITY, 1e9, 1.0]);
            // Some of the clamped spins point against the largest field that there can be.
            let clamps = if coupling == field { &[u32::MAX][..] } else { &[] };
            SweepCase { forms: &[&matrix], external, clamps, temperatures, replicas: 2 }
                .check_every_dynamics();
        }
    }
}

/// With the larger field, a spin that is turned against it would need more than 16 bits.
#[test]
fn sweeps_agree_with_the_reference_at_the_limits_of_16_bit_fields() {
    const SPINS: usize = lockstep::MAX_LOCKSTEP_SPINS;
    for width in [Width::One, Width::Eight] {
        let room = i32::from(i16::MAX) - width.largest() * (SPINS as i32 + 1);
        let fields = [room, -room, room + 3 * width.largest(), -room - 3 * width.largest()];
        for (coupling, field) in [1, -1].into_iter().flat_map(|it| fields.map(|field| (it, field)))
        {
            let mut words = vec![0; Matrix::words(SPINS, width)];
            let value = |_, _| coupling * width.largest();
            let matrix = Matrix::from_fn(SPINS, width, 1.0, &mut words[..], value).unwrap();
            let external = &[field; SPINS];
            assert_eq!(fields_fit(matrix.packed(), SPINS, external), field.abs() == room);
            let temperatures = &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1e9];
            SweepCase { forms: &[&matrix], external, clamps: &[], temperatures, replicas: 2 }
                .check::<XorShiftRng, HeatBath, _>(HeatBath::from, RandomSites);
        }
    }
}

/// Each chain has its own couplings, temperature, clamps and number of sweeps made. The sizes and
/// widths change along the list, so it falls into groups of 16, 9, 8 and 3, and some that go alone.
#[test]
fn chains_of_different_samples_are_in_lockstep_what_they_are_alone() {
    fn check<G: Rng + SeedableRng + Send, U: Update + From<HeatBath> + Copy>(backend: Backend) {
        let groups = [(25, 70, Width::Eight), (8, 33, Width::One), (3, 20, Width::Sixteen)];
        let groups = groups.into_iter().chain([(2, 300, Width::Eight), (12, 65, Width::Sixteen)]);
        let shapes = groups.flat_map(|(count, spins, width)| vec![(spins, width); count]);
        let address = |k: usize| Address::new(3).with_sample(k as u32);
        let samples =
            shapes.enumerate().map(|(k, (n, width))| Sk::new(n, width, address(k)).unwrap());
        let samples = Vec::from_iter(samples);
        let mut words = vec![[0; Matrix::words(300, Width::Eight)]; samples.len()];
        let matrices = samples.iter().zip(&mut words).map(|(sk, words)| sk.store(&mut words[..]));
        let matrices = Vec::from_iter(matrices.map(Result::unwrap));
        let clamps = Vec::from_iter((0..samples.len() as u32).map(|k| [k % 3 * 0x1111_1111]));
        let update = |k: usize| {
            let bath = samples[k].heat_bath([0.0, 0.5, 1.0, 1e7, f64::INFINITY][k % 5]).unwrap();
            Clamped::new(U::from(bath), &clamps[k])
        };
        let start = |k: usize| {
            let (model, storage) = (Model::new(&matrices[k]).unwrap(), [0; Chain::words(300)]);
            let mut chain =
                Chain::new(model.on(backend), address(k), Start::Random, storage).unwrap();
            (0..k % 4).for_each(|_| chain.sweep_by::<G>(&update(k)));
            chain
        };
        let [mut together, mut alone] =
            [(); 2].map(|()| Vec::from_iter((0..samples.len()).map(start)));
        for independent_sites in [false, true, false] {
            let mut lockstep = Lockstep::<G>::default();
            for (k, (chain, alone)) in together.iter_mut().zip(&mut alone).enumerate() {
                lockstep.add(chain, update(k), independent_sites);
                let streams =
                    &mut alone.families(independent_sites).at::<G>(alone.progress().sweeps);
                alone.sweep_from(update(k).into_parts().0, Clamps(&clamps[k]), streams);
            }
            lockstep.finish();
        }
        for (k, (found, alone)) in together.iter().zip(&alone).enumerate() {
            let [found, alone] = [found, alone].map(|it| (it.progress(), it.energy(), it.fields()));
            assert_eq!(found, alone, "chain {k} on {backend:?}");
        }
    }
    for backend in Backend::variants() {
        check::<XorShiftRng, HeatBath>(backend);
        check::<XorShiftRng, InOrder<Metropolis>>(backend);
        check::<ChaCha8Rng, Metropolis>(backend);
    }
}

#[test]
fn many_sweeps_in_one_call_and_a_change_of_fields_give_what_separate_calls_do() {
    fn check<U: Update + From<HeatBath>>(forms: &[&AnyCouplings]) {
        for &couplings in forms {
            let (spins, largest) = (couplings.spins(), couplings.width().largest());
            let fields = |by| Vec::from_iter((0..spins as i32).map(|i| (i * by % 5 - 2) * largest));
            let (first, second, address) = (fields(1), fields(3), Address::new(2));
            let [first, second] =
                [&first, &second].map(|it| Model::with_fields(couplings, it).unwrap());
            let bath = |step| HeatBath::new(f64::from(step) / 10.0, couplings.unit()).unwrap();
            let baths = || (0..40).rev().map(bath);
            let storage = [0; Chain::words(tiny::MAX_TINY_SPINS + 1)];
            let [mut found, mut plain] =
                [(); 2].map(|()| Chain::new(first, address, Start::Random, storage).unwrap());
            found.sweep_by_each::<U>(baths());
            baths().for_each(|bath| plain.sweep_by::<XorShiftRng>(&U::from(bath)));
            let found = found.in_other_fields(second, storage).unwrap();
            let plain = Chain::resume(second, address, plain.spins(), plain.progress(), storage);
            let [found, plain] = [&found, &plain.unwrap()]
                .map(|it| (it.progress(), it.energy(), it.fields().to_vec()));
            assert_eq!(found, plain, "{first:?}");
        }
    }
    for spins in [1, 2, 5, tiny::MAX_TINY_SPINS, tiny::MAX_TINY_SPINS + 1] {
        for width in WIDTHS {
            with_sample(sample(spins, width), |forms| {
                check::<HeatBath>(forms);
                check::<InOrder<Metropolis>>(forms);
            });
        }
    }
}

/// The fields of this model need more than 16 bits. It is too large for the reference, but its
/// fields and energy follow from its magnetisation.
#[test]
fn a_large_one_bit_ferromagnet_keeps_exact_fields() {
    const SPINS: usize = 36_000;
    let mut words = vec![0; Matrix::words(SPINS, Width::One)];
    let matrix = Matrix::ferromagnet(SPINS, &mut words);
    let model = Model::new(&matrix as &AnyCouplings).unwrap();
    let (bath, mut outcomes) = (HeatBath::new(SPINS as f64 / 2.0, 1.0).unwrap(), Vec::new());
    let models = Backend::variants().map(|backend| model.on(backend));
    for (model, method) in models.flat_map(|model| sweeps_for(model).map(move |it| (model, it))) {
        let (model, mut storage) = (model.forcing(method), vec![0; Chain::words(SPINS)]);
        let chains =
            &mut [Chain::new(model, Address::new(1), Start::Up, &mut storage[..]).unwrap()];
        sweep_all::<XorShiftRng>(method, &bath, chains);
        let (found, total) = (outcome(&chains[0]), chains[0].spins().magnetisation());
        assert!(total > 1 << 15 && found.flips > 255, "{method:?}");
        assert!(found.spins.iter().zip(&found.fields).all(|(spin, &field)| field == total - spin));
        assert_eq!(found.energy, (SPINS as i64 - i64::from(total).pow(2)) / 2, "{method:?}");
        outcomes.push(found);
    }
    assert!(outcomes.iter().all(|found| *found == outcomes[0]));
}

fn stored(backend: Backend, width: Width, spins: usize) -> Shape {
    Shape { backend, storage: StorageKind::Stored, width, spins }
}

#[test]
fn each_kind_of_sweep_is_named_where_it_is_chosen() {
    let name = |backend, spins, chains, threads| {
        let group = GroupShape { activity: Activity::Quiet, ..GroupShape::new(chains, threads) };
        Sweep::choose(stored(backend, Width::Eight, spins), group).name()
    };
    assert_eq!(name(Backend::PORTABLE, 5000, 64, 2), if NARROW { "narrow" } else { "serial" });
    for backend in Backend::variants().filter(|&backend| backend != Backend::PORTABLE) {
        let of_two_threads = |spins, chains| {
            threads_per_group(stored(backend, Width::Eight, spins), chains, 2).min(2)
        };
        assert_eq!(name(backend, 257, 11, 1), "serial, summing rows");
        assert_eq!(name(backend, 5000, 1, 2), "blockwise, fetching ahead");
        assert_eq!(name(backend, 257, 12, 1), "replicas");
        assert_eq!(name(backend, 256, 12, 1) == "replicas, direct", cfg!(target_arch = "x86_64"));
        // Two threads take six each of twelve short chains, and a full group each of 160 long ones.
        assert_eq!(
            [(257, 12), (5000, 12), (5000, 160)].map(|(n, k)| of_two_threads(n, k)),
            [1, 2, 1]
        );
        assert_eq!(name(backend, 257, 6, 1), "serial, summing rows");
        assert_eq!(name(backend, 5000, 12, 2), "replicas, threads sharing rows");
        assert_eq!(name(backend, 5000, 80, 1), "replicas, fetching ahead");
        let alone = |spins, activity| {
            let group = GroupShape { activity, ..GroupShape::new(1, 1) };
            Sweep::choose(stored(backend, Width::One, spins), group).name()
        };
        assert_eq!(
            [2048, 2049, 131_072, 131_073].map(|spins| alone(spins, Activity::Quiet)),
            ["serial, summing rows", "serial, counting rows", "serial, counting rows", "serial"]
        );
        let has_permutes = dispatch!(backend, |simd| simd.permutes_rows(128));
        assert_eq!(
            [256, 4096].map(|spins| alone(spins, Activity::Busy) == "blockwise by permutes"),
            [has_permutes; 2]
        );
        let samples = |width, spins, chains, most| {
            samples_in_lockstep(stored(backend, width, spins), GroupShape::new(chains, 1), most)
        };
        assert_eq!([7, 8, 99].map(|most| samples(Width::Eight, 256, 1, most)), [1, 8, 16]);
        assert_eq!([2, 3, 64].map(|chains| samples(Width::Eight, 64, chains, 99)), [8, 5, 1]);
        assert_eq!([Width::Eight, Width::Sixteen].map(|it| samples(it, 256, 1, 99)), [16, 1]);
        assert_eq!(samples(Width::Eight, 257, 1, 99), 1);
    }
}

#[test]
fn the_chosen_sweep_is_listed_and_can_serve() {
    let groups = [(1, 1, true), (8, 1, false), (12, 3, true), (80, 1, true)];
    let kinds = StorageKind::ALL.into_iter().flat_map(|storage| WIDTHS.map(|it| (storage, it)));
    for (backend, (storage, width)) in
        kinds.flat_map(|kind| Backend::variants().map(move |it| (it, kind)))
    {
        for spins in (1..5000).chain((5000..=crate::MAX_SPINS).step_by(997)) {
            for (chains, threads, same_fields) in groups {
                let shape = Shape { backend, storage, width, spins };
                let group = GroupShape { same_fields, ..GroupShape::new(chains, threads) };
                let sweep = Sweep::choose(shape, group);
                assert!(Sweep::ALL.contains(&sweep) && sweep.can_serve(shape, group), "{shape:?}");
            }
        }
    }
}

/// Every sweep gives the same bits, so no comparison would notice if forcing had no effect.
#[test]
fn a_forced_sweep_is_taken_if_and_only_if_it_can_serve() {
    with_sample(sample(20, Width::Eight), |forms| {
        let forms = [forms[0], forms[1], &sparse(20, Width::Eight, &graph(20, 1))];
        for (&couplings, sweep) in forms.iter().flat_map(|form| Sweep::ALL.map(|it| (form, it))) {
            let model = Model::new(couplings).unwrap().forcing(sweep).view();
            let (group, taken_alone) = (GroupShape::new(1, 2), SingleSweep::for_model(model));
            let serves = sweep.can_serve(model.shape, group);
            assert_eq!(Sweep::for_model(model, group) == sweep, serves);
            assert_eq!(
                Sweep::Single(taken_alone) == sweep,
                serves && matches!(sweep, Sweep::Single(_))
            );
        }
    });
}
