//! The image of a model whose couplings are neighbour lists.

use super::header::{HEADER, Header, ImageError};
use crate::couplings::{Couplings, EntryLayout, NeighbourLists, Rows, Sparse, Width, with_rows};
use crate::error::Error;
use crate::model::Model;

const MAGIC: u32 = u32::from_le_bytes(*b"GLBN");

/// Like an [`Image`](crate::Image), for [`Sparse`] couplings. Its bytes come from
/// `glauber export --storage sparse` or from [`SparseImage::write`]. Nothing is copied.
///
/// ```
/// use glauber_kernel::{Couplings, Model, Sparse, SparseImage, Width};
///
/// let edges = (0..99).map(|i| (i, i + 1, 3));
/// let storage = [0; Sparse::words(100, 99, Width::Eight)];
/// let chain = Sparse::from_edges(100, Width::Eight, 1.0, storage, edges)?;
/// let mut words = [0; 320];
/// let bytes = SparseImage::write(&Model::new(&chain)?, &mut words)?;
///
/// // In firmware: `SparseImage::load(include_image!("model.glb"))`.
/// let image = SparseImage::load(bytes)?;
/// assert_eq!(image.model().couplings().get(7, 6), Some(3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseImage<'a> {
    pub(super) couplings: Sparse<&'a [u32]>,
    pub(super) external: &'a [i32],
}

impl<'a> SparseImage<'a> {
    /// Checks the checksum, the lists and their symmetry, and the range of the fields.
    #[inline(always)]
    pub fn load(bytes: &'a [u8]) -> Result<Self, ImageError> {
        Self::load_as(MAGIC, bytes, |lists| lists.are_symmetric())
    }

    /// The same, for any kind of image that has this layout. `are_valid` gets well-formed lists.
    #[inline(always)]
    pub(super) fn load_as(
        magic: u32,
        bytes: &'a [u8],
        are_valid: impl Fn(NeighbourLists) -> bool,
    ) -> Result<Self, ImageError> {
        let (Header { spins, bits, unit, fields }, body) = Header::read(magic, bytes)?;
        let width = match bits {
            8 => Width::Eight,
            16 => Width::Sixteen,
            32 => Width::ThirtyTwo,
            _ => return Err(ImageError::Invalid),
        };
        let end = body.get(spins).map(|&end| end as usize).filter(|&end| end > spins);
        let (storage, external) =
            end.and_then(|end| body.split_at_checked(end)).ok_or(ImageError::Invalid)?;
        let couplings = Sparse { storage, spins, width, unit, largest: width.largest() as u32 };
        let lists = couplings.lists();
        if external.len() != fields || !lists.are_well_formed() || !are_valid(lists) {
            return Err(ImageError::Invalid);
        }
        let external = bytemuck::cast_slice(external);
        Model::unchecked(&couplings, external).check().map_err(|_| ImageError::Invalid)?;
        Ok(Self { couplings, external })
    }

    /// The model, ready for a [`Chain`](crate::Chain).
    pub fn model(&self) -> Model<'_, Sparse<&'a [u32]>> {
        Model::unchecked(&self.couplings, self.external)
    }

    /// The words that [`write`](Self::write) needs for this model. It takes a pass over the couplings.
    pub fn words<C: Couplings + ?Sized>(model: &Model<'_, C>) -> usize {
        let spins = model.spins();
        let degree = |row| with_rows!(model.source(), |rows| rows.coupled(row, spins).count());
        let entries = (0..spins as u32).map(degree).fold(0, usize::saturating_add);
        let lists = Sparse::words_for_entries(spins, entries, width_of(model));
        lists.saturating_add(HEADER + model.external_fields().len())
    }

    /// Writes a model in any storage into `words`, and returns the bytes to save. One-bit couplings
    /// become 8-bit ones. The format is little-endian, and so must the writing and the loading
    /// machine be.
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
        let words = words.get_mut(..Self::words(model)).ok_or(Error::StorageTooSmall)?;
        u32::try_from(words.len()).map_err(|_| Error::StorageTooSmall)?;
        let (spins, width, body) = (model.spins(), width_of(model), &mut words[HEADER..]);
        let (layout, mut end) = (EntryLayout::of(spins, width), spins + 1);
        for row in 0..spins {
            body[row] = end as u32;
            with_rows!(
                model.source(),
                |rows| for (site, weight) in rows.coupled(row as u32, spins) {
                    layout.write(site as u32, weight, &mut body[end..]);
                    end += layout.words();
                }
            );
        }
        body[spins] = end as u32;
        Ok(Header::complete(magic, model, width, words))
    }
}

/// The width that a model's couplings have in neighbour lists.
fn width_of<C: Couplings + ?Sized>(model: &Model<'_, C>) -> Width {
    match model.couplings().width() {
        Width::One => Width::Eight,
        width => width,
    }
}
