//! The limits on reading one input: the memory that it may take, and how far it may expand.
//!
//! A few kilobytes of gzip or xz can unpack to gigabytes. So a compressed stream has an allowance of
//! bytes, which grows as the stream is consumed and as it turns out to hold a legitimate matrix.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

use crate::memory::Bytes;
use crate::{Error, Result};

/// Any compressed stream may unpack to this many bytes.
const FREE: u64 = 16_000_000;
/// Beyond that, it may unpack to this many for each of its own. Lists of edges shrink far less.
const RATIO: u64 = 400;
/// The most memory for unpacking xz, in KiB. Its strongest preset needs a quarter of this.
pub(super) const XZ_MEMORY: u32 = 256 << 10;

/// The limits on one input. Clones share one allowance.
#[derive(Clone)]
pub(super) struct ReadLimits {
    /// The most bytes that the model, or any buffer on the way to it, may take.
    pub(super) memory: u64,
    /// The bytes that may still be unpacked.
    allowance: Rc<Cell<u64>>,
}

impl ReadLimits {
    pub(super) fn new(memory: u64) -> Self {
        Self { memory, allowance: Rc::new(Cell::new(FREE)) }
    }

    /// Raises the allowance by what this many values of a matrix take, even as text. A matrix that
    /// is mostly zeros shrinks almost to nothing, but its size has already been checked.
    pub(super) fn allow_values(&self, count: usize) {
        self.allow(40 * count as u64);
    }

    /// Raises the allowance by what this many compressed bytes may unpack to.
    pub(super) fn allow_compressed(&self, bytes: u64) {
        self.allow(RATIO.saturating_mul(bytes));
    }

    fn allow(&self, bytes: u64) {
        self.allowance.set(self.allowance.get().saturating_add(bytes));
    }

    /// Takes unpacked bytes from the allowance, and fails if it does not cover them.
    pub(super) fn spend(&self, bytes: u64) -> io::Result<()> {
        let left = self.allowance.get().checked_sub(bytes).ok_or_else(|| {
            let free = Bytes(FREE);
            io::Error::other(format!(
                "it expands beyond the limit of {free} plus {RATIO} times its size: unpack it first"
            ))
        })?;
        self.allowance.set(left);
        Ok(())
    }

    /// Unpacks `input` through a decoder. The stream fails once it has given more than is allowed.
    pub(super) fn decode<'a, Decoder: Read + 'a>(
        &self,
        input: Box<dyn Read + 'a>,
        decoder: impl FnOnce(Box<dyn Read + 'a>) -> Decoder,
    ) -> Box<dyn Read + 'a> {
        let metered =
            |inner, is_compressed| MeteredStream { inner, limits: self.clone(), is_compressed };
        Box::new(metered(Box::new(decoder(Box::new(metered(input, true)))), false))
    }
}

/// One side of a decoder. Compressed bytes raise the allowance, and unpacked bytes spend it.
struct MeteredStream<'a> {
    inner: Box<dyn Read + 'a>,
    limits: ReadLimits,
    is_compressed: bool,
}

impl Read for MeteredStream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::OutOfMemory => out_of_memory(format!(
                "unpacking it needs more than the limit of {} MiB of memory: unpack it first",
                XZ_MEMORY >> 10
            )),
            ErrorKind::UnexpectedEof => io::Error::other("the compressed data is cut short"),
            _ => error,
        })?;
        match self.is_compressed {
            true => self.limits.allow_compressed(count as u64),
            false => self.limits.spend(count as u64)?,
        }
        Ok(count)
    }
}

/// Reads all of an input that cannot be streamed. `what` names it if it is too large.
pub(super) fn read_whole(input: impl Read, what: &str, memory_limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(memory_limit / 2 + 1).read_to_end(&mut bytes).map_err(read_error)?;
    if bytes.len() as u64 > memory_limit / 2 {
        let limit = Bytes(memory_limit);
        return Err(Error::memory(format_args!(
            "{what} is larger than half of the memory limit, {limit}"
        )));
    }
    Ok(bytes)
}

/// A refusal for want of memory from inside a stream, which can only return an [`io::Error`].
pub(super) fn out_of_memory(message: String) -> io::Error {
    io::Error::new(ErrorKind::OutOfMemory, message)
}

/// The error for a stream that failed. It has the memory kind if that is what the stream lacked.
pub(super) fn read_error(cause: io::Error) -> Error {
    match cause.kind() {
        ErrorKind::OutOfMemory => Error::memory(Error::unreadable(cause)),
        _ => Error::unreadable(cause),
    }
}
