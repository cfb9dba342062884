//! The correlator and the popcounts, against sums over a stored history.

use glauber_kernel::{Correlator, Lags, Spins};
use proptest::prelude::*;
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

use super::*;

fn history(spins: usize, length: usize, seed: u64) -> Vec<Vec<u32>> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut word = |first: usize| random.next_u32() >> 32_usize.saturating_sub(spins - first);
    (0..length).map(|_| (0..spins).step_by(32).map(&mut word).collect()).collect()
}

fn dot(a: Spins, b: Spins) -> i32 {
    a.iter().zip(b.iter()).map(|(a, b)| i32::from(a * b)).sum()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn popcounts_equal_sums_over_spins(spins in 1_usize..5000, seed: u64) {
        let words = history(spins, 2, seed);
        let [a, b] = [0, 1].map(|k| Spins::new(&words[k], spins).unwrap());
        prop_assert_eq!(a.magnetisation(), a.iter().map(i32::from).sum::<i32>());
        prop_assert_eq!(a.overlap(b), Some(dot(a, b)));
    }

    #[test]
    fn tallies_equal_sums_over_origins_across_a_resume(
        spins in 1_usize..560,
        (per_octave, base) in (1_u32..5, 1_u64..4),
        longest in 0_u64..150,
        length in 0_usize..200,
        seed: u64,
    ) {
        let dense = per_octave * base as u32;
        let lags = Lags::new(dense, per_octave, longest).unwrap();
        let words = history(spins, length, seed);
        let states: Vec<_> = words.iter().map(|words| Spins::new(words, spins).unwrap()).collect();
        let mut correlator = Correlator::new(spins, lags, Heap::default()).unwrap();
        for &state in &states {
            correlator = Correlator::resume(spins, lags, Heap(correlator.as_words().to_vec())).unwrap();
            correlator.record(state).unwrap();
        }
        prop_assert!(correlator.tallies().map(|tally| tally.lag).eq(lags.iter()));
        for tally in correlator.tallies() {
            let lag = tally.lag as usize;
            let octave = (0..).find(|&k| tally.lag <= u64::from(dense) << k).unwrap();
            let spacing = if octave == 0 { 1 } else { (base as usize) << (octave - 1) };
            let dots: Vec<_> = (lag..length).step_by(spacing).map(|t| dot(states[t], states[t - lag])).collect();
            prop_assert_eq!(tally.products as usize, dots.len() * spins);
            prop_assert_eq!(tally.products as i32 - 2 * tally.negative as i32, dots.iter().sum::<i32>());
            prop_assert_eq!(tally.correlation().is_none(), dots.is_empty());
        }
    }
}

#[test]
fn the_longest_possible_lag_needs_few_states() {
    for (dense, per_octave) in [(128, 8), (1, 1)] {
        let lags = Lags::new(dense, per_octave, u64::MAX).unwrap();
        assert!(lags.iter().is_sorted_by(|a, b| a < b));
        assert!(lags.iter().last().unwrap() >= 1 << 63);
        assert!(Correlator::words(10_000, lags) < 1100 * Spins::words(10_000));
    }
}
