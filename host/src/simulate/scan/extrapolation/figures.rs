//! The sizes against the scaling variable, and their limit against the exact theory.

use super::{Extrapolation, form};
use crate::Result;
use crate::report::{Figure, Point, Scale, Series, TIME_AXIS, spaced_points};
use crate::stats::{Estimate, Limit};

/// Late enough for the size to matter, and early enough to be resolved.
const SHOWN_LAG: usize = 10;

/// One quantity at one temperature.
struct Approach<'a> {
    of: &'a Extrapolation,
    limit: &'a Limit,
    exact: Option<Estimate>,
}

pub(super) fn correlation(all: &[Extrapolation]) -> Result<Figure> {
    let lag = all.iter().map(|of| of.lags.len() - 1).fold(SHOWN_LAG, usize::min);
    let mut approaches = Vec::new();
    for of in all {
        let curve = of.exact.as_ref().map(|exact| exact.beside(of)).transpose()?;
        approaches.push(Approach {
            of,
            limit: &of.correlation[lag],
            exact: curve.map(|it| it[lag]),
        });
    }
    Ok(against_size(&format!("C({lag})"), &approaches))
}

pub(super) fn energy(all: &[Extrapolation]) -> Figure {
    let exact = |of: &Extrapolation| of.form.exact_energy.map(|it| Estimate::new(it, None));
    let approaches = all.iter().map(|of| Approach { of, limit: &of.energy, exact: exact(of) });
    against_size("energy per spin", &Vec::from_iter(approaches))
}

/// Several temperatures share an axis only when each is measured from its own limit.
fn against_size(quantity: &str, all: &[Approach]) -> Figure {
    let first = all[0].of;
    let figure = Figure::new("The limit of infinite size").subtitle(format!(
        "{}; {}",
        first.sizes(),
        first.caption
    ));
    if let [alone] = all {
        let series = alone.series(0.0, [0, 1, 3]);
        let figure = figure.x_axis(form::variable(first.powers[0]), Scale::Linear);
        return series.fold(figure.y_axis(quantity, Scale::Linear), Figure::series);
    }
    let figure = figure
        .x_axis("the leading power of N in each form", Scale::Linear)
        .y_axis(format!("{quantity}, less its limit"), Scale::Linear);
    let series = all
        .iter()
        .zip(0..)
        .flat_map(|(it, index)| it.series(it.limit.estimate.value(), [index; 3]));
    series.fold(figure, Figure::series)
}

impl Approach<'_> {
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

pub(super) fn difference(all: &[Extrapolation]) -> Result<Figure> {
    let mut figure = Figure::new("The extrapolated C(t) against the exact theory")
        .subtitle("The bars are the extrapolation's errors, and the bands are the theory's")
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
