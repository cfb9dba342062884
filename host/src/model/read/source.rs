//! Opens a file or a pipe, unpacks it, and tells text from each binary container.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use zip::ZipArchive;

use super::expansion::{Allowance, XZ_MEMORY};
use super::lines::Lines;
use super::npy::Array;
use crate::error::require;
use crate::memory::Bytes;
use crate::{Error, Result};

const GZIP: &[u8] = b"\x1f\x8b";
const XZ: &[u8] = b"\xfd7zXZ\0";

/// Signatures of files that are not read, and what to do about each.
const UNSUPPORTED: &[(&[u8], &str)] = &[
    (GZIP, "compressed twice: unpack it"),
    (XZ, "compressed twice: unpack it"),
    (b"\x28\xb5\x2f\xfd", "zstd data: unpack it, or pipe it in through zstdcat"),
    (b"BZh91AY", "bzip2 data: unpack it, or pipe it in through bzcat"),
    (b"\x89HDF", "an HDF5 file: save the matrix as NPY"),
    (b"MATLAB 5.0 MAT", "a MATLAB file: save the matrix as CSV"),
    (b"MATLAB 7.3 MAT", "a MATLAB file: save the matrix as CSV"),
    (b"DIMOD", "a dimod model, but not a binary quadratic one: convert it to that"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet: save it as CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text: save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text: save it as UTF-8"),
];

pub(super) trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

pub(super) type Archive<'a> = ZipArchive<&'a mut dyn Seekable>;
type Stream<'a> = Box<dyn Read + 'a>;

pub(super) enum Content<'a> {
    Text(Lines<'a>),
    Json(Stream<'a>),
    Npy(Array<'a>),
    /// An NPZ archive that SciPy wrote.
    Sparse(Archive<'a>),
    Bqm(Stream<'a>),
}

/// The limits on reading one input.
#[derive(Clone)]
pub(super) struct Source {
    pub(super) memory_limit: u64,
    pub(super) allowance: Allowance,
}

impl Source {
    pub(super) fn new(memory_limit: u64) -> Self {
        Self { memory_limit, allowance: Allowance::new() }
    }

    /// Passes the file's content to `read`, and names the file in any error.
    pub(super) fn with_file<T>(
        &self,
        path: &Path,
        read: impl FnOnce(Content) -> Result<T>,
    ) -> Result<T> {
        File::open(path)
            .map_err(Error::unreadable)
            .and_then(|mut file| self.with_content(&mut file, read))
            .map_err(|error| error.within(path.display()))
    }

    /// Passes the content to `read`. The input is streamed, and seeking it is allowed to fail.
    pub(super) fn with_content<T>(
        &self,
        input: &mut dyn Seekable,
        read: impl FnOnce(Content) -> Result<T>,
    ) -> Result<T> {
        let head = take_head(input)?;
        if is_zip(&head) && input.rewind().is_ok() {
            return with_archive(input, read);
        }
        let input = Box::new(Cursor::new(head.clone()).chain(input));
        let mut input = match &head {
            gzip if gzip.starts_with(GZIP) => self.allowance.decode(input, MultiGzDecoder::new),
            xz if xz.starts_with(XZ) => self
                .allowance
                .decode(input, |xz| XzReader::new_mem_limit(BufReader::new(xz), true, XZ_MEMORY)),
            _ => input,
        };
        let head = take_head(&mut input)?;
        let input: Stream = Box::new(Cursor::new(head.clone()).chain(input));
        if head.starts_with(b"\x93NUMPY") {
            read(Content::Npy(Array::open(input)?))
        } else if head.starts_with(b"DIMODBQM") {
            read(Content::Bqm(input))
        } else if is_zip(&head) {
            with_archive(&mut Cursor::new(self.whole_archive(input)?), read)
        } else if let Some((_, advice)) =
            UNSUPPORTED.iter().find(|(magic, _)| head.starts_with(magic))
        {
            Err(Error::input(format!("this is {advice}")))
        } else {
            read(self.text(&head, input)?)
        }
    }

    /// A zip archive's directory is at its end, so one that cannot be sought has to be held whole.
    fn whole_archive(&self, input: Stream) -> Result<Vec<u8>> {
        let (mut bytes, limit) = (Vec::new(), self.memory_limit / 2);
        input.take(limit + 1).read_to_end(&mut bytes).map_err(Error::unreadable)?;
        require!(
            bytes.len() as u64 <= limit,
            "the archive is larger than half of the memory limit, {}",
            Bytes(self.memory_limit)
        );
        Ok(bytes)
    }

    fn text<'a>(&self, head: &[u8], input: Stream<'a>) -> Result<Content<'a>> {
        // The decoder follows a byte-order mark. Without one, zero bytes give UTF-16 away.
        let unmarked = match head {
            [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
            [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
            _ => None,
        };
        let mut text =
            DecodeReaderBytesBuilder::new().encoding(unmarked).strip_bom(true).build(input);
        let head = take_head(&mut text)?;
        let mut visible = head.iter().filter(|byte| !byte.is_ascii_whitespace());
        let is_json = visible.next() == Some(&b'{') && visible.next() == Some(&b'"');
        let text = Box::new(Cursor::new(head).chain(text));
        Ok(if is_json {
            Content::Json(text)
        } else {
            Content::Text(Lines::new(text, self.memory_limit))
        })
    }
}

fn take_head(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(64).read_to_end(&mut head).map_err(Error::unreadable)?;
    Ok(head)
}

fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

fn with_archive<T>(input: &mut dyn Seekable, read: impl FnOnce(Content) -> Result<T>) -> Result<T> {
    let mut archive = ZipArchive::new(input).map_err(Error::unreadable)?;
    let names: Vec<_> = archive.file_names().flatten().collect();
    require!(
        !names.iter().any(|name| name.starts_with("xl/") || name == "content.xml"),
        "this is a spreadsheet: save it as CSV"
    );
    if names.iter().any(|name| name == "format.npy") {
        return read(Content::Sparse(archive));
    }
    require!(
        matches!(&names[..], [name] if name.ends_with(".npy")),
        "an NPZ archive must hold one array or a SciPy sparse matrix, and this one holds {:?}",
        &names[..names.len().min(10)]
    );
    let member = archive.by_index(0).map_err(Error::unreadable)?;
    read(Content::Npy(Array::open(Box::new(member))?))
}
