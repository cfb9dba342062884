//! Ladders: each chain moves as it would alone, and exchanges keep the Boltzmann weights.

use glauber_kernel::{
    Backend, Error, HeatBath, InOrder, Ladder, Metropolis, Sk, Update, XorShiftRng,
};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::*;

const ADDRESS: Address = Address::new(5);

fn chains<C: Couplings>(model: Model<C>, count: usize) -> Vec<Chain<C, Heap>> {
    (0..count as u32).map(|replica| chain(model, ADDRESS.with_replica(replica))).collect()
}

fn replica<C: Couplings>(chain: &Chain<C, Heap>) -> usize {
    chain.address().replica() as usize
}

/// Follows the ladders' chains with twins that are swept alone, on the portable back end.
fn check_against_lone_chains<G: Rng + SeedableRng + Send>(
    couplings: &Matrix<Heap>,
    rungs: &[impl Update],
    ladders: usize,
) {
    let (model, mut orders) = (Model::new(couplings).unwrap(), Vec::new());
    for (backend, threads) in Backend::available().flat_map(|it| [(it, 1), (it, 3)]) {
        let mut together = chains(model.on(backend), ladders * rungs.len());
        let mut alone = chains(model.on(Backend::PORTABLE), together.len());
        let mut ladder = Ladder::new(&mut together, rungs).unwrap();
        let mut order = Vec::from_iter(0..alone.len());
        for _ in 0..4 {
            for (chain, rung) in ladder.chains().iter().zip(rungs.iter().cycle()) {
                alone[replica(chain)].sweep_by::<G>(rung);
            }
            ladder.sweep_on::<G>(&Scoped(threads), &mut |place| order.swap(place, place + 1));
        }
        for (place, chain) in together.iter().enumerate() {
            assert!(outcome(chain) == outcome(&alone[replica(chain)]), "{backend:?}, {threads}");
            assert_eq!(replica(chain) / rungs.len(), place / rungs.len(), "it left its ladder");
        }
        assert_eq!(order, Vec::from_iter(together.iter().map(replica)));
        orders.push(order);
    }
    assert!(!orders[0].is_sorted() && orders.iter().all(|order| *order == orders[0]));
}

#[test]
fn each_chain_moves_as_it_would_alone_on_its_rung() {
    let usual = Vec::from_iter((0..19).map(|rung| 0.3 + 0.07 * f64::from(rung)));
    let frozen = [0.0, 1e-30, 0.5, 0.6, 0.6, 0.9, 30.0];
    let boiling = [0.0, 0.5, 1e4, 1e6, 1e9, f64::INFINITY];
    for width in WIDTHS {
        let sk = Sk::new(70, width, ADDRESS).unwrap();
        let couplings = sk.store(Heap::default()).unwrap();
        // The last case has more chains than share one pass over the rows.
        for (temperatures, ladders) in [(&usual[..], 1), (&frozen, 3), (&boiling, 15)] {
            let baths = Vec::from_iter(temperatures.iter().map(|&t| sk.heat_bath(t).unwrap()));
            let brisk = Vec::from_iter(baths.iter().map(|&bath| InOrder(Metropolis::at(bath))));
            check_against_lone_chains::<XorShiftRng>(&couplings, &baths, ladders);
            check_against_lone_chains::<ChaCha8Rng>(&couplings, &brisk, ladders);
        }
    }
}

/// A wrong exchange would show in the joint counts even where each rung's own were right.
#[test]
fn the_rungs_have_independent_boltzmann_weights() {
    const DRAWS: u32 = 20_000;
    /// Chance exceeds this χ², with 26 degrees of freedom, once in a million seeds.
    const LIMIT: f64 = 75.6;
    let (couplings, temperatures) = (matrix(2, Width::Eight, |_, _| 4), [9.0, 15.0, 50.0]);
    let model = Model::with_fields(&couplings, &[3, 3]).unwrap();
    // By the number of spins that are up: the energy, and the states that have it.
    let levels = [(2.0, 1.0), (4.0, 2.0), (-10.0, 1.0)];
    let probability = |rung: usize, level: usize| {
        let weights =
            levels.map(|(energy, states)| states * f64::exp(-energy / temperatures[rung]));
        weights[level] / weights.iter().sum::<f64>()
    };

    let rungs = temperatures.map(|temperature| HeatBath::new(temperature, 1.0).unwrap());
    let (mut chains, mut counts) = (chains(model, 3), [0.0; 27]);
    let mut ladder = Ladder::new(&mut chains, &rungs).unwrap();
    for _ in 0..DRAWS {
        // An odd number, so that the last exchanges are of either pair in turn.
        (0..11).for_each(|_| ladder.sweep());
        let ups = ladder.chains().iter().map(|chain| chain.spins().as_words()[0].count_ones());
        counts[ups.fold(0, |index, ups| 3 * index + ups as usize)] += 1.0;
    }
    let term = |(index, count): (usize, f64)| {
        let share =
            probability(0, index / 9) * probability(1, index / 3 % 3) * probability(2, index % 3);
        (count - f64::from(DRAWS) * share).powi(2) / (f64::from(DRAWS) * share)
    };
    let chi_square: f64 = counts.into_iter().enumerate().map(term).sum();
    assert!(chi_square < LIMIT, "{chi_square}");
}

#[test]
fn a_pinned_ladder_holds_on_every_back_end() {
    let sk = Sk::new(100, Width::Eight, ADDRESS).unwrap();
    let couplings = sk.store(Heap::default()).unwrap();
    let rungs = [0.5, 0.6, 0.7, 0.85, 1.0, 1.2].map(|t| sk.heat_bath(t).unwrap());
    for backend in Backend::available() {
        let mut chains = chains(Model::new(&couplings).unwrap().on(backend), 12);
        let mut ladder = Ladder::new(&mut chains, &rungs).unwrap();
        (0..100).for_each(|_| ladder.sweep());
        let order = Vec::from_iter(chains.iter().map(replica));
        let hash = chains.iter().fold(0, |hash, chain| hash ^ chain.progress().trajectory_hash);
        assert_eq!(
            format!("{order:?} {hash:016x}"),
            "[5, 1, 0, 3, 2, 4, 6, 11, 8, 9, 10, 7] 95f6b46ce1b369bd"
        );
    }
}

#[test]
fn chains_must_be_replicas_that_fill_whole_ladders() {
    let sk = Sk::new(4, Width::One, ADDRESS).unwrap();
    let (mut chains, rungs) =
        (chains(Model::new(&sk).unwrap(), 3), [sk.heat_bath(1.0).unwrap(); 3]);
    assert_eq!(Ladder::new(&mut chains, &rungs[..2]).err(), Some(Error::Rungs));
    assert_eq!(Ladder::new(&mut chains, &rungs[..0]).err(), Some(Error::Rungs));
    Ladder::new(&mut chains[..0], &rungs).unwrap().sweep();
    for _ in 0..2 {
        Ladder::new(&mut chains[..1], &rungs[..1]).unwrap().sweep();
    }
    assert_eq!(Ladder::new(&mut chains, &rungs).err(), Some(Error::NotReplicas));
}
