//! Saved files of each format version, which the program must go on reading.
//!
//! Each version's folder has the checkpoints and shards that it wrote, and in `NAME.json` the main
//! keys of the results that it gave. A released version's are never replaced. To write those of a
//! new version, add it to [`VERSIONS`] and run:
//!
//! ```text
//! cargo test -p glauber --test cli -- --ignored regenerate
//! ```

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{HOPFIELD, OBSERVERS, Scratch, portable, wait_until};

const VERSIONS: [u32; 2] = [1, 2];
const SHARDED: &str = "simulate --couplings ring.txt --convention physics --temperature 2,inf \
                       --samples 3 --replicas 2 --sweeps 60 --max-lag 4 --zeroth-order";
const IN_FIELD: &str = "temper --spins 12 --samples 2 --field 0.3 --temperature 0.5,0.8,1.2 \
                        --equilibrate 1000 --sweeps 30000";
const SPARSE: &str = "simulate --couplings long.txt --samples 2 --equilibrate 0 --max-lag 1";
const SHARDS: [&str; 2] = ["shard-0-of-2.shard", "shard-1-of-2.shard"];

/// Each checkpoint's name and command. It has one sample finished and one in mid-course.
fn checkpointed(version: u32) -> Vec<(&'static str, String)> {
    let model = format!("--spins 12 --samples 2 --temperature 0.9 {HOPFIELD}");
    let anneal = "anneal ring.txt --convention maxcut --restarts 5 --sweeps 300000 --target 4";
    let integers = "simulate --couplings path.txt --convention physics --start state.txt \
                    --generator chacha --samples 2 --local-fields --sweeps 200000 --max-lag 4";
    let mut all = vec![
        ("simulate", format!("simulate {model} {OBSERVERS} --sweeps 140000 --max-lag 4")),
        ("quench", format!("quench {model} --replicas 3 --sweeps 400000")),
        ("anneal", anneal.to_owned()),
        ("integers", integers.to_owned()),
    ];
    if version > 1 {
        let (glass, length) = ("--spins 12 --samples 2", "--equilibrate 100000 --sweeps");
        let tempered = format!("simulate {glass} --temperature 0.5 --start tempered --max-lag 4");
        all.push(("temper", format!("temper {glass} --temperature 0.5,1.2 {length} 100000")));
        all.push(("tempered", format!("{tempered} {length} 1000")));
    }
    all
}

/// A folder with the files that the commands read.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    // These values need rounding, so that a shard holds all that it can say about a file.
    scratch.write("ring.txt", "1 2 0.7316\n2 3 -1.41421356\n3 4 0.0123457\n1 4 3.14159265\n");
    scratch.write("path.txt", "1 2 1\n2 3 -1\n3 4 1\n4 5 1\n");
    scratch.write("state.txt", "1 -1 -1 1 1\n");
    // This model is so large and sparse that its fingerprint now leaves out the uncoupled pairs.
    let bonds = (1..1200).map(|site| format!("{site} {} {}\n", site + 1, site % 5 - 2));
    scratch.write("long.txt", bonds.collect::<String>());
    scratch
}

fn fixture(version: u32, name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures", &format!("v{version}"), name].iter().collect()
}

fn recorded(version: u32, name: &str) -> Value {
    serde_json::from_slice(&fs::read(fixture(version, &format!("{name}.json"))).unwrap()).unwrap()
}

