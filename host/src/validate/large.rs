//! SK samples that are large enough for the vector code, against other runs and an exact identity.

use glauber_kernel::Width;

use super::experiment::{Experiment, MAX_LAG, Measured, Quantity, System};
use super::{Check, Context, Dynamics};
use crate::Result;
use crate::reference::Rule;
use crate::run::Generator;

/// Enough replicas for the kernel to sweep them together.
const TOGETHER: u32 = 16;

/// Compares two of the runs that were made for each seed.
fn compare<const RUNS: usize>(
    group: &'static str,
    runs: &[[Measured; RUNS]],
    tested: usize,
    reference: usize,
) -> impl Iterator<Item = Check> {
    Quantity::all().map(move |quantity| {
        let pair = |runs: &[_; RUNS]| (quantity.of(&runs[tested]), quantity.of(&runs[reference]));
        Check::paired(group, quantity.name(), runs.iter().map(pair))
    })
}

/// Both sides of a comparison have the same sample and protocol. So the disorder cancels, and they
/// must agree whether or not a sample has quite equilibrated.
pub(super) fn widths_and_generators(context: &Context) -> Result<Vec<Check>> {
    let floats = Dynamics::Floats(Rule::Glauber);
    let chacha = Dynamics::engine(context.execution.backend, Generator::Chacha);
    // An odd size leaves the last vector of each row part full.
    let on = |width, replicas| Experiment {
        replicas,
        ..Experiment::new(System::Sk(201, width), 1.25, 50, context.size(400, 4000))
    };
    let runs = context.repeat(64, |seed| {
        Ok([
            context.under_test.run(&on(Width::Eight, 1), seed)?,
            context.under_test.run(&on(Width::Sixteen, 1), seed)?,
            floats.run(&on(Width::Sixteen, 1), seed)?,
            context.under_test.run(&on(Width::One, 1), seed)?,
            floats.run(&on(Width::One, 1), seed)?,
            context.under_test.run(&on(Width::Eight, TOGETHER), seed)?,
            chacha.run(&on(Width::Eight, 4), seed)?,
        ])
    })?;
    Ok(compare("8 bits against floats", &runs, 0, 2)
        .chain(compare("16 bits against floats", &runs, 1, 2))
        .chain(compare("±1 against floats", &runs, 3, 4))
        .chain(compare("xorshift against ChaCha", &runs, 5, 6))
        .collect())
}

/// `<E>/N = -(1 - <q²>)/2T` on average over Gaussian samples. They are small here, so that the
/// overlap's term is well above the noise.
pub(super) fn energy_identity(context: &Context) -> Result<Vec<Check>> {
    const TEMPERATURE: f64 = 1.5;
    let system = System::Sk(64, Width::Eight);
    let experiment = Experiment { replicas: 4, ..Experiment::new(system, TEMPERATURE, 150, 250) };
    let runs = context
        .repeat(context.size(150, 1500), |seed| context.under_test.run(&experiment, seed))?;
    let pair = |run: &Measured| (run.energy, (run.mean_square_overlap - 1.0) / (2.0 * TEMPERATURE));
    let quantity = "energy against -(1 - <q²>)/2T";
    Ok(vec![Check::paired("energy identity", quantity, runs.iter().map(pair))])
}

/// The very first sweeps from a planted state, against as many after a long equilibration.
pub(super) fn planted_start(context: &Context) -> Result<Vec<Check>> {
    const TEMPERATURE: f64 = 1.5;
    const SPINS: usize = 400;
    /// The ensembles differ at order 1/N: by 0.12/N in the energy, and by at most 0.29/N in the
    /// zeroth-order correlation.
    const ALLOWANCE: f64 = 0.5 / SPINS as f64;
    let engine = Dynamics::engine(context.execution.backend, Generator::Xorshift);
    let after = |system, sweeps| Experiment::new(system, TEMPERATURE, sweeps, MAX_LAG as u64);
    let runs = context.repeat(context.size(100, 1000), |seed| {
        Ok([
            context.under_test.run(&after(System::Planted(SPINS, Width::Eight), 0), seed)?,
            engine.run(&after(System::Sk(SPINS, Width::Eight), 100), seed)?,
        ])
    })?;
    let checks = compare("planted against equilibrated", &runs, 0, 1);
    Ok(checks.map(|check| check.allowing(ALLOWANCE)).collect())
}
