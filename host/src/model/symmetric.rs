//! The storage of a model's unrounded values, as a symmetric matrix.
//!
//! Only this module knows how the values are laid out. Everything else sets and gets single
//! entries, or walks over the [`neighbours`](SymmetricMatrix::neighbours) of one spin, or over all
//! the coupled [`pairs`](SymmetricMatrix::pairs). The order of both walks is part of the interface,
//! because floating-point sums follow it and seeded results depend on those sums. Where speed
//! matters, consume a walk with `for_each` or `fold`, which do less work for each entry than a
//! `for` loop.
//!
//! The layout is the diagonal and one dense triangle. The triangle starts out as bytes, and moves
//! to a wider number type when it is given a value that it cannot hold exactly. A matrix of small
//! integers therefore takes an eighth of the memory that `f64` would.

use std::ops::Range;

use half::f16;

use super::precision::decimal_error;
use super::sizes::check_spins;
use crate::memory::{self, Bytes};
use crate::{Error, Result};

/// Stands for the number of pairs where any of them may have a value.
pub(super) const ALL_PAIRS: u64 = u64::MAX;

/// A number type that holds some `f64` values exactly.
trait Element: Copy + Default {
    fn nearest(value: f64) -> Self;
    fn get(self) -> f64;

    #[inline]
    fn exactly(value: f64) -> Option<Self> {
        Some(Self::nearest(value)).filter(|element| element.get() == value)
    }
}

macro_rules! impl_element {
    ($($type:ty: $nearest:expr),*) => {$(
        impl Element for $type {
            #[inline]
            fn nearest(value: f64) -> Self {
                $nearest(value)
            }

            #[inline]
            fn get(self) -> f64 {
                self.into()
            }
        }
    )*};
}
impl_element!(i8: |v| v as i8, i16: |v| v as i16, f16: f16::from_f64, f32: |v| v as f32, f64: |v| v);

#[derive(Clone)]
enum Elements {
    I8(Vec<i8>),
    I16(Vec<i16>),
    F16(Vec<f16>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// Evaluates `$body` with `$vec` bound to the vector, whatever its type.
macro_rules! with_elements {
    ($elements:expr, $vec:ident => $body:expr) => {
        match $elements {
            Elements::I8($vec) => $body,
            Elements::I16($vec) => $body,
            Elements::F16($vec) => $body,
            Elements::F32($vec) => $body,
            Elements::F64($vec) => $body,
        }
    };
}

/// A symmetric matrix of finite values, with a row for each spin.
#[derive(Clone)]
pub(super) struct SymmetricMatrix {
    diagonal: Vec<f64>,
    /// The entries above the diagonal, row by row.
    elements: Elements,
    /// Moving the elements to a wider type must stay within this many bytes.
    memory_limit: u64,
    /// The sum of the [errors](decimal_error) of all the values that were merged.
    pub(super) merged_error: f64,
}

impl SymmetricMatrix {
    /// Refuses a model that could not be simulated within the limit, given that at most `pairs`
    /// pairs of its spins are coupled.
    ///
    /// The estimate is a lower bound, which counts this matrix and the kernel's at their narrowest.
    /// The kernel needs one bit for an entry at best, and a byte if any coupling is zero.
    pub(super) fn check_size(spins: u64, pairs: u64, memory_limit: u64) -> Result<()> {
        check_spins(spins)?;
        let (entries, has_zeros) = (spins * spins, pairs < spins * (spins - 1) / 2);
        let needed = entries / 2 + if has_zeros { entries } else { entries / 8 };
        check_memory(spins, needed, memory_limit)
    }

    /// A matrix of zeros, in which at most `pairs` pairs are going to be set.
    pub(super) fn zeros(spins: u64, pairs: u64, memory_limit: u64) -> Result<Self> {
        Self::check_size(spins, pairs, memory_limit)?;
        let elements = Elements::I8(zeroed(spins, spins * (spins - 1) / 2)?);
        Ok(Self { diagonal: vec![0.0; spins as usize], elements, memory_limit, merged_error: 0.0 })
    }

    #[inline]
    pub(super) fn spins(&self) -> usize {
        self.diagonal.len()
    }

    pub(super) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    pub(super) fn diagonal_mut(&mut self) -> &mut [f64] {
        &mut self.diagonal
    }

    /// Whether the two hold the same values, in whatever types.
    pub(super) fn equals(&self, other: &Self) -> bool {
        self.diagonal == other.diagonal && self.pairs().eq(other.pairs())
    }

    /// The position among the elements of the entry `(i, i + 1)`.
    #[inline]
    fn row_start(&self, i: usize) -> usize {
        i * (2 * self.spins() - i - 1) / 2
    }

    #[inline]
    fn position(&self, i: usize, j: usize) -> usize {
        let (i, j) = (i.min(j), i.max(j));
        assert!(j < self.spins(), "spin {j} is out of range");
        self.row_start(i) + (j - i - 1)
    }

    #[inline]
    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return self.diagonal[i];
        }
        with_elements!(&self.elements, elements => elements[self.position(i, j)].get())
    }

