//! `--rule`, `--order` and `--independent-sites` reach the kernel, the results, the checkpoints and
//! the shards.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{SHORT, Scratch, portable};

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

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn warns_of_shared_sites(result: &Value) -> bool {
    result["warning_kinds"].as_array().unwrap().contains(&json!("shared_sites"))
}

/// At infinite temperature a spin that starts up has the mean 1 until it is visited, and then 0. One
/// order of sites therefore leaves every mean at 0 or 1.
#[test]
fn independent_sites_average_each_spin_over_orders() {
    let scratch = Scratch::new();
    let line = "simulate --spins 8 --temperature inf --start up --equilibrate 0 --sweeps 1 --moments \
                --samples 1 --replicas 4000";
    let (missed, tolerance) = (0.875_f64.powi(8), 4.0 / 4000_f64.sqrt());
    let [shared, own] = ["", "--independent-sites"].map(|it| scratch.json(&format!("{line} {it}")));
    assert!(numbers(&own["mean_spin"]).iter().all(|mean| (mean - missed).abs() < tolerance));
    assert!(
        numbers(&shared["mean_spin"]).iter().all(|&mean| mean.abs() < tolerance || mean == 1.0)
    );
    assert!(warns_of_shared_sites(&shared) && !warns_of_shared_sites(&own));
}

#[test]
fn a_quench_of_one_sample_takes_its_errors_from_independent_replicas() {
    let line = "quench --spins 8 --temperature inf --start up --sweeps 3 --waiting-times 0 \
                --samples 1 --replicas 20000 --independent-sites";
    let result = Scratch::new().json(line);
    assert_eq!((&result["errors_from"], &result["warnings"]), (&json!("replicas"), &json!([])));
    let [means, errors] =
        ["magnetisation", "magnetisation_stderr"].map(|key| numbers(&result[key]));
    for sweeps in 1..=3 {
        // These are the probabilities that no attempt has visited one given spin, or either of two.
        let [one, two] = [0.875_f64, 0.75].map(|missed| missed.powi(8 * sweeps as i32));
        let error = (((1.0 + 7.0 * two) / 8.0 - one * one) / 20000.0).sqrt();
        assert!((means[sweeps] - one).abs() < 4.0 * error, "{means:?}");
        // An error from R values is itself uncertain by 1/sqrt(2R), which is 0.5% here.
        assert!((errors[sweeps] / error - 1.0).abs() < 0.02, "{errors:?}");
    }
    assert_eq!(numbers(&result["two_time"][0]["stderr"]), errors);
}

#[test]
fn shared_sites_warn_only_where_neither_time_nor_samples_average_over_them() {
    let scratch = Scratch::new();
    let line = "quench --spins 8 --start up --sweeps 3";
    scratch.run(&format!("{line} --samples 1 --replicas 50")).exits(0).says("--independent-sites");
    for (line, options, warns) in [
        (line, "--samples 1 --replicas 50", true),
        (line, "--samples 8 --replicas 50", false),
        (line, "--samples 1", false),
        (line, "--samples 1 --replicas 50 --order sequential", false),
        (SHORT, "--samples 1 --replicas 50", false),
    ] {
        let result = scratch.json(&format!("{line} {options}"));
        assert_eq!(warns_of_shared_sites(&result), warns, "{line} {options}");
    }
}

#[test]
fn independent_sites_are_recorded_and_keep_their_bits() {
    let scratch = Scratch::new();
    let shared = "simulate --spins 40 --equilibrate 20 --max-lag 4 --samples 2 --replicas 128";
    let own = format!("{shared} --independent-sites");
    let whole = portable(scratch.json(&format!("{own} --sweeps 30 --threads 1")));
    assert_eq!(whole["parameters"]["independent_sites"], true);
    for shard in ["0/2", "1/2"] {
        let options =
            format!("--threads 2 --shard {shard} --checkpoint saved --force --out shards");
        scratch.run(&format!("{own} --sweeps 10 {options}")).exits(0);
        let refusal = scratch.run(&format!("{shared} --sweeps 10 {options}")).exits(2);
        refusal.says("independent_sites true, not false");
        scratch.run(&format!("{own} --sweeps 30 {options}")).exits(0).says("resumed");
    }
    assert_eq!(portable(scratch.json("merge shards")), whole);
    scratch.run(&format!("{shared} --sweeps 30 --shard 1/2 --force --out shards")).exits(0);
    scratch.run("merge shards").exits(2).says("independent_sites false, not true");
}

#[test]
fn the_overlap_with_the_start_pattern_is_given_beyond_the_listed_patterns() {
    let scratch = Scratch::new();
    for command in ["simulate --equilibrate 2", "quench"] {
        let line =
            format!("{command} --spins 1000 --hopfield 41 --temperature 0 --sweeps 2 --samples 1");
        let [listed, later] =
            [31, 40].map(|k| scratch.json(&format!("{line} --start pattern:{k}")));
        assert_eq!(listed["start_pattern_overlap"], listed["pattern_overlap"][31]);
        // At this low load the network stays in the pattern, so no other overlap is as large.
        assert_eq!(later["start_pattern_overlap"], later["largest_pattern_overlap"]);
        assert_eq!(later["pattern_overlap"].as_array().unwrap().len(), 32);
        assert!(scratch.json(&line).get("start_pattern_overlap").is_none());
    }
}
