//! Bad input is refused before any work, and the edges of good input give the right answer.

use crate::support::{ENDLESS, Scratch};

#[test]
fn bad_input_is_named_and_writes_nothing() {
    let scratch = Scratch::new();
    let endless = [
        ("--temperature -1", "temperature"),
        ("--temperature nan", "temperature"),
        ("--temperature 1,-inf", "temperature"),
        ("--temperature 1,2,1", "twice"),
        ("--max-lag 1000000000000001", "beyond the run"),
        ("--samples 0", "samples must be from 1"),
        ("--replicas 0", "replicas must be from 1"),
        ("--threads 0", "threads must be from 1"),
        ("--bits 7", "8 or 16 bits"),
        ("--backend abacus", "portable"),
        ("--start nowhere", "--start nowhere"),
        ("--start planted --temperature 0.5", "T >= T_c"),
        ("--shard 4/4", "counts from 0"),
        ("--shard 4", "I/K"),
        ("--shard 0/9", "9 shards cannot share 8 samples"),
        ("--checkpoint-every soon", "seconds"),
        ("--save-spins 2 --temperature 1,2", "one size and one temperature"),
    ];
    let others = [
        ("simulate --spins 0", "at least one spin"),
        ("simulate --spins -1", "--spins"),
        ("simulate --sweeps 0", "at least one sweep"),
        ("simulate --sweeps 5 --save-spins 6", "more than the 5"),
        ("simulate --couplings absent.txt", "absent.txt"),
        ("quench --spins 0", "at least one spin"),
        ("quench --temperature nan", "temperature"),
        ("quench --sweeps 10 --waiting-times 10", "waiting time 10"),
    ];
    let endless = endless.map(|(options, cause)| (format!("{ENDLESS} {options}"), cause));
    let others = others.map(|(line, cause)| (line.to_owned(), cause));
    for (line, cause) in endless.into_iter().chain(others) {
        let ended = scratch.run(&format!("{line} --out out --checkpoint saved"));
        assert_eq!(ended.exits(2).says(cause).stdout, "");
        assert_eq!(std::fs::read_dir(scratch.path(".")).unwrap().count(), 0, "{line}");
    }
}

/// Whether a result's estimate is within five errors of the truth.
fn agrees(value: &serde_json::Value, stderr: &serde_json::Value, truth: f64) -> bool {
    (value.as_f64().unwrap() - truth).abs() <= 5.0 * stderr.as_f64().unwrap()
}

#[test]
fn free_spins_forget_at_the_rate_of_their_attempts() {
    let scratch = Scratch::new();
    // A spin remembers only if no attempt has chosen it. A lone spin has no field, even at T = 0.
    for (spins, temperature) in [(1, "0"), (1, "1"), (2, "inf"), (30, "inf")] {
        let line = format!("simulate --spins {spins} --temperature {temperature} --samples 32");
        let result = scratch.json(&format!("{line} --equilibrate 0 --sweeps 500"));
        let untouched = (1.0 - 1.0 / f64::from(spins)).powi(spins);
        assert!(agrees(&result["correlation"][1], &result["stderr"][1], untouched), "{line}");
        assert!(agrees(&result["flip_fraction"], &result["flip_fraction_stderr"], 0.5), "{line}");
    }
}

#[test]
fn two_spins_freeze_at_zero_temperature() {
    let result = Scratch::new().json("simulate --spins 2 --distribution pm1 --temperature 0");
    assert_eq!((&result["flip_fraction"], &result["correlation"][128]), (&0.0.into(), &1.0.into()));
    assert!((result["energy_per_spin"].as_f64().unwrap() + 0.125_f64.sqrt()).abs() < 1e-12);
}

#[test]
fn the_smallest_runs_write_all_their_files() {
    let scratch = Scratch::new();
    for line in [
        "simulate --spins 1 --samples 1 --sweeps 1 --replicas 2 --local-fields --zeroth-order",
        "simulate --spins 2 --temperature 0 --sweeps 9 --local-fields --zeroth-order",
        "simulate --spins 2 --temperature inf --sweeps 9 --max-lag 0 --local-fields --zeroth-order",
        "simulate --spins 1,2 --temperature 0,1,inf --sweeps 9 --max-lag 9",
        "simulate --spins 1,2,3 --temperature 0,1,inf --sweeps 9 --samples 2",
        "simulate --spins 3,1,2,4,5 --temperature 0.5 --sweeps 9 --max-lag 0 --samples 1",
        "quench --spins 1 --samples 1 --temperature inf --sweeps 1",
    ] {
        scratch.run(&format!("{line} --out out --force")).exits(0);
        for (name, bytes) in scratch.files("out") {
            let text = String::from_utf8(bytes).unwrap();
            assert!(!text.is_empty() && !text.contains("NaN"), "{line}: {name}");
        }
    }
}
