//! `glauber quench`

use std::path::PathBuf;

use clap::Args;

use super::{Quench, QuenchResults, Schedule};
use crate::Result;
use crate::cli::model::{ChainOptions, ModelOptions};
use crate::cli::options::{DynamicsOptions, Resumable};
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::report::Report;

/// Follow energy, magnetisation, the two-time correlation and the response out of equilibrium
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber quench --spins 2000 --temperature 0.4 --sweeps 5000 --waiting-times 10,100,1000 --out ageing
  glauber quench --spins 1000 --hopfield 20 --start pattern:0 --noise 0.25 --temperature 0.2 --sweeps 50
  glauber quench --spins 100 --start up --sweeps 20 --samples 1 --replicas 2000 --independent-sites
  glauber quench --spins 500 --temperature 0.4 --samples 64 --sweeps 300 --waiting-times 30 --response --out glass
  glauber quench --lattice 64x64 --spread 0 --mean 1 --schedule loop.txt --out hysteresis")]
pub(crate) struct QuenchArguments {
    /// Temperature after the quench, from 0 to inf
    #[arg(long, value_name = "T", default_value_t = 0.5, allow_hyphen_values = true)]
    temperature: f64,
    /// A table of time, temperature and uniform field, with straight lines between its rows
    #[arg(long, value_name = "FILE", conflicts_with = "temperature")]
    schedule: Option<PathBuf>,
    /// Length of the run [default: 1000, or the schedule's last time]
    #[arg(long, value_name = "M")]
    sweeps: Option<u64>,
    /// The t_w of C(t_w + t, t_w) [default: 1,10,100,... up to half the run]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    waiting_times: Vec<u64>,
    /// Measure the integrated response to a field from each t_w on, with no field applied
    #[arg(long)]
    response: bool,
    /// Measure the mean of each spin at each time
    #[arg(long)]
    moments: bool,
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
        let schedule = match (&frontend.inputs().schedule, &self.schedule) {
            (Some(rows), _) => Some(Schedule::new(rows.iter().copied())?),
            (None, path) => path.as_ref().map(Schedule::read).transpose()?,
        };
        let Self { sweeps, response, moments, .. } = self;
        let mut quench =
            Quench { sweeps, schedule, response, moments, ..Quench::new(model, self.temperature) }
                .start(start)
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
