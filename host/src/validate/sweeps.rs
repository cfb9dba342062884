//! Every sweep that this CPU can choose, against the portable one, and the pinned trajectories.

use std::collections::BTreeMap;

use glauber_kernel::{
    Address, Backend, Chain, Couplings, Matrix, Model, Replicas, Shape, Sk, Start, Width,
    XorShiftRng,
};
use rand_chacha::ChaCha8Rng;

use super::{Check, Context};
use crate::dynamics::Dynamics;
use crate::memory::Buffer;
use crate::parallel::{PollingPool, in_pool};
use crate::{Error, Result};

/// The kernel's test vectors.
const VECTORS: &str = include_str!("vectors.txt");
/// Every choice of the kernel is made below this size, except in stored matrices of over 2 GB.
const MOST_SPINS: usize = 40_000;
/// Every sweep is reached below this size, though not at every width.
const MOST_QUICK_SPINS: usize = 2100;
/// Enough replicas to go together, and for two threads to divide them unevenly.
const REPLICAS: usize = 19;

/// A model and a number of chains that make the kernel choose one of its sweeps.
#[derive(Clone, Copy)]
struct Case {
    shape: Shape,
    chains: usize,
    threads: usize,
}

/// The default back end stands for the whole CPU. Any other was asked for by name.
fn backends(context: &Context) -> impl Iterator<Item = Backend> {
    let chosen = context.execution.backend;
    Backend::available().filter(move |&backend| chosen == Backend::detect() || chosen == backend)
}

/// The smallest case for each sweep at each width, on stored and on computed couplings.
fn cases(backend: Backend, most_spins: usize) -> Vec<Case> {
    let mut cases = BTreeMap::new();
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        for stored in [true, false] {
            for (chains, threads) in [(1, 1), (REPLICAS, 1), (REPLICAS, 2)] {
                // Odd sizes leave the last vector of each row part full.
                for spins in (21..most_spins).step_by(22) {
                    let case =
                        Case { shape: Shape { backend, width, spins, stored }, chains, threads };
                    cases.entry((case.sweep(), width.bits(), stored)).or_insert(case);
                }
            }
        }
    }
    cases.into_values().collect()
}

pub(super) fn against_portable(context: &Context) -> Result<Vec<Check>> {
    let vector = backends(context).filter(|&backend| backend != Backend::PORTABLE);
    let most = context.size(MOST_QUICK_SPINS, MOST_SPINS);
    let cases: Vec<Case> = vector.flat_map(|backend| cases(backend, most)).collect();
    let counts = context.for_each(&cases, |case, seed| case.differing_chains(context, seed))?;
    let mut by_sweep = BTreeMap::new();
    for (case, count) in cases.iter().zip(counts) {
        *by_sweep.entry((case.shape.backend.name(), case.sweep())).or_insert(0) += count;
    }
    let check = |((backend, sweep), count): (_, usize)| {
        let quantity = format!("{backend}: {sweep}");
        Check::bounded("chains unlike the portable", quantity, [count as f64], 0.0)
    };
    Ok(by_sweep.into_iter().map(check).collect())
}

impl Case {
    fn sweep(&self) -> &'static str {
        self.shape.sweep_name(self.chains, self.threads)
    }

    /// How many chains end otherwise than they do alone on the portable back end. Where that is
    /// slow, only the first and the last are compared.
    fn differing_chains(&self, context: &Context, seed: u64) -> Result<usize> {
        let Shape { backend, width, spins, stored } = self.shape;
        let sample = Sk::new(spins, width, Address::new(seed))?;
        let couplings = couplings(sample, stored)?;
        let start = |backend, replica: usize| -> Result<_> {
            let (model, storage) =
                (Model::new(&*couplings)?.on(backend), Buffer::zeroed(Chain::words(spins))?);
            Ok(Chain::new(
                model,
                Address::new(seed).with_replica(replica as u32),
                Start::Random,
                storage,
            )?)
        };
        // Each rule and order in turn, and the default again with the other generator.
        let (rounds, unit) = ((2500 / spins).max(1), sample.unit());

        let temperature = context.under_test.temperature(1.0);
        let bath = sample.heat_bath(temperature)?;
        let mut chains: Vec<_> =
            (0..self.chains).map(|replica| start(backend, replica)).collect::<Result<_>>()?;
        in_pool(self.threads, || {
            let (pool, mut replicas) = (PollingPool::wake(), Replicas::new(&mut chains)?);
            for _ in 0..rounds {
                for dynamics in Dynamics::all() {
                    dynamics.at(temperature, unit, |it| {
                        replicas.sweep_by_on::<XorShiftRng>(it, &pool)
                    })?;
                }
                replicas.sweep_on::<ChaCha8Rng>(&bath, &pool);
            }
            Ok(())
        })?;

        let (bath, mut differing) = (sample.heat_bath(1.0)?, 0);
        let step = if spins < 500 { 1 } else { REPLICAS - 1 };
        for (replica, chain) in chains.iter().enumerate().step_by(step) {
            let mut alone = start(Backend::PORTABLE, replica)?;
            for _ in 0..rounds {
                for dynamics in Dynamics::all() {
                    dynamics.at(1.0, unit, |it| alone.sweep_by::<XorShiftRng>(it))?;
                }
                alone.sweep_with::<ChaCha8Rng>(&bath);
            }
            let [found, expected] =
                [chain, &alone].map(|it| (it.progress(), it.energy(), it.fields()));
            differing += usize::from(found != expected);
        }
        Ok(differing)
    }
}

