//! The checks of `glauber validate`: they pass, and they catch wrong dynamics.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glauber::kernel::Backend;
use glauber::report::{OutputFolder, Report};
use glauber::validate::{Fault, Validation, Verdict};
use glauber::{Error, Execution};
use serde_json::Value;

use crate::common::mean_and_error;

#[test]
fn the_engine_passes_every_check() {
    let verdict = Validation::new().quick().run().unwrap();
    assert!(verdict.passed(), "{verdict}");
    assert!(verdict.false_alarm_rate() < 1.0 / 16_000.0, "docs/validation.md states the rate");
    let groups: BTreeSet<_> = verdict.checks().iter().map(|check| check.group).collect();
    let vector_backends = Backend::available().count() - 1;
    assert_eq!(groups.len(), 16 + vector_backends.min(1), "{groups:?}");

    let scratch = tempfile::tempdir().unwrap();
    let folder = OutputFolder::prepare(&scratch, Verdict::FILES, false).unwrap();
    let [json, csv] =
        [0, 1].map(|file| std::fs::read_to_string(&verdict.save(&folder).unwrap()[file]).unwrap());
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["passed"], true);
    assert_eq!(json["checks"][1]["tolerance"], verdict.checks()[1].tolerance);
    assert_eq!(csv.lines().count(), 1 + verdict.checks().len());
}

#[test]
fn the_trajectories_that_it_checks_are_the_kernels_own() {
    assert_eq!(
        include_str!("../host/src/validate/vectors.txt"),
        include_str!("../kernel/tests/kernel/vectors.txt")
    );
}

/// The groups in which a check fails.
fn catching(fault: Fault) -> BTreeSet<&'static str> {
    let verdict = Validation::new().quick().fault(fault).run().unwrap();
    println!("{verdict}");
    assert!(!verdict.passed() && verdict.to_string().contains("FAILED"));
    verdict.failures().map(|check| check.group).collect()
}

const OF_DYNAMICS: [&str; 6] = [
    "master equation",
    "8 bits against floats",
    "16 bits against floats",
    "±1 against floats",
    "xorshift against ChaCha",
    "planted against equilibrated",
];
const OF_STATICS: [&str; 2] = ["Boltzmann weights", "energy identity"];

#[test]
#[ignore = "slow, so left to CI"]
fn slow_a_temperature_two_percent_off_is_caught() {
    let caught = catching(Fault::Temperature);
    assert!(caught.contains("pinned trajectories missed"));
    assert_eq!(caught.contains("chains unlike the portable"), Backend::available().count() > 1);
    // The planted start and the energy identity resolve 2% only at full size.
    let groups = ["Boltzmann weights", "flip probability", "relaxation against eigensolver"];
    assert!(
        groups.iter().chain(&OF_DYNAMICS[..5]).all(|group| caught.contains(group)),
        "{caught:?}"
    );
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_the_metropolis_rule_is_caught_though_its_statics_are_right() {
    let caught = catching(Fault::Metropolis);
    assert!(OF_DYNAMICS.iter().all(|group| caught.contains(group)), "{caught:?}");
    assert!(caught.contains("flip probability"));
    let others = ["Glauber in order", "Metropolis in order", "Metropolis at random sites"];
    assert_eq!(others.map(|group| caught.contains(group)), [true, true, false]);
    assert!(!OF_STATICS.iter().any(|group| caught.contains(group)), "{caught:?}");
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_a_sequential_sweep_is_caught_though_its_statics_and_flips_are_right() {
    // It is no fault where Glauber's rule in order was asked for.
    let of_metropolis =
        ["Metropolis flip probability", "Metropolis at random sites", "Metropolis in order"];
    assert_eq!(catching(Fault::Sequential), OF_DYNAMICS.into_iter().chain(of_metropolis).collect());
}

#[test]
fn a_stopped_validation_keeps_its_checks_and_does_not_pass() {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = stop.clone();
    let execution = Execution::new()
        .stop_on(stop)
        .on_progress(move |fraction| flag.store(fraction > 0.2, Ordering::Relaxed));
    let verdict = Validation::new().quick().run_with(&execution).unwrap();
    assert!(verdict.is_interrupted() && !verdict.passed());
    assert_eq!((verdict.checks().len(), verdict.failures().count()), (1, 0));
}

#[test]
fn no_threads_is_refused() {
    let refusal = Validation::new().run_with(&Execution::new().threads(0));
    assert!(matches!(refusal, Err(Error::Input(message)) if message.contains("threads")));
}

/// Pooling the seeds would show a bias that is far below any one tolerance.
#[test]
#[ignore = "a study of several minutes"]
fn the_checks_hold_for_many_seeds() {
    const SEEDS: u64 = 30;
    let run = |seed| Validation::new().quick().seed(seed).run().unwrap();
    let verdicts: Vec<Verdict> = (1..=SEEDS).map(run).collect();
    verdicts.iter().for_each(|verdict| assert!(verdict.passed(), "{verdict}"));
    let mut all = Vec::new();
    for (index, check) in verdicts[0].checks().iter().enumerate() {
        let checks = verdicts.iter().map(|verdict| &verdict.checks()[index]);
        let scores: Vec<f64> = checks
            .filter_map(|check| Some((check.value - check.reference) / check.stderr?))
            .collect();
        if !scores.is_empty() {
            let (mean, error) = mean_and_error(scores.iter().copied());
            println!("{}, {}: mean score {mean:.2} ± {error:.2}", check.group, check.quantity);
            assert!(mean.abs() < 5.0 * error);
            all.extend(scores);
        }
    }
    let rms = mean_and_error(all.iter().map(|score| score * score)).0.sqrt();
    let largest = all.iter().fold(0.0, |largest, score| score.abs().max(largest));
    println!("{} scores: rms {rms:.3}, largest {largest:.2}", all.len());
}
