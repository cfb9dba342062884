//! The entries off the diagonal of a symmetric matrix, as a list of neighbours for each spin.

use crate::{Error, Result};

/// Each list holds the entries of its row that are not zero, in rising order of their columns.
#[derive(Clone)]
pub(super) struct Lists(Vec<Vec<Entry>>);

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    column: u32,
    value: f64,
}

impl Lists {
    pub(super) const SPIN_BYTES: u64 = size_of::<Vec<Entry>>() as u64;
    pub(super) const PAIR_BYTES: u64 = 2 * size_of::<Entry>() as u64;

    pub(super) fn empty(spins: usize) -> Self {
        Self(vec![Vec::new(); spins])
    }

    /// The place of a column in a row's list or, as an error, the place where it would go.
    #[inline]
    fn find(&self, row: usize, column: usize) -> std::result::Result<usize, usize> {
        self.0[row].binary_search_by_key(&column, |entry| entry.column as usize)
    }

    #[inline]
    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        self.find(i, j).map_or(0.0, |place| self.0[i][place].value)
    }

    pub(super) fn set(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        for (row, column) in [(i, j), (j, i)] {
            let (place, list) = (self.find(row, column), &mut self.0[row]);
            match place {
                Ok(place) if value == 0.0 => _ = list.remove(place),
                Ok(place) => list[place].value = value,
                Err(_) if value == 0.0 => {}
                Err(place) => {
                    let refused =
                        |_| Error::memory("the system refused memory for the neighbour lists");
                    list.try_reserve(1).map_err(refused)?;
                    list.insert(place, Entry { column: column as u32, value });
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        entries(&self.0[i])
    }

    /// The part of a row that lies above the diagonal.
    #[inline]
    pub(super) fn later(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let list = &self.0[i];
        entries(&list[list.partition_point(|entry| (entry.column as usize) < i)..])
    }
}

#[inline]
fn entries(list: &[Entry]) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
    list.iter().map(|&Entry { column, value }| (column as usize, value))
}
