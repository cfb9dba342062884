//! The averages at one temperature.

use super::free_energy::FreeEnergyRung;
use super::histogram::OverlapBins;
use super::protocol::{TemperPlan, TemperRecord};
use crate::run::Setup;
use crate::stats::{
    Binned, Estimate, MagneticSeries, MagnetisationSeries, Overlaps, SpatialSeries,
    SusceptibilitySeries, mean,
};

/// What a [`Tempering`](crate::Tempering) measured at one temperature. The overlap `q` is between
/// the two ladders.
///
/// Errors are over samples or, if there is only one, by blocking in time. What an interrupted run
/// had not yet measured is NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rung {
    /// The temperature.
    pub temperature: f64,
    /// In the model's own units.
    pub energy_per_spin: Estimate,
    /// `(<E²> - <E>²)/(N T²)`.
    pub specific_heat: Estimate,
    /// `<q>`.
    pub overlap: Estimate,
    /// `<q²>`.
    pub square_overlap: Estimate,
    /// `N <q²>`.
    pub spin_glass_susceptibility: Estimate,
    /// `(1/N) sum_ij (<s_i s_j> - <s_i><s_j>)²`, for a model with fields or a mean coupling. In a
    /// field it is this, and not `N <q²>`, that diverges at the transition. It is NaN for other
    /// models, and for a run that began in a version that did not measure it.
    pub connected_susceptibility: Estimate,
    /// `(3 - <q⁴>/<q²>²)/2`, with both moments averaged over the samples first.
    pub binder_ratio: Estimate,
    /// `<m>`, per spin.
    pub magnetisation: Estimate,
    /// `<|m|>`.
    pub absolute_magnetisation: Estimate,
    /// `<m²>`.
    pub square_magnetisation: Estimate,
    /// `(N/T)(<m²> - <|m|>²)` where flipping every spin is a symmetry, and otherwise
    /// `(N/T)(<m²> - <m>²)`. The variance is taken within each sample, and then averaged. This and
    /// the next are NaN for a run that began in a version that did not measure them.
    pub magnetic_susceptibility: Estimate,
    /// `(3 - <m⁴>/<m²>²)/2`, with both moments averaged over the samples first.
    pub magnetic_binder_ratio: Estimate,
    /// The mean over the bonds of `<s_i s_j>²`, on a lattice or a regular graph.
    pub link_overlap: Option<Estimate>,
    /// The [correlation length](crate::Results::correlation_length) of the overlap in lattice
    /// spacings, on a periodic lattice.
    pub correlation_length: Option<Estimate>,
    /// The same of the spins.
    pub magnetic_correlation_length: Option<Estimate>,
    /// `-(T/N) ln Z` in the model's own units and with its constant, if it was
    /// [asked for](crate::Tempering::free_energy). The logarithm is averaged over the samples.
    pub free_energy_per_spin: Option<Estimate>,
    /// `(e - f)/T`, if the free energy was asked for. It is `ln 2` at infinite temperature.
    pub entropy_per_spin: Option<Estimate>,
    /// `P(q)` at each of the [overlaps](crate::TemperRun::overlaps). One sample gives it no errors.
    pub overlap_density: Vec<Estimate>,
    /// The share of exchanges with the next rung up that were accepted, over the whole run. The
    /// hottest has none.
    pub exchange_rate: Option<Estimate>,
}

/// A function that picks one scalar from a rung.
pub(super) type RungQuantity = fn(&Rung) -> Estimate;
/// A function that picks a scalar which only some runs have.
pub(super) type OptionalQuantity = fn(&Rung) -> Option<Estimate>;

impl Rung {
    /// The scalars of the main table, under their names in the JSON, the CSV and the text.
    pub(super) const QUANTITIES: [(&str, RungQuantity); 10] = [
        ("energy_per_spin", |rung| rung.energy_per_spin),
        ("specific_heat", |rung| rung.specific_heat),
        ("overlap", |rung| rung.overlap),
        ("square_overlap", |rung| rung.square_overlap),
        ("spin_glass_susceptibility", |rung| rung.spin_glass_susceptibility),
        ("binder_ratio", |rung| rung.binder_ratio),
        ("magnetisation", |rung| rung.magnetisation),
        ("absolute_magnetisation", |rung| rung.absolute_magnetisation),
        ("square_magnetisation", |rung| rung.square_magnetisation),
        ("connected_susceptibility", |rung| rung.connected_susceptibility),
    ];

