//! NumPy's NPY container, whose values are streamed one at a time so that a large matrix is never
//! held twice. Models, states and patterns can all come in it.

use std::io::{self, BufReader, Read};

use half::f16;
use npyz::{DType, NpyFile, NpyHeader, Order, TypeChar};

use super::limits::read_error;
use crate::error::require;
use crate::{Error, Result};

/// An array whose header has been read.
pub(super) struct NpyArray<'a> {
    header: NpyHeader,
    data: BufReader<Box<dyn Read + 'a>>,
}

impl<'a> NpyArray<'a> {
    pub(super) fn open(input: Box<dyn Read + 'a>) -> Result<Self> {
        let mut data = BufReader::with_capacity(1 << 16, input);
        let header = NpyHeader::from_reader(&checked_header(&mut data)?[..]).map_err(|cause| {
            let cause = cause.to_string();
            damaged_header(cause.split([':', '\n']).next().unwrap_or_default())
        })?;
        Ok(Self { header, data })
    }

    pub(super) fn shape(&self) -> &[u64] {
        self.header.shape()
    }

    /// Whether the first index varies fastest.
    pub(super) fn is_column_major(&self) -> bool {
        self.header.order() == Order::Fortran
    }

    pub(super) fn is_boolean(&self) -> bool {
        matches!(self.header.dtype(), DType::Plain(plain) if plain.type_char() == TypeChar::Bool)
    }

    /// The text of an array that holds one short word, as SciPy saves the name of a sparse layout.
    pub(super) fn word(self) -> Result<String> {
        let mut bytes = Vec::new();
        self.data.take(64).read_to_end(&mut bytes).map_err(read_error)?;
        Ok(bytes.into_iter().filter(u8::is_ascii_alphanumeric).map(char::from).collect())
    }

    /// Visits every value in the file's order.
    pub(super) fn for_each(self, visit: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let dtype = self.header.dtype();
        let kind = match &dtype {
            DType::Plain(plain) => Some((plain.type_char(), plain.size_field())),
            _ => None,
        };
        match kind {
            Some((TypeChar::Bool, 1)) => self.stream(|value: bool| value.into(), visit),
            Some((TypeChar::Int, 1)) => self.stream(i8::into, visit),
            Some((TypeChar::Int, 2)) => self.stream(i16::into, visit),
            Some((TypeChar::Int, 4)) => self.stream(i32::into, visit),
            Some((TypeChar::Int, 8)) => self.stream(|value: i64| value as f64, visit),
            Some((TypeChar::Uint, 1)) => self.stream(u8::into, visit),
            Some((TypeChar::Uint, 2)) => self.stream(u16::into, visit),
            Some((TypeChar::Uint, 4)) => self.stream(u32::into, visit),
            Some((TypeChar::Uint, 8)) => self.stream(|value: u64| value as f64, visit),
            Some((TypeChar::Float, 2)) => self.stream(f16::into, visit),
            Some((TypeChar::Float, 4)) => self.stream(f32::into, visit),
            Some((TypeChar::Float, 8)) => self.stream(f64::into, visit),
            _ => Err(Error::input(format!(
                "the array's type is {}: save it as integers or floats of up to 64 bits",
                dtype.descr()
            ))),
        }
    }

    fn stream<T: npyz::Deserialize>(
        mut self,
        widen: impl Fn(T) -> f64,
        mut visit: impl FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        let total = self.header.len();
        let values =
            NpyFile::with_header(self.header, &mut self.data).data().map_err(Error::unreadable)?;
        for (count, value) in values.enumerate() {
            visit(widen(value.map_err(|cause| match cause.kind() {
                io::ErrorKind::UnexpectedEof => Error::input(format!(
                    "the file is cut short: it ends after {count} of {total} values"
                )),
                _ => read_error(cause),
            })?))?;
        }
        // Reaching the end is also what verifies an archive's checksum.
        let extra = self.data.read(&mut [0]).map_err(read_error)?;
        require!(extra == 0, "more data follows the array: the file must hold just one");
        Ok(())
    }
}

fn damaged_header(cause: &str) -> Error {
    Error::input(format!("the NPY header is damaged: {cause}"))
}

/// Reads the bytes before the data, and refuses a header that npyz could not safely be given. That
/// crate trusts the header's length, its nesting and its shape.
fn checked_header(input: &mut impl Read) -> Result<Vec<u8>> {
    let mut take = |count: usize| {
        let mut bytes = vec![0; count];
        input.read_exact(&mut bytes).map(|()| bytes).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => damaged_header("it is cut short"),
            _ => read_error(cause),
        })
    };
    let magic = take(8)?;
    let length = take(if magic[6] == 1 { 2 } else { 4 })?;
    let count = length.iter().rev().fold(0, |count, &byte| count << 8 | usize::from(byte));
    if count > usize::from(u16::MAX) {
        return Err(damaged_header("it is too long"));
    }
    let mut text = take(count)?;
    require!(
        !text.windows(3).any(|word| word == b"'|O"),
        "this is an array of Python objects: convert it with astype(float), or save a sparse matrix \
         with scipy.sparse.save_npz"
    );
    // Python 2 wrote the lengths in a shape as `10L`, which npyz does not parse.
    for at in 1..text.len() {
        if text[at] == b'L' && text[at - 1].is_ascii_digit() {
            text[at] = b' ';
        }
    }
    require!(
        text.iter().filter(|byte| b"([{".contains(byte)).count() <= 2,
        "the NPY header is not that of a plain array of numbers"
    );
    let size = String::from_utf8_lossy(&text)
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| word.starts_with(|c: char| c.is_ascii_digit()))
        .try_fold(1_u64, |size, word| size.checked_mul(word.parse::<u64>().ok()?.max(1)));
    size.ok_or_else(|| damaged_header("its shape is impossible"))?;
    Ok([magic, length, text].concat())
}
