//! What a model knows about itself: its parameters, and the physics that follows from them.
//!
//! Commands put their questions to a [`Description`], and do not test which model they have.
//! Checkpoints and shards hold it too, so the names of its fields and variants cannot change.

use std::fmt;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantArray};

use super::grid::Grid;
use super::{FingerprintParts, GraphShape, Lattice, ReadSummary, SkParameters};
use crate::error::{require, unknown_name};
use crate::text::readable;
use crate::warning::{WarningKind, Warnings};
use crate::{Error, Result};

/// `T_c` of the SK model whose couplings have variance `1/N`, with no mean and no field.
pub(super) const SK_CRITICAL_TEMPERATURE: f64 = 1.0;

/// An error in a local field of this share of the temperature shifts a flip probability by about 1%.
const NOTICEABLE_ROUNDING: f64 = 0.005;

/// The distribution of generated couplings. In the SK model both have the same large-N behaviour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(Display, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = Error, parse_err_fn = unknown_name::<Self>)]
#[non_exhaustive]
pub enum Distribution {
    /// Gaussian, as in the paper.
    #[default]
    #[serde(rename = "gaussian")]
    Gaussian,
    /// Plus or minus one value, which in the SK model takes one bit for each coupling.
    #[serde(rename = "pm1")]
    #[strum(serialize = "pm1")]
    PlusMinusOne,
}

impl Distribution {
    fn adjective(self) -> &'static str {
        match self {
            Self::Gaussian => "Gaussian",
            Self::PlusMinusOne => "±1",
        }
    }
}

/// Each bond of a generated lattice or graph is `mean + spread z`, and each spin has the `field`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BondParameters {
    /// The distribution of `z`.
    pub(crate) distribution: Distribution,
    pub(crate) spread: f64,
    pub(crate) mean: f64,
    pub(crate) field: f64,
}

impl BondParameters {
    /// Whether the bonds are continuous, and do not take just one or two values.
    pub(crate) fn are_gaussian(self) -> bool {
        self.distribution == Distribution::Gaussian && self.spread > 0.0
    }
}

/// Where the couplings come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Family {
    Sk {
        distribution: Distribution,
        spread: f64,
        mean: f64,
        field: f64,
    },
    /// The parity is that of the local fields, if all samples have the same.
    Graph {
        shape: GraphShape,
        bonds: BondParameters,
        parity: Option<Parity>,
    },
    /// The fingerprint is a checksum of the patterns, if the user gave them.
    Hopfield {
        patterns: usize,
        fingerprint: Option<u32>,
    },
    /// The user's own values. `parity` and `has_fields` are missing only in older shards.
    Given {
        fingerprint: u32,
        /// The parts of the fingerprint, if it is of the version that skips the uncoupled pairs.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        second_version: Option<FingerprintParts>,
        source: Option<ReadSummary>,
        parity: Option<Parity>,
        #[serde(default)]
        labels: Vec<String>,
        #[serde(default)]
        has_fields: Option<bool>,
    },
}

/// Whether the local fields are odd or even numbers of the grid's unit. A flip changes a field by
/// twice a coupling, so it never changes the parity.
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
    /// The root mean square over random states, at the site where it is largest.
    pub(crate) rms: f64,
    /// The largest error at any site in any state.
    pub(crate) worst: f64,
}

impl Rounding {
    pub(super) fn of(grid: &Grid) -> Option<Self> {
        (!grid.exact).then_some(Self { rms: grid.rms_error, worst: grid.worst_error })
    }
}

/// Why the couplings of a model are directed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Asymmetry {
    /// They are drawn with this `[J_ij J_ji] / [J_ij²]`, which is below 1.
    Reciprocity(f64),
    /// The user has said so.
    Given,
}

/// Everything about a model but its couplings and fields themselves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) family: Family,
    pub(crate) spins: usize,
    pub(crate) bits: u32,
    /// The energy of one step of the fixed-point grid.
    pub(crate) unit: f64,
    /// The typical size of a local field.
    pub(crate) field_scale: f64,
    /// What rounding did to the model. It is `None` if the kernel holds the model exactly.
    pub(crate) rounding: Option<Rounding>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) asymmetry: Option<Asymmetry>,
}

impl Description {
    /// Whether `J_ij` may differ from `J_ji`. The model then has no energy.
    pub(crate) fn is_directed(&self) -> bool {
        self.asymmetry.is_some()
    }

