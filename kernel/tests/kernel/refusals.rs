//! Constructors refuse what the update could not handle.

use glauber_kernel::{Correlator, Error, HeatBath, Lags, MAX_SPINS, Replicas, Sk, Spins};

use super::*;

const ADDRESS: Address = Address::new(0);

#[test]
fn sizes_and_values_out_of_range() {
    for spins in [0, MAX_SPINS + 1, usize::MAX] {
        assert_eq!(Sk::new(spins, Width::Eight, ADDRESS), Err(Error::SpinCount));
    }
    for temperature in [-1.0, f64::NAN, f64::NEG_INFINITY] {
        assert_eq!(HeatBath::new(temperature, 1.0), Err(Error::Temperature));
    }
    for unit in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(HeatBath::new(1.0, unit), Err(Error::Unit));
    }
    for (width, value) in
        [(Width::One, 0), (Width::One, 2), (Width::Eight, -128), (Width::Sixteen, i32::MIN)]
    {
        let refused = Matrix::from_fn(2, width, 1.0, Heap::default(), |_, _| value);
        assert_eq!(refused.err(), Some(Error::CouplingRange));
    }
    for (dense, per_octave) in [(0, 0), (4, 0), (4, 3), (1 << 17, 1)] {
        assert_eq!(Lags::new(dense, per_octave, 10), Err(Error::Lags));
    }
    assert_eq!(Spins::new(&[0b1000], 3), Err(Error::LengthMismatch));
    assert_eq!(Spins::new(&[0, 0], 32), Err(Error::LengthMismatch));
}

#[test]
fn fields_that_could_overflow() {
    let couplings = matrix(3, Width::Sixteen, |i, _| if i == 0 { -1000 } else { 0 });
    let with = |field| Model::with_fields(&couplings, &[field, 0, 0]).err();
    assert_eq!(with(i32::MAX - 2001), None);
    assert_eq!(with(i32::MAX - 2000), Some(Error::FieldOverflow));
    assert_eq!(with(i32::MIN), Some(Error::FieldOverflow));
    assert_eq!(Model::with_fields(&couplings, &[0]).err(), Some(Error::LengthMismatch));
    let sample = |width| Model::new(&Sk::new(MAX_SPINS, width, ADDRESS).unwrap()).err();
    assert_eq!((sample(Width::Eight), sample(Width::Sixteen)), (None, Some(Error::FieldOverflow)));
}

#[test]
fn storage_of_each_kind_is_used_or_refused() {
    const WORDS: usize = Chain::words(40);
    let sk = Sk::new(40, Width::Eight, ADDRESS).unwrap();
    let model = Model::new(&sk).unwrap();
    let expected = Ok(chain(model, ADDRESS).energy());
    fn energy(model: Model<Sk>, storage: impl Storage) -> Result<i64, Error> {
        Chain::new(model, ADDRESS, Start::Random, storage).map(|chain| chain.energy())
    }
    assert_eq!(energy(model, heapless::Vec::<u32, WORDS>::new()), expected);
    assert_eq!(energy(model, &mut [7; WORDS + 3][1..]), expected);
    assert_eq!(
        energy(model, heapless::Vec::<u32, { WORDS - 1 }>::new()),
        Err(Error::StorageTooSmall)
    );
    assert_eq!(energy(model, [0; WORDS - 1]), Err(Error::StorageTooSmall));
    assert_eq!(sk.store([0; 10]).err(), Some(Error::StorageTooSmall));
}

#[test]
fn mismatched_states_and_chains() {
    let [sk, other] = [0, 1].map(|seed| Sk::new(4, Width::One, Address::new(seed)).unwrap());
    let (model, three) = (Model::new(&sk).unwrap(), Spins::new(&[0], 3).unwrap());
    let started = Chain::new(model, ADDRESS, Start::State(three), Heap::default());
    assert_eq!(started.err(), Some(Error::LengthMismatch));
    let unplanted = Chain::new(model, ADDRESS, Start::Planted(&sk), Heap::default());
    assert_eq!(unplanted.err(), Some(Error::NotPlanted));
    let mut correlator = Correlator::new(4, Lags::new(1, 1, 1).unwrap(), Heap::default()).unwrap();
    assert_eq!(correlator.record(three), Err(Error::LengthMismatch));

    let mut ahead = chain(model, ADDRESS);
    ahead.sweep(&sk.heat_bath(1.0).unwrap());
    for stranger in
        [ahead, chain(model, ADDRESS.with_sample(1)), chain(Model::new(&other).unwrap(), ADDRESS)]
    {
        assert_eq!(
            Replicas::new(&mut [chain(model, ADDRESS), stranger]).err(),
            Some(Error::NotReplicas)
        );
    }
}
