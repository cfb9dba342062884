//! Equilibrium in a glass, by parallel tempering.
//!
//! This file has the builder, and `warm_up.rs` chooses its ladder. `protocol.rs` says what is
//! measured on each sample. `results.rs` gathers the averages on each rung (`rung.rs`), the tests
//! of equilibrium (`evidence.rs`) and the crossings between sizes (`crossing.rs`) of the curves that
//! `indicator.rs` lists. The free energy comes from one more ladder, which `bridge.rs` chooses and
//! `free_energy.rs` measures.

#[cfg(feature = "cli")]
pub(crate) mod arguments;
mod bridge;
mod crossing;
mod evidence;
mod figures;
mod free_energy;
mod histogram;
mod indicator;
mod memory;
mod protocol;
mod report;
mod results;
mod rung;
mod warm_up;
mod warnings;

use std::collections::HashSet;

pub use crossing::Crossing;
use protocol::{TemperPlan, check_temperatures};
pub use results::{TemperResults, TemperRun};
pub use rung::Rung;
pub(crate) use warm_up::WarmUp;

use crate::Result;
use crate::error::require;
use crate::model::Model;
use crate::run::{self, Execution, Job, MemoryNeed, Protocol, Setup, setup_methods};

/// The default length of an equilibration by tempering, and of the measurements after it.
pub(crate) const USUAL_SWEEPS: u64 = 5000;

/// Runs two independent ladders of temperatures on each sample, and measures on every rung.
///
/// ```
/// use glauber::Tempering;
/// use glauber::model::Sk;
/// use glauber::report::Report;
///
/// let results = Tempering::new(Sk::new(32).build()?, [0.4, 1.4]).samples(50).run()?;
/// let coldest = &results.runs()[0].rungs()[0];
/// assert!(coldest.binder_ratio.value() > 0.7 && results.warnings().is_empty());
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Tempering {
    models: Vec<Model>,
    setup: Setup,
    /// Its temperatures are those that were given.
    plan: TemperPlan,
    /// It holds the number of rungs that was asked for, and is run only if just two ends were given.
    warm_up: WarmUp,
}

impl Tempering {
    /// Tempering on a ladder of positive temperatures, in any order.
    ///
    /// Two temperatures are the ends of a ladder whose rungs a warm-up chooses. They depend only on
    /// the ends and on the largest model.
    pub fn new(model: Model, temperatures: impl IntoIterator<Item = f64>) -> Self {
        let mut temperatures = Vec::from_iter(temperatures);
        temperatures.sort_by(f64::total_cmp);
        let plan = TemperPlan {
            temperatures,
            equilibrate: USUAL_SWEEPS,
            sweeps: USUAL_SWEEPS,
            free_energy: false,
        };
        let setup = Setup::new(&model);
        let warm_up = WarmUp::between(&plan.temperatures, None);
        Self { models: vec![model], setup, plan, warm_up }
    }

    /// Also runs the same model at another size, on the same ladder. Each pair of sizes gives a
    /// [crossing](TemperResults::crossings).
    pub fn add_size(mut self, model: Model) -> Self {
        self.models.push(model);
        // The largest model decides the ladder, so any that has been chosen must be forgotten.
        let rungs = self.warm_up.rungs;
        self.rungs(rungs)
    }

    /// The number of rungs from one end to the other. By default the warm-up chooses it.
    pub fn rungs(self, rungs: impl Into<Option<usize>>) -> Self {
        Self { warm_up: WarmUp::between(&self.plan.temperatures, rungs.into()), ..self }
    }

    setup_methods!(but the chains);

    /// The sweeps before measuring. The default is 5,000.
    pub fn equilibrate(mut self, sweeps: u64) -> Self {
        self.plan.equilibrate = sweeps;
        self
    }

    /// The sweeps measured. The default is 5,000.
    pub fn sweeps(mut self, sweeps: u64) -> Self {
        self.plan.sweeps = sweeps;
        self
    }

    /// Measures the [free energy](Rung::free_energy_per_spin) and the
    /// [entropy](Rung::entropy_per_spin) on every rung, whatever the ladder.
    ///
    /// Each sample then runs one more ladder, whose close rungs reach up to infinite temperature.
    /// That takes several times as long, and changes no other result.
    ///
    /// ```
    /// # use glauber::{Tempering, model::Sk};
    /// let tempering = Tempering::new(Sk::new(16).build()?, [2.0, 4.0]).free_energy();
    /// let entropy = tempering.run()?.runs()[0].rungs()[0].entropy_per_spin.unwrap();
    /// assert!((0.6..2_f64.ln()).contains(&entropy.value()));
    /// # Ok::<(), glauber::Error>(())
    /// ```
    pub fn free_energy(mut self) -> Self {
        self.plan.free_energy = true;
        self
    }

