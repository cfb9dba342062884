//! The JSON, the text, the tables and the two figures of the paper's reproduction.

use std::fmt;
use std::path::PathBuf;

use super::{Reproduction, Size};
use crate::Result;
use crate::json::Json;
use crate::model::Sk;
use crate::report::{
    Figure, Files, OutputFolder, Point, Report, Scale, Series, TIME_AXIS, Table, column, is_round,
    provenance, spaced_points,
};
use crate::theory::{Curve, Order, Theory};
use crate::warning::{WarningKind, Warnings};

impl Reproduction {
    fn correlation_table(&self) -> Table {
        let simulation = self.simulation();
        let theories = self.curves.iter().map(|curve| match curve.stderr() {
            Some(_) => column(curve.order().to_string(), curve.estimates()),
            None => column(curve.order().to_string(), curve.correlation().to_vec()),
        });
        Table::new(
            [column("lag", simulation.lags()), column("simulation", simulation.correlation())]
                .into_iter()
                .chain(theories),
        )
    }

    fn claims_table(&self) -> Table {
        let claims = &self.claims;
        Table::new([
            column("quantity", claims.iter().map(|claim| claim.quantity)),
            column("paper", claims.iter().map(|claim| claim.paper)),
            column("simulation", claims.iter().map(|claim| claim.simulation)),
            column("zeroth", claims.iter().map(|claim| claim.zeroth)),
            column("first", claims.iter().map(|claim| claim.first)),
            column("exact", claims.iter().map(|claim| claim.exact)),
        ])
    }
}

impl Report for Reproduction {
    const FILES: &'static [&'static str] = &[
        "paper.json",
        "claims.csv",
        "correlation.csv",
        "correlation.svg",
        "difference.svg",
        "local-fields.svg",
    ];

    fn to_json(&self) -> String {
        let theories =
            Json::new().with_each(self.curves.iter().map(|curve| (curve.order(), curve)));
        let json = self.simulation.json().with("full", self.size == Size::Full);
        json.with("claims", &self.claims).with("theory", theories).text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("paper.json", self.to_json());
        files.table("claims.csv", &self.claims_table());
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", || correlation_figure(self));
        files.figure("difference.svg", || difference_figure(self));
        if let Some(histogram) = self.simulation.field_histogram() {
            files.figure("local-fields.svg", move || Ok(self.simulation.field_figure(&histogram)));
        }
        files.write(folder)
    }

    /// The integral of `C(t)` at `T_c` is always cut short. Only the JSON shows it, and warns of that.
    fn warning_list(&self) -> Warnings {
        self.simulation().warning_list().without(WarningKind::Window)
    }

    fn is_interrupted(&self) -> bool {
        self.simulation().is_interrupted()
    }
}

impl fmt::Display for Reproduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let simulation = self.simulation();
        let (setup, plan, lags) = (&simulation.outcome.setup, &simulation.plan, simulation.lags());
        writeln!(
            f,
            "G. Szamel, Kinetic theory approach to the SK spin glass model with Glauber dynamics (1997)"
        )?;
        writeln!(
            f,
            "{}, T = T_c; {}, {} + {} sweeps",
            setup.model,
            provenance::chains(setup),
            plan.equilibrate,
            plan.sweeps
        )?;
        if self.size != Size::Full {
            writeln!(
                f,
                "This is a smaller system than the paper's 10,000 spins: `glauber paper --full` runs those."
            )?;
        }
        writeln!(f, "\n{}", self.correlation_table().only_rows(|row| is_round(&lags, row)))?;
        if !self.is_interrupted() {
            writeln!(f, "{}", self.claims_table())?;
        }
        writeln!(
            f,
            "The theories are for N = ∞. A finite sample falls below them as t nears N^(2/3)."
        )?;
        writeln!(
            f,
            "energy per spin {}, flip fraction {}",
            simulation.energy_per_spin(),
            simulation.flip_fraction()
        )?;
        provenance::write_footer(f, &simulation.outcome, plan.temperature)
    }
}

fn correlation_figure(paper: &Reproduction) -> Result<Figure> {
    let figure = Figure::new("Spin correlation at the transition").y_axis("C(t)", Scale::Log);
    with_series(figure, paper, &paper.smooth_curves, Ok)
}

fn difference_figure(paper: &Reproduction) -> Result<Figure> {
    let figure =
        Figure::new("Difference from the zeroth order").y_axis("C(t) − C₀(t)", Scale::Linear);
    let zeroth = Theory::new(Order::Zeroth, Sk::CRITICAL_TEMPERATURE)?;
    let less_zeroth = |point: Point| {
        Ok(Point { y: point.y - zeroth.evaluate(&[point.x])?.correlation()[0], ..point })
    };
    with_series(figure, paper, paper.smooth_curves.get(1..).unwrap_or_default(), less_zeroth)
}

/// Adds the simulation and these curves, with each point moved by `shift`.
fn with_series(
    figure: Figure,
    paper: &Reproduction,
    curves: &[Curve],
    shift: impl Fn(Point) -> Result<Point>,
) -> Result<Figure> {
    let simulation = paper.simulation();
    let measured = spaced_points(&simulation.lags(), &simulation.correlation());
    let measured: Vec<_> = measured.into_iter().map(&shift).collect::<Result<_>>()?;
    let figure = figure.subtitle(simulation.subtitle()).x_axis(TIME_AXIS, Scale::Log);
    curves.iter().try_fold(
        figure.series(Series::points("simulation", measured)),
        |figure, curve| {
            let label = format!("{}, N = ∞", curve.name());
            let points: Vec<_> = curve.points().map(&shift).collect::<Result<_>>()?;
            let line = || Series::line(&label, points.iter().map(|point| (point.x, point.y)));
            Ok(figure.series(match curve.order() {
                Order::Zeroth => line().dashed().colour(1),
                Order::First => line().dotted().colour(2),
                _ => Series::band(&label, points).colour(3),
            }))
        },
    )
}
