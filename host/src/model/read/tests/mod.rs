//! The readers, on files written here.

mod arrays;
mod properties;
mod small;
mod text;
mod writers;

use super::{Format, ReadOptions};
use crate::Error;
use crate::model::{Convention, Problem};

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

/// J, with the fields on its diagonal.
fn table(problem: &Problem) -> Vec<Vec<f64>> {
    let entry = |i, j| if i == j { problem.field(i) } else { problem.coupling(i, j) };
    (0..problem.spins()).map(|i| (0..problem.spins()).map(|j| entry(i, j)).collect()).collect()
}

fn states(spins: usize) -> impl Iterator<Item = Vec<i8>> {
    (0..1_u32 << spins).map(move |bits| (0..spins).map(|i| (bits >> i & 1) as i8 * 2 - 1).collect())
}
