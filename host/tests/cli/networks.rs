//! Directed models, synchronous steps and schedules: how they are read, what they refuse, and what their
//! reports hold.

use serde_json::Value;

use crate::support::{Scratch, portable};

/// Each entry `i j` acts on `i`.
const EDGES: &str = "1 2 2\n2 1 -3\n2 3 4\n3 1 5\n1 1 1\n";
const SHORT: &str = "--samples 2 --equilibrate 10 --sweeps 40";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("edges.txt", EDGES);
    scratch.write("ramp.txt", "0 2 -0.5\n20 1 0.5\n");
    scratch
}

#[test]
fn every_form_of_a_network_is_read_in_the_stated_direction() {
    let scratch = scratch();
    let hash = |model: &str| {
        let line = format!("quench --couplings {model} --temperature 4 --sweeps 30");
        scratch.json(&line)["trajectory_hash"].take()
    };
    let expected = hash("edges.txt --directed to-from");
    assert_ne!(hash("edges.txt --directed from-to"), expected);
    let market = "%%MatrixMarket matrix";
    for (text, direction) in [
        ("1 2 0\n-3 0 4\n5 0 0\n".to_owned(), "to-from --format dense"),
        (",a,b,c\na,1,-3,5\nb,2,0,0\nc,0,4,0\n".to_owned(), "from-to"),
        ("source,target,weight\n2,1,2\n1,2,-3\n3,2,4\n1,3,5\n1,1,1\n".to_owned(), "from-to"),
        ("target,source,weight\n".to_owned() + &EDGES.replace(' ', ","), "from-to"),
        ("target,source,weight\n".to_owned() + &EDGES.replace(' ', ","), "to-from"),
        ("post,pre,weight\n".to_owned() + &EDGES.replace(' ', ","), "from-to"),
        ("tail,head,weight\n".to_owned() + &EDGES.replace(' ', ","), "to-from"),
        ("head,tail,weight\n".to_owned() + &EDGES.replace(' ', ","), "to-from"),
        (EDGES.replace("3 1 5", "3 1 2\n3 1 3"), "to-from --add-repeats"),
        (format!("{market} coordinate real general\n3 3 5\n{EDGES}"), "to-from"),
        (format!("{market} array real general\n3 3\n1\n-3\n5\n2\n0\n0\n0\n4\n0\n"), "to-from"),
    ] {
        scratch.write("model", &text);
        assert_eq!(hash(&format!("model --directed {direction}")), expected, "{text}");
    }
    for (name, storage) in [("dense.glb", "dense"), ("sparse.glb", "sparse")] {
        let line = format!("export --couplings edges.txt --directed to-from --storage {storage}");
        scratch.run(&format!("{line} --out {name}")).exits(0);
        assert_eq!(hash(name), expected);
    }
}

#[test]
fn what_needs_an_energy_or_an_equilibrium_refuses_by_name() {
    let scratch = scratch();
    scratch.write("twice.txt", format!("{EDGES}2 3 1\n"));
    scratch.write("model.qubo", "p qubo 0 2 1 1\n0 0 1\n0 1 -2\n");
    let (file, steps) = ("edges.txt --directed to-from", "--order synchronous");
    for (line, cause) in [
        ("simulate --couplings edges.txt", "--directed to-from or --directed from-to"),
        ("simulate --couplings edges.txt --directed", "to-from|from-to"),
        ("simulate --directed to-from", "--couplings"),
        ("simulate --couplings twice.txt --directed to-from", "line 6"),
        ("simulate --couplings model.qubo --directed to-from", "has no direction"),
        (&format!("simulate --couplings {file} --convention maxcut"), "about an energy"),
        (&format!("simulate --couplings {file} --reciprocity 0"), "cannot be used with"),
        (&format!("solve {file}"), "solve or anneal needs an energy"),
        (&format!("anneal {file}"), "anneal needs an energy"),
        ("temper --reciprocity 0.9 --temperature 1,2", "temper needs an energy"),
        ("simulate --reciprocity 0 --start planted", "planted start needs an energy"),
        ("simulate --reciprocity 0 --start tempered", "tempered start needs an energy"),
        ("simulate --reciprocity 0 --zeroth-order", "zeroth order needs an energy"),
        ("simulate --reciprocity 0 --computed", "always stored"),
        ("simulate --reciprocity 1.5", "from -1 to 1"),
        ("simulate --lattice 4x4 --reciprocity nan", "from -1 to 1"),
        ("theory --reciprocity 0 --order first", "need an energy"),
        ("theory --reciprocity 0.5", "none for 0.5"),
        (&format!("temper {steps} --temperature 1,2"), "temper needs single flips"),
        (&format!("anneal edges.txt --symmetrise {steps}"), "anneal needs single flips"),
        (&format!("simulate {steps} --start planted"), "planted start needs single flips"),
        (&format!("simulate {steps} --rule metropolis"), "only the Glauber rule"),
        ("quench --response --rule metropolis", "only under the Glauber rule"),
        ("quench --response --sweeps 1", "needs a waiting time"),
        ("quench --response --temperature 0", "above 0"),
        ("quench --schedule ramp.txt --temperature 1", "cannot be used with"),
        ("quench --spins 100000 --degree 3 --moments --memory-limit 100MB", "100 MB"),
    ] {
        scratch.run(&format!("{line} --out out")).exits(2).says(cause);
        assert!(!scratch.path("out").exists(), "{line}");
    }
}

