//! Matrices that Python has saved: a square NumPy array, and SciPy's sparse `.npz` in each layout
//! that `save_npz` writes.

use crate::error::require;
use crate::model::read::content::Archive;
use crate::model::read::listing::Repeats;
use crate::model::read::matrix::FullMatrix;
use crate::model::read::npy::NpyArray;
use crate::model::read::reading::{ParsedModel, Reading};
use crate::model::read::terms::TermList;
use crate::{Error, Result, memory};

pub(crate) fn read_array(array: NpyArray, reading: &mut Reading) -> Result<ParsedModel> {
    let shape = array.shape();
    require!(!shape.contains(&0), "the file holds no couplings: its shape is {shape:?}");
    require!(
        matches!(shape, [rows, columns] if rows == columns),
        "the array must be a square matrix, and its shape is {shape:?}"
    );
    let mut matrix = FullMatrix::new(shape[0], array.is_column_major(), 0, reading)?;
    array.for_each(|value| matrix.push(value))?;
    matrix.finish(reading)
}

/// One array of a sparse matrix's archive, held in memory.
struct ArchiveMember {
    shape: Vec<usize>,
    is_column_major: bool,
    values: Vec<f64>,
}

impl ArchiveMember {
    /// The value at this index in each dimension.
    fn at(&self, index: &[usize]) -> f64 {
        let step = |position, (at, length): (&usize, &usize)| position * length + at;
        let axes = index.iter().zip(&self.shape);
        self.values
            [if self.is_column_major { axes.rev().fold(0, step) } else { axes.fold(0, step) }]
    }
}

pub(crate) fn read_sparse(mut archive: Archive, reading: &mut Reading) -> Result<ParsedModel> {
    // The values often compress far better than their indices do, so the limit on expansion applies
    // to the archive as a whole.
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(Error::unreadable)?;
        reading.limits.allow_compressed(member.compressed_size());
    }
    let layout = open(&mut archive, "format")?.word()?;
    let is_boolean = open(&mut archive, "data").is_ok_and(|data| data.is_boolean());
    let has_coords = archive.index_for_name("coords.npy").is_some();
    let mut load = |name| load(&mut archive, name, reading);
    let [spins, columns] = load("shape")?.values[..] else {
        return Err(Error::input("the sparse array must have two dimensions"));
    };
    require!(spins == columns, "the matrix must be square, and its shape is ({spins}, {columns})");
    reading.check_size(spins as u64, 0)?;

    let (data, mut terms) = (load("data")?, TermList::of_entries(reading));
    let mismatch = format!("the arrays of this {layout} matrix do not fit together");
    match (&*layout, &data.shape[..]) {
        ("coo", &[count]) if has_coords => {
            let coords = load("coords")?;
            require!(coords.shape == [2, count], "{mismatch}");
            for (at, &value) in data.values.iter().enumerate() {
                terms.push_entry(coords.at(&[0, at]), coords.at(&[1, at]), value)?;
            }
        }
        ("coo", &[count]) => {
            let (rows, columns) = (load("row")?.values, load("col")?.values);
            require!(rows.len() == count && columns.len() == count, "{mismatch}");
            for (at, &value) in data.values.iter().enumerate() {
                terms.push_entry(rows[at], columns[at], value)?;
            }
        }
        // In these layouts each row, or each column, has a run of the indices. In bsr an index
        // stands for a whole block of values.
        ("csr" | "csc", &[count]) | ("bsr", &[count, (1..), (1..)]) => {
            let (height, width) =
                (*data.shape.get(1).unwrap_or(&1), *data.shape.get(2).unwrap_or(&1));
            let (indices, starts) = (load("indices")?.values, load("indptr")?.values);
            let fits = indices.len() == count
                && starts.first() == Some(&0.0)
                && starts.is_sorted()
                && starts[starts.len() - 1] <= count as f64
                && (starts.len() - 1) as f64 * height as f64 == spins;
            require!(fits, "{mismatch}");
            for (major, run) in starts.windows(2).enumerate() {
                for (at, cell) in (run[0] as usize..run[1] as usize)
                    .flat_map(|at| (0..height * width).map(move |cell| (at, cell)))
                {
                    let (down, across) = (cell / width, cell % width);
                    let i = (major * height + down) as f64;
                    let j = indices[at] * width as f64 + across as f64;
                    let (i, j) = if layout == "csc" { (j, i) } else { (i, j) };
                    terms.push_entry(i, j, data.at(&[at, down, across]))?;
                }
            }
        }
        ("dia", &[count, length]) => {
            let offsets = load("offsets")?.values;
            require!(offsets.len() == count, "{mismatch}");
            for (diagonal, offset) in offsets.iter().enumerate() {
                for j in (0..length.min(spins as usize))
                    .filter(|&j| (0.0..spins).contains(&(j as f64 - offset)))
                {
                    terms.push_entry(j as f64 - offset, j as f64, data.at(&[diagonal, j]))?;
                }
            }
        }
        _ => return Err(Error::input(mismatch)),
    }
    if is_boolean {
        // In SciPy, the sum of a boolean entry's repeats is true if any of them is.
        terms.list.sort_unstable_by_key(|term| (term.i, term.j, term.value == 0.0, term.line));
        terms.list.dedup_by_key(|term| (term.i, term.j));
    }
    terms.into_model(Some(spins as u64), 0, Repeats::General, reading)
}

fn open<'a>(archive: &'a mut Archive, name: &str) -> Result<NpyArray<'a>> {
    let missing = |cause| Error::input(format!("the sparse matrix's array {name}: {cause}"));
    NpyArray::open(Box::new(archive.by_name(&format!("{name}.npy")).map_err(missing)?))
}

fn load(archive: &mut Archive, name: &str, reading: &Reading) -> Result<ArchiveMember> {
    let array = open(archive, name)?;
    let count: u64 = array.shape().iter().product();
    reading.limits.spend(count.saturating_mul(4)).map_err(Error::unreadable)?;
    // Each entry is held as up to three `f64` values, and then again as a term.
    memory::require_within("the sparse matrix", count.saturating_mul(56), reading.limits.memory)?;
    let shape = array.shape().iter().map(|&length| length as usize).collect();
    let (is_column_major, mut values) = (array.is_column_major(), Vec::new());
    array.for_each(|value| {
        values.push(value);
        Ok(())
    })?;
    Ok(ArchiveMember { shape, is_column_major, values })
}