    /// The scalars of the text's second table. In the CSV they follow all the other columns, whose
    /// positions scripts may rely on.
    pub(super) const FURTHER_QUANTITIES: [(&str, OptionalQuantity); 7] = [
        ("magnetic_susceptibility", |rung| Some(rung.magnetic_susceptibility)),
        ("magnetic_binder_ratio", |rung| Some(rung.magnetic_binder_ratio)),
        ("link_overlap", |rung| rung.link_overlap),
        ("correlation_length", |rung| rung.correlation_length),
        ("magnetic_correlation_length", |rung| rung.magnetic_correlation_length),
        ("free_energy_per_spin", |rung| rung.free_energy_per_spin),
        ("entropy_per_spin", |rung| rung.entropy_per_spin),
    ];

    pub(super) fn new(
        records: &[&TemperRecord],
        index: usize,
        plan: &TemperPlan,
        setup: &Setup,
    ) -> Self {
        let (model, spins, temperature) =
            (&setup.model, setup.model.spins, plan.temperatures[index]);
        let rungs = || records.iter().map(|record| &record.rungs[index]);
        let overlaps = Overlaps::over(rungs().map(|rung| &rung.overlap), spins);
        let [magnetisation, absolute_magnetisation, square_magnetisation] =
            MagnetisationSeries::means(rungs().map(|rung| &rung.magnetisation));
        let bins = OverlapBins::new(spins);
        let totals = Vec::from_iter(rungs().map(|rung| rung.histogram.iter().sum::<u64>() as f64));
        let density = |bin: usize| {
            let shares =
                rungs().zip(&totals).map(|(rung, total)| rung.histogram[bin] as f64 / total);
            mean(&Vec::from_iter(shares.map(|share| share / bins.span(bin))))
        };
        let rates = records.iter().map(|record| record.travel.exchange_rates.get(index).copied());
        let spatial = || rungs().filter_map(|rung| rung.spatial.as_deref());
        let of_bridge = |series: fn(&FreeEnergyRung) -> &Binned| {
            let bridges = records.iter().filter_map(|record| record.free_energy.as_ref());
            plan.free_energy.then(|| Binned::mean_of(bridges.map(|it| series(&it.rungs[index]))))
        };
        let mean_coupling =
            (model.sk_parameters().map(|it| it.mean)).or(model.bond_parameters().map(|it| it.mean));
        Self {
            temperature,
            energy_per_spin: Binned::mean_of(rungs().map(|rung| &rung.energy)),
            specific_heat: Binned::mean_of(rungs().map(|rung| &rung.specific_heat)),
            overlap: overlaps.mean,
            square_overlap: overlaps.mean_square,
            spin_glass_susceptibility: overlaps.susceptibility,
            connected_susceptibility: match mean_coupling {
                // With no field every spin averages to zero, so there is nothing to subtract.
                Some(mean) if mean != 0.0 && model.is_symmetric() => overlaps.susceptibility,
                _ => SusceptibilitySeries::mean(rungs().map(|rung| &rung.susceptibility)),
            },
            binder_ratio: overlaps.binder_ratio,
            magnetisation,
            absolute_magnetisation,
            square_magnetisation,
            magnetic_susceptibility: MagneticSeries::susceptibility(
                rungs().map(|rung| &rung.magnetic),
                spins,
                temperature,
            ),
            magnetic_binder_ratio: MagneticSeries::binder_ratio(
                rungs().map(|rung| (&rung.magnetic, &rung.magnetisation)),
            ),
            link_overlap: model
                .bonds()
                .map(|_| Binned::mean_of(spatial().map(|it| &it.link_overlap))),
            correlation_length: (setup.period())
                .map(|side| SpatialSeries::length(spatial().map(|it| &it.overlap_modes), side)),
            magnetic_correlation_length: (setup.period())
                .map(|side| SpatialSeries::length(spatial().map(|it| &it.spin_modes), side)),
            free_energy_per_spin: of_bridge(|it| &it.free_energy),
            entropy_per_spin: of_bridge(|it| &it.entropy),
            overlap_density: (0..bins.count).map(density).collect(),
            exchange_rate: rates.collect::<Option<Vec<_>>>().map(|rates| mean(&rates)),
        }
    }
}
