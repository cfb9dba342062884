//! The fully asymmetric SK model at N = ∞, whose steady state is known exactly (Crisanti and Sompolinsky,
//! 1988), and its report.
//!
//! Its local fields are Gaussian with the covariance `C(t)`, so `C - C'' = F(C)`, where `F(c)` is the mean
//! of `tanh(Kx) tanh(Ky)` for standard Gaussians of correlation `c`. If `tanh(Kz)` has the coefficients
//! `a_n` in the normalised Hermite polynomials, then `F(c) = sum_n a_n² c^n`. One integration gives
//!
//! ```text
//! (C'/C)² = 1 - 2 sum_n a_n² C^(n-1) / (n + 1)
//! ```

use std::f64::consts::TAU;
use std::fmt;
use std::path::PathBuf;

use crate::Result;
use crate::json::{Json, VERSION};
use crate::numerics::check_times;
use crate::report::{Figure, Files, OutputFolder, Report, Scale, Series, TIME_AXIS, Table, column};
use crate::run::check_temperature;
use crate::text::readable;

/// The last Hermite polynomial that is kept. The series converges most slowly at `T = 0` and `C = 1`,
/// where the rest adds up to about 1e-6.
const DEGREE: u32 = 4001;
/// The points of the integrals for the coefficients. They resolve that polynomial's oscillations.
const POINTS: u32 = 1000;
/// `ln C` is tabulated at these steps. Beyond the table `C` is below 1e-10, and decays exponentially.
const STEP: f64 = 1.0 / 32.0;
const STEPS: usize = 1280;

/// The steady state of the infinite SK model with independent `J_ij` and `J_ji`, under the Glauber rule.
///
/// ```
/// let theory = glauber::theory::Asymmetric::new(1.0)?;
/// assert!((theory.correlation(1.0) - 0.45298).abs() < 1e-5);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Asymmetric {
    temperature: f64,
    /// `a_1`, which is `K (1 - <tanh² Kz>)`.
    gain: f64,
    /// `ln C` and its derivative at each step.
    table: Vec<(f64, f64)>,
}

impl Asymmetric {
    /// The theory at a temperature from 0 to infinity, in units of the couplings' spread.
    pub fn new(temperature: f64) -> Result<Self> {
        check_temperature(temperature)?;
        let coefficients = odd_coefficients(temperature);
        let terms = Vec::from_iter((1..).zip(&coefficients).map(|(k, a)| a * a / f64::from(k)));
        let slope = |log: f64| {
            // Terms beyond these are below the rounding of the sum.
            let needed = (20.0 / log.abs()).min(terms.len() as f64).ceil() as usize;
            let square = (2.0 * log).exp();
            -(1.0 - terms[..needed].iter().rev().fold(0.0, |sum, term| sum * square + term)).sqrt()
        };
        // This is the classical Runge-Kutta method.
        let next = |&(log, first): &(f64, f64)| {
            let second = slope(log + STEP / 2.0 * first);
            let third = slope(log + STEP / 2.0 * second);
            let log =
                log + STEP / 6.0 * (first + 2.0 * (second + third) + slope(log + STEP * third));
            Some((log, slope(log)))
        };
        let table = std::iter::successors(Some((0.0, slope(0.0))), next).take(STEPS + 1).collect();
        Ok(Self { temperature, gain: coefficients[0], table })
    }

    /// `C(t)` at random sites, to about 1e-6. With synchronous steps it is 0 from `t = 1` on.
    pub fn correlation(&self, time: f64) -> f64 {
        let index = ((time.abs() / STEP) as usize).min(STEPS);
        let ((log, slope), rest) = (self.table[index], time.abs() - index as f64 * STEP);
        let bend = self.table.get(index + 1).map_or(0.0, |next| (next.0 - log) / STEP - slope);
        (log + rest * (slope + bend * (rest / STEP).min(1.0))).exp()
    }

    /// The fraction of attempts at random sites that flip a spin.
    pub fn flip_fraction(&self) -> f64 {
        -self.table[0].1 / 2.0
    }

    /// The entropy that a sweep at random sites produces for each spin. It is infinite at `T = 0`.
    pub fn entropy_production(&self) -> f64 {
        // This is Simpson's rule for the integral of exp(-t) C(t).
        let weighted = |(index, &(log, _)): (usize, &(f64, f64))| {
            let weight = if index == 0 { 1.0 } else { [2.0, 4.0][index % 2] };
            weight * STEP / 3.0 * (log - index as f64 * STEP).exp()
        };
        self.synchronous_entropy_production()
            * (1.0 - self.table.iter().enumerate().map(weighted).sum::<f64>())
    }

    /// The same for a synchronous step.
    pub fn synchronous_entropy_production(&self) -> f64 {
        self.gain / self.temperature.abs()
    }
}

