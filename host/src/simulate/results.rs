//! What a simulation measured, with error bars.

use std::sync::OnceLock;

use glauber_kernel::Spins;

use super::protocol::{SimulatePlan, SimulateRecord};
use super::{FieldHistogram, Moments};
use crate::dynamics::Order;
use crate::evidence::EnergyIdentity;
use crate::model::Description;
use crate::run::{ExchangeStatistics, LISTED_PATTERNS, Outcome, Start};
use crate::stats::{
    self, Binned, Blocked, Estimate, MagneticSeries, MagnetisationSeries, Overlaps, SpatialSeries,
    SusceptibilitySeries,
};
use crate::theory::{Asymmetric, Equilibrium};
use crate::warning::Warnings;

/// The measurements of a [`Simulation`](crate::Simulation). See [`Report`](crate::report::Report)
/// for tables, JSON and files.
///
/// Replicas are averaged first, since they share their disorder and their sites. Errors are then
/// over samples or, if there is only one, by blocking in time. What an interrupted run had not
/// yet measured is NaN.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) plan: SimulatePlan,
    pub(crate) outcome: Outcome<SimulateRecord>,
    pub(super) derived: DerivedFigures,
}

/// The figures that follow from the records. Each takes a pass over all the samples, and the text, the
/// JSON, the tables and the plots all need them, so each is worked out when it is first wanted and kept.
#[derive(Clone, Debug, Default)]
pub(super) struct DerivedFigures {
    correlation: OnceLock<Vec<Estimate>>,
    connected: OnceLock<Vec<Estimate>>,
    zeroth_order: OnceLock<Option<Vec<Estimate>>>,
    integral: OnceLock<Integral>,
    asymmetric: OnceLock<Option<Asymmetric>>,
    means: OnceLock<SimpleMeans>,
    histogram: OnceLock<FieldHistogram>,
    moments: OnceLock<Moments>,
    pub(super) warnings: OnceLock<Warnings>,
}

/// The averages that take one series from each sample, or a few.
#[derive(Clone, Debug)]
struct SimpleMeans {
    energy: Estimate,
    flip_fraction: Estimate,
    heat: Estimate,
    plateau: Estimate,
    /// `<m>`, `<|m|>` and `<m²>`.
    magnetisation: [Estimate; 3],
    magnetic_susceptibility: Estimate,
    magnetic_binder_ratio: Estimate,
    overlaps: Option<Overlaps>,
    susceptibility: Option<Estimate>,
    link_overlap: Option<Estimate>,
    correlation_length: Option<Estimate>,
    magnetic_correlation_length: Option<Estimate>,
    /// For a Hopfield network, the largest overlap and then the overlap with each pattern.
    patterns: Vec<Estimate>,
}

/// The integral of the correlation.
#[derive(Clone, Debug)]
pub(super) struct Integral {
    pub(super) time: Estimate,
    /// The same, over the correlation at lag 0.
    pub(super) autocorrelation_time: Estimate,
    /// The time in which the correlation dies away. That is the autocorrelation time, but where there is no
    /// equilibrium the correlation may oscillate for long, and it is then that of its absolute value.
    pub(super) decay_time: Estimate,
    pub(super) window: u64,
    /// Whether the longest measured lag was too short for the window of 15 correlation times.
    pub(super) is_cut_short: bool,
}

impl Results {
    pub(super) fn new(plan: SimulatePlan, outcome: Outcome<SimulateRecord>) -> Self {
        Self { plan, outcome, derived: DerivedFigures::default() }
    }

    /// The number of spins.
    pub fn spins(&self) -> usize {
        self.outcome.setup.model.spins
    }

    pub(super) fn model(&self) -> &Description {
        &self.outcome.setup.model
    }

    /// The temperature.
    pub fn temperature(&self) -> f64 {
        self.plan.temperature
    }

    /// The lags in sweeps, from 0.
    pub fn lags(&self) -> Vec<u64> {
        self.plan.lags().iter().collect()
    }

    /// `C(t) = (1/N) sum_i <s_i(t) s_i(0)>` at each lag.
    pub fn correlation(&self) -> Vec<Estimate> {
        self.at_each_lag(&self.derived.correlation, |lag| self.mean_of(|it| &it.correlation[lag]))
    }

