//! Checks that this CPU computes the right bits, in two ways.
//!
//! Each vector sweep that the kernel can choose here is run beside the portable back end, and must
//! leave the same chains. And each back end must reproduce the trajectories that the kernel's own
//! tests pin, which shows that the portable one is right too.

use std::collections::BTreeMap;

use glauber_kernel::{
    Activity, Address, Backend, Couplings, GroupShape, Matrix, Model, Shape, Sk, Sparse, Start,
    StorageKind, Sweep, Threads, Width,
};

use super::{Check, Context};
use crate::dynamics::Dynamics;
use crate::ensemble::{ChainStart, Ensemble, Generator};
use crate::memory::Buffer;
use crate::parallel::{OneThread, PollingPool, in_pool};
use crate::{Error, Result};

/// The kernel's pinned trajectories. This is a copy, because a published crate cannot include the
/// files of another. A test keeps the two equal.
const TEST_VECTORS: &str = include_str!("vectors.txt");

/// Below this size the kernel makes every choice that it ever does, except in matrices of over 2 GB.
const MAX_SPINS: usize = 40_000;
/// Below this size every sweep is chosen, though not at every width.
const MAX_QUICK_SPINS: usize = 2100;
/// Sparse replicas decide by a table of cutoffs only if they have enough attempts to repay it.
const FEWEST_SPARSE_SPINS: usize = 571;
/// In the checks against the portable back end, a sparse model keeps the couplings of sites that are at
/// most this far apart.
const SPARSE_REACH: usize = 3;
/// Enough replicas to be swept as a group, and for two threads to divide them unevenly.
const REPLICAS: usize = 19;

/// A model and a group of chains for which the kernel chooses one of its sweeps.
#[derive(Clone, Copy)]
struct SweepCheck {
    shape: Shape,
    group: GroupShape,
}

/// The default back end stands for the whole CPU. Any other was asked for by name.
fn backends(context: &Context) -> impl Iterator<Item = Backend> {
    let chosen = context.execution.backend;
    Backend::available().filter(move |&backend| chosen == Backend::detect() || chosen == backend)
}

/// The smallest case in which the kernel chooses each sweep, at each width and in each storage.
fn cases(backend: Backend, max_spins: usize) -> Vec<SweepCheck> {
    let (mut cases, alone) = (BTreeMap::new(), GroupShape::new(1, 1));
    let groups = [
        alone,
        GroupShape { activity: Activity::Quiet, ..alone },
        GroupShape::new(REPLICAS, 1),
        GroupShape::new(REPLICAS, 2),
        GroupShape::apart(REPLICAS),
    ];
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        for storage in StorageKind::ALL {
            for group in groups {
                // Odd sizes leave the last vector of each row part full.
                let fewest = if storage == StorageKind::Sparse { FEWEST_SPARSE_SPINS } else { 21 };
                for spins in (fewest..max_spins).step_by(22) {
                    let shape = Shape { backend, storage, width, spins };
                    let case = SweepCheck { shape, group };
                    cases.entry(case.key()).or_insert(case);
                }
            }
        }
    }
    cases.into_values().collect()
}

pub(super) fn against_portable(context: &Context) -> Result<Vec<Check>> {
    let vector = backends(context).filter(|&backend| backend != Backend::PORTABLE);
    let most = context.size(MAX_QUICK_SPINS, MAX_SPINS);
    let cases: Vec<SweepCheck> = vector.flat_map(|backend| cases(backend, most)).collect();
    let counts = context.for_each(&cases, |case, seed| case.differing_chains(context, seed))?;
    let mut by_sweep = BTreeMap::new();
    for (case, count) in cases.iter().zip(counts) {
        *by_sweep.entry((case.shape.backend.name(), case.sweep().name())).or_insert(0) += count;
    }
    let check = |((backend, sweep), count): (_, usize)| {
        let quantity = format!("{backend}: {sweep}");
        Check::bounded("chains unlike the portable", quantity, [count as f64], 0.0)
    };
    Ok(by_sweep.into_iter().map(check).collect())
}

impl SweepCheck {
    fn sweep(&self) -> Sweep {
        Sweep::choose(self.shape, self.group)
    }

    /// Cases with the same key run the same code.
    fn key(&self) -> (&'static str, u32, StorageKind) {
        (self.sweep().name(), self.shape.width.bits(), self.shape.storage)
    }

