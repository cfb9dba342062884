//! Reasons not to trust a tempering's numbers.

use std::ops::RangeInclusive;

use super::TemperRun;
use super::evidence::FailedTest;
use crate::evidence::{self, Scatter, Symptom};
use crate::report::provenance::few_samples_warning;
use crate::stats::{self, SIGNIFICANT, is_significant};
use crate::text::readable;
use crate::warning::{WarningKind, Warnings};

/// Neighbours that accept fewer of their exchanges than this cut a ladder in two.
const LEAST_EXCHANGE_RATE: f64 = 0.01;
/// With more round trips than this in a run, a chain makes several between two tests of its memory.
/// If it still remembers, the fault lies with the hot end and not with the length of the run.
const MANY_TRIPS: f64 = 30.0;
/// The range of the [overlap](super::free_energy::FreeEnergyRecord::extreme_overlaps) that a bridge's
/// neighbouring rungs may have. Below it, a few rare sweeps decide their ratio of `Z`. In equilibrium
/// it is at most 1, so a value well above that shows energies that are still falling.
const SOUND_OVERLAPS: RangeInclusive<f64> = 0.05..=2.0;

impl TemperRun {
    pub(super) fn find_warnings(&self) -> Warnings {
        let temperatures = &self.plan.temperatures;
        let (coldest, hottest) = (temperatures[0], temperatures[temperatures.len() - 1]);
        let mut warnings = self.outcome.setup.warnings(coldest, hottest);
        warnings.add(WarningKind::Equilibrium, self.equilibrium_warning());
        warnings
            .add(WarningKind::Ladder, self.gap_warning().filter(|_| self.hotter_end().is_none()));
        warnings.add(WarningKind::FreeEnergy, self.free_energy_warning());
        warnings.add(WarningKind::ErrorBars, self.error_bar_warning());
        warnings.add(WarningKind::ErrorBars, self.still_rung_warning());
        warnings.add(WarningKind::Checkpoint, self.outcome.notes.clone());
        warnings
    }

    fn equilibrium_warning(&self) -> Option<String> {
        let length = self.evidence.suggested_sweeps?;
        let causes = self.evidence.failures.iter().map(|FailedTest { symptom, rungs }| {
            // The identity holds only on average, so a rare draw of samples misses it at any length.
            let remark = match symptom {
                Symptom::MissedIdentity(_) => " (if more sweeps do not change that, add samples)",
                _ => "",
            };
            format!("at T = {}, {symptom}{remark}", self.named(rungs))
        });
        let advice = match self.hotter_end() {
            Some(hotter) => format!(
                "The hottest temperature seems too low to melt this model: try {}",
                readable(hotter)
            ),
            None => format!(
                "Try `equilibrate = {length}` `sweeps = {length}`; with a checkpoint, that continues this run"
            ),
        };
        Some(format!(
            "equilibrium has not been shown: {}. {advice}",
            Vec::from_iter(causes).join("; ")
        ))
    }

    /// A higher top temperature to suggest, if the chains keep their memory because the hottest
    /// rung does not melt them. The signs of that are many round trips, or a hottest rung below the
    /// typical local field. A lattice or a sparse graph melts well below that field, so for those
    /// the second sign is that the hottest rung itself fails.
    fn hotter_end(&self) -> Option<f64> {
        let (hottest, scale) =
            (self.rungs.last()?.temperature, self.outcome.setup.model.field_scale);
        let (is_too_cold, scale) = match self.model().bonds() {
            Some(_) => (self.evidence.fails_at(self.rungs.len() - 1), scale / 2.0),
            None => (hottest < 0.9 * scale, scale),
        };
        let is_frozen = is_too_cold || self.round_trips().value() > MANY_TRIPS;
        let hotter = format!("{:.1e}", 1.5 * hottest.max(scale)).parse().ok()?;
        (self.evidence.is_stuck() && is_frozen).then_some(hotter)
    }

    /// The temperatures of some rungs, with three or more neighbours as a range.
    fn named(&self, rungs: &[usize]) -> String {
        let at = |rung: &usize| self.plan.temperatures[*rung].to_string();
        let name = |neighbours: &[usize]| match neighbours {
            [first, _, .., last] => format!("{} to {}", at(first), at(last)),
            few => Vec::from_iter(few.iter().map(at)).join(", "),
        };
        Vec::from_iter(rungs.chunk_by(|a, b| a + 1 == *b).map(name)).join(", ")
    }

