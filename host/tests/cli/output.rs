//! The files of `--out`, and the standard streams.

use serde_json::Value;

use crate::support::{ENDLESS, SHORT, Scratch};

#[test]
fn results_are_replaced_only_with_force() {
    let scratch = Scratch::new();
    scratch.run(&format!("{SHORT} --local-fields --out out")).exits(0);
    scratch.write("saved/notes.txt", "this is no checkpoint");
    let before = scratch.files("out");
    for line in [ENDLESS, &format!("{ENDLESS} --checkpoint saved"), "quench"] {
        scratch.run(&format!("{line} --out out")).exits(2).says("result.json").says("--force");
    }
    assert!(scratch.files("out") == before);

    let forced = scratch.run(&format!("{SHORT} --seed 1 --out out --force")).exits(0);
    forced.says("out/local-fields.csv is left from an earlier run");
    assert_ne!(scratch.files("out")["summary.csv"], before["summary.csv"]);
}

#[test]
fn results_that_find_their_names_taken_share_one_number() {
    let (scratch, line) = (Scratch::new(), format!("{SHORT} --seed 1 --save-spins 2"));
    scratch.run(&format!("{line} --checkpoint saved --out alone")).exits(0);
    scratch.run(&format!("{SHORT} --out shared")).exits(0);
    let mut expected = scratch.files("shared");
    let alone = scratch.files("alone").into_iter();
    expected.extend(alone.map(|(name, bytes)| (name.replace('.', "-1."), bytes)));
    for _ in 0..2 {
        scratch
            .run(&format!("{line} --checkpoint saved --out shared"))
            .exits(0)
            .says("spins-1.npy");
        assert!(scratch.files("shared") == expected);
    }
}

#[test]
fn an_unusable_folder_is_found_before_the_run() {
    let scratch = Scratch::new();
    scratch.write("file", "");
    scratch.write("taken/result.json/inner", "");
    for option in ["--out", "--checkpoint"] {
        scratch.run(&format!("{ENDLESS} {option} file")).exits(2).says("not a folder");
        scratch.run(&format!("{ENDLESS} {option} file/below")).exits(1).says("file/below");
        let line = format!("{ENDLESS} {option} full");
        scratch.run_in_shell(r#"ulimit -f 0; exec "$@""#, &line).exits(1).says("full/");

        let dry = format!("{ENDLESS} --dry-run {option}");
        scratch.run(&format!("{dry} file/below")).exits(1).says("file/below");
        let line = format!("{dry} new/inner");
        scratch.run_in_shell(r#"ulimit -f 0; exec "$@""#, &line).exits(1).says("new/inner");
        scratch.run(&line).exits(0);
        assert!(!scratch.path("new").exists());
    }
    scratch.run(&format!("{ENDLESS} --out taken --force")).exits(2).says("is a folder");
}

#[test]
fn results_that_cannot_be_saved_are_printed_and_replace_nothing() {
    let (scratch, line) = (Scratch::new(), format!("{SHORT} --json --out out --force"));
    scratch.run(&line).exits(0);
    let before = scratch.files("out");
    let ended = scratch.run_in_shell(r#"ulimit -f 1; exec "$@""#, &format!("{line} --seed 1"));
    assert_eq!(ended.exits(1).says("out/result.json").json()["seed"], 1);
    assert!(scratch.files("out") == before);
}

#[test]
fn result_json_is_what_json_prints_and_holds_the_tables() {
    let scratch = Scratch::new();
    let result = scratch.json(&format!("{SHORT} --out out"));
    let files = scratch.files("out");
    assert_eq!(serde_json::from_slice::<Value>(&files["result.json"]).unwrap(), result);
    let rows: Vec<(u64, f64, f64)> = csv::Reader::from_reader(&files["correlation.csv"][..])
        .deserialize()
        .map(Result::unwrap)
        .collect();
    assert_eq!(rows.len(), 51);
    for (index, (lag, correlation, stderr)) in rows.into_iter().enumerate() {
        assert_eq!(result["lag"][index], lag);
        assert_eq!(result["correlation"][index], correlation);
        assert_eq!(result["stderr"][index], stderr);
    }
}

#[test]
fn saved_spins_are_an_array_whose_last_state_can_start_a_run() {
    let scratch = Scratch::new();
    scratch.run(&format!("{SHORT} --samples 2 --replicas 3 --save-spins 4 --out out")).exits(0);
    let bytes = &scratch.files("out")["spins.npy"];
    let array = npyz::NpyFile::new(&bytes[..]).unwrap();
    assert_eq!(array.shape(), [6, 4, 40]);
    let spins: Vec<i8> = array.into_vec().unwrap();
    scratch.write("last.txt", format!("{:?}", &spins[spins.len() - 40..]));
    let [from_array, from_text, from_up] = ["out/spins.npy", "last.txt", "up"].map(|start| {
        scratch.json(&format!("quench --spins 40 --sweeps 1 --start {start}"))["trajectory_hash"].take()
    });
    assert_eq!(from_array, from_text);
    assert_ne!(from_array, from_up);
}

#[test]
fn a_closed_pipe_is_no_error_and_costs_no_file() {
    let scratch = Scratch::new();
    let with_warning = format!("{SHORT} --samples 2 --out out");
    for (line, status) in
        [(&with_warning[..], 0), ("--help", 0), ("completions zsh", 0), ("simulate --spins 0", 2)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = scratch.command(line);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(status), "{line}");
    }
    assert!(scratch.path("out/correlation.svg").exists());
    scratch.run_in_shell(r#"exec "$@" >&- 2>&-"#, SHORT).exits(0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_standard_output_is_an_error() {
    let scratch = Scratch::new();
    scratch.run_in_shell(r#"exec "$@" >/dev/full"#, SHORT).exits(1).says("standard output");
    scratch.run_in_shell(r#"exec "$@" 2>/dev/full"#, &format!("{SHORT} --samples 2")).exits(0);
}

#[test]
#[cfg(unix)]
fn control_characters_never_reach_the_terminal() {
    let (scratch, name) = (Scratch::new(), "a\u{1b}[2J\u{9b}\r\nb");
    scratch.write(name, "x\u{9b} y 1\ny z 1\nz x\u{9b} 1\n");
    scratch.write(&format!("shards/{name}.shard"), "no shard");
    let (folder, missing) = (format!("--out={name}.out"), format!("{name}.missing"));
    for (line, last, status, shown) in [
        ("solve --target -3", name, 0, r"read a\u{1b}[2J\u{9b}\r\nb: "),
        ("solve --target -3 --json", name, 0, r"x\u009b"),
        ("solve", &missing, 2, r"\r\nb.missing"),
        (SHORT, &folder, 0, r"\r\nb.out/result.json"),
        ("simulate --seed", name, 2, r"\u{9b}\r\nb"),
        ("merge", "shards", 2, r"\r\nb.shard"),
    ] {
        let output = scratch.command(line).arg(last).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(text.chars().all(|c| c == '\n' || !c.is_control()), "{line}: {text:?}");
        assert!(text.contains(shown) && output.status.code() == Some(status), "{line}: {text}");
    }
}
