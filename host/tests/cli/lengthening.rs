//! A run that is given more sweeps or samples ends as if it had always had them.

use crate::support::{HOPFIELD, OBSERVERS, Scratch, wait_until};

const SIMULATE: &str = "simulate --spins 24 --temperature 0.9";
const TEMPER: &str = "temper --spins 24 --temperature 0.5,0.8,1.2";
const REPEATS: &str = "again";

/// Takes one checkpoint through these lengths. Each says whether it has to repeat some sweeps.
#[track_caller]
fn lengthen(line: &str, first: &str, lengths: &[(&str, bool)]) {
    let scratch = Scratch::new();
    scratch.run(&format!("{line} {first} --checkpoint saved --out first")).exits(0);
    for (length, repeats) in lengths {
        let longer =
            scratch.run(&format!("{line} {length} --checkpoint saved --out longer --force"));
        let said = longer.exits(0).says("to go on from a shorter run").stderr;
        assert_eq!(said.contains(REPEATS), *repeats, "{length}: {said}");
        scratch.run(&format!("{line} {length} --out whole --force")).exits(0);
        scratch.assert_same_results("longer", "whole");
    }
}

#[test]
fn a_simulation_goes_on_from_its_last_sweep() {
    let line = format!("{SIMULATE} --replicas 2 --zeroth-order");
    let lengths = [
        "--samples 1 --sweeps 1001",
        "--samples 3 --sweeps 1001",
        "--samples 5 --sweeps 1001",
        "--samples 6 --sweeps 9000",
        "--samples 6 --equilibrate 10000 --sweeps 300",
    ];
    lengthen(&line, "--samples 1 --sweeps 300", &lengths.map(|length| (length, false)));
}

#[test]
fn a_simulation_that_must_measure_afresh_keeps_its_equilibration() {
    let observed = format!("{SIMULATE} {OBSERVERS} {HOPFIELD} --samples 2");
    lengthen(&observed, "--sweeps 300", &[("--sweeps 700", true)]);
    let line = format!("{SIMULATE} --samples 3 --local-fields");
    let lengths = [("--sweeps 300", true), ("--sweeps 400", false), ("--sweeps 1100", true)];
    lengthen(&line, "--sweeps 100", &lengths);
    lengthen(&line, "--sweeps 300", &[("--sweeps 300 --equilibrate 1001", true)]);
}

#[test]
fn a_tempered_start_goes_on_tempering() {
    let line = format!("{SIMULATE} --start tempered --samples 3 --replicas 2");
    let lengths =
        [("--equilibrate 50 --sweeps 400", false), ("--equilibrate 900 --sweeps 400", true)];
    lengthen(&line, "--equilibrate 50 --sweeps 300", &lengths);
}

#[test]
fn a_tempering_goes_on_from_its_last_sweep() {
    let lengths = [
        "--samples 1 --equilibrate 100 --sweeps 333",
        "--samples 4 --equilibrate 100 --sweeps 333",
        "--samples 5 --equilibrate 433 --sweeps 50",
    ];
    let first = "--samples 1 --equilibrate 100 --sweeps 100";
    lengthen(TEMPER, first, &lengths.map(|length| (length, false)));
    lengthen(&format!("{TEMPER} --free-energy"), first, &lengths.map(|length| (length, false)));
    lengthen("temper --spins 12,24 --temperature 0.5,1.2", first, &[(lengths[2], false)]);
    lengthen(TEMPER, first, &[("--samples 1 --equilibrate 199 --sweeps 100", true)]);
}

