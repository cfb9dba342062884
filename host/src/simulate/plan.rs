//! The parameters of a simulation.

use glauber_kernel::Lags;
use serde::{Deserialize, Serialize};

use super::Prediction;
use crate::run::Setup;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Plan {
    #[serde(with = "crate::json::number_or_inf")]
    pub(crate) temperature: f64,
    pub(crate) equilibrate: u64,
    pub(crate) sweeps: u64,
    pub(crate) max_lag: u64,
    pub(crate) connected: bool,
    pub(crate) field_histogram: bool,
    #[serde(rename = "zeroth_order")]
    pub(crate) prediction: Option<Prediction>,
    pub(crate) snapshots: u64,
    #[serde(default)]
    pub(crate) moments: bool,
}

impl Plan {
    pub(super) fn new(temperature: f64, setup: &Setup) -> Self {
        Self {
            temperature,
            equilibrate: 0,
            sweeps: 4000,
            max_lag: 0,
            connected: !setup.model.is_paramagnetic_sk(temperature),
            field_histogram: false,
            prediction: None,
            snapshots: 0,
            moments: false,
        }
    }

    /// The steps between measurements of the local fields, which are dear.
    pub(super) fn field_spacing(&self) -> u64 {
        (self.sweeps / 512).clamp(1, 8)
    }

    /// Whether the first measured sweeps of this run and of the other give the same observations.
    pub(super) fn observes_like(&self, other: &Self) -> bool {
        (self.equilibrate, self.max_lag) == (other.equilibrate, other.max_lag)
            && (self.snapshots == 0 || self.sweeps == other.sweeps)
            && (!self.field_histogram || self.field_spacing() == other.field_spacing())
    }

    /// This grid has round numbers: 500, 1,000, 2,000.
    pub(super) fn lags(&self) -> Lags {
        Lags::new(250, 10, self.max_lag).expect("250 is a multiple of 10")
    }
}
