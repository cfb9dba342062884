//! The Sherrington-Kirkpatrick model, with a mean coupling and a field if wanted.

use std::sync::Arc;

use glauber_kernel::{self as kernel, Address, Couplings, Matrix, Width};

use super::description::{Rounding, SK_CRITICAL_TEMPERATURE};
use super::draws::{LARGEST_GAUSSIAN, PairDraws, asymmetry_of};
use super::sizes::{all_pairs, check_spins, width_of};
use super::storage::Extent;
use super::{Description, Distribution, Family, Instance, Model, SampleFactory};
use crate::Result;
use crate::error::require;
use crate::memory::Buffer;

/// Builds the SK model: couplings of mean `J0/N` and variance `J²/N`, and a uniform field `h`.
///
/// By default `J = 1` and `J0 = h = 0`, so that `T_c = 1`.
///
/// ```
/// use glauber::model::Sk;
///
/// let spin_glass = Sk::new(1000).build()?;
/// let curie_weiss = Sk::new(1000).spread(0.0).mean(1.0).build()?;
/// assert_eq!((spin_glass.bits(), curie_weiss.bits()), (8, 16));
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sk {
    spins: usize,
    distribution: Distribution,
    bits: Option<u32>,
    computed: bool,
    spread: f64,
    mean: f64,
    field: f64,
    reciprocity: f64,
}

impl Sk {
    /// `T_c` of the standard model, which has `J = 1` and `J0 = h = 0`.
    pub(crate) const CRITICAL_TEMPERATURE: f64 = SK_CRITICAL_TEMPERATURE;

    /// The model of this many spins.
    pub fn new(spins: usize) -> Self {
        Self {
            spins,
            distribution: Distribution::Gaussian,
            bits: None,
            computed: false,
            spread: 1.0,
            mean: 0.0,
            field: 0.0,
            reciprocity: 1.0,
        }
    }

    /// The distribution of the couplings.
    pub fn distribution(self, distribution: Distribution) -> Self {
        Self { distribution, ..self }
    }

    /// The bits for each Gaussian coupling: 8 by default, or 16. ±1 couplings always take one bit.
    /// A model with another spread, a mean or a field always takes 16.
    pub fn bits(self, bits: impl Into<Option<u32>>) -> Self {
        Self { bits: bits.into(), ..self }
    }

    /// Computes each coupling when it is needed, so that no matrix is held. The trajectory is the
    /// same, and slower to make.
    pub fn computed(self, computed: bool) -> Self {
        Self { computed, ..self }
    }

    /// `J`. Zero gives the Curie-Weiss model.
    pub fn spread(self, spread: f64) -> Self {
        Self { spread, ..self }
    }

    /// `J0`.
    pub fn mean(self, mean: f64) -> Self {
        Self { mean, ..self }
    }

    /// `h`.
    pub fn field(self, field: f64) -> Self {
        Self { field, ..self }
    }

    /// The correlation of `J_ij` with `J_ji`, from -1 to 1. Below the default of 1, the couplings are
    /// directed and have no energy. At 0 the two are independent.
    pub fn reciprocity(self, reciprocity: f64) -> Self {
        Self { reciprocity, ..self }
    }

    /// Checks the parameters.
    pub fn build(self) -> Result<Model> {
        let Self { spins, distribution, spread, mean, field, .. } = self;
        check_spins(spins as u64)?;
        check_parameters(spread, mean, field)?;
        let asymmetry = asymmetry_of(self.reciprocity)?;
        require!(
            asymmetry.is_none() || !self.computed,
            "directed couplings are always stored: leave out `computed`"
        );
        require!(
            self.bits != Some(32),
            "the SK model takes 8 or 16 bits: 32 are for sparse couplings"
        );
        self.bits.map(width_of).transpose()?;
        let (bits, unit, rounding) = if self.is_standard() {
            require!(
                self.bits != Some(1) || distribution == Distribution::PlusMinusOne,
                "Gaussian couplings take 8 or 16 bits: for one bit, use the pm1 distribution"
            );
            let generator = self.generator(Address::new(0))?;
            require!(
                kernel::Model::new(&generator).is_ok(),
                "with {spins} spins, 16-bit couplings could overflow a local field: use 8 bits"
            );
            (generator.width().bits(), generator.unit(), None)
        } else {
            let what = "an SK model with a spread other than 1, a mean or a field";
            require!(matches!(self.bits, None | Some(16)), "{what} takes 16 bits");
            require!(!self.computed, "{what} cannot have computed couplings");
            let (unit, terms) = (self.shifted_unit(), spins as f64);
            // With a spread, the rounding errors are independent and uniform. With none, every
            // coupling is the mean and has the same error, so the errors add up.
            let residue = |value: f64| (value - (value / unit).round() * unit).abs();
            let uniform = terms * residue(mean / terms) + residue(field);
            let rounding = if spread > 0.0 {
                Some(Rounding { rms: unit * (terms / 12.0).sqrt(), worst: unit * terms / 2.0 })
            } else {
                (uniform > 1e-12 * mean.hypot(field))
                    .then_some(Rounding { rms: uniform, worst: uniform })
            };
            (16, unit, rounding)
        };
        let family = Family::Sk { distribution, spread, mean, field };
        let field_scale = spread.hypot(mean).hypot(field).max(unit);
        let description =
            Description { family, spins, bits, unit, field_scale, rounding, asymmetry };
        Ok(Model::new(description, self))
    }

