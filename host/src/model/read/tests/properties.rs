//! Seeded properties: round trips, and no panic on any input.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::writers::{ambiguous_layouts, every_format};
use super::*;
use crate::model::grid::Grid;

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Symmetric matrices of more than three spins, since smaller ones can be ambiguous as text.
fn matrices() -> impl Strategy<Value = Vec<Vec<f64>>> {
    let values = prop_oneof![
        vec(select(&[-1.0, 1.0][..]), 64),
        vec((-3..=3).prop_map(|n| f64::from(n) / 10.0), 64),
        vec((-40_000..40_000).prop_map(f64::from), 64),
        vec((-1.0..1.0, -40..40).prop_map(|(x, power): (f64, _)| x * 10_f64.powi(power)), 64),
    ];
    (4..=8_usize, values).prop_map(|(n, values)| {
        (0..n).map(|i| (0..n).map(|j| values[i.min(j) * 8 + i.max(j)]).collect()).collect()
    })
}

fn any_options() -> impl Strategy<Value = ReadOptions> {
    let format = proptest::option::weighted(0.3, select(Format::ALL));
    (format, proptest::option::weighted(0.3, 0..2_u32), any::<bool>()).prop_map(
        |(format, base, symmetrise)| {
            options().memory_limit(1 << 16).format(format).index_base(base).symmetrise(symmetrise)
        },
    )
}

/// Whatever is accepted must be fit to run, and the rest must be called bad input.
fn accepts_or_refuses(file: &[u8], options: &ReadOptions) {
    match Problem::from_bytes(file, options) {
        Ok(problem) => {
            assert!(problem.energy(&vec![1; problem.spins()]).is_finite());
            assert!(Grid::choose(&problem, None).unwrap().unit.is_normal());
        }
        Err(error) => assert!(matches!(error, Error::Input(_))),
    }
}

const TOKENS: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "0 ",
    "1 ",
    "2 ",
    "-1 ",
    "\n",
    "\n",
    "\n",
    ",",
    ";",
    "\t",
    "\r",
    "\"",
    "#",
    "x",
    "c ",
    "é",
    "1e308",
    "5e-324",
    "18446744073709551615",
    "4294967295",
    "p qubo 0 ",
    "p edge ",
    "e ",
    "source,target",
    "{'weight': ",
    "(",
    "# vartype=SPIN\n",
    "%%MatrixMarket matrix array real symmetric\n",
    "%%MatrixMarket matrix coordinate pattern general\n",
];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_format_and_line_order_gives_the_same_model(
        w in matrices(),
        shuffle: u64,
        // The other two depend on the loops, and on how often a file gives each pair.
        convention in select(vec![Convention::Physics, Convention::Plus, Convention::Qubo, Convention::Quadratic]),
    ) {
        let n = w.len();
        let edges = (0..n).flat_map(|i| (i..n).map(move |j| (i, j))).map(|(i, j)| (i, j, w[i][j]));
        let expected = Problem::from_edges(n, edges, convention).unwrap();
        let state: Vec<i8> = (0..n).map(|i| (shuffle >> i & 1) as i8 * 2 - 1).collect();
        for (format, file) in every_format(&w, shuffle) {
            prop_assert_eq!(&table(&read_with(&file, &options().convention(Convention::Physics))), &w);
            let problem = read_with(&file, &options().convention(convention));
            prop_assert_eq!(problem.source().unwrap().format, format);
            prop_assert_eq!(table(&problem), table(&expected));
            prop_assert_eq!(problem.energy(&state).to_bits(), expected.energy(&state).to_bits());
            prop_assert_eq!(Grid::choose(&problem, None)?, Grid::choose(&expected, None)?);
        }
    }

    /// Small models of small whole numbers are those whose layouts look most alike.
    #[test]
    fn a_model_is_never_taken_for_another_in_silence(n in 2..=6_usize, values in vec(0..=4_u8, 36)) {
        // Neighbours are coupled, so that a list shows every spin.
        let value = |i: usize, j: usize| f64::from(values[i * 6 + j].max(u8::from(j == i + 1)));
        let w: Vec<Vec<_>> = (0..n).map(|i| (0..n).map(|j| value(i.min(j), i.max(j))).collect()).collect();
        for file in ambiguous_layouts(&w) {
            if let Ok(problem) = Problem::from_bytes(file.as_bytes(), &options().convention(Convention::Physics)) {
                let warnings = problem.source().unwrap().warnings.concat();
                let is_warned = ["`header", "`format", "name the columns"].iter().any(|it| warnings.contains(it));
                prop_assert!(table(&problem) == w || is_warned, "{file}");
            }
        }
    }

    #[test]
    fn mutated_files_never_panic(
        w in matrices(),
        edits in vec((0..4, any::<Index>(), any::<u8>(), select(TOKENS)), 1..4),
        options in any_options(),
    ) {
        for (_, mut file) in every_format(&w, 1) {
            for &(kind, index, byte, token) in &edits {
                let at = index.index(file.len());
                match kind {
                    0 => file[at] = byte,
                    1 => file.truncate(at + 1),
                    2 => drop(file.splice(at..at, token.bytes())),
                    _ => drop(file.splice(at..=at, token.bytes())),
                }
            }
            accepts_or_refuses(&file, &options);
        }
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn arbitrary_bytes_never_panic(
        magic in select(vec![&b""[..], b"\x93NUMPY\x01\0\x08\0", b"PK\x03\x04", b"\xff\xfe"]),
        bytes in vec(any::<u8>(), 0..64),
        options in any_options(),
    ) {
        accepts_or_refuses(&[magic, &bytes].concat(), &options);
    }

    #[test]
    fn arbitrary_tokens_never_panic(tokens in vec(select(TOKENS), 0..24), options in any_options()) {
        accepts_or_refuses(tokens.concat().as_bytes(), &options);
    }
}
