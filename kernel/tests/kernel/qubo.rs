//! Terms on 0/1 variables, against the sum of those terms.

use glauber_kernel::{Address, HeatBath, Sampler, SamplerError, Spins, Start, Width};
use proptest::prelude::*;

use crate::sampler::Learner;
use crate::saves::saved;
use crate::{Heap, matrix, seeded};

pub(crate) type Term = (usize, usize, i32);

pub(crate) fn with_terms(spins: usize, width: Width, terms: &[Term], seed: u64) -> Learner {
    let (blank, bath) = (matrix(spins, width, |_, _| 0), HeatBath::new(1.0, 1.0).unwrap());
    let mut sampler =
        Sampler::new(blank, bath, Address::new(seed), Start::Random, Heap::default()).unwrap();
    terms.iter().for_each(|&(i, j, weight)| sampler.add_term(i, j, weight).unwrap());
    sampler
}

pub(crate) fn sum_of(terms: &[Term], state: Spins) -> i64 {
    let holds = |term: &&Term| state.get(term.0) == Some(1) && state.get(term.1) == Some(1);
    terms.iter().filter(holds).map(|term| i64::from(term.2)).sum()
}

const SPINS: usize = 6;

fn problem() -> impl Strategy<Value = Vec<Term>> {
    prop::collection::vec((0..SPINS, 0..SPINS, -800..800), 0..40)
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn the_objective_is_the_sum_of_the_latest_terms(first in problem(), second in problem()) {
        let mut sampler = with_terms(SPINS, Width::Sixteen, &first, 1);
        sampler.clear_terms().unwrap();
        second.iter().for_each(|&(i, j, weight)| sampler.add_term(j, i, weight).unwrap());
        let mut constant = None;
        for word in 0..1 << SPINS {
            let words = [word];
            let state = Spins::new(&words, SPINS).unwrap();
            let expected = sum_of(&second, state);
            prop_assert_eq!(sampler.objective(state), Ok(expected));
            state.iter().enumerate().for_each(|(site, spin)| sampler.set_spin(site, spin).unwrap());
            let rest = sampler.energy() - 4 * expected;
            prop_assert_eq!(*constant.get_or_insert(rest), rest);
        }
    }
}

#[test]
fn a_refused_term_changes_nothing() {
    use SamplerError::{CouplingRange, FieldOverflow, Site};

    // The local field of variable 2 has room for a further 12.
    let large = (i32::MAX - 1) / 2 - 6;
    let mut sampler = with_terms(4, Width::Eight, &[(0, 1, 127), (2, 2, large)], 1);
    let state = |sampler: &Learner| (saved(sampler), sampler.fields().to_vec(), sampler.energy());
    let before = state(&sampler);
    for (i, j, weight, error) in [
        (4, 0, 1, Site),
        (0, usize::MAX, 1, Site),
        (4, 4, 1, Site),
        (1, 0, 1, CouplingRange),
        (0, 3, -128, CouplingRange),
        (0, 3, i32::MIN, CouplingRange),
        (0, 1, i32::MAX, CouplingRange),
        (3, 3, i32::MIN, FieldOverflow),
        (3, 3, 1 << 30, FieldOverflow),
        (2, 2, 7, FieldOverflow),
        // The first field is too large, or the second, or only with the new coupling.
        (2, 3, 13, FieldOverflow),
        (3, 2, 13, FieldOverflow),
        (3, 2, 100, FieldOverflow),
        (3, 2, 7, FieldOverflow),
    ] {
        assert_eq!(sampler.add_term(i, j, weight), Err(error), "{i} {j} {weight}");
        assert_eq!(state(&sampler), before);
    }
    sampler.add_term(3, 2, 6).unwrap();
    assert_eq!(sampler.objective(Spins::new(&[15], 4).unwrap()), Ok(i64::from(large) + 133));
}

#[test]
fn what_is_not_a_qubo_is_refused() {
    let mut sampler = with_terms(2, Width::Eight, &[], 1);
    sampler.set_field(0, 1).unwrap();
    let objective = |count| sampler.objective(Spins::new(&[1], count).unwrap());
    assert_eq!(objective(2), Err(SamplerError::NotQubo));
    assert_eq!(objective(3), Err(SamplerError::LengthMismatch));

    let mut signs = crate::sampler::learner(3, Width::One);
    signs.set_field(0, 5).unwrap();
    let before = saved(&signs);
    assert_eq!(signs.add_term(0, 0, -3), Err(SamplerError::CouplingRange));
    assert_eq!(signs.clear_terms(), Err(SamplerError::CouplingRange));
    assert_eq!(saved(&signs), before);
}
