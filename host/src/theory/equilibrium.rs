//! The statics of the SK model: the equilibrium of the infinite system at and above the transition,
//! its report, and the energy identity, which holds at any size.

use std::f64::consts::{SQRT_2, TAU};
use std::fmt;
use std::path::PathBuf;

use glauber_kernel::relaxation::{RelaxationError, ZerothOrder};

use crate::json::{Json, VERSION};
use crate::report::{Figure, Files, OutputFolder, Report, Scale, Series, Table, column};
use crate::text::readable;
use crate::{Error, Result};

/// Equilibrium of the SK model at N = ∞ and `T >= T_c`.
///
/// Given its spin `s`, a local field `x = h/T` is Gaussian with mean `K² s` and variance `K²`.
///
/// ```
/// let critical = glauber::theory::Equilibrium::new(1.0)?;
/// assert_eq!(critical.energy_per_spin(), -0.5);
/// // The share of local fields that a histogram should find between 0 and 1:
/// let share = critical.field_cumulative(1.0) - critical.field_cumulative(0.0);
/// assert!((share - 0.2386).abs() < 1e-4);
/// # Ok::<(), glauber::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Equilibrium {
    pub(super) zeroth: ZerothOrder,
}

impl Equilibrium {
    /// Equilibrium at a temperature from `T_c = 1` to infinity. Any other is refused.
    pub fn new(temperature: f64) -> Result<Self> {
        Ok(Self { zeroth: ZerothOrder::new(temperature).map_err(refusal(temperature))? })
    }

    /// The temperature, in units of `T_c`.
    pub fn temperature(&self) -> f64 {
        self.zeroth.temperature()
    }

    /// The relaxation rate `1/τ = 1 - <tanh² x>`, which equals `-C'(0)` and `C''(0)`.
    pub fn rate(&self) -> f64 {
        self.zeroth.rate()
    }

    /// The fraction of attempts that flip a spin, `1/(2τ)`.
    pub fn flip_fraction(&self) -> f64 {
        0.5 * self.rate()
    }

    /// The energy per spin, `-K/2`.
    pub fn energy_per_spin(&self) -> f64 {
        -0.5 * self.coupling()
    }

    /// The probability density of `x = h/T`. At infinite temperature it is a spike at 0.
    pub fn field_density(&self, x: f64) -> f64 {
        let k = self.coupling();
        if k == 0.0 {
            return if x == 0.0 { f64::INFINITY } else { 0.0 };
        }
        let gaussian = |z: f64| (-0.5 * z * z).exp() / TAU.sqrt();
        0.5 * (gaussian(x / k - k) + gaussian(x / k + k)) / k
    }

    /// The probability that `h/T` is at most `x`.
    pub fn field_cumulative(&self, x: f64) -> f64 {
        let k = self.coupling();
        if k == 0.0 {
            return if x < 0.0 { 0.0 } else { 1.0 };
        }
        0.25 * (libm::erfc((k - x / k) / SQRT_2) + libm::erfc((-k - x / k) / SQRT_2))
    }

    /// The dimensionless coupling `K = 1/T`.
    pub(super) fn coupling(&self) -> f64 {
        1.0 / self.zeroth.temperature()
    }

    /// Local fields `h` from -6 to 6, and the probability density of each.
    ///
    /// The theory gives the density of `h/T`, which at infinite temperature says nothing about `h`.
    /// A finite temperature is then used that is too high to make any difference in `f64`.
    fn densities(&self) -> (Vec<f64>, Vec<f64>) {
        let finite = Self::new(self.temperature().min(1e20)).unwrap_or(*self);
        let density =
            |field: f64| finite.field_density(field / finite.temperature()) / finite.temperature();
        (-60..=60).map(|step| f64::from(step) / 10.0).map(|field| (field, density(field))).unzip()
    }

    fn table(&self) -> Table {
        let (fields, densities) = self.densities();
        Table::new([column("field", fields), column("density", densities)])
    }
}

impl Report for Equilibrium {
    const FILES: &'static [&'static str] =
        &["theory-fields.json", "theory-fields.csv", "theory-fields.svg"];

    fn to_json(&self) -> String {
        let (field, density) = self.densities();
        Json::new()
            .with("version", VERSION)
            .with_number("temperature", self.temperature())
            .with("rate", self.rate())
            .with("flip_fraction", self.flip_fraction())
            .with("energy_per_spin", self.energy_per_spin())
            .with("field", field)
            .with("density", density)
            .with_warnings(&self.warning_list())
            .text()
    }

    fn save(&self, folder: &OutputFolder) -> Result<Vec<PathBuf>> {
        let (fields, densities) = self.densities();
        let figure = Figure::new("Distribution of local fields")
            .subtitle(format!("SK model, N = ∞, T = {}", self.temperature()))
            .x_axis("h", Scale::Linear)
            .y_axis("P(h)", Scale::Linear)
            .series(Series::line("", fields.into_iter().zip(densities)));
        let mut files = Files::with_json("theory-fields.json", self.to_json());
        files.table("theory-fields.csv", &self.table());
        files.figure("theory-fields.svg", || Ok(figure));
        files.write(folder)
    }
}

impl fmt::Display for Equilibrium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (energy, flips) = (readable(self.energy_per_spin()), readable(self.flip_fraction()));
        writeln!(
            f,
            "SK model, N = ∞, T = {}: energy per spin {energy}, flip fraction {flips}\n",
            self.temperature()
        )?;
        write!(f, "{}", self.table().only_rows(|row| row % 5 == 0))
    }
}

/// For `map_err`: turns the kernel's objection to a temperature into an error that names it.
pub(super) fn refusal(temperature: f64) -> impl FnOnce(RelaxationError) -> Error {
    move |cause| Error::input(format!("no theory at T = {temperature}: {cause}"))
}
