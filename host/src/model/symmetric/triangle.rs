//! The entries off the diagonal of a symmetric matrix, as one dense triangle.
//!
//! The triangle starts out as bytes, and moves to a wider number type when it is given a value that
//! it cannot hold exactly. A matrix of small integers therefore takes an eighth of the memory that
//! `f64` would.

use std::ops::Range;

use half::f16;

use crate::memory::{self, Bytes};
use crate::model::sizes::all_pairs;
use crate::{Error, Result};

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

#[derive(Clone)]
pub(super) struct Triangle {
    spins: usize,
    /// The entries above the diagonal, row by row.
    elements: Elements,
    /// Moving the elements to a wider type must stay within this many bytes.
    memory_limit: u64,
}

impl Triangle {
    pub(super) fn zeros(spins: usize, memory_limit: u64) -> Result<Self> {
        let elements = Elements::I8(zeroed(spins as u64, all_pairs(spins as u64))?);
        Ok(Self { spins, elements, memory_limit })
    }

    /// The position among the elements of the entry `(i, i + 1)`.
    #[inline]
    fn row_start(&self, i: usize) -> usize {
        i * (2 * self.spins - i - 1) / 2
    }

    #[inline]
    fn position(&self, i: usize, j: usize) -> usize {
        let (i, j) = (i.min(j), i.max(j));
        self.row_start(i) + (j - i - 1)
    }

    #[inline]
    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        with_elements!(&self.elements, elements => elements[self.position(i, j)].get())
    }

    /// Sets an entry to a finite value, moving to a wider type if it needs one.
    #[inline]
    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        let at = self.position(i, j);
        while with_elements!(&mut self.elements, all => Element::exactly(value).map(|it| all[at] = it)).is_none() {
            self.widen(value)?;
        }
        Ok(())
    }

    pub(super) fn holds_integers(&self) -> bool {
        matches!(self.elements, Elements::I8(_) | Elements::I16(_))
    }

    /// The part of a row that lies above the diagonal.
    #[inline]
    pub(super) fn later<const SKIP_ZEROS: bool>(
        &self,
        i: usize,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        let positions = self.row_start(i)..self.row_start(i + 1);
        RowEntries::<SKIP_ZEROS> { elements: &self.elements, positions, column: i + 1 }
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
            let (spins, count) = (self.spins as u64, old.len() as u64);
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
#[derive(Clone)]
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

pub(super) fn check_memory(spins: u64, needed: u64, limit: u64) -> Result<()> {
    memory::require_within(format_args!("the dense matrix of {spins} spins"), needed, limit)
}

fn zeroed<T: bytemuck::Zeroable>(spins: u64, count: u64) -> Result<Vec<T>> {
    let elements = usize::try_from(count).ok().and_then(|n| bytemuck::try_zeroed_vec(n).ok());
    elements.ok_or_else(|| {
        let needed = Bytes(count * size_of::<T>() as u64);
        Error::memory(format!("the system refused {needed} of memory for {spins} spins"))
    })
}
