//! Small inputs that trip Ising tools up, and the conventions.

use super::*;

fn ground_energy(problem: &Problem) -> f64 {
    states(problem.spins()).map(|state| problem.energy(&state)).fold(f64::INFINITY, f64::min)
}

#[test]
fn ground_energies_are_in_the_files_own_units() {
    let cases = [
        ("# vartype=SPIN\n0 1 2\n1 2 -1\n2 3 1\n", -4.0),
        ("# vartype=SPIN\n0 0 -3\n", -3.0),
        ("# vartype=SPIN\n0 0 0.002\n1 1 -0.002\n2 2 0.002\n3 3 0.002\n", -0.008),
        ("# vartype=SPIN\n0 1 3e-07\n1 2 -1E-07\n", -(3e-7 + 1e-7)),
        ("# vartype=BINARY\n0 0 0.1\n1 1 0.2\n0 1 0.7\n", 0.0),
        ("3 2\n1 3 -8589934592\n2 3 1\n", -8_589_934_593.0),
        ("3 2\n1 3 2\n2 3 -3e-42\n", -2.0),
        ("c\np qubo unconstrained 6 2 1\n1 1 3\n4 4 -2\n1 4 -6\n", -5.0),
    ];
    for (file, energy) in cases {
        assert_eq!(ground_energy(&read(file)), energy, "{file}");
    }
}

#[test]
fn files_without_a_usable_model_are_refused() {
    for file in ["", "\n\n", "# vartype=SPIN\n", "a title\n", "4 0\n"] {
        assert_refused(file, "holds no couplings");
    }
    for value in ["nan", "-inf", "1e999", "x", "1..2"] {
        assert_refused(format!("4 2\n1 2 1\n2 4 {value}\n"), "line 3");
    }
    assert_refused("3 2\n1 2 1e308\n2 3 1e308\n", "overflow");
    assert_input_error(Problem::read("no/such/file", &options()), "no/such/file");
    assert_input_error(Problem::read(std::env::temp_dir(), &options()), "cannot be read");
}

#[test]
fn a_model_too_large_is_refused_before_its_entries_are_read() {
    let cause = "need at least 38.4 MB of memory, and the limit is 16.8 MB";
    assert_refused("800000 1\nthis line is never reached\n", cause);
    assert_refused("1 800000 1\n", cause);
    assert_refused("p qubo 0 800000 0 1\n", cause);
    assert_refused("2000000 1\n1 2 1\n", "limit is 1048576 spins");
    assert_refused("1 99999999999 1\n", "limit of 1048576 spins");
    assert_refused(
        "30000 40000000\n",
        "the dense matrix of 30000 spins would need at least 1.4 GB",
    );
    assert_eq!(read("1 300000 0.1\n").spins(), 300_000);
    // So many pairs of 2,100 spins are kept in a triangle, which fits as bytes but not as doubles.
    let pairs = (1..=2100).flat_map(|i| (i + 1..=2100.min(i + 50)).map(move |j| (i, j)));
    let many = String::from_iter(pairs.map(|(i, j)| format!("{i} {j} 1\n")));
    assert_eq!(read(&many).spins(), 2100);
    assert_refused(format!("{many}1 2100 0.1\n"), "limit is 16.8 MB");
}

#[test]
fn each_convention_has_its_own_energy() {
    let file = "3 5\n1 2 3\n1 3 -5\n2 3 7\n1 1 2\n3 3 -11\n";
    let linear = |v: &[f64]| 2.0 * v[0] - 11.0 * v[2];
    let pairs = |v: &[f64]| 3.0 * v[0] * v[1] - 5.0 * v[0] * v[2] + 7.0 * v[1] * v[2];
    for &convention in Convention::ALL {
        let problem = read_with(file, &options().convention(convention));
        for state in states(3) {
            let s: Vec<f64> = state.iter().map(|&s| s.into()).collect();
            let x: Vec<f64> = s.iter().map(|s| (1.0 + s) / 2.0).collect();
            let energy = match convention {
                Convention::Physics => -pairs(&s) - linear(&s),
                Convention::Plus => pairs(&s) + linear(&s),
                Convention::MaxCut => pairs(&s),
                Convention::Qubo | Convention::Matrix => pairs(&x) + linear(&x),
                Convention::Quadratic => 2.0 * pairs(&x) + linear(&x),
            };
            assert_eq!(problem.energy(&state), energy, "{convention}");
            assert_eq!(problem.cut(energy).is_some(), convention == Convention::MaxCut);

            // J and h describe the same energy.
            for i in 0..3 {
                let mut row = [f64::NAN; 3];
                problem.row(i, &mut row);
                let field = problem.field(i) + row.iter().zip(&s).map(|(j, s)| j * s).sum::<f64>();
                assert_eq!(problem.local_field(i, &state), field);
                let mut flipped = state.clone();
                flipped[i] *= -1;
                assert_eq!(problem.energy(&flipped) - energy, 2.0 * s[i] * field, "{convention}");
            }
        }
    }
}