    /// The reciprocity of generated couplings, if they are directed.
    pub(crate) fn reciprocity(&self) -> Option<f64> {
        match self.asymmetry? {
            Asymmetry::Reciprocity(reciprocity) => Some(reciprocity),
            Asymmetry::Given => None,
        }
    }

    /// Refuses a directed model for something that needs an energy.
    pub(crate) fn require_energy(&self, what: &str) -> Result<()> {
        require!(!self.is_directed(), "{what} needs an energy, and directed couplings have none");
        Ok(())
    }

    /// The spread `J`, if this is the SK model with independent `J_ij` and `J_ji`, no mean and no field.
    /// Its dynamics is known exactly.
    pub(crate) fn fully_asymmetric_spread(&self) -> Option<f64> {
        let Family::Sk { spread, mean: 0.0, field: 0.0, .. } = self.family else { return None };
        (spread > 0.0 && self.reciprocity() == Some(0.0)).then_some(spread)
    }

    /// Whether this is the SK model with variance `1/N`, no mean and no field. Commands do not ask
    /// this, but one of the questions below, so that each answer can be extended to other models.
    fn is_standard_sk(&self) -> bool {
        matches!(self.family, Family::Sk { spread: 1.0, mean: 0.0, field: 0.0, .. })
            && !self.is_directed()
    }

    /// The temperature of the transition at infinite size, where it is known.
    pub(crate) fn critical_temperature(&self) -> Option<f64> {
        match self.family {
            Family::Sk { spread, mean: 0.0, field: 0.0, .. }
                if spread > 0.0 && !self.is_directed() =>
            {
                Some(spread * SK_CRITICAL_TEMPERATURE)
            }
            _ => None,
        }
    }

    /// Whether this is the standard SK model at its transition, where its scaling with size is known.
    pub(crate) fn is_critical(&self, temperature: f64) -> bool {
        self.is_standard_sk() && temperature == SK_CRITICAL_TEMPERATURE
    }

    /// Whether every spin is known to average to zero over a run at this temperature, so that the
    /// correlation decays to zero with nothing subtracted from it.
    pub(crate) fn has_zero_mean_spins(&self, temperature: f64) -> bool {
        self.follows_sk_theory(temperature) || self.fully_asymmetric_spread().is_some()
    }

    /// Whether the theories of the SK model describe this one at this temperature.
    pub(crate) fn follows_sk_theory(&self, temperature: f64) -> bool {
        self.is_standard_sk() && temperature >= SK_CRITICAL_TEMPERATURE
    }

    /// The parameters of an SK model, whatever the distribution of its couplings.
    pub(crate) fn sk_parameters(&self) -> Option<SkParameters> {
        match self.family {
            Family::Sk { spread, mean, field, .. } => Some(SkParameters { spread, mean, field }),
            Family::Graph { .. } | Family::Hopfield { .. } | Family::Given { .. } => None,
        }
    }

    fn graph(&self) -> Option<(&GraphShape, BondParameters)> {
        match &self.family {
            Family::Graph { shape, bonds, .. } => Some((shape, *bonds)),
            _ => None,
        }
    }

