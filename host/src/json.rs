//! The conventions of the JSON that results are written in.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The JSON of a result. A field `x` that holds an [`Estimate`](crate::stats::Estimate), or a list
/// of them, becomes `x` and `x_stderr`. What is not finite becomes null.
pub(crate) fn to_string(result: &impl Serialize) -> String {
    with_errors_apart(to_value(result)).to_string()
}

pub(crate) fn to_value(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("every key is text")
}

/// For `#[serde(flatten, serialize_with)]`: each pair becomes a key and its value.
pub(crate) fn by_name<S: Serializer>(
    pairs: &[(&str, impl Serialize)],
    to: S,
) -> Result<S::Ok, S::Error> {
    to.collect_map(pairs.iter().map(|(name, value)| (name, value)))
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
            super::to_string(&result),
            r#"{"x":0.5,"x_stderr":0.1,"runs":[{"correlation":[0.5,null],"stderr":[0.1,null],"y":[[0.5]],"y_stderr":[[0.1]]}]}"#
        );
    }
}
