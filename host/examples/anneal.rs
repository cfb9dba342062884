//! Splits numbers into two sets with equal sums, as the ground state of an Ising model.
//!
//!     cargo run --release --example anneal

use glauber::model::{Model, Problem};
use glauber::{Anneal, Target};

fn main() -> glauber::Result<()> {
    let numbers: Vec<f64> = (1..=12).map(|k| f64::from(k * k)).collect();
    // The energy is half of (sum_i a_i s_i)^2 - sum_i a_i^2, so an even split is a known target.
    let problem = Problem::from_fn(numbers.len(), |i, j| -numbers[i] * numbers[j], |_| 0.0)?;
    let even = -numbers.iter().map(|a| a * a).sum::<f64>() / 2.0;

    let best =
        Anneal::new(Model::from_problem(problem, None)?).target(Target::Energy(even)).run()?;
    for side in [1, -1] {
        let members = numbers.iter().zip(best.spins()).filter(|&(_, &spin)| spin == side);
        let set: Vec<f64> = members.map(|(&number, _)| number).collect();
        println!("{set:?} sums to {}", set.iter().sum::<f64>());
    }
    Ok(())
}
