//! `glauber quench`

use clap::Args;

use super::{Quench, QuenchResults};
use crate::Result;
use crate::cli::model::{ChainOptions, ModelOptions};
use crate::cli::options::{DynamicsOptions, Resumable};
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::report::Report;

/// Follow energy, magnetisation and the two-time correlation out of equilibrium
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber quench --spins 2000 --temperature 0.4 --sweeps 5000 --waiting-times 10,100,1000 --out ageing
  glauber quench --spins 1000 --hopfield 20 --start pattern:0 --noise 0.25 --temperature 0.2 --sweeps 50
  glauber quench --spins 100 --start up --sweeps 20 --samples 1 --replicas 2000 --independent-sites")]
pub(crate) struct QuenchArguments {
    /// Temperature after the quench, from 0 to inf
    #[arg(long, value_name = "T", default_value_t = 0.5, allow_hyphen_values = true)]
    temperature: f64,
    /// Length of the run
    #[arg(long, value_name = "M", default_value_t = 1000)]
    sweeps: u64,
    /// The t_w of C(t_w + t, t_w) [default: 1,10,100,... up to half the run]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    waiting_times: Vec<u64>,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    chains: ChainOptions,
    #[command(flatten)]
    dynamics: DynamicsOptions,
    #[command(flatten)]
    machine: Resumable,
    #[command(flatten)]
    output: Output,
}

impl QuenchArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let (model, chains) = (self.model.single_model(frontend)?, &self.chains);
        let start = chains.start(&model, frontend)?;
        let mut quench = Quench::new(model, self.temperature).sweeps(self.sweeps).start(start);
        quench = quench
            .samples(chains.samples.samples)
            .replicas(chains.replicas)
            .independent_sites(chains.independent_sites)
            .seed(chains.samples.seed)
            .generator(chains.samples.generator)
            .rule(self.dynamics.rule)
            .order(self.dynamics.order);
        if !self.waiting_times.is_empty() {
            quench = quench.waiting_times(self.waiting_times);
        }
        let execution = self.machine.execution(frontend);
        quench.check(&execution)?;
        let destination = self.output.prepare(QuenchResults::FILES, &execution)?;
        destination.deliver(
            frontend.supervised(execution, |execution| quench.run_with(execution))?,
            frontend,
        )
    }
}
