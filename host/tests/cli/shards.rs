//! Shards merge into the single-machine result, or the merge says what is wrong with them.

use crate::support::{HOPFIELD, OBSERVERS, SHORT, Scratch};

#[test]
fn merged_shards_give_the_files_of_one_machine() {
    let cases = [(format!("{OBSERVERS} {HOPFIELD}"), 3), ("--temperature 1,2".to_owned(), 7)];
    let others = [("--zeroth-order".to_owned(), 1), ("--spins 8,16 --temperature 3".to_owned(), 2)];
    for (options, count) in cases.into_iter().chain(others) {
        let (scratch, line) = (Scratch::new(), format!("{SHORT} --samples 7 {options}"));
        scratch.run(&format!("{line} --out whole")).exits(0);
        // All at once, into shared folders.
        let shard = |index: usize| {
            let folder = ["even", "odd --backend portable"][index % 2];
            scratch.start(&format!("{line} --shard {index}/{count} --checkpoint c --out {folder}"))
        };
        for run in Vec::from_iter((0..count).map(shard)) {
            run.wait().exits(0);
        }
        let folders = if count > 1 { "odd even" } else { "even/shard-0-of-1.shard" };
        scratch.run(&format!("merge {folders} --out merged")).exits(0);
        scratch.assert_same_results("merged", "whole");
    }
}

#[test]
fn missing_repeated_mismatched_and_damaged_shards_are_named() {
    let scratch = Scratch::new();
    for options in [
        "0/4 --out a",
        "2/4 --out a",
        "2/4 --out again",
        "1/4 --out seed --seed 5",
        "1/3 --out split",
        "1/4 --out scan --temperature 1,2",
    ] {
        scratch.run(&format!("{SHORT} --shard {options}")).exits(0);
    }
    scratch.write("cut/x.shard", &scratch.files("a")["shard-0-of-4.shard"][..100]);
    scratch.write("empty/notes.txt", "");

    let refused = |folders| scratch.run(&format!("merge {folders} --out merged")).exits(2);
    refused("a empty").says("missing shards (2 of 4): 1/4, 3/4");
    refused("a again seed split scan cut")
        .says("shard 2/4 is repeated: a/shard-2-of-4.shard and again/shard-2-of-4.shard")
        .says("seed/shard-1-of-4.shard does not match a/shard-0-of-4.shard: it has seed 5, not 0")
        .says("a split into 3 shards, not 4")
        .says("2 runs, not 1")
        .says("cut/x.shard is truncated")
        .says("1/4, 3/4");
    refused("empty").says("no shards");
    refused("nowhere").says("nowhere");
    assert!(!scratch.path("merged").exists());
}

#[test]
fn a_shard_of_one_sample_claims_no_errors() {
    let shard = Scratch::new().json(&format!("{SHORT} --shard 3/8 --out shards"));
    assert_eq!(shard["errors_from"], "samples");
    assert!(shard["energy_per_spin_stderr"].is_null() && shard["stderr"][1].is_null());
    let warnings = shard["warnings"].to_string();
    assert!(warnings.contains("no error bars") && !warnings.contains("too short"), "{warnings}");
}

#[test]
fn a_shard_that_runs_again_is_not_repeated() {
    let scratch = Scratch::new();
    let shard = |options| scratch.run(&format!("{SHORT} --out shards --shard {options}"));
    shard("0/2 --checkpoint saved").exits(0);
    shard("1/2").exits(0);
    // As when a job is requeued, onto another kind of node, just after it has finished.
    shard("0/2 --checkpoint saved --backend portable").exits(0);
    shard("1/2 --checkpoint saved").exits(2).says("already exists");
    scratch.run("merge shards").exits(0);
}
