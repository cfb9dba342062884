//! Checks of sparse models against their exact solutions: Glauber's chain, Onsager's square lattice,
//! and the ±1 glass on a random regular graph.

use std::f64::consts::PI;

use super::check::Check;
use super::context::Context;
use super::experiment::{MAX_LAG, Quantity};
use crate::Result;
use crate::model::{Distribution, Graph};
use crate::run::{Execution, Start};
use crate::simulate::{Results, Simulation};

const GROUP: &str = "exact sparse models";
const RUNS: usize = 24;
/// Every model here has a relaxation time of under 30 sweeps at its temperature.
const EQUILIBRATE: u64 = 500;

const CHAIN_SPINS: usize = 1024;
const CHAIN_TEMPERATURE: f64 = 1.0;
/// The correlation length is at most about 2 at these temperatures, one on each side of the
/// transition. A lattice of this side then has the energy of the infinite one.
const SQUARE_SIDE: usize = 40;
const SQUARE_TEMPERATURES: [f64; 2] = [1.9, 3.0];
const GRAPH_SPINS: usize = 2000;
const GRAPH_TEMPERATURE: f64 = 2.0;

pub(super) fn exact_solutions(context: &Context) -> Result<Vec<Check>> {
    let ferromagnet = |sides: &[usize]| Graph::lattice(sides).spread(0.0).mean(1.0);
    let runs = context.repeat(RUNS, |seed| {
        let run =
            |graph, temperature, replicas| simulate(context, graph, temperature, replicas, seed);
        let square = |temperature| run(ferromagnet(&[SQUARE_SIDE; 2]), temperature, 1);
        let glass = Graph::regular(GRAPH_SPINS, 3).distribution(Distribution::PlusMinusOne);
        Ok((
            run(ferromagnet(&[CHAIN_SPINS]), CHAIN_TEMPERATURE, 16)?.first_correlation(),
            [
                square(SQUARE_TEMPERATURES[0])?,
                square(SQUARE_TEMPERATURES[1])?,
                run(glass, GRAPH_TEMPERATURE, 1)?,
            ]
            .map(|results| results.energy_per_spin().value()),
        ))
    })?;

    let mut checks = Vec::new();
    for quantity in Quantity::all() {
        let Quantity::Correlation(lag) = quantity else { continue };
        let exact = chain_correlation(CHAIN_SPINS, CHAIN_TEMPERATURE, lag as f64);
        let pairs = runs.iter().map(|(correlation, _)| (correlation[lag], exact));
        checks.push(Check::paired(GROUP, format!("{} of Glauber's chain", quantity.name()), pairs));
    }
    let energy = |name: String, index: usize, exact: f64| {
        Check::paired(GROUP, name, runs.iter().map(|(_, energies)| (energies[index], exact)))
    };
    for (index, temperature) in SQUARE_TEMPERATURES.into_iter().enumerate() {
        checks.push(energy(
            format!("Onsager's energy at T = {temperature}"),
            index,
            onsager_energy(temperature),
        ));
    }
    // The graph's short loops shift its energy by this much: each length l from 3 on has 2^l/2l of
    // them, and each adds ln(1 - t^2l)/2 to ln Z.
    let t = libm::tanh(1.0 / GRAPH_TEMPERATURE);
    let loops = (1.0 - t * t) / (2.0 * t) * (2.0 * t * t).powi(3) / (1.0 - 2.0 * t * t);
    let on_graph = energy("energy of a regular graph".to_owned(), 2, -1.5 * t);
    checks.push(on_graph.allowing(loops / GRAPH_SPINS as f64));
    Ok(checks)
}

fn simulate(
    context: &Context,
    graph: Graph,
    temperature: f64,
    replicas: u32,
    seed: u64,
) -> Result<Results> {
    // From random spins, an ordered lattice could be left with two domains.
    Simulation::new(graph.build()?, context.under_test.temperature(temperature))
        .start(Start::Up)
        .samples(1)
        .replicas(replicas)
        .equilibrate(EQUILIBRATE)
        .sweeps(context.size(200, 4000))
        .max_lag(MAX_LAG as u64)
        .seed(seed)
        .run_with(&Execution::new().backend(context.execution.backend).threads(1))
}

/// `C(t)` of a long ring with `J = 1`. Each Fourier mode of the spins relaxes by itself, by the same
/// factor at each attempt.
fn chain_correlation(spins: usize, temperature: f64, time: f64) -> f64 {
    let (n, neighbour, drive) =
        (spins as f64, libm::tanh(1.0 / temperature), libm::tanh(2.0 / temperature));
    let mode = |k: usize| {
        let cosine = libm::cos(2.0 * PI * k as f64 / n);
        let weight =
            (1.0 - neighbour.powi(2)) / (1.0 + neighbour.powi(2) - 2.0 * neighbour * cosine);
        weight * libm::exp(n * time * libm::log1p((drive * cosine - 1.0) / n))
    };
    (0..spins).map(mode).sum::<f64>() / n
}

/// The energy per spin of the infinite square lattice with `J = 1`.
fn onsager_energy(temperature: f64) -> f64 {
    let slope = libm::tanh(2.0 / temperature);
    // The elliptic integral is π/2 over the arithmetic-geometric mean of 1 and the complementary modulus.
    let complement = 2.0 * slope * slope - 1.0;
    let (mean, _) = (0..20)
        .fold((1.0, complement.abs()), |(a, b): (f64, f64), _| (a.midpoint(b), (a * b).sqrt()));
    -(1.0 + complement / mean) / slope
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solutions_have_their_known_values() {
        for (time, value) in [(1.0, 0.821742), (2.0, 0.725388), (5.0, 0.559451), (20.0, 0.233356)] {
            assert!((chain_correlation(1 << 20, 1.0, time) - value).abs() < 1e-6, "t = {time}");
        }
        let critical = 2.0 / libm::log(1.0 + 2_f64.sqrt());
        assert!((onsager_energy(critical * (1.0 + 1e-9)) + 2_f64.sqrt()).abs() < 1e-6);
        assert!(
            (onsager_energy(0.1) + 2.0).abs() < 1e-12 && (onsager_energy(1e4) + 2e-4).abs() < 1e-9
        );
    }
}
