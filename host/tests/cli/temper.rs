//! `glauber temper`: what it prints and writes, and what it refuses.

use crate::support::{SHORT, Scratch, portable, wait_until};

const LENGTH: &str = "--equilibrate 200 --sweeps 200";

#[test]
fn the_printed_ladder_repeats_the_run_on_any_threads_and_back_end() {
    let (scratch, line) =
        (Scratch::new(), format!("temper --spins 130 --samples 1 {LENGTH} --json"));
    let chosen = scratch.run(&format!("{line} --temperature 0.5,1.3 --threads 1")).exits(0);
    let ladder = chosen.stderr.lines().find_map(|line| line.strip_prefix("ladder: ")).unwrap();
    let result = portable(chosen.json());
    for machine in ["--threads 3", "--backend portable", "--computed"] {
        let listed = scratch.run(&format!("{line} {ladder} {machine}")).exits(0);
        assert_eq!(portable(listed.json()), result, "{machine}");
    }
    let rungs = result["temperature"].as_array().unwrap().len();
    for key in ["energy_per_spin", "square_overlap_stderr", "binder_ratio", "specific_heat"] {
        assert_eq!(result[key].as_array().unwrap().len(), rungs, "{key}");
    }
    assert_eq!(result["attempts"], 400 * 130 * 2 * rungs);
    chosen.says("equilibrium has not been shown").says("Try --equilibrate 2000 --sweeps 2000");
}

#[test]
fn each_pair_of_sizes_has_a_crossing_that_is_not_called_the_transition() {
    let scratch = Scratch::new();
    let line = format!("temper --spins 32,8,16 --temperature 0.3,0.6,1,1.6 --samples 100 {LENGTH}");
    assert!(scratch.run(&format!("{line} --out out")).exits(0).stdout.contains("are not T_c"));
    let files = scratch.files("out");
    assert_eq!(files.len(), 10);
    let result: serde_json::Value = serde_json::from_slice(&files["result.json"]).unwrap();
    let pairs = result["crossings"].as_array().unwrap().iter().map(|it| it["spins"].to_string());
    assert_eq!(Vec::from_iter(pairs), ["[8,16]", "[8,32]", "[16,32]"]);
    assert_eq!(result["runs"][0]["parameters"]["spins"], 32);
}

#[test]
fn merged_shards_give_the_files_of_one_machine() {
    let scratch = Scratch::new();
    let line =
        format!("temper --spins 12,24 --temperature 0.4,1.4 --free-energy --samples 7 {LENGTH}");
    scratch.run(&format!("{line} --out whole")).exits(0);
    for index in 0..3 {
        scratch.run(&format!("{line} --shard {index}/3 --out shards")).exits(0);
    }
    scratch.run("merge shards --out merged").exits(0);
    scratch.assert_same_results("merged", "whole");

    scratch.run(&format!("{SHORT} --shard 0/3 --out other")).exits(0);
    scratch.run("merge shards other").exits(2).says("is a shard of simulate, not of temper");
}

#[test]
fn a_run_that_is_stopped_before_it_measures_reports_nothing_as_passed() {
    let scratch = Scratch::new();
    let line = "temper --spins 20,30 --temperature 0.5,0.7,1 --equilibrate 1000000000000";
    let run = scratch.start(&format!("{line} --checkpoint saved --json"));
    wait_until(|| !scratch.checkpoints("saved").is_empty());
    let result = run.signal(&["TERM"]).exits(130).json();
    assert_eq!(result["runs"][0]["equilibrium"]["passed"], false);
    assert!(result["runs"][0]["binder_ratio"][0].is_null());
}

#[test]
fn a_warm_up_that_is_stopped_leaves_no_checkpoint() {
    let (scratch, model) = (Scratch::new(), glauber::model::Sk::new(20).build().unwrap());
    let execution = glauber::Execution::new()
        .checkpoint(scratch.path("saved"))
        .stop_on(std::sync::Arc::new(true.into()));
    let results = glauber::Tempering::new(model.clone(), [0.4, 1.4]).run_with(&execution).unwrap();
    assert!(results.to_string().contains("INTERRUPTED"));
    let tempered = glauber::Simulation::new(model, 0.4).start(glauber::Start::Tempered);
    assert!(tempered.run_with(&execution).unwrap().to_string().contains("INTERRUPTED"));
    assert!(!scratch.path("saved").exists());
}

#[test]
fn what_cannot_work_is_refused_before_the_warm_up() {
    let scratch = Scratch::new();
    // A warm-up of this size would take hours.
    for (options, cause) in [
        ("", "--temperature"),
        ("--temperature 1", "or its two ends"),
        ("--temperature 0,1", "positive, finite"),
        ("--temperature 1,inf", "positive, finite"),
        ("--temperature nan,1", "positive, finite"),
        ("--temperature 1,2,1", "T = 1 twice"),
        ("--temperature 1,2 --rungs 1", "--rungs must be from 2"),
        ("--temperature 1,2,3 --rungs 5", "--rungs goes with the two ends"),
        ("--temperature 1,2 --sweeps 0", "at least one sweep"),
        ("--temperature 1,2 --samples 0", "samples"),
        ("--temperature 1,2 --spins 50000", "N = 50000 is there twice"),
    ] {
        scratch.run(&format!("temper --spins 50000 --computed {options}")).exits(2).says(cause);
    }
    let tempered = "--spins 50000 --computed --start tempered";
    scratch.run(&format!("simulate {tempered} --temperature 0")).exits(2).says("positive, finite");
    scratch.run(&format!("simulate {tempered} --sweeps 0")).exits(2).says("at least one sweep");
    scratch.run(&format!("quench {tempered}")).exits(2).says("only a simulation");
}
