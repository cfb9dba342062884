//! Saved files of each format version, which the program must go on reading.
//!
//! A failure here means that a saved type or a trajectory has changed. After a release, that needs
//! a new format version. To write the fixtures of [`VERSION`]:
//!
//! ```text
//! cargo test -p glauber --test cli -- --ignored regenerate
//! ```

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{HOPFIELD, OBSERVERS, Scratch, portable, wait_until};

const VERSION: u32 = 1;
/// Its values need rounding, so that a shard holds all that it can say about a file.
const COUPLINGS: &str = "1 2 0.7316\n2 3 -1.41421356\n3 4 0.0123457\n1 4 3.14159265\n";
const SHARDED: &str = "simulate --couplings ring.txt --convention physics --temperature 2,inf \
                       --samples 3 --replicas 2 --sweeps 60 --max-lag 4 --zeroth-order";
const SHARDS: [&str; 2] = ["shard-0-of-2.shard", "shard-1-of-2.shard"];

/// Each checkpoint's name and command. It has one sample finished and one in mid-course.
fn checkpointed() -> [(&'static str, String); 2] {
    let model = format!("--spins 12 --samples 2 --temperature 0.9 {HOPFIELD}");
    [
        (
            "simulate.checkpoint",
            format!("simulate {model} {OBSERVERS} --sweeps 140000 --max-lag 4"),
        ),
        ("quench.checkpoint", format!("quench {model} --replicas 3 --sweeps 400000")),
    ]
}

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures", &format!("v{VERSION}"), name].iter().collect()
}

/// Equality, but for the last digits of floats: the fixtures may come from another platform.
fn assert_close(found: &Value, expected: &Value, key: &str) {
    match (found, expected) {
        (Value::Object(a), Value::Object(b)) if a.len() == b.len() => {
            a.iter().for_each(|(key, value)| assert_close(value, &b[key], key));
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
            a.iter().zip(b).for_each(|(a, b)| assert_close(a, b, key));
        }
        (Value::Number(a), Value::Number(b)) => {
            assert!((a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-10, "{key}: {a}, {b}");
        }
        _ => assert_eq!(found, expected, "{key}"),
    }
}

#[test]
fn saved_checkpoints_resume_to_the_right_result() {
    for (name, line) in checkpointed() {
        let scratch = Scratch::new();
        scratch.write("saved/run.checkpoint", fs::read(fixture(name)).unwrap());
        let resumed = scratch.json(&format!("{line} --checkpoint saved --out resumed"));
        // The fixture's back end shows that its work was used.
        assert!(resumed["backend"].as_str().unwrap().contains("portable"));
        let whole = scratch.json(&format!("{line} --out whole"));
        assert_close(&portable(resumed), &portable(whole), name);
        assert_eq!(
            scratch.files("resumed").get("spins.npy"),
            scratch.files("whole").get("spins.npy")
        );
    }
}

#[test]
fn saved_shards_merge_to_the_right_result() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", COUPLINGS);
    for name in SHARDS {
        scratch.write(&format!("shards/{name}"), fs::read(fixture(name)).unwrap());
    }
    assert_close(&portable(scratch.json("merge shards")), &portable(scratch.json(SHARDED)), "");
}

#[test]
#[ignore = "writes into the source tree"]
fn regenerate() {
    fs::create_dir_all(fixture("")).unwrap();
    for (name, line) in checkpointed() {
        let bytes = (0..20).find_map(|_| stop_in_the_last_sample(&line));
        fs::write(fixture(name), bytes.expect("the run ends too soon: lengthen it")).unwrap();
    }
    let scratch = Scratch::new();
    scratch.write("ring.txt", COUPLINGS);
    for (index, name) in SHARDS.into_iter().enumerate() {
        scratch.run(&format!("{SHARDED} --shard {index}/2 --out .")).exits(0);
        fs::copy(scratch.path(name), fixture(name)).unwrap();
    }
}

/// Advances a run by a checkpoint at a time, until 60% of it is done. `None` if it ended instead.
fn stop_in_the_last_sample(line: &str) -> Option<Vec<u8>> {
    let scratch = Scratch::new();
    let attempts = |result: Value| result["attempts"].as_f64().unwrap();
    let total = attempts(scratch.json(&format!("{line} --out whole")));
    loop {
        let before = scratch.checkpoints("saved");
        let mut run = scratch.start(&format!(
            "{line} --threads 1 --backend portable --checkpoint saved --checkpoint-every 0 --out out --json"
        ));
        wait_until(|| run.has_ended() || scratch.checkpoints("saved") != before);
        let ended = run.signal(&["TERM"]);
        if ended.status == Some(0) {
            return None;
        }
        if attempts(ended.exits(130).json()) > 0.6 * total {
            return scratch.checkpoints("saved").remove("run.checkpoint");
        }
    }
}
