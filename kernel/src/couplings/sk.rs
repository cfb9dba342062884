//! The Sherrington-Kirkpatrick couplings, as a pure function of seed, sample and pair of sites.
//!
//! Each pair of sites is hashed to a uniform word, whose top bit gives the coupling's sign and
//! whose other bits give its magnitude. Any coupling can thus be computed alone, in any order, and
//! a microcontroller can run a model that it has no memory to store.

use super::gaussian;
use super::matrix::Matrix;
use super::rows::{Rows, StorageKind};
use super::width::Width;
use crate::arch::{Backend, CacheLine, LINE, Lanes, Simd, dispatch, scalar};
use crate::error::Error;
use crate::float::Float;
use crate::limits::check_spin_count;
use crate::rule::{HeatBath, UpdateRule};
use crate::storage::{Storage, claim};
use crate::stream::{Address, Purpose, absorb_words};

/// One sample of the SK model, with couplings of mean 0 and variance exactly `1/N`, so `T_c = 1`.
///
/// The couplings are Gaussian at 8 and 16 bits, and `±1/sqrt(N)` at one bit. Used as it is, the
/// sample computes each coupling when it is needed and takes no memory. [`store`](Self::store)
/// writes the same values out, which is much faster to run.
///
/// ```
/// use glauber_kernel::{Address, Couplings, Matrix, Sk, Width};
///
/// let computed = Sk::new(20, Width::Eight, Address::new(1))?;
/// let stored = computed.store([0; Matrix::words(20, Width::Eight)])?;
/// assert_eq!(computed.get(3, 17), stored.get(17, 3));
/// # Ok::<(), glauber_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sk {
    pub(super) spins: usize,
    pub(super) width: Width,
    /// The key of the hash that gives the couplings.
    key: u64,
    /// The key of the hash that gives the planted state, and the signs that suit it.
    planting_key: u64,
    /// The temperature at which a state is planted, if one is.
    planted: Option<HeatBath>,
}

/// The low bits that are rounded off the fixed-point Gaussian. They leave a standard deviation of
/// 32 at 8 bits, and of 4,096 at 16.
const fn dropped_bits(width: Width) -> u32 {
    gaussian::POINT - if matches!(width, Width::Eight) { 5 } else { 12 }
}

/// 2^31 times the variance of the integer couplings, rounding and clipping included.
const fn variance(width: Width) -> u64 {
    match width {
        Width::One => 1 << 31,
        Width::Eight => 2_199_077_326_724,
        _ => 36_031_695_662_310_355,
    }
}

/// Evaluates `$body` with `$sk` bound to the sample. The common kinds of sample get code of their
/// own, in which no branch comes between one coupling and the next.
macro_rules! specialised {
    ($sample:expr, |$sk:ident| $body:expr) => {
        specialised!($sample, $sk, $body, One Eight)
    };
    ($sample:expr, $sk:ident, $body:expr, $($width:ident)+) => {
        match ($sample.width, $sample.planted) {
            $((Width::$width, None) => {
                let $sk = Sk { width: Width::$width, planted: None, ..*$sample };
                $body
            })+
            _ => {
                let $sk = *$sample;
                $body
            }
        }
    };
}

impl Sk {
    /// The sample at the address's seed and sample index. The replica index plays no part.
    pub const fn new(spins: usize, width: Width, address: Address) -> Result<Self, Error> {
        if let (Err(error), _) | (_, Err(error)) = (check_spin_count(spins), width.check_dense()) {
            return Err(error);
        }
        let address = address.with_replica(0);
        let key = address.key(Purpose::Couplings, 0);
        Ok(Self {
            spins,
            width,
            key,
            planting_key: address.key(Purpose::Planting, 0),
            planted: None,
        })
    }

    /// The heat bath at `temperature` for these couplings, at compile time if need be.
    pub const fn heat_bath(&self, temperature: f64) -> Result<HeatBath, Error> {
        HeatBath::new(temperature, self.scale())
    }

