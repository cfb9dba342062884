//! The SK spin correlation above the transition, beside the first-order theory.

use glauber::model::Sk;
use glauber::theory::{Order, Theory};
use glauber::{Simulation, Start};

fn main() -> glauber::Result<()> {
    let temperature = 1.25;
    let results = Simulation::new(Sk::new(1000).build()?, temperature)
        .start(Start::Planted)
        .sweeps(2000)
        .run()?;
    let theory = Theory::new(Order::First, temperature)?;
    for lag in [1, 2, 5, 10, 20] {
        let predicted = theory.evaluate(&[lag as f64])?.correlation()[0];
        println!("C({lag}) = {}, and {predicted:.4} in theory", results.correlation()[lag]);
    }
    Ok(())
}
