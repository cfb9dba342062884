//! The readers, on files written here.

mod arrays;
mod containers;
mod doubts;
mod headers;
mod images;
mod limits;
mod meaning;
mod properties;
mod small;
mod tables;
mod text;
mod writers;

use super::ReadOptions;
use crate::Error;
use crate::model::{Convention, Format, Problem};

/// A limit that does not depend on the machine.
fn options() -> ReadOptions {
    ReadOptions::new().memory_limit(1 << 24)
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> Problem {
    read_with(file, &options())
}

#[track_caller]
fn read_with(file: impl AsRef<[u8]>, options: &ReadOptions) -> Problem {
    let file = file.as_ref();
    match Problem::from_bytes(file, options) {
        Ok(problem) => problem,
        Err(error) => panic!("{:?} is refused: {error}", String::from_utf8_lossy(file)),
    }
}

/// Reads a file that has this name.
fn try_named(name: &str, text: &str) -> crate::Result<Problem> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    Problem::read(folder.path().join(name), &options())
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, cause: &str) {
    assert_input_error(Problem::from_bytes(file.as_ref(), &options()), cause);
}

#[track_caller]
fn assert_input_error<T: std::fmt::Debug>(result: crate::Result<T>, cause: &str) {
    assert!(
        matches!(&result, Err(Error::Input(message)) if message.contains(cause)),
        "expected an error with {cause:?}, got {result:?}"
    );
}

#[track_caller]
fn assert_noted(problem: &Problem, words: &str) {
    let notes = &problem.source().unwrap().notes;
    assert!(notes.iter().any(|note| note.contains(words)), "no {words:?} in {notes:?}");
}

#[track_caller]
fn assert_warned(problem: &Problem, words: &str) {
    let warnings = &problem.source().unwrap().warnings;
    assert!(warnings.iter().any(|it| it.contains(words)), "no {words:?} in {warnings:?}");
}

/// Asserts that a file gives the same model as a plain one, with no warning.
#[track_caller]
fn assert_reads_as(file: impl AsRef<[u8]>, plain: &str) -> Problem {
    let (problem, shown) = (read(&file), String::from_utf8_lossy(file.as_ref()));
    assert_eq!(table(&problem), table(&read(plain)), "{shown}");
    assert_eq!(problem.source().unwrap().warnings, [""; 0], "{shown}");
    problem
}

/// Asserts that each state has this energy, given its variables as 0 and 1.
#[track_caller]
fn assert_energies(problem: &Problem, energy: impl Fn(&[f64]) -> f64) {
    for state in states(problem.spins()) {
        let x: Vec<f64> = state.iter().map(|&s| f64::from(s > 0)).collect();
        assert_eq!(problem.energy(&state), energy(&x), "{state:?}");
        // The couplings and fields describe the same energy.
        let flipped = [&[-state[0]], &state[1..]].concat();
        let change = 2.0 * f64::from(state[0]) * problem.local_field(0, &state);
        assert_eq!(problem.energy(&flipped) - problem.energy(&state), change);
    }
}

/// J, with the fields on its diagonal.
fn table(problem: &Problem) -> Vec<Vec<f64>> {
    let entry = |i, j| if i == j { problem.field(i) } else { problem.coupling(i, j) };
    (0..problem.spins()).map(|i| (0..problem.spins()).map(|j| entry(i, j)).collect()).collect()
}

fn states(spins: usize) -> impl Iterator<Item = Vec<i8>> {
    (0..1_u32 << spins).map(move |bits| (0..spins).map(|i| (bits >> i & 1) as i8 * 2 - 1).collect())
}
