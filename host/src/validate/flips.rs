//! Checks of the probability of a flip, against its formula. It is counted exactly over all 2^32
//! values of the random draw, and also measured in real sweeps.

use super::check::Check;
use super::context::Context;
use super::experiment::{Experiment, FixedModel, TestModel};
use super::implementation::exact_flip_probability;
use crate::Result;
use crate::dynamics::{Dynamics, Rule};
use crate::reference::DenseModel;

const GROUP: &str = "flip probability";
/// The kernel promises this absolute error for any flip, and the relative error `RELATIVE` for
/// flips that are no rarer than `RAREST`.
const ABSOLUTE: f64 = 1.0 / (1 << 20) as f64;
const RELATIVE: f64 = 0.01;
const RAREST: f64 = 1e-6;
const LARGEST_FIELD: i32 = i32::MAX - 1;

pub(super) fn flip_probability(context: &Context) -> Result<Vec<Check>> {
    let mut checks = counted(context, Rule::Glauber, GROUP)?;
    checks.extend(measured(context)?);
    checks.extend(counted(context, Rule::Metropolis, "Metropolis flip probability")?);
    Ok(checks)
}

/// The exact chance that an up spin flips in this field. A field of zero costs nothing even at zero
/// temperature.
fn exact(rule: Rule, field: i32, temperature: f64) -> f64 {
    let cost = if field == 0 { 0.0 } else { 2.0 * f64::from(field) / temperature };
    exact_flip_probability(rule, cost)
}

/// Compares the share of all draws that flip a spin with the formula.
///
/// The temperatures run from far below one step of the field to beyond its largest value. At each,
/// the fields run up to `|h/T| = 12`, where the probability is below 2^-32, and include the extreme
/// ones.
fn counted(context: &Context, rule: Rule, group: &'static str) -> Result<Vec<Check>> {
    let under_test = context.under_test.with(Dynamics { rule, ..Dynamics::default() });
    let steps = context.size(200, 2000);
    let temperatures = (-6..=45).map(|power| 1.7_f64.powi(power)).chain([0.0, f64::INFINITY]);
    let (mut absolute, mut relative, mut asymmetry) = (Vec::new(), Vec::new(), Vec::new());
    for temperature in temperatures {
        let reach = (12.0 * temperature).clamp(3.0, LARGEST_FIELD.into());
        let fields = (-steps..=steps).map(|k| (reach * f64::from(k) / f64::from(steps)) as i32);
        for field in fields.chain([-LARGEST_FIELD, -1, 1, LARGEST_FIELD]) {
            let up = under_test.flip_probability(temperature, 1, field)?;
            let expected = exact(rule, field, temperature);
            absolute.push(up - expected);
            relative.extend((expected >= RAREST).then(|| up / expected - 1.0));
            asymmetry.push(up - under_test.flip_probability(temperature, -1, -field)?);
        }
    }
    Ok(vec![
        Check::bounded(group, "worst error, T from 0 to ∞", absolute, ABSOLUTE),
        Check::bounded(group, "worst relative error down to 1e-6", relative, RELATIVE),
        Check::bounded(group, "worst change under a global flip", asymmetry, 0.0),
    ])
}

/// Measures the flips of uncoupled spins in a field, which tests the back end and the tails of the
/// generator too.
///
/// If an up spin flips with probability `p`, then a spin is down with probability `p`, and so `2p(1
/// - p)` of all attempts make a flip.
fn measured(context: &Context) -> Result<Vec<Check>> {
    const FIELDS: [i32; 3] = [0, 1, 4];
    let free = |field: i32| {
        FixedModel::new(DenseModel::from_fn(128, |_, _| 0.0)?.with_fields(|_| field.into())?)
    };
    let models = FIELDS.into_iter().map(free).collect::<Result<Vec<_>>>()?;
    let runs = context.repeat(64, |seed| {
        let run = |fixed| {
            let experiment =
                Experiment::new(TestModel::Fixed(fixed), 1.0, 30, context.size(400, 4000));
            Ok(context.under_test.run(&experiment, seed)?.flip_fraction)
        };
        models.iter().map(run).collect::<Result<Vec<f64>>>()
    })?;
    let check = |(index, field): (usize, i32)| {
        let p = exact(Rule::Glauber, field, 1.0);
        let pairs = runs.iter().map(|run| (run[index], 2.0 * p * (1.0 - p)));
        Check::paired(GROUP, format!("flips of free spins at h/T = {field}"), pairs)
    };
    Ok(FIELDS.into_iter().enumerate().map(check).collect())
}