#[test]
fn the_default_convention_follows_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let convention = |name: &str, text: &str, options: ReadOptions| {
        std::fs::write(folder.path().join(name), text).unwrap();
        Problem::read(folder.path().join(name), &options).unwrap().convention()
    };
    let edges = "2 1\n1 2 1\n";
    assert_eq!(convention("a.qubo", edges, options()), Convention::Physics);
    assert_eq!(convention("a.sparse", edges, options()), Convention::Quadratic);
    assert_eq!(
        convention("a.sparse", edges, options().convention(Convention::Plus)),
        Convention::Plus
    );
    assert_eq!(convention("a.sparse", "# vartype=BINARY\n0 1 1\n", options()), Convention::Qubo);
    assert_eq!(convention("a", "0 1 1\n", options().format(Format::Coo)), Convention::Plus);
}

#[test]
fn the_cut_is_the_weight_between_the_two_sides() {
    let graph = read_with("3 3\n1 2 3\n1 3 -5\n2 3 7\n", &options().convention(Convention::MaxCut));
    assert_eq!(graph.cut(graph.energy(&[1, -1, 1])), Some(10.0));
    assert_eq!(graph.cut(graph.energy(&[1, 1, 1])), Some(0.0));
}

#[test]
fn energies_survive_cancellation() {
    assert_eq!(read("4 3\n1 2 1e17\n2 3 1\n3 4 -1e17\n").energy(&[1; 4]), -1.0);
}

#[test]
fn constructors_add_repeats_and_refuse_bad_values() {
    let build = |edges: &[_]| Problem::from_edges(2, edges.iter().copied(), Convention::Physics);
    let sums = build(&[(0, 1, 1e17), (1, 0, 1.0), (0, 1, -1e17), (1, 1, 2.0)]).unwrap();
    assert_eq!(table(&sums), [[0.0, 1.0], [1.0, 2.0]]);
    assert_input_error(build(&[(0, 2, 1.0)]), "(0, 2)");
    assert_input_error(Problem::from_fn(2, |_, _| f64::NAN, |_| 0.0), "(0, 1)");
    assert_input_error(Problem::from_fn(0, |_, _| 1.0, |_| 0.0), "at least one spin");
}

#[test]
fn widening_the_storage_keeps_earlier_values() {
    let values = [1.0, 30_001.0, 0.5, 16_777_217.0, 0.1];
    for start in 0..values.len() {
        let value = |i: usize, j: usize| if i == 0 { values[(start + j) % 5] } else { 0.0 };
        let problem = Problem::from_fn(6, value, |_| 0.0).unwrap();
        assert!((1..6).all(|j| problem.coupling(j, 0) == value(0, j)));
    }
}

#[test]
fn the_summary_is_printed_and_stored() {
    let problem = read("1 2 1\n2 2 4\n");
    let summary = problem.source().unwrap();
    assert_eq!(
        summary.to_string(),
        "edge list: 2 spins, 1 coupling, 1 field, 1-based, convention physics \
         (E = -sum J s s - sum h s)\n\
         note: no index is 0, so spins are taken to count from 1; `index_base = 0` overrides"
    );
    let stored = postcard::to_stdvec(summary).unwrap();
    assert_eq!(&postcard::from_bytes::<crate::model::ReadSummary>(&stored).unwrap(), summary);
}

#[test]
fn names_agree_between_text_and_json() {
    for &format in Format::ALL {
        assert_eq!(serde_json::to_value(format).unwrap(), format.name());
        assert_eq!(format.to_string().parse::<Format>().unwrap(), format);
    }
    for &convention in Convention::ALL {
        assert_eq!(serde_json::to_value(convention).unwrap(), convention.name());
        assert_eq!(convention.to_string().parse::<Convention>().unwrap(), convention);
    }
    assert_input_error("ising".parse::<Convention>(), "physics, plus");
}

#[test]
fn neighbours_and_pairs_skip_zeros_and_come_in_order() {
    let problem = read("3 1 0.5\n2 4 -1\n2 1 3\n2 2 7\n2 3 0\n");
    assert_eq!(Vec::from_iter(problem.neighbours(1)), [(0, 3.0), (3, -1.0)]);
    assert_eq!(Vec::from_iter(problem.pairs()), [(0, 1, 3.0), (0, 2, 0.5), (1, 3, -1.0)]);
}
