//! The zeroth-order equations, integrated on one sample's own couplings.
//!
//! The Lanczos recurrence reduces the couplings to a small tridiagonal matrix, as seen from one
//! probe vector. The eigenvalues of that matrix are the rates of the modes in which the probe
//! decays.

use super::curve::ZerothOrder;
use crate::arch::{Backend, LINE, Simd, dispatch};
use crate::couplings::{CouplingSource, Couplings, Rows, StorageKind, Width, with_rows};
use crate::error::RelaxationError;
use crate::stream::{Address, Purpose, absorb};

/// The unit vector `z` along which [`SampleZerothOrder`] follows the relaxation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Probe {
    /// One spin. The mean over all sites is the sample's `C0(t)` exactly.
    Site(usize),
    /// Random signs on every spin. The mean over addresses tends to the sample's `C0(t)`.
    Random(Address),
}

/// `C0(t) = 1 - (1/τ) ∫ z·exp(-A s/τ) z ds` for a finite sample.
///
/// At `T_c` a sample's `A` can be singular or slightly indefinite, so it is never inverted. The
/// equations are integrated exactly in the Krylov space of the probe, which takes about
/// `8 + 5 sqrt(t)` passes over the couplings for an error near 1e-12.
///
/// ```
/// use glauber_kernel::relaxation::{Probe, SampleZerothOrder};
/// use glauber_kernel::{Address, Sk, Width};
///
/// let sample = Sk::new(300, Width::Eight, Address::new(1))?;
/// let theory = SampleZerothOrder::new(&sample, 2.0)?;
/// let mut workspace = vec![0.0; theory.workspace(5.0)];
/// let relaxed = theory.integrate(Probe::Random(Address::new(2)), 5.0, &mut workspace)?;
/// assert!((relaxed.correlation(1.0).unwrap() - 0.4855).abs() < 0.05);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SampleZerothOrder<'a> {
    source: CouplingSource<'a>,
    width: Width,
    spins: usize,
    unit: f64,
    /// `K = 1/T`.
    coupling: f64,
    rate: f64,
}

/// The relaxation of one [`Probe`], as a sum of decaying modes.
#[derive(Clone, Copy, Debug)]
pub struct Modes<'w> {
    eigenvalues: &'w [f64],
    amplitudes: &'w [f64],
    rate: f64,
    horizon: f64,
}

impl Modes<'_> {
    /// The correlation at `time`, if that is from 0 to the horizon of the integration.
    pub fn correlation(&self, time: f64) -> Option<f64> {
        let u = self.rate * time;
        let lost = |(&a, &amplitude): (&f64, &f64)| {
            amplitude * amplitude * if a == 0.0 { u } else { -libm::expm1(-a * u) / a }
        };
        let known = (0.0..=self.horizon).contains(&time);
        known.then(|| 1.0 - self.eigenvalues.iter().zip(self.amplitudes).map(lost).sum::<f64>())
    }
}

impl<'a> SampleZerothOrder<'a> {
    /// The equations for couplings of variance `1/N`, at a temperature of 1 or more.
    pub fn new<C: Couplings + ?Sized>(
        couplings: &'a C,
        temperature: f64,
    ) -> Result<Self, RelaxationError> {
        Ok(Self {
            source: couplings.source().0,
            width: couplings.width(),
            spins: couplings.spins(),
            unit: couplings.unit(),
            coupling: 1.0 / temperature,
            rate: ZerothOrder::new(temperature)?.rate(),
        })
    }

    /// The length of workspace that reaches the time `horizon`. It leaves room for a spectrum
    /// four times as wide as the SK model's.
    pub fn workspace(&self, horizon: f64) -> usize {
        self.steps(16.0 * self.coupling, horizon).saturating_add(self.spins).saturating_mul(3)
    }

