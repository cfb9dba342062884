//! The JSON, the text, the table and the figures of the extrapolations.
//!
//! Two figures show a quantity against a power of `1/N`, with the fit running on to `N = ∞`. The third
//! shows how far the extrapolated `C(t)` is from the exact theory.

use std::fmt;

use super::{Extrapolation, form};
use crate::Result;
use crate::json::Json;
use crate::report::{
    Figure, Files, Point, Scale, Series, TIME_AXIS, Table, column, is_round, spaced_points,
};
use crate::stats::{Estimate, Limit};

pub(in crate::simulate) const FILES: [&str; 4] = [
    "extrapolated.csv",
    "extrapolation.svg",
    "extrapolation-energy.svg",
    "extrapolation-difference.svg",
];

pub(in crate::simulate) fn json(of: &Extrapolation) -> Json {
    let each_lag = |figure: fn(&Limit) -> f64| Vec::from_iter(of.correlation.iter().map(figure));
    Json::new()
        .with_number("temperature", of.temperature)
        .with("spins", &of.spins)
        .with("form", form::formula(&of.powers))
        .with("powers", &of.powers)
        .with("degrees_of_freedom", of.degrees_of_freedom)
        .with("exponent", of.exponent)
        .with("size_correlation", &of.size_correlation)
        .with_warnings(&of.warnings)
        .with("lag", &of.lags)
        .with("correlation", of.correlation())
        .with("form_error", each_lag(|limit| limit.form_error))
        .with("chi_square", each_lag(|limit| limit.chi_square))
        .with("p_value", each_lag(|limit| limit.p_value))
        .with("energy_per_spin", of.energy.estimate)
        .with("energy_form_error", of.energy.form_error)
        .with("energy_chi_square", of.energy.chi_square)
        .with("energy_p_value", of.energy.p_value)
}

pub(in crate::simulate) fn add_files<'a>(files: &mut Files<'a>, all: &'a [Extrapolation]) {
    let [limits, correlation, energy, difference] = FILES;
    if all.is_empty() {
        return;
    }
    files.table(limits, &table(all));
    files.figure(correlation, || correlation_figure(all));
    files.figure(energy, || Ok(energy_figure(all)));
    if all.iter().any(|it| it.exact.is_some()) {
        files.figure(difference, || difference_figure(all));
    }
}

fn table(all: &[Extrapolation]) -> Table {
    let mut rows = Vec::new();
    for of in all {
        rows.push((of, "energy_per_spin", None, &of.energy));
        let at_lags = of.lags.iter().zip(&of.correlation);
        rows.extend(at_lags.map(|(&lag, limit)| (of, "correlation", Some(lag), limit)));
    }
    let known = |value: f64| value.is_finite().then_some(value);
    Table::new([
        column("temperature", rows.iter().map(|row| row.0.temperature)),
        column("quantity", rows.iter().map(|row| row.1)),
        column("lag", rows.iter().map(|row| row.2)),
        column("limit", rows.iter().map(|row| row.3.estimate)),
        column("form_error", rows.iter().map(|row| known(row.3.form_error))),
        column("chi_square", rows.iter().map(|row| known(row.3.chi_square))),
        column("p_value", rows.iter().map(|row| known(row.3.p_value))),
    ])
    .stderr_name("limit", "stderr")
}

impl fmt::Display for Extrapolation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "N = ∞ at T = {}, from {}\nform: {}",
            self.temperature,
            self.sizes(),
            form::formula(&self.powers)
        )?;
        if self.exponent.stderr().is_some() {
            write!(f, "; the energy's correction falls as N^-{}", self.exponent)?;
        }
        let shown = (1..self.lags.len()).filter(|&index| is_round(&self.lags, index));
        let at_lags = shown.map(|it| (format!("C({})", self.lags[it]), &self.correlation[it]));
        let (names, limits): (Vec<_>, Vec<_>) =
            at_lags.chain([("energy_per_spin".to_owned(), &self.energy)]).unzip();
        let form_error =
            |it: &&Limit| (it.form_error > 0.0).then(|| format!("{:.1e}", it.form_error));
        let p_value = |it: &&Limit| match it.p_value {
            ..0.001 => Some("<0.001".to_owned()),
            chance => chance.is_finite().then(|| format!("{chance:.3}")),
        };
        let table = Table::new([
            column("quantity", names),
            column("limit", limits.iter().map(|limit| limit.estimate)),
            column("form_error", limits.iter().map(form_error)),
            column("p_value", limits.iter().map(p_value)),
        ]);
        write!(f, "\n{table}")
    }
}

