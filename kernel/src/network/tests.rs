//! Sweeps and steps against their references, in every storage and on every back end.

extern crate std;

use std::boxed::Box;
use std::vec;
use std::vec::Vec;

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use rand_xorshift::XorShiftRng;

use super::*;
use crate::arch::Backend;
use crate::couplings::{Couplings, Directed, Matrix, Sk, Width};
use crate::order::with_order;
use crate::sweep::{Clamps, Streams};
use crate::update::{Update, with_rule};
use crate::{Address, Clamped, HeatBath, InOrder, Metropolis, Model, Start};

type TestNetwork = Network<'static, dyn Couplings>;
type TestChain = NetworkChain<'static, dyn Couplings, &'static mut [u32]>;

/// Storage that starts dirty, as lent memory may.
fn dirty(words: usize) -> &'static mut [u32] {
    vec![0xdead_beef; words].leak()
}

/// Networks of this size in each kind of storage, directed and symmetric.
fn networks(spins: usize) -> Vec<TestNetwork> {
    let mut random = ChaCha8Rng::seed_from_u64(spins as u64);
    let mut within = |most: i32| (random.next_u32() % (2 * most as u32 + 1)) as i32 - most;
    let mut all = Vec::new();
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        let (largest, words) = (width.largest(), Matrix::words(spins, width));
        let external = Vec::from_iter((0..spins).map(|_| within(3 * largest))).leak();
        let coupling = |_, _| within(largest) | i32::from(width == Width::One);
        let dense = Directed::from_fn(spins, width, 1.0, dirty(words), coupling).unwrap();
        let dense: &Directed<dyn Couplings> = Box::leak(Box::new(dense));
        all.push(Network::new(dense, external).unwrap());

        let sample = Sk::new(spins, width, Address::new(3)).unwrap();
        let stored: &dyn Couplings = Box::leak(Box::new(sample.store(dirty(words)).unwrap()));
        all.push(Model::with_fields(stored, external).unwrap().into());
        if spins < 100 {
            all.push(Model::new(Box::leak(Box::new(sample)) as &dyn Couplings).unwrap().into());
        }
    }
    for width in [Width::Eight, Width::ThirtyTwo] {
        let pairs = (0..spins).flat_map(|to| (0..spins).map(move |from| (to, from)));
        let few =
            pairs.filter(|&(to, from)| to != from && to % 7 != 6 && (to * to + from) % 9 == 0);
        let edges =
            Vec::from_iter(few.map(|(to, from)| (to, from, within(width.largest().min(99_999)))));
        let words = dirty(Directed::list_words(spins, edges.len(), width));
        let lists = Directed::from_edges(spins, width, 1.0, words, edges).unwrap();
        all.push(
            Network::new(Box::leak(Box::new(lists)) as &Directed<dyn Couplings>, &[]).unwrap(),
        );
    }
    all
}

fn start(network: TestNetwork, replica: u32) -> TestChain {
    let storage = dirty(NetworkChain::words(network.spins()));
    NetworkChain::new(network, Address::new(5).with_replica(replica), Start::Random, storage)
        .unwrap()
}

fn spins_of(chain: &TestChain) -> Vec<i32> {
    chain.spins().iter().map(i32::from).collect()
}

/// A bath near the size of a typical local field, so that attempts go both ways.
fn bath_for(network: TestNetwork) -> HeatBath {
    let spins = vec![1; network.spins()];
    let size = |site| f64::from(reference::local_field(network.model, &spins, site).abs());
    HeatBath::new((0..spins.len()).take(9).map(size).sum::<f64>() / 9.0, 1.0).unwrap()
}

const CLAMPED: &[u32] = &[0x0400_1012];

