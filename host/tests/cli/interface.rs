//! The spellings and keys that scripts rely on.

use serde_json::{Value, json};

use crate::support::Scratch;

fn numbers(array: &Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

#[test]
fn simulate_takes_its_options_and_reports_them() {
    let result = Scratch::new().json(
        "simulate --spins 20 --temperature 1.5 --samples 4 --replicas 2 --equilibrate 10 \
         --sweeps 1000 --max-lag 1000 --seed 18446744073709551615 --threads 2 --bits 16 \
         --distribution gaussian --backend portable --start up --checkpoint saved",
    );
    let given = json!({
        "spins": 20, "temperature": 1.5, "samples": 4, "replicas": 2, "equilibrate": 10,
        "sweeps": 1000, "max_lag": 1000, "seed": u64::MAX, "bits": 16, "distribution": "gaussian",
        "start": "up",
    });
    for (key, value) in given.as_object().unwrap() {
        assert_eq!(&result["parameters"][key], value, "{key}");
    }
    assert_eq!(result["backend"], "portable");
    assert_eq!(result["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(result["attempts"], 20 * 4 * 2 * 1010);
    assert_eq!(result["trajectory_hash"].as_str().unwrap().len(), 16);
    let signs = ["energy_per_spin", "flip_fraction", "dynamics_seconds"]
        .map(|key| result[key].as_f64().unwrap().signum());
    assert_eq!(signs, [-1.0, 1.0, 1.0]);

    let [lags, correlation, stderr] =
        ["lag", "correlation", "stderr"].map(|key| numbers(&result[key]));
    assert_eq!(lags[..=128], Vec::from_iter((0..=128).map(f64::from)));
    assert_eq!((lags.last(), correlation[0]), (Some(&1000.0), 1.0));
    assert!(lags.len() < 300 && correlation.len() == lags.len() && stderr.len() == lags.len());
}

#[test]
fn theory_reports_each_order() {
    let scratch = Scratch::new();
    for order in ["ks", "zeroth", "first", "exact --effort 0.01"] {
        let result =
            scratch.json(&format!("theory --order {order} --temperature inf --times 1,2,5"));
        assert_eq!(numbers(&result["time"]), [1.0, 2.0, 5.0]);
        assert!((numbers(&result["correlation"])[1] - (-2.0_f64).exp()).abs() < 1e-6, "{order}");
        assert!((result["rate"].as_f64().unwrap() - 1.0).abs() < 1e-9, "{order}");
        assert_eq!(result["stderr"].is_array(), order.starts_with("exact"));
    }
    scratch.run("theory --temperature 0.5").exits(2).says("T >= T_c");
}

#[test]
fn usage_errors_exit_with_two() {
    let scratch = Scratch::new();
    for line in ["", "simulat", "simulate --spin 3", "simulate --shard 0/2", "merge"] {
        assert_eq!(scratch.run(line).exits(2).says("--help").stdout, "");
    }
}

#[test]
fn completions_know_the_commands_and_options() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = scratch.run(&format!("completions {shell}")).exits(0).stdout;
        assert!(script.contains("quench") && script.contains("checkpoint-every"), "{shell}");
    }
}

#[test]
fn each_warning_has_a_kind() {
    let hasty = "simulate --samples 2 --equilibrate 0 --sweeps 4 --start up --spins 9";
    for (line, kinds) in [
        (hasty, json!(["equilibrium", "error_bars", "window"])),
        ("quench --spins 9 --samples 1 --sweeps 4", json!(["error_bars"])),
        ("theory --times 1", json!([])),
    ] {
        assert_eq!(Scratch::new().json(line)["warning_kinds"], kinds, "{line}");
    }
}
