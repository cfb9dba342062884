//! The energy identity of Gaussian couplings, as a test of equilibrium.

use std::fmt;

use crate::model::SkParameters;
use crate::run::{Setup, Start};
use crate::stats::{
    Binned, Estimate, MagnetisationSeries, OverlapSeries, SpatialSeries, is_significant,
};
use crate::text::readable;

/// In equilibrium, and averaged over the samples, the energy per spin at any size is
/// `-(J²/2T)(1 - <q²>) - (J0/2)(<m²> - 1/N) - h <m>` for the SK model. On a graph with `b` bonds for
/// each spin it is `-(b J²/T)(1 - q_link) - b J0 <s_i s_j> - h <m>`, with means over the bonds.
///
/// The first term comes from integrating by parts over Gaussian couplings of spread `J`. The others
/// are the energies of the mean coupling `J0` and of the field `h`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EnergyIdentity {
    /// `J`, `J0` and `h`, whether of the SK model or of a graph's bonds.
    model: SkParameters,
    /// `b`, on a graph.
    bonds_per_spin: Option<f64>,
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
            && setup.has_equilibrium()
            && setup.clamped() == 0
            && setup.start != Start::Planted
            && temperature > 0.0;
        let bonds = setup.model.bond_parameters().filter(|it| it.are_gaussian());
        let on_graph =
            bonds.map(|it| SkParameters { spread: it.spread, mean: it.mean, field: it.field });
        Some(Self {
            model: setup.model.gaussian_parameters().or(on_graph).filter(|_| applies)?,
            bonds_per_spin: setup.model.bonds().map(|it| it as f64 / setup.model.spins as f64),
            spins: setup.model.spins as f64,
            temperature,
            rounding: setup.model.rounding.map_or(0.0, |rounding| 2.0 * rounding.rms),
            start_apart: matches!(setup.start, Start::Random | Start::Tempered),
        })
    }

    /// The series of one sample that the identity takes: `q²`, `m²` and `m`. On a graph, the link
    /// overlap and the product across a bond replace the first two.
    pub(crate) fn terms<'a>(
        &self,
        overlap: &'a OverlapSeries,
        magnetisation: &'a MagnetisationSeries,
        spatial: Option<&'a SpatialSeries>,
    ) -> [&'a Binned; 3] {
        let [mean, square] = magnetisation.mean_and_square();
        match spatial {
            Some(it) if self.model.mean != 0.0 => [&it.link_overlap, &it.bond_product, mean],
            // Bonds with no mean have no product measured. Any series serves, since it is multiplied
            // by zero.
            Some(it) => [&it.link_overlap, square, mean],
            None => [overlap.square(), square, mean],
        }
    }

    /// The energy per spin that goes with the means of those [terms](Self::terms).
    pub(crate) fn energy(&self, [overlap, product, magnetisation]: [f64; 3]) -> f64 {
        let SkParameters { spread, mean, field } = self.model;
        // In the SK model, `m²` includes each spin's product with itself, which has no coupling.
        let (bonds, product) =
            self.bonds_per_spin.map_or((0.5, product - 1.0 / self.spins), |it| (it, product));
        -bonds * spread * (spread * (1.0 - overlap) / self.temperature)
            - bonds * mean * product
            - field * magnetisation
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
        let square = term(spread != 1.0, "J²");
        match self.bonds_per_spin.map(readable) {
            Some(bonds) => {
                write!(f, "-{bonds}{square}(1 - q_link)/T")?;
                if mean != 0.0 {
                    write!(f, " - {bonds}J0<s_i s_j>")?;
                }
            }
            None => {
                write!(f, "-{square}(1 - <q²>)/2T{}", term(mean != 0.0, " - J0(<m²> - 1/N)/2"))?
            }
        }
        f.write_str(term(field != 0.0, " - h<m>"))
    }
}
