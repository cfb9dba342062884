//! The bytes of a model image, which [`Model::export`](super::Model::export) writes for firmware,
//! held so that the kernel can load them.

use glauber_kernel::{Image, ImageError, SparseImage, Width};

use crate::memory::Buffer;
use crate::{Error, Result};

/// The magics of the dense and the sparse image, for symmetric couplings and then for directed ones.
const MAGICS: [[&[u8]; 2]; 2] = [[b"GLBM", b"GLBN"], [b"GLDM", b"GLDN"]];

/// Whether the first bytes of a file are those of an image.
///
/// A text may start with the same four letters, but it has no zero byte. An image has one in its
/// first 16 bytes, so a shorter file is taken as an image that was cut off.
pub(super) fn is_image(head: &[u8]) -> bool {
    MAGICS.as_flattened().iter().any(|magic| head.starts_with(magic))
        && (head.len() < 16 || head.contains(&0))
}

/// A copy of an image's bytes that is aligned as the kernel needs.
pub(crate) struct AlignedImage {
    words: Buffer,
    length: usize,
}

impl AlignedImage {
    pub(crate) fn new(bytes: &[u8]) -> Result<Self> {
        let mut words = Buffer::zeroed(bytes.len().div_ceil(4))?;
        bytemuck::cast_slice_mut(words.as_mut())[..bytes.len()].copy_from_slice(bytes);
        Ok(Self { words, length: bytes.len() })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(self.words.as_ref())[..self.length]
    }

    pub(crate) fn is_sparse(&self) -> bool {
        MAGICS.iter().any(|[_, sparse]| self.bytes().starts_with(sparse))
    }

    pub(super) fn is_directed(&self) -> bool {
        MAGICS[1].iter().any(|magic| self.bytes().starts_with(magic))
    }

    /// Checks a dense image as a device does, in one pass over its couplings.
    pub(crate) fn load(&self) -> Result<Image<'_>> {
        Image::load(self.bytes()).map_err(refusal)
    }

    /// The same for a sparse one.
    pub(crate) fn load_sparse(&self) -> Result<SparseImage<'_>> {
        SparseImage::load(self.bytes()).map_err(refusal)
    }
}

pub(super) fn refusal(error: ImageError) -> Error {
    match error {
        ImageError::NewerVersion => Error::input(format!("{error} of glauber")),
        _ => Error::input(format!("{error}: export it again, or copy it again as binary")),
    }
}

/// The image that a problem was read from, with the grid that the problem must stay on.
pub(super) struct SourceImage {
    /// The bytes are kept because the values do not determine them. The rows of a generated sample
    /// are padded with further couplings, and a device's saves hold a fingerprint that covers those.
    pub(super) file: AlignedImage,
    pub(super) width: Width,
    pub(super) unit: f64,
}
