//! A symmetric matrix, stored as one triangle of the narrowest type that loses nothing.

use half::f16;

use super::limits::check_spins;
use crate::Result;
use crate::memory::{self, Bytes};

/// A number type that holds some `f64` values exactly.
trait Cell: Copy + Default {
    fn nearest(value: f64) -> Self;
    fn get(self) -> f64;

    #[inline]
    fn exactly(value: f64) -> Option<Self> {
        Some(Self::nearest(value)).filter(|cell| cell.get() == value)
    }
}

macro_rules! impl_cell {
    ($($type:ty: $nearest:expr),*) => {$(
        impl Cell for $type {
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
impl_cell!(i8: |v| v as i8, i16: |v| v as i16, f16: f16::from_f64, f32: |v| v as f32, f64: |v| v);

#[derive(Clone)]
enum Cells {
    I8(Vec<i8>),
    I16(Vec<i16>),
    F16(Vec<f16>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// Evaluates `$body` with `$vec` bound to the vector, whatever its type.
macro_rules! with_cells {
    ($cells:expr, $vec:ident => $body:expr) => {
        match $cells {
            Cells::I8($vec) => $body,
            Cells::I16($vec) => $body,
            Cells::F16($vec) => $body,
            Cells::F32($vec) => $body,
            Cells::F64($vec) => $body,
        }
    };
}

/// The diagonal, and the entries above it row by row.
#[derive(Clone)]
pub(super) struct Triangle {
    diagonal: Vec<f64>,
    cells: Cells,
    memory_limit: u64,
    merged_error: f64,
}

impl Triangle {
    /// Refuses a size that cannot be simulated, counting this triangle and the kernel's matrix at
    /// their narrowest. The kernel needs one bit an entry at best, and a byte if any is zero.
    pub(super) fn check_size(spins: u64, has_zeros: bool, memory_limit: u64) -> Result<()> {
        check_spins(spins)?;
        let entries = spins.saturating_mul(spins);
        let needed = (entries / 2).saturating_add(if has_zeros { entries } else { entries / 8 });
        check_memory(spins, needed, memory_limit)
    }

    pub(super) fn zeros(spins: u64, has_zeros: bool, memory_limit: u64) -> Result<Self> {
        Self::check_size(spins, has_zeros, memory_limit)?;
        let cells = Cells::I8(zeroed(spins, spins * (spins - 1) / 2)?);
        Ok(Self { diagonal: vec![0.0; spins as usize], cells, memory_limit, merged_error: 0.0 })
    }

    #[inline]
    pub(super) fn spins(&self) -> usize {
        self.diagonal.len()
    }

    pub(super) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    pub(super) fn clear_diagonal(&mut self) {
        self.diagonal.fill(0.0);
    }

    pub(super) fn equals(&self, other: &Self) -> bool {
        let is_shared = |i: usize| (i..self.spins()).all(|j| self.get(i, j) == other.get(i, j));
        self.spins() == other.spins() && (0..self.spins()).all(is_shared)
    }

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
        with_cells!(&self.cells, cells => cells[self.position(i, j)].get())
    }

    /// Sets (i, j) and (j, i) to a finite value, moving to a wider type if it needs one.
    #[inline]
    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        if i == j {
            self.diagonal[i] = value;
            return Ok(());
        }
        let position = self.position(i, j);
        while
            with_cells!(&mut self.cells, cells => Cell::exactly(value).map(|v| cells[position] = v))
                .is_none()
        {
            self.widen(value)?;
        }
        Ok(())
    }

    /// Takes note of values that went into one entry, where they may have cancelled.
    pub(super) fn count_merged(&mut self, values: impl IntoIterator<Item = f64>) {
        self.merged_error += values.into_iter().map(decimal_error).sum::<f64>();
    }

    /// The sum of the [errors](decimal_error) of all such values.
    pub(super) fn merged_error(&self) -> f64 {
        self.merged_error
    }

    /// Whether the entries above the diagonal are known to be whole, without a look at them.
    pub(super) fn holds_integers(&self) -> bool {
        matches!(self.cells, Cells::I8(_) | Cells::I16(_))
    }

    /// Calls `visit(j, value)` for each j > i in order.
    #[inline]
    pub(super) fn for_each_after(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let row = self.row_start(i)..self.row_start(i + 1);
        with_cells!(&self.cells, cells => {
            cells[row].iter().zip(i + 1..).for_each(|(cell, j)| visit(j, cell.get()));
        });
    }

    /// Calls `visit(i, j, value)` for each non-zero entry with i < j, row by row.
    #[inline]
    pub(super) fn for_each_pair(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for i in 0..self.spins() {
            self.for_each_after(i, |j, value| {
                if value != 0.0 {
                    visit(i, j, value);
                }
            });
        }
    }

    #[cold]
    fn widen(&mut self, value: f64) -> Result<()> {
        self.cells = if let Some(cells) = self.converted(value)? {
            Cells::I16(cells)
        } else if let Some(cells) = self.converted(value)? {
            Cells::F16(cells)
        } else if let Some(cells) = self.converted(value)? {
            Cells::F32(cells)
        } else {
            Cells::F64(self.converted(value)?.expect("f64 holds every finite value"))
        };
        Ok(())
    }

    /// The cells as `T`, if `T` holds all of them and `value` too.
    fn converted<T: Cell + bytemuck::Zeroable>(&self, value: f64) -> Result<Option<Vec<T>>> {
        with_cells!(&self.cells, old => {
            let holds = |value| value == 0.0 || T::exactly(value).is_some();
            if !holds(value) || !old.iter().all(|cell| holds(cell.get())) {
                return Ok(None);
            }
            let (spins, count) = (self.spins() as u64, old.len() as u64);
            let needed = size_of_val(&old[..]) as u64 + count * size_of::<T>() as u64;
            check_memory(spins, needed, self.memory_limit)?;
            let mut new = zeroed(spins, count)?;
            // Zeros are not written, so that pages which are yet to be filled cost nothing.
            for (new, old) in new.iter_mut().zip(old).filter(|(_, old)| old.get() != 0.0) {
                *new = T::nearest(old.get());
            }
            Ok(Some(new))
        })
    }
}

/// How far a value may be from the decimal number that it was read from. Whole ones are exact.
#[inline]
pub(super) fn decimal_error(value: f64) -> f64 {
    if is_whole(value) { 0.0 } else { f64::EPSILON * value.abs() }
}

/// Whether this is an integer so small that `f64` holds its neighbours too.
#[inline]
pub(super) fn is_whole(value: f64) -> bool {
    value.abs() < (1_u64 << 53) as f64 && value as i64 as f64 == value
}

fn check_memory(spins: u64, needed: u64, limit: u64) -> Result<()> {
    memory::require_within(format_args!("the dense matrix of {spins} spins"), needed, limit)
}

fn zeroed<T: bytemuck::Zeroable>(spins: u64, count: u64) -> Result<Vec<T>> {
    let cells = usize::try_from(count).ok().and_then(|n| bytemuck::try_zeroed_vec(n).ok());
    cells.ok_or_else(|| {
        let needed = Bytes(count * size_of::<T>() as u64);
        crate::Error::input(format!("the system refused {needed} of memory for {spins} spins"))
    })
}
