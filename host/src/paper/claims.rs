//! The paper's claims, beside what was measured.

use serde::{Serialize, Serializer};

use crate::model::Sk;
use crate::simulate::Results;
use crate::stats::Estimate;
use crate::theory::{Curve, Order, Theory};

/// The longest lag that the paper shows, and so the longest that is measured.
pub(super) const LONGEST_LAG: u64 = 100;
/// The lag at which the first order's share of the gap is taken: long, yet well measured.
const GAP_LAG: usize = 20;
/// The lags between which the exponent of the decay is taken.
const TAIL: [usize; 2] = [10, 40];

/// One statement of the paper, with the same quantity from the simulation and from each theory.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Claim {
    /// What is compared.
    pub quantity: &'static str,
    /// What the paper says of it.
    pub paper: &'static str,
    /// With the simulation as `C(t)`.
    pub simulation: Estimate,
    /// In the zeroth order, where that means something.
    pub zeroth: Option<f64>,
    /// In the first order, where that means something.
    pub first: Option<f64>,
    /// With the exact curve at `N = ∞` as `C(t)`.
    #[serde(serialize_with = "or_unknown")]
    pub exact: Option<Estimate>,
}

/// Keeps the key of the error where there is no estimate.
fn or_unknown<S: Serializer>(estimate: &Option<Estimate>, to: S) -> Result<S::Ok, S::Error> {
    estimate.unwrap_or(Estimate::new(f64::NAN, None)).serialize(to)
}

/// Sets each claim beside the simulation and the theories. `curves` are the zeroth, first and exact
/// orders at the simulation's lags, and the last is missing if the run was interrupted.
pub(super) fn compare(simulation: &Results, curves: &[Curve]) -> Vec<Claim> {
    // A claim about some function of C(t), which is applied to the simulation and to the exact curve.
    let claim = |quantity, paper, f: &dyn Fn(&[f64]) -> f64| Claim {
        quantity,
        paper,
        simulation: simulation.function_of_correlation(f),
        zeroth: None,
        first: None,
        exact: curves.get(2).map(|exact| function_of_curve(exact, f)),
    };
    let [zeroth, first] = [0, 1].map(|order| curves[order].correlation());
    let shortfall = |c: &[f64]| {
        (0..=LONGEST_LAG as usize).map(|t| 100.0 * (1.0 - zeroth[t] / c[t])).fold(0.0, f64::max)
    };
    let share =
        |c: &[f64]| 100.0 * (first[GAP_LAG] - zeroth[GAP_LAG]) / (c[GAP_LAG] - zeroth[GAP_LAG]);
    let exponent =
        |c: &[f64]| (c[TAIL[1]] / c[TAIL[0]]).ln() / (TAIL[1] as f64 / TAIL[0] as f64).ln();
    let mut claims = vec![
        claim("zeroth order's largest error to t = 100, %", "under 11", &shortfall),
        claim("first order's share of the gap at t = 20, %", "about 40", &share),
        Claim {
            zeroth: Some(exponent(zeroth)),
            first: Some(exponent(first)),
            ..claim("exponent of the decay from t = 10 to 40", "tends to -1/2", &exponent)
        },
    ];

    // Both derivatives are equal-time averages, so the simulation gives them without differencing.
    let derivatives = |order| {
        Theory::new(order, Sk::CRITICAL_TEMPERATURE)
            .ok()
            .and_then(|theory| theory.initial_derivatives())
            .unzip()
    };
    let (zeroth, first) = (derivatives(Order::Zeroth), derivatives(Order::First));
    let flips = simulation.flip_fraction();
    claims.push(Claim {
        quantity: "C'(0)",
        paper: "exact in both orders",
        simulation: Estimate::new(-2.0 * flips.value(), flips.stderr().map(|error| 2.0 * error)),
        zeroth: zeroth.0,
        first: first.0,
        exact: None,
    });
    claims.extend(simulation.field_histogram().map(|histogram| Claim {
        quantity: "C''(0)",
        paper: "exact in the first only",
        simulation: histogram.curvature,
        zeroth: zeroth.1,
        first: first.1,
        exact: None,
    }));
    claims
}

/// `f` of a curve whose errors at different times are correlated to an unknown degree. Their effects
/// are therefore added outright, which can only overstate the error.
fn function_of_curve(curve: &Curve, f: &dyn Fn(&[f64]) -> f64) -> Estimate {
    let value = f(curve.correlation());
    let effect = |(time, error): (usize, &f64)| {
        let mut moved = curve.correlation().to_vec();
        moved[time] += error * 1e-3;
        (f(&moved) - value).abs() * 1e3
    };
    Estimate::new(value, curve.stderr().map(|errors| errors.iter().enumerate().map(effect).sum()))
}
