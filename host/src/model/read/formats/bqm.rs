//! dimod's binary file, from `BinaryQuadraticModel.to_file`, in versions 1 and 2.
//!
//! After a JSON header come the offset, each variable's first neighbour and linear bias, and then
//! all the neighbours with their biases, so each pair twice. Version 2 ends with the labels.

use std::io::{BufReader, ErrorKind, Read};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::dimod::{DimodLabels, Vartype, parse_json};
use crate::error::require;
use crate::model::read::limits::read_error;
use crate::model::read::reading::{ParsedModel, Reading};
use crate::model::symmetric::SymmetricMatrix;
use crate::{Error, Result};

#[derive(Deserialize)]
struct BqmHeader {
    shape: (u64, u64),
    dtype: NumberType,
    itype: NumberType,
    ntype: NumberType,
    vartype: Vartype,
    /// In version 1 this is the list of labels. In version 2 it says whether labels follow the
    /// biases.
    variables: Box<RawValue>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum NumberType {
    Float32,
    Float64,
    Int32,
    Int64,
    Uint32,
    Uint64,
}

/// The file as a stream of little-endian numbers and sections of JSON.
struct BqmStream<'a> {
    bytes: BufReader<&'a mut dyn Read>,
    memory_limit: u64,
}

impl BqmStream<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.bytes.read_exact(&mut bytes).map_err(|cause| match cause.kind() {
            ErrorKind::UnexpectedEof => Error::input("the file is cut short"),
            _ => read_error(cause),
        })?;
        Ok(bytes)
    }

    fn number(&mut self, kind: NumberType) -> Result<f64> {
        let value = match kind {
            NumberType::Float32 => f32::from_le_bytes(self.take()?).into(),
            NumberType::Float64 => f64::from_le_bytes(self.take()?),
            NumberType::Int32 | NumberType::Uint32 => u32::from_le_bytes(self.take()?).into(),
            NumberType::Int64 | NumberType::Uint64 => u64::from_le_bytes(self.take()?) as f64,
        };
        require!(value.is_finite(), "a bias is {value}, not a finite number");
        Ok(value)
    }

    /// Reads a length, and then that many bytes of JSON.
    fn section<T: serde::de::DeserializeOwned>(&mut self) -> Result<T> {
        let length = u32::from_le_bytes(self.take()?);
        parse_json(&mut (&mut self.bytes).take(length.into()), self.memory_limit)
    }
}

pub(crate) fn read(input: &mut dyn Read, reading: &mut Reading) -> Result<ParsedModel> {
    let memory_limit = reading.limits.memory;
    let mut input = BqmStream { bytes: BufReader::new(input), memory_limit };
    let [.., version, _] = input.take::<10>()?;
    require!(
        matches!(version, 1 | 2),
        "this dimod file has version {version}, and only 1 and 2 are read"
    );
    let header: BqmHeader = input.section()?;
    let (spins, pairs) = header.shape;
    require!(spins > 0, "the file holds no couplings");
    reading.check_size(spins, pairs)?;
    require!(
        pairs <= spins * (spins - 1) / 2,
        "the header declares {pairs} pairs of {spins} variables"
    );

    let (mut values, mut starts) =
        (SymmetricMatrix::zeros(spins, pairs, memory_limit)?, Vec::new());
    let offset = input.number(header.dtype)?;
    for i in 0..spins as usize {
        starts.push(input.number(header.ntype)? as u64);
        values.set(i, i, input.number(header.dtype)?)?;
    }
    starts.push(2 * pairs);
    require!(
        starts[0] == 0 && starts.is_sorted(),
        "the file is damaged: its neighbours are out of order"
    );
    for (i, run) in starts.windows(2).enumerate() {
        for _ in run[0]..run[1] {
            let (j, bias) = (input.number(header.itype)? as usize, input.number(header.dtype)?);
            // Each pair comes a second time from its higher end, and must have the same bias there.
            let is_sound = j < spins as usize && j != i && (j > i || values.get(i, j) == bias);
            require!(is_sound, "the file is damaged at the pair ({i}, {j})");
            values.set(i, j, bias)?;
        }
        reading.limits.allow_values((run[1] - run[0]) as usize);
    }

    let labels: Option<DimodLabels> = match header.variables.get() {
        "false" => None,
        "true" => {
            require!(input.take()? == *b"VARS", "the file is damaged: its labels are missing");
            Some(input.section()?)
        }
        list => Some(parse_json(&mut list.as_bytes(), memory_limit)?),
    };
    // Reaching the end is also what verifies the checksum of a compressed file.
    require!(input.bytes.read(&mut [0]).map_err(read_error)? == 0, "more data follows the model");
    let (labels, json_labels) =
        labels.map_or(Ok(Default::default()), |labels| labels.into_text(spins as usize))?;
    Ok(ParsedModel {
        labels,
        json_labels,
        declared: Some(header.vartype.convention()),
        offset,
        ..ParsedModel::new(values)
    })
}
