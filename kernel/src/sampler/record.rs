//! The framing that saved samplers and saved moments share.
//!
//! A save is a list of little-endian words: a magic word that tells what is saved, the version, the
//! number of words in the body, the body, and two words of checksum over all before them.

use crate::error::SamplerError;
use crate::stream::absorb;

const VERSION: u32 = 1;
const HEADER: usize = 3;
const CHECKSUM: usize = 2;

/// One word of a save, as little-endian bytes, which need no alignment.
pub(super) type SaveWord = [u8; 4];

/// The bytes of a save with this many words in its body.
pub(super) const fn bytes(body: usize) -> usize {
    body.saturating_add(HEADER + CHECKSUM).saturating_mul(4)
}

/// Writes a save. It passes each word on as it comes, and keeps a running checksum, so it needs no
/// buffer.
pub(super) struct SaveWriter<W> {
    write: W,
    checksum: u64,
}

impl<E, W: FnMut(SaveWord) -> Result<(), E>> SaveWriter<W> {
    /// Writes the header of a save whose body will have this many words.
    pub(super) fn begin(magic: SaveWord, body: usize, write: W) -> Result<Self, E> {
        let mut writer = Self { write, checksum: 0 };
        writer.words(&[u32::from_le_bytes(magic), VERSION, body as u32])?;
        Ok(writer)
    }

    #[inline(never)]
    pub(super) fn words(&mut self, words: &[u32]) -> Result<(), E> {
        words.iter().try_for_each(|&word| {
            self.checksum = absorb(self.checksum, word.into());
            (self.write)(word.to_le_bytes())
        })
    }

    /// Writes a 64-bit value, low word first.
    pub(super) fn long(&mut self, value: u64) -> Result<(), E> {
        self.words(&[value as u32, (value >> 32) as u32])
    }

    /// Writes the checksum.
    pub(super) fn end(mut self) -> Result<(), E> {
        self.long(self.checksum)
    }
}

/// Reads a save. It holds the words of the body that are still to be read.
pub(super) struct SaveReader<'a>(pub(super) &'a [SaveWord]);

impl<'a> SaveReader<'a> {
    /// Checks the magic, the length, the checksum and the version, and returns a reader of the
    /// body. The bytes may have any alignment, and may go on beyond the save.
    pub(super) fn open(magic: SaveWord, bytes: &'a [u8]) -> Result<Self, SamplerError> {
        let (all, _) = bytes.as_chunks();
        if all.first() != Some(&magic) {
            return Err(SamplerError::NotSaved);
        }
        let mut reader = Self(all);
        let [_, version, length] = reader.array()?;
        let body = reader.take(length as usize)?;
        let covered =
            all[..HEADER + body.len()].iter().map(|&word| u32::from_le_bytes(word).into());
        if reader.long()? != covered.fold(0, absorb) {
            return Err(SamplerError::Damaged);
        }
        if version > VERSION { Err(SamplerError::NewerVersion) } else { Ok(Self(body)) }
    }

    pub(super) fn take(&mut self, count: usize) -> Result<&'a [SaveWord], SamplerError> {
        self.0.split_off(..count).ok_or(SamplerError::Damaged)
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u32; N], SamplerError> {
        let mut words = [0; N];
        copy(self.take(N)?, &mut words);
        Ok(words)
    }

    pub(super) fn long(&mut self) -> Result<u64, SamplerError> {
        self.array().map(|[low, high]| u64::from(low) | u64::from(high) << 32)
    }
}

/// Decodes saved words into `words`, as far as the shorter of the two goes.
#[inline(never)]
pub(super) fn copy(saved: &[SaveWord], words: &mut [u32]) {
    words.iter_mut().zip(saved).for_each(|(word, &saved)| *word = u32::from_le_bytes(saved));
}