    /// Any function of the correlation at all the lags, with an error that allows for the strong
    /// correlation between them.
    ///
    /// ```
    /// # use glauber::{Simulation, model::Sk};
    /// let results = Simulation::new(Sk::new(200).build()?, 1.5).sweeps(500).max_lag(4).run()?;
    /// let decay_rate = results.function_of_correlation(|c| (c[2] / c[4]).ln() / 2.0);
    /// assert!(decay_rate.stderr().unwrap() < 0.1 * decay_rate.value());
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn function_of_correlation(&self, f: impl Fn(&[f64]) -> f64) -> Estimate {
        self.estimate(|record| record.correlation.iter().collect(), f).estimate
    }

    /// `C(t) - (1/N) sum_i <s_i>²` at each lag, if it was [measured](crate::Simulation::connected).
    /// The means are each chain's own time averages, so in an ordered phase they are those of the
    /// state that the chain is in.
    pub fn connected(&self) -> Option<Vec<Estimate>> {
        let at = |lag: usize| {
            self.estimate(
                |record| vec![&record.correlation[lag], &record.mean_square],
                |x| x[0] - x[1],
            )
        };
        self.plan
            .connected
            .then(|| self.at_each_lag(&self.derived.connected, |lag| at(lag).estimate))
    }

    /// The mean of the samples' own zeroth-order predictions at each lag, if they were
    /// [asked for](crate::Simulation::zeroth_order).
    pub fn zeroth_order(&self) -> Option<Vec<Estimate>> {
        let average = || {
            let curves = self.outcome.records().map(|record| &record.zeroth_order);
            let curves = Vec::from_iter(curves.filter(|curve| !curve.is_empty()));
            let mean_at =
                |lag: usize| stats::mean(&Vec::from_iter(curves.iter().map(|it| it[lag].value())));
            match curves.as_slice() {
                [] => None,
                [curve] => Some(curve.to_vec()),
                [first, ..] => Some((0..first.len()).map(mean_at).collect()),
            }
        };
        self.derived.zeroth_order.get_or_init(average).clone()
    }

    /// The integral of the correlation, by the trapezoid rule, up to the
    /// [window](Self::integration_window). It is of the connected one where that was measured, and
    /// so shrinks as the spins order. For a time, see
    /// [`autocorrelation_time`](Self::autocorrelation_time).
    pub fn integrated_time(&self) -> Estimate {
        self.integral().time
    }

    /// `1/2 + sum_{t >= 1} C(t)/C(0)` up to the [window](Self::integration_window), of the
    /// connected correlation where that was measured. A run of M sweeps holds M over twice this many
    /// independent states. It is NaN if no spin ever flipped. For chains that never leave their
    /// valleys, it is the time within a valley.
    pub fn autocorrelation_time(&self) -> Estimate {
        self.integral().autocorrelation_time
    }

    /// The lag at which [`integrated_time`](Self::integrated_time) stops: the first that is 15
    /// correlation times long. If the lags end sooner, the integral is cut short, with a warning.
    pub fn integration_window(&self) -> u64 {
        self.integral().window
    }

    pub(super) fn integral(&self) -> &Integral {
        self.derived.integral.get_or_init(|| {
            let (lags, connected) = (self.lags(), self.plan.connected);
            let times: Vec<f64> = lags.iter().map(|&lag| lag as f64).collect();
            let curve = self.connected().unwrap_or_else(|| self.correlation());
            // With another rule or order, or with directed couplings, C(t) can alternate in sign. Its integral
            // is then small long before it has decayed, so the window is chosen from its absolute value.
            let may_alternate =
                !self.outcome.setup.dynamics.is_default() || self.model().is_directed();
            let size = |c: &Estimate| if may_alternate { c.value().abs() } else { c.value() };
            let wanted = stats::window(&times, &Vec::from_iter(curve.iter().map(size)));
            let len = wanted.unwrap_or(times.len());
            let plateau = |c: &[f64]| *c.get(len).unwrap_or(&0.0);
            let integral =
                |c: &[f64]| stats::integral(&times[..len], c) - plateau(c) * times[len - 1];
            let of_curve = |f: &dyn Fn(&[f64]) -> f64| {
                let series = |record| SimulateRecord::curve_and_plateau(record, len, connected);
                self.estimate(series, f).estimate
            };
            // Spins that never flip leave only rounding errors in the connected correlation.
            let variance = |c: &[f64]| Some(c[0] - plateau(c)).filter(|&it| it > 1e-12);
            let relative = |area: f64, c: &[f64]| area / variance(c).unwrap_or(f64::NAN);
            let autocorrelation_time = of_curve(&|c| relative(integral(c), c));
            let decay_time = if self.outcome.setup.has_equilibrium() {
                autocorrelation_time
            } else {
                let sizes =
                    |c: &[f64]| Vec::from_iter(c[..len].iter().map(|it| (it - plateau(c)).abs()));
                of_curve(&|c| relative(stats::integral(&times[..len], &sizes(c)), c))
            };
            Integral {
                time: of_curve(&integral),
                autocorrelation_time,
                decay_time,
                window: lags[len - 1],
                is_cut_short: wanted.is_none(),
            }
        })
    }

