//! The search's slices, budget, clamps and refusals.

mod rates;

use glauber_kernel::{
    Address, Cooling, Couplings, Error, HeatBath, Sampler, SamplerError, Search, Sk, Spins, Start,
    Width,
};

use crate::qubo::{sum_of, with_terms};
use crate::saves::saved;
use crate::{Heap, WIDTHS};

fn searched<C: Couplings>(
    sampler: &mut Sampler<C, Heap>,
    sweeps: u32,
    slice: usize,
) -> Search<Heap> {
    let mut search = Search::new(sampler, sampler.address(), sweeps, Heap::default()).unwrap();
    while !search.run(sampler, slice).unwrap() {}
    search
}

fn sampler<C: Couplings>(couplings: C, start: Start) -> Sampler<C, Heap> {
    let bath = HeatBath::new(1.0, couplings.unit()).unwrap();
    Sampler::new(couplings, bath, Address::new(3), start, Heap::default()).unwrap()
}

fn sk(spins: usize, width: Width) -> Sk {
    Sk::new(spins, width, Address::new(3)).unwrap()
}

#[test]
fn neither_slices_nor_storage_change_the_search() {
    for (spins, width) in [33, 70, 20].into_iter().zip(WIDTHS) {
        let sample = sk(spins, width);
        // The comparison is in mid-search, where the state depends on every move so far.
        let attempts = 200 * spins + 5;
        let mut computed = sampler(sample, Start::Random);
        let mut whole = Search::new(&computed, Address::new(1), 300, Heap::default()).unwrap();
        assert_eq!(whole.run(&mut computed, attempts), Ok(false));
        for slice in [1, 7, spins, 100] {
            let mut stored = sampler(sample.store(Heap::default()).unwrap(), Start::Random);
            let mut search = Search::new(&stored, Address::new(1), 300, Heap::default()).unwrap();
            for made in (0..attempts).step_by(slice) {
                search.run(&mut stored, slice.min(attempts - made)).unwrap();
            }
            assert_eq!((stored.spins(), search.best()), (computed.spins(), whole.best()));
        }
    }
}

#[test]
fn every_attempt_is_counted_and_bounded_and_the_best_state_is_kept() {
    for (spins, sweeps) in [(1, 9), (2, 30), (40, 1), (40, 2), (40, 5), (40, 150)] {
        let mut sampler = sampler(sk(spins, Width::Eight), Start::Random);
        sampler.cool(Cooling::linear(2, 1, 1, 5).unwrap());
        sampler.attempt(1);
        let own =
            |it: &Sampler<Sk, Heap>| (it.bath(), it.cooling(), it.progress(), it.attempts_left());
        let (before, mut lowest) = (own(&sampler), sampler.energy());
        let mut search = Search::new(&sampler, Address::new(1), sweeps, Heap::default()).unwrap();
        for attempt in 1..=spins * sweeps as usize {
            let old = Vec::from_iter(sampler.spins().iter());
            assert_eq!(search.run(&mut sampler, 1), Ok(attempt == spins * sweeps as usize));
            let flips = sampler.spins().iter().zip(old).filter(|(new, old)| new != old).count();
            assert!(flips <= 1 + usize::from(attempt % spins == 0));
            lowest = lowest.min(sampler.energy());
            assert!(search.best_energy() <= lowest);
        }
        assert_eq!(search.run(&mut sampler, 5), Ok(true));
        assert_eq!((sampler.spins(), own(&sampler)), (search.best(), before));
        let afresh = self::sampler(sk(spins, Width::Eight), Start::State(search.best()));
        assert_eq!((search.best_energy(), sampler.fields()), (afresh.energy(), afresh.fields()));
    }
}

#[test]
fn clamps_hold_and_the_rest_is_the_best_that_they_allow() {
    const SPINS: usize = 10;
    let pairs = (0..SPINS).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let terms = Vec::from_iter(pairs.map(|(i, j)| (i, j, ((7 * i + j * j) % 19) as i32 - 9)));
    for clamped in [0b0000100101, 0b1110111011, 0b1111111110, 0b1111111111] {
        for seed in 0..5 {
            let mut sampler = with_terms(SPINS, Width::Eight, &terms, seed);
            let held = sampler.spins().as_words()[0] & clamped;
            for site in (0..SPINS).filter(|site| clamped >> site & 1 == 1) {
                sampler.clamp(site, sampler.spins().get(site).unwrap()).unwrap();
            }
            let mut search =
                Search::new(&sampler, Address::new(seed), 200, Heap::default()).unwrap();
            while !search.run(&mut sampler, 1).unwrap() {
                assert_eq!(sampler.spins().as_words()[0] & clamped, held);
            }
            let allowed = (0..1 << SPINS).filter(|word| word & clamped == held);
            let optimum = allowed.map(|it| sum_of(&terms, Spins::new(&[it], SPINS).unwrap())).min();
            assert_eq!(sampler.objective(search.best()).ok(), optimum);
        }
    }
}

#[test]
fn the_largest_fields_do_not_overflow() {
    let large = (i32::MAX - 1) / 2 - 2 * 32_767;
    let terms = [(0, 0, large), (1, 1, -large), (2, 2, -large), (0, 1, -32_767), (1, 2, 32_767)];
    for seed in 0..10 {
        let mut sampler = with_terms(3, Width::Sixteen, &terms, seed);
        let search = searched(&mut sampler, 100, 2);
        assert_eq!(sampler.objective(search.best()), Ok(32_767 - 2 * i64::from(large)));
    }
}

#[test]
fn another_sampler_or_a_changed_one_is_refused() {
    let new = |spins| sampler(sk(spins, Width::Eight), Start::Random);
    let (mut sampler, address) = (new(20), Address::new(3));
    let short = Search::new(&sampler, address, 9, [0; Search::words(20) - 1]);
    assert_eq!(short.err(), Some(Error::StorageTooSmall));

    let mut search = Search::new(&sampler, address, 9, [0; Search::words(20)]).unwrap();
    assert_eq!(search.run(&mut sampler, 50), Ok(false));
    assert_eq!(search.run(&mut new(21), 1), Err(SamplerError::LengthMismatch));
    sampler.set_field(4, 1).unwrap();
    let before = saved(&sampler);
    assert_eq!(search.run(&mut sampler, 1), Err(SamplerError::Changed));
    assert_eq!(saved(&sampler), before);

    sampler.set_field(4, 0).unwrap();
    assert_eq!(search.run(&mut sampler, 9 * 20 - 51), Ok(false));
    assert_eq!(search.run(&mut sampler, 1), Ok(true));
    assert_eq!(search.best(), searched(&mut new(20), 9, 1).best());
    assert_eq!(searched(&mut new(20), 0, 1).best(), new(20).spins());
}
