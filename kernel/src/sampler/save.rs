//! Saving a sampler as bytes, and restoring it. A save has the framing that [`record`] describes,
//! around this body:
//!
//! | words | content |
//! |--:|---|
//! | 3 | the spins, the bits, and 1 if the couplings are saved or else 0 |
//! | 2 | the unit, an `f64` |
//! | 4 | the seed, the sample and the replica |
//! | 7 | the sweeps, the flips, the trajectory hash, and the attempts of the current sweep |
//! | 9 | the bath, and the cooling or zeros |
//! | N/32, twice | the spins, and the clamps |
//! | N | the external fields |
//! | the rest | the couplings `(i, j)` for each `i` and then each `j < i`, in their stored form and from the low bits of each word up; or two words of their fingerprint |
//!
//! The local fields and the energy are not saved, since they follow from the rest.

use rand_core::{Rng, SeedableRng};

use super::record::{self, SaveReader, SaveWord, SaveWriter};
use super::{Cooling, Sampler, SamplerParts, streams_after};
use crate::arch::scalar;
use crate::chain_core::{Progress, compute_fields, field_words};
use crate::couplings::{SamplerCouplings, Width};
use crate::error::SamplerError;
use crate::limits::field_fits;
use crate::model::Model;
use crate::rule::{HeatBath, LogScale};
use crate::spins::Spins;
use crate::storage::Storage;
use crate::stream::Address;

const MAGIC: SaveWord = *b"GLBS";
/// The words of the body before the spins.
const SCALARS: usize = 25;
/// The words that stand for couplings which are not saved.
const FINGERPRINT: usize = 2;

/// The number of pairs, `spins (spins - 1) / 2`. It saturates, and halves first so as not to
/// overflow early.
const fn pairs(spins: usize) -> usize {
    (spins / 2).saturating_mul(spins.saturating_sub(1) | 1)
}

/// The words that the couplings take in a save. `learning` is their width if they are saved in
/// full, and `None` if only their fingerprint is.
const fn coupling_words(spins: usize, learning: Option<Width>) -> usize {
    match learning {
        Some(width) => pairs(spins).div_ceil(width.slots()),
        None => FINGERPRINT,
    }
}

const fn body_words(spins: usize, learning: Option<Width>) -> usize {
    let state = (SCALARS + 2 * Spins::words(spins)).saturating_add(spins);
    state.saturating_add(coupling_words(spins, learning))
}

impl Sampler<(), ()> {
    /// The bytes that [`save`](Self::save) writes, given the width of a matrix that can learn, or
    /// `None` for fixed couplings.
    pub const fn saved_bytes(spins: usize, learning: Option<Width>) -> usize {
        record::bytes(body_words(spins, learning))
    }
}

/// The contents of a save that has passed every check, so that restoring it cannot fail half way.
struct CheckedSave<'a> {
    address: Address,
    progress: Progress,
    attempts: u32,
    bath: HeatBath,
    cooling: Option<Cooling>,
    /// The spins, the clamps and the external fields.
    state: &'a [SaveWord],
    couplings: SavedCouplings<'a>,
}

/// The lower triangle of the couplings, as a save packs it.
#[derive(Clone, Copy)]
struct SavedCouplings<'a> {
    words: &'a [SaveWord],
    width: Width,
}

impl SavedCouplings<'_> {
    fn get(self, i: usize, j: usize) -> i32 {
        if i == j {
            return 0;
        }
        let (index, slots) = (pairs(i.max(j)) + i.min(j), self.width.slots());
        let word = u32::from_le_bytes(self.words[index >> slots.ilog2()]);
        self.width
            .decode(scalar(word >> ((index & (slots - 1)) as u32 * self.width.bits())))
            .value()
    }
}

impl<C: SamplerCouplings, S: Storage, G: Rng + SeedableRng> Sampler<C, S, G> {
    /// Hands [`Sampler::saved_bytes`] to `write`, four at a time, so that they can go straight to
    /// flash. They hold all of the sampler, a half-finished sweep included, and end in a checksum.
    /// The first error from `write` ends the save.
    ///
    /// ```
    /// use glauber_kernel::{Address, Sampler, Sk, Start, Width};
    ///
    /// let sample = Sk::new(50, Width::Eight, Address::new(1))?;
    /// let (bath, storage) = (sample.heat_bath(1.0)?, [0; Sampler::words(50)]);
    /// let switch_on = || Sampler::new(sample, bath, Address::new(1), Start::Random, storage);
    ///
    /// let (mut before, mut after) = (switch_on()?, switch_on()?);
    /// before.attempt(120);
    /// let mut flash = heapless::Vec::<u8, { Sampler::saved_bytes(50, None) }>::new();
    /// before.save(|bytes| flash.extend_from_slice(&bytes))?;
    /// after.restore(&flash)?;
    /// assert_eq!((after.spins(), after.attempts_left()), (before.spins(), 30));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save<E>(&self, write: impl FnMut([u8; 4]) -> Result<(), E>) -> Result<(), E> {
        let (count, width) = (self.count(), self.couplings.width());
        let (address, progress) = (self.address(), self.progress());
        let mut writer = SaveWriter::begin(
            MAGIC,
            body_words(count, self.couplings.learns().then_some(width)),
            write,
        )?;
        writer.words(&self.shape())?;
        writer.long(address.seed())?;
        writer.words(&[address.sample(), address.replica()])?;
        for value in [progress.sweeps, progress.flips, progress.trajectory_hash] {
            writer.long(value)?;
        }
        writer.words(&[self.attempts])?;
        writer.words(&self.bath.0.to_words())?;
        writer.words(&self.cooling.map(Cooling::to_words).unwrap_or_default())?;
        writer.words(&self.core.storage.as_ref()[field_words(count)..Sampler::words(count)])?;

