//! The layout of checkpoints, shard results and batches of final states. Integers are
//! little-endian.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | `GLAUBER` and a zero byte |
//! | 4 | kind |
//! | 4 | format version |
//! | 8 | length of the payload |
//! | 4 | CRC-32 of the above, which tells a newer version from a damaged one |
//! | length | payload: CBOR, with every field under its name |
//! | 4 | CRC-32 of the payload |

use std::fmt::Display;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use minicbor_serde::Serializer;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::format1;
use crate::error::require;
use crate::{Error, Result, memory};

const MAGIC: &[u8] = b"GLAUBER\0";
/// The format version that is written. A new field with a default does not need a new version, but
/// a field whose meaning changes does.
const VERSION: u32 = 2;
const HEADER: usize = 28;
const CHECKSUM: usize = 4;

/// What a file holds. The numbers are written into the header, so they must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub(crate) enum FileKind {
    #[strum(to_string = "checkpoint")]
    Checkpoint = 1,
    #[strum(to_string = "shard result")]
    Shard = 2,
    #[strum(to_string = "batch of final states")]
    FinalStates = 3,
}

/// The bytes of a file that holds `value`. The payload may be large, so it is encoded straight
/// after a blank header, which is filled in afterwards.
pub(crate) fn encode<T: Serialize>(kind: FileKind, value: &T) -> Result<Vec<u8>> {
    let mut bytes = append_cbor(vec![0; HEADER], kind, value)?;
    let mut header = header(kind, VERSION, bytes.len() - HEADER);
    header.extend(crc32fast::hash(&header).to_le_bytes());
    bytes[..HEADER].copy_from_slice(&header);
    bytes.extend(crc32fast::hash(&bytes[HEADER..]).to_le_bytes());
    Ok(bytes)
}

fn append_cbor(bytes: Vec<u8>, kind: FileKind, value: &impl Serialize) -> Result<Vec<u8>> {
    let mut serializer = Serializer::new(bytes);
    // A JSON null among the parameters is serde's unit, which would otherwise be read back as an
    // empty list.
    let encoded = value.serialize(serializer.serialize_unit_as_null(true));
    encoded.map_err(|error| Error::failed(format!("cannot encode a {kind}: {error}")))?;
    Ok(serializer.into_encoder().into_writer())
}

/// The header without its checksum.
fn header(kind: FileKind, version: u32, length: usize) -> Vec<u8> {
    let (kind, length) = (kind as u32, length as u64);
    [MAGIC, &kind.to_le_bytes(), &version.to_le_bytes(), &length.to_le_bytes()].concat()
}

/// The payload of a file, verified and in the present format, but not yet decoded.
pub(crate) struct Payload {
    bytes: Vec<u8>,
    path: PathBuf,
    kind: FileKind,
}

impl Payload {
    /// Reads a file, and converts it if its format is an older one. Bad content is an
    /// [`Error::Input`], and a missing file is an [`Error::Io`].
    pub(crate) fn read(path: &Path, kind: FileKind) -> Result<Self> {
        let (version, mut bytes) = read_verified(path, kind)?;
        if version == 1 {
            let content = format1::decode(&bytes, kind == FileKind::Shard);
            let content = content.map_err(|cause| undecodable(path, kind, cause))?;
            bytes = append_cbor(Vec::new(), kind, &content)?;
        }
        Ok(Self { bytes, path: path.to_owned(), kind })
    }

    /// Decodes the keys that `T` has, and skips any others.
    pub(crate) fn decode<T: DeserializeOwned>(&self) -> Result<T> {
        minicbor_serde::from_slice(&self.bytes)
            .map_err(|cause| undecodable(&self.path, self.kind, cause))
    }
}

fn undecodable(path: &Path, kind: FileKind, cause: impl Display) -> Error {
    let shown = path.display();
    Error::input(format!("{shown} is not a {kind} that this version can read: {cause}"))
}