#[test]
fn steps_have_the_bits_the_fields_and_the_heat_of_the_reference() {
    for network in [1, 2, 33, 64, 95, 531].into_iter().flat_map(networks) {
        let (model, bath) = (network.model, bath_for(network));
        let fields = |spins: &[i32]| {
            Vec::from_iter((0..spins.len()).map(|i| reference::local_field(model, spins, i)))
        };
        let pull = |on: &[i32], of: &[i32]| -> i64 {
            let terms = fields(of).into_iter().zip(on).enumerate();
            terms
                .map(|(i, (field, spin))| i64::from(spin * (field - model.external_field(i))))
                .sum()
        };
        let on = |backend| [0, 1, 2].map(|replica| start(network.on(backend), replica));
        let mut sets = Vec::from_iter(Backend::variants().map(on));
        for (time, clamped) in (0..).zip([&[], CLAMPED]) {
            let before = sets[0].each_ref().map(spins_of);
            sets.iter_mut()
                .for_each(|set| NetworkChain::step_all::<XorShiftRng>(set, &bath, clamped));
            for (replica, before) in before.iter().enumerate() {
                let stream: XorShiftRng = sets[0][replica].address().synchronous().stream(time);
                let after =
                    Vec::from_iter(reference::step(model, &bath, Clamps(clamped), before, stream));
                let (fields, heat) = (fields(&after), pull(&after, before) - pull(before, &after));
                assert!(heat == 0 || !network.is_symmetric);
                for chain in sets.iter().map(|set| &set[replica]) {
                    assert_eq!(spins_of(chain), after, "{model:?}");
                    assert_eq!(
                        (chain.fields(), chain.heat()),
                        (Some(&fields[..]), heat),
                        "{model:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn sweeps_have_the_bits_of_the_reference() {
    for network in [1, 2, 33, 95, 531].into_iter().flat_map(networks) {
        let bath = bath_for(network);
        let updates: [&dyn Update; 4] = [
            &bath,
            &InOrder(Metropolis::at(bath)),
            &Clamped::new(Metropolis::at(bath), CLAMPED),
            &Clamped::new(InOrder(bath), CLAMPED),
        ];
        let mut chains = Vec::from_iter(Backend::variants().map(|it| start(network.on(it), 1)));
        let (mut spins, mut flips) = (spins_of(&chains[0]), 0);
        for (time, update) in (0..).zip(updates) {
            let (spec, clamps) = (update.spec(), Clamps(update.clamps()));
            let streams = Streams::of(chains[0].address()).at::<ChaCha8Rng>(time);
            flips += with_rule!(spec, |rule| with_order!(spec.order, |order| {
                reference::sweep(network.model, rule, order, clamps, &mut spins, streams)
            }));
            for chain in &mut chains {
                NetworkChain::update_fields(core::slice::from_mut(chain));
                let before = chain.energy();
                chain.sweep_by::<ChaCha8Rng>(update);
                assert_eq!((spins_of(chain), chain.progress().flips), (spins.clone(), flips));
                let released = before.zip(chain.energy()).map(|(before, after)| before - after);
                assert_eq!(released, network.is_symmetric.then_some(chain.heat()));
            }
        }
    }
}

#[test]
fn long_rows_of_the_largest_couplings_do_not_overflow() {
    const SPINS: usize = 4200;
    let words = dirty(Matrix::words(SPINS, Width::Eight));
    let coupling = |to: usize, _| if to.is_multiple_of(2) { 127 } else { -127 };
    let couplings = Directed::from_fn(SPINS, Width::Eight, 1.0, words, coupling).unwrap();
    for backend in Backend::variants() {
        let network = Network::new(&couplings, &[]).unwrap().on(backend);
        let storage = dirty(NetworkChain::words(SPINS));
        let mut chain = [NetworkChain::new(network, Address::new(0), Start::Up, storage).unwrap()];
        NetworkChain::update_fields(&mut chain);
        let expected = (0..SPINS).map(|to| coupling(to, 0) * (SPINS as i32 - 1));
        assert!(chain[0].fields().unwrap().iter().copied().eq(expected), "{backend:?}");
    }
}

#[test]
fn a_uniform_field_acts_as_it_would_on_a_finer_grid() {
    const SPINS: usize = 40;
    let sample = Sk::new(SPINS, Width::One, Address::new(2)).unwrap();
    let directed = |factor: i32| -> &'static Directed<dyn Couplings> {
        let words = dirty(Matrix::words(SPINS, Width::Eight));
        let coupling = |to, from| factor * sample.get(to, (from + 1) % SPINS).unwrap();
        Box::leak(Box::new(Directed::from_fn(SPINS, Width::Eight, 1.0, words, coupling).unwrap()))
    };
    for (temperature, eighths) in [(0.0, 3), (2.0, -5), (7.0, 11), (f64::INFINITY, 9)] {
        let mut coarse = start(Network::new(directed(1), &[]).unwrap(), 0);
        let mut fine = start(Network::new(directed(8), vec![eighths; SPINS].leak()).unwrap(), 0);
        let bath = HeatBath::new(temperature, 0.125).unwrap();
        for _ in 0..50 {
            let drive =
                || Drive { uniform_field: eighths.into(), fraction_bits: 3, ..Drive::default() };
            coarse.sweep_driven::<XorShiftRng>(&bath, drive());
            fine.sweep(&bath);

            let coarse = core::slice::from_mut(&mut coarse);
            NetworkChain::update_fields(coarse);
            coarse[0].begin_step::<XorShiftRng>(&bath, &[], drive());
            NetworkChain::end_steps(coarse);
            fine.step(&bath);
        }
        assert_eq!(coarse.progress(), fine.progress(), "T = {temperature}");
    }
}
