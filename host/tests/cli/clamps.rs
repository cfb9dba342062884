//! `simulate --clamp` and `--moments`.

use serde_json::json;

use crate::support::{Scratch, portable};

const BRIEF: &str = "--equilibrate 10 --sweeps 100 --clamp clamps";

fn with_models() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("from-one.txt", "1 2 1\n2 3 -1\n3 4 1\n");
    scratch.write("named.csv", "=a,b c,1\nb c,d,-1\n");
    scratch
}

#[test]
fn every_form_of_a_clamp_file_gives_its_spins() {
    let scratch = with_models();
    let (numbered, qubo) = (
        "--couplings from-one.txt --convention physics",
        "--couplings from-one.txt --convention qubo",
    );
    for (model, file, expected) in [
        ("--spins 4", "0 +1 0 -1\n", json!([0, 1, 0, -1])),
        ("--spins 4", "0\n1.0\n0\n-1\n", json!([0, 1, 0, -1])),
        ("--spins 5", "0 1\n1 -1\n", json!([1, -1, 0, 0, 0])),
        ("--spins 4", "[1 0\n 0 -1]", json!([1, 0, 0, -1])),
        ("--spins 4", "1 0\n0 -1", json!([1, 0, 0, -1])),
        ("--spins 4", "\u{feff}site,spin\r\n# known\r\n3,-1\r\n3,-1\r\n", json!([0, 0, 0, -1])),
        ("--spins 2", "-1 0", json!([-1, 0])),
        (numbered, "1 -1\n4 1\n", json!([-1, 0, 0, 1])),
        (qubo, "1 0\n4 1\n", json!([-1, 0, 0, 1])),
        ("--couplings named.csv --convention physics", "d,1\nb c,-1\n", json!([0, -1, 1])),
        ("--couplings named.csv --convention physics", "'=a,1\n", json!([1, 0, 0])),
        ("--couplings named.csv --convention physics", ",spin\n=a,1\n", json!([1, 0, 0])),
        (numbered, "spin,site\n1,2\n-1,1\n", json!([-1, 1, 0, 0])),
        (numbered, "spin value\n2 1\n1 -1\n", json!([-1, 1, 0, 0])),
        (numbered, ",site,spin\n0,2,1\n1,1,-1\n", json!([-1, 1, 0, 0])),
        (numbered, "index,spin,value\n0,2,1\n1,1,-1\n", json!([-1, 1, 0, 0])),
        (numbered, "Known spins\nNote,Site,Spin\nup; sure,2,1\n,1,-1\n", json!([-1, 1, 0, 0])),
        (numbered, "sep=;\nsite;spin;note\n2;1;up, sure\n1;-1;\n", json!([-1, 1, 0, 0])),
        (numbered, "sep=,\n2,1\n1,-1\n", json!([-1, 1, 0, 0])),
    ] {
        scratch.write("clamps", file);
        let result = scratch.json(&format!("simulate {model} {BRIEF} --moments"));
        assert_eq!(result["clamps"], expected, "{file}");
        for (site, spin) in expected.as_array().unwrap().iter().enumerate().filter(|it| it.1 != 0) {
            assert_eq!(result["mean_spin"][site].as_f64(), spin.as_f64());
        }
    }
}

#[test]
fn a_doubtful_clamp_is_refused_with_its_cause() {
    let scratch = with_models();
    for (options, file, cause) in [
        ("--spins 4", "", "0 values for 4 spins"),
        ("--spins 4", "1 0 0", "3 values for 4 spins"),
        ("--spins 4", "1 0 2 0", "\"2\" is not +1, -1 or 0"),
        ("--spins 4", "1 1\n4 1\n", "line 2: \"4\" is not a site from 0 to 3"),
        ("--spins 4", "1 0\n", "\"0\" is not +1 or -1"),
        ("--spins 5", "1 1\n1 -1\n", "opposite spin"),
        ("--spins 4", "1 1\n2 1 1\n", "expected a site and its spin"),
        ("--spins 4", "site spin\n1 1 -1\n", "expected a site and its spin"),
        ("--spins 4", "site,spin,value\n1,1,-1\n", "could hold the spins"),
        ("--spins 4", ",cell,spin\n0,2,1\n", "could hold the sites"),
        ("--spins 4", "site,spin\n", "no rows"),
        ("--spins 2", "1 -1\n", "all the spins, or a list"),
        ("--spins 4", "1 -1\n0 1\n", "all the spins, or a list"),
        ("--couplings named.csv --convention physics", "D,up\nd,1\n", "no variable \"D\""),
        ("--couplings from-one.txt --convention physics", "0 1\n", "from 1 to 4"),
        ("--couplings from-one.txt --convention qubo", "0 1 1 0\n", "x = 0"),
        ("--couplings named.csv --convention physics", "e,1\n", "no variable \"e\""),
        ("--spins 4 --start planted", "1 1\n", "no clamps"),
        ("--spins 4 --zeroth-order", "1 1\n", "does not describe clamped"),
        ("--spins 5000 --moments", "1 1\n", "limited to 4096"),
    ] {
        scratch.write("clamps", file);
        scratch.run(&format!("simulate {options} {BRIEF}")).exits(2).says(cause);
    }
}

