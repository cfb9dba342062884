//! Input beyond a limit is refused, and what users really bring is within them.

use super::writers::{bqm, gzip, npy, sparse, xz};
use super::*;
use crate::error::ErrorKind;

fn refused_with_ample_memory(file: impl AsRef<[u8]>, cause: &str) {
    assert_input_error(Problem::from_bytes(file.as_ref(), &options().memory_limit(1 << 29)), cause);
}

#[test]
fn lines_and_json_have_limits() {
    refused_with_ample_memory("1 ".repeat(16_000_001), "longer than the limit of 32.0 MB");
    refused_with_ample_memory(
        format!("{{\"info\": \"{}", "a".repeat(32_100_000)),
        "longer than the limit",
    );
    assert_refused(format!("{{\"info\": {}", "[".repeat(33)), "32 levels");
    assert_refused(
        format!("{{\"linear_biases\": [{}", "0,".repeat(400_000)),
        "more memory than the limit",
    );
    assert_refused("1 2 1\n".repeat(800_000), "more memory than the limit");
}

#[test]
fn a_declared_size_is_checked_before_anything_is_allocated() {
    let mut model = bqm(&[vec![1.0]], "[0]", 0.0, 2);
    let at = model.windows(8).position(|window| window == b"[1, 0]  ").unwrap();
    model[at..at + 10].copy_from_slice(b"[800000,0]");
    let texts = ["p edge 800000 1\n", "1\n800000 1\n1 2 1\n", "# ObjectiveOffset 0\n800000 1\n"];
    for file in texts.map(Vec::from).into_iter().chain([model, sparse("csr", 800_000, &[])]) {
        assert_refused(file, "of memory, and the limit is");
    }
    let data = [("data", npy("<f8", false, &[1 << 40], &[]))];
    assert_refused(sparse("csr", 2, &data), "beyond the limit");
}

#[test]
fn exactly_the_refusals_for_want_of_memory_have_that_kind() {
    let folder = tempfile::tempdir().unwrap();
    let kind = |file: &[u8]| {
        let path = folder.path().join("out of memory");
        std::fs::write(&path, file).unwrap();
        let error = Problem::read(path, &options().memory_limit(4000)).unwrap_err();
        assert!(matches!(error, Error::Input(_)), "{error:?}");
        error.kind()
    };
    // The dictionary's size is the fifth byte of the first block's header, which a checksum ends.
    let mut greedy_xz = xz(b"1 2 1\n");
    greedy_xz[16] = 38;
    let checksum = crc32fast::hash(&greedy_xz[12..20]);
    greedy_xz[20..24].copy_from_slice(&checksum.to_le_bytes());
    let array = npy("<f8", false, &[100, 100], &[0; 7200]);
    let too_large = [
        "9000000 1\n1 2 1\n".into(),
        "1 2 1\n1 900 1\n".into(),
        "p qubo 0 900 0 1\n".into(),
        "%%MatrixMarket matrix array real general\n900 900\n".into(),
        format!("{}\n", "0.1 ".repeat(40)).repeat(40).into(),
        "1 2 1\n".repeat(200).into(),
        "1".repeat(3000).into(),
        format!("{{\"linear_biases\": [{}", "0,".repeat(100)).into(),
        gzip(&sparse("csr", 2, &[("data", array.clone())])),
        array,
        greedy_xz,
    ];
    for (case, file) in too_large.iter().enumerate() {
        assert_eq!(kind(file), ErrorKind::Memory, "case {case}");
    }
    let deep = format!("{{\"info\": {}", "[".repeat(33));
    for file in ["", "1 2 1\n2 3 of memory\n", "{\"offset\": \"not enough memory: \"}", &deep] {
        assert_eq!(kind(file.as_bytes()), ErrorKind::Input, "{file}");
    }
}

#[test]
fn a_stream_may_expand_far_only_as_a_matrix() {
    let blank = gzip(&vec![b' '; 1 << 20]);
    refused_with_ample_memory(
        [gzip(b"1 2 1\n"), blank.repeat(31)].concat(),
        "expands beyond the limit",
    );
    let header = gzip(&npy("<f8", false, &[2048, 2048], &[]));
    let zeros = [header, gzip(&vec![0; 1 << 20]).repeat(32)].concat();
    assert_eq!(read(zeros).spins(), 2048);
}

#[test]
fn damaged_or_nested_compression_is_refused() {
    let text = "1 2 1\n2 3 -1\n3 4 2\n4 5 1\n".as_bytes();
    for packed in [gzip(text), xz(text)] {
        for length in 6..packed.len() {
            assert!(Problem::from_bytes(&packed[..length], &options()).is_err(), "{length}");
        }
        assert_refused(gzip(&packed), "compressed twice");
    }
}
