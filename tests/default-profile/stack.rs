//! Every sweep fits the promised stack when nothing is optimised. An overflow aborts the test.

use std::collections::HashSet;
use std::thread::{self, Builder, Scope};

use glauber_kernel::{
    Address, Backend, Chain, Couplings, Matrix, Model, Replicas, Shape, Sk, Start, Threads, Width,
    XorShiftRng,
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
fn sweep(model: Model<dyn Couplings + Sync + '_>, sk: &Sk, count: usize, threads: usize) {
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

/// Runs the smallest case of each sweep, since the size changes no stack frame. Those that only
/// large models reach are left to 16 bits, where they begin soonest, unless they need one bit.
fn check(width: Width, stored: bool) {
    let most = match width {
        Width::Sixteen => 1800,
        Width::One if stored => 2100,
        Width::Eight if stored => 600,
        _ => 300,
    };
    let group = if stored { 12 } else { 8 };
    for backend in Backend::available() {
        let mut seen = HashSet::new();
        for (chains, threads) in [(1, 1), (group, 1), (group, 2)] {
            for spins in 20..most {
                if seen.insert(Shape { backend, width, spins, stored }.sweep_name(chains, threads))
                {
                    let sk = Sk::new(spins, width, ADDRESS).unwrap().planted(0.1).unwrap();
                    let matrix: Option<Matrix<_>> = stored.then(|| sk.store(vec![]).unwrap());
                    let couplings = matrix.as_ref().map_or(&sk as &(dyn Couplings + Sync), |m| m);
                    sweep(Model::new(couplings).unwrap().on(backend), &sk, chains, threads);
                }
            }
        }
        let threaded = seen.contains("replicas, threads sharing rows");
        assert_eq!(threaded, width == Width::Sixteen && backend != Backend::PORTABLE, "{seen:?}");
    }
}

#[test]
fn sweeps_of_stored_couplings_fit() {
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        check(width, true);
    }
}

#[test]
fn sweeps_of_computed_couplings_fit() {
    for width in [Width::One, Width::Eight, Width::Sixteen] {
        check(width, false);
    }
}
