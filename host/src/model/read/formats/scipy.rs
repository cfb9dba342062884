//! SciPy's sparse `.npz`, in each layout that `save_npz` writes.

use crate::error::require;
use crate::model::Format;
use crate::model::read::listing::{Listing, Repeats};
use crate::model::read::npy::Array;
use crate::model::read::reading::{Parsed, Reading};
use crate::model::read::source::Archive;
use crate::model::read::terms::Terms;
use crate::{Error, Result, memory};

/// One array of the archive.
struct Member {
    shape: Vec<usize>,
    is_column_major: bool,
    values: Vec<f64>,
}

impl Member {
    /// The value at this index in each dimension.
    fn at(&self, index: &[usize]) -> f64 {
        let step = |position, (at, length): (&usize, &usize)| position * length + at;
        let axes = index.iter().zip(&self.shape);
        self.values
            [if self.is_column_major { axes.rev().fold(0, step) } else { axes.fold(0, step) }]
    }
}

pub(in crate::model::read) fn read(mut archive: Archive, reading: &mut Reading) -> Result<Parsed> {
    // Values often shrink far more than their indices, so the limit is on the whole archive.
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(Error::unreadable)?;
        reading.source.allowance.earn_compressed(member.compressed_size());
    }
    let layout = open(&mut archive, "format")?.word()?;
    let has_coords = archive.index_for_name("coords.npy").is_some();
    let mut load = |name| load(&mut archive, name, reading);
    let [spins, columns] = load("shape")?.values[..] else {
        return Err(Error::input("the sparse array must have two dimensions"));
    };
    require!(spins == columns, "the matrix must be square, and its shape is ({spins}, {columns})");
    reading.check_size(spins as u64, u64::MAX)?;

    let (data, mut terms) = (load("data")?, Terms::of_entries(reading));
    let mismatch =
        || Error::input(format!("the arrays of this {layout} matrix do not fit together"));
    match (&*layout, &data.shape[..]) {
        ("coo", &[count]) if has_coords => {
            let coords =
                Some(load("coords")?).filter(|it| it.shape == [2, count]).ok_or_else(mismatch)?;
            (0..count).try_for_each(|at| {
                terms.push_entry(coords.at(&[0, at]), coords.at(&[1, at]), data.values[at])
            })?;
        }
        ("coo", &[count]) => {
            let (rows, columns) = (load("row")?.values, load("col")?.values);
            (rows.len() == count && columns.len() == count).then_some(()).ok_or_else(mismatch)?;
            (0..count)
                .try_for_each(|at| terms.push_entry(rows[at], columns[at], data.values[at]))?;
        }
        // Each row, or column, has a run of the indices. In bsr they are of blocks.
        ("csr" | "csc", &[count]) | ("bsr", &[count, (1..), (1..)]) => {
            let (height, width) =
                (*data.shape.get(1).unwrap_or(&1), *data.shape.get(2).unwrap_or(&1));
            let (indices, starts) = (load("indices")?.values, load("indptr")?.values);
            let fits = indices.len() == count
                && starts.first() == Some(&0.0)
                && starts.is_sorted()
                && starts[starts.len() - 1] <= count as f64
                && (starts.len() - 1) as f64 * height as f64 == spins;
            fits.then_some(()).ok_or_else(mismatch)?;
            for (major, run) in starts.windows(2).enumerate() {
                for (at, cell) in (run[0] as usize..run[1] as usize)
                    .flat_map(|at| (0..height * width).map(move |cell| (at, cell)))
                {
                    let (down, across) = (cell / width, cell % width);
                    let (i, j) = (
                        (major * height + down) as f64,
                        indices[at] * width as f64 + across as f64,
                    );
                    let (i, j) = if layout == "csc" { (j, i) } else { (i, j) };
                    terms.push_entry(i, j, data.at(&[at, down, across]))?;
                }
            }
        }
        ("dia", &[count, length]) => {
            let offsets = Some(load("offsets")?.values)
                .filter(|it| it.len() == count)
                .ok_or_else(mismatch)?;
            for (diagonal, offset) in offsets.iter().enumerate() {
                for j in (0..length.min(spins as usize))
                    .filter(|&j| (0.0..spins).contains(&(j as f64 - offset)))
                {
                    terms.push_entry(j as f64 - offset, j as f64, data.at(&[diagonal, j]))?;
                }
            }
        }
        _ => return Err(mismatch()),
    }
    let listing = Listing {
        format: Format::ScipySparse,
        spins: Some(spins as u64),
        base: 0,
        repeats: Repeats::General,
    };
    Ok(Parsed { index_base: None, ..terms.into_model(listing, reading)? })
}

fn open<'a>(archive: &'a mut Archive, name: &str) -> Result<Array<'a>> {
    let missing = |cause| Error::input(format!("the sparse matrix's array {name}: {cause}"));
    Array::open(Box::new(archive.by_name(&format!("{name}.npy")).map_err(missing)?))
}

fn load(archive: &mut Archive, name: &str, reading: &Reading) -> Result<Member> {
    let array = open(archive, name)?;
    let count: u64 = array.shape().iter().product();
    reading.source.allowance.spend(count.saturating_mul(4)).map_err(Error::unreadable)?;
    // Each entry is held as up to three values, and then as a term.
    memory::require_within(
        "the sparse matrix",
        count.saturating_mul(56),
        reading.source.memory_limit,
    )?;
    let shape = array.shape().iter().map(|&length| length as usize).collect();
    let mut member = Member { shape, is_column_major: array.is_column_major(), values: Vec::new() };
    array.for_each(|value| {
        member.values.push(value);
        Ok(())
    })?;
    Ok(member)
}
