//! The energy identity of Gaussian couplings, as a test of equilibrium.

use std::fmt;

use crate::model::SkParameters;
use crate::run::{Setup, Start};
use crate::stats::{Estimate, is_significant};

/// In equilibrium, and averaged over the samples, the energy per spin at any size is
/// `-(J²/2T)(1 - <q²>) - (J0/2)(<m²> - 1/N) - h <m>`.
///
/// The first term comes from integrating by parts over Gaussian couplings of spread `J`. The others
/// are the energies of the mean coupling `J0` and of the field `h`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EnergyIdentity {
    model: SkParameters,
    spins: f64,
    temperature: f64,
    /// How far rounding the model to its grid may move the energy per spin.
    rounding: f64,
    /// Whether the replicas start independently of each other.
    start_apart: bool,
}

impl EnergyIdentity {
    /// The fewest samples with which a run is tested. With fewer, the error of the residual is
    /// itself too uncertain.
    pub(crate) const FEWEST_SAMPLES: usize = 8;

    /// The identity, if this run's samples obey one and have the replicas to measure it.
    pub(crate) fn of(setup: &Setup, temperature: f64) -> Option<Self> {
        let applies = setup.replicas > 1
            && setup.clamped() == 0
            && setup.start != Start::Planted
            && temperature > 0.0;
        Some(Self {
            model: setup.model.gaussian_parameters().filter(|_| applies)?,
            spins: setup.model.spins as f64,
            temperature,
            rounding: setup.model.rounding.map_or(0.0, |rounding| 2.0 * rounding.rms),
            start_apart: matches!(setup.start, Start::Random | Start::Tempered),
        })
    }

    /// The energy per spin that goes with `<q²>`, `<m>` and `<m²>`.
    pub(crate) fn energy(&self, square_overlap: f64, [mean, square]: [f64; 2]) -> f64 {
        let SkParameters { spread, mean: coupling, field } = self.model;
        -spread * (spread * (1.0 - square_overlap) / (2.0 * self.temperature))
            - coupling / 2.0 * (square - 1.0 / self.spins)
            - field * mean
    }

    /// Whether the measured energy less the identity's, over this many samples, shows a run that is
    /// out of equilibrium.
    pub(crate) fn is_missed(&self, residual: Estimate, samples: usize) -> bool {
        // Replicas that start apart can only miss the identity from above. A miss from below then
        // comes from rare samples that were not drawn, which carry 1 - <q²> at a low temperature.
        samples >= Self::FEWEST_SAMPLES
            && (residual.value() > 0.0 || !self.start_apart)
            && residual.value().abs() > self.rounding
            && is_significant(residual, samples)
    }
}

/// The formula, without the terms that this model lacks.
impl fmt::Display for EnergyIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SkParameters { spread, mean, field } = self.model;
        let term = |is_present: bool, text| if is_present { text } else { "" };
        write!(
            f,
            "-{}(1 - <q²>)/2T{}{}",
            term(spread != 1.0, "J²"),
            term(mean != 0.0, " - J0(<m²> - 1/N)/2"),
            term(field != 0.0, " - h<m>")
        )
    }
}
