//! Opens a file or a pipe, unpacks it, and tells from its first bytes whether it is text or one of
//! the binary formats. The file's name plays no part in that.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use zip::ZipArchive;

use super::limits::{ReadLimits, XZ_MEMORY, read_error, read_whole};
use super::lines::Lines;
use super::npy::NpyArray;
use crate::error::require;
use crate::model::image::is_image;
use crate::{Error, Result};

const GZIP: &[u8] = b"\x1f\x8b";
const XZ: &[u8] = b"\xfd7zXZ\0";

/// The first bytes of kinds of file that are not read, with what the user can do about each.
const UNSUPPORTED: &[(&[u8], &str)] = &[
    (GZIP, "compressed twice: unpack it"),
    (XZ, "compressed twice: unpack it"),
    (b"\x28\xb5\x2f\xfd", "zstd data: unpack it, or pipe it in through zstdcat"),
    (b"\x04\x22\x4d\x18", "LZ4 data: unpack it, or pipe it in through lz4cat"),
    (b"7z\xbc\xaf", "a 7-Zip archive: unpack it"),
    (b"\x89HDF", "an HDF5 file: save the matrix as NPY"),
    (b"MATLAB 5.0 MAT", "a MATLAB file: save the matrix as CSV"),
    (b"MATLAB 7.3 MAT", "a MATLAB file: save the matrix as CSV"),
    (
        b"DIMOD",
        "a dimod model, but not a binary quadratic one: convert it, as dimod.cqm_to_bqm does",
    ),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet: save it as CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text: save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text: save it as UTF-8"),
];

pub(super) trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

pub(super) type Archive<'a> = ZipArchive<&'a mut dyn Seekable>;
type Stream<'a> = Box<dyn Read + 'a>;

/// An unpacked input, ready for the reader of its kind.
pub(super) enum FileContent<'a> {
    Text(Lines<'a>),
    Json(Stream<'a>),
    Npy(NpyArray<'a>),
    /// An NPZ archive that SciPy wrote.
    Sparse(Archive<'a>),
    Bqm(Stream<'a>),
    Image(Stream<'a>),
}

/// Passes the file's content to `read`, and names the file in any error.
pub(super) fn with_file<T>(
    path: &Path,
    limits: &ReadLimits,
    read: impl FnOnce(FileContent) -> Result<T>,
) -> Result<T> {
    File::open(path)
        .map_err(Error::unreadable)
        .and_then(|mut file| with_content(&mut file, limits, read))
        .map_err(|error| error.within(path.display()))
}

/// Passes the input's content to `read` as a stream. The input may be a pipe, which fails to seek.
pub(super) fn with_content<T>(
    input: &mut dyn Seekable,
    limits: &ReadLimits,
    read: impl FnOnce(FileContent) -> Result<T>,
) -> Result<T> {
    let head = take_head(input)?;
    if is_zip(&head) && input.rewind().is_ok() {
        return with_archive(input, read);
    }
    let input = Box::new(Cursor::new(head.clone()).chain(input));
    let mut input = match &head {
        gzip if gzip.starts_with(GZIP) => limits.decode(input, GzipMembers::new),
        xz if xz.starts_with(XZ) => {
            limits.decode(input, |xz| XzReader::new_mem_limit(BufReader::new(xz), true, XZ_MEMORY))
        }
        _ => input,
    };
    let head = take_head(&mut input)?;
    let input: Stream = Box::new(Cursor::new(head.clone()).chain(input));
    if head.starts_with(b"\x93NUMPY") {
        read(FileContent::Npy(NpyArray::open(input)?))
    } else if head.starts_with(b"DIMODBQM") {
        read(FileContent::Bqm(input))
    } else if is_image(&head) {
        read(FileContent::Image(input))
    } else if is_zip(&head) {
        // An archive's directory is at its end, so one that comes through a pipe or a decoder
        // cannot be streamed.
        with_archive(&mut Cursor::new(read_whole(input, "the archive", limits.memory)?), read)
    } else if let Some(advice) = unsupported(&head) {
        Err(Error::input(format!("this is {advice}")))
    } else {
        read(text(&head, input, limits.memory)?)
    }
}

/// What a file is and what to do with it, if its first bytes are those of a kind that is not read.
fn unsupported(head: &[u8]) -> Option<&'static str> {
    // The fourth byte of bzip2 is its level of compression.
    if let [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] = head {
        return Some("bzip2 data: unpack it, or pipe it in through bzcat");
    }
    UNSUPPORTED.iter().find(|(magic, _)| head.starts_with(magic)).map(|&(_, advice)| advice)
}

/// Unpacks the members of a gzip stream in turn. Unlike flate2's own reader of several members,
/// it skips the zeros with which tapes and block devices pad the stream, as gzip does.
struct GzipMembers<'a>(Option<GzDecoder<BufReader<Stream<'a>>>>);

impl<'a> GzipMembers<'a> {
    fn new(input: Stream<'a>) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(1 << 15, input))))
    }
}

impl Read for GzipMembers<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let input = member.get_mut();
            while input.fill_buf()?.first() == Some(&0) {
                input.consume(1);
            }
            let has_more = !input.buffer().is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|it| GzDecoder::new(it.into_inner()));
        }
        Ok(0)
    }
}

/// Decodes text to UTF-8, and tells JSON from lines.
fn text<'a>(head: &[u8], input: Stream<'a>, memory_limit: u64) -> Result<FileContent<'a>> {
    // The decoder follows a byte-order mark. Where there is none, zero bytes between ASCII
    // characters show that the text is UTF-16.
    let unmarked = match head {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut text = DecodeReaderBytesBuilder::new().encoding(unmarked).strip_bom(true).build(input);
    let head = take_head(&mut text)?;
    let mut visible = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    let is_json = visible.next() == Some(&b'{') && visible.next() == Some(&b'"');
    let text = Box::new(Cursor::new(head).chain(text));
    Ok(if is_json {
        FileContent::Json(text)
    } else {
        FileContent::Text(Lines::new(text, memory_limit))
    })
}

/// Consumes enough bytes to recognise any format. The caller chains them back in front of the rest.
fn take_head(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(64).read_to_end(&mut head).map_err(read_error)?;
    Ok(head)
}

fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

/// Passes on a zip archive that is a SciPy sparse matrix or holds one NumPy array, and refuses any
/// other.
fn with_archive<T>(
    input: &mut dyn Seekable,
    read: impl FnOnce(FileContent) -> Result<T>,
) -> Result<T> {
    let mut archive = ZipArchive::new(input).map_err(Error::unreadable)?;
    let names: Vec<_> = archive.file_names().flatten().collect();
    require!(
        !names.iter().any(|name| name.starts_with("xl/") || name == "content.xml"),
        "this is a spreadsheet: save it as CSV"
    );
    if names.iter().any(|name| name == "format.npy") {
        return read(FileContent::Sparse(archive));
    }
    require!(
        matches!(&names[..], [name] if name.ends_with(".npy")),
        "an NPZ archive must hold one array or a SciPy sparse matrix, and this one holds {:?}",
        &names[..names.len().min(10)]
    );
    let member = archive.by_index(0).map_err(Error::unreadable)?;
    read(FileContent::Npy(NpyArray::open(Box::new(member))?))
}
