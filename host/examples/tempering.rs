//! The glass phase in equilibrium, and where the Binder ratios of two small sizes cross.

use glauber::Tempering;
use glauber::model::Sk;
use glauber::report::Report;

fn main() -> glauber::Result<()> {
    let tempering = Tempering::new(Sk::new(16).build()?, [0.4, 1.4]).add_size(Sk::new(64).build()?);
    let results = tempering.samples(200).equilibrate(1000).sweeps(1000).run()?;
    for run in results.runs() {
        println!("N = {}: <q²> = {} at T = 0.4", run.spins(), run.rungs()[0].square_overlap);
    }
    if let Some(temperature) = results.crossings()[0].temperature {
        println!("the Binder ratios cross at T = {temperature}");
    }
    results.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
