//! A Hopfield network recalls a pattern from a noisy copy, until it stores too many.

use glauber::model::Hopfield;
use glauber::{Quench, Start};

fn main() -> glauber::Result<()> {
    for patterns in [20, 100, 250] {
        let start = Start::Pattern { index: 0, noise: 0.2 };
        let results = Quench::new(Hopfield::new(1000, patterns).build()?, 0.1)
            .start(start)
            .sweeps(200)
            .run()?;
        let overlap = &results.pattern_overlaps()[0];
        println!(
            "{patterns} patterns: overlap {} becomes {}",
            overlap[0],
            overlap[overlap.len() - 1]
        );
    }
    Ok(())
}
