//! Sparse storage and the generated graphs: the storage changes no result, and a model costs no more
//! than its couplings do.

use crate::support::{Scratch, portable};

/// A random graph with real weights and fields, in which site 0 is a hub and every ninth site is isolated.
fn graph(spins: u64) -> String {
    let mut text = format!("{} {} 0.25\n", spins - 1, spins - 1);
    for i in (1..spins).filter(|i| i % 9 != 8) {
        for j in [0, i * i % 97 % i, i].into_iter().collect::<std::collections::BTreeSet<_>>() {
            if j % 9 != 8 && (i, j) != (spins - 1, spins - 1) {
                text += &format!("{i} {j} {}\n", ((i * 31 + j * 17) as f64).sin());
            }
        }
    }
    text
}

#[test]
fn the_storage_changes_no_result() {
    let scratch = Scratch::new();
    scratch.write("graph.txt", graph(300));
    let (short, file) = ("--samples 2 --equilibrate 10 --sweeps 30", "--couplings graph.txt");
    for line in [
        format!("simulate {file} {short} --temperature 1.5 --replicas 20 --local-fields"),
        format!(
            "simulate {file} {short} --temperature 1 --bits 8 --rule metropolis --order sequential"
        ),
        format!("simulate {file} {short} --temperature 1.5 --replicas 20 --zeroth-order"),
        format!("temper {file} {short} --temperature 0.5,0.7,1,1.5,2"),
        format!("quench {file} --temperature 0.5 --sweeps 20 --replicas 3 --independent-sites"),
        "anneal graph.txt --sweeps 50 --restarts 20".to_owned(),
        format!(
            "simulate --lattice 5x4x3,9x9x9 --distribution pm1 {short} --temperature 2 --replicas 16"
        ),
        format!("temper --lattice 20x20 --open-boundaries --field 0.1 {short} --temperature 1,2,3"),
        format!(
            "simulate --spins 200 --degree 5 --mean 0.3 {short} --temperature 2 --generator chacha"
        ),
        format!("simulate --spins 50 --distribution pm1 --start planted {short}"),
        format!("simulate --spins 50 --hopfield 2 --start pattern:1 {short}"),
    ] {
        let [auto, dense, sparse] = ["auto", "dense", "sparse"]
            .map(|it| portable(scratch.json(&format!("{line} --storage {it}"))));
        assert!(auto == dense && auto == sparse, "{line}");
    }
}

#[test]
fn a_checkpoint_resumes_in_the_other_storage() {
    let (scratch, line) = (Scratch::new(), "simulate --lattice 12x12 --samples 2 --max-lag 4");
    scratch.run(&format!("{line} --sweeps 50 --storage dense --checkpoint saved")).exits(0);
    let longer =
        scratch.run(&format!("{line} --sweeps 90 --storage sparse --checkpoint saved --json"));
    let whole = scratch.json(&format!("{line} --sweeps 90"));
    assert_eq!(longer.exits(0).says("resumed").json()["trajectory_hash"], whole["trajectory_hash"]);
}

#[test]
fn a_large_sparse_model_runs_in_little_memory_and_is_refused_as_a_matrix() {
    let scratch = Scratch::new();
    scratch.write("far.txt", "1 2 1\n2 500000 -1\n");
    for model in ["--couplings far.txt", "--lattice 500x1000 --distribution pm1"] {
        let line = format!("quench {model} --sweeps 1 --samples 1 --memory-limit 200MB");
        assert_eq!(scratch.json(&line)["parameters"]["spins"], 500_000);
        scratch.run(&format!("{line} --storage dense")).exits(2).says("250 GB");
        scratch.run(&format!("export {model}")).exits(2).says("--storage sparse needs no matrix");
    }
}

