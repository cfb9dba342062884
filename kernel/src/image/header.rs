//! What all images share: the header, the external fields and the errors.
//!
//! An image is a list of little-endian words. Word 0 is the magic, which tells the kinds apart,
//! and words 1 and 2 are a checksum over all that follows them. Then come the version, the number of
//! spins, the bits of a coupling, two words for the unit (an `f64`), and the number of external
//! fields, which is 0 or the number of spins. Zeros pad this header to 16 words. The couplings
//! follow, just as they are held in memory, and then the external fields.

use core::fmt;

use crate::couplings::{Couplings, Width};
use crate::limits::{check_spin_count, is_unit};
use crate::model::Model;
use crate::stream::absorb_words;

const VERSION: u32 = 1;
pub(super) const HEADER: usize = 16;
/// The first word that the checksum covers.
const CHECKED: usize = 3;

/// Why bytes are not a usable [`Image`](crate::Image), [`SparseImage`](crate::SparseImage) or
/// [`DirectedImage`](crate::DirectedImage).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    /// The bytes do not start at a multiple of four. [`include_image!`](crate::include_image) does.
    Misaligned,
    /// The bytes do not begin as an image of this kind does.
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
            Self::NotAnImage => "not an image of this kind, dense or sparse",
            Self::NewerVersion => "the model image needs a later release",
            Self::Damaged => "the model image is truncated or damaged",
            Self::Invalid => "the model image holds no valid model",
        })
    }
}

impl core::error::Error for ImageError {}

/// What a header says of the model.
pub(super) struct Header {
    pub(super) spins: usize,
    pub(super) bits: u32,
    pub(super) unit: f64,
    /// The number of external fields.
    pub(super) fields: usize,
}

impl Header {
    /// Checks the magic, the checksum, the version, the number of spins and the unit. Returns the
    /// header and the words after it.
    #[inline(always)]
    pub(super) fn read(magic: u32, bytes: &[u8]) -> Result<(Self, &[u32]), ImageError> {
        if bytes.first_chunk().map(|&first| u32::from_ne_bytes(first)) != Some(magic) {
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
        if check_spin_count(spins).is_err() || !is_unit(unit) {
            return Err(ImageError::Invalid);
        }
        Ok((Self { spins, bits: words[5], unit, fields: words[8] as usize }, &words[HEADER..]))
    }

    /// Writes the header and the external fields of an image whose couplings are in place, and
    /// returns its bytes.
    pub(super) fn complete<'a, C: Couplings + ?Sized>(
        magic: u32,
        model: &Model<'_, C>,
        width: Width,
        words: &'a mut [u32],
    ) -> &'a [u8] {
        let (external, len) = (model.external_fields(), words.len());
        words[len - external.len()..].copy_from_slice(bytemuck::cast_slice(external));
        let halves = |value: u64| [value as u32, (value >> 32) as u32];
        words[..HEADER].fill(0);
        words[..6].copy_from_slice(&[magic, 0, 0, VERSION, model.spins() as u32, width.bits()]);
        words[6..8].copy_from_slice(&halves(model.couplings().unit().to_bits()));
        words[8] = external.len() as u32;
        let checksum = absorb_words(0, &words[CHECKED..]);
        words[1..CHECKED].copy_from_slice(&halves(checksum));
        bytemuck::cast_slice(words)
    }
}