#[test]
fn the_files_name_sites_as_the_model_does() {
    let scratch = with_models();
    scratch.write("clamps", "d,1\nb c,-1\n");
    scratch
        .run(&format!(
            "simulate --couplings named.csv --convention physics {BRIEF} --moments --out one"
        ))
        .exits(0);
    let text = |folder, name| String::from_utf8(scratch.files(folder)[name].clone()).unwrap();
    assert!(text("one", "mean-spins.csv").starts_with("site,mean,stderr\n'=a,"));
    assert!(text("one", "mean-products.csv").ends_with("b c,d,-1.0,0.0\n"));

    scratch.write("clamps", "1 1\n");
    let scan =
        scratch.run(&format!("simulate --spins 2,3 --temperature 2 {BRIEF} --moments --out scan"));
    scan.exits(2).says("a line of its own");
    let scan =
        scratch.run(&format!("simulate --spins 3,4 --temperature 2 {BRIEF} --moments --out scan"));
    scan.exits(0).says("averaged over those too");
    assert!(text("scan", "mean-spins.csv").contains("\n4,2.0,1,1.0,0.0\n"));
    assert_eq!(text("scan", "mean-products.csv").lines().count(), 1 + 3 + 6);
}

#[test]
fn a_saved_answer_serves_as_clamps_and_as_a_start() {
    let scratch = Scratch::new();
    let rows = "1,+a,'+a\n-1,'+a,x;y\n1,x;y,#b\n1,+a,+a\n";
    scratch.write("odd.csv", format!("weight,source,target\n{rows}"));
    for convention in ["physics", "qubo --maximise"] {
        let model = format!("odd.csv --convention {convention}");
        let best = scratch.json(&format!("anneal {model} --out best --force"));
        let run = format!("simulate --couplings {model} --equilibrate 0 --sweeps 9");
        assert_eq!(scratch.json(&format!("{run} --clamp best/spins.csv"))["clamps"], best["spins"]);
        let from = |file| portable(scratch.json(&format!("{run} --start best/{file}")));
        assert_eq!(from("spins.csv"), from("spins.txt"));
    }
    scratch.write("part.csv", "spin,label\n1,+a\n");
    scratch.run("quench --couplings odd.csv --start part.csv").exits(2).says("1 of the 4 spins");
}

#[test]
fn clamped_moments_survive_lengthening_and_shards() {
    let (scratch, run) = (
        Scratch::new(),
        "simulate --spins 40 --replicas 16 --equilibrate 10 --max-lag 5 --clamp clamps --moments",
    );
    scratch.write("clamps", "3 1\n39 -1\n");
    for length in
        ["--samples 1 --sweeps 50", "--samples 1 --sweeps 333", "--samples 3 --sweeps 400"]
    {
        let whole = portable(scratch.json(&format!("{run} {length} --threads 1")));
        assert_eq!(portable(scratch.json(&format!("{run} {length} --checkpoint saved"))), whole);
    }
    let run = format!("{run} --samples 3 --sweeps 400");
    for shard in 0..2 {
        scratch.run(&format!("{run} --shard {shard}/2 --out shards")).exits(0);
    }
    assert_eq!(portable(scratch.json("merge shards")), portable(scratch.json(&run)));
    scratch.write("clamps", "3 -1\n39 -1\n");
    scratch.run(&format!("{run} --checkpoint saved")).exits(2).says("clamp_fingerprint");
}
