//! The report of the paper's reproduction, with its two figures.

use std::fmt;
use std::path::PathBuf;

use serde_json::json;

use super::pieces::{self, Files, TIME_AXIS, column, spaced_points};
use super::{Figure, OutputFolder, Report, Scale, Series, Table, simulation_figures};
use crate::Result;
use crate::json::{self, joined};
use crate::paper::{Claim, Reproduction, Size};
use crate::stats::Estimate;
use crate::theory::{Curve, Order, Theory};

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
        let claims = self.claims();
        Table::new([
            column("quantity", claims.iter().map(|claim| claim.quantity)),
            column("paper", claims.iter().map(|claim| claim.paper)),
            column("simulation", claims.iter().map(|claim| claim.simulation)),
            column("zeroth", claims.iter().map(|claim| claim.zeroth)),
            column("first", claims.iter().map(|claim| claim.first)),
            column("exact", claims.iter().map(|claim| claim.exact)),
        ])
    }

    /// The simulation and the theories, less the zeroth order if `difference` is set.
    fn figure(&self, difference: bool) -> Result<Figure> {
        let (simulation, lags) = (self.simulation(), self.simulation().lags());
        let zeroth = Theory::new(Order::Zeroth, 1.0)?;
        let shifted = |points: Vec<(f64, f64, f64)>| -> Result<Vec<(f64, f64, f64)>> {
            let base = zeroth.evaluate(&points.iter().map(|point| point.0).collect::<Vec<_>>())?;
            let shift = |(&(t, c, error), base): (&(f64, f64, f64), &f64)| {
                (t, if difference { c - base } else { c }, error)
            };
            Ok(points.iter().zip(base.correlation()).map(shift).collect())
        };
        let (title, y_label, y_scale) = match difference {
            false => ("Spin correlation at the transition", "C(t)", Scale::Log),
            true => ("Difference from the zeroth order", "C(t) − C₀(t)", Scale::Linear),
        };
        let measured = shifted(spaced_points(&lags, &simulation.correlation()))?;
        let mut figure = Figure::new(title)
            .subtitle(simulation_figures::subtitle(simulation))
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis(y_label, y_scale)
            .series(Series::points("simulation", measured));
        for (index, curve) in self.smooth_curves.iter().enumerate().skip(usize::from(difference)) {
            let points = curve.time().iter().zip(curve.estimates());
            let points = shifted(
                points.map(|(&t, c)| (t, c.value(), c.stderr().unwrap_or(f64::NAN))).collect(),
            )?;
            let label = format!("{}, N = ∞", curve.name());
            let series = match curve.stderr() {
                Some(_) => Series::band(label, points),
                None => Series::line(label, points.into_iter().map(|(t, c, _)| (t, c))),
            };
            let series = series.colour(index + 1);
            figure = figure.series(match curve.order() {
                Order::Zeroth => series.dashed(),
                Order::First => series.dotted(),
                _ => series,
            });
        }
        Ok(figure)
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
        let claim = |claim: Claim| {
            let unknown = Estimate::new(f64::NAN, None);
            joined([
                json!({ "quantity": claim.quantity, "paper": claim.paper }),
                json::estimate("simulation", claim.simulation),
                json!({ "zeroth": claim.zeroth, "first": claim.first }),
                json::estimate("exact", claim.exact.unwrap_or(unknown)),
            ])
        };
        let theories =
            self.curves.iter().map(|curve: &Curve| json!({ curve.order().to_string(): curve }));
        let claims: Vec<_> = self.claims().into_iter().map(claim).collect();
        let paper = json!({ "full": self.size == Size::Full, "claims": claims, "theory": joined(theories) });
        joined([self.simulation().json(), paper]).to_string()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("paper.json", self.to_json());
        files.table("claims.csv", &self.claims_table());
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", &self.figure(false)?)?;
        files.figure("difference.svg", &self.figure(true)?)?;
        if let Some(histogram) = self.simulation().field_histogram() {
            files.figure(
                "local-fields.svg",
                &simulation_figures::local_fields(self.simulation(), &histogram),
            )?;
        }
        files.write(folder)
    }

    fn warnings(&self) -> Vec<String> {
        self.simulation().warnings()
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
            pieces::chains(setup),
            plan.equilibrate,
            plan.sweeps
        )?;
        if self.size != Size::Full {
            writeln!(
                f,
                "This is a smaller system than the paper's 10,000 spins: `glauber paper --full` runs those."
            )?;
        }
        writeln!(
            f,
            "\n{}",
            self.correlation_table().only_rows(|row| pieces::is_round(&lags, row))
        )?;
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
        pieces::write_footer(f, &simulation.outcome, plan.temperature)
    }
}