#[test]
fn a_bad_schedule_is_refused_with_its_line() {
    let scratch = Scratch::new();
    for (table, line, cause) in [
        ("5 1 0\n", 1, "first time must be 0"),
        ("# a ramp\n0 1 0\n9 1 0\n8 1 0\n", 4, "before that of the row above"),
        ("time,temperature,field\n0,1,0\n9,-1,0\n", 3, "temperature"),
        ("0 1 0\n9 1\n", 2, "3 columns"),
        ("0 1 0\n9 1 nan\n", 2, "nan"),
        ("0 1 0\n9 1 inf\n", 2, "finite"),
        ("0 inf 0\n9 1 0\n", 2, "for a jump"),
        ("time pressure\n0 1\n", 1, "time, temperature and field"),
    ] {
        scratch.write("table.txt", table);
        let ended = scratch.run("quench --spins 9 --schedule table.txt").exits(2);
        ended.says("table.txt").says(&format!("line {line}")).says(cause);
    }
    for table in ["# time field\n0 1\n", "# t B T\n0 1 2\n", "# time beta field\n0 1 2\n"] {
        scratch.write("table.txt", table);
        scratch.run("quench --schedule table.txt").exits(2).says("seems to name the columns");
    }
}

#[test]
fn a_schedule_is_read_by_the_names_of_its_columns_and_a_constant_one_is_a_quench() {
    let scratch = scratch();
    let run = |flags: &str| scratch.json(&format!("quench --spins 30 --sweeps 20 {flags}"));
    for table in [
        "Field,Time,Temperature\n-0.5,0,2\n0.5,20,1\n",
        ",time,temperature,field\n0,0,2,-0.5\n1,20,1,0.5\n",
        "# t[sweeps] h[J] T[J]\n0 -0.5 2\n20 0.5 1\n",
    ] {
        scratch.write("named.csv", table);
        assert_eq!(
            portable(run("--schedule named.csv")),
            portable(run("--schedule ramp.txt")),
            "{table}"
        );
    }
    scratch.write("constant.txt", "0 0.7\n");
    let [constant, plain] = ["--schedule constant.txt", "--temperature 0.7"].map(run);
    assert_eq!(constant["trajectory_hash"], plain["trajectory_hash"]);
    assert_eq!(constant["energy_per_spin"], plain["energy_per_spin"]);
}

#[test]
fn a_checkpoint_knows_its_direction_reciprocity_and_schedule() {
    let scratch = scratch();
    scratch.write("other.txt", "0 2 -0.5\n20 1 0.6\n");
    for (folder, [first, second]) in [
        ["--couplings edges.txt --directed to-from", "--couplings edges.txt --directed from-to"],
        ["--spins 9 --reciprocity 0.5", "--spins 9"],
        ["--spins 9 --schedule ramp.txt", "--spins 9 --schedule other.txt"],
    ]
    .into_iter()
    .enumerate()
    {
        scratch.run(&format!("quench {first} --checkpoint {folder}")).exits(0);
        scratch.run(&format!("quench {second} --checkpoint {folder}")).exits(2).says("checkpoint");
    }
}

