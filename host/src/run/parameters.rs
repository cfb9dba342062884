//! Everything that the results of a run depend on, as one flat JSON object.
//!
//! This object is the `parameters` of a result. Checkpoints and shards are also compared by it, key
//! by key, to tell whether they belong to the same run, and to say how they differ if they do not.
//! Long lists, such as a start state, appear in it only as fingerprints.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::protocol::{Protocol, RunInputs};
use super::setup::{Setup, Start};
use crate::dynamics::Dynamics;
use crate::ensemble::Generator;
use crate::json;
use crate::model::{BondParameters, Distribution, Family, FingerprintParts, GraphShape};

/// The parameters of a [`Setup`], together with those that the command's
/// [protocol](Protocol::parameters) adds, which are `Own`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Parameters<Own> {
    #[serde(flatten)]
    model: ModelParameters,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    directed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reciprocity: Option<f64>,
    #[serde(flatten)]
    pub(super) own: Own,
    pub(super) samples: u32,
    replicas: u32,
    seed: u64,
    generator: Generator,
    #[serde(flatten)]
    dynamics: Dynamics,
    #[serde(default)]
    independent_sites: bool,
    #[serde(flatten)]
    start: StartParameters,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clamp_fingerprint: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "model", rename_all = "lowercase")]
enum ModelParameters {
    Sk {
        spins: usize,
        bits: u32,
        distribution: Distribution,
        spread: f64,
        mean: f64,
        field: f64,
    },
    Hopfield {
        spins: usize,
        bits: u32,
        patterns: usize,
        fingerprint: Option<String>,
    },
    Lattice {
        spins: usize,
        bits: u32,
        lattice: Vec<usize>,
        open_boundaries: bool,
        #[serde(flatten)]
        bonds: BondParameters,
    },
    Regular {
        spins: usize,
        bits: u32,
        degree: usize,
        #[serde(flatten)]
        bonds: BondParameters,
    },
    Given {
        spins: usize,
        bits: u32,
        unit: f64,
        fingerprint: String,
        /// It is missing for the first version.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        fingerprint_version: Option<u32>,
        #[serde(skip)]
        second_version: Option<FingerprintParts>,
    },
}

fn hexadecimal(checksum: u32) -> String {
    format!("{checksum:08x}")
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "start", rename_all = "lowercase")]
enum StartParameters {
    Random,
    Up,
    Planted,
    State { start_fingerprint: String },
    Pattern { start_pattern: usize, noise: f64 },
    Tempered { ladder: Vec<f64> },
}

impl<P: Protocol> RunInputs<'_, P> {
    pub(super) fn parameters(&self) -> Parameters<P::Parameters> {
        Parameters::new(self.setup, self.protocol.parameters())
    }
}

impl<Own: Clone + Serialize + DeserializeOwned> Parameters<Own> {
    pub(crate) fn new(setup: &Setup, own: Own) -> Self {
        let Setup { samples, replicas, seed, generator, dynamics, independent_sites, .. } = *setup;
        let (spins, bits, unit) = (setup.model.spins, setup.model.bits, setup.model.unit);
        let model = match setup.model.family {
            Family::Sk { distribution, spread, mean, field } => {
                ModelParameters::Sk { spins, bits, distribution, spread, mean, field }
            }
            Family::Hopfield { patterns, fingerprint } => {
                let fingerprint = fingerprint.map(hexadecimal);
                ModelParameters::Hopfield { spins, bits, patterns, fingerprint }
            }
            Family::Graph { shape: GraphShape::Lattice(ref it), bonds, .. } => {
                let (lattice, open_boundaries) = (it.sides.clone(), !it.is_periodic);
                ModelParameters::Lattice { spins, bits, lattice, open_boundaries, bonds }
            }
            Family::Graph { shape: GraphShape::Regular { degree, .. }, bonds, .. } => {
                ModelParameters::Regular { spins, bits, degree, bonds }
            }
            Family::Given { fingerprint, second_version, .. } => {
                let (fingerprint, fingerprint_version) =
                    (hexadecimal(fingerprint), second_version.map(|_| 2));
                ModelParameters::Given {
                    spins,
                    bits,
                    unit,
                    fingerprint,
                    fingerprint_version,
                    second_version,
                }
            }
        };
        let fingerprint = |spins: &[i8]| hexadecimal(crc32fast::hash(bytemuck::cast_slice(spins)));
        let clamp_fingerprint = (setup.clamped() > 0).then(|| fingerprint(&setup.clamps));
        let start = match setup.start {
            Start::Random => StartParameters::Random,
            Start::Up => StartParameters::Up,
            Start::Planted => StartParameters::Planted,
            Start::Tempered => {
                StartParameters::Tempered { ladder: setup.ladder.temperatures.clone() }
            }
            Start::State(ref state) => {
                StartParameters::State { start_fingerprint: fingerprint(state) }
            }
            Start::Pattern { index, noise } => {
                StartParameters::Pattern { start_pattern: index, noise }
            }
        };
        Self {
            model,
            directed: setup.model.is_directed(),
            reciprocity: setup.model.reciprocity(),
            own,
            samples,
            replicas,
            seed,
            generator,
            dynamics,
            independent_sites,
            start,
            clamp_fingerprint,
        }
    }

    /// Returns the saved parameters if this run continues theirs: it is the same run, or differs
    /// only in having more sweeps or samples.
    pub(super) fn continued(
        saved: &Value,
        setup: &Setup,
        protocol: &impl Protocol<Parameters = Own>,
    ) -> Option<Self> {
        let earlier = Self::deserialize(saved).ok()?;
        let own = if protocol.extends(&earlier.own) {
            earlier.own.clone()
        } else {
            protocol.parameters()
        };
        let shortened =
            Self { samples: earlier.samples.min(setup.samples), ..Self::new(setup, own) };
        shortened.difference(saved).is_none().then_some(earlier)
    }

    /// Names the keys in which saved parameters differ from these, as in `seed 1, not 2; ...`. It
    /// is `None` if they are the same.
    ///
    /// A key that the saved parameters lack, because a later version added it, counts as having had
    /// its default.
    pub(super) fn difference(&self, saved: &Value) -> Option<String> {
        let expected = self.in_the_terms_of(saved);
        let completed = Self::deserialize(saved).map(|it| json::to_value(&it)).unwrap_or_default();
        let [new_keys, saved_keys] =
            [&expected, saved].map(|it| it.as_object().into_iter().flat_map(Map::keys));
        let keys = new_keys.chain(saved_keys.filter(|&key| expected.get(key).is_none()));
        let differing = keys.filter_map(|key| {
            let found = saved.get(key).unwrap_or(&completed[key]);
            (*found != expected[key]).then(|| format!("{key} {found}, not {}", expected[key]))
        });
        differing.reduce(|all, next| format!("{all}; {next}"))
    }

    /// These parameters as JSON. If the saved ones are of a model of the same size, and have the first
    /// version of the fingerprint, then so do these.
    fn in_the_terms_of(&self, saved: &Value) -> Value {
        let mut expected = json::to_value(self);
        if let ModelParameters::Given { spins, second_version: Some(parts), .. } = self.model
            && saved["fingerprint_version"].is_null()
            && ["model", "spins", "bits", "unit"].iter().all(|key| saved[key] == expected[key])
        {
            expected["fingerprint"] = hexadecimal(parts.first_version(spins)).into();
            expected["fingerprint_version"] = Value::Null;
        }
        expected
    }
}
