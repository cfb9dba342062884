//! The evidence of equilibrium that `simulate`, `temper` and their scans share.
//!
//! No one test is enough. Chains that are still relaxing drift, but chains that are stuck show no
//! drift: they disagree with each other, keep their memory, or do not move at all. Each test here
//! looks for one such [`Symptom`]. A command runs the tests that its chains allow, and adds its own
//! advice to the warning.

mod identity;
mod round_trips;
mod scatter;

use std::fmt;

pub(crate) use identity::EnergyIdentity;
pub(crate) use round_trips::{RoundTrips, round_up};
pub(crate) use scatter::{ChainEnergies, Scatter};

use crate::stats::{SIGNIFICANT, drift};

/// A sign that chains were not in equilibrium while they were measured.
#[derive(Clone, Debug)]
pub(crate) enum Symptom {
    /// The chains' energies never change, or too seldom to be measured.
    Frozen,
    /// Spins flip in every sweep, but always as many, or always to the same energy.
    Cycle,
    /// Chains on the same couplings give different means of the named quantity.
    Disagreement(&'static str),
    /// The correlation of a chain with its earlier states does not decay within the run.
    Memory,
    /// The named quantity changes in one direction.
    Drift(&'static str),
    MissedIdentity(EnergyIdentity),
    FewRoundTrips(RoundTrips),
}

impl fmt::Display for Symptom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Frozen => write!(f, "the chains are frozen, or nearly so"),
            Self::Cycle => write!(f, "the chains seem to go round a fixed cycle"),
            Self::Disagreement(quantity) => {
                write!(f, "chains on the same couplings disagree about {quantity}")
            }
            Self::Memory => write!(f, "the chains do not forget their states"),
            Self::Drift(quantity) => write!(f, "{quantity} still drifts"),
            Self::MissedIdentity(identity) => write!(f, "the energy misses {identity}"),
            Self::FewRoundTrips(trips) => trips.fmt(f),
        }
    }
}

/// Whether a quantity drifts while it is measured. Each series has one sample's block means.
pub(crate) fn drifts(series: &[Vec<f64>]) -> bool {
    // The test assumes roughly normal noise. A cold model has only rare excitations, so it is not
    // tested if a quarter of its blocks equal the block before.
    let steps = || series.iter().flat_map(|blocks| blocks.windows(2));
    let still = steps().filter(|pair| (pair[0] - pair[1]).abs() <= 1e-9 * pair[0].abs()).count();
    4 * still < steps().count() && drift(series).is_some_and(|score| score.abs() > SIGNIFICANT)
}
