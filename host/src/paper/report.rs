//! The text, the JSON and the files of the paper's reproduction.

use std::fmt;
use std::path::PathBuf;

use serde::{Serialize, Serializer};

use super::{Claim, Reproduction, Size, figures};
use crate::report::{Files, OutputFolder, Report, Table, column, is_round, provenance};
use crate::simulate;
use crate::theory::Curve;
use crate::warning::{WarningKind, Warnings};
use crate::{Result, json};

#[derive(Serialize)]
struct Summary<'a> {
    #[serde(flatten)]
    simulation: simulate::Summary<'a>,
    full: bool,
    claims: Vec<Claim>,
    #[serde(serialize_with = "by_order")]
    theory: &'a [Curve],
}

fn by_order<S: Serializer>(curves: &[Curve], to: S) -> std::result::Result<S::Ok, S::Error> {
    to.collect_map(curves.iter().map(|curve| (curve.order(), curve)))
}

impl Reproduction {
    fn correlation_table(&self) -> Table {
        let simulation = self.simulation();
        let theories = self.curves.iter().map(|curve| match curve.stderr() {
            Some(_) => column(curve.order().to_string(), curve.estimates()),
            None => column(curve.order().to_string(), curve.correlation().to_vec()),
        });
        Table::new(
            [column("lag", simulation.lags()), column("simulation", simulation.correlation())]
                .into_iter()
                .chain(theories),
        )
    }

    fn claims_table(&self) -> Table {
        let claims = self.claims();
        Table::new([
            column("quantity", claims.iter().map(|claim| claim.quantity)),
            column("paper", claims.iter().map(|claim| claim.paper)),
            column("simulation", claims.iter().map(|claim| claim.simulation)),
            column("zeroth", claims.iter().map(|claim| claim.zeroth)),
            column("first", claims.iter().map(|claim| claim.first)),
            column("exact", claims.iter().map(|claim| claim.exact)),
        ])
    }
}

impl Report for Reproduction {
    const FILES: &'static [&'static str] = &[
        "paper.json",
        "claims.csv",
        "correlation.csv",
        "correlation.svg",
        "difference.svg",
        "local-fields.svg",
    ];

    fn to_json(&self) -> String {
        json::to_string(&Summary {
            simulation: simulate::Summary::new(self.simulation()),
            full: self.size == Size::Full,
            claims: self.claims(),
            theory: &self.curves,
        })
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let mut files = Files::with_json("paper.json", self.to_json());
        files.table("claims.csv", &self.claims_table());
        files.table("correlation.csv", &self.correlation_table());
        files.figure("correlation.svg", &figures::correlation(self)?)?;
        files.figure("difference.svg", &figures::difference(self)?)?;
        if let Some(histogram) = self.simulation().field_histogram() {
            files.figure(
                "local-fields.svg",
                &simulate::figures::local_fields(self.simulation(), &histogram),
            )?;
        }
        files.write(folder)
    }

    /// The integral of `C(t)` at `T_c` is always cut short. Only the JSON shows it, and warns of that.
    fn warning_list(&self) -> Warnings {
        self.simulation().warning_list().without(WarningKind::Window)
    }

    fn is_interrupted(&self) -> bool {
        self.simulation().is_interrupted()
    }
}

impl fmt::Display for Reproduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let simulation = self.simulation();
        let (setup, plan, lags) = (&simulation.outcome.setup, &simulation.plan, simulation.lags());
        writeln!(
            f,
            "G. Szamel, Kinetic theory approach to the SK spin glass model with Glauber dynamics (1997)"
        )?;
        writeln!(
            f,
            "{}, T = T_c; {}, {} + {} sweeps",
            setup.model,
            provenance::chains(setup),
            plan.equilibrate,
            plan.sweeps
        )?;
        if self.size != Size::Full {
            writeln!(
                f,
                "This is a smaller system than the paper's 10,000 spins: `glauber paper --full` runs those."
            )?;
        }
        writeln!(f, "\n{}", self.correlation_table().only_rows(|row| is_round(&lags, row)))?;
        if !self.is_interrupted() {
            writeln!(f, "{}", self.claims_table())?;
        }
        writeln!(
            f,
            "The theories are for N = ∞. A finite sample falls below them as t nears N^(2/3)."
        )?;
        writeln!(
            f,
            "energy per spin {}, flip fraction {}",
            simulation.energy_per_spin(),
            simulation.flip_fraction()
        )?;
        provenance::write_footer(f, &simulation.outcome, plan.temperature)
    }
}