    /// How many chains end otherwise than they do alone on the portable back end. Where that back
    /// end is slow, only the first and the last chain are compared.
    fn differing_chains(&self, context: &Context, seed: u64) -> Result<usize> {
        let Self { shape: Shape { backend, storage, width, spins }, group } = *self;
        let address = Address::new(seed);
        let couplings = couplings(Sk::new(spins, width, address)?, storage, SPARSE_REACH)?;
        let (model, rounds) = (Model::new(&*couplings)?, (2500 / spins).max(1));

        // Forcing the sweep makes sure that the check runs the code that it is named after.
        let forced = model.on(backend).forcing(self.sweep());
        let mut found = Ensemble::random(forced, address, group.chains)?;
        // The sparse model's few couplings would hardly matter at the SK model's temperature.
        let temperature = if storage == StorageKind::Sparse { 0.06 } else { 1.0 };
        found.set_temperature(context.under_test.temperature(temperature))?;
        in_pool(group.threads, || exercise(&mut found, rounds, &PollingPool::wake()))?;

        let (step, mut differing) = (if spins < 500 { 1 } else { REPLICAS - 1 }, 0);
        for chain in found.chains().iter().step_by(step) {
            let mut alone = Ensemble::random(model.on(Backend::PORTABLE), chain.address(), 1)?;
            alone.set_temperature(temperature)?;
            exercise(&mut alone, rounds, &OneThread)?;
            let [found, expected] =
                [chain, &alone.chains()[0]].map(|it| (it.progress(), it.energy(), it.fields()));
            differing += usize::from(found != expected);
        }
        Ok(differing)
    }
}

/// In each round, sweeps by every rule and order, and once more with the other generator.
fn exercise(ensemble: &mut Ensemble, rounds: usize, threads: &dyn Threads) -> Result<()> {
    for _ in 0..rounds {
        let with_xorshift = Dynamics::all().map(|dynamics| (dynamics, Generator::Xorshift));
        for settings in with_xorshift.chain([(Dynamics::default(), Generator::Chacha)]) {
            (ensemble.dynamics, ensemble.generator) = settings;
            ensemble.sweep_on(threads, &mut |_| ())?;
        }
    }
    Ok(())
}

/// A sample in this storage. Neighbour lists have only the pairs of sites that are within `reach`.
fn couplings(
    sample: Sk,
    storage: StorageKind,
    reach: usize,
) -> Result<Box<dyn Couplings + Send + Sync>> {
    let (spins, width) = (sample.spins(), sample.width());
    Ok(match storage {
        StorageKind::Stored => {
            Box::new(sample.store(Buffer::zeroed(Matrix::words(spins, width))?)?)
        }
        StorageKind::Computed => Box::new(sample),
        StorageKind::Sparse => {
            let pairs = (0..spins).flat_map(|i| (i.saturating_sub(reach)..i).map(move |j| (i, j)));
            let edges = Vec::from_iter(pairs.map(|(i, j)| (i, j, sample.get(i, j).unwrap_or(0))));
            let width = if width == Width::One { Width::Eight } else { width };
            let words = Buffer::zeroed(Sparse::words(spins, edges.len(), width))?;
            Box::new(Sparse::from_edges(spins, width, sample.unit(), words, edges.iter().copied())?)
        }
    })
}

pub(super) fn pinned_trajectories(context: &Context) -> Result<Vec<Check>> {
    context.for_each(&Vec::from_iter(backends(context)), |&backend, _| {
        let mut missed = 0;
        for line in TEST_VECTORS.lines().filter(|line| !line.starts_with('#')) {
            for storage in StorageKind::ALL {
                let failed = |cause| Error::failed(format!("the test vector {line:?}: {cause}"));
                missed += u32::from(!holds(context, line, backend, storage).map_err(failed)?);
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
    storage: StorageKind,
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
    let couplings = couplings(sample, storage, spins)?;
    let model = Model::new(&*couplings)?.on(backend);
    let mut ensemble =
        Ensemble::new(model, 1, &[], &OneThread, &|_| Ok(ChainStart::New(address, start)))?;
    ensemble.dynamics = dynamics;
    ensemble.set_temperature(context.under_test.temperature(temperature))?;
    (0..sweeps.parse::<u64>()?).try_for_each(|_| ensemble.sweep())?;
    let chain = &ensemble.chains()[0];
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
            let sweeps =
                |most| BTreeSet::from_iter(cases(backend, most).iter().map(SweepCheck::sweep));
            assert_eq!(sweeps(MAX_QUICK_SPINS), sweeps(MAX_SPINS));
        }
    }

    #[test]
    fn no_model_takes_a_sweep_that_the_cases_leave_out() {
        for backend in Backend::available() {
            let covered: BTreeSet<_> =
                cases(backend, MAX_SPINS).iter().map(SweepCheck::key).collect();
            for shape in cases(backend, MAX_SPINS).iter().map(|case| case.shape) {
                let sizes = (1..5000).chain((5000..=glauber_kernel::MAX_SPINS).step_by(997));
                for (spins, (chains, threads)) in
                    sizes.zip([(1, 1), (8, 1), (12, 3), (64, 2), (500, 16)].into_iter().cycle())
                {
                    let (shape, group) =
                        (Shape { spins, ..shape }, GroupShape::new(chains, threads));
                    let (sweep, bits, storage) = SweepCheck { shape, group }.key();
                    // Such a matrix is too large to check, and takes the sweep of computed ones.
                    let is_huge = sweep == "serial" && spins > 1 << 17;
                    let storage = if is_huge { StorageKind::Computed } else { storage };
                    assert!(covered.contains(&(sweep, bits, storage)), "{shape:?}");
                }
            }
        }
    }
}
