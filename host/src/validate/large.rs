//! Checks on SK samples that are large enough to reach the vector code. No exact dynamics are known
//! for those, so they are compared with other runs, and with an exact identity for the energy.

use glauber_kernel::Width;

use super::check::Check;
use super::context::Context;
use super::experiment::{Experiment, MAX_LAG, Measurements, Quantity, TestModel};
use super::implementation::Implementation;
use crate::Result;
use crate::reference::Rule;
use crate::run::Generator;

/// Enough replicas for the kernel to sweep them together.
const MANY_REPLICAS: u32 = 16;

/// Several runs were made for each seed. This compares those at the positions `tested` and
/// `reference`, in every quantity.
fn compare<const RUNS: usize>(
    group: &'static str,
    runs: &[[Measurements; RUNS]],
    tested: usize,
    reference: usize,
) -> impl Iterator<Item = Check> {
    Quantity::all().map(move |quantity| {
        let pair = |runs: &[_; RUNS]| (quantity.of(&runs[tested]), quantity.of(&runs[reference]));
        Check::paired(group, quantity.name(), runs.iter().map(pair))
    })
}

/// Compares each width of couplings with the floating-point simulator, and xorshift with ChaCha.
///
/// Both sides of a comparison have the same sample and the same protocol. The disorder therefore
/// cancels, and they must agree even if a sample has not quite equilibrated.
pub(super) fn widths_and_generators(context: &Context) -> Result<Vec<Check>> {
    let floats = Implementation::Floats(Rule::Glauber);
    let chacha = Implementation::engine(context.execution.backend, Generator::Chacha);
    // An odd size leaves the last vector of each row part full.
    let on = |width, replicas| Experiment {
        replicas,
        ..Experiment::new(TestModel::Sk(201, width), 1.25, 50, context.size(400, 4000))
    };
    let runs = context.repeat(64, |seed| {
        Ok([
            context.under_test.run(&on(Width::Eight, 1), seed)?,
            context.under_test.run(&on(Width::Sixteen, 1), seed)?,
            floats.run(&on(Width::Sixteen, 1), seed)?,
            context.under_test.run(&on(Width::One, 1), seed)?,
            floats.run(&on(Width::One, 1), seed)?,
            context.under_test.run(&on(Width::Eight, MANY_REPLICAS), seed)?,
            chacha.run(&on(Width::Eight, 4), seed)?,
        ])
    })?;
    Ok(compare("8 bits against floats", &runs, 0, 2)
        .chain(compare("16 bits against floats", &runs, 1, 2))
        .chain(compare("±1 against floats", &runs, 3, 4))
        .chain(compare("xorshift against ChaCha", &runs, 5, 6))
        .collect())
}

/// Checks that `<E>/N = -(1 - <q²>)/2T`, which holds on average over Gaussian samples of any size.
/// The samples are small here, so that the overlap's term is well above the noise.
pub(super) fn energy_identity(context: &Context) -> Result<Vec<Check>> {
    const TEMPERATURE: f64 = 1.5;
    let system = TestModel::Sk(64, Width::Eight);
    let experiment = Experiment { replicas: 4, ..Experiment::new(system, TEMPERATURE, 150, 250) };
    let samples = context.size(150, 1500);
    let runs = context.repeat(samples, |seed| context.under_test.run(&experiment, seed))?;
    let pair =
        |run: &Measurements| (run.energy, (run.mean_square_overlap - 1.0) / (2.0 * TEMPERATURE));
    let quantity = "energy against -(1 - <q²>)/2T";
    Ok(vec![Check::paired("energy identity", quantity, runs.iter().map(pair))])
}

/// Checks that a planted state is in equilibrium, by comparing the very first sweeps from it with
/// as many after a long equilibration.
pub(super) fn planted_start(context: &Context) -> Result<Vec<Check>> {
    const TEMPERATURE: f64 = 1.5;
    const SPINS: usize = 400;
    /// Planted and ordinary samples differ at order 1/N: by 0.12/N in the energy, and by at most
    /// 0.29/N in the zeroth-order correlation. The tolerances are widened by this much for that.
    const ALLOWANCE: f64 = 0.5 / SPINS as f64;
    let engine = Implementation::engine(context.execution.backend, Generator::Xorshift);
    let after = |system, sweeps| Experiment::new(system, TEMPERATURE, sweeps, MAX_LAG as u64);
    let runs = context.repeat(context.size(100, 1000), |seed| {
        Ok([
            context.under_test.run(&after(TestModel::Planted(SPINS, Width::Eight), 0), seed)?,
            engine.run(&after(TestModel::Sk(SPINS, Width::Eight), 100), seed)?,
        ])
    })?;
    let checks = compare("planted against equilibrated", &runs, 0, 1);
    Ok(checks.map(|check| check.allowing(ALLOWANCE)).collect())
}
