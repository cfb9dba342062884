//! Moments against sums of products, and clamped sampling against enumeration.

use glauber_kernel::{
    Address, Couplings, HeatBath, InOrder, Metropolis, Moments, Sampler, SamplerError, Sk, Spins,
    Start, Update, Width,
};

use crate::{Heap, matrix};

#[test]
fn the_sums_are_those_of_the_recorded_states() {
    for spins in [1, 2, 32, 33, 70] {
        let sample = Sk::new(spins, Width::Eight, Address::new(1)).unwrap();
        let bath = sample.heat_bath(1.0).unwrap();
        let mut sampler =
            Sampler::new(sample, bath, Address::new(1), Start::Up, Heap::default()).unwrap();
        let (mut moments, mut states) = (Moments::new(spins, Heap::default()).unwrap(), Vec::new());
        for sweep in 0..30 {
            if sweep == 5 {
                moments.clear();
                states.clear();
            }
            sampler.sweep();
            moments.record(sampler.spins()).unwrap();
            states.push(Vec::from_iter(sampler.spins().iter().map(i64::from)));
        }
        for i in 0..spins {
            assert_eq!(moments.spin_sum(i), Some(states.iter().map(|s| s[i]).sum()));
            for j in 0..spins {
                assert_eq!(
                    moments.product_sum(i, j),
                    Some(states.iter().map(|s| s[i] * s[j]).sum())
                );
            }
        }
        assert_eq!((moments.spin_sum(spins), moments.product_sum(0, spins)), (None, None));
        assert_eq!(moments.record(Spins::new(&[0], 3).unwrap()), Err(SamplerError::LengthMismatch));
        assert_eq!(moments.states(), 25);
    }
}

const SPINS: usize = 8;
const CLAMPS: [(usize, i8); 3] = [(1, 1), (4, -1), (7, -1)];
const TEMPERATURE: u32 = 14;

/// `<s_i s_j>`, with `<s_i>` on the diagonal.
fn enumerate(couplings: &impl Couplings, fields: &[i32]) -> [[f64; SPINS]; SPINS] {
    let (mut sums, mut total) = ([[0.0; SPINS]; SPINS], 0.0);
    for state in 0..1 << SPINS {
        let spin = |site: usize| f64::from(2 * (state >> site & 1) - 1);
        if CLAMPS.iter().any(|&(site, value)| spin(site) != f64::from(value)) {
            continue;
        }
        let term = |i, j| if i == j { spin(i) } else { spin(i) * spin(j) };
        let strength =
            |i, j| f64::from(if i == j { fields[i] } else { couplings.get(i, j).unwrap() });
        let pairs = (0..SPINS).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let weight = (pairs.clone().map(|(i, j)| strength(i, j) * term(i, j)).sum::<f64>()
            / f64::from(TEMPERATURE))
        .exp();
        pairs.for_each(|(i, j)| sums[i][j] += weight * term(i, j));
        total += weight;
    }
    sums.map(|row| row.map(|sum| sum / total))
}

fn check_against_enumeration<U: Update + From<HeatBath>>() {
    const RUNS: u32 = 64;
    const SWEEPS: u32 = 2000;
    let couplings = matrix(SPINS, Width::Eight, |i, j| ((7 * i + j * j) % 15) as i32 - 7);
    let (fields, bath) =
        ([3, -20, 0, -4, 30, 1, 2, 0], HeatBath::from_ratio(TEMPERATURE, 1, 1.0).unwrap());
    let run = |replica| {
        let address = Address::new(1).with_replica(replica);
        let mut sampler = Sampler::new(
            couplings.clone(),
            bath,
            address.with_sample(replica),
            Start::Random,
            Heap::default(),
        )
        .unwrap();
        let mut moments = Moments::new(SPINS, Heap::default()).unwrap();
        sampler.set_fields(&fields).unwrap();
        CLAMPS.iter().for_each(|&(site, spin)| sampler.clamp(site, spin).unwrap());
        sampler.attempt_by::<U>(100 * SPINS);
        for _ in 0..SWEEPS {
            sampler.attempt_by::<U>(SPINS);
            moments.record(sampler.spins()).unwrap();
        }
        moments
    };
    let (runs, exact) = (Vec::from_iter((0..RUNS).map(run)), enumerate(&couplings, &fields));
    for (i, j) in (0..SPINS).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let sum =
            |run: &Moments<Heap>| if i == j { run.spin_sum(i) } else { run.product_sum(i, j) };
        let means = runs.iter().map(|run| sum(run).unwrap() as f64 / f64::from(SWEEPS));
        let mean = means.clone().sum::<f64>() / f64::from(RUNS);
        let variance =
            means.map(|x| (x - mean).powi(2)).sum::<f64>() / f64::from(RUNS * (RUNS - 1));
        // Student's t with 63 degrees passes 5 once in 200,000, and the tests make 60 of them.
        assert!((mean - exact[i][j]).abs() <= 5.0 * variance.sqrt() + 1e-12, "({i}, {j}): {mean}");
        assert!(variance.sqrt() < 0.01);
    }
}

#[test]
fn clamped_sampling_agrees_with_enumeration() {
    check_against_enumeration::<HeatBath>();
    check_against_enumeration::<InOrder<HeatBath>>();
    check_against_enumeration::<Metropolis>();
    check_against_enumeration::<InOrder<Metropolis>>();
}