#[test]
fn other_changes_are_refused_with_what_is_allowed() {
    let scratch = Scratch::new();
    let run = |options| scratch.run(&format!("{TEMPER} --checkpoint saved {options}"));
    run("--equilibrate 100 --sweeps 100").exits(0);
    let before = scratch.files("saved");
    run("--equilibrate 100 --sweeps 99").exits(2).says("sweeps 100, not 99");
    run("--equilibrate 99 --sweeps 900").exits(2).says("more sweeps or samples");
    run("--equilibrate 100 --sweeps 200 --samples 7").exits(2).says("samples 8, not 7");
    run("--equilibrate 100 --sweeps 200 --seed 1").exits(2).says("seed 0, not 1");
    run("--equilibrate 100 --sweeps 200 --free-energy").exits(2).says("free_energy");
    run("--equilibrate 100 --sweeps 200 --dry-run").exits(0);
    assert!(scratch.files("saved") == before);
}

#[test]
fn a_mistyped_length_can_be_taken_back() {
    let scratch = Scratch::new();
    let line = |sweeps: u64| format!("{TEMPER} --equilibrate 100 --sweeps {sweeps}");
    scratch.run(&format!("{} --checkpoint saved", line(100))).exits(0);
    let before = scratch.checkpoints("saved");
    let endless = scratch.start(&format!("{} --checkpoint saved", line(1 << 40)));
    wait_until(|| scratch.checkpoints("saved") != before);
    endless.signal(&["TERM"]).exits(130);

    scratch.run(&format!("{} --checkpoint saved", line(100))).exits(0).says("8 of 8 samples");
    let said =
        scratch.run(&format!("{} --checkpoint saved --out longer", line(200))).exits(0).stderr;
    assert!(!said.contains(REPEATS), "{said}");
    scratch.run(&format!("{} --out whole", line(200))).exits(0);
    scratch.assert_same_results("longer", "whole");
}

#[test]
fn lost_or_damaged_ends_cost_only_time() {
    for (damage, said) in
        [("rm -r", "made again"), ("truncate -s 50 saved/run.ends/*; :", "truncated")]
    {
        let scratch = Scratch::new();
        scratch.run(&format!("{SIMULATE} --sweeps 300 --checkpoint saved")).exits(0);
        scratch.run_in_shell(&format!("{damage} saved/run.ends"), "").exits(0);
        let longer = scratch.run(&format!("{SIMULATE} --sweeps 400 --checkpoint saved --json"));
        let whole = scratch.json(&format!("{SIMULATE} --sweeps 400"));
        assert_eq!(longer.exits(0).says(said).json()["correlation"], whole["correlation"]);
    }
}

#[test]
fn lengthened_shards_take_the_place_of_the_short_ones() {
    let scratch = Scratch::new();
    let (short, long) = ("--sweeps 100 --samples 3", "--sweeps 300 --samples 5");
    let shard = |length: &str, index| {
        let options = format!("--shard {index}/2 --checkpoint saved --out shards");
        scratch.run(&format!("{TEMPER} --equilibrate 100 {length} {options}")).exits(0)
    };
    for (length, index) in [(short, 0), (short, 1), (long, 1)] {
        shard(length, index);
    }
    scratch.run("merge shards").exits(2).says("sweeps 300, not 100");
    // A job that is requeued just after it has finished runs twice.
    shard(long, 0);
    shard(long, 0);
    scratch.run("merge shards --out merged").exits(0);
    scratch.run(&format!("{TEMPER} --equilibrate 100 {long} --out whole")).exits(0);
    scratch.assert_same_results("merged", "whole");
    shard(&format!("{long} --force"), 0);
    scratch.run("merge shards").exits(0);
}

#[test]
fn quick_samples_beyond_the_first_thousand_are_repeated_with_a_note() {
    let scratch = Scratch::new();
    let line = "simulate --spins 2 --samples 1003 --equilibrate 0 --max-lag 1";
    scratch.run(&format!("{line} --sweeps 2 --checkpoint saved")).exits(0);
    let longer = scratch.run(&format!("{line} --sweeps 3 --checkpoint saved --json")).exits(0);
    let longer = longer.says("made again, which is 3 of the 1003 finished: beyond the first 1000");
    assert_eq!(
        longer.json()["per_sample"],
        scratch.json(&format!("{line} --sweeps 3"))["per_sample"]
    );
}
