//! The moments as tables and as JSON.

use super::{Moments, Results};
use crate::json::Json;
use crate::report::provenance::size_columns;
use crate::report::{Files, Table, column};
use crate::stats::Estimate;

/// The spins whose means the text shows.
pub(super) const SHOWN_SPINS: usize = 32;

/// Adds the moments to a run's JSON, if they were measured. The products and their errors are two
/// matrices of plain numbers, because a matrix of estimates would take several times the memory.
pub(super) fn add_keys(json: Json, run: &Results) -> Json {
    let Some(moments) = run.moments() else { return json };
    json.with("mean_spin", moments.spins())
        .with("mean_product", matrix(moments, Estimate::value))
        .with("mean_product_stderr", matrix(moments, Estimate::stderr))
}

fn matrix<T>(moments: &Moments, part: fn(&Estimate) -> T) -> Vec<Vec<T>> {
    let sites = || 0..moments.spins().len();
    sites()
        .map(|i| sites().flat_map(|j| moments.product(i, j)).map(|it| part(&it)).collect())
        .collect()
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
        let sites = rows.iter().map(|row| (&row.run.outcome.setup.model, row.sites[place]));
        columns.push(match sites.clone().all(|(model, _)| !model.labels().is_empty()) {
            true => column(name, sites.map(|(model, site)| model.labels()[site].as_str())),
            false => column(name, sites.map(|(model, site)| model.first_site() + site)),
        });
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

pub(super) fn add_files(files: &mut Files, runs: &[Results], is_scan: bool) {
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
}
