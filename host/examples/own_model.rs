//! A model from a file, or else a frustrated ring in a field, against its zeroth-order prediction.
//!
//! `cargo run --example own_model -- [FILE]`

use glauber::model::{Convention, Model, Problem, ReadOptions};
use glauber::{Prediction, Simulation};

fn main() -> glauber::Result<()> {
    let problem = match std::env::args_os().nth(1) {
        Some(path) => Problem::read(path, &ReadOptions::new())?,
        None => {
            let ring = (0..21).map(|i| (i, (i + 1) % 21, -0.5));
            let fields = (0..21).map(|i| (i, i, 0.8));
            Problem::from_edges(21, ring.chain(fields), Convention::Physics)?
        }
    };
    let model = Model::from_problem(problem, None)?;
    println!("{model}");

    let results = Simulation::new(model, 1.0)
        .sweeps(20_000)
        .max_lag(5)
        .zeroth_order(Prediction::Measured)
        .run()?;
    let curves = results.connected().zip(results.zeroth_order()).expect("both were asked for");
    for (lag, (measured, predicted)) in curves.0.iter().zip(&curves.1).enumerate() {
        println!("connected C({lag}) = {measured}, and {predicted} in the zeroth order");
    }
    Ok(())
}