    /// Names the two rungs that exchange least, if they hardly do and the chains made too few round
    /// trips.
    fn gap_warning(&self) -> Option<String> {
        self.evidence.round_trips.shortfall()?;
        let rates =
            self.rungs.windows(2).filter_map(|pair| Some((pair, pair[0].exchange_rate?.value())));
        let (pair, rate) = rates.min_by(|a, b| a.1.total_cmp(&b.1))?;
        (rate < LEAST_EXCHANGE_RATE).then(|| {
            format!(
                "only {:.2}% of exchanges pass between T = {} and {}. Add rungs there, or give only \
                 the ends of the ladder",
                100.0 * rate,
                pair[0].temperature,
                pair[1].temperature
            )
        })
    }

    /// Names the signs that the bridge to infinite temperature is broken, or out of equilibrium.
    fn free_energy_warning(&self) -> Option<String> {
        let bridges = || self.records().filter_map(|record| record.free_energy.as_ref());
        let mut overlaps = bridges().flat_map(|bridge| bridge.extreme_overlaps);
        let gap = overlaps.find(|(overlap, _)| !SOUND_OVERLAPS.contains(overlap)).map(|(_, at)| {
            format!("neighbouring rungs near T = {at:.2e} do not share a steady range of energies")
        });
        let drifts = evidence::drifts(&Vec::from_iter(bridges().map(|it| it.trend.clone())));
        let drift = drifts.then(|| Symptom::Drift("ln Z").to_string());
        let apart = Vec::from_iter((0..self.rungs.len()).filter(|&it| self.bridge_differs_at(it)));
        let disagreement = (!apart.is_empty()).then(|| {
            format!("at T = {}, the energy differs from the main ladders'", self.named(&apart))
        });
        let signs = Vec::from_iter([gap, drift, disagreement].into_iter().flatten());
        (!signs.is_empty()).then(|| {
            format!(
                "the free energy and the entropy may be wrong. On their ladder, which reaches infinite \
                 temperature, {}. Use more sweeps, and add rungs at any sharp transition",
                signs.join("; ")
            )
        })
    }

    /// Whether the bridge's mean energy on a rung differs from the main ladders' by more than noise
    /// and rounding can explain.
    fn bridge_differs_at(&self, rung: usize) -> bool {
        let pairs = Vec::from_iter(self.records().filter_map(|record| {
            Some([&record.rungs[rung].energy, &record.free_energy.as_ref()?.rungs[rung].energy])
        }));
        let difference = stats::estimate(pairs.iter(), &|x| x[0] - x[1]).estimate;
        let rounding = self.outcome.setup.model.rounding.map_or(0.0, |it| it.rms);
        let least = rounding.max(1e-9 * self.rungs[rung].energy_per_spin.value().abs());
        let size = difference.value().abs();
        size > least
            && match pairs.len() {
                1 => difference.stderr().is_some_and(|error| size > SIGNIFICANT * error),
                samples => is_significant(difference, samples),
            }
    }

    /// Names the rungs that are too cold for any excitation, in a run that is otherwise sound.
    fn still_rung_warning(&self) -> Option<String> {
        let is_still = |&rung: &usize| {
            let energies = self.records().map(|record| record.rungs[rung].energy_scatter);
            Scatter::are_frozen(energies, &self.outcome.setup)
        };
        let still = Vec::from_iter((0..self.rungs.len()).filter(is_still));
        (self.has_passed() && !still.is_empty()).then(|| {
            format!(
                "at T = {}, the energy never changed, so the error bars there leave out excitations \
                 that are too rare for this run",
                self.named(&still)
            )
        })
    }

    fn error_bar_warning(&self) -> Option<String> {
        if !self.is_blocked() {
            return few_samples_warning(self.records().count(), self.outcome.shard);
        }
        let coldest = &self.records().next()?.rungs[0];
        let is_resolved = [&coldest.energy, coldest.overlap.square()].into_iter().all(|series| {
            stats::estimate(&mut [vec![series]].into_iter(), &|x| x[0]).is_trustworthy()
        });
        (!is_resolved).then(|| stats::UNRESOLVED.to_owned())
    }
}
