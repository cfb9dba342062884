//! An experiment is a run described in terms that both the engine and the floating-point reference
//! can follow, so that their measurements can be compared.

use glauber_kernel::{self as kernel, Address, Couplings, Width};

use crate::Result;
use crate::model::{Distribution, Model, Problem, Sk};
use crate::reference::DenseModel;

/// The lags at which correlations are compared.
const LAGS: [usize; 4] = [1, 2, 5, 20];
pub(super) const MAX_LAG: usize = LAGS[LAGS.len() - 1];

/// The couplings and fields of an experiment.
#[derive(Clone, Copy)]
pub(super) enum TestModel<'a> {
    /// A model that is the same for every seed.
    Fixed(&'a FixedModel),
    /// The SK sample of the run's seed, with this many spins.
    Sk(usize, Width),
    /// That sample with a state planted in it, which is the start. The other models start from
    /// random spins.
    Planted(usize, Width),
}

/// One model, both in floats and on the engine's grid.
pub(super) struct FixedModel {
    pub(super) dense: DenseModel,
    model: Model,
}

impl FixedModel {
    pub(super) fn new(dense: DenseModel) -> Result<Self> {
        let spins = dense.spin_count();
        let problem =
            Problem::from_fn(spins, |i, j| dense.couplings()[i * spins + j], |i| dense.fields()[i]);
        Ok(Self { model: Model::from_problem(problem?, None)?, dense })
    }
}

impl TestModel<'_> {
    /// The model for the engine.
    pub(super) fn model(self) -> Result<Model> {
        match self {
            Self::Fixed(fixed) => Ok(fixed.model.clone()),
            Self::Sk(spins, width) | Self::Planted(spins, width) => match width {
                Width::One => Sk::new(spins).distribution(Distribution::PlusMinusOne).build(),
                _ => Sk::new(spins).bits(width.bits()).build(),
            },
        }
    }

    /// The model in floats, with its planted state if it has one. An unplanted Gaussian sample has
    /// its couplings as they were before rounding, so that the comparison tests the rounding too.
    pub(super) fn dense(
        self,
        seed: u64,
        temperature: f64,
    ) -> Result<(DenseModel, Option<Vec<i8>>)> {
        let sample = |spins, width| kernel::Sk::new(spins, width, Address::new(seed));
        Ok(match self {
            Self::Fixed(fixed) => (fixed.dense.clone(), None),
            Self::Sk(spins, Width::One) => (in_floats(&sample(spins, Width::One)?)?, None),
            Self::Sk(spins, width) => {
                let sample = sample(spins, width)?;
                (DenseModel::from_fn(spins, |i, j| sample.unrounded(i, j))?, None)
            }
            Self::Planted(spins, width) => {
                let sample = sample(spins, width)?.planted(temperature)?;
                (in_floats(&sample)?, Some((0..spins).map(|i| sample.planted_spin(i)).collect()))
            }
        })
    }
}

/// The values that the kernel's integers stand for.
pub(super) fn in_floats(couplings: &impl Couplings) -> Result<DenseModel> {
    let unit = couplings.unit();
    DenseModel::from_fn(couplings.spins(), |i, j| {
        couplings.get(i, j).map_or(f64::NAN, f64::from) * unit
    })
}

#[derive(Clone, Copy)]
pub(super) struct Experiment<'a> {
    pub(super) system: TestModel<'a>,
    pub(super) temperature: f64,
    pub(super) equilibrate: u64,
    /// The sweeps that are measured, which must be at least [`MAX_LAG`].
    pub(super) sweeps: u64,
    pub(super) replicas: u32,
    /// The number of states to keep of each chain, evenly spaced. It must be zero, or divide the
    /// sweeps.
    pub(super) snapshots: u64,
}

impl<'a> Experiment<'a> {
    /// An experiment on one chain, which keeps no states.
    pub(super) fn new(
        system: TestModel<'a>,
        temperature: f64,
        equilibrate: u64,
        sweeps: u64,
    ) -> Self {
        Self { system, temperature, equilibrate, sweeps, replicas: 1, snapshots: 0 }
    }
}

/// The means of one run, per spin.
#[derive(Clone, Default)]
pub(super) struct Measurements {
    /// The correlation at each lag from 0 to [`MAX_LAG`].
    pub(super) correlation: Vec<f64>,
    pub(super) energy: f64,
    pub(super) flip_fraction: f64,
    /// The mean square overlap of two replicas, or NaN if there is only one.
    pub(super) mean_square_overlap: f64,
    /// The kept states, as the master equation numbers them.
    pub(super) states: Vec<usize>,
}

/// A quantity that two runs are compared on.
#[derive(Clone, Copy)]
pub(super) enum Quantity {
    Correlation(usize),
    Energy,
    FlipFraction,
}

impl Quantity {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        LAGS.map(Self::Correlation).into_iter().chain([Self::Energy, Self::FlipFraction])
    }

    pub(super) fn name(self) -> String {
        match self {
            Self::Correlation(lag) => format!("C({lag})"),
            Self::Energy => "energy per spin".to_owned(),
            Self::FlipFraction => "flip fraction".to_owned(),
        }
    }

    pub(super) fn of(self, run: &Measurements) -> f64 {
        match self {
            Self::Correlation(lag) => run.correlation[lag],
            Self::Energy => run.energy,
            Self::FlipFraction => run.flip_fraction,
        }
    }
}
