//! The layout of checkpoints and shard results. Integers are little-endian.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | `GLAUBER` and a zero byte |
//! | 4 | kind |
//! | 4 | format version |
//! | 8 | length of the payload |
//! | 4 | CRC-32 of the above, which tells a newer version from a damaged one |
//! | length | payload, in postcard's encoding |
//! | 4 | CRC-32 of the payload |

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Staged;
use crate::error::require;
use crate::{Error, Result};

const MAGIC: &[u8] = b"GLAUBER\0";
/// Postcard does not describe its data, so any change to a saved type needs a new version.
const VERSION: u32 = 1;
const HEADER: usize = 28;
const CHECKSUM: usize = 4;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Checkpoint = 1,
    Shard = 2,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Checkpoint => "checkpoint",
            Self::Shard => "shard result",
        }
    }
}

/// Writes what [`encode`] gave. Whatever happens, the path holds the old file or the new one.
pub(crate) fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::write(path, |out| out.write_all(bytes))?.replace()
}

/// The bytes of a file that holds `value`. They may be many, so they are built in place.
pub(crate) fn encode<T: Serialize>(kind: Kind, value: &T) -> Result<Vec<u8>> {
    let mut bytes = postcard::to_extend(value, vec![0; HEADER])
        .map_err(|error| Error::Failed(format!("cannot encode a {}: {error}", kind.name())))?;
    let mut header = header(kind, VERSION, bytes.len() - HEADER);
    header.extend(crc32fast::hash(&header).to_le_bytes());
    bytes[..HEADER].copy_from_slice(&header);
    bytes.extend(crc32fast::hash(&bytes[HEADER..]).to_le_bytes());
    Ok(bytes)
}

fn header(kind: Kind, version: u32, length: usize) -> Vec<u8> {
    let (kind, length) = (kind as u32, length as u64);
    [MAGIC, &kind.to_le_bytes(), &version.to_le_bytes(), &length.to_le_bytes()].concat()
}

/// Reads what [`save`] wrote. Bad content is an [`Error::Input`], a missing file an [`Error::Io`].
pub(crate) fn load<T: DeserializeOwned>(path: &Path, kind: Kind) -> Result<T> {
    decode(&payload(path, kind)?, path, kind)
}

/// Decodes the whole [`payload`] of this file.
pub(crate) fn decode<T: DeserializeOwned>(payload: &[u8], path: &Path, kind: Kind) -> Result<T> {
    let (shown, wanted) = (path.display(), kind.name());
    match postcard::take_from_bytes(payload) {
        Ok((value, [])) => Ok(value),
        _ => Err(Error::Input(format!("{shown} is not a {wanted} that this version can read"))),
    }
}

/// A file's payload, once its header and checksums have been verified.
pub(crate) fn payload(path: &Path, kind: Kind) -> Result<Vec<u8>> {
    let (shown, wanted) = (path.display(), kind.name());
    let damaged = || Error::Input(format!("{shown} is damaged: its checksum does not match"));
    // Opening a named pipe would wait for ever.
    require!(fs::metadata(path).map_err(Error::io(path))?.is_file(), "{shown} is not a file");
    let file = File::open(path).map_err(Error::io(path))?;
    let read = |limit: u64| {
        let mut bytes = Vec::new();
        (&file).take(limit).read_to_end(&mut bytes).map(|_| bytes).map_err(Error::io(path))
    };

    let header = read(HEADER as u64)?;
    require!(header.iter().zip(MAGIC).all(|(a, b)| a == b), "{shown} is not a glauber {wanted}");
    require!(header.len() == HEADER, "{shown} is truncated: it has only {} bytes", header.len());
    let header = verified(&header).ok_or_else(damaged)?;
    let [found, version, length] = [8..12, 12..16, 16..24].map(|field| integer(&header[field]));
    require!(
        version == u64::from(VERSION),
        "{shown} has format version {version} and this program reads version {VERSION}: use {} \
         glauber",
        if version > u64::from(VERSION) { "a newer" } else { "an older" }
    );
    require!(found == kind as u64, "{shown} is another kind of glauber file, not a {wanted}");

    let size = file.metadata().map_err(Error::io(path))?.len();
    let expected = length.saturating_add((HEADER + CHECKSUM) as u64);
    require!(size >= expected, "{shown} is truncated: it has {size} of {expected} bytes");
    require!(size == expected, "{shown} is damaged: it has {size} bytes instead of {expected}");
    let mut body = read(size)?;
    body.truncate(verified(&body).ok_or_else(damaged)?.len());
    Ok(body)
}

/// The bytes before a trailing checksum, if it is theirs.
fn verified(bytes: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = bytes.split_last_chunk::<CHECKSUM>()?;
    (crc32fast::hash(content).to_le_bytes() == *checksum).then_some(content)
}

fn integer(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    type State = (u32, String);
    /// Version 1 of a checkpoint that holds `(300, "up")`, assembled without this module.
    const SAVED: &[u8] = b"GLAUBER\0\x01\0\0\0\x01\0\0\0\x05\0\0\0\0\0\0\0\
        \x31\x40\x09\x3e\xac\x02\x02up\xe0\x65\x35\xd8";

    /// The complaint about a file with this content, which must be left as it was.
    fn refusal(content: &[u8], kind: Kind) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, content).unwrap();
        let outcome = load::<State>(file.path(), kind);
        assert_eq!(fs::read(&file).unwrap(), content);
        let Err(Error::Input(message)) = outcome else { panic!("not refused: {outcome:?}") };
        assert!(message.contains(file.path().to_str().unwrap()));
        message
    }

    #[test]
    fn the_layout_is_fixed_and_round_trips() {
        let folder = tempfile::tempdir().unwrap();
        let (path, state) = (folder.path().join("state"), (300, "up".to_owned()));
        assert!(matches!(load::<State>(&path, Kind::Checkpoint), Err(Error::Io { .. })));
        save(&path, &encode::<State>(Kind::Checkpoint, &state).unwrap()).unwrap();
        assert_eq!(fs::read(&path).unwrap(), SAVED);
        assert_eq!(load::<State>(&path, Kind::Checkpoint).unwrap(), state);
        assert!(matches!(load::<u32>(&path, Kind::Checkpoint), Err(Error::Input(_))));
    }

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed() {
        for bit in 0..8 * SAVED.len() {
            let mut content = SAVED.to_vec();
            content[bit / 8] ^= 1 << (bit % 8);
            let cause = if bit / 8 < MAGIC.len() { "not a glauber" } else { "damaged" };
            assert!(refusal(&content, Kind::Checkpoint).contains(cause));
        }
        for length in 0..SAVED.len() {
            assert!(refusal(&SAVED[..length], Kind::Checkpoint).contains("truncated"));
        }
        assert!(refusal(&[SAVED, b"\n"].concat(), Kind::Checkpoint).contains("damaged"));
    }

    #[test]
    fn other_files_are_named_for_what_they_are() {
        assert!(refusal(b"lag,C\n", Kind::Shard).contains("not a glauber shard result"));
        assert!(refusal(SAVED, Kind::Shard).contains("another kind"));
        let mut newer = header(Kind::Shard, VERSION + 1, 0);
        newer.extend(crc32fast::hash(&newer).to_le_bytes());
        assert!(refusal(&newer, Kind::Shard).contains("newer"));
    }
}
