//! The image of a model whose couplings are a dense matrix.

use super::header::{HEADER, Header, ImageError};
use crate::arch::{LINE, PORTABLE};
use crate::couplings::{Couplings, Matrix, Rows, Width, with_rows};
use crate::error::Error;
use crate::model::Model;

const MAGIC: u32 = u32::from_le_bytes(*b"GLBM");

/// A model that borrows its couplings and fields from bytes written by `glauber export` or
/// [`Image::write`]. Nothing is copied.
///
/// ```
/// use glauber_kernel::{Address, Couplings, Image, Model, Sk, Width};
///
/// let sample = Sk::new(10, Width::Eight, Address::new(1))?;
/// let mut words = [0; 256];
/// let bytes = Image::write(&Model::new(&sample)?, &mut words)?;
///
/// // In firmware: `Image::load(include_image!("model.glb"))`.
/// let image = Image::load(bytes)?;
/// assert_eq!(image.model().couplings().get(2, 7), sample.get(2, 7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Image<'a> {
    pub(super) matrix: Matrix<&'a [u32]>,
    pub(super) external: &'a [i32],
}

impl<'a> Image<'a> {
    /// Checks the checksum, the symmetry and the range of the fields, in one pass over each.
    #[inline(always)]
    pub fn load(bytes: &'a [u8]) -> Result<Self, ImageError> {
        Self::load_as(MAGIC, bytes, is_valid)
    }

    /// The same, for any kind of image that has this layout.
    #[inline(always)]
    pub(super) fn load_as(
        magic: u32,
        bytes: &'a [u8],
        is_valid: impl Fn(&Matrix<&[u32]>) -> bool,
    ) -> Result<Self, ImageError> {
        let (Header { spins, bits, unit, fields }, body) = Header::read(magic, bytes)?;
        let width = Width::from_bits(bits).ok_or(ImageError::Invalid)?;
        let (storage, external) =
            body.split_at_checked(Matrix::words(spins, width)).ok_or(ImageError::Invalid)?;
        let matrix = Matrix { storage, spins, width, unit, largest: width.largest() as u32 };
        if external.len() != fields || !is_valid(&matrix) {
            return Err(ImageError::Invalid);
        }
        let external = bytemuck::cast_slice(external);
        Model::unchecked(&matrix, external).check().map_err(|_| ImageError::Invalid)?;
        Ok(Self { matrix, external })
    }

    /// The model, ready for a [`Chain`](crate::Chain).
    pub fn model(&self) -> Model<'_, Matrix<&'a [u32]>> {
        Model::unchecked(&self.matrix, self.external)
    }

    /// The words that [`write`](Self::write) needs for this model.
    pub fn words<C: Couplings + ?Sized>(model: &Model<'_, C>) -> usize {
        let matrix = Matrix::words(model.spins(), model.couplings().width());
        matrix.saturating_add(HEADER + model.external_fields().len())
    }

    /// Writes a model in any storage, and of up to 16 bits, into `words`. Returns the bytes to save.
    /// The format is little-endian, and so must the writing and the loading machine be.
    pub fn write<C: Couplings + ?Sized>(
        model: &Model<'_, C>,
        words: &'a mut [u32],
    ) -> Result<&'a [u8], Error> {
        Self::write_as(MAGIC, model, words)
    }

    pub(super) fn write_as<C: Couplings + ?Sized>(
        magic: u32,
        model: &Model<'_, C>,
        words: &'a mut [u32],
    ) -> Result<&'a [u8], Error> {
        let (spins, width) = (model.spins(), model.couplings().width());
        width.check_dense()?;
        let words = words.get_mut(..Self::words(model)).ok_or(Error::StorageTooSmall)?;
        let matrix = &mut words[HEADER..][..Matrix::words(spins, width)];
        let lines = width.stride(spins) / LINE;
        for (index, out) in matrix.as_chunks_mut().0.iter_mut().enumerate() {
            let (row, line) = ((index / lines) as u32, index % lines);
            with_rows!(model.source(), |rows| rows.write_line(PORTABLE, row, line, out));
        }
        Ok(Header::complete(magic, model, width, words))
    }
}

/// Whether a matrix is symmetric, has every value in range, and has nothing on its diagonal.
#[inline(always)]
fn is_valid(matrix: &Matrix<&[u32]>) -> bool {
    #[cfg(thumb)]
    if let Some(rows) = crate::sweep::NarrowRows::byte_rows(matrix) {
        return rows.are_valid();
    }
    let packed = matrix.packed();
    for i in 0..matrix.spins as u32 {
        for j in 0..i {
            let value = packed.stored_entry(i, j);
            if value != packed.stored_entry(j, i) || value < -(packed.largest as i32) {
                return false;
            }
        }
        if packed.stored_entry(i, i) != packed.width.diagonal() {
            return false;
        }
    }
    true
}
