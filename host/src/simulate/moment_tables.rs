//! The moments as tables and as JSON.

use std::io::{self, Write};

use super::{Moments, Results};
use crate::json::Json;
use crate::report::provenance::{site_column, size_columns};
use crate::report::{Files, Table, column};
use crate::stats::Estimate;

/// The spins whose means the text shows.
pub(super) const SHOWN_SPINS: usize = 32;

/// Adds the moments to a run's JSON, if they were measured.
pub(super) fn add_keys(json: Json, run: &Results) -> Json {
    let Some(moments) = run.moments() else { return json };
    let json = with_matrix(
        json.with("mean_spin", moments.spins()),
        "mean_product",
        moments,
        Moments::product,
    );
    match moments.delayed_product(0, 0) {
        Some(_) => with_matrix(json, "delayed_product", moments, Moments::delayed_product),
        None => json,
    }
}

type Product = fn(&Moments, usize, usize) -> Option<Estimate>;

fn with_matrix(json: Json, key: &str, moments: &Moments, product: Product) -> Json {
    let sites = || 0..moments.spins().len();
    let row =
        |i| sites().filter_map(move |j| product(moments, i, j)).map(|it| (it.value(), it.stderr()));
    json.with_rows(key, sites().map(row))
}

/// One row of a table: a run, one site or two, and their mean.
struct MomentRow<'a, const SITES: usize> {
    run: &'a Results,
    sites: [usize; SITES],
    mean: Estimate,
}

/// A table of means. Sites are named or numbered as in the model's file. In a scan, each row also
/// gives the size and temperature of its run.
fn table<const SITES: usize>(
    rows: &[MomentRow<SITES>],
    names: [&str; SITES],
    is_scan: bool,
) -> Table {
    let mut columns = Vec::new();
    if is_scan {
        columns.extend(size_columns(rows.iter().map(|row| row.run.model())));
        columns.push(column("temperature", rows.iter().map(|row| row.run.temperature())));
    }
    for (place, name) in names.into_iter().enumerate() {
        columns.push(site_column(name, rows.iter().map(|row| (row.run.model(), row.sites[place]))));
    }
    columns.push(column("mean", rows.iter().map(|row| row.mean)));
    Table::new(columns).stderr_name("mean", "stderr")
}

fn measured(runs: &[Results]) -> impl Iterator<Item = (&Results, &Moments)> {
    runs.iter().filter_map(|run| Some((run, run.moments()?)))
}

pub(super) fn spin_table(runs: &[Results], is_scan: bool) -> Table {
    let rows = measured(runs).flat_map(|(run, moments)| {
        moments.spins().iter().enumerate().map(move |(site, &mean)| MomentRow {
            run,
            sites: [site],
            mean,
        })
    });
    table(&Vec::from_iter(rows), ["site"], is_scan)
}

pub(super) fn add_files<'a>(files: &mut Files<'a>, runs: &'a [Results], is_scan: bool) {
    if measured(runs).next().is_none() {
        return;
    }
    let rows = measured(runs).flat_map(|(run, moments)| {
        let pairs = (0..run.spins()).flat_map(|i| (i + 1..run.spins()).map(move |j| [i, j]));
        pairs.filter_map(move |sites @ [i, j]| {
            Some(MomentRow { run, sites, mean: moments.product(i, j)? })
        })
    });
    files.table("mean-spins.csv", &spin_table(runs, is_scan));
    files.table("mean-products.csv", &table(&Vec::from_iter(rows), ["i", "j"], is_scan));
    if measured(runs).any(|(_, moments)| moments.delayed_product(0, 0).is_some()) {
        files.stream("delayed-products.csv", move |out| write_delayed(runs, is_scan, out));
    }
}

/// Writes the delayed products for one later spin at a time, since a table of all would be large.
fn write_delayed(runs: &[Results], is_scan: bool, out: &mut dyn Write) -> io::Result<()> {
    let mut has_header = false;
    for (run, moments) in measured(runs) {
        for i in 0..run.spins() {
            let row =
                |j| Some(MomentRow { run, sites: [i, j], mean: moments.delayed_product(i, j)? });
            let rows = Vec::from_iter((0..run.spins()).filter_map(row));
            let text = table(&rows, ["later", "earlier"], is_scan).to_csv();
            let skipped = if std::mem::replace(&mut has_header, true) { 1 } else { 0 };
            text.split_inclusive('\n')
                .skip(skipped)
                .try_for_each(|line| out.write_all(line.as_bytes()))?;
        }
    }
    Ok(())
}
