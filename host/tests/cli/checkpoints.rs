//! A run that is killed loses nothing, and a checkpoint that cannot be used is left alone.

use std::time::Duration;

use glauber::kernel::Backend;

use crate::support::{ENDLESS, HOPFIELD, OBSERVERS, SHORT, Scratch, wait_until};

/// Kills a run again and again, on changing threads and back ends, and then lets it finish.
///
/// The run is lengthened until enough of the kills find it in mid-course.
fn survives_kills(line: &str, first_length: u64) {
    const KILLS_AFTER_PROGRESS: usize = 4;
    let backends: Vec<_> = Backend::available().map(Backend::name).collect();
    for sweeps in (0..12).map(|doublings| first_length << doublings) {
        let (scratch, line) = (Scratch::new(), format!("{line} --sweeps {sweeps}"));
        let resumable = format!("{line} --checkpoint saved --checkpoint-every 0 --out resumed");
        let mut killed_with = Vec::new();
        for round in 0..2 * KILLS_AFTER_PROGRESS {
            let (threads, backend) = (1 + round % 3, backends[round % backends.len()]);
            let before = scratch.checkpoints("saved");
            let mut run =
                scratch.start(&format!("{resumable} --threads {threads} --backend {backend}"));
            // The other rounds strike during start-up, loading and set-up.
            if round % 2 == 0 {
                wait_until(|| run.has_ended() || scratch.checkpoints("saved") != before);
            }
            std::thread::sleep(Duration::from_millis(round as u64 * 7 % 17));
            let ended = run.signal(&["KILL"]);
            if ended.status.is_some() {
                ended.exits(0);
                break;
            }
            killed_with.push(scratch.checkpoints("saved"));
        }
        scratch.run(&resumable).exits(0);
        scratch.run(&format!("{line} --out whole")).exits(0);
        scratch.assert_same_results("resumed", "whole");

        killed_with.dedup();
        killed_with.retain(|saved| *saved != scratch.checkpoints("saved"));
        if killed_with.len() >= KILLS_AFTER_PROGRESS {
            return;
        }
    }
    panic!("no run lasted long enough to be killed");
}

#[test]
fn many_samples_with_every_observer_survive_kills() {
    survives_kills(&format!("simulate --spins 50 --samples 5 {OBSERVERS} {HOPFIELD}"), 12_000);
}

#[test]
fn one_sample_with_its_replicas_on_several_threads_survives_kills() {
    let line = "simulate --spins 130 --samples 1 --replicas 33 --start planted --max-lag 600";
    survives_kills(&format!("{line} --connected --local-fields --zeroth-order"), 4000);
}

/// The threads and the back end change at each kill, so samples at different times meet in a batch.
#[test]
fn samples_in_lockstep_survive_kills() {
    survives_kills("simulate --spins 40 --samples 30 --max-lag 300", 12_000);
}

#[test]
fn a_scan_survives_kills() {
    survives_kills("simulate --spins 33,70 --temperature 0.8,1 --samples 3", 30_000);
}

#[test]
fn a_tempering_survives_kills() {
    survives_kills(
        "temper --spins 20,40 --temperature 0.5,1.2 --samples 3 --equilibrate 999",
        8000,
    );
}

#[test]
fn a_tempered_start_survives_kills() {
    let line = "simulate --spins 40 --temperature 0.6 --start tempered --samples 5 --replicas 2";
    survives_kills(&format!("{line} --equilibrate 15000"), 20_000);
}

#[test]
fn a_quench_survives_kills() {
    survives_kills("quench --spins 90 --mean 0.5 --field 0.1 --samples 3 --replicas 2", 80_000);
}

#[test]
fn a_directed_network_survives_kills() {
    let line = "simulate --spins 30 --reciprocity 0.2 --samples 3 --replicas 2 --moments";
    survives_kills(line, 12_000);
}

#[test]
fn a_response_in_synchronous_steps_survives_kills() {
    let line =
        "quench --spins 40 --order synchronous --samples 1 --replicas 3 --response --moments";
    survives_kills(line, 40_000);
}

#[test]
fn repeating_a_finished_command_changes_no_file() {
    let scratch = Scratch::new();
    let line = format!("{SHORT} {OBSERVERS} --checkpoint saved --out out");
    scratch.run(&line).exits(0);
    let before = scratch.files(".");
    scratch.run(&format!("{line} --backend portable")).exits(0);
    assert!(scratch.files(".") == before);

    // As after a kill while the results were being written.
    std::fs::remove_file(scratch.path("out/correlation.csv")).unwrap();
    scratch.write("out/.correlation.csv.0.partial", "lag,corr");
    scratch.run(&line).exits(0);
    assert!(scratch.files(".") == before);
}