    /// The energy per spin, in the model's own units. It is NaN for directed couplings, which have none.
    pub fn energy_per_spin(&self) -> Estimate {
        self.means().energy
    }

    /// The entropy that a sweep produces for each spin: the mean heat that goes to the bath, over `T`. In
    /// the steady state of symmetric couplings it is 0. It is NaN at `T = 0`, and for a run that began in
    /// a version that did not measure it.
    pub fn entropy_production(&self) -> Estimate {
        let (heat, temperature) =
            (self.means().heat, Some(self.temperature()).filter(|&it| it > 0.0));
        let over_temperature = |value: f64| temperature.map_or(f64::NAN, |it| value / it + 0.0);
        Estimate::new(over_temperature(heat.value()), heat.stderr().map(over_temperature))
    }

    /// The fraction of attempts that flip a spin. It is `-C'(0)/2`.
    pub fn flip_fraction(&self) -> Estimate {
        self.means().flip_fraction
    }

    /// The magnetisation per spin, `<m>`.
    pub fn magnetisation(&self) -> Estimate {
        self.means().magnetisation[0]
    }

    /// `<|m|>`.
    pub fn absolute_magnetisation(&self) -> Estimate {
        self.means().magnetisation[1]
    }

    /// `<m²>`.
    pub fn square_magnetisation(&self) -> Estimate {
        self.means().magnetisation[2]
    }

    /// `(N/T)(<m²> - <|m|>²)` where flipping every spin is a symmetry of the run, and otherwise
    /// `(N/T)(<m²> - <m>²)`. The variance is taken within each sample, and then averaged. It is NaN
    /// at `T = 0`, for directed couplings or synchronous steps, and for a run that began in a version that
    /// did not measure it.
    pub fn magnetic_susceptibility(&self) -> Estimate {
        let has_meaning = self.outcome.setup.has_equilibrium();
        if has_meaning {
            self.means().magnetic_susceptibility
        } else {
            Estimate::new(f64::NAN, None)
        }
    }

    /// `(3 - <m⁴>/<m²>²)/2`, with both moments averaged over the samples first. It is NaN for a run
    /// that began in a version that did not measure it.
    pub fn magnetic_binder_ratio(&self) -> Estimate {
        self.means().magnetic_binder_ratio
    }

    /// The overlap between replicas, if there are two or more.
    pub fn overlaps(&self) -> Option<Overlaps> {
        self.means().overlaps
    }

    /// `(1/N) sum_ij (<s_i s_j> - <s_i><s_j>)²`, if there are four replicas or more. Unlike
    /// [`Overlaps::susceptibility`], it stays finite above the transition in a field too. It is NaN
    /// for a run that began in a version that did not measure it.
    pub fn connected_susceptibility(&self) -> Option<Estimate> {
        self.means().susceptibility
    }

    /// The mean over the bonds of `<s_i s_j>²`, on a lattice or a regular graph with two replicas or
    /// more.
    pub fn link_overlap(&self) -> Option<Estimate> {
        self.means().link_overlap
    }

    /// The correlation length of the overlap in lattice spacings, on a periodic lattice with two
    /// replicas or more.
    ///
    /// It is `sqrt(chi(0)/chi(k) - 1)/(2 sin(k/2))`, where `chi` is the mean squared Fourier component,
    /// and `k = 2 pi/L` along the longest sides. It is NaN if `chi(k)` is zero or exceeds `chi(0)`.
    pub fn correlation_length(&self) -> Option<Estimate> {
        self.means().correlation_length
    }

    /// The [same length](Self::correlation_length) of the spins, on a periodic lattice.
    pub fn magnetic_correlation_length(&self) -> Option<Estimate> {
        self.means().magnetic_correlation_length
    }