    /// Integrates along one probe, up to the time `horizon`.
    pub fn integrate<'w>(
        &self,
        probe: Probe,
        horizon: f64,
        workspace: &'w mut [f64],
    ) -> Result<Modes<'w>, RelaxationError> {
        if !(0.0..f64::INFINITY).contains(&horizon) {
            return Err(RelaxationError::OutOfRange);
        }
        let (vectors, rest) = workspace
            .split_at_mut_checked(3 * self.spins)
            .ok_or(RelaxationError::WorkspaceTooSmall)?;
        let (mut previous, vectors) = vectors.split_at_mut(self.spins);
        let (mut current, mut next) = vectors.split_at_mut(self.spins);
        let max_steps = rest.len() / 3;
        let (diagonal, rest) = rest.split_at_mut(max_steps);
        let (off, amplitudes) = rest.split_at_mut(max_steps);

        previous.fill(0.0);
        self.write_probe(probe, current)?;
        // Lanczos' recurrence for -K J. Gershgorin's bound on it gives the width of the spectrum.
        let (mut link, mut radius) = (0.0, 0.0_f64);
        for step in 0..max_steps {
            self.multiply(current, next);
            diagonal[step] = next.iter().zip(&*current).map(|(a, b)| a * b).sum();
            for ((next, current), previous) in next.iter_mut().zip(&*current).zip(&*previous) {
                *next -= diagonal[step] * current + link * previous;
            }
            off[step] = libm::sqrt(next.iter().map(|value| value * value).sum());
            radius = radius.max(diagonal[step].abs() + link + off[step]);
            link = off[step];
            if link <= 1e-14 * radius || step + 1 >= self.steps(2.0 * radius, horizon) {
                let (eigenvalues, amplitudes) = (&mut diagonal[..=step], &mut amplitudes[..=step]);
                diagonalise(eigenvalues, &mut off[..=step], amplitudes);
                eigenvalues.iter_mut().for_each(|a| *a += 1.0 + self.coupling * self.coupling);
                return Ok(Modes { eigenvalues, amplitudes, rate: self.rate, horizon });
            }
            next.iter_mut().for_each(|value| *value /= link);
            (previous, current, next) = (current, next, previous);
        }
        Err(RelaxationError::WorkspaceTooSmall)
    }

    /// How many Lanczos steps reach the time `horizon`. `m` steps are exact for polynomials of
    /// degree `2m - 1`, and those match `exp(-a u)` across a spectrum of this `width` to about
    /// `exp(-4 m^2 / (width u))`.
    fn steps(&self, width: f64, horizon: f64) -> usize {
        (8.0 + libm::sqrt(7.0 * width * self.rate * horizon.max(0.0))) as usize
    }

    fn write_probe(&self, probe: Probe, vector: &mut [f64]) -> Result<(), RelaxationError> {
        match probe {
            Probe::Site(site) => {
                vector.fill(0.0);
                *vector.get_mut(site).ok_or(RelaxationError::OutOfRange)? = 1.0;
            }
            Probe::Random(address) => {
                let (key, size) =
                    (address.key(Purpose::Probe, 0), 1.0 / libm::sqrt(self.spins as f64));
                for (site, value) in (0..).zip(vector) {
                    *value = if absorb(key, site) & 1 == 1 { size } else { -size };
                }
            }
        }
        Ok(())
    }

    /// `product = -K J vector`.
    fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        let (backend, width) = (Backend::detect(), self.width);
        for (row, out) in (0..).zip(product) {
            let dot = with_rows!(self.source, |rows| match rows.kind() {
                StorageKind::Stored | StorageKind::Computed =>
                    dispatch!(backend, |simd| row_dot(simd, rows, width, row, vector)),
                StorageKind::Sparse => list_dot(rows.coupled(row, self.spins), vector),
            });
            *out = -self.coupling * self.unit * dot;
        }
    }
}