    /// Whether this is the standard model, whose couplings come straight from the kernel's
    /// generator. Any other is called shifted here: its couplings are scaled and shifted from the
    /// generator's, and then rounded to 16 bits.
    fn is_standard(&self) -> bool {
        (self.spread, self.mean, self.field) == (1.0, 0.0, 0.0)
    }

    /// The width of the random part of the couplings.
    fn width(&self) -> Width {
        match (self.distribution, self.bits) {
            (Distribution::PlusMinusOne, _) => Width::One,
            (_, Some(16)) => Width::Sixteen,
            _ => Width::Eight,
        }
    }

    fn generator(&self, address: Address) -> Result<kernel::Sk> {
        Ok(kernel::Sk::new(self.spins, self.width(), address)?)
    }

    /// The unit of the finest 16-bit grid that holds a shifted model.
    fn shifted_unit(&self) -> f64 {
        let spins = self.spins as f64;
        let mean = self.mean.abs() / spins;
        let largest = mean + self.spread * largest_draw(self.distribution) / spins.sqrt();
        unit_dividing(mean, largest, self.field.abs() + spins * largest, Width::Sixteen)
    }

    fn draws(&self, address: Address) -> Result<PairDraws> {
        PairDraws::new(self.spins, self.width(), address, self.reciprocity)
    }

    fn shifted_instance(&self, address: Address) -> Result<Instance> {
        let (unit, mean) = (self.shifted_unit(), self.mean / self.spins as f64);
        let (draws, sign_unit) = (self.draws(address)?, self.generator(address)?.unit());
        let random = |i, j| match self.distribution {
            Distribution::Gaussian => draws.unrounded(i, j),
            Distribution::PlusMinusOne => sign_unit * f64::from(draws.level(i, j)),
        };
        let level = |value: f64| (value / unit).round() as i32;
        let coupling = |i, j| level(mean + self.spread * random(i, j));
        let mut instance = Instance::from_fn(self.extent(), unit, coupling)?;
        instance.external = vec![level(self.field); self.spins];
        Ok(instance)
    }
}

impl SampleFactory for Sk {
    fn instance(&self, address: Address, planted: Option<f64>) -> Result<Arc<Instance>> {
        let mut generator = self.generator(address)?;
        if !self.is_standard() {
            return self.shifted_instance(address).map(Arc::new);
        } else if self.extent().is_directed {
            let draws = self.draws(address)?;
            let coupling = |to, from| draws.level(to, from);
            return Instance::from_fn(self.extent(), generator.unit(), coupling).map(Arc::new);
        }
        if let Some(temperature) = planted {
            generator = generator.planted(temperature)?;
        }
        let mut instance = if self.computed {
            Instance::new(generator)
        } else {
            let storage = Buffer::zeroed(Matrix::words(self.spins, generator.width()))?;
            Instance::new(generator.store(storage)?)
        };
        instance.planted = planted.map(|_| generator);
        Ok(Arc::new(instance))
    }

    fn extent(&self) -> Extent {
        let width = if self.is_standard() { self.width() } else { Width::Sixteen };
        Extent {
            spins: self.spins,
            pairs: all_pairs(self.spins as u64),
            width,
            is_directed: self.reciprocity < 1.0,
        }
    }

    fn sample_bytes(&self) -> u64 {
        if self.computed { 0 } else { self.extent().bytes(false) }
    }
}

/// Refuses a spread, a mean or a field that generated couplings cannot have.
pub(super) fn check_parameters(spread: f64, mean: f64, field: f64) -> Result<()> {
    for (name, value) in [("spread", spread), ("mean", mean), ("field", field)] {
        require!(
            value.abs() <= 1e100,
            "the {name} must be a finite number up to 1e100, not {value}"
        );
    }
    require!(spread >= 0.0, "the spread must not be negative");
    Ok(())
}

/// No draw of the kernel's generator is larger than this, in standard deviations.
pub(super) fn largest_draw(distribution: Distribution) -> f64 {
    if distribution == Distribution::Gaussian { LARGEST_GAUSSIAN } else { 1.0 }
}

/// The finest unit in which the `largest` coupling fits the width, and the largest local field, `load`,
/// fits 32 bits. The size of the `mean` coupling is made a whole number of units, because an error in
/// it would add up over all of a spin's couplings.
pub(super) fn unit_dividing(mean: f64, largest: f64, load: f64, width: Width) -> f64 {
    let finest = (largest / f64::from(width.largest() - 1)).max(load / 2e9).max(1e-300);
    if mean >= finest { mean / (mean / finest).floor() } else { finest }
}