    /// `<E>/N + (J²/2T)(1 - <q²>) + (J0/2)(<m²> - 1/N) + h <m>`, which vanishes in equilibrium at every
    /// size. It needs unplanted Gaussian SK couplings, replicas, and several samples to average over.
    ///
    /// With `b` Gaussian bonds for each spin of a lattice or a regular graph, it is
    /// `<E>/N + (b J²/T)(1 - q_link) + b J0 <s_i s_j> + h <m>`.
    pub fn energy_identity(&self) -> Option<Estimate> {
        let identity = EnergyIdentity::of(&self.outcome.setup, self.temperature())?;
        let residual = self.estimate(
            |record| {
                let SimulateRecord { overlap, magnetisation, spatial, energy, .. } = record;
                let terms = identity.terms(overlap, magnetisation, spatial.as_deref());
                [energy].into_iter().chain(terms).collect()
            },
            |x| x[0] - identity.energy([x[1], x[2], x[3]]),
        );
        (self.records().count() > 1).then_some(residual.estimate)
    }

    /// A Hopfield network's overlap with each of its first 32 patterns. Empty for other models.
    pub fn pattern_overlaps(&self) -> Vec<Estimate> {
        self.means().patterns.iter().skip(1).take(LISTED_PATTERNS).copied().collect()
    }

    /// The overlap with the [pattern that the chains started from](Start::Pattern), if they did.
    pub fn start_pattern_overlap(&self) -> Option<Estimate> {
        self.outcome.setup.start_pattern_series().map(|index| self.means().patterns[index])
    }

    /// A Hopfield network's largest absolute overlap with any of its patterns.
    pub fn largest_pattern_overlap(&self) -> Option<Estimate> {
        self.means().patterns.first().copied()
    }

    /// The distribution of local fields, if it was [measured](crate::Simulation::field_histogram).
    pub fn field_histogram(&self) -> Option<FieldHistogram> {
        let pool = || {
            let samples =
                Vec::from_iter(self.records().filter_map(|record| record.fields.as_ref()));
            FieldHistogram::new(&self.outcome.setup.model, &samples)
        };
        self.plan.field_histogram.then(|| self.derived.histogram.get_or_init(pool).clone())
    }

    /// The means of the spins and of their products, if they were
    /// [measured](crate::Simulation::moments).
    pub fn moments(&self) -> Option<&Moments> {
        let pool = || {
            let equal = Vec::from_iter(self.records().filter_map(|it| it.moments.as_ref()));
            let delayed = Vec::from_iter(self.records().filter_map(|it| it.delayed.as_ref()));
            Moments::new(self.spins(), &equal, &delayed)
        };
        self.plan.moments.then(|| self.derived.moments.get_or_init(pool))
    }

