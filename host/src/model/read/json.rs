//! JSON within limits, which a stream is checked against as it is parsed.

use std::io::{self, BufReader, Read};

use serde::de::DeserializeOwned;

use super::lines::LONGEST_LINE;
use crate::memory::Bytes;
use crate::{Error, Result};

const DEEPEST: usize = 32;
/// The most memory that one value takes once it is parsed, while its list grows.
const BYTES_PER_VALUE: u64 = 48;

pub(super) fn parse<T: DeserializeOwned>(input: &mut dyn Read, memory_limit: u64) -> Result<T> {
    let (depth, values, token, in_string, escaped) = Default::default();
    let limited = Limited { input, memory_limit, depth, values, token, in_string, escaped };
    serde_json::from_reader(BufReader::new(limited)).map_err(|cause| {
        // The message may quote a string of any length.
        let cause: String = cause.to_string().chars().take(200).collect();
        Error::input(format!("this JSON is not read as a dimod binary quadratic model: {cause}"))
    })
}

struct Limited<'a> {
    input: &'a mut dyn Read,
    memory_limit: u64,
    depth: usize,
    values: u64,
    /// The bytes since the last value began.
    token: usize,
    in_string: bool,
    escaped: bool,
}

impl Read for Limited<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        for &byte in &buffer[..count] {
            self.token += 1;
            match byte {
                _ if std::mem::take(&mut self.escaped) => {}
                b'"' => self.in_string ^= true,
                _ if self.in_string => self.escaped = byte == b'\\',
                b'[' | b'{' if self.depth == DEEPEST => {
                    return Err(io::Error::other(format!(
                        "it is nested beyond the limit of {DEEPEST} levels"
                    )));
                }
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                b',' => (self.values, self.token) = (self.values + 1 + self.token as u64 / 24, 0),
                _ => {}
            }
        }
        if self.token > LONGEST_LINE {
            return Err(io::Error::other(format!(
                "a value is longer than the limit of {}",
                Bytes(LONGEST_LINE as u64)
            )));
        }
        if self.values * BYTES_PER_VALUE > self.memory_limit {
            return Err(io::Error::other(format!(
                "it needs more memory than the limit, {}",
                Bytes(self.memory_limit)
            )));
        }
        Ok(count)
    }
}
