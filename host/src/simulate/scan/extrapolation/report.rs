//! The text, the JSON and the files of the extrapolations.

use std::fmt;

use serde::Serialize;

use super::{Extrapolation, figures, form};
use crate::report::{Files, Table, column, is_round};
use crate::stats::{Estimate, Limit};
use crate::warning::Warnings;

pub(in crate::simulate) const FILES: [&str; 4] = [
    "extrapolated.csv",
    "extrapolation.svg",
    "extrapolation-energy.svg",
    "extrapolation-difference.svg",
];

#[derive(Serialize)]
pub(in crate::simulate) struct Summary<'a> {
    #[serde(with = "crate::json::number_or_inf")]
    temperature: f64,
    spins: &'a [usize],
    form: String,
    powers: &'a [f64],
    degrees_of_freedom: usize,
    exponent: Estimate,
    size_correlation: &'a [f64],
    #[serde(flatten)]
    warnings: Warnings,
    lag: &'a [u64],
    correlation: Vec<Estimate>,
    form_error: Vec<f64>,
    chi_square: Vec<f64>,
    p_value: Vec<f64>,
    energy_per_spin: Estimate,
    energy_form_error: f64,
    energy_chi_square: f64,
    energy_p_value: f64,
}

impl<'a> Summary<'a> {
    pub(in crate::simulate) fn new(of: &'a Extrapolation) -> Self {
        let each_lag = |figure: fn(&Limit) -> f64| of.correlation.iter().map(figure).collect();
        Self {
            temperature: of.temperature,
            spins: &of.spins,
            form: form::formula(&of.powers),
            powers: &of.powers,
            degrees_of_freedom: of.degrees_of_freedom,
            exponent: of.exponent,
            size_correlation: &of.size_correlation,
            warnings: of.warnings.clone(),
            lag: &of.lags,
            correlation: of.correlation(),
            form_error: each_lag(|limit| limit.form_error),
            chi_square: each_lag(|limit| limit.chi_square),
            p_value: each_lag(|limit| limit.p_value),
            energy_per_spin: of.energy.estimate,
            energy_form_error: of.energy.form_error,
            energy_chi_square: of.energy.chi_square,
            energy_p_value: of.energy.p_value,
        }
    }
}

pub(in crate::simulate) fn add_files<'a>(files: &mut Files<'a>, all: &'a [Extrapolation]) {
    let [limits, correlation, energy, difference] = FILES;
    if all.is_empty() {
        return;
    }
    files.table(limits, &table(all));
    files.slow_figure(correlation, || figures::correlation(all));
    files.slow_figure(energy, || Ok(figures::energy(all)));
    if all.iter().any(|it| it.exact.is_some()) {
        files.slow_figure(difference, || figures::difference(all));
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