#[test]
fn only_a_resumed_run_says_that_it_resumed() {
    let (scratch, line) = (Scratch::new(), format!("{SHORT} --temperature 1,2 --checkpoint saved"));
    assert!(!scratch.run(&line).exits(0).stderr.contains("resumed"));
    let note =
        "resumed from saved/N40-T2.0/run.checkpoint: 8 of 8 samples finished, 100% of the sweeps";
    scratch.run(&line).exits(0).says(note);
}

#[test]
fn a_dry_run_refuses_what_the_run_would_and_writes_nothing() {
    let scratch = Scratch::new();
    scratch.run(&format!("{SHORT} --temperature 1,2 --checkpoint saved --out out")).exits(0);
    let dry = |options| scratch.run(&format!("{ENDLESS} {options} --dry-run"));
    assert_eq!(dry("--checkpoint new --out new").exits(0).stdout, "");
    assert!(!scratch.path("new").exists());
    dry("--samples 0").exits(2).says("samples");
    dry("--out out").exits(2).says("--force");
    dry("--temperature 3,2 --checkpoint saved").exits(2).says("other parameters");
    dry("--checkpoint out/result.json").exits(2).says("not a folder");
}

#[test]
fn a_damaged_checkpoint_is_named_and_kept() {
    let (scratch, line) = (Scratch::new(), format!("{SHORT} --checkpoint saved"));
    scratch.run(&line).exits(0);
    let good = &scratch.files("saved")["run.checkpoint"];
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    for (bytes, cause) in [
        (&flipped[..], "damaged"),
        (&good[..good.len() - 1], "truncated"),
        (b"", "truncated"),
        (b"my notes", "not a glauber checkpoint"),
    ] {
        scratch.write("saved/run.checkpoint", bytes);
        scratch.run(&line).exits(2).says("saved/run.checkpoint").says(cause);
        assert_eq!(scratch.files("saved")["run.checkpoint"], bytes);
    }
}

#[test]
fn another_runs_checkpoint_is_refused_with_the_difference() {
    let scratch = Scratch::new();
    scratch.run(&format!("{SHORT} --checkpoint saved")).exits(0);
    scratch.write("a.txt", "1 2 1\n2 3 -1\n");
    let from_file = "simulate --couplings a.txt --convention physics --checkpoint file";
    scratch.run(from_file).exits(0);
    scratch.write("a.txt", "1 2 -1\n2 3 1\n");

    let before = scratch.files(".");
    for (option, named) in [
        ("--seed 1", "seed 0, not 1"),
        ("--temperature 2", "temperature 1.0, not 2.0"),
        ("--samples 7", "samples 8, not 7"),
        ("--replicas 2", "replicas 1, not 2"),
        ("--bits 16", "bits 8, not 16"),
        ("--max-lag 7", "max_lag 50, not 7"),
        ("--start up", "start"),
        ("--generator chacha", "generator"),
        ("--local-fields", "field_histogram"),
    ] {
        scratch.run(&format!("{SHORT} --checkpoint saved {option}")).exits(2).says(named);
    }
    scratch.run("quench --spins 40 --checkpoint saved").exits(2).says("other parameters");
    scratch.run(from_file).exits(2).says("fingerprint");
    assert!(scratch.files(".") == before);
}

#[test]
fn a_second_process_is_kept_out_until_the_first_has_gone() {
    for (first, second) in [("1", "1"), ("1,2", "1,2"), ("1,2", "2,1")] {
        let scratch = Scratch::new();
        let line = |list| format!("{ENDLESS} --threads 1 --checkpoint saved --temperature {list}");
        let run = scratch.start(&line(first));
        wait_until(|| !scratch.checkpoints("saved").is_empty());
        scratch.run(&line(second)).exits(2).says("in use by another run");
        run.signal(&["TERM"]).exits(130);
    }
}

#[test]
fn a_checkpoint_that_cannot_be_saved_leaves_the_one_before() {
    let scratch = Scratch::new();
    let line = format!("{ENDLESS} --threads 1 --checkpoint saved --checkpoint-every 0");
    // One block holds the first checkpoint, which has only the parameters.
    let full = r#"ulimit -f 1; exec "$@""#;
    scratch.run_in_shell(full, &line).exits(1).says("saved/run.checkpoint").says("intact");
    let before = scratch.files("saved");
    assert_eq!(Vec::from_iter(before.keys()), ["run.checkpoint", "run.lock"]);

    let run = scratch.start(&line);
    wait_until(|| scratch.checkpoints("saved")["run.checkpoint"] != before["run.checkpoint"]);
    run.signal(&["TERM"]).exits(130);
}
