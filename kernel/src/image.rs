//! A model as one block of bytes, to be kept in flash and used where it lies.
//!
//! An image is a list of little-endian words. Word 0 is the magic, and words 1 and 2 are a checksum
//! over all that follows them. Then come the version, the number of spins, the bits of a coupling,
//! two words for the unit (an `f64`), and the number of external fields, which is 0 or the number
//! of spins. Zeros pad this header to 16 words. The packed matrix follows, and then the external
//! fields.

use core::fmt;

use crate::arch::{LINE, PORTABLE};
use crate::couplings::{Couplings, Matrix, Rows, Width, with_rows};
use crate::error::Error;
use crate::limits::{check_spin_count, is_unit};
use crate::model::Model;
use crate::stream::absorb_words;

const MAGIC: u32 = u32::from_le_bytes(*b"GLBM");
const VERSION: u32 = 1;
const HEADER: usize = 16;
/// The first word that the checksum covers.
const CHECKED: usize = 3;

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
    matrix: Matrix<&'a [u32]>,
    external: &'a [i32],
}

/// Why bytes are not a usable [`Image`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    /// The bytes do not start at a multiple of four. [`include_image!`](crate::include_image) does.
    Misaligned,
    /// The bytes do not begin as an image does.
    NotAnImage,
    /// A later release wrote the image.
    NewerVersion,
    /// The length or the checksum is wrong.
    Damaged,
    /// The contents are not a valid model.
    Invalid,
}

impl fmt::Display for ImageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Misaligned => "the model image is not aligned to four bytes",
            Self::NotAnImage => "not a model image",
            Self::NewerVersion => "the model image needs a later release",
            Self::Damaged => "the model image is truncated or damaged",
            Self::Invalid => "the model image holds no valid model",
        })
    }
}

impl core::error::Error for ImageError {}

/// Like `include_bytes!`, but aligned for [`Image::load`].
#[macro_export]
macro_rules! include_image {
    ($path:expr) => {{
        #[repr(C, align(4))]
        struct AlignedImage<Bytes: ?Sized>(Bytes);
        static ALIGNED: &AlignedImage<[u8]> = &AlignedImage(*include_bytes!($path));
        &ALIGNED.0
    }};
}

impl<'a> Image<'a> {
    /// Checks the checksum, the symmetry and the range of the fields, in one pass over each.
    #[inline(always)]
    pub fn load(bytes: &'a [u8]) -> Result<Self, ImageError> {
        if bytes.first_chunk().map(|&magic| u32::from_ne_bytes(magic)) != Some(MAGIC) {
            return Err(ImageError::NotAnImage);
        }
        if bytes.len() < 4 * HEADER || !bytes.len().is_multiple_of(4) {
            return Err(ImageError::Damaged);
        }
        let words: &[u32] = bytemuck::try_cast_slice(bytes).map_err(|_| ImageError::Misaligned)?;
        let pair = |at: usize| u64::from(words[at]) | u64::from(words[at + 1]) << 32;
        if pair(1) != absorb_words(0, &words[CHECKED..]) {
            return Err(ImageError::Damaged);
        }
        if words[3] > VERSION {
            return Err(ImageError::NewerVersion);
        }
        let (spins, unit) = (words[4] as usize, f64::from_bits(pair(6)));
        check_spin_count(spins).map_err(|_| ImageError::Invalid)?;
        let width = Width::from_bits(words[5]).ok_or(ImageError::Invalid)?;
        let (storage, external) = (words[HEADER..].split_at_checked(Matrix::words(spins, width)))
            .ok_or(ImageError::Invalid)?;
        let matrix = Matrix { storage, spins, width, unit, largest: width.largest() as u32 };
        if external.len() != words[8] as usize || !is_unit(unit) || !is_valid(&matrix) {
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

    /// Writes the model into `words`, and returns the bytes to save. The format is little-endian,
    /// and so must the writing and the loading machine be.
    pub fn write<C: Couplings + ?Sized>(
        model: &Model<'_, C>,
        words: &'a mut [u32],
    ) -> Result<&'a [u8], Error> {
        let words = words.get_mut(..Self::words(model)).ok_or(Error::StorageTooSmall)?;
        let (spins, width) = (model.spins(), model.couplings().width());
        let (header, body) = words.split_at_mut(HEADER);
        let (matrix, external) = body.split_at_mut(Matrix::words(spins, width));
        let lines = width.stride(spins) / LINE;
        for (index, out) in matrix.as_chunks_mut().0.iter_mut().enumerate() {
            let (row, line) = ((index / lines) as u32, index % lines);
            with_rows!(model.source(), |rows| rows.write_line(PORTABLE, row, line, out));
        }
        external.copy_from_slice(bytemuck::cast_slice(model.external_fields()));
        let halves = |value: u64| [value as u32, (value >> 32) as u32];
        header.fill(0);
        header[..6].copy_from_slice(&[MAGIC, 0, 0, VERSION, spins as u32, width.bits()]);
        header[6..8].copy_from_slice(&halves(model.couplings().unit().to_bits()));
        header[8] = external.len() as u32;
        let checksum = absorb_words(0, &words[CHECKED..]);
        words[1..CHECKED].copy_from_slice(&halves(checksum));
        Ok(bytemuck::cast_slice(words))
    }
}

/// Whether a matrix is symmetric, has every value in range, and has nothing on its diagonal.
#[inline(always)]
fn is_valid(matrix: &Matrix<&[u32]>) -> bool {
    #[cfg(thumb)]
    if let Some(rows) = crate::sweep::NarrowRows::byte_rows(matrix) {
        return rows.are_valid();
    }
    let (packed, width) = (matrix.packed(), matrix.width);
    for i in 0..matrix.spins as u32 {
        for j in 0..i {
            let value = packed.stored_entry(i, j);
            if value != packed.stored_entry(j, i) || value < -width.largest() {
                return false;
            }
        }
        if packed.stored_entry(i, i) != width.diagonal() {
            return false;
        }
    }
    true
}