    /// Sets (i, j) and (j, i) to a finite value, moving to a wider type if it needs one.
    #[inline]
    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        if i == j {
            self.diagonal[i] = value;
            return Ok(());
        }
        let at = self.position(i, j);
        while with_elements!(&mut self.elements, all => Element::exactly(value).map(|it| all[at] = it)).is_none() {
            self.widen(value)?;
        }
        Ok(())
    }

    /// Records that these values were added or averaged into one entry. They may have cancelled
    /// there, and the entry would then no longer show how large their representation errors were.
    pub(super) fn count_merged(&mut self, values: impl IntoIterator<Item = f64>) {
        self.merged_error += values.into_iter().map(decimal_error).sum::<f64>();
    }

    /// Whether the entries off the diagonal are known to be whole numbers without a pass over them.
    /// They may be whole even if this is false.
    pub(super) fn holds_integers(&self) -> bool {
        matches!(self.elements, Elements::I8(_) | Elements::I16(_))
    }

    /// Each `(j, value)` with `j != i` whose value is not zero, in rising order of `j`.
    #[inline]
    pub(super) fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.row(i).filter(|&(_, value)| value != 0.0)
    }

    /// Each `(i, j, value)` with `i < j` whose value is not zero, row by row.
    #[inline]
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let coupled = move |i| self.stored_row::<true>(i).map(move |(j, value)| (i, j, value));
        (0..self.spins()).flat_map(coupled)
    }

    /// The [`neighbours`](Self::neighbours) of `i` in the same order, possibly with zeros among them.
    ///
    /// This is for sums, which a zero does not change. Where half the pairs are coupled, skipping
    /// the zeros of a dense row takes three times as long as adding them.
    #[inline]
    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        (0..i).map(move |j| (j, self.get(j, i))).chain(self.row_above_diagonal(i))
    }

    /// The part of that [`row`](Self::row) which has `j > i`.
    #[inline]
    pub(super) fn row_above_diagonal(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.stored_row::<false>(i)
    }

    #[inline]
    fn stored_row<const SKIP_ZEROS: bool>(&self, i: usize) -> RowEntries<'_, SKIP_ZEROS> {
        let positions = self.row_start(i)..self.row_start(i + 1);
        RowEntries { elements: &self.elements, positions, column: i + 1 }
    }

    /// Doubles every value off the diagonal.
    pub(super) fn double_pairs(&mut self) -> Result<()> {
        for i in 0..self.spins() {
            for j in i + 1..self.spins() {
                self.set(i, j, 2.0 * self.get(i, j))?;
            }
        }
        Ok(())
    }

    /// Moves the elements to the narrowest type that holds all of them and `value` too.
    #[cold]
    fn widen(&mut self, value: f64) -> Result<()> {
        self.elements = if let Some(elements) = self.converted(value)? {
            Elements::I16(elements)
        } else if let Some(elements) = self.converted(value)? {
            Elements::F16(elements)
        } else if let Some(elements) = self.converted(value)? {
            Elements::F32(elements)
        } else {
            Elements::F64(self.converted(value)?.expect("f64 holds every finite value"))
        };
        Ok(())
    }

    /// The elements as `T`, if `T` holds all of them and `value` too.
    fn converted<T: Element + bytemuck::Zeroable>(&self, value: f64) -> Result<Option<Vec<T>>> {
        with_elements!(&self.elements, old => {
            let holds = |value| value == 0.0 || T::exactly(value).is_some();
            if !holds(value) || !old.iter().all(|element| holds(element.get())) {
                return Ok(None);
            }
            let (spins, count) = (self.spins() as u64, old.len() as u64);
            let needed = size_of_val(&old[..]) as u64 + count * size_of::<T>() as u64;
            check_memory(spins, needed, self.memory_limit)?;
            let mut new = zeroed(spins, count)?;
            // Zeros are not copied. The system provides a zeroed page only when it is first
            // written, so rows that have not been read yet still cost no memory.
            for (new, old) in new.iter_mut().zip(old).filter(|(_, old)| old.get() != 0.0) {
                *new = T::nearest(old.get());
            }
            Ok(Some(new))
        })
    }
}

/// An iterator over the part of one row that lies above the diagonal.
///
/// It can skip zeros itself. The compiler may not inline a `filter` that leads to a large closure,
/// and a sparse model would then pay for a call at each of its zeros.
struct RowEntries<'a, const SKIP_ZEROS: bool> {
    elements: &'a Elements,
    positions: Range<usize>,
    /// The column of the first of those positions.
    column: usize,
}

impl<const SKIP_ZEROS: bool> Iterator for RowEntries<'_, SKIP_ZEROS> {
    type Item = (usize, f64);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (skipped, value) = with_elements!(self.elements, all => {
            let values = all[self.positions.clone()].iter().map(|element| element.get());
            values.enumerate().find(|&(_, value)| !SKIP_ZEROS || value != 0.0)
        })?;
        self.positions.start += skipped + 1;
        self.column += skipped + 1;
        Some((self.column - 1, value))
    }

    /// Looks at the type of the elements once for the row, where `next` does so for each entry.
    #[inline]
    fn fold<T, F: FnMut(T, Self::Item) -> T>(self, mut total: T, mut step: F) -> T {
        with_elements!(self.elements, all => {
            for (element, j) in all[self.positions].iter().zip(self.column..) {
                if !SKIP_ZEROS || element.get() != 0.0 {
                    total = step(total, (j, element.get()));
                }
            }
        });
        total
    }
}

fn check_memory(spins: u64, needed: u64, limit: u64) -> Result<()> {
    memory::require_within(format_args!("the dense matrix of {spins} spins"), needed, limit)
}

fn zeroed<T: bytemuck::Zeroable>(spins: u64, count: u64) -> Result<Vec<T>> {
    let elements = usize::try_from(count).ok().and_then(|n| bytemuck::try_zeroed_vec(n).ok());
    elements.ok_or_else(|| {
        let needed = Bytes(count * size_of::<T>() as u64);
        Error::memory(format!("the system refused {needed} of memory for {spins} spins"))
    })
}
