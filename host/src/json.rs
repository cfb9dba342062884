//! Small pieces of the JSON that results share.

use serde_json::{Map, Value, json};

use crate::stats::Estimate;

/// The keys of several objects in one.
pub(crate) fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let entries = objects.into_iter().flat_map(|object| match object {
        Value::Object(map) => map,
        _ => Map::new(),
    });
    Value::Object(entries.collect())
}

/// JSON has no infinity, so that is the string `"inf"`.
pub(crate) fn number(value: f64) -> Value {
    if value == f64::INFINITY { json!("inf") } else { json!(value) }
}

/// `name` and `name_stderr`. What is unknown is null.
pub(crate) fn estimate(name: &str, estimate: Estimate) -> Value {
    json!({ name: estimate.value(), format!("{name}_stderr"): estimate.stderr() })
}

/// `name[]` and `name_stderr[]`.
pub(crate) fn estimates(name: &str, estimates: &[Estimate]) -> Value {
    let (values, errors) = columns(estimates);
    json!({ name: values, format!("{name}_stderr"): errors })
}

pub(crate) fn columns(estimates: &[Estimate]) -> (Vec<f64>, Vec<Option<f64>>) {
    estimates.iter().map(|estimate| (estimate.value(), estimate.stderr())).unzip()
}
