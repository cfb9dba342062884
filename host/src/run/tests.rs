//! Tests that a lengthened run makes no sweep twice unless it has to.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::*;
use crate::Result;
use crate::model::Sk;

const EQUILIBRATION: u64 = 10;

#[derive(Clone, Serialize, Deserialize)]
struct Length {
    sweeps: u64,
}

/// A protocol that counts the sweeps that are made, by counting the requests for their
/// temperatures.
struct Counting {
    sweeps: u64,
    adapts: bool,
    made: AtomicU64,
}

impl Protocol for Counting {
    type Parameters = Length;
    type Observer = u8;
    type Record = u8;

    const EXTENDS: bool = true;

    fn check(&self, _: &Setup) -> Result<()> {
        Ok(())
    }

    fn parameters(&self) -> Length {
        Length { sweeps: self.sweeps }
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
        0
    }

    fn observe(&self, _: &mut u8, _: &Sample) -> Result<()> {
        Ok(())
    }

    fn finish(&self, _: u8, _: &Sample) -> Result<u8> {
        Ok(0)
    }

    fn extends(&self, earlier: &Length) -> bool {
        self.sweeps > earlier.sweeps
    }

    fn equilibration(&self) -> u64 {
        EQUILIBRATION
    }

    fn adapt(&self, _: u8, _: &Length, _: u64, _: &Setup) -> Option<u8> {
        self.adapts.then_some(0)
    }
}

#[test]
fn a_lengthened_run_makes_only_the_sweeps_that_it_lacks() {
    let (folder, model) = (tempfile::tempdir().unwrap(), Sk::new(4).build().unwrap());
    let made = |samples, sweeps, adapts| {
        let (setup, protocol) =
            (Setup { samples, ..Setup::new(&model) }, Counting { sweeps, adapts, made: 0.into() });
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