    /// Redraws the signs so that [`planted_spin`](Self::planted_spin) is an exact equilibrium state
    /// at `temperature`. From `T = 1` up this is the SK model at large `N`; below, another model.
    pub const fn planted(self, temperature: f64) -> Result<Self, Error> {
        match self.heat_bath(temperature) {
            Ok(bath) => Ok(Self { planted: Some(bath), ..self }),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn is_planted(&self) -> bool {
        self.planted.is_some()
    }

    /// The spin, +1 or -1, that [`planted`](Self::planted) puts at `site`.
    pub fn planted_spin(&self, site: usize) -> i8 {
        self.planted_down(scalar(site as u32)).value() as i8 | 1
    }

    /// The Gaussian coupling before it is rounded to 8 or 16 bits and before planting, in energy
    /// units. For measuring what the rounding does.
    pub fn unrounded(&self, i: usize, j: usize) -> f64 {
        let uniform = pair_hash(self.key, i as u32, scalar(j as u32));
        let value = gaussian::magnitude(uniform).negate_where(uniform.sar(31)).value();
        let scale = f64::from(1 << gaussian::POINT) * libm::sqrt(self.spins as f64);
        if i == j { 0.0 } else { f64::from(value) / scale }
    }

    /// Writes the couplings out into [`Matrix::words`] of storage.
    pub fn store<S: Storage>(&self, mut storage: S) -> Result<Matrix<S>, Error> {
        let Self { spins, width, .. } = *self;
        self.write_rows(Backend::detect(), claim(&mut storage, Matrix::words(spins, width))?);
        Ok(Matrix { storage, spins, width, unit: self.scale(), largest: self.largest() })
    }

    /// The unit of the couplings, `1 / sqrt(N variance)`. It is found in integers, so that it is
    /// `const` and links no floating-point code.
    pub(super) const fn scale(&self) -> f64 {
        let root = ((variance(self.width) as u128 * self.spins as u128) << 49).isqrt();
        f64::from_bits(Float::reciprocal_bits(40, root as u64))
    }

    pub(super) fn fingerprint(&self) -> u64 {
        self.planted.map_or(self.key, |bath| absorb_words(self.key, &bath.scale().to_words()))
    }

    fn write_rows(&self, backend: Backend, words: &mut [u32]) {
        for (row, words) in (0..).zip(words.chunks_exact_mut(self.width.stride(self.spins))) {
            dispatch!(backend, |simd| for (line, out) in
                words.as_chunks_mut().0.iter_mut().enumerate()
            {
                self.write_line(simd, row, line, out);
            });
        }
    }

    /// Computes one line of a row, and packs it as a matrix would hold it.
    #[cfg_attr(optimised, inline(always))]
    fn pack<S: Simd>(&self, simd: S, row: u32, line: usize, out: &mut CacheLine) {
        let first = line * self.width.line_columns();
        // The slots go in groups of four, whose hashes are independent and so overlap in the CPU.
        let group = self.width.slots().min(4);
        let groups = (self.spins - first).div_ceil(group * LINE).min(self.width.slots() / group);
        for word in (0..LINE).step_by(S::LANES) {
            let mut packed = simd.splat(0);
            for slots in 0..groups {
                let mut uniforms = [simd.splat(0); 4];
                for (k, uniform) in uniforms[..group].iter_mut().enumerate() {
                    *uniform = pair_hash(
                        self.key,
                        row,
                        simd.counting(first + (slots * group + k) * LINE + word),
                    );
                }
                for (k, &uniform) in uniforms[..group].iter().enumerate() {
                    let slot = slots * group + k;
                    let values =
                        self.entries_from(uniform, row, simd.counting(first + slot * LINE + word));
                    packed =
                        packed | (self.width.encode(values) << (slot as u32 * self.width.bits()));
                }
            }
            packed.store(&mut out[word..]);
        }
    }

    /// Adds `times` the row to the fields, one coupling at a time.
    #[inline(never)]
    pub(crate) fn add_entries(&self, row: u32, times: i32, fields: &mut [u32]) {
        let fields = &mut fields[..self.spins];
        specialised!(self, |sk| for (column, field) in fields.iter_mut().enumerate() {
            let coupling = sk.entries(row, scalar(column as u32)).value();
            *field = field.wrapping_add_signed(times * coupling);
        });
    }

    /// The couplings of `row` with the column in each lane.
    #[inline(always)]
    pub(crate) fn entries<S: Simd>(&self, row: u32, columns: Lanes<S>) -> Lanes<S> {
        self.entries_from(pair_hash(self.key, row, columns), row, columns)
    }

    /// The same couplings, given the hash of each pair.
    #[cfg_attr(optimised, inline(always))]
    fn entries_from<S: Simd>(&self, uniform: Lanes<S>, row: u32, columns: Lanes<S>) -> Lanes<S> {
        let size = magnitude(self.width, uniform);
        let negative = match &self.planted {
            None => uniform.sar(31),
            Some(bath) => {
                // The sign is that of s_i s_j with probability 1 / (1 + exp(-2|J|/T)).
                let agrees =
                    size.greater(bath.thresholds(pair_hash(self.planting_key, row, columns)));
                !agrees ^ self.planted_down(columns) ^ self.planted_down(scalar(row)).value() as u32
            }
        };
        size.negate_where(negative) & !columns.equal(row)
    }

    /// All ones where the planted spin is -1. It is taken from the hash of a site paired with
    /// itself, which no coupling uses.
    #[cfg_attr(optimised, inline(always))]
    fn planted_down<S: Simd>(&self, sites: Lanes<S>) -> Lanes<S> {
        let label = mix(sites ^ self.planting_key as u32);
        combine(self.planting_key, label, label).sar(31)
    }

    /// A bound on the magnitude of every coupling.
    #[inline]
    pub(crate) fn largest(&self) -> u32 {
        match self.width {
            Width::One => 1,
            Width::Eight => Width::Eight.largest() as u32,
            _ => (gaussian::LARGEST >> dropped_bits(self.width)) + 1,
        }
    }
}

impl Rows for &Sk {
    #[inline(always)]
    fn kind(self) -> StorageKind {
        StorageKind::Computed
    }

    fn entry(self, row: u32, column: u32) -> i32 {
        self.entries(row, scalar(column)).value()
    }

    #[inline(always)]
    fn write_line<S: Simd>(self, simd: S, row: u32, line: usize, out: &mut CacheLine) {
        specialised!(self, |sk| sk.pack(simd, row, line, out));
    }
}

/// The magnitude of the integer coupling for each uniform word, rounded and clipped to the width.
#[cfg_attr(optimised, inline(always))]
fn magnitude<S: Simd>(width: Width, uniform: Lanes<S>) -> Lanes<S> {
    if width == Width::One {
        return uniform.simd.splat(1);
    }
    let dropped = dropped_bits(width);
    ((gaussian::magnitude(uniform) + (1 << (dropped - 1))) >> dropped).min(width.offset() - 1)
}

/// A uniform word for each pair of `row` and a column, the same whichever comes first.
#[cfg_attr(optimised, inline(always))]
fn pair_hash<S: Simd>(key: u64, row: u32, columns: Lanes<S>) -> Lanes<S> {
    let row_label = columns.simd.splat(mix(scalar(row ^ key as u32)).value() as u32);
    combine(key, row_label, mix(columns ^ key as u32))
}

/// Hashes two sites' labels, symmetrically. It uses both their sum and their exclusive or, so that
/// no two rows share a sequence of values.
#[inline(always)]
fn combine<S: Simd>(key: u64, a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    mix(mix((a + b) ^ (key >> 32) as u32) + (a ^ b))
}

/// A bijection of 32-bit words in which each input bit flips each output bit half the time.
#[cfg_attr(optimised, inline(always))]
fn mix<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let x = (x ^ (x >> 16)) * 0x21f0_aaad;
    let x = (x ^ (x >> 15)) * 0x735a_2d97;
    x ^ (x >> 15)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variances_are_those_of_the_quantised_distributions() {
        let widths = [Width::One, Width::Eight, Width::Sixteen];
        let square = |width, word| (magnitude(width, scalar(word)).value() as u64).pow(2);
        let sums = widths.map(|width| {
            gaussian::cells()
                .map(|(word, count)| square(width, word) * u64::from(count))
                .sum::<u64>()
        });
        assert_eq!(sums, widths.map(variance));
    }

    #[test]
    fn every_back_end_writes_the_same_rows() {
        const SPINS: usize = 97;
        for width in [Width::One, Width::Eight, Width::Sixteen] {
            let plain = Sk::new(SPINS, width, Address::new(5)).unwrap();
            for sk in [plain, plain.planted(1.0).unwrap()] {
                let rows = |backend| {
                    let mut words = [0; Matrix::words(SPINS, Width::Sixteen)];
                    sk.write_rows(backend, &mut words[..Matrix::words(SPINS, width)]);
                    words
                };
                assert!(
                    Backend::available().all(|backend| rows(backend) == rows(Backend::PORTABLE))
                );
            }
        }
    }
}
