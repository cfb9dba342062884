//! Every sweep fits the promised stack when nothing is optimised. An overflow aborts the test.

use std::thread::{self, Builder, Scope};

use glauber_kernel::{
    Address, Backend, Chain, Couplings, GroupShape, GroupSweep, Model, Replicas, Shape, Sk, Sparse,
    Start, StorageKind, Sweep, Threads, Width, XorShiftRng,
};
use rand_chacha::ChaCha8Rng;

const PROMISED_STACK: usize = 300_000;
const ADDRESS: Address = Address::new(1);

fn spawn<'s>(scope: &'s Scope<'s, '_>, work: impl FnOnce() + Send + 's) {
    let builder = Builder::new().name(thread::current().name().unwrap_or_default().into());
    builder.stack_size(PROMISED_STACK).spawn_scoped(scope, work).unwrap();
}

/// Threads that have no more than the promised stack either.
struct Scoped(usize);

impl Threads for Scoped {
    fn count(&self) -> usize {
        self.0
    }

    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        thread::scope(|scope| {
            spawn(scope, second);
            first();
        });
    }
}

/// Starts and sweeps some chains on the promised stack. They start cold, so few rows are added.
fn run(model: Model<dyn Couplings + Sync + '_>, sk: &Sk, count: usize, threads: usize) {
    let bath = sk.heat_bath(0.1).unwrap();
    thread::scope(|scope| {
        spawn(scope, || {
            let start = |k| Chain::new(model, ADDRESS.with_replica(k), Start::Planted(sk), vec![]);
            let mut chains = Vec::from_iter((0..count as u32).map(|k| start(k).unwrap()));
            let mut replicas = Replicas::new(&mut chains).unwrap();
            replicas.sweep_on::<XorShiftRng>(&bath, &Scoped(threads));
            replicas.sweep_on::<ChaCha8Rng>(&bath, &Scoped(threads));
            assert!(chains.iter().all(|chain| chain.progress().sweeps == 2));
        });
    });
}

/// Forces every sweep that can serve such couplings, each on the smallest of a few models that it
/// can serve. The size changes only one stack frame, which is not tested here: above 16,384 spins,
/// the sweep that counts one-bit rows takes a buffer of 128 KB in place of 16 KB.
fn check(width: Width, storage: StorageKind) {
    let sizes: &[usize] = if width == Width::Sixteen { &[70, 300, 2049] } else { &[70, 300] };
    for backend in Backend::available() {
        let mut seen = Vec::new();
        for sweep in Sweep::ALL {
            let group = match sweep {
                Sweep::Single(_) => GroupShape::new(1, 1),
                Sweep::Group(GroupSweep::TiledThreads) => GroupShape::new(20, 2),
                Sweep::Group(_) | Sweep::Lockstep => GroupShape::new(20, 1),
            };
            let serves =
                |&&spins: &&usize| sweep.can_serve(Shape { backend, storage, width, spins }, group);
            let Some(&spins) = sizes.iter().find(serves) else { continue };
            let sk = Sk::new(spins, width, ADDRESS).unwrap().planted(0.1).unwrap();
            let couplings: &(dyn Couplings + Sync) = match storage {
                StorageKind::Stored => &sk.store(vec![]).unwrap(),
                StorageKind::Computed => &sk,
                StorageKind::Sparse => {
                    let path = (1..spins).map(|site| (site - 1, site, 1));
                    &Sparse::from_edges(spins, width, 1.0, vec![], path).unwrap()
                }
            };
            run(
                Model::new(couplings).unwrap().on(backend).forcing(sweep),
                &sk,
                group.chains,
                group.threads,
            );
            seen.push(sweep);
        }
        let has_groups = seen
            .iter()
            .any(|it| matches!(it, Sweep::Group(GroupSweep::TiledThreads | GroupSweep::SiteWords)));
        assert_eq!(has_groups, backend != Backend::PORTABLE, "{seen:?}");
    }
}

#[test]
fn sweeps_of_stored_couplings_fit() {
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        check(width, StorageKind::Stored);
    }
}

#[test]
fn sweeps_of_computed_couplings_fit() {
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        check(width, StorageKind::Computed);
    }
}

#[test]
fn sweeps_of_sparse_couplings_fit() {
    check(Width::Eight, StorageKind::Sparse);
}