    /// Runs on all the cores.
    pub fn run(&self) -> Result<TemperResults> {
        self.run_with(&Execution::new())
    }

    /// Runs as `execution` says. If that stops it, the results are those measured so far. Each of
    /// several sizes has a checkpoint folder of its own inside the execution's.
    pub fn run_with(&self, execution: &Execution) -> Result<TemperResults> {
        // A run that would be refused anyway is refused before the work of the warm-up.
        let provisional = self.provisional_plan(execution)?;
        let provisional_setups = self.provisional_setups(&provisional)?;
        let mut needs = self.check_plan(&provisional, &provisional_setups, execution)?;
        let (plan, execution) = self.final_plan(execution)?;
        let setups = self.setups(&plan, |model| bridge::energy_scale(model, &execution))?;
        if setups != provisional_setups {
            needs = self.check_plan(&plan, &setups, &execution)?;
        }
        let costs = Vec::from_iter(setups.iter().map(|setup| setup.cost(plan.sweeps())));
        let outcomes = self.job().run(&execution, &costs, &needs, |index, part| {
            run::run(&self.models[index], &setups[index], &plan, part)
        })?;
        let runs = outcomes.into_iter().map(|outcome| TemperRun::new(plan.clone(), outcome));
        Ok(TemperResults::new(runs.collect(), self.models.len()))
    }

    /// Refuses at once what [`run_with`](Self::run_with) would refuse. It makes no sweep, so if a
    /// warm-up is to choose the number of rungs, it counts the memory of the fewest possible. It does
    /// the same for the ladder of the [free energy](Self::free_energy).
    pub fn check(&self, execution: &Execution) -> Result<()> {
        let plan = self.provisional_plan(execution)?;
        self.check_plan(&plan, &self.provisional_setups(&plan)?, execution).map(drop)
    }

    /// Refuses a bad ladder or bad sizes, and returns the plan as far as it is known without a sweep.
    fn provisional_plan(&self, execution: &Execution) -> Result<TemperPlan> {
        let (given, mut sizes) = (self.plan.temperatures.len(), HashSet::new());
        self.setup.require_equilibrium("temper")?;
        require!(
            given > 1,
            "tempering needs a ladder of temperatures, or its two ends, not {given}"
        );
        require!(
            given == 2 || self.warm_up.rungs.is_none_or(|rungs| rungs == given),
            "`rungs` goes with the two ends of a ladder, not with a list of {given} temperatures"
        );
        let first = &self.setup.model;
        for model in &self.models {
            require!(model.description.is_like(first), "the models may differ only in their size");
            let size = model.description.size_name();
            require!(sizes.insert(size.clone()), "{size} is there twice");
        }
        let saved = || run::saved_ladder(&self.job().execution_of(0, execution), "temperature");
        let temperatures = match given {
            2 => self.warm_up.provisional(self.largest(), saved)?,
            _ => self.plan.temperatures.clone(),
        };
        Ok(TemperPlan { temperatures, ..self.plan })
    }

    /// The plan with all its rungs, and the execution to run it with. The run must have been checked.
    fn final_plan(&self, execution: &Execution) -> Result<(TemperPlan, Execution)> {
        let (temperatures, execution) = match self.plan.temperatures.len() {
            2 => self.warm_up.ladder(self.largest(), execution)?,
            _ => (self.plan.temperatures.clone(), execution.clone()),
        };
        Ok((TemperPlan { temperatures, ..self.plan }, execution))
    }

    fn largest(&self) -> &Model {
        self.models.iter().max_by_key(|model| model.spins()).unwrap_or(&self.models[0])
    }

    /// The setup of each size. `scale` gives the energy scale for a model's bridge, if it needs one.
    fn setups(
        &self,
        plan: &TemperPlan,
        scale: impl Fn(&Model) -> Result<f64>,
    ) -> Result<Vec<Setup>> {
        let setup = |model: &Model| {
            let mut bridge = Vec::new();
            if plan.free_energy {
                check_temperatures(&plan.temperatures)?;
                bridge = bridge::ladder(&plan.temperatures, &model.description, scale(model)?);
            }
            Ok(plan.setup(model, &self.setup, bridge))
        };
        self.models.iter().map(setup).collect()
    }

    /// The setups as far as they are known without a sweep, with the shortest bridges possible.
    fn provisional_setups(&self, plan: &TemperPlan) -> Result<Vec<Setup>> {
        self.setups(plan, |model| Ok(model.description.field_scale))
    }

    fn check_plan(
        &self,
        plan: &TemperPlan,
        setups: &[Setup],
        execution: &Execution,
    ) -> Result<Vec<MemoryNeed>> {
        self.job().check(execution, |index, execution| {
            run::check(&self.models[index], &setups[index], plan, execution)
        })
    }

    fn job(&self) -> Job {
        Job(self.models.iter().map(Job::size_of).collect())
    }
}
