//! The exact curve for the figures, solved when first wanted and no better than they need.

use std::sync::OnceLock;

use super::Extrapolation;
use crate::Result;
use crate::parallel::in_pool;
use crate::stats::{Estimate, Limit};
use crate::theory::{Order, Theory};

const LEAST_EFFORT: f64 = 0.01;
/// A scan of this many attempts earns the default effort, which takes under a tenth as long.
const ATTEMPTS_PER_EFFORT: f64 = 2e10;

#[derive(Clone, Debug)]
pub(super) struct ExactCurve {
    reduced_temperature: f64,
    most_effort: f64,
    threads: usize,
    values: OnceLock<Vec<Estimate>>,
}

impl ExactCurve {
    pub(super) fn new(reduced_temperature: f64, attempts: f64, threads: usize) -> Self {
        let most_effort = (attempts / ATTEMPTS_PER_EFFORT).min(1.0);
        Self { reduced_temperature, most_effort, threads, values: OnceLock::new() }
    }

    /// At the lags that the theory reaches, with half the fit's errors if the effort allows.
    pub(super) fn beside(&self, fitted: &Extrapolation) -> Result<&[Estimate]> {
        if let Some(values) = self.values.get() {
            return Ok(values);
        }
        let rough = self.solve(&fitted.lags, LEAST_EFFORT)?;
        let ratio =
            |(exact, limit): (&Estimate, &Limit)| Some(exact.stderr()? / limit.estimate.stderr()?);
        let worst = rough.iter().zip(&fitted.correlation).filter_map(ratio).fold(0.0, f64::max);
        let effort = (LEAST_EFFORT * (2.0 * worst).powi(2)).min(self.most_effort);
        let values =
            if effort > 2.0 * LEAST_EFFORT { self.solve(&fitted.lags, effort)? } else { rough };
        Ok(self.values.get_or_init(|| values))
    }

    fn solve(&self, lags: &[u64], effort: f64) -> Result<Vec<Estimate>> {
        let times = lags.iter().map(|&lag| lag as f64);
        let times = Vec::from_iter(times.take_while(|&time| time <= Theory::MAX_EXACT_TIME));
        let theory = Theory::new(Order::Exact, self.reduced_temperature)?.effort(effort);
        let curve = in_pool(self.threads, || theory.evaluate(&times))?;
        let pairs = curve.correlation().iter().zip(curve.stderr().unwrap_or_default());
        Ok(pairs.map(|(&value, &error)| Estimate::new(value, Some(error))).collect())
    }
}
