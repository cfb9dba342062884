//! A run past a limit is refused, and one that is short of memory runs fewer samples at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glauber::model::Sk;
use glauber::report::Report;
use glauber::{Error, Execution, Simulation};
use serde_json::Value;

use crate::support::{Scratch, portable};

#[test]
fn each_limit_is_named() {
    let scratch = Scratch::new();
    let waiting_times = Vec::from_iter((0..65).map(|time| time.to_string())).join(",");
    for (line, limit) in [
        ("simulate --spins 1048577 --computed", "1048576"),
        ("simulate --spins 1000000 --bits 16", "overflow"),
        ("simulate --spins 1000000 --replicas 65536 --save-spins 4000 --out out", "of memory"),
        ("simulate --samples 10000001", "10000000"),
        ("simulate --replicas 65537", "65536"),
        ("simulate --threads 4097", "4096"),
        ("simulate --sweeps 18446744073709551615", "2^62"),
        ("simulate --equilibrate 18446744073709551615", "2^62"),
        ("simulate --spins 2049 --zeroth-order measured", "2048"),
        ("simulate --hopfield 32768", "32767"),
        (&format!("quench --waiting-times {waiting_times}"), "64"),
    ] {
        scratch.run(line).exits(2).says(limit);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_address_space_is_honoured() {
    let (scratch, limited) = (Scratch::new(), r#"ulimit -v 300000; exec "$@""#);
    // Each matrix takes 49 MB, and each thread reserves more than that.
    let line = "simulate --spins 7000 --samples 4 --threads 4 --equilibrate 0 --sweeps 1";
    let result = scratch.run_in_shell(limited, &format!("{line} --json")).exits(0).json();
    assert_eq!(portable(result), portable(scratch.json(line)));

    for sizes in ["20000", "100,20000"] {
        let line = format!("simulate --spins {sizes} --sweeps 1000000000000");
        scratch.run_in_shell(limited, &line).exits(2).says("of memory").says("--computed");
    }
}

#[test]
fn the_command_line_can_lower_and_raise_the_memory_limit() {
    let scratch = Scratch::new();
    scratch.write("wide.txt", "1 3000 1\n");
    for line in
        ["simulate --spins 3000", "quench --spins 3000", "anneal wide.txt", "export --spins 3000"]
    {
        let refusal = scratch.run(&format!("{line} --memory-limit 5MB")).exits(2);
        refusal.says("the limit is 5.0 MB (see --memory-limit)");
    }
    let huge = "simulate --spins 1000000 --replicas 65536 --save-spins 4000 --out out --dry-run";
    scratch.run(huge).exits(2).says("of memory");
    scratch.run(&format!("{huge} --memory-limit 1kB --memory-limit 10PiB")).exits(0);
    scratch.run("simulate --memory-limit plenty").exits(2).says("--memory-limit");
}

#[test]
fn a_memory_limit_lowers_the_samples_in_flight() {
    let simulation = Simulation::new(Sk::new(3000).build().unwrap(), 1.0).sweeps(1 << 40);
    // No sample ends, so those begun are those in flight. A matrix takes 9 MB.
    let in_flight = |limit| {
        let stop = Arc::new(AtomicBool::new(false));
        let execution = Execution::new().threads(8).memory_limit(limit).stop_on(stop.clone());
        let execution = execution.on_progress(move |done| stop.store(done > 0.0, Ordering::SeqCst));
        let result: Value =
            serde_json::from_str(&simulation.run_with(&execution)?.to_json()).unwrap();
        Ok::<_, Error>(result["per_sample"].as_array().unwrap().len())
    };
    assert_eq!(in_flight(17_000_000).unwrap(), 1);
    assert!(
        matches!(in_flight(8_000_000), Err(Error::Input(message)) if message.contains("8.0 MB"))
    );
}

#[test]
fn what_a_run_keeps_does_not_grow_with_its_length() {
    let scratch = Scratch::new();
    let saved = |sweeps: u32| {
        let line = "simulate --spins 8 --samples 1 --replicas 2 --connected --local-fields";
        scratch.run(&format!("{line} --sweeps {sweeps} --checkpoint {sweeps}")).exits(0);
        scratch.files(&sweeps.to_string())["run.checkpoint"].len()
    };
    // Only the counts grow, by a byte or two beside each eight-byte sum.
    assert!(saved(1 << 17) < saved(1 << 10) * 5 / 4);
}

/// Each run of these scans fits alone, and so does each of their shards.
#[test]
fn the_runs_of_a_scan_and_the_shards_of_a_merge_must_fit_together() {
    let scratch = Scratch::new();
    let moments = "simulate --spins 100 --moments --samples 2 --equilibrate 0 --sweeps 1";
    let temper = "temper --temperature 1,2,3 --samples 150 --equilibrate 0 --sweeps 1";
    for (name, one, all) in [
        ("a", format!("{moments} --temperature 1"), format!("{moments} --temperature 1,2,3,4")),
        ("b", format!("{temper} --spins 4"), format!("{temper} --spins 4,5,6,7")),
    ] {
        let limited = |line: &str| scratch.run(&format!("{line} --memory-limit 10MB"));
        limited(&format!("{one} --dry-run")).exits(0);
        let refusal = limited(&format!("{all} --checkpoint saved")).exits(2);
        refusal.says("MB of memory, and the limit is 10.0 MB");
        limited(&format!("{all} --out out")).exits(2).says("all its 4 runs");
        for shard in 0..2 {
            scratch.run(&format!("{all} --shard {shard}/2 --out {name}")).exits(0);
        }
        let refusal = limited(&format!("merge {name} --out out")).exits(2).says("the merge would");
        refusal.says("MB of memory, and the limit is 10.0 MB");
        assert!(!scratch.path("saved").exists() && !scratch.path("out").exists());
        scratch.run(&format!("merge {name} --memory-limit 20MB")).exits(0);
    }
}

/// There is no room here for a thread's own arena, without which each series would take a page.
#[test]
#[cfg(target_os = "linux")]
fn many_small_records_fit_in_little_address_space() {
    let line = "simulate --spins 2 --temperature 1,2 --samples 1000 --equilibrate 0 --sweeps 20";
    Scratch::new().run_in_shell(r#"ulimit -v 100000; exec "$@""#, line).exits(0);
}

/// The warm-up of this model would take days.
#[test]
fn a_dry_run_makes_no_warm_up() {
    let scratch = Scratch::new();
    for command in ["temper --temperature 0.4,1.4", "simulate --temperature 0.5 --start tempered"] {
        let line = format!("{command} --spins 200000 --computed --samples 1 --dry-run");
        assert_eq!(scratch.run(&format!("{line} --memory-limit 10GB")).exits(0).stderr, "");
        scratch.run(&format!("{line} --memory-limit 1MB")).exits(2).says("of memory");

        let line = format!("{command} --spins 12 --equilibrate 10 --sweeps 10 --checkpoint saved");
        scratch.run(&line).exits(0);
        scratch.run(&format!("{line} --dry-run")).exits(0);
        let refusal = scratch.run(&format!("{line} --dry-run --seed 1")).exits(2);
        refusal.says("other parameters (seed 0, not 1)");
        std::fs::remove_dir_all(scratch.path("saved")).unwrap();
    }
}