/// `a_1`, `a_3` and so on. By parts, `a_n √n` is the mean of `K sech²(Kz) He_(n-1)(z)`. That is integrated
/// over `y = Kz`, so that the grid follows the peak however sharp it is.
fn odd_coefficients(temperature: f64) -> Vec<f64> {
    let mut sums = vec![0.0; DEGREE.div_ceil(2) as usize];
    let step = (9.0 / temperature.abs()).min(20.0) / f64::from(POINTS);
    for y in (0..POINTS).map(|point| (f64::from(point) + 0.5) * step).filter(|&y| y > 0.0) {
        let z = y * temperature;
        let (mut odd, mut even) =
            (0.0, 2.0 * step * (-z * z / 2.0).exp() / (TAU.sqrt() * y.cosh().powi(2)));
        for (n, sum) in (1..).step_by(2).map(f64::from).zip(&mut sums) {
            *sum += even / n.sqrt();
            odd = (z * even - (n - 1.0).sqrt() * odd) / n.sqrt();
            even = (z * odd - n.sqrt() * even) / (n + 1.0).sqrt();
        }
    }
    sums
}

/// What `glauber theory` reports of the model.
pub(super) struct AsymmetricCurve {
    theory: Asymmetric,
    times: Vec<f64>,
}

impl AsymmetricCurve {
    pub(super) fn new(temperature: f64, times: Vec<f64>) -> Result<Self> {
        check_times(&times)?;
        Ok(Self { theory: Asymmetric::new(temperature)?, times })
    }

    fn correlation(&self) -> Vec<f64> {
        self.times.iter().map(|&time| self.theory.correlation(time)).collect()
    }

    fn table(&self) -> Table {
        Table::new([column("time", self.times.clone()), column("correlation", self.correlation())])
    }

    fn title(&self) -> String {
        format!("SK model, N = ∞, reciprocity 0, T = {}", self.theory.temperature)
    }
}

impl Report for AsymmetricCurve {
    const FILES: &'static [&'static str] = &["theory.json", "theory.csv", "theory.svg"];

    fn to_json(&self) -> String {
        Json::new()
            .with("version", VERSION)
            .with("order", "exact")
            .with("reciprocity", 0.0)
            .with_number("temperature", self.theory.temperature)
            .with("time", &self.times)
            .with("correlation", self.correlation())
            .with("flip_fraction", self.theory.flip_fraction())
            .with("entropy_production", self.theory.entropy_production())
            .with("synchronous_entropy_production", self.theory.synchronous_entropy_production())
            .with_warnings(&self.warning_list())
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let last = self.times.iter().copied().fold(1.0, f64::max).min(12.0);
        let times = (0..=100).map(|step| last * f64::from(step) / 100.0);
        let figure = Figure::new("Spin autocorrelation of the fully asymmetric model")
            .subtitle(self.title())
            .x_axis(TIME_AXIS, Scale::Linear)
            .y_axis("C(t)", Scale::Linear)
            .series(Series::line("", times.map(|time| (time, self.theory.correlation(time)))));
        let mut files = Files::with_json("theory.json", self.to_json());
        files.table("theory.csv", &self.table());
        files.figure("theory.svg", || Ok(figure));
        files.write(folder)
    }
}

impl fmt::Display for AsymmetricCurve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: exact, at random sites\n\n{}", self.title(), self.table())?;
        writeln!(
            f,
            "flip fraction {}; entropy production {}, or {} in synchronous steps",
            readable(self.theory.flip_fraction()),
            readable(self.theory.entropy_production()),
            readable(self.theory.synchronous_entropy_production())
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are from a separate program, and have five decimals.
    #[test]
    fn the_theory_has_its_known_values() {
        for (temperature, expected) in [
            (0.0, &[0.56773, 0.31351, 0.05157, 0.26136][..]),
            (0.5, &[0.51235, 0.25942, 0.03337, 0.32621, 0.58443, 1.45896]),
            (1.0, &[0.45298, 0.20456, 0.01880, 0.39385, 0.26763, 0.60571]),
        ] {
            let theory = Asymmetric::new(temperature).unwrap();
            let curve = [1.0, 2.0, 5.0].map(|time| theory.correlation(time));
            let rates = [
                theory.flip_fraction(),
                theory.entropy_production(),
                theory.synchronous_entropy_production(),
            ];
            for (found, expected) in curve.iter().chain(&rates).zip(expected) {
                assert!(
                    (found - expected).abs() < 7e-6,
                    "T = {temperature}: {found}, not {expected}"
                );
            }
        }
    }

    #[test]
    fn free_spins_decay_exponentially_at_any_time() {
        let theory = Asymmetric::new(f64::INFINITY).unwrap();
        for time in [0.0, 0.3, 7.77, 40.0, 300.0] {
            assert!((theory.correlation(time).ln() + time).abs() < 1e-9, "t = {time}");
        }
        assert_eq!((theory.flip_fraction(), theory.entropy_production()), (0.5, 0.0));
    }
}
