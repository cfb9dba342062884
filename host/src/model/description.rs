//! What a result says about its model.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Distribution, ReadSummary};
use crate::text::readable;
use crate::warning::{WarningKind, Warnings};

/// Where the couplings come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Family {
    Sk {
        distribution: Distribution,
        spread: f64,
        mean: f64,
        field: f64,
    },
    /// The fingerprint is that of patterns given by the user.
    Hopfield {
        patterns: usize,
        fingerprint: Option<u32>,
    },
    /// The fingerprint covers the rounded couplings and fields, so is the same for any file format.
    Given {
        fingerprint: u32,
        source: Option<ReadSummary>,
        parity: Option<Parity>,
        #[serde(default)]
        labels: Vec<String>,
    },
}

/// Whether the local fields are odd or even on the grid. A flip never changes that.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Parity {
    Even,
    Odd,
    /// Odd at some sites, and even at others.
    Mixed,
}

impl Parity {
    pub(super) fn of(is_odd: &[bool]) -> Self {
        match (is_odd.contains(&false), is_odd.contains(&true)) {
            (true, true) => Self::Mixed,
            (false, true) => Self::Odd,
            (_, false) => Self::Even,
        }
    }
}

/// The error that rounding the user's values puts on a local field, in the model's units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rounding {
    /// At the worst site, over random spins.
    pub(crate) rms: f64,
    /// In any state.
    pub(crate) worst: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) family: Family,
    pub(crate) spins: usize,
    pub(crate) bits: u32,
    /// The energy of one step of the fixed-point grid.
    pub(crate) unit: f64,
    /// The typical size of a local field.
    pub(crate) field_scale: f64,
    /// `None` if the kernel holds the model exactly.
    pub(crate) rounding: Option<Rounding>,
}

impl Description {
    /// Whether this is the model of the theories: SK with variance `1/N`, no mean and no field.
    pub(crate) fn is_plain_sk(&self) -> bool {
        matches!(self.family, Family::Sk { spread: 1.0, mean: 0.0, field: 0.0, .. })
    }

    /// Whether it is that model with Gaussian couplings, for which the energy identity holds.
    pub(crate) fn is_gaussian_sk(&self) -> bool {
        self.is_plain_sk() && self.bits > 1
    }

    /// Whether the theories apply: the plain SK model, at `T_c` or above.
    pub(crate) fn is_paramagnetic_sk(&self, temperature: f64) -> bool {
        self.is_plain_sk() && temperature >= 1.0
    }

    /// Whether each sample has couplings of its own.
    pub(crate) fn has_disorder(&self) -> bool {
        match self.family {
            Family::Sk { spread, .. } => spread != 0.0,
            Family::Hopfield { fingerprint, .. } => fingerprint.is_none(),
            Family::Given { .. } => false,
        }
    }

    /// The number of Hopfield patterns.
    pub(crate) fn patterns(&self) -> usize {
        match self.family {
            Family::Hopfield { patterns, .. } => patterns,
            _ => 0,
        }
    }

    /// `None` where it differs from sample to sample, or is not known.
    pub(crate) fn field_parity(&self) -> Option<Parity> {
        // A field is a sum of N - 1 couplings, each a sum of this many terms of ±1.
        let terms = match self.family {
            Family::Given { parity: Some(parity), .. } => return Some(parity),
            Family::Hopfield { patterns, .. } => patterns,
            _ if self.bits == 1 => 1,
            _ => return None,
        };
        Some(Parity::of(&[terms * (self.spins - 1) % 2 == 1]))
    }

    /// Whether a local field can be zero for more than the rarest of chances.
    pub(crate) fn may_have_zero_fields(&self) -> bool {
        /// With fewer, a spin's only couplings may all round to zero or cancel.
        const FEWEST_GAUSSIAN_SPINS: usize = 5;
        match self.family {
            Family::Sk { distribution: Distribution::Gaussian, spread, .. } if spread > 0.0 => {
                self.spins < FEWEST_GAUSSIAN_SPINS
            }
            // Values that had to be rounded lie on a fine grid.
            Family::Given { .. } if self.rounding.is_some() => false,
            // An external field may cancel a sum of either parity.
            Family::Sk { field, .. } if field != 0.0 => true,
            _ => self.field_parity() != Some(Parity::Odd),
        }
    }

    pub(crate) fn source(&self) -> Option<&ReadSummary> {
        match &self.family {
            Family::Given { source, .. } => source.as_ref(),
            _ => None,
        }
    }

    /// Each spin's name, or none.
    pub(crate) fn labels(&self) -> &[String] {
        match &self.family {
            Family::Given { labels, .. } => labels,
            _ => &[],
        }
    }

    /// The number that the model's file gives its first site.
    pub(crate) fn first_site(&self) -> usize {
        self.source().and_then(|source| source.index_base).unwrap_or(0) as usize
    }

    /// The warnings from reading the file.
    pub(crate) fn reading_warnings(&self) -> Warnings {
        let mut warnings = Warnings::default();
        warnings.add(WarningKind::Reading, self.source().iter().flat_map(|it| it.warnings.clone()));
        warnings
    }

    /// A warning if rounding shifts a flip probability at this temperature by about 1% or more.
    pub(crate) fn rounding_warning(&self, temperature: f64) -> Option<String> {
        let rms = self.rounding?.rms;
        (rms > 0.005 * temperature).then(|| {
            format!(
                "rounding to {} bits moves a local field by {}, which matters at T = {temperature}: \
                 the run is of the rounded model",
                self.bits,
                readable(rms)
            )
        })
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.family {
            Family::Sk { distribution, spread, mean, field } => {
                write!(f, "SK model, N = {}, {} couplings", self.spins, distribution.adjective())?;
                if !self.is_plain_sk() {
                    write!(f, ", J = {spread}, J0 = {mean}, h = {field}")?;
                }
            }
            Family::Hopfield { patterns, .. } => {
                write!(f, "Hopfield network, N = {}, P = {patterns}", self.spins)?;
            }
            Family::Given { .. } => {
                let held = if self.rounding.is_some() { "rounded" } else { "held exactly" };
                write!(
                    f,
                    "Ising model, N = {}, {held} in units of {}",
                    self.spins,
                    readable(self.unit)
                )?;
            }
        }
        write!(f, ", {}-bit", self.bits)
    }
}