#[test]
fn an_image_is_dense_unless_sparse_is_asked_for_and_either_gives_the_other() {
    let scratch = Scratch::new();
    scratch.write("graph.txt", graph(300));
    let export = |model: &str, name: &str| {
        scratch.run(&format!("export --couplings {model} --out images/{name}")).exits(0);
        scratch.files("images").remove(name).unwrap()
    };
    let (dense, sparse) =
        (export("graph.txt", "dense"), export("graph.txt --storage sparse", "sparse"));
    assert!(
        dense.starts_with(b"GLBM")
            && sparse.starts_with(b"GLBN")
            && 20 * sparse.len() < dense.len()
    );
    assert!(
        export("graph.txt --storage dense", "a") == dense && export("images/sparse", "b") == dense
    );
    assert!(export("images/dense --storage sparse", "c") == sparse);
    assert!(export("graph.txt --bits 32", "wide").starts_with(b"GLBN"));
    let hash = |model: &str| {
        scratch.json(&format!("quench --couplings {model} --sweeps 9"))["trajectory_hash"].take()
    };
    assert_eq!(hash("images/sparse"), hash("graph.txt"));
    assert_eq!(hash("images/wide"), hash("graph.txt --bits 32"));
}

#[test]
fn an_export_names_its_kind_and_a_sparse_one_spends_nothing_on_fields_of_zero() {
    let scratch = Scratch::new();
    scratch
        .write("ring.txt", String::from_iter((0..99).map(|i| format!("{i} {} 3\n", (i + 1) % 99))));
    let export = |flags: &str| scratch.run(&format!("export {flags}")).exits(0);
    export("--couplings ring.txt").says("a dense image").says("--storage sparse");
    export("--couplings ring.txt --storage sparse --out images/read").says("a sparse image");
    export("--lattice 99 --spread 0 --mean 3 --storage sparse --out images/generated");
    let images = scratch.files("images");
    assert_eq!(images["read"].len(), images["generated"].len());
}

#[test]
fn thirty_two_bits_hold_what_sixteen_must_round() {
    let scratch = Scratch::new();
    scratch.write("wide.txt", "1 2 1000003\n2 3 -700001\n3 1 40009\n");
    scratch.write("fine.txt", "1 2 10.00003\n2 3 -7.00001\n3 1 0.40009\n");
    for (file, unit) in [("wide.txt", "1"), ("fine.txt", "1e-5")] {
        let run =
            |bits| scratch.run(&format!("anneal {file} --sweeps 9 --restarts 1 {bits}")).exits(0);
        run("").says("rounded");
        run("--bits 32").says(&format!("held exactly in units of {unit}, 32-bit, sparse"));
    }
}

#[test]
fn impossible_shapes_and_storages_are_refused_by_name() {
    let scratch = Scratch::new();
    for (options, cause) in [
        ("--lattice 8x2", "8x2 has a side of 1 or 2"),
        ("--lattice 8x0 --open-boundaries", "8x0 has a side of 0"),
        ("--lattice 8xx8", "joined by x"),
        ("--lattice 1025x1024", "the limit is 1048576"),
        ("--lattice 4294967296x4294967296x16", "the limit is 1048576"),
        ("--lattice 8x8 --spins 64", "cannot be used with"),
        ("--lattice 8x8 --bits 1", "8, 16 or 32 bits"),
        ("--lattice 8x8 --spread -1", "must not be negative"),
        ("--lattice 8x8 --start planted", "needs the SK model"),
        ("--lattice 8x8 --bits 32 --storage dense", "32 bits need sparse storage"),
        ("--open-boundaries", "needs --lattice"),
        ("--spins 9 --degree 3", "cannot both be odd"),
        ("--spins 8 --degree 8", "less than the number of spins"),
        ("--spins 8 --degree 0", "at least 1"),
        ("--spins 8 --bits 32", "32 are for sparse couplings"),
        ("--computed --storage sparse", "take no --storage"),
    ] {
        scratch.run(&format!("simulate {options}")).exits(2).says(cause);
    }
}