/// Asserts that `found` holds all that `expected` does, but for the last digits of floats: the
/// fixtures may come from another platform.
fn assert_holds(found: &Value, expected: &Value, key: &str) {
    match (found, expected) {
        (Value::Object(_), Value::Object(keys)) => {
            keys.iter().for_each(|(key, value)| assert_holds(&found[key], value, key));
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
            a.iter().zip(b).for_each(|(a, b)| assert_holds(a, b, key));
        }
        (Value::Number(a), Value::Number(b)) => {
            assert!((a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-10, "{key}: {a}, {b}");
        }
        _ => assert_eq!(found, expected, "{key}"),
    }
}

/// The scan as it comes from shards that are older than the magnetic results and the entropy production.
fn without_later_keys(mut scan: Value) -> Value {
    let runs = scan["runs"].as_array_mut().unwrap().iter_mut();
    let keys = runs.flat_map(|run| run.as_object_mut().unwrap());
    keys.filter(|(key, _)| key.starts_with("magnetic_") || key.starts_with("entropy_"))
        .for_each(|(_, it)| *it = Value::Null);
    scan
}

fn resume(scratch: &Scratch, version: u32, name: &str, line: &str) -> Value {
    let saved = fs::read(fixture(version, &format!("{name}.checkpoint"))).unwrap();
    scratch.write("saved/run.checkpoint", saved);
    let ended = scratch.run(&format!("{line} --checkpoint saved --out resumed --json"));
    ended.exits(0).says("resumed from saved/run.checkpoint").json()
}

#[test]
fn saved_checkpoints_resume_to_the_recorded_result() {
    for version in VERSIONS {
        for (name, line) in checkpointed(version) {
            let scratch = scratch();
            let resumed = resume(&scratch, version, name, &line);
            // The fixture's back end shows that its work was used.
            assert!(resumed["backend"].as_str().unwrap().contains("portable"));
            let mut expected = recorded(version, name);
            if (version, name) == (1, "simulate") {
                // That release drew these bins half a unit too low.
                let edges = expected["local_fields"]["edges"].as_array_mut().unwrap();
                edges
                    .iter_mut()
                    .for_each(|edge| *edge = (edge.as_f64().unwrap() + 0.5 / 12.0).into());
            }
            assert_holds(&resumed, &expected, name);
            let whole = scratch.json(&format!("{line} --out whole"));
            assert_eq!(resumed["trajectory_hash"], whole["trajectory_hash"]);
            let states = |folder| scratch.files(folder).remove("spins.npy");
            assert_eq!(states("resumed"), states("whole"));
        }
    }
}

/// These checkpoints are from before `start_pattern_overlap`, and have only the first 32 overlaps.
/// The simulation is also given a third sample, which does measure it.
#[test]
fn an_overlap_that_a_checkpoint_never_measured_is_null() {
    for (command, samples, first) in [("simulate", 3, ""), ("quench", 2, "/0")] {
        let line = format!(
            "{command} --spins 12 --hopfield 34 --start pattern:33 --sweeps 2 --samples {samples}"
        );
        let scratch = scratch();
        let resumed = resume(&scratch, 2, &format!("{command}-pattern"), &line);
        let (whole, key) = (scratch.json(&line), format!("/start_pattern_overlap{first}"));
        assert!(resumed.pointer(&key).unwrap().is_null() && whole.pointer(&key).unwrap().is_f64());
        assert_holds(&resumed["pattern_overlap"], &whole["pattern_overlap"], command);
    }
}

/// The fixture was made with two ladders, before a field brought two more.
#[test]
fn extra_ladders_enter_only_the_connected_susceptibility_which_an_older_checkpoint_lacks() {
    let (resumed, whole) = (resume(&scratch(), 2, "field", IN_FIELD), scratch().json(IN_FIELD));
    for (result, is_measured) in [(resumed, false), (whole, true)] {
        assert_holds(&result, &recorded(2, "field"), "");
        for key in ["connected_susceptibility", "magnetic_susceptibility", "magnetic_binder_ratio"]
        {
            let values = result[key].as_array().unwrap();
            assert_eq!(Vec::from_iter(values.iter().map(Value::is_f64)), [is_measured; 3]);
        }
    }
}

#[test]
#[ignore = "slow, so left to CI"]
fn slow_the_papers_checkpoint_of_format_1_resumes_to_the_recorded_result() {
    assert_holds(&resume(&scratch(), 1, "paper", "paper"), &recorded(1, "paper"), "");
}

#[test]
fn saved_shards_merge_to_the_recorded_result() {
    for version in VERSIONS {
        let scratch = scratch();
        for name in SHARDS {
            scratch.write(&format!("shards/{name}"), fs::read(fixture(version, name)).unwrap());
        }
        let merged = scratch.json("merge shards");
        assert_holds(&merged, &recorded(version, "shards"), "");
        assert_holds(&merged, &without_later_keys(portable(scratch.json(SHARDED))), "");
    }
}

#[test]
fn a_sharded_job_survives_an_upgrade_half_way() {
    let scratch = scratch();
    let old = fs::read(fixture(1, SHARDS[0])).unwrap();
    scratch.write(&format!("shards/{}", SHARDS[0]), &old);
    scratch.run(&format!("{SHARDED} --shard 0/2 --checkpoint saved --out elsewhere")).exits(0);
    // The job is submitted again, and the first shard finds its work done.
    for index in 0..2 {
        scratch
            .run(&format!("{SHARDED} --shard {index}/2 --checkpoint saved --out shards"))
            .exits(0);
    }
    assert_eq!(scratch.files("shards")[SHARDS[0]], old);
    let merged = scratch.json("merge shards");
    assert_holds(&merged, &recorded(1, "shards"), "");
    // The newer shard did measure this, but on only some of the samples.
    assert!(merged["runs"][0]["magnetic_binder_ratio"].is_null());
}

#[test]
fn files_with_the_first_fingerprint_of_a_large_sparse_model_still_serve() {
    let (scratch, line) = (scratch(), format!("{SPARSE} --sweeps 4"));
    let whole = scratch.json(&line);
    assert_eq!(whole["parameters"]["fingerprint_version"], 2);
    let resumed = resume(&scratch, 2, "sparse", &line);
    assert!(resumed["backend"].as_str().unwrap().contains("portable"));
    assert_eq!(resumed["trajectory_hash"], whole["trajectory_hash"]);

    for (old, new) in [(0, 1), (1, 0)] {
        let (name, folder) = (SHARDS[old], format!("shards-{old}"));
        scratch.write(
            &format!("{folder}/{name}"),
            fs::read(fixture(2, &format!("sparse-{name}"))).unwrap(),
        );
        scratch.run(&format!("{line} --shard {new}/2 --out {folder}")).exits(0);
        assert_eq!(
            scratch.json(&format!("merge {folder}"))["trajectory_hash"],
            whole["trajectory_hash"]
        );
    }

    // One changed coupling is still told apart.
    let changed =
        fs::read_to_string(scratch.path("long.txt")).unwrap().replacen("1 2 -1", "1 2 1", 1);
    scratch.write("long.txt", changed);
    scratch.write("other/run.checkpoint", fs::read(fixture(2, "sparse.checkpoint")).unwrap());
    scratch.run(&format!("{line} --checkpoint other")).exits(2).says("fingerprint");
}

#[test]
#[ignore = "writes into the source tree"]
fn regenerate() {
    let (scratch, version) = (scratch(), VERSIONS[VERSIONS.len() - 1]);
    fs::create_dir_all(fixture(version, "")).unwrap();
    let record = |name: &str, line: &str| {
        let mut result = portable(scratch.json(&format!("{line} --out whole --force")));
        keep_main_keys(&mut result);
        fs::write(fixture(version, &format!("{name}.json")), format!("{result}\n")).unwrap();
        result
    };
    for (name, line) in checkpointed(version) {
        let attempts = record(name, &line)["attempts"].as_f64().unwrap();
        let bytes = (0..20).find_map(|_| stop_after(&line, 0.6 * attempts));
        let path = fixture(version, &format!("{name}.checkpoint"));
        fs::write(path, bytes.expect("the run ends too soon: lengthen it")).unwrap();
    }
    record("shards", SHARDED);
    for (index, name) in SHARDS.into_iter().enumerate() {
        scratch.run(&format!("{SHARDED} --shard {index}/2 --out .")).exits(0);
        fs::copy(scratch.path(name), fixture(version, name)).unwrap();
    }
}

/// Drops what may change between releases, and what is bulky.
fn keep_main_keys(result: &mut Value) {
    let keys = result.as_object_mut().unwrap();
    keys.retain(|key, value| {
        key == "runs"
            || !["version", "warnings"].contains(&&**key) && value.to_string().len() < 6000
    });
    if let Some(Value::Array(runs)) = keys.get_mut("runs") {
        runs.iter_mut().for_each(keep_main_keys);
    }
}

/// Advances a run by a checkpoint at a time, to past this many attempts. `None` if it ended instead.
fn stop_after(line: &str, attempts: f64) -> Option<Vec<u8>> {
    let scratch = scratch();
    let options = "--threads 1 --backend portable --checkpoint saved --checkpoint-every 0";
    loop {
        let before = scratch.checkpoints("saved");
        let mut run = scratch.start(&format!("{line} {options} --out out --json"));
        wait_until(|| run.has_ended() || scratch.checkpoints("saved") != before);
        let ended = run.signal(&["TERM"]);
        if ended.status == Some(0) {
            return None;
        }
        if ended.exits(130).json()["attempts"].as_f64().unwrap() > attempts {
            return scratch.checkpoints("saved").remove("run.checkpoint");
        }
    }
}
