//! The JSON that results are written in: how an object is put together, and the conventions for
//! errors and for infinity.

use std::fmt::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

use crate::warning::Warnings;

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Marks the key of a list of [texts](Json::with_texts). No key comes from a user.
const WRITTEN: char = '\0';

/// A JSON object of a result, whose keys keep the order in which they are added.
///
/// When it is [written](Self::text), a key `x` that holds an [`Estimate`](crate::stats::Estimate),
/// or lists of them, becomes the two keys `x` and `x_stderr`. A number that is not finite is null.
#[derive(Default, Serialize)]
#[must_use]
pub(crate) struct Json(Map<String, Value>);

impl Json {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    pub(crate) fn with(self, key: &str, value: impl Serialize) -> Self {
        self.with_value(key, to_value(&value))
    }

    /// Adds the key only if there is a value.
    pub(crate) fn with_some(self, key: &str, value: Option<impl Serialize>) -> Self {
        value.into_iter().fold(self, |json, value| json.with(key, value))
    }

    /// Adds the key only if the list is not empty.
    pub(crate) fn with_nonempty(self, key: &str, list: &[impl Serialize]) -> Self {
        self.with_some(key, Some(list).filter(|list| !list.is_empty()))
    }

    /// Adds a [`number`] that may be infinite.
    pub(crate) fn with_number(self, key: &str, value: f64) -> Self {
        self.with_value(key, number(value))
    }

    /// Adds each of these keys with its value.
    pub(crate) fn with_each<T: Serialize>(
        self,
        pairs: impl IntoIterator<Item = (impl fmt::Display, T)>,
    ) -> Self {
        pairs.into_iter().fold(self, |json, (key, value)| json.with(&key.to_string(), value))
    }

    /// Adds all the fields of a struct, each as a key of this object.
    pub(crate) fn with_fields(mut self, fields: impl Serialize) -> Self {
        let Value::Object(fields) = to_value(&fields) else { panic!("only a struct has fields") };
        self.0.extend(fields);
        self
    }

    /// Adds a matrix of estimates as the two keys that it would become, each a matrix of plain numbers.
    pub(crate) fn with_rows<Row: Iterator<Item = (f64, Option<f64>)>>(
        self,
        key: &str,
        rows: impl Iterator<Item = Row> + Clone,
    ) -> Self {
        let values =
            rows.clone().map(|row| Value::from_iter(row.map(|(value, _)| value)).to_string());
        let errors = rows.map(|row| Value::from_iter(row.map(|(_, error)| error)).to_string());
        self.with_texts(key, values).with_texts(&format!("{key}_stderr"), errors)
    }

    /// Adds a list whose items are JSON text already. A long list takes a fraction of the memory that way.
    pub(crate) fn with_texts(self, key: &str, items: impl Iterator<Item = String>) -> Self {
        self.with_value(&format!("{WRITTEN}{key}"), items.collect())
    }

    /// Adds a list of objects. They are moved and not copied, since there may be one for each sample.
    pub(crate) fn with_objects(self, key: &str, objects: impl Iterator<Item = Self>) -> Self {
        self.with_value(key, objects.map(|object| Value::Object(object.0)).collect())
    }

    /// Adds the two keys that the JSON of every result has: `warnings` and `warning_kinds`.
    pub(crate) fn with_warnings(self, warnings: &Warnings) -> Self {
        self.with("warnings", warnings.texts()).with("warning_kinds", warnings.kinds())
    }

    fn with_value(mut self, key: &str, value: Value) -> Self {
        self.0.insert(key.to_owned(), value);
        self
    }

    pub(crate) fn text(self) -> String {
        let mut text = String::new();
        write(with_errors_apart(self.0.into()), false, &mut text);
        text
    }
}

/// Appends a value's text. If it `is_written`, its strings are JSON text already.
fn write(value: Value, is_written: bool, text: &mut String) {
    let comma = |index| if index == 0 { "" } else { "," };
    match value {
        Value::String(json) if is_written => text.push_str(&json),
        Value::Array(items) => {
            text.push('[');
            for (index, item) in items.into_iter().enumerate() {
                text.push_str(comma(index));
                write(item, is_written, text);
            }
            text.push(']');
        }
        Value::Object(fields) => {
            text.push('{');
            for (index, (key, value)) in fields.into_iter().enumerate() {
                let name = Value::from(key.trim_start_matches(WRITTEN)).to_string();
                text.extend([comma(index), &name, ":"]);
                write(value, key.starts_with(WRITTEN), text);
            }
            text.push('}');
        }
        other => write!(text, "{other}").expect("a string takes any text"),
    }
}

/// A number that may be infinite, as [`number_or_inf`] writes it.
pub(crate) fn number(value: f64) -> Value {
    if value == f64::INFINITY { "inf".into() } else { value.into() }
}

pub(crate) fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("every key is text")
}

fn with_errors_apart(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(with_errors_apart).collect(),
        Value::Object(fields) => {
            let mut object = Map::new();
            for (key, value) in fields {
                if let Some((values, errors)) = values_and_errors(&value) {
                    let error_key = if key == "correlation" {
                        "stderr".into()
                    } else {
                        format!("{key}_stderr")
                    };
                    object.extend([(key, values), (error_key, errors)]);
                } else {
                    object.insert(key, with_errors_apart(value));
                }
            }
            object.into()
        }
        other => other,
    }
}

/// The two halves of an estimate, or of lists of them.
fn values_and_errors(value: &Value) -> Option<(Value, Value)> {
    match value {
        Value::Object(fields) if fields.len() == 2 => {
            Some((fields.get("value")?.clone(), fields.get("stderr")?.clone()))
        }
        Value::Array(items) if !items.is_empty() => {
            let (values, errors): (Vec<_>, Vec<_>) =
                items.iter().map(values_and_errors).collect::<Option<_>>()?;
            Some((values.into(), errors.into()))
        }
        _ => None,
    }
}

/// For `#[serde(with)]`. JSON has no infinity, so that is the string `"inf"`.
pub(crate) mod number_or_inf {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(value: &f64, to: S) -> Result<S::Ok, S::Error> {
        if *value == f64::INFINITY { to.serialize_str("inf") } else { to.serialize_f64(*value) }
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Spelling {
            Number(f64),
            Text(String),
        }
        match Spelling::deserialize(from)? {
            Spelling::Number(value) => Ok(value),
            Spelling::Text(text) => text.parse().map_err(D::Error::custom),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::stats::Estimate;

    #[test]
    fn estimates_at_any_depth_become_two_keys() {
        let (known, unknown) = (Estimate::new(0.5, Some(0.1)), Estimate::new(f64::NAN, None));
        let result =
            json!({ "x": known, "runs": [{ "correlation": [known, unknown], "y": [[known]] }] });
        assert_eq!(
            super::Json::new().with_fields(result).text(),
            r#"{"x":0.5,"x_stderr":0.1,"runs":[{"correlation":[0.5,null],"stderr":[0.1,null],"y":[[0.5]],"y_stderr":[[0.1]]}]}"#
        );
    }
}
