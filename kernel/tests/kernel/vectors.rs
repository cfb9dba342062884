//! Pinned trajectories. A change to any line of `vectors.txt` breaks every seeded result.

use glauber_kernel::{Backend, HeatBath, InOrder, Metropolis, Sk, Update, XorShiftRng};

use super::*;

#[test]
fn the_committed_trajectories_hold_on_every_back_end() {
    let lines: Vec<_> =
        include_str!("vectors.txt").lines().filter(|line| !line.starts_with('#')).collect();
    assert!(!lines.is_empty());
    for line in lines {
        let words: Vec<_> = line.split_whitespace().collect();
        let (dynamics, words) =
            words.split_at(if line.starts_with(char::is_alphabetic) { 2 } else { 0 });
        let number = |column: usize| words[column].parse::<u64>().unwrap();
        let (spins, width) = (number(0) as usize, Width::from_bits(number(1) as u32).unwrap());
        let temperature: f64 = words[2].parse().unwrap();
        let address =
            Address::new(number(3)).with_sample(number(4) as u32).with_replica(number(5) as u32);
        let mut sk = Sk::new(spins, width, address).unwrap();
        if words[6] == "planted" {
            sk = sk.planted(temperature).unwrap();
        }
        let (stored, planted) = (sk.store(Heap::default()).unwrap(), sk);
        let glauber = HeatBath::new(temperature, sk.unit()).unwrap();
        let metropolis = Metropolis::new(temperature, sk.unit()).unwrap();
        let update: &dyn Update = match dynamics {
            [] => &glauber,
            ["glauber", "sequential"] => &InOrder(glauber),
            ["metropolis", "random"] => &metropolis,
            ["metropolis", "sequential"] => &InOrder(metropolis),
            _ => panic!("{line}"),
        };
        for backend in Backend::available() {
            let start = match words[6] {
                "random" => Start::Random,
                "up" => Start::Up,
                _ => Start::Planted(&planted),
            };
            let model = Model::new(&stored).unwrap().on(backend);
            let mut chain = Chain::new(model, address, start, Heap::default()).unwrap();
            (0..number(7)).for_each(|_| chain.sweep_by::<XorShiftRng>(update));
            let progress = chain.progress();
            let found =
                format!("{} {} {:016x}", chain.energy(), progress.flips, progress.trajectory_hash);
            assert_eq!(found, words[8..].join(" "), "{line} on {}", backend.name());
        }
    }
}
