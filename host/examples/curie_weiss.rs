//! The magnetisation of the SK model with a mean coupling, with and without disorder.

use glauber::model::Sk;
use glauber::{Simulation, Start};

fn main() -> glauber::Result<()> {
    for spread in [0.0, 0.5, 1.0] {
        let model = Sk::new(500).spread(spread).mean(1.5).field(0.05).build()?;
        let results =
            Simulation::new(model, 1.0).start(Start::Up).equilibrate(200).sweeps(1000).run()?;
        println!("J = {spread}: m = {}", results.magnetisation());
    }
    Ok(())
}