    /// The [kept states](crate::Simulation::snapshots), by sample, then replica, then time.
    pub fn snapshots(&self) -> impl Iterator<Item = Spins<'_>> {
        let chains = self.outcome.records().flat_map(|record| &record.snapshots);
        let states = chains.flat_map(|states| states.chunks(Spins::words(self.spins())));
        states.filter_map(|words| Spins::new(words, self.spins()).ok())
    }

    /// The wrapping sum over all chains of the kernel's hash of the spins after every sweep.
    pub fn trajectory_hash(&self) -> u64 {
        self.outcome.trajectory_hash()
    }

    /// All the attempts made, equilibration included.
    pub fn attempts(&self) -> u64 {
        self.outcome.attempts()
    }

    /// The wall-clock time spent making the attempts, without set-up or measurement.
    pub fn dynamics_seconds(&self) -> f64 {
        self.outcome.dynamics_seconds
    }

    /// The scalar results, under their names in the JSON, the CSV and the text.
    pub(super) fn scalars(&self) -> Vec<(&'static str, Estimate)> {
        let mut scalars = vec![
            ("energy_per_spin", self.energy_per_spin()),
            ("flip_fraction", self.flip_fraction()),
            ("integrated_time", self.integrated_time()),
            ("autocorrelation_time", self.autocorrelation_time()),
            ("magnetisation", self.magnetisation()),
            ("absolute_magnetisation", self.absolute_magnetisation()),
            ("square_magnetisation", self.square_magnetisation()),
        ];
        if let Some(overlaps) = self.overlaps() {
            scalars.extend([
                ("overlap", overlaps.mean),
                ("square_overlap", overlaps.mean_square),
                ("spin_glass_susceptibility", overlaps.susceptibility),
                ("binder_ratio", overlaps.binder_ratio),
            ]);
        }
        scalars.extend(self.connected_susceptibility().map(|it| ("connected_susceptibility", it)));
        scalars.extend(
            self.largest_pattern_overlap().map(|overlap| ("largest_pattern_overlap", overlap)),
        );
        scalars.extend(self.start_pattern_overlap().map(|it| ("start_pattern_overlap", it)));
        if self.outcome.setup.start == Start::Tempered {
            let travels = self.records().filter_map(|record| record.travel.as_ref());
            let trips = Vec::from_iter(travels.map(ExchangeStatistics::round_trips_per_chain));
            scalars.push(("round_trips", stats::mean(&trips)));
        }
        scalars.extend([
            ("magnetic_susceptibility", self.magnetic_susceptibility()),
            ("magnetic_binder_ratio", self.magnetic_binder_ratio()),
        ]);
        let on_graphs = [
            ("link_overlap", self.link_overlap()),
            ("correlation_length", self.correlation_length()),
            ("magnetic_correlation_length", self.magnetic_correlation_length()),
        ];
        scalars.extend(on_graphs.into_iter().filter_map(|(name, value)| Some((name, value?))));
        scalars.push(("entropy_production", self.entropy_production()));
        // Without Boltzmann's distribution, fluctuations say nothing of the response to a field.
        scalars.retain(|&(name, _)| match name {
            "energy_per_spin" => !self.model().is_directed(),
            "magnetic_susceptibility" => self.outcome.setup.has_equilibrium(),
            _ => true,
        });
        scalars
    }

    /// The first sample's own `C(t)`, without the cost of error bars.
    pub(crate) fn first_correlation(&self) -> Vec<f64> {
        self.records().take(1).flat_map(|record| &record.correlation).map(Binned::mean).collect()
    }

    /// The equilibrium of the infinite system, where the theory applies to this run.
    pub(super) fn infinite_system(&self) -> Option<Equilibrium> {
        let setup = &self.outcome.setup;
        let applies = setup.clamped() == 0
            && setup.model.follows_sk_theory(self.temperature())
            && setup.dynamics.is_default();
        Equilibrium::new(self.temperature()).ok().filter(|_| applies)
    }

    /// `C(t)` of the infinite system, if this run is of the fully asymmetric model, and has the default dynamics
    /// or synchronous steps. Those forget everything in one step, which is drawn as a straight line.
    pub(super) fn exact_correlation(&self) -> Option<Box<dyn Fn(f64) -> f64 + '_>> {
        let setup = &self.outcome.setup;
        let spread = setup.model.fully_asymmetric_spread().filter(|_| setup.clamped() == 0)?;
        if setup.dynamics.order == Order::Synchronous {
            return Some(Box::new(|time| (1.0 - time).max(0.0)));
        }
        let solve = || Asymmetric::new(self.temperature() / spread).ok();
        let theory = setup
            .dynamics
            .is_default()
            .then(|| self.derived.asymmetric.get_or_init(solve))?
            .as_ref()?;
        Some(Box::new(move |time| theory.correlation(time)))
    }

    /// The theory's mean density over each bin.
    pub(super) fn theory_histogram(&self, histogram: &FieldHistogram) -> Option<Vec<f64>> {
        let theory = self.infinite_system().filter(|_| self.temperature().is_finite())?;
        let below = |field: f64| theory.field_cumulative(field / self.temperature());
        Some(
            histogram
                .edges
                .windows(2)
                .map(|bin| (below(bin[1]) - below(bin[0])) / (bin[1] - bin[0]))
                .collect(),
        )
    }

    /// The records that enter the averages: all but those that an interruption left much shorter.
    pub(super) fn records(&self) -> impl Iterator<Item = &SimulateRecord> + Clone {
        self.outcome.comparable(self.plan.equilibrate).map(|sample| &sample.record)
    }

    /// Whether the errors come from blocking one sample's time series. A finished sample that is
    /// one of several has kept only its totals, even if it is alone here. So has any sample but a
    /// shard's first, at lag 0.
    pub(super) fn is_blocked(&self) -> bool {
        self.records().count() == 1 && self.records().all(|it| !it.correlation[0].is_collapsed())
    }

    /// `f` of the means of some series of each record, with its error.
    pub(super) fn estimate<'a>(
        &'a self,
        series: impl Fn(&'a SimulateRecord) -> Vec<&'a Binned>,
        f: impl Fn(&[f64]) -> f64,
    ) -> Blocked {
        stats::estimate(self.records().map(series), &f)
    }

    /// The plateau `(1/N) sum_i <s_i>²` of each chain's own means. It is NaN if it was not measured.
    pub(super) fn plateau(&self) -> Estimate {
        self.means().plateau
    }

    fn mean_of(&self, series: impl Fn(&SimulateRecord) -> &Binned) -> Estimate {
        Binned::mean_of(self.records().map(series))
    }

    fn means(&self) -> &SimpleMeans {
        let (setup, records) = (&self.outcome.setup, || self.records());
        let overlaps = || Overlaps::over(records().map(|record| &record.overlap), self.spins());
        let pattern = |index: usize| {
            if records().all(|record| index < record.patterns.len()) {
                self.mean_of(|record| &record.patterns[index])
            } else {
                Estimate::new(f64::NAN, None)
            }
        };
        let (spatial, has_pairs) =
            (|| records().filter_map(|it| it.spatial.as_deref()), setup.replicas > 1);
        self.derived.means.get_or_init(|| SimpleMeans {
            energy: self.mean_of(|record| &record.energy),
            flip_fraction: self.mean_of(|record| &record.flip_fraction),
            heat: match records()
                .all(|it| !it.heat.mean().is_nan() || it.flip_fraction.mean().is_nan())
            {
                true => self.mean_of(|record| &record.heat),
                false => Estimate::new(f64::NAN, None),
            },
            plateau: self.mean_of(|record| &record.mean_square),
            magnetisation: MagnetisationSeries::means(records().map(|it| &it.magnetisation)),
            magnetic_susceptibility: MagneticSeries::susceptibility(
                records().map(|it| &it.magnetic),
                self.spins(),
                self.temperature(),
            ),
            magnetic_binder_ratio: MagneticSeries::binder_ratio(
                records().map(|it| (&it.magnetic, &it.magnetisation)),
            ),
            overlaps: has_pairs.then(overlaps),
            susceptibility: (setup.replicas as usize >= SusceptibilitySeries::REPLICAS)
                .then(|| SusceptibilitySeries::mean(records().map(|it| &it.susceptibility))),
            link_overlap: (has_pairs && setup.model.bonds().is_some())
                .then(|| Binned::mean_of(spatial().map(|it| &it.link_overlap))),
            correlation_length: (setup.period().filter(|_| has_pairs))
                .map(|side| SpatialSeries::length(spatial().map(|it| &it.overlap_modes), side)),
            magnetic_correlation_length: (setup.period())
                .map(|side| SpatialSeries::length(spatial().map(|it| &it.spin_modes), side)),
            patterns: (0..setup.pattern_series()).map(pattern).collect(),
        })
    }

    /// The curve that `kept` holds, which `at_index` fills in on first use.
    fn at_each_lag(
        &self,
        kept: &OnceLock<Vec<Estimate>>,
        at_index: impl Fn(usize) -> Estimate,
    ) -> Vec<Estimate> {
        kept.get_or_init(|| (0..self.plan.lags().iter().count()).map(at_index).collect()).clone()
    }
}

