//! What a file says of itself reaches the results: its labels, its sign and its warnings.

use serde_json::json;

use crate::support::Scratch;

#[test]
fn labels_reach_the_text_the_json_and_the_files_as_text() {
    let scratch = Scratch::new();
    scratch.write("g.csv", "source,target\n=cmd(),<b>\n<b>,two words\n");
    let labels = json!(["<b>", "=cmd()", "two words"]);
    let text = scratch.run("anneal g.csv --convention qubo --maximise --out best").exits(0).stdout;
    assert!(text.starts_with("energy 2\nlabels <b> =cmd() \"two words\"\nspins 1 1 1\n"), "{text}");
    let table = "label,spin,variable\n<b>,1,1\n'=cmd(),1,1\ntwo words,1,1\n";
    assert_eq!(scratch.files("best")["spins.csv"], table.as_bytes());
    for line in ["anneal g.csv", "solve g.csv", "quench --couplings g.csv --sweeps 9"] {
        assert_eq!(scratch.json(line)["labels"], labels);
    }
    scratch
        .run("simulate --couplings g.csv --sweeps 9 --save-spins 1 --shard 0/1 --out s")
        .exits(0);
    assert_eq!(scratch.json("merge s --out merged")["labels"], labels);
    assert_eq!(
        scratch.files("merged")["labels.csv"],
        b"spin,label\n0,<b>\n1,'=cmd()\n2,two words\n"
    );
}

#[test]
fn solve_takes_a_start_and_clamps_by_name_and_lists_the_best_states() {
    let scratch = Scratch::new();
    scratch.write("g.csv", "source,target,weight\na,b,1\nb,c,2\nc,a,4\n");
    scratch.write("held.txt", "a 1\nc 1\n");
    let solve = "solve g.csv --convention maxcut";
    let cuts = |flags: &str| {
        let solutions = scratch.json(&format!("{solve} {flags}"))["solutions"].take();
        Vec::from_iter(solutions.as_array().unwrap().iter().map(|it| it["cut"].as_f64().unwrap()))
    };
    assert_eq!(cuts("--best 9 --out first"), [6.0, 5.0, 3.0, 0.0]);
    assert_eq!(cuts("--best 9 --clamp held.txt --start first/spins.csv"), [3.0, 0.0]);
    assert!(scratch.files("first")["solutions.csv"].starts_with(b"rank,energy,cut,spins\n1,-5"));
    let again = scratch.json(&format!("{solve} --start first/spins.txt --target 6"));
    assert!(again["seconds_to_best"] == 0.0 && again["attempts"] == 0);
    scratch.run(&format!("{solve} --start missing.txt")).exits(2).says("missing.txt");
}

#[test]
fn solve_answers_as_anneal_does() {
    let scratch = Scratch::new();
    scratch.write("g.csv", "source,target\n=cmd(),<b>\n<b>,two words\n");
    for command in ["anneal", "solve"] {
        let line = format!("{command} g.csv --convention qubo --maximise --target 2");
        let result = scratch.json(&format!("{line} --out {command}"));
        assert_eq!((&result["energy"], &result["variables"]), (&json!(2.0), &json!([1, 1, 1])));
        assert_eq!(result["reached_target"], true);
    }
    let [annealed, solved] = ["anneal", "solve"].map(|folder| scratch.files(folder));
    assert!(annealed.keys().eq(solved.keys().filter(|name| !name.starts_with("progress."))));
    assert!(annealed["spins.csv"] == solved["spins.csv"] && solved.contains_key("progress.svg"));
}

#[test]
fn a_maximised_objective_and_its_target_have_the_files_own_sign() {
    let scratch = Scratch::new();
    // 2 (3 x0 + 4 x1 - 5 x0 x1 + 1) is 2, 8, 10 or 6.
    scratch.write("a.qubo", "c scale : 2\nc offset : 1\np qubo 0 2 2 1\n0 0 3\n1 1 4\n0 1 -5\n");
    assert_eq!(scratch.json("anneal a.qubo")["energy"], 2.0);
    for (target, reached) in [(10, true), (11, false)] {
        let best = scratch.json(&format!("anneal a.qubo --maximize --target {target}"));
        assert_eq!((&best["energy"], &best["variables"]), (&json!(10.0), &json!([0, 1])));
        assert_eq!(
            (&best["reached_target"], &best["restart_energies"][0]),
            (&json!(reached), &json!(10.0))
        );
    }
}

#[test]
fn a_files_warning_is_in_every_result_once_and_names_flags() {
    let scratch = Scratch::new();
    scratch.write("gaps.txt", "1 2 1\n2 9 1\n");
    for line in ["anneal gaps.txt", "quench --couplings gaps.txt", "simulate --couplings gaps.txt"]
    {
        let ended = scratch.run(&format!("{line} --sweeps 9 --json")).exits(0);
        assert!(ended.json()["warnings"][0].as_str().unwrap().contains("--renumber"));
        assert_eq!(ended.stderr.matches("--renumber").count(), 1);
        assert_eq!(
            scratch.json(&format!("{line} --sweeps 9 --renumber"))["labels"],
            json!(["1", "2", "9"])
        );
    }
    scratch.run("export --couplings gaps.txt").exits(0).says("--renumber");
    scratch.run("simulate --header no").exits(2).says("need --couplings");
}
