//! Running the command in a scratch folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

const GLAUBER: &str = env!("CARGO_BIN_EXE_glauber");
/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(300);

/// With [`HOPFIELD`] and `--out`, this fills every part of a checkpoint.
pub(crate) const OBSERVERS: &str =
    "--connected --local-fields --zeroth-order measured --save-spins 5 --replicas 3";
pub(crate) const HOPFIELD: &str = "--hopfield 3 --start pattern:1 --noise 0.2";
pub(crate) const SHORT: &str = "simulate --spins 40 --equilibrate 20 --sweeps 100";
/// This would run for years, so whatever ends it came before the run or during it.
pub(crate) const ENDLESS: &str = "simulate --spins 40 --equilibrate 0 --sweeps 1000000000000000";

pub(crate) fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "waited in vain");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A result without the keys that describe the machine.
pub(crate) fn portable(mut result: Value) -> Value {
    let keys = result.as_object_mut().unwrap();
    keys.retain(|key, _| {
        !["dynamics_seconds", "seconds", "seconds_to_best", "backend"].contains(&key.as_str())
    });
    if let Some(Value::Array(runs)) = keys.get_mut("runs") {
        runs.iter_mut().for_each(|run| *run = portable(run.take()));
    }
    result
}

/// The working folder of one test. Command lines are split at spaces.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Every file under a folder, hidden ones too, by its relative path.
    pub(crate) fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(folder)).into_iter().flatten().flatten() {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_dir() {
                let inner = self.files(&format!("{folder}/{name}")).into_iter();
                files.extend(inner.map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
            } else if let Ok(bytes) = fs::read(entry.path()) {
                files.insert(name, bytes);
            }
        }
        files
    }

    /// The checkpoints under a folder, which a run may be writing to.
    pub(crate) fn checkpoints(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = self.files(folder);
        files.retain(|name, _| name.ends_with(".checkpoint"));
        files
    }

    /// Asserts that two folders of results differ only in the timing and the back end.
    #[track_caller]
    pub(crate) fn assert_same_results(&self, a: &str, b: &str) {
        let [mut a, mut b] = [a, b].map(|folder| self.files(folder));
        let [json_a, json_b] = [&mut a, &mut b].map(|files| {
            portable(serde_json::from_slice(&files.remove("result.json").unwrap()).unwrap())
        });
        assert_eq!(json_a, json_b);
        assert_eq!(Vec::from_iter(a.keys()), Vec::from_iter(b.keys()));
        a.iter().for_each(|(name, bytes)| assert!(*bytes == b[name], "{name} differs"));
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(GLAUBER);
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    pub(crate) fn start(&self, line: &str) -> Running {
        Running::new(self.command(line), line)
    }

    pub(crate) fn run(&self, line: &str) -> Ended {
        self.start(line).wait()
    }

    /// Runs a shell script, in which `"$@"` is the command.
    pub(crate) fn run_in_shell(&self, script: &str, line: &str) -> Ended {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, "sh", GLAUBER]).args(line.split_whitespace());
        // Pipes, because a limit on file size would apply to files.
        let output = shell.current_dir(&self.0).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ended { line: format!("{script}: {line}"), status: output.status.code(), stdout, stderr }
    }

    /// The JSON of a command that must succeed.
    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).exits(0).json()
    }
}

/// A process, which is killed if its test fails.
pub(crate) struct Running {
    pub(crate) child: Child,
    line: String,
    outputs: [File; 2],
}

impl Running {
    fn new(mut command: Command, line: &str) -> Self {
        let outputs = [(); 2].map(|()| tempfile::tempfile().unwrap());
        let [stdout, stderr] = outputs.each_ref().map(|file| file.try_clone().unwrap());
        let child = command.stdin(Stdio::piped()).stdout(stdout).stderr(stderr).spawn().unwrap();
        Self { child, line: line.to_owned(), outputs }
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Sends signals, such as `["INT"]`, one straight after another, and waits for the end.
    pub(crate) fn signal(mut self, names: &[&str]) -> Ended {
        if !self.has_ended() {
            let kills = names.iter().map(|name| format!("kill -s {name} {};", self.child.id()));
            Command::new("sh").arg("-c").arg(kills.collect::<String>()).output().unwrap();
        }
        self.wait()
    }

    pub(crate) fn wait(mut self) -> Ended {
        wait_until(|| self.has_ended());
        let [stdout, stderr] = self.outputs.each_mut().map(|file| {
            let mut text = String::new();
            file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
            text
        });
        Ended { line: self.line.clone(), status: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub(crate) struct Ended {
    line: String,
    /// `None` if a signal killed the process.
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ended {
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.line, self.stderr);
        self
    }

    /// Asserts that standard error holds this text.
    #[track_caller]
    pub(crate) fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "{}\nno {text:?} in: {}", self.line, self.stderr);
        self
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
