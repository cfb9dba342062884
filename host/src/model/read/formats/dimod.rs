//! dimod's JSON, as `BinaryQuadraticModel.to_serializable` gives it in schemas 2 and 3. dimod's
//! binary file embeds JSON, and shares the labels and the parser that are here.

use std::collections::HashSet;
use std::io::{self, BufReader, Read};

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::error::require;
use crate::memory::Bytes;
use crate::model::Convention;
use crate::model::read::cells::is_counting;
use crate::model::read::limits::out_of_memory;
use crate::model::read::lines::LONGEST_LINE;
use crate::model::read::listing::Repeats;
use crate::model::read::reading::{ParsedModel, Reading};
use crate::model::read::terms::TermList;
use crate::{Error, Result};

#[derive(Deserialize)]
struct DimodDocument {
    variable_type: Vartype,
    variable_labels: DimodLabels,
    offset: f64,
    linear_biases: Vec<f64>,
    quadratic_biases: Vec<f64>,
    quadratic_head: Vec<u32>,
    quadratic_tail: Vec<u32>,
    #[serde(default, rename = "variable_domain", deserialize_with = "refuse_bqpjson")]
    _bqpjson: (),
}

/// Fails at a key that only bqpjson has.
fn refuse_bqpjson<'de, D: Deserializer<'de>>(_: D) -> std::result::Result<(), D::Error> {
    Err(D::Error::custom(
        "it is bqpjson. Convert it with that package's bqp2qubo, after its spin2bool if the \
         variables are spins. The key that shows this is variable_domain",
    ))
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Vartype {
    Spin,
    Binary,
}

impl Vartype {
    pub(super) fn convention(self) -> Convention {
        match self {
            Self::Spin => Convention::Plus,
            Self::Binary => Convention::Qubo,
        }
    }
}

/// The variables' labels. Each may be any JSON value: a string, a number, or a list that stands for
/// a tuple.
#[derive(Deserialize)]
pub(super) struct DimodLabels(Vec<Box<RawValue>>);

impl DimodLabels {
    /// The labels as text and as JSON, or none if they are just 0, 1, 2 and so on. A string keeps
    /// its quotes in the text only where they tell it from another label, as "1" from 1.
    pub(super) fn into_text(self, spins: usize) -> Result<(Vec<String>, Vec<String>)> {
        let raw: Vec<_> = self.0.iter().map(|label| label.get()).collect();
        require!(raw.len() == spins, "the model has {} labels for {spins} variables", raw.len());
        if raw.first() == Some(&"0") && is_counting(&raw) {
            return Ok(Default::default());
        }
        let json: Vec<String> = raw.iter().map(|it| it.lines().map(str::trim).collect()).collect();
        let taken: HashSet<_> = json.iter().collect();
        let text = |label: &String| match serde_json::from_str::<String>(label) {
            Ok(string) if !taken.contains(&string) => string,
            _ => label.clone(),
        };
        Ok((json.iter().map(text).collect(), json))
    }
}

pub(crate) fn read(input: &mut dyn Read, reading: &mut Reading) -> Result<ParsedModel> {
    let model: DimodDocument = parse_json(input, reading.limits.memory)?;
    let (spins, count) = (model.linear_biases.len(), model.quadratic_biases.len());
    require!(spins > 0, "the file holds no couplings");
    reading.check_size(spins as u64, count as u64)?;
    let (labels, json_labels) = model.variable_labels.into_text(spins)?;
    require!(
        model.quadratic_head.len() == count && model.quadratic_tail.len() == count,
        "the model has {count} quadratic biases, and not as many heads and tails"
    );

    let mut terms = TermList::of_entries(reading);
    let pairs = model.quadratic_head.into_iter().zip(model.quadratic_tail);
    for ((i, j), bias) in pairs.zip(model.quadratic_biases) {
        require!(i != j, "variable {i} has a quadratic bias with itself");
        terms.push_entry(i.into(), j.into(), bias)?;
    }
    for (i, bias) in model.linear_biases.into_iter().enumerate() {
        terms.push_entry(i as f64, i as f64, bias)?;
    }
    let parsed = terms.into_model(Some(spins as u64), 0, Repeats::Add, reading)?;
    let declared = Some(model.variable_type.convention());
    Ok(ParsedModel { labels, json_labels, declared, offset: model.offset, ..parsed })
}

/// The limit on how deeply lists and objects may be nested.
const DEEPEST: usize = 32;
/// The most memory that one value takes once it is parsed, while its list grows.
const BYTES_PER_VALUE: u64 = 48;

/// Parses JSON, and stops as soon as it would take too much memory or stack.
pub(super) fn parse_json<T: DeserializeOwned>(
    input: &mut dyn Read,
    memory_limit: u64,
) -> Result<T> {
    let (depth, values, token, in_string, escaped) = Default::default();
    let limited = LimitedJson { input, memory_limit, depth, values, token, in_string, escaped };
    serde_json::from_reader(BufReader::new(limited)).map_err(|cause| {
        // The parser's message may quote a string of any length, so it is cut short.
        let text: String = cause.to_string().chars().take(200).collect();
        let message = format!("this JSON is not read as a dimod binary quadratic model: {text}");
        match cause.io_error_kind() {
            Some(io::ErrorKind::OutOfMemory) => Error::memory(message),
            _ => Error::input(message),
        }
    })
}

/// A stream of JSON that fails once it passes a limit. The parser has no limits of its own, so this
/// follows just enough of the syntax to count values and levels.
struct LimitedJson<'a> {
    input: &'a mut dyn Read,
    memory_limit: u64,
    depth: usize,
    /// The number of values so far, where a long one counts as several.
    values: u64,
    /// The bytes since the last value began.
    token: usize,
    in_string: bool,
    escaped: bool,
}

impl Read for LimitedJson<'_> {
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
            let limit = Bytes(LONGEST_LINE as u64);
            return Err(io::Error::other(format!("a value is longer than the limit of {limit}")));
        }
        if self.values * BYTES_PER_VALUE > self.memory_limit {
            let limit = Bytes(self.memory_limit);
            return Err(out_of_memory(format!("it needs more memory than the limit, {limit}")));
        }
        Ok(count)
    }
}