#[cfg(test)]
mod tests {
    use crate::Simulation;
    use crate::model::Sk;
    use crate::report::Report;

    /// The results as if all samples but the first `kept` had been stopped after 10 measured sweeps.
    fn cut_short(mut results: super::Results, kept: usize) -> super::Results {
        results.outcome.samples.iter_mut().skip(kept).for_each(|sample| sample.sweeps = 210);
        super::Results::new(results.plan, results.outcome)
    }

    #[test]
    fn samples_that_are_set_aside_do_not_count_towards_the_energy_identity() {
        let simulation = Simulation::new(Sk::new(16).build().unwrap(), 0.9).samples(8).replicas(2);
        let mut results = simulation.equilibrate(200).sweeps(200).max_lag(2).run().unwrap();
        assert!(results.energy_identity().is_some());
        results = cut_short(results, 1);
        assert!(results.energy_identity().is_none());
    }

    #[test]
    fn warnings_about_error_bars_count_only_the_samples_in_use() {
        let simulation = Simulation::new(Sk::new(16).build().unwrap(), 2.0).equilibrate(200);
        let mut results = simulation.sweeps(200).run().unwrap();
        for (kept, warning) in [(3, "from 3 samples"), (1, "no error bars")] {
            assert!(!results.warnings().concat().contains(warning));
            results = cut_short(results, kept);
            assert!(results.warnings().concat().contains(warning) && !results.is_blocked());
        }
    }
}
