//! The model, the parameters and the seed fix every bit.

use glauber::kernel::Backend;
use glauber::model::Sk;
use glauber::{Execution, Simulation};

use crate::support::{Scratch, portable};

#[test]
fn threads_back_ends_and_storage_change_nothing() {
    let scratch = Scratch::new();
    let mut machines = vec!["--threads 2".to_owned(), "--threads 7".into(), "--computed".into()];
    machines.extend(Backend::available().map(|backend| format!("--backend {}", backend.name())));
    for line in [
        "simulate --equilibrate 5 --samples 5 --zeroth-order --local-fields",
        "simulate --equilibrate 5 --samples 1 --replicas 50 --connected --bits 16",
        "simulate --start planted --samples 2 --replicas 35 --distribution pm1",
        "quench --samples 3 --replicas 2 --generator chacha",
    ] {
        let run =
            |more: &str| portable(scratch.json(&format!("{line} --spins 131 --sweeps 30 {more}")));
        let expected = run("--threads 1");
        for machine in &machines {
            assert_eq!(run(machine), expected, "{line} {machine}");
        }
        assert_ne!(run("--seed 1")["trajectory_hash"], expected["trajectory_hash"]);
    }
}

#[test]
fn a_chain_is_the_same_whatever_the_numbers_of_replicas_and_samples() {
    let chains = |samples: u32, replicas: u32| -> Vec<Vec<i8>> {
        let simulation = Simulation::new(Sk::new(150).build().unwrap(), 1.0).equilibrate(0);
        let simulation = simulation.sweeps(30).snapshots(1).samples(samples).replicas(replicas);
        let results = simulation.run_with(&Execution::new().threads(4)).unwrap();
        results.snapshots().map(|state| state.iter().collect()).collect()
    };
    let all = chains(3, 70);
    assert_ne!(all[0], all[1]);
    for replicas in [1, 2, 17, 64] {
        let fewer = chains(2, replicas as u32);
        assert_eq!(fewer[..replicas], all[..replicas]);
        assert_eq!(fewer[replicas..], all[70..70 + replicas]);
    }
}
