//! Checks the kernel's zeroth-order theory for one sample, which works on the packed couplings,
//! against a dense eigensolver.

use glauber_kernel::relaxation::{Probe, RelaxationError, SampleZerothOrder};
use glauber_kernel::{Address, Couplings, Matrix, Sk, Width};
use nalgebra::DMatrix;

use super::check::Check;
use super::context::Context;
use super::experiment::in_floats;
use crate::reference::sample_zeroth_order;
use crate::theory::Equilibrium;
use crate::{Error, Result};

const GROUP: &str = "relaxation against eigensolver";
const WIDTHS: [Width; 3] = [Width::One, Width::Eight, Width::Sixteen];
/// The kernel aims at an error of 1e-12. At `t = 10,000`, the rounding of an eigenvalue alone gives
/// the reference one of 1e-11.
const TOLERANCE: f64 = 1e-9;
const TIMES: [f64; 8] = [0.0, 0.1, 1.0, 5.0, 20.0, 100.0, 1e3, 1e4];

/// A kind of sample that could trouble the kernel's solver, with the sizes to try it at.
struct SpectrumCase {
    name: &'static str,
    sizes: &'static [usize],
    temperature: f64,
    /// The longest time that is compared.
    horizon: f64,
    /// If given, the couplings are scaled to have this largest eigenvalue. At `T_c` the value 2
    /// makes the equations singular, and a larger one makes them indefinite.
    scale_to: Option<f64>,
}

const CASES: [SpectrumCase; 5] = [
    SpectrumCase { name: "N = 1 and 2", sizes: &[1, 2], ..USUAL },
    SpectrumCase { name: "N = 3 to 70", sizes: &[3, 16, 33, 70], ..USUAL },
    SpectrumCase {
        name: "T = 2, to t = 10,000",
        sizes: &[9],
        temperature: 2.0,
        horizon: 1e4,
        ..USUAL
    },
    SpectrumCase { name: "singular", sizes: &[2, 9], horizon: 1e4, scale_to: Some(2.0), ..USUAL },
    SpectrumCase {
        name: "indefinite",
        sizes: &[2, 17],
        horizon: 1e3,
        scale_to: Some(2.05),
        ..USUAL
    },
];
const USUAL: SpectrumCase =
    SpectrumCase { name: "", sizes: &[], temperature: 1.0, horizon: 1e2, scale_to: None };

pub(super) fn against_eigensolver(context: &Context) -> Result<Vec<Check>> {
    let runs = context.repeat(context.size(2, 6), |seed| {
        CASES.iter().map(|case| case.errors(context, seed)).collect::<Result<Vec<_>>>()
    })?;
    let check = |(index, case): (usize, &SpectrumCase)| {
        let errors = runs.iter().flat_map(|run| run[index].iter().copied());
        Check::bounded(GROUP, format!("worst error, {}", case.name), errors, TOLERANCE)
    };
    Ok(CASES.iter().enumerate().map(check).collect())
}

impl SpectrumCase {
    /// The errors at every size, width and time.
    fn errors(&self, context: &Context, seed: u64) -> Result<Vec<f64>> {
        let mut errors = Vec::new();
        for &spins in self.sizes {
            for width in WIDTHS {
                let sample = Sk::new(spins, width, Address::new(seed))?;
                let mut storage = vec![0; Matrix::words(spins, width)];
                errors.extend(self.errors_on(context, &self.stored(&sample, &mut storage)?)?);
            }
        }
        Ok(errors)
    }

    fn stored<'a>(&self, sample: &Sk, storage: &'a mut [u32]) -> Result<Matrix<&'a mut [u32]>> {
        let Some(largest_eigenvalue) = self.scale_to else { return Ok(sample.store(storage)?) };
        // The only coupling of two spins may have been drawn as 0, which could not be scaled. So
        // zeros become ones.
        let level = |i, j| sample.get(i, j).filter(|&level| level != 0).unwrap_or(1);
        let spins = sample.spins();
        let entry = |i, j| if i == j { 0.0 } else { f64::from(level(i, j)) };
        let unit = largest_eigenvalue
            / DMatrix::from_fn(spins, spins, entry).symmetric_eigenvalues().max();
        Ok(Matrix::from_fn(spins, sample.width(), unit, storage, level)?)
    }

    /// An indefinite sample's curve grows without bound, so errors are relative where it is large.
    fn errors_on(&self, context: &Context, couplings: &impl Couplings) -> Result<Vec<f64>> {
        let times: Vec<f64> = TIMES.into_iter().filter(|&time| time <= self.horizon).collect();
        let rate = Equilibrium::new(self.temperature)?.rate();
        let exact = sample_zeroth_order(&in_floats(couplings)?, self.temperature, rate, &times)?;
        let curve =
            mean_over_sites(couplings, context.under_test.temperature(self.temperature), &times)
                .map_err(|error| Error::failed(format!("the kernel's zeroth order: {error}")))?;
        let error = |(c, exact): (f64, f64)| (c - exact) / exact.abs().max(1.0);
        Ok(curve.into_iter().zip(exact).map(error).collect())
    }
}

fn mean_over_sites(
    couplings: &impl Couplings,
    temperature: f64,
    times: &[f64],
) -> std::result::Result<Vec<f64>, RelaxationError> {
    let (theory, horizon) =
        (SampleZerothOrder::new(couplings, temperature)?, times[times.len() - 1]);
    let mut workspace = vec![0.0; theory.workspace(horizon)];
    let mut curve = vec![0.0; times.len()];
    for site in 0..couplings.spins() {
        let modes = theory.integrate(Probe::Site(site), horizon, &mut workspace)?;
        for (c, &time) in curve.iter_mut().zip(times) {
            *c += modes.correlation(time).unwrap_or(f64::NAN) / couplings.spins() as f64;
        }
    }
    Ok(curve)
}
