//! `--rule` and `--order` reach the kernel, the results, the checkpoints and the shards.

use std::collections::BTreeSet;

use crate::support::{SHORT, Scratch};

const OTHERS: [&str; 3] =
    ["--order sequential", "--rule metropolis", "--rule metropolis --order sequential"];

#[test]
fn each_combination_has_its_own_trajectory_and_is_recorded() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", "1 2 1\n2 3 -2\n3 4 1\n4 1 3\n");
    for command in
        [SHORT, "quench --spins 40 --sweeps 20", "anneal ring.txt --sweeps 20 --restarts 2"]
    {
        let usual = scratch.json(command);
        let named = scratch.json(&format!("{command} --rule glauber --order random"));
        assert_eq!(named["trajectory_hash"], usual["trajectory_hash"]);
        let mut hashes = BTreeSet::from([usual["trajectory_hash"].to_string()]);
        for options in OTHERS {
            let result = scratch.json(&format!("{command} {options}"));
            assert!(hashes.insert(result["trajectory_hash"].to_string()), "{command} {options}");
            assert_eq!(result["parameters"]["rule"] == "metropolis", options.contains("rule"));
            assert_eq!(result["parameters"]["order"] == "sequential", options.contains("order"));
        }
        let text = scratch.run(&format!("{command} {}", OTHERS[2])).exits(0).stdout;
        assert!(text.contains("Metropolis rule in order"), "{text}");
        scratch.run(&format!("{command} --rule wolff")).exits(2).says("glauber, metropolis");
    }
}

#[test]
fn the_theories_stay_with_the_default() {
    let scratch = Scratch::new();
    for (index, options) in [""].into_iter().chain(OTHERS).enumerate() {
        let line = format!("{SHORT} --local-fields --out {index} {options}");
        scratch.run(line.trim()).exits(0);
        let files = scratch.files(&index.to_string());
        for name in ["correlation.svg", "local-fields.svg"] {
            assert_eq!(
                String::from_utf8_lossy(&files[name]).contains("N = ∞"),
                index == 0,
                "{line}"
            );
        }
    }
    scratch.run(&format!("{SHORT} --zeroth-order {}", OTHERS[0])).exits(2).says("only the Glauber");
}

#[test]
fn metropolis_in_order_warns_where_it_may_not_be_ergodic() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", "1 2 1\n2 3 1\n3 4 1\n4 1 1\n");
    let warns = |line: &str| {
        scratch.json(&format!("{line} --sweeps 20"))["warnings"].to_string().contains("ergodic")
    };
    for (model, may_be_stuck) in [
        ("--spins 40", false),
        ("--spins 40 --temperature inf", true),
        ("--spins 40 --distribution pm1", false),
        ("--spins 41 --distribution pm1", true),
        ("--couplings ring.txt", true),
    ] {
        for command in ["simulate", "quench"] {
            assert_eq!(warns(&format!("{command} {model} {}", OTHERS[2])), may_be_stuck, "{model}");
        }
        assert!(!warns(&format!("simulate {model} {}", OTHERS[0])));
    }
}

/// Each spin then flips at nearly every sweep, so the terms of the integral nearly cancel.
#[test]
fn the_integrated_time_follows_a_correlation_that_alternates() {
    let line = format!("simulate --spins 100 --temperature 5 --equilibrate 100 {}", OTHERS[2]);
    let result = Scratch::new().json(&line);
    let window = result["integration_window"].as_u64().unwrap() as usize;
    let [first, last] = [1, window].map(|lag| result["correlation"][lag].as_f64().unwrap());
    assert!(first < -0.5 && last.abs() < 0.05, "{first}, and {last} at {window}");
}

#[test]
fn saved_work_is_not_continued_with_another_dynamics() {
    let scratch = Scratch::new();
    scratch
        .run(&format!("{SHORT} --checkpoint saved --shard 0/2 --out shards --rule metropolis"))
        .exits(0);
    let usual = format!("{SHORT} --checkpoint saved --shard 0/2 --out other");
    scratch.run(&usual).exits(2).says("rule \"metropolis\", not \"glauber\"");
    scratch.run(&format!("{SHORT} --shard 1/2 --out shards")).exits(0);
    scratch.run("merge shards").exits(2).says("rule");
    scratch.run(&format!("{SHORT} --shard 1/2 --out shards --rule metropolis --force")).exits(0);
    let whole = scratch.json(&format!("{SHORT} --rule metropolis"));
    assert_eq!(scratch.json("merge shards")["correlation"], whole["correlation"]);
}
