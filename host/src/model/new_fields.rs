//! A model whose external fields are replaced again and again.
//!
//! Each new set of fields gets the grid that a new model with those fields would. The passes over the
//! couplings are remembered, so while that grid stays the same, a change takes time O(N).

use std::sync::Arc;

use super::given::RoundedCouplings;
use super::grid::{CouplingPasses, Grid};
use super::{Description, Instance, Problem};
use crate::Result;

/// Fields beyond this go through all the checks of a new problem, since they could overflow its energy.
const SURELY_SAFE: f64 = 1e150;

pub(crate) struct FieldChanger {
    problem: Problem,
    /// The width to keep, if it is one that would never be chosen.
    bits: Option<u32>,
    passes: CouplingPasses,
    rounded: Option<RoundedCouplings>,
}

impl FieldChanger {
    /// Takes a problem that was made by [`Problem::from_pairs`], and the bits that it has had so far.
    pub(crate) fn new(problem: Problem, bits: u32) -> Self {
        Self {
            problem,
            bits: Some(bits).filter(|&bits| bits > 16),
            passes: CouplingPasses::default(),
            rounded: None,
        }
    }

    /// The unrounded values, with the latest fields that were accepted.
    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Puts the model with these fields on its grid, and passes it to `accept`. If either step fails,
    /// the old fields stay. The instance has no problem of its own.
    pub(crate) fn change(
        &mut self,
        fields: &[f64],
        accept: impl FnOnce(Description, Arc<Instance>) -> Result<()>,
    ) -> Result<()> {
        let spins = self.problem.spins();
        if !fields.iter().all(|field| field.abs() < SURELY_SAFE) {
            Problem::from_pairs(self.problem.pairs(), fields)?;
        }
        let old = Vec::from_iter((0..spins).map(|site| self.problem.field(site)));
        self.problem.set_fields(fields);
        let result = self.on_grid().and_then(|(it, instance)| accept(it, Arc::new(instance)));
        if result.is_err() {
            self.problem.set_fields(&old);
        }
        result
    }

    fn on_grid(&mut self) -> Result<(Description, Instance)> {
        // At 32 bits the fields always bear on the unit, so nothing can be remembered.
        let grid = match self.bits {
            Some(_) => Grid::choose(&self.problem, self.bits)?,
            None => Grid::choose_again(&self.problem, None, &mut self.passes)?,
        };
        let rounded = match self.rounded.take().filter(|rounded| rounded.is_on(&grid)) {
            Some(rounded) => rounded,
            None => RoundedCouplings::new(&self.problem, &grid)?,
        };
        // The problem has no constant, so wherever this energy is used the rounded model has it too.
        self.rounded.insert(rounded).with_fields(&self.problem, &grid, |level| grid.unit * level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;

    const SPINS: usize = 12;

    #[test]
    fn changed_fields_give_the_model_that_new_ones_would() {
        let level = |i: usize, j: usize| ((7 * i + 11 * j + 3 * i * j) % 13) as f64 - 6.0;
        let couplings: [&dyn Fn(usize, usize) -> f64; 5] = [
            &|i, j| level(i, j),
            &|i, j| level(i, j).signum(),
            &|i, j| 0.1 * level(i, j),
            &|i, j| level(i, j).exp(),
            &|_, _| 0.0,
        ];
        // Whole numbers, halves, values on no grid, and values so large that they set the unit.
        let scales = [0.0, 1.0, 2.0, 0.5, 1.5, 0.1, 0.123_456_789, 0.3, 1e9, 1e12, 1.0, 0.0, 1e200];
        for coupling in couplings {
            let mut changer =
                FieldChanger::new(Problem::from_fn(SPINS, coupling, |_| 0.0).unwrap(), 16);
            for scale in scales {
                let field = |site: usize| scale * level(site, 5);
                let problem = Problem::from_fn(SPINS, coupling, field).unwrap();
                let new = Model::from_problem(problem, None).unwrap();
                let compare = |description: Description, found: Arc<Instance>| {
                    let facts = |it: &Description| {
                        let errors = it.rounding.map(|it| (it.rms, it.worst));
                        (it.bits, it.unit, it.field_scale, errors, it.may_have_zero_fields())
                    };
                    assert_eq!(facts(&description), facts(&new.description), "{scale}");
                    let values = |it: &Instance| {
                        let couplings = it.kernel_model().unwrap().couplings();
                        let all = (0..SPINS * SPINS).map(|k| couplings.get(k / SPINS, k % SPINS));
                        (
                            Vec::from_iter(all),
                            it.external.clone(),
                            it.lossless.map(|it| it.energy(3)),
                        )
                    };
                    assert_eq!(values(&found), values(&*new.given()?), "{scale}");
                    Ok(())
                };
                changer.change(&Vec::from_iter((0..SPINS).map(field)), compare).unwrap();
            }
        }
    }

    #[test]
    fn the_matrix_is_kept_while_the_grid_is_and_a_refusal_keeps_the_fields() {
        let problem = Problem::from_fn(SPINS, |i, j| ((i + 3 * j) as f64).sin(), |_| 0.0);
        let (mut changer, mut instances) = (FieldChanger::new(problem.unwrap(), 16), Vec::new());
        for field in [0.3, -0.7] {
            let keep = |_, instance| {
                instances.push(instance);
                Ok(())
            };
            changer.change(&[field; SPINS], keep).unwrap();
        }
        assert!(instances[0].has_couplings_of(&instances[1]));
        assert!(changer.change(&[f64::MAX; SPINS], |_, _| Ok(())).is_err());
        assert!(changer.change(&[1.0; SPINS], |_, _| Err(crate::Error::input("no"))).is_err());
        assert_eq!(changer.problem().field(0), -0.7);
    }
}