/// The lag whose dependence on the size is drawn. It is late enough for the size to matter, and
/// early enough for `C(t)` to stand above its noise.
const SHOWN_LAG: usize = 10;

/// How one quantity depends on the size at one temperature, with its exact limit if that is known.
struct SizeDependence<'a> {
    of: &'a Extrapolation,
    limit: &'a Limit,
    exact: Option<Estimate>,
}

fn correlation_figure(all: &[Extrapolation]) -> Result<Figure> {
    let lag = all.iter().map(|of| of.lags.len() - 1).fold(SHOWN_LAG, usize::min);
    let mut approaches = Vec::new();
    for of in all {
        let curve = of.exact.as_ref().map(|exact| exact.beside(of)).transpose()?;
        approaches.push(SizeDependence {
            of,
            limit: &of.correlation[lag],
            exact: curve.map(|it| it[lag]),
        });
    }
    Ok(against_size(&format!("C({lag})"), &approaches))
}

fn energy_figure(all: &[Extrapolation]) -> Figure {
    let exact = |of: &Extrapolation| of.form.exact_energy.map(|it| Estimate::new(it, None));
    let approaches =
        all.iter().map(|of| SizeDependence { of, limit: &of.energy, exact: exact(of) });
    against_size("energy per spin", &Vec::from_iter(approaches))
}

/// Draws a quantity against the leading power of `1/N`. With several temperatures, each has its own
/// limit subtracted, since otherwise their small corrections would not show on one axis.
fn against_size(quantity: &str, all: &[SizeDependence]) -> Figure {
    let first = all[0].of;
    let figure = Figure::new("The limit of infinite size").subtitle(format!(
        "{}; {}",
        first.sizes(),
        first.caption
    ));
    if let [alone] = all {
        let series = alone.series(0.0, [0, 1, 3]);
        let figure = figure.x_axis(form::variable(first.powers[0]), Scale::Linear);
        return figure.y_axis(quantity, Scale::Linear).all_series(series);
    }
    let figure = figure
        .x_axis("the leading power of N in each form", Scale::Linear)
        .y_axis(format!("{quantity}, less its limit"), Scale::Linear);
    let series = all
        .iter()
        .zip(0..)
        .flat_map(|(it, index)| it.series(it.limit.estimate.value(), [index; 3]));
    figure.all_series(series)
}

impl SizeDependence<'_> {
    /// The sizes with their fit, the limit, and the exact value, each in its colour.
    fn series(&self, origin: f64, colours: [usize; 3]) -> impl Iterator<Item = Series> + use<> {
        let Self { of, limit, exact } = *self;
        let point = |x: f64, y: Estimate| Point { y: y.value() - origin, ..Point::new(x, y) };
        let x = Vec::from_iter(of.spins.iter().map(|&spins| (spins as f64).powf(-of.powers[0])));
        let sizes = x.iter().zip(&limit.measured).map(|(&x, &y)| point(x, y));
        let fitted = (0..=50).map(|step| x[0] * f64::from(step) / 50.0).map(|x| {
            let terms = limit.amplitudes.iter().zip(&of.powers);
            let terms = terms.map(|(factor, power)| factor * x.powf(power / of.powers[0]));
            (x, limit.estimate.value() - origin + terms.sum::<f64>())
        });
        let end = [point(0.0, limit.estimate)];
        let measured = [
            Series::points(format!("T = {}", of.temperature), sizes).colour(colours[0]),
            Series::line(form::formula(&of.powers), fitted).colour(colours[0]),
            Series::points(format!("limit {}", limit.estimate), end).colour(colours[1]),
        ];
        let band =
            |exact| Series::band(format!("exact {exact}"), [0.0, x[0]].map(|x| point(x, exact)));
        measured.into_iter().chain(exact.map(|it| band(it).dashed().colour(colours[2])))
    }
}

fn difference_figure(all: &[Extrapolation]) -> Result<Figure> {
    let mut figure = Figure::new("The extrapolated C(t) (bars) against the exact theory (bands)")
        .subtitle(&all[0].caption)
        .x_axis(TIME_AXIS, Scale::Log)
        .y_axis("extrapolated less exact", Scale::Linear);
    for (index, of) in all.iter().enumerate() {
        let Some(exact) = &of.exact else { continue };
        let exact = exact.beside(of)?;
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
    Ok(figure)
}
