//! The spin-glass susceptibility from replicas, as the temperature nears the transition.

use glauber::Simulation;
use glauber::model::{Distribution, Sk};

fn main() -> glauber::Result<()> {
    let model = Sk::new(512).distribution(Distribution::PlusMinusOne).build()?;
    for temperature in [2.0_f64, 1.5, 1.25] {
        let results = Simulation::new(model.clone(), temperature)
            .replicas(16)
            .equilibrate(200)
            .sweeps(500)
            .run()?;
        let overlaps = results.overlaps().expect("there are several replicas");
        let infinite = 1.0 / (1.0 - temperature.powi(-2));
        println!(
            "T = {temperature}: susceptibility {}, and {infinite:.3} at N = ∞",
            overlaps.susceptibility
        );
    }
    Ok(())
}
