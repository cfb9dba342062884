//! The states that a search keeps, and the two kinds of energy that it judges them by.
//!
//! A chain knows its energy on the kernel's grid, as a whole number that is called a level here.
//! The user wants the energy in the unrounded values. A [`LowestState`] has the first kind and a
//! [`Minimum`] the second, and a [`Landscape`] works out the second for any state.

use glauber_kernel::{Address, Backend};
use serde::{Deserialize, Serialize};

use crate::ensemble::{Chain, Ensemble};
use crate::model::{Instance, KernelModel, Lossless, Model, Problem, pack};
use crate::{Error, Result};

/// The state of lowest energy on the grid that has been seen, in one chain or in several.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LowestState {
    /// The energy on the grid, as a whole number of its units.
    pub(crate) level: i64,
    /// The spins, packed as the kernel packs them.
    pub(crate) words: Vec<u32>,
}

impl LowestState {
    pub(crate) fn of(chain: &Chain) -> Self {
        Self { level: chain.energy(), words: chain.spins().as_words().to_vec() }
    }

    /// Takes the chain's present state if that is lower, and returns whether it was.
    pub(crate) fn update(&mut self, chain: &Chain) -> bool {
        let is_lower = chain.energy() < self.level;
        if is_lower {
            self.level = chain.energy();
            self.words.copy_from_slice(chain.spins().as_words());
        }
        is_lower
    }
}

/// A state at the end of a search, and its unrounded energy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Minimum {
    pub(crate) energy: f64,
    pub(crate) spins: Vec<i8>,
    /// Whether its descent was stopped before a local minimum. No checkpoint holds such a state.
    #[serde(skip)]
    pub(crate) is_cut_short: bool,
}

impl Minimum {
    /// The lower of the two, or this one in a tie.
    pub(crate) fn or_lower(self, other: Self) -> Self {
        if other.energy < self.energy { other } else { self }
    }
}

/// A problem's unrounded energies and local fields.
///
/// Where the grid holds the problem to the last bit, they come from the kernel, which is far faster
/// than a pass over the problem's own values.
#[derive(Clone, Copy)]
pub(crate) struct Landscape<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) kernel: KernelModel<'a>,
    /// The conversion from the grid, if the grid holds the problem to the last bit.
    pub(crate) lossless: Option<Lossless>,
}

impl<'a> Landscape<'a> {
    pub(crate) fn new(instance: &'a Instance, backend: Backend) -> Result<Self> {
        Ok(Self::with_kernel(instance, instance.kernel_model()?.on(backend)))
    }

    /// The same for a caller that already has the instance's kernel model, since making one takes a
    /// check of every site.
    pub(crate) fn with_kernel(instance: &'a Instance, kernel: KernelModel<'a>) -> Self {
        let problem = instance.problem.as_deref().expect("only a model with a problem is searched");
        Self { problem, kernel, lossless: instance.lossless }
    }

    /// The same bits as [`Problem::local_fields`].
    pub(super) fn local_fields(&self, spins: &[i8]) -> Result<Vec<f64>> {
        let Some(lossless) = self.lossless else { return Ok(self.problem.local_fields(spins)) };
        let ensemble = self.chain_at(spins)?;
        Ok(ensemble.chains()[0].fields().iter().map(|&field| lossless.field(field)).collect())
    }

    /// The same bits as [`Problem::energy`].
    pub(crate) fn energy(&self, spins: &[i8]) -> Result<f64> {
        let Some(lossless) = self.lossless else { return Ok(self.problem.energy(spins)) };
        Ok(lossless.energy(self.chain_at(spins)?.chains()[0].energy()))
    }

    /// Starts a chain in this state, which makes the kernel work out its local fields and energy.
    fn chain_at(&self, spins: &[i8]) -> Result<Ensemble<'a>> {
        Ensemble::single(self.kernel, Address::new(0), &pack(spins))
    }
}

/// The unrounded values of a model, or a refusal if it is a generated one that has none.
pub(crate) fn problem_of(model: &Model) -> Result<&Problem> {
    model.description.require_energy("a search by solve or anneal")?;
    model.problem().ok_or_else(|| {
        let cause = "a generated model has new couplings in each sample";
        Error::input(format!("annealing needs a model made from a Problem: {cause}"))
    })
}
