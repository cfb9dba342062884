//! Ageing after a quench into the spin-glass phase: the longer the wait, the slower the decay.

use glauber::Quench;
use glauber::model::Sk;

fn main() -> glauber::Result<()> {
    let results =
        Quench::new(Sk::new(1000).build()?, 0.4).sweeps(1000).waiting_times([5, 50, 500]).run()?;
    println!(
        "energy per spin at the end: {}",
        results.energy_per_spin().last().expect("there is a last time")
    );
    for curve in results.two_time() {
        println!("C({0} + 50, {0}) = {1}", curve.waiting_time, curve.correlation[50]);
    }
    Ok(())
}