#[test]
fn threads_storage_and_back_ends_change_no_result() {
    let scratch = scratch();
    for line in [
        format!(
            "simulate --spins 70 --reciprocity 0.3 {SHORT} --replicas 5 --moments --local-fields"
        ),
        format!("simulate --spins 70 --distribution pm1 --order synchronous {SHORT} --replicas 40"),
        format!("simulate --lattice 6x7 --reciprocity -1 --order synchronous {SHORT} --replicas 2"),
        "quench --spins 70 --degree 4 --schedule ramp.txt --response --moments --replicas 3"
            .to_owned(),
    ] {
        let flags =
            ["--threads 1", "--threads 3 --storage sparse", "--storage dense --backend portable"];
        let [first, second, third] =
            flags.map(|it| portable(scratch.json(&format!("{line} {it}"))));
        assert!(first == second && first == third, "{line}");
    }
}

#[test]
fn generated_networks_keep_their_trajectories() {
    let scratch = scratch();
    let hashes = [
        "--spins 70 --reciprocity 0",
        "--spins 70 --reciprocity -0.4 --distribution pm1 --order synchronous",
        "--spins 70 --reciprocity 0.7 --mean 0.5 --field 0.1 --order sequential",
        "--lattice 5x6 --reciprocity 0.2",
        "--spins 70 --schedule ramp.txt",
    ]
    .map(|model| {
        scratch.json(&format!("quench {model} --sweeps 20 --seed 1"))["trajectory_hash"].take()
    });
    assert_eq!(
        hashes,
        [
            "99f966fe9c0ea585",
            "053219b52af17929",
            "238c1623e01bc409",
            "753b006da0644b56",
            "3629a4320d2c5350"
        ]
    );
}

#[test]
fn reports_leave_out_what_has_no_meaning() {
    let scratch = Scratch::new();
    let has = |result: &Value, key: &str| result.get(key).is_some();
    let directed = scratch.json(&format!("simulate --spins 30 --reciprocity 0 {SHORT} --out a"));
    let steps = scratch.json(&format!("simulate --spins 30 --order synchronous {SHORT}"));
    assert!(
        !has(&directed, "energy_per_spin") && !has(&directed["per_sample"][0], "energy_per_spin")
    );
    assert!(has(&steps, "energy_per_spin") && !has(&steps, "magnetic_susceptibility"));
    let figure = String::from_utf8(scratch.files("a").remove("correlation.svg").unwrap()).unwrap();
    assert!(figure.contains("exact, N = ∞") && !figure.contains("zeroth"));

    let quench = scratch.json("quench --spins 30 --reciprocity 0 --sweeps 9 --out b");
    assert!(!has(&quench, "energy_per_spin") && !scratch.path("b/energy.svg").exists());
}

#[test]
fn a_directed_network_that_is_still_settling_is_told_so() {
    let (scratch, model) = (Scratch::new(), "simulate --spins 400 --max-lag 2 --samples 16");
    let has_warning = |flags: &str| {
        let kinds = scratch.json(&format!("{model} {flags}"))["warning_kinds"].take();
        kinds.as_array().unwrap().contains(&"equilibrium".into())
    };
    assert!(has_warning("--reciprocity 0.99 --temperature 0.1 --equilibrate 0 --sweeps 60"));
    assert!(!has_warning("--reciprocity 0 --temperature 0.5 --equilibrate 30 --sweeps 60"));
}

#[test]
fn each_sample_of_a_quench_has_its_own_overlaps() {
    let line = "quench --spins 200 --hopfield 30 --start pattern:2 --noise 0.2 --temperature 0";
    let result = Scratch::new().json(&format!("{line} --sweeps 20 --samples 40"));
    let last = |of: &Value| of["start_pattern_overlap"][20].as_f64().unwrap();
    let overlaps = Vec::from_iter(result["per_sample"].as_array().unwrap().iter().map(last));
    assert!((overlaps.iter().sum::<f64>() / 40.0 - last(&result)).abs() < 1e-12);
    // Near its capacity, a network recalls some patterns and loses others.
    assert!(overlaps.iter().any(|&it| it > 0.95) && overlaps.iter().any(|&it| it < 0.7));
}

#[test]
fn a_cycle_is_not_called_frozen_and_an_oscillation_is_named() {
    let scratch = Scratch::new();
    scratch
        .write("ring.txt", String::from_iter((0..10).map(|i| format!("{i} {} 1\n", (i + 1) % 10))));
    let steps = "simulate --order synchronous --temperature 0.1 --samples 1 --sweeps 500";
    let ring = scratch.run(&format!("{steps} --couplings ring.txt --directed from-to")).exits(0);
    assert!(!ring.says("a fixed cycle").stderr.contains("frozen"));
    scratch.run(&format!("{steps} --spins 200 --reciprocity -1")).exits(0).says("C(t) oscillates");
}
