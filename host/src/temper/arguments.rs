//! `glauber temper`

use clap::Args;

use super::{TemperResults, Tempering, USUAL_SWEEPS};
use crate::Result;
use crate::cli::model::{ModelOptions, SampleOptions};
use crate::cli::options::{DynamicsOptions, JobOptions};
use crate::cli::{Frontend, Status};
use crate::run::Execution;

/// Reach equilibrium in a glass by parallel tempering, and measure at every temperature
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber temper --spins 128 --temperature 0.4,1.4 --samples 100 --out glass
  glauber temper --spins 32,128 --temperature 0.6,0.7,0.8,0.9,1,1.2 --samples 500
  glauber temper --spins 64 --temperature 0.2,1.4 --free-energy
  glauber temper --couplings graph.txt --convention maxcut --temperature 1,10 --json
  glauber temper --spins 256 --temperature 0.4,1.4 --checkpoint saved --shard 0/4 --out shards")]
pub(crate) struct TemperArguments {
    /// The ladder; or its two ends, between which a warm-up chooses the rungs
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        required = true,
        allow_hyphen_values = true
    )]
    temperature: Vec<f64>,
    /// With two ends, the number of rungs [default: so that half the exchanges or more are accepted]
    #[arg(long, value_name = "K")]
    rungs: Option<usize>,
    /// Sweeps before measuring
    #[arg(long, value_name = "E", default_value_t = USUAL_SWEEPS)]
    equilibrate: u64,
    /// Sweeps measured
    #[arg(long, value_name = "M", default_value_t = USUAL_SWEEPS)]
    sweeps: u64,
    /// Measure the free energy and the entropy, on one more ladder that reaches infinite temperature
    #[arg(long)]
    free_energy: bool,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    samples: SampleOptions,
    #[command(flatten)]
    dynamics: DynamicsOptions,
    #[command(flatten)]
    job: JobOptions,
}

impl TemperArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let (mut models, SampleOptions { samples, seed, generator }) =
            (self.model.models(frontend)?, self.samples);
        let first = Tempering::new(models.remove(0), self.temperature);
        let mut tempering = (models.into_iter().fold(first, Tempering::add_size))
            .rungs(self.rungs)
            .samples(samples)
            .seed(seed)
            .generator(generator)
            .rule(self.dynamics.rule)
            .order(self.dynamics.order)
            .equilibrate(self.equilibrate)
            .sweeps(self.sweeps);
        if self.free_energy {
            tempering = tempering.free_energy();
        }
        let run = |execution: &Execution| {
            let (plan, _) = tempering.final_plan(execution)?;
            // Only a warm-up has anything to tell, and two rungs are just the ends that were given.
            if tempering.warm_up.known().len() > 2 {
                let rungs = Vec::from_iter(plan.temperatures.iter().map(f64::to_string));
                (execution.on_note)(&format!("ladder: --temperature {}", rungs.join(",")));
            }
            tempering.run_with(execution)
        };
        self.job.run(frontend, |it| tempering.check(it), run, TemperResults::save_shard)
    }
}
