//! How a result came about: the model, parameters, seed and cost that every command repeats in its
//! JSON, its text and its figures.

use std::fmt;

use super::{Column, column};
use crate::json::{Json, VERSION};
use crate::model::Description;
use crate::run::{Outcome, Parameters, Protocol, Setup, Shard};
use crate::text::{counted, readable};

/// The keys that the JSON of every run of the driver has.
pub(crate) fn json<P: Protocol>(protocol: &P, outcome: &Outcome<P::Record>) -> Json {
    let setup = &outcome.setup;
    let rounding = setup.model.rounding.map(|rounding| {
        let relative = rounding.rms / protocol.temperature(0);
        Json::new().with_fields(rounding).with_number("rms_over_temperature", relative)
    });
    Json::new()
        .with("version", VERSION)
        .with("backend", &outcome.backend)
        .with("seed", setup.seed)
        .with("parameters", Parameters::new(setup, protocol.parameters()))
        .with("file", setup.model.source())
        .with_nonempty("labels", setup.model.labels())
        .with("field_rounding", rounding)
        .with("shard", (outcome.shard != Shard::WHOLE).then(|| outcome.shard.to_string()))
        .with("interrupted", outcome.interrupted)
        .with("trajectory_hash", hexadecimal(outcome.trajectory_hash()))
        .with("attempts", outcome.attempts())
        .with("dynamics_seconds", outcome.dynamics_seconds)
}

pub(crate) fn hexadecimal(hash: u64) -> String {
    format!("{hash:016x}")
}

/// The subtitle of a figure: the model, the temperature, the chains and the seed.
pub(crate) fn subtitle(setup: &Setup, temperature: impl fmt::Display) -> String {
    let Setup { model, dynamics, seed, .. } = setup;
    format!("{model}, T = {temperature}{}, {}, seed {seed}", dynamics.mention(), chains(setup))
}

/// The subtitle of a figure whose runs may differ in size and temperature.
pub(crate) fn scan_subtitle(setup: &Setup) -> String {
    let model = setup.model.without_size();
    format!("{model}{}, {}, seed {}", conditions(setup), chains(setup), setup.seed)
}

/// The columns that say which size each row of a scan's table is from: the spins, and a lattice's sides.
pub(crate) fn size_columns<'a>(
    models: impl Iterator<Item = &'a Description> + Clone,
) -> impl Iterator<Item = Column> {
    let sides = models.clone().map(|model| model.lattice().map(|_| model.size_name()));
    let sides = sides.clone().any(|it| it.is_some()).then(|| column("lattice", sides));
    [column("spins", models.map(|model| model.spins))].into_iter().chain(sides)
}

/// A column of sites, each named or numbered as in its model's file.
pub(crate) fn site_column<'a>(
    name: &str,
    sites: impl Iterator<Item = (&'a Description, usize)> + Clone,
) -> Column {
    match sites.clone().all(|(model, _)| !model.labels().is_empty()) {
        true => column(name, sites.map(|(model, site)| model.labels()[site].as_str())),
        false => column(name, sites.map(|(model, site)| model.first_site() + site)),
    }
}

pub(crate) fn samples(setup: &Setup) -> String {
    counted(setup.samples.into(), "sample")
}

/// Describes the chains, as `8 samples` or `1 sample of 4 replicas`.
pub(crate) fn chains(setup: &Setup) -> String {
    let samples = samples(setup);
    let sites = if setup.independent_sites { " at independent sites" } else { "" };
    match setup.replicas {
        1 => format!("{samples}{sites}"),
        replicas => format!("{samples} of {replicas} replicas{sites}"),
    }
}

/// Describes what is unusual about the dynamics, in a form that can end a list: for example `,
/// Metropolis rule in order, 3 clamped spins`. It is empty for the defaults.
pub(crate) fn conditions(setup: &Setup) -> String {
    match setup.clamped() {
        0 => setup.dynamics.mention(),
        count => format!("{}, {}", setup.dynamics.mention(), counted(count as u64, "clamped spin")),
    }
}

/// With fewer samples than this, an error bar over them is itself very uncertain.
pub(crate) const FEWEST_SAMPLES: usize = 4;

/// A warning if a run of several samples has too few of them for sound error bars.
pub(crate) fn few_samples_warning(samples: usize, shard: Shard) -> Option<String> {
    match samples {
        1 => {
            Some("one sample of several has no error bars until it is joined by others".to_owned())
        }
        // A shard's samples are yet to be merged with the rest.
        2..FEWEST_SAMPLES if shard == Shard::WHOLE => Some(format!(
            "error bars from {samples} samples are themselves very uncertain. Use 8 or more"
        )),
        _ => None,
    }
}

/// The last lines of a run's text.
pub(crate) fn write_footer<Record>(
    f: &mut fmt::Formatter<'_>,
    outcome: &Outcome<Record>,
    temperature: f64,
) -> fmt::Result {
    if let Some(rounding) = outcome.setup.model.rounding {
        let (rms, relative) = (rounding.rms, rounding.rms / temperature);
        writeln!(
            f,
            "rounding error of a local field: {rms:.1e} rms, which is {relative:.1e} of T"
        )?;
    }
    if outcome.interrupted {
        let begun = counted(outcome.samples.len() as u64, "sample");
        writeln!(f, "INTERRUPTED: this is what had been measured on the {begun} begun")?;
    }
    if outcome.shard != Shard::WHOLE {
        writeln!(f, "shard {} only", outcome.shard)?;
    }
    write_cost(f, outcome)
}

/// Writes the very last line of a run's text: the work done, and what identifies the run.
pub(crate) fn write_cost<Record>(
    f: &mut fmt::Formatter<'_>,
    outcome: &Outcome<Record>,
) -> fmt::Result {
    let cost = Cost {
        attempts: outcome.attempts(),
        seconds: outcome.dynamics_seconds,
        backend: &outcome.backend,
        seed: outcome.setup.seed,
        trajectory_hash: outcome.trajectory_hash(),
    };
    write!(f, "{cost}")
}

/// The content of the last line of a result's text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cost<'a> {
    pub(crate) attempts: u64,
    pub(crate) seconds: f64,
    pub(crate) backend: &'a str,
    pub(crate) seed: u64,
    pub(crate) trajectory_hash: u64,
}

impl fmt::Display for Cost<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { attempts, seconds, backend, seed, trajectory_hash } = *self;
        writeln!(
            f,
            "{} attempts in {seconds:.2} s ({:.1} ns each) on {backend}; seed {seed}, trajectory hash {}, glauber {VERSION}",
            readable(attempts as f64),
            1e9 * seconds / attempts.max(1) as f64,
            hexadecimal(trajectory_hash),
        )
    }
}