/// A file's format version and payload, once its header and checksums have been verified.
fn read_verified(path: &Path, kind: FileKind) -> Result<(u64, Vec<u8>)> {
    let shown = path.display();
    let damaged = || Error::input(format!("{shown} is damaged: its checksum does not match"));
    // Opening a named pipe would wait for ever.
    require!(fs::metadata(path).map_err(Error::io(path))?.is_file(), "{shown} is not a file");
    let file = File::open(path).map_err(Error::io(path))?;
    let read = |limit: u64| {
        let mut bytes = Vec::with_capacity(limit as usize);
        (&file).take(limit).read_to_end(&mut bytes).map(|_| bytes).map_err(Error::io(path))
    };

    let header = read(HEADER as u64)?;
    require!(header.iter().zip(MAGIC).all(|(a, b)| a == b), "{shown} is not a glauber {kind}");
    require!(header.len() == HEADER, "{shown} is truncated: it has only {} bytes", header.len());
    let header = verified(&header).ok_or_else(damaged)?;
    let [found, version, length] = [8..12, 12..16, 16..24].map(|field| integer(&header[field]));
    require!(
        (1..=VERSION.into()).contains(&version),
        "{shown} has format version {version} and this program reads up to version {VERSION}: use \
         a newer glauber"
    );
    require!(found == kind as u64, "{shown} is another kind of glauber file, not a {kind}");

    let size = file.metadata().map_err(Error::io(path))?.len();
    let expected = length.saturating_add((HEADER + CHECKSUM) as u64);
    require!(size >= expected, "{shown} is truncated: it has {size} of {expected} bytes");
    require!(size == expected, "{shown} is damaged: it has {size} bytes instead of {expected}");
    memory::require_available(format_args!("reading {shown}"), size)?;
    let mut body = read(size)?;
    body.truncate(verified(&body).ok_or_else(damaged)?.len());
    Ok((version, body))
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

    #[derive(Debug, PartialEq, Serialize, serde::Deserialize)]
    struct Example {
        sweeps: u32,
        start: String,
    }

    /// A checkpoint that holds a [`Example`], assembled without this module.
    const SAVED: &[u8] = b"GLAUBER\0\x01\0\0\0\x02\0\0\0\x14\0\0\0\0\0\0\0\x74\xa3\x86\xf9\
        \xa2\x66sweeps\x19\x01\x2c\x65start\x62up\xe4\x69\xd5\x3e";

    fn load<T: DeserializeOwned>(path: &Path, kind: FileKind) -> Result<T> {
        Payload::read(path, kind)?.decode()
    }

    /// The complaint about a file with this content, which must be left as it was.
    fn refusal(content: &[u8], kind: FileKind) -> String {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, content).unwrap();
        let outcome = load::<Example>(file.path(), kind);
        assert_eq!(fs::read(&file).unwrap(), content);
        let Err(Error::Input(message)) = outcome else { panic!("not refused: {outcome:?}") };
        assert!(message.contains(file.path().to_str().unwrap()));
        message
    }

    #[test]
    fn the_layout_is_fixed_and_round_trips() {
        let folder = tempfile::tempdir().unwrap();
        let (path, state) =
            (folder.path().join("state"), Example { sweeps: 300, start: "up".into() });
        assert!(matches!(load::<Example>(&path, FileKind::Checkpoint), Err(Error::Io { .. })));
        fs::write(&path, encode(FileKind::Checkpoint, &state).unwrap()).unwrap();
        assert_eq!(fs::read(&path).unwrap(), SAVED);
        assert_eq!(load::<Example>(&path, FileKind::Checkpoint).unwrap(), state);
        assert!(matches!(load::<u32>(&path, FileKind::Checkpoint), Err(Error::Input(_))));
    }

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed() {
        for bit in 0..8 * SAVED.len() {
            let mut content = SAVED.to_vec();
            content[bit / 8] ^= 1 << (bit % 8);
            let cause = if bit / 8 < MAGIC.len() { "not a glauber" } else { "damaged" };
            assert!(refusal(&content, FileKind::Checkpoint).contains(cause));
        }
        for length in 0..SAVED.len() {
            assert!(refusal(&SAVED[..length], FileKind::Checkpoint).contains("truncated"));
        }
        assert!(refusal(&[SAVED, b"\n"].concat(), FileKind::Checkpoint).contains("damaged"));
    }

    #[test]
    fn other_files_are_named_for_what_they_are() {
        assert!(refusal(b"lag,C\n", FileKind::Shard).contains("not a glauber shard result"));
        assert!(refusal(SAVED, FileKind::Shard).contains("another kind"));
        let mut newer = header(FileKind::Shard, VERSION + 1, 0);
        newer.extend(crc32fast::hash(&newer).to_le_bytes());
        assert!(refusal(&newer, FileKind::Shard).contains("newer"));
    }
}
