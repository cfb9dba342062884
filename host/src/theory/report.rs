//! The reports of a theory's curve, and of the equilibrium local fields.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use super::{Curve, Equilibrium, Order};
use crate::Result;
use crate::json::{self, VERSION};
use crate::report::{
    Figure, Files, OutputFolder, Point, Report, Scale, Series, TIME_AXIS, Table, column,
};
use crate::stats::Estimate;
use crate::text::readable;

#[derive(Serialize)]
struct CurveSummary<'a> {
    version: &'static str,
    #[serde(flatten)]
    curve: &'a Curve,
}

#[derive(Serialize)]
struct FieldSummary {
    version: &'static str,
    #[serde(with = "json::number_or_inf")]
    temperature: f64,
    rate: f64,
    flip_fraction: f64,
    energy_per_spin: f64,
    field: Vec<f64>,
    density: Vec<f64>,
}

impl Curve {
    pub(crate) fn estimates(&self) -> Vec<Estimate> {
        let estimate = |(index, &value): (usize, &f64)| {
            Estimate::new(value, self.stderr().map(|errors| errors[index]))
        };
        self.correlation().iter().enumerate().map(estimate).collect()
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Point> {
        self.time().iter().zip(self.estimates()).map(|(&time, value)| Point::new(time, value))
    }

    pub(crate) fn name(&self) -> &'static str {
        match self.order() {
            Order::KirkpatrickSherrington => "Kirkpatrick-Sherrington",
            Order::Zeroth => "zeroth order",
            Order::First => "first order",
            Order::Exact => "exact",
        }
    }

    fn table(&self) -> Table {
        let time = column("time", self.time().to_vec());
        match self.stderr() {
            Some(_) => Table::new([time, column("correlation", self.estimates())])
                .stderr_name("correlation", "stderr"),
            None => Table::new([time, column("correlation", self.correlation().to_vec())]),
        }
    }
}

impl Report for Curve {
    const FILES: &'static [&'static str] = &["theory.json", "theory.csv", "theory.svg"];

    fn to_json(&self) -> String {
        json::to_string(&CurveSummary { version: VERSION, curve: self })
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let figure = Figure::new("Spin autocorrelation of the SK model")
            .subtitle(format!("N = ∞, T = {}", self.temperature()))
            .x_axis(TIME_AXIS, Scale::Log)
            .y_axis("C(t)", Scale::Linear)
            .series(Series::points(self.name(), self.points()));
        let mut files = Files::with_json("theory.json", self.to_json());
        files.table("theory.csv", &self.table());
        files.figure("theory.svg", || Ok(figure));
        files.write(folder)
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seed = self.seed().map(|seed| format!(", seed {seed}")).unwrap_or_default();
        writeln!(
            f,
            "SK model, N = ∞, T = {}: {}, 1/τ = {}{seed}\n",
            self.temperature(),
            self.name(),
            readable(self.rate())
        )?;
        write!(f, "{}", self.table())
    }
}

impl Equilibrium {
    /// The local field `h` from -6 to 6, and its density. At infinite temperature `h/T` says
    /// nothing about `h`, so a temperature whose effect is below rounding stands in.
    fn densities(&self) -> (Vec<f64>, Vec<f64>) {
        let finite = Self::new(self.temperature().min(1e20)).unwrap_or(*self);
        let density =
            |field: f64| finite.field_density(field / finite.temperature()) / finite.temperature();
        (-60..=60).map(|step| f64::from(step) / 10.0).map(|field| (field, density(field))).unzip()
    }

    fn table(&self) -> Table {
        let (fields, densities) = self.densities();
        Table::new([column("field", fields), column("density", densities)])
    }
}

impl Report for Equilibrium {
    const FILES: &'static [&'static str] =
        &["theory-fields.json", "theory-fields.csv", "theory-fields.svg"];

    fn to_json(&self) -> String {
        let (field, density) = self.densities();
        json::to_string(&FieldSummary {
            version: VERSION,
            temperature: self.temperature(),
            rate: self.rate(),
            flip_fraction: self.flip_fraction(),
            energy_per_spin: self.energy_per_spin(),
            field,
            density,
        })
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let (fields, densities) = self.densities();
        let figure = Figure::new("Distribution of local fields")
            .subtitle(format!("SK model, N = ∞, T = {}", self.temperature()))
            .x_axis("h", Scale::Linear)
            .y_axis("P(h)", Scale::Linear)
            .series(Series::line("", fields.into_iter().zip(densities)));
        let mut files = Files::with_json("theory-fields.json", self.to_json());
        files.table("theory-fields.csv", &self.table());
        files.figure("theory-fields.svg", || Ok(figure));
        files.write(folder)
    }
}

impl fmt::Display for Equilibrium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (energy, flips) = (readable(self.energy_per_spin()), readable(self.flip_fraction()));
        writeln!(
            f,
            "SK model, N = ∞, T = {}: energy per spin {energy}, flip fraction {flips}\n",
            self.temperature()
        )?;
        write!(f, "{}", self.table().only_rows(|row| row % 5 == 0))
    }
}