        if !self.couplings.learns() {
            writer.long(self.couplings.rows_fingerprint())?;
            return writer.end();
        }
        let (mut word, mut used) = (0, 0);
        for i in 0..count {
            for j in 0..i {
                let coupling = self.couplings.get(i, j).unwrap_or(0);
                word |= (width.encode(scalar(coupling as u32)).value() as u32) << used;
                used += width.bits();
                if used == 32 || j + 2 == count {
                    writer.words(&[word])?;
                    (word, used) = (0, 0);
                }
            }
        }
        writer.end()
    }

    /// Becomes the saved sampler, and goes on exactly as that would have, in time O(N²). This one
    /// must have its size, width and unit; and if the couplings are fixed, the same ones.
    ///
    /// The bytes need no alignment, and may go on beyond the save, as a page of flash does.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<(), SamplerError> {
        let (saved, count) = (self.check(bytes)?, self.count());
        if self.couplings.learns() {
            for i in 0..count {
                (0..i).for_each(|j| self.couplings.replace(i, j, saved.couplings.get(i, j)));
            }
        }
        record::copy(saved.state, &mut self.core.storage.as_mut()[field_words(count)..]);
        let SamplerParts { chain, external, .. } = SamplerParts::of(&mut self.core, count);
        let model = Model::unchecked(&self.couplings, external);
        *chain.energy = compute_fields(&model, Spins { words: chain.spins, count }, chain.fields);

        self.core.set_address(saved.address);
        (self.core.progress, self.attempts) = (saved.progress, saved.attempts);
        self.streams = streams_after(&self.core, self.attempts);
        (self.bath, self.cooling) = (saved.bath, saved.cooling);
        if let Some(cooling) = &self.cooling {
            self.rate = cooling.rate(self.unit);
        }
        Ok(())
    }

    /// The first words of a save's body, which must be the same for the sampler that restores it.
    fn shape(&self) -> [u32; 5] {
        let (spins, bits) = (self.count, self.couplings.width().bits());
        let unit = self.unit.to_bits();
        [spins, bits, self.couplings.learns().into(), unit as u32, (unit >> 32) as u32]
    }

    /// Reads a save and checks all of it against this sampler, without changing anything.
    fn check<'a>(&self, bytes: &'a [u8]) -> Result<CheckedSave<'a>, SamplerError> {
        use SamplerError::{Damaged, OtherModel};

        let (count, width) = (self.count(), self.couplings.width());
        let mut reader = SaveReader::open(MAGIC, bytes)?;
        if reader.array()? != self.shape() {
            return Err(OtherModel);
        }
        let (seed, [sample, replica]) = (reader.long()?, reader.array()?);
        let saved = CheckedSave {
            address: Address::new(seed).with_sample(sample).with_replica(replica),
            progress: Progress::new(reader.long()?, reader.long()?, reader.long()?),
            attempts: reader.array::<1>()?[0],
            bath: HeatBath(LogScale::from_words(reader.array()?).ok_or(Damaged)?),
            cooling: match reader.array::<7>()? {
                [0, ..] => None,
                words => Some(Cooling::from_words(words).ok_or(Damaged)?),
            },
            state: reader.take(2 * Spins::words(count) + count)?,
            couplings: SavedCouplings {
                words: reader
                    .take(coupling_words(count, self.couplings.learns().then_some(width)))?,
                width,
            },
        };
        if !self.couplings.learns()
            && SaveReader(saved.couplings.words).long()? != self.couplings.rows_fingerprint()
        {
            return Err(OtherModel);
        }
        if self.is_valid(&saved) { Ok(saved) } else { Err(Damaged) }
    }

    /// Whether some sampler could have written this save. A good checksum shows only that the bytes
    /// were not damaged by accident, and a sweep must never meet a state that breaks its
    /// assumptions.
    fn is_valid(&self, saved: &CheckedSave) -> bool {
        let (count, width) = (self.count(), self.couplings.width());
        let (bits, external) = saved.state.split_at(2 * Spins::words(count));
        let ends_clear = |last: usize| u32::from_le_bytes(bits[last]) >> ((count - 1) % 32) <= 1;
        let site_fits = |(site, &field): (usize, &SaveWord)| {
            let (field, row) =
                (i32::from_le_bytes(field), |column| saved.couplings.get(site, column));
            if self.couplings.learns() {
                (0..site).all(|column| width.holds(row(column)))
                    && field_fits(field, count, width.largest() as u32, row)
            } else {
                self.couplings.field_fits(site, field)
            }
        };
        saved.attempts < self.count
            && ends_clear(bits.len() / 2 - 1)
            && ends_clear(bits.len() - 1)
            && external.iter().enumerate().all(site_fits)
    }
}
