//! Tests of the driver with a protocol that measures nothing: a lengthened run makes no sweep twice
//! unless it has to, a checkpoint outlasts a new field, and small samples go in lockstep.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glauber_kernel::Backend;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checkpoint::{Checkpoint, RunProgress, read_matching};
use super::protocol::RunInputs;
use super::*;
use crate::Result;
use crate::model::Sk;

const EQUILIBRATION: u64 = 10;

#[derive(Clone, Serialize, Deserialize)]
struct TestParameters<More> {
    sweeps: u64,
    #[serde(flatten)]
    more: More,
}

/// A protocol that counts the sweeps that are made, by counting the requests for their
/// temperatures. `More` is the rest of its parameters, and also its record.
#[derive(Default)]
struct Counting<More> {
    sweeps: u64,
    more: More,
    adapts: bool,
    made: AtomicU64,
    /// The samples that have begun and not yet finished, and the most that there have been.
    running: AtomicU64,
    most_running: AtomicU64,
}

/// Some fields as one version of the program has them.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Before {
    kept: Option<u32>,
}

/// The same in a later version, which has added one.
#[derive(Clone, Default, Serialize, Deserialize)]
struct After {
    #[serde(default)]
    added: u32,
    kept: Option<u32>,
}

impl<More: Clone + Send + Sync + Serialize + DeserializeOwned> Protocol for Counting<More> {
    type Parameters = TestParameters<More>;
    type Observer = u8;
    type Record = More;

    const EXTENDS: bool = true;

    fn parameters(&self) -> Self::Parameters {
        TestParameters { sweeps: self.sweeps, more: self.more.clone() }
    }

    fn footprint(&self, _: &Setup) -> Footprint {
        // The observer is said to be so large that every few samples fill a batch of final states.
        Footprint { observer: 12 << 20, record: 0 }
    }

    fn sweeps(&self) -> u64 {
        self.sweeps
    }

    fn temperature(&self, sweep: u64) -> f64 {
        // The checks before a run also ask for the first sweep's temperature, so that sweep is not
        // counted.
        self.made.fetch_add(u64::from(sweep > 0), Relaxed);
        1.0
    }

    fn observer(&self, _: &Sample) -> u8 {
        self.most_running.fetch_max(self.running.fetch_add(1, Relaxed).wrapping_add(1), Relaxed);
        0
    }

    fn observe(&self, _: &mut u8, _: &Sample) -> Result<()> {
        Ok(())
    }

    fn finish(&self, _: u8, _: &Sample) -> Result<More> {
        self.running.fetch_sub(1, Relaxed);
        Ok(self.more.clone())
    }

    fn extends(&self, earlier: &Self::Parameters) -> bool {
        self.sweeps > earlier.sweeps
    }

    fn equilibration(&self) -> u64 {
        EQUILIBRATION
    }

    fn adapt(&self, _: u8, _: &Self::Parameters, _: u64, _: &Setup) -> Option<u8> {
        self.adapts.then_some(0)
    }
}

#[test]
fn a_lengthened_run_makes_only_the_sweeps_that_it_lacks() {
    let (folder, model) = (tempfile::tempdir().unwrap(), Sk::new(4).build().unwrap());
    let made = |samples, sweeps, adapts| {
        let setup = Setup { samples, ..Setup::new(&model) };
        let protocol = Counting::<Before> { sweeps, adapts, ..Counting::default() };
        run(&model, &setup, &protocol, &Execution::new().checkpoint(folder.path())).unwrap();
        protocol.made.into_inner()
    };
    assert_eq!(made(1, 100, true), 99);
    assert_eq!(made(8, 100, true), 7 * 99);
    assert_eq!(made(9, 100, true), 99);
    assert_eq!(made(9, 130, true), 9 * 30);
    assert_eq!(made(9, 150, false), 9 * (150 - EQUILIBRATION));
    assert_eq!(made(9, 160, false), 9 * (160 - EQUILIBRATION));

    // Each earlier length is still there, to report or to go on from.
    assert_eq!(made(9, 130, true), 0);
    assert_eq!(made(40, 130, true), 31 * 129);
    assert_eq!(made(12, 131, true), 12);
    assert_eq!(made(9, 160, true), 0);
}

#[test]
fn a_parameter_or_a_measurement_can_be_added_without_breaking_a_checkpoint() {
    let (folder, model) = (tempfile::tempdir().unwrap(), &Sk::new(4).build().unwrap());
    let (setup, execution) = (&Setup::new(model), &Execution::new().checkpoint(folder.path()));
    let before = &Counting::<Before> { sweeps: 1, ..Counting::default() };
    run(model, setup, before, execution).unwrap();

    let after =
        |added| Counting { sweeps: 1, more: After { added, kept: None }, ..Default::default() };
    let protocols = [0, 1].map(after);
    let inputs =
        protocols.each_ref().map(|protocol| RunInputs { model, setup, protocol, execution });
    let open = |added: usize| Checkpoint::open(folder.path(), &inputs[added]);
    assert_eq!(open(0).unwrap().1.finished.len(), 8);
    assert!(open(1).err().unwrap().to_string().contains("(added 0, not 1)"));

    // The older program must not take a run that used the new parameter for one of its own.
    let new = folder.path().join("new");
    let (checkpoint, _) = Checkpoint::open(&new, &inputs[1]).unwrap();
    checkpoint.save(&checkpoint.encode(&RunProgress::new()).unwrap()).unwrap();
    let (path, older) =
        (Shard::WHOLE.checkpoint_in(&new), RunInputs { model, setup, protocol: before, execution });
    assert!(path.exists() && read_matching(&path, &older).is_err());
}

#[test]
fn small_samples_go_in_equal_batches_that_fit_the_memory() {
    let model = Sk::new(20).build().unwrap();
    let most_and_hash = |samples, execution: Execution| {
        let setup = Setup { samples, ..Setup::new(&model) };
        let protocol = Counting::<Before> { sweeps: 30, ..Counting::default() };
        let outcome = run(&model, &setup, &protocol, &execution.threads(1)).unwrap();
        (protocol.most_running.into_inner(), outcome.trajectory_hash())
    };
    // A sample is said to take 16 MiB in all.
    for (samples, mebibytes, most) in
        [(7, 999, 1), (32, 999, 16), (33, 999, 11), (18, 150, 9), (18, 99, 1)]
    {
        let (alone, hash) = most_and_hash(samples, Execution::new().backend(Backend::PORTABLE));
        let most = if Backend::detect() == Backend::PORTABLE { 1 } else { most };
        let execution = Execution::new().memory_limit(mebibytes << 20);
        assert_eq!((alone, most_and_hash(samples, execution)), (1, (most, hash)), "{samples}");
    }
}
