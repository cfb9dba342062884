//! `glauber simulate`

use std::path::PathBuf;

use clap::Args;

use super::{Prediction, Scan, ScanResults, Simulation};
use crate::cli::model::{ChainOptions, ModelOptions, SampleOptions, clamps};
use crate::cli::options::{DynamicsOptions, JobOptions};
use crate::cli::{Frontend, Status};
use crate::error::require;
use crate::model::Model;
use crate::{Error, Result};

/// Measure the spin correlation C(t) in equilibrium, with error bars
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber simulate --spins 2000 --temperature 1.25 --out results
  glauber simulate --spins 1024 --replicas 64 --samples 4 --json
  glauber simulate --spins 256,1024 --temperature 1,1.2,1.5 --out scan
  glauber simulate --spins 64,256,1024 --temperature 1.25 --samples 64 --out limit
  glauber simulate --couplings graph.txt --convention maxcut --temperature 8
  glauber simulate --couplings model.txt --clamp known.txt --moments --out means
  glauber simulate --spins 256 --temperature 0.6 --start tempered --zeroth-order --out glass
  glauber simulate --spins 1000 --reciprocity 0 --temperature 0.5 --out asymmetric
  glauber simulate --couplings net.csv --directed from-to --order synchronous --moments --json
  glauber simulate --spins 10000 --checkpoint saved --shard 0/4 --out shards")]
pub(crate) struct SimulateArguments {
    /// Temperature, from 0 to inf. SK has T_c = 1. A list is scanned
    #[arg(
        long,
        value_name = "T",
        value_delimiter = ',',
        default_value = "1",
        allow_hyphen_values = true
    )]
    temperature: Vec<f64>,
    /// Sweeps before measuring [default: 1000, 0 after a planted start, 5000 for a tempered one]
    #[arg(long, value_name = "E")]
    equilibrate: Option<u64>,
    /// Sweeps measured
    #[arg(long, value_name = "M", default_value_t = 4000)]
    sweeps: u64,
    /// Longest lag: every one to 250 is measured, then ten for each doubling [default: 128, or M/2]
    #[arg(long, value_name = "L")]
    max_lag: Option<u64>,
    /// Measure the connected correlation. It is on anyway, but for plain SK at T >= 1
    #[arg(long)]
    connected: bool,
    /// Measure the distribution of local fields
    #[arg(long)]
    local_fields: bool,
    /// Measure the mean of each spin, and of each product of two, at equal times and one sweep apart
    #[arg(long)]
    moments: bool,
    /// Hold spins fixed: a file with a site and its spin on each line, or with +1, -1 or 0 (free) for every spin
    #[arg(long, value_name = "FILE")]
    clamp: Option<PathBuf>,
    /// Add each sample's own zeroth-order prediction: auto, couplings or measured
    #[arg(long, value_name = "FROM", num_args = 0..=1, default_missing_value = "auto")]
    zeroth_order: Option<Prediction>,
    /// Write this many evenly spaced states of each chain to spins.npy. It needs --out
    #[arg(long, value_name = "COUNT")]
    save_spins: Option<u64>,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    chains: ChainOptions,
    #[command(flatten)]
    dynamics: DynamicsOptions,
    #[command(flatten)]
    job: JobOptions,
}

impl SimulateArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        require!(
            self.save_spins.is_none() || self.job.has_folder() || frontend.keeps_reports(),
            "--save-spins needs --out DIR, to write spins.npy into"
        );
        let mut simulations = Vec::new();
        for model in self.model.models(frontend)? {
            let clamps = clamps(self.clamp.as_deref(), &model, frontend)?;
            for &temperature in &self.temperature {
                simulations
                    .push(self.simulation(&model, temperature, frontend)?.clamp(clamps.clone()));
            }
        }
        if simulations.len() > 1 && self.save_spins.is_some() {
            return Err(Error::input("--save-spins needs one size and one temperature"));
        }
        let scan = Scan::new(simulations);
        self.job.run(frontend, |it| scan.check(it), |it| scan.run_with(it), ScanResults::save_shard)
    }

    fn simulation(
        &self,
        model: &Model,
        temperature: f64,
        frontend: &dyn Frontend,
    ) -> Result<Simulation> {
        let SampleOptions { samples, seed, generator } = self.chains.samples;
        let mut simulation = Simulation::new(model.clone(), temperature)
            .samples(samples)
            .replicas(self.chains.replicas)
            .independent_sites(self.chains.independent_sites)
            .seed(seed)
            .generator(generator)
            .rule(self.dynamics.rule)
            .order(self.dynamics.order)
            .start(self.chains.start(model, frontend)?)
            .equilibrate(self.equilibrate)
            .sweeps(self.sweeps)
            .max_lag(self.max_lag)
            .snapshots(self.save_spins.unwrap_or(0));
        if self.connected {
            simulation = simulation.connected();
        }
        if self.moments {
            simulation = simulation.moments();
        }
        if self.local_fields {
            simulation = simulation.field_histogram();
        }
        Ok(match self.zeroth_order {
            Some(prediction) => simulation.zeroth_order(prediction),
            None => simulation,
        })
    }
}
