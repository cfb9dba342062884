//! The flags of `glauber theory`, which evaluates a theory and needs no simulation.

use clap::Args;

use super::asymmetric::AsymmetricCurve;
use super::{Curve, Equilibrium, Order, Theory};
use crate::Result;
use crate::cli::output::Output;
use crate::cli::{Frontend, Status};
use crate::error::require;
use crate::report::Report;

/// Evaluate a theory of C(t) for the infinite SK model: at T >= 1, or fully asymmetric at any T
#[derive(Args)]
#[command(after_help = "\
Examples:
  glauber theory --order zeroth --temperature 1 --times 1,2,5,1e6
  glauber theory --order exact --times 10,20,50 --json
  glauber theory --reciprocity 0 --temperature 0.5 --times 1,2,5
  glauber theory --local-fields --temperature 1.25")]
pub(crate) struct TheoryArguments {
    /// ks (Kirkpatrick and Sherrington), zeroth, first or exact [default: zeroth, or exact with --reciprocity 0]
    #[arg(long, value_name = "ORDER")]
    order: Option<Order>,
    /// 1 for the SK model, or 0 for the fully asymmetric one
    #[arg(long, value_name = "ETA", default_value_t = 1.0, allow_negative_numbers = true)]
    reciprocity: f64,
    /// Temperature, from T_c = 1 to inf, or from 0 with --reciprocity 0
    #[arg(long, value_name = "T", default_value_t = 1.0, allow_hyphen_values = true)]
    temperature: f64,
    /// Times in sweeps. The exact order reaches 1000
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "0,1,2,5,10,20,50,100",
        allow_hyphen_values = true
    )]
    times: Vec<f64>,
    /// Seed of the exact order, which is a Monte Carlo solution
    #[arg(long, value_name = "X", default_value_t = 0)]
    seed: u64,
    /// Scales the work of the exact order, from 0.01 to 100. Its error falls as the square root
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    effort: f64,
    /// Threads for the exact order [default: all cores]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Give the equilibrium distribution of local fields instead of C(t)
    #[arg(long, conflicts_with_all = ["order", "times"])]
    local_fields: bool,
    #[command(flatten)]
    output: Output,
}

impl TheoryArguments {
    pub(crate) fn run(self, frontend: &dyn Frontend) -> Result<Status> {
        let mut execution = frontend.execution();
        execution.threads = self.threads.map_or(execution.threads, usize::from);
        if self.reciprocity != 1.0 {
            require!(
                self.reciprocity == 0.0,
                "there are theories for `reciprocity = 1` and `reciprocity = 0`, and none for {}",
                self.reciprocity
            );
            require!(
                !self.local_fields && self.order.is_none_or(|order| order == Order::Exact),
                "the equilibrium theories need an energy, and directed couplings have none: with \
                 `reciprocity = 0` there is only `order = exact`"
            );
            let curve = AsymmetricCurve::new(self.temperature, self.times)?;
            return self
                .output
                .prepare(AsymmetricCurve::FILES, &execution)?
                .deliver(curve, frontend);
        }
        if self.local_fields {
            let equilibrium = Equilibrium::new(self.temperature)?;
            return self
                .output
                .prepare(Equilibrium::FILES, &execution)?
                .deliver(equilibrium, frontend);
        }
        let theory = Theory::new(self.order.unwrap_or(Order::Zeroth), self.temperature)?
            .seed(self.seed)
            .effort(self.effort);
        let destination = self.output.prepare(Curve::FILES, &execution)?;
        let curve = frontend.supervised(execution, |execution| {
            let (report, stopped) =
                (|fraction| execution.report(fraction), || execution.is_stopped());
            execution.install(|| theory.evaluate_until(&self.times, report, stopped))
        });
        curve?.map_or(Ok(Status::Interrupted), |curve| destination.deliver(curve, frontend))
    }
}
