//! The images of directed couplings. They have the layouts of the dense and the sparse image, under
//! magics of their own, so that no loader of symmetric couplings accepts them.

use super::dense::Image;
use super::header::ImageError;
use super::sparse::SparseImage;
use crate::couplings::{Couplings, Directed, Matrix, Sparse};
use crate::error::Error;
use crate::model::Model;
use crate::network::Network;

const DENSE_MAGIC: u32 = u32::from_le_bytes(*b"GLDM");
const SPARSE_MAGIC: u32 = u32::from_le_bytes(*b"GLDN");

/// A [`Network`] that borrows its directed couplings and its fields from the bytes that
/// `glauber export` writes for a directed model. Nothing is copied.
///
/// In firmware: `DirectedImage::load(include_image!("network.glb"))`.
#[derive(Clone, Debug)]
pub struct DirectedImage<'a, C> {
    couplings: Directed<C>,
    external: &'a [i32],
}

impl<'a> DirectedImage<'a, Matrix<&'a [u32]>> {
    /// Loads a dense image, and checks its checksum and the ranges of its couplings and fields.
    pub fn load(bytes: &'a [u8]) -> Result<Self, ImageError> {
        let Image { matrix, external } = Image::load_as(DENSE_MAGIC, bytes, is_in_range)?;
        Ok(Self { couplings: Directed(matrix), external })
    }
}

impl<'a> DirectedImage<'a, Sparse<&'a [u32]>> {
    /// The same for an image from `glauber export --storage sparse`.
    pub fn load_sparse(bytes: &'a [u8]) -> Result<Self, ImageError> {
        let SparseImage { couplings, external } =
            SparseImage::load_as(SPARSE_MAGIC, bytes, |_| true)?;
        Ok(Self { couplings: Directed(couplings), external })
    }
}

impl<C: Couplings> DirectedImage<'_, C> {
    /// The network, ready for a [`NetworkChain`](crate::NetworkChain).
    pub fn network(&self) -> Network<'_, C> {
        Network { model: Model::unchecked(&self.couplings.0, self.external), is_symmetric: false }
    }

    /// The couplings.
    pub fn couplings(&self) -> &Directed<C> {
        &self.couplings
    }
}

/// The writing of images, which is the host's work. **This is outside the crate's promises.**
#[doc(hidden)]
impl DirectedImage<'_, ()> {
    /// The words that [`write`](Self::write) needs.
    pub fn words(network: &Network<impl Couplings + ?Sized>, is_sparse: bool) -> usize {
        if is_sparse { SparseImage::words(&network.model) } else { Image::words(&network.model) }
    }

    /// Writes the sparse or the dense image of a network into `words`, and returns the bytes to save.
    pub fn write<'w>(
        network: &Network<impl Couplings + ?Sized>,
        is_sparse: bool,
        words: &'w mut [u32],
    ) -> Result<&'w [u8], Error> {
        if is_sparse {
            SparseImage::write_as(SPARSE_MAGIC, &network.model, words)
        } else {
            Image::write_as(DENSE_MAGIC, &network.model, words)
        }
    }
}

/// Whether a matrix has every value in range, and nothing on its diagonal.
fn is_in_range(matrix: &Matrix<&[u32]>) -> bool {
    let (packed, sites) = (matrix.packed(), 0..matrix.spins as u32);
    sites.clone().all(|to| {
        packed.stored_entry(to, to) == packed.width.diagonal()
            && sites.clone().all(|from| packed.stored_entry(to, from) >= -(packed.largest as i32))
    })
}