fn couplings(sample: Sk, stored: bool) -> Result<Box<dyn Couplings + Send + Sync>> {
    if !stored {
        return Ok(Box::new(sample));
    }
    Ok(Box::new(sample.store(Buffer::zeroed(Matrix::words(sample.spins(), sample.width()))?)?))
}

pub(super) fn pinned_trajectories(context: &Context) -> Result<Vec<Check>> {
    context.for_each(&Vec::from_iter(backends(context)), |&backend, _| {
        let mut missed = 0;
        for line in VECTORS.lines().filter(|line| !line.starts_with('#')) {
            for stored in [true, false] {
                let failed = |cause| Error::failed(format!("the test vector {line:?}: {cause}"));
                missed += u32::from(!holds(context, line, backend, stored).map_err(failed)?);
            }
        }
        Ok(Check::bounded("pinned trajectories missed", backend.name(), [missed.into()], 0.0))
    })
}

/// Whether a line of the vectors ends in the energy, flips and hash that it lists.
fn holds(
    context: &Context,
    line: &str,
    backend: Backend,
    stored: bool,
) -> std::result::Result<bool, Box<dyn std::error::Error>> {
    let words: Vec<_> = line.split_whitespace().collect();
    let (dynamics, words) = match words[..] {
        [rule, order, ref rest @ ..] if rule.starts_with(char::is_alphabetic) => {
            (Dynamics { rule: rule.parse()?, order: order.parse()? }, rest)
        }
        _ => (Dynamics::default(), &words[..]),
    };
    let [spins, bits, temperature, seed, sample, replica, start, sweeps, ref end @ ..] = words[..]
    else {
        return Err("it is too short".into());
    };
    let (spins, temperature) = (spins.parse()?, temperature.parse()?);
    let address =
        Address::new(seed.parse()?).with_sample(sample.parse()?).with_replica(replica.parse()?);
    let sample = Sk::new(spins, Width::from_bits(bits.parse()?).ok_or("no such width")?, address)?;
    let sample = if start == "planted" { sample.planted(temperature)? } else { sample };
    let start = match start {
        "random" => Start::Random,
        "up" => Start::Up,
        _ => Start::Planted(&sample),
    };
    let (couplings, storage) = (couplings(sample, stored)?, Buffer::zeroed(Chain::words(spins))?);
    let mut chain = Chain::new(Model::new(&*couplings)?.on(backend), address, start, storage)?;
    let (sweeps, temperature) =
        (sweeps.parse::<u64>()?, context.under_test.temperature(temperature));
    dynamics.at(temperature, sample.unit(), |it| {
        (0..sweeps).for_each(|_| chain.sweep_by::<XorShiftRng>(it))
    })?;
    let progress = chain.progress();
    Ok(format!("{} {} {:016x}", chain.energy(), progress.flips, progress.trajectory_hash)
        == end.join(" "))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_quick_cases_reach_every_sweep() {
        for backend in Backend::available() {
            let sweeps = |most| BTreeSet::from_iter(cases(backend, most).iter().map(Case::sweep));
            assert_eq!(sweeps(MOST_QUICK_SPINS), sweeps(MOST_SPINS));
        }
    }

    #[test]
    fn no_model_takes_a_sweep_that_the_cases_leave_out() {
        for backend in Backend::available() {
            let key = |case: &Case| (case.sweep(), case.shape.width.bits(), case.shape.stored);
            let covered: BTreeSet<_> = cases(backend, MOST_SPINS).iter().map(key).collect();
            for shape in cases(backend, MOST_SPINS).iter().map(|case| case.shape) {
                let sizes = (1..5000).chain((5000..=glauber_kernel::MAX_SPINS).step_by(997));
                for (spins, (chains, threads)) in
                    sizes.zip([(1, 1), (8, 1), (12, 3), (64, 2), (500, 16)].into_iter().cycle())
                {
                    let case = Case { shape: Shape { spins, ..shape }, chains, threads };
                    // Such a matrix is too large to check, and takes the sweep of computed ones.
                    let (sweep, bits, stored) = key(&case);
                    let is_huge = sweep == "serial" && spins > 1 << 17;
                    assert!(
                        covered.contains(&(sweep, bits, stored && !is_huge)),
                        "{:?}",
                        case.shape
                    );
                }
            }
        }
    }
}