/// The dot product of one row of the integer couplings with a vector. It always keeps sixteen
/// partial sums, whatever the width of the back end, so that every back end rounds alike.
#[inline(always)]
fn row_dot<S: Simd>(simd: S, rows: impl Rows, width: Width, row: u32, vector: &[f64]) -> f64 {
    let (mut sums, mut packed, mut values) = ([0.0; LINE], [0; LINE], [0; LINE]);
    let (whole, rest) = vector.as_chunks::<LINE>();
    for (line, groups) in whole.chunks(width.slots()).enumerate() {
        rows.write_line(simd, row, line, &mut packed);
        for (slot, group) in (0..).zip(groups) {
            for word in (0..LINE).step_by(S::LANES) {
                let words = simd.load(&packed[word..]) >> (slot * width.bits());
                width.decode(words).store(&mut values[word..]);
            }
            for lane in 0..LINE {
                sums[lane] += f64::from(values[lane] as i32) * group[lane];
            }
        }
    }
    let covered = whole.len() * LINE;
    let mut total: f64 = sums.iter().sum();
    if (row as usize) < covered {
        total -= f64::from(width.diagonal()) * vector[row as usize];
    }
    for (column, value) in (covered as u32..).zip(rest) {
        total += f64::from(rows.entry(row, column)) * value;
    }
    total
}

/// The same for a list of neighbours, with the same partial sums, so that it rounds alike too.
fn list_dot(neighbours: impl Iterator<Item = (usize, i32)>, vector: &[f64]) -> f64 {
    let (mut sums, covered) = ([0.0; LINE], vector.len() / LINE * LINE);
    let mut terms =
        neighbours.map(|(site, weight)| (site, f64::from(weight) * vector[site])).peekable();
    while let Some((site, term)) = terms.next_if(|&(site, _)| site < covered) {
        sums[site % LINE] += term;
    }
    terms.fold(sums.iter().sum(), |total, (_, term)| total + term)
}

impl core::fmt::Debug for SampleZerothOrder<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("SampleZerothOrder").field("spins", &self.spins).finish_non_exhaustive()
    }
}

/// Overwrites `diagonal` with the eigenvalues, and `first` with the first component of each
/// eigenvector. `off[k]` joins rows `k` and `k + 1`, and is destroyed. All three are equally long.
///
/// This is the implicit QL method with Wilkinson's shift.
fn diagonalise(diagonal: &mut [f64], off: &mut [f64], first: &mut [f64]) {
    /// A limit on the iterations for one eigenvalue, which usually takes two or three.
    const MAX_ITERATIONS: usize = 60;

    let size = diagonal.len();
    first.fill(0.0);
    first[0] = 1.0;
    off[size - 1] = 0.0;
    let norm = diagonal.iter().chain(&*off).fold(0.0, |norm, value| value.abs().max(norm));
    for top in 0..size {
        for _ in 0..MAX_ITERATIONS {
            let bottom = (top..size).find(|&k| off[k].abs() <= f64::EPSILON * norm).unwrap_or(top);
            if bottom == top {
                break;
            }
            let gap = (diagonal[top + 1] - diagonal[top]) / (2.0 * off[top]);
            let shift = diagonal[top] - off[top] / (gap + libm::hypot(gap, 1.0).copysign(gap));
            // Chase the bulge from the bottom of the block to its top.
            let mut pivot = diagonal[bottom] - shift;
            let (mut sine, mut cosine, mut moved) = (1.0, 1.0, 0.0);
            for k in (top..bottom).rev() {
                let (bulge, link) = (sine * off[k], cosine * off[k]);
                let radius = libm::hypot(bulge, pivot);
                off[k + 1] = radius;
                (sine, cosine) =
                    if radius > 0.0 { (bulge / radius, pivot / radius) } else { (0.0, 1.0) };
                let lower = diagonal[k + 1] - moved;
                let turn = (diagonal[k] - lower) * sine + 2.0 * cosine * link;
                moved = sine * turn;
                diagonal[k + 1] = lower + moved;
                pivot = cosine * turn - link;
                (first[k], first[k + 1]) = (
                    cosine * first[k] - sine * first[k + 1],
                    sine * first[k] + cosine * first[k + 1],
                );
            }
            diagonal[top] -= moved;
            (off[top], off[bottom]) = (pivot, 0.0);
        }
    }
}