    /// The lattice, if the couplings were generated on one.
    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        match self.graph()?.0 {
            GraphShape::Lattice(lattice) => Some(lattice),
            GraphShape::Regular { .. } => None,
        }
    }

    /// The number of bonds of a generated lattice or graph.
    pub(crate) fn bonds(&self) -> Option<usize> {
        self.graph().map(|(shape, _)| shape.bond_count())
    }

    /// How the bonds of a generated lattice or graph are drawn.
    pub(crate) fn bond_parameters(&self) -> Option<BondParameters> {
        self.graph().map(|(_, bonds)| bonds)
    }

    /// Whether the two models differ at most in their sizes, and so can make a scan.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let kind = |model: &Self| {
            let (shape, bonds) = model.graph()?;
            Some(match shape {
                GraphShape::Lattice(it) => (bonds, Some(it.is_periodic), it.sides.len()),
                GraphShape::Regular { degree, .. } => (bonds, None, *degree),
            })
        };
        self.asymmetry == other.asymmetry
            && (self.family == other.family || kind(self).is_some_and(|it| Some(it) == kind(other)))
    }

    /// The size as the user would name it: `N = 64`, or a lattice's `4x4x4`.
    pub(crate) fn size_name(&self) -> String {
        self.lattice().map_or_else(|| format!("N = {}", self.spins), Lattice::to_string)
    }

    /// The parameters of a model whose couplings are drawn from a Gaussian for each sample. Only
    /// such a model has an energy identity.
    pub(crate) fn gaussian_parameters(&self) -> Option<SkParameters> {
        let is_gaussian =
            matches!(self.family, Family::Sk { distribution: Distribution::Gaussian, .. });
        self.sk_parameters().filter(|_| is_gaussian && self.has_disorder())
    }

    /// Whether flipping every spin is known to leave the dynamics unchanged. Every quantity that is
    /// odd in the spins then averages to zero.
    pub(crate) fn is_symmetric(&self) -> bool {
        match self.family {
            Family::Sk { field, .. }
            | Family::Graph { bonds: BondParameters { field, .. }, .. } => field == 0.0,
            Family::Hopfield { .. } => true,
            Family::Given { has_fields, .. } => has_fields == Some(false),
        }
    }

    /// Whether the model may have several valleys at this temperature, besides mirror images.
    pub(crate) fn may_have_valleys(&self, temperature: f64) -> bool {
        match self.family {
            Family::Sk { spread, mean, field, .. } => {
                // An ordered ferromagnet can stay magnetised against its field.
                // Couplings that are not reciprocal at all have no glass.
                (field != 0.0 && temperature < mean)
                    || self.reciprocity().is_none_or(|reciprocity| reciprocity > 0.0)
                        && SkParameters { spread, mean, field }.is_glass(temperature)
            }
            Family::Hopfield { patterns, .. } => {
                patterns > 1 && temperature < 1.0 + (patterns as f64 / self.spins as f64).sqrt()
            }
            Family::Graph { .. } | Family::Given { .. } => temperature < self.field_scale,
        }
    }

    /// How many of the facts that older shards lack this description has.
    pub(crate) fn completeness(&self) -> usize {
        match self.family {
            Family::Given { parity, has_fields, second_version, .. } => {
                [parity.is_some(), has_fields.is_some(), second_version.is_some()]
                    .map(usize::from)
                    .iter()
                    .sum()
            }
            Family::Sk { .. } | Family::Graph { .. } | Family::Hopfield { .. } => 0,
        }
    }

    /// The description as text, without the size. It names all the models of a scan at once.
    pub(crate) fn without_size(&self) -> String {
        self.to_string().replacen(&format!("{}, ", self.size_name()), "", 1)
    }

    /// The lowest temperature at which a sample can be drawn together with a state in equilibrium,
    /// or `None` if this model cannot be planted at all.
    pub(crate) fn lowest_planting_temperature(&self) -> Option<f64> {
        self.critical_temperature().filter(|_| self.is_standard_sk())
    }

    /// Whether the kernel can compute each coupling when it needs it, and so do without a matrix.
    pub(crate) fn can_be_computed(&self) -> bool {
        self.is_standard_sk()
    }

    /// Whether the couplings are the user's own, and not drawn or derived from patterns.
    pub(crate) fn is_given(&self) -> bool {
        matches!(self.family, Family::Given { .. })
    }

    /// Whether the local fields are known to follow a smooth distribution. Those of other models
    /// may take only a few values, with very different weights.
    pub(crate) fn has_smooth_local_fields(&self) -> bool {
        matches!(self.family, Family::Sk { .. })
            || self.bond_parameters().is_some_and(BondParameters::are_gaussian)
    }

    /// Whether each sample has couplings of its own.
    pub(crate) fn has_disorder(&self) -> bool {
        match self.family {
            Family::Sk { spread, .. } => spread != 0.0,
            Family::Graph { bonds, .. } => bonds.spread != 0.0 || self.lattice().is_none(),
            Family::Hopfield { fingerprint, .. } => fingerprint.is_none(),
            Family::Given { .. } => false,
        }
    }

    /// The number of Hopfield patterns, which is zero for any other model.
    pub(crate) fn patterns(&self) -> usize {
        match self.family {
            Family::Hopfield { patterns, .. } => patterns,
            _ => 0,
        }
    }

    /// The parity of the local fields. It is `None` where it differs from sample to sample, or is
    /// not known.
    pub(crate) fn field_parity(&self) -> Option<Parity> {
        // A local field is a sum of N - 1 couplings. Where each of those is a sum of a known number
        // of terms of ±1, the parity follows from the total number of terms.
        let terms = match self.family {
            Family::Given { parity: Some(parity), .. } => return Some(parity),
            Family::Graph { parity, .. } => return parity,
            Family::Hopfield { patterns, .. } => patterns,
            _ if self.bits == 1 => 1,
            _ => return None,
        };
        Some(Parity::of(&[terms * (self.spins - 1) % 2 == 1]))
    }

    /// Whether a local field can be exactly zero, other than by the rarest of chances.
    pub(crate) fn may_have_zero_fields(&self) -> bool {
        /// With fewer spins than this, the few couplings of a spin may well round to zero or
        /// cancel.
        const FEWEST_GAUSSIAN_SPINS: usize = 5;
        match self.family {
            Family::Sk { distribution: Distribution::Gaussian, spread, .. } if spread > 0.0 => {
                self.spins < FEWEST_GAUSSIAN_SPINS
            }
            Family::Graph { bonds, .. } if bonds.are_gaussian() => {
                self.spins < FEWEST_GAUSSIAN_SPINS
            }
            // Values that had to be rounded lie on so fine a grid that they hardly ever cancel.
            Family::Given { .. } if self.rounding.is_some() => false,
            // An external field may cancel a sum of either parity.
            Family::Sk { field, .. } if field != 0.0 => true,
            _ => self.field_parity() != Some(Parity::Odd),
        }
    }

    /// How the model's file was read, if it came from one.
    pub(crate) fn source(&self) -> Option<&ReadSummary> {
        match &self.family {
            Family::Given { source, .. } => source.as_ref(),
            _ => None,
        }
    }

    /// Each spin's name. The list is empty if the spins are only numbered.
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
        (rms > NOTICEABLE_ROUNDING * temperature).then(|| {
            format!(
                "rounding to {} bits moves a local field by {}, which matters at T = {temperature}: \
                 the run is of the rounded model",
                self.bits,
                readable(rms)
            )
        })
    }

    /// A warning of any rounding to a unit that the user chose, where no temperature is known.
    pub(crate) fn unit_warning(&self) -> Option<String> {
        let rms = self.rounding?.rms;
        Some(format!(
            "rounding to units of {} moves a local field by {}, which matters below T = {}",
            readable(self.unit),
            readable(rms),
            readable(rms / NOTICEABLE_ROUNDING)
        ))
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.family {
            Family::Sk { distribution, spread, mean, field } => {
                write!(f, "SK model, N = {}, {} couplings", self.spins, distribution.adjective())?;
                if (*spread, *mean, *field) != (1.0, 0.0, 0.0) {
                    write!(f, ", J = {spread}, J0 = {mean}, h = {field}")?;
                }
            }
            Family::Graph { shape, bonds, .. } => {
                match shape {
                    GraphShape::Lattice(lattice) => {
                        let kind = if lattice.is_periodic { "periodic" } else { "open" };
                        write!(f, "{kind} lattice, {lattice}")?;
                    }
                    GraphShape::Regular { spins, degree } => {
                        write!(f, "random regular graph, N = {spins}, degree {degree}")?;
                    }
                }
                let BondParameters { distribution, spread, mean, field } = *bonds;
                let kind = if spread == 0.0 { "equal" } else { distribution.adjective() };
                write!(f, ", {kind} couplings")?;
                if (spread, mean, field) != (1.0, 0.0, 0.0) {
                    write!(f, ", J = {spread}, J0 = {mean}, h = {field}")?;
                }
            }
            Family::Hopfield { patterns, .. } => {
                write!(f, "Hopfield network, N = {}, P = {patterns}", self.spins)?;
            }
            Family::Given { .. } => {
                let held = if self.rounding.is_some() { "rounded" } else { "held exactly" };
                let unit = readable(self.unit);
                write!(f, "Ising model, N = {}, {held} in units of {unit}", self.spins)?;
            }
        }
        match self.asymmetry {
            Some(Asymmetry::Reciprocity(reciprocity)) => write!(f, ", reciprocity {reciprocity}")?,
            Some(Asymmetry::Given) => write!(f, ", directed")?,
            None => {}
        }
        write!(f, ", {}-bit", self.bits)
    }
}
