//! Temperatures from integers, against those from floats.

use glauber_kernel::{Address, Cooling, Error, HeatBath, Sampler, SamplerError, Sk, Start, Width};
use proptest::prelude::*;

use crate::{Heap, chain, seeded};

/// Of every magnitude.
fn integer() -> impl Strategy<Value = u32> {
    (any::<u32>(), 0..=32).prop_map(|(digits, shift)| (u64::from(digits) >> shift) as u32)
}

/// Mostly of a size at which the temperature matters, but also any bits at all.
fn unit() -> impl Strategy<Value = f64> {
    prop_oneof![4 => (-25.0..25.0).prop_map(f64::exp), 1 => any::<u64>().prop_map(f64::from_bits)]
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn a_ratio_gives_the_bath_of_its_float(above in integer(), below in integer(), unit in unit()) {
        let expected = HeatBath::new(f64::from(above) / f64::from(below), unit);
        prop_assert_eq!(HeatBath::from_ratio(above, below, unit), expected);
    }
}

#[test]
fn extreme_units_give_the_bath_of_the_float() {
    for unit in [0.0, -0.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN, -1.0] {
        for (above, below) in [(0, 1), (1, 0), (0, 0), (1, u32::MAX), (u32::MAX, 1)] {
            let expected = HeatBath::new(f64::from(above) / f64::from(below), unit);
            assert_eq!(HeatBath::from_ratio(above, below, unit), expected);
        }
    }
}

/// Every temperature until the cooling is over.
fn follow(mut cooling: Cooling) -> Vec<f64> {
    let mut temperatures = Vec::new();
    while !cooling.is_over() {
        assert_eq!(cooling.bath(0.003), HeatBath::new(cooling.temperature(), 0.003));
        temperatures.push(cooling.temperature());
        cooling.advance();
    }
    cooling.advance();
    assert!(cooling.is_over() && Some(&cooling.temperature()) == temperatures.last());
    temperatures
}

#[test]
fn a_linear_cooling_takes_the_nearest_floats() {
    for (hot, cold, below, sweeps) in
        [(3000, 7, 1000, 500), (5, 0, 3, 2), (u32::MAX, 1, u32::MAX, 999)]
    {
        let (steps, [high, low]) = (f64::from(sweeps - 1), [hot, cold].map(f64::from));
        let at = |k| (high * (steps - k) + low * k) / (f64::from(below) * steps);
        let expected = Vec::from_iter((0..sweeps).map(f64::from).map(at));
        assert_eq!(follow(Cooling::linear(hot, cold, below, sweeps).unwrap()), expected);
    }
    assert_eq!(follow(Cooling::linear(9, 1, 4, 1).unwrap()), [0.25]);
    assert_eq!(Cooling::linear(u32::MAX, 0, u32::MAX, u32::MAX).unwrap().temperature(), 1.0);
}

#[test]
fn a_geometric_cooling_follows_the_loop_in_floats() {
    for (hot, cold, below, millionths) in [(30, 1, 10, 990_000), (7, 7, 3, 5), (u32::MAX, 1, 9, 0)]
    {
        let [first, last] = [hot, cold].map(|end| f64::from(end) / f64::from(below));
        let next = |&t: &f64| (t > last).then(|| (t * (f64::from(millionths) / 1e6)).max(last));
        let expected = Vec::from_iter(std::iter::successors(Some(first), next));
        assert_eq!(follow(Cooling::geometric(hot, cold, below, millionths).unwrap()), expected);
    }
}

#[test]
fn a_cooling_that_would_never_end_is_refused() {
    let linear = [(1, 2, 1, 5), (2, 1, 0, 5), (2, 1, 1, 0)]
        .map(|it| Cooling::linear(it.0, it.1, it.2, it.3));
    let geometric =
        [(2, 0, 1, 5), (2, 1, 1, 1_000_000)].map(|it| Cooling::geometric(it.0, it.1, it.2, it.3));
    assert!(linear.iter().chain(&geometric).all(|result| *result == Err(SamplerError::Cooling)));
    assert_eq!(Cooling::linear(2, 1, 1, 5).unwrap().bath(0.0), Err(Error::Unit));
}

#[test]
fn a_cooling_sampler_follows_a_chain_that_is_cooled_by_hand() {
    let (address, sample) = (Address::new(3), Sk::new(40, Width::Eight, Address::new(3)).unwrap());
    let (bath, cooling) =
        (sample.heat_bath(9.0).unwrap(), Cooling::geometric(20, 5, 10, 900_000).unwrap());
    let mut sampler = Sampler::new(sample, bath, address, Start::Random, Heap::default()).unwrap();
    let mut chain = chain(glauber_kernel::Model::new(&sample).unwrap(), address);
    sampler.cool(cooling);
    for temperature in follow(cooling) {
        assert_eq!(sampler.cooling().map(|it| it.temperature()), Some(temperature));
        chain.sweep(&sample.heat_bath(temperature).unwrap());
        sampler.attempt(7);
        sampler.sweep();
    }
    assert_eq!((sampler.progress(), sampler.cooling()), (chain.progress(), None));
    assert_eq!(Ok(sampler.bath()), sample.heat_bath(0.5));
}
