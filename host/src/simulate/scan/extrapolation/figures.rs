//! The sizes against the scaling variable, and their limit against the exact theory.

use super::{Extrapolation, form};
use crate::Result;
use crate::parallel::in_pool;
use crate::report::{Figure, Point, Scale, Series, TIME_AXIS, provenance, spaced_points};
use crate::simulate::Results;
use crate::stats::{Estimate, Limit};
use crate::theory::{Order, Theory};

/// Late enough for the size to matter, and early enough to be resolved.
const SHOWN_LAG: u64 = 10;
/// The least effort of the exact order, and the most that a figure is worth.
const EFFORTS: [f64; 2] = [0.01, 1.0];

/// One quantity at one temperature.
struct Approach<'a> {
    of: &'a Extrapolation,
    measured: Vec<Estimate>,
    limit: &'a Limit,
    exact: Option<Estimate>,
}

/// `C(t)` at one lag, the energy and, if there is an exact curve, the difference from that.
pub(super) fn draw(all: &[Extrapolation], runs: &[Results], threads: usize) -> Result<Vec<Figure>> {
    let lag = all.iter().map(|of| of.lags.len() - 1).fold(SHOWN_LAG as usize, usize::min);
    let (mut at_lag, mut energies, mut curves) = (Vec::new(), Vec::new(), Vec::new());
    for of in all {
        let is_fitted =
            |run: &&Results| run.temperature() == of.temperature && of.spins.contains(&run.spins());
        let mut runs = Vec::from_iter(runs.iter().filter(is_fitted));
        runs.sort_by_key(|run| run.spins());
        let has_theory = runs[0].infinite_system().is_some();
        let curve = has_theory.then(|| in_pool(threads, || exact_curve(of))).transpose()?;
        at_lag.push(Approach {
            of,
            measured: runs.iter().map(|run| run.function_of_correlation(|c| c[lag])).collect(),
            limit: &of.correlation[lag],
            exact: curve.as_ref().map(|curve| curve[lag]),
        });
        energies.push(Approach {
            of,
            measured: runs.iter().map(|run| run.energy_per_spin()).collect(),
            limit: &of.energy,
            exact: of.form.exact_energy.map(|energy| Estimate::new(energy, None)),
        });
        curves.extend(curve.map(|curve| (of, curve)));
    }
    let setup = &runs[0].outcome.setup;
    let sizes = Vec::from_iter(all[0].spins.iter().map(usize::to_string)).join(", ");
    let empty = Figure::new(format!("The limit of infinite size{}", provenance::conditions(setup)))
        .subtitle(format!("N = {sizes}; {}, seed {}", provenance::chains(setup), setup.seed));
    let mut figures = vec![
        against_size(empty.clone(), &format!("C({lag})"), &at_lag),
        against_size(empty, "energy per spin", &energies),
    ];
    figures.extend((!curves.is_empty()).then(|| difference(&curves)));
    Ok(figures)
}

/// At the lags that the theory reaches, and with about half the extrapolation's error.
fn exact_curve(of: &Extrapolation) -> Result<Vec<Estimate>> {
    let times = of.lags.iter().map(|&lag| lag as f64);
    let times = Vec::from_iter(times.take_while(|&time| time <= Theory::MAX_EXACT_TIME));
    let solve = |effort: f64| -> Result<Vec<Estimate>> {
        let curve = Theory::new(Order::Exact, of.temperature)?.effort(effort).evaluate(&times)?;
        let pairs = curve.correlation().iter().zip(curve.stderr().unwrap_or_default());
        Ok(pairs.map(|(&value, &error)| Estimate::new(value, Some(error))).collect())
    };
    let [least, most] = EFFORTS;
    let rough = solve(least)?;
    let ratio =
        |(exact, limit): (&Estimate, &Limit)| Some(exact.stderr()? / limit.estimate.stderr()?);
    let worst = rough.iter().zip(&of.correlation).filter_map(ratio).fold(0.0, f64::max);
    let effort = (least * (2.0 * worst).powi(2)).min(most);
    if effort > 2.0 * least { solve(effort) } else { Ok(rough) }
}

/// Several temperatures share an axis only when each is measured from its own limit.
fn against_size(figure: Figure, quantity: &str, all: &[Approach]) -> Figure {
    let variable = |it: &Approach| form::variable(it.of.powers[0]);
    let is_shared = all.iter().all(|it| variable(it) == variable(&all[0]));
    let (x_label, is_alone) =
        (if is_shared { variable(&all[0]) } else { "x".into() }, all.len() == 1);
    let y_label = if is_alone { quantity.into() } else { format!("{quantity}, less its limit") };
    let mut figure = figure.x_axis(x_label, Scale::Linear).y_axis(y_label, Scale::Linear);
    for (index, it) in all.iter().enumerate() {
        let Approach { of, measured, limit, exact } = it;
        let origin = if is_alone { 0.0 } else { limit.estimate.value() };
        let point = |x: f64, y: Estimate| Point { y: y.value() - origin, ..Point::new(x, y) };
        let x = Vec::from_iter(of.spins.iter().map(|&spins| (spins as f64).powf(-of.powers[0])));
        let fitted = (0..=50).map(|step| x[0] * f64::from(step) / 50.0).map(|x| {
            let terms = limit.amplitudes.iter().zip(&of.powers);
            let terms = terms.map(|(factor, power)| factor * x.powf(power / of.powers[0]));
            (x, limit.estimate.value() - origin + terms.sum::<f64>())
        });
        let sizes = x.iter().zip(measured).map(|(&x, &y)| point(x, y));
        let scaling = if is_shared { String::new() } else { format!(", x = {}", variable(it)) };
        let name = |alone: String| if is_alone { alone } else { String::new() };
        let colour = |alone: usize| if is_alone { alone } else { index };
        let end = [point(0.0, limit.estimate)];
        figure = figure
            .series(Series::points(format!("T = {}{scaling}", of.temperature), sizes).colour(index))
            .series(Series::line(name(form::formula(&of.powers)), fitted).colour(index))
            .series(
                Series::points(name(format!("limit {}", limit.estimate)), end).colour(colour(1)),
            );
        if let Some(exact) = *exact {
            // Short, so that the bands of several temperatures hide little.
            let ends = [0.0, if is_alone { x[0] } else { x[x.len() - 1] }].map(|x| point(x, exact));
            let band = Series::band(format!("exact {exact}"), ends);
            figure = figure.series(band.dashed().colour(colour(3)));
        }
    }
    figure
}

fn difference(curves: &[(&Extrapolation, Vec<Estimate>)]) -> Figure {
    let mut figure = Figure::new("The extrapolated C(t) against the exact theory")
        .subtitle("The bars are the extrapolation's errors, and the bands are the theory's")
        .x_axis(TIME_AXIS, Scale::Log)
        .y_axis("extrapolated less exact", Scale::Linear);
    for (index, (of, exact)) in curves.iter().enumerate() {
        let less_exact = |curve: &[Estimate]| {
            let less = |(it, exact): (&Estimate, &Estimate)| {
                Estimate::new(it.value() - exact.value(), it.stderr())
            };
            spaced_points(&of.lags, &Vec::from_iter(curve.iter().zip(exact).map(less)))
        };
        let points =
            Series::points(format!("T = {}", of.temperature), less_exact(&of.correlation()));
        let band = Series::band("", less_exact(exact)).dashed();
        figure = figure.series(points.colour(index)).series(band.colour(index));
    }
    figure
}
