//! JSON Lines, with one query or traversal on each.

use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::Value;
use shoal_api::traversal::TraversalRequest;

use super::skipped::{Reason, Skip};

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Entry {
    /// Queries of one template are reported together.
    #[serde(deserialize_with = "name")]
    pub template: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<String>,
    /// A traversal, which an entry has in place of `query`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traverse: Option<TraversalRequest>,
    /// How many solutions the answer has, duplicates included, if that is known.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "row_count")]
    pub rows: Option<u64>,
}

impl Entry {
    pub(super) fn or_named(self, name: &str) -> Self {
        if self.template.is_empty() { Self { template: name.into(), ..self } } else { self }
    }

    pub(super) fn parse(line: &str) -> Result<Self, Skip> {
        let entry: Self = serde_json::from_str(line).map_err(|error| {
            // The parser saw one line only, so its own line number would mislead.
            Reason::Broken.because(error.to_string().replace(" at line 1 column ", " at column "))
        })?;
        let is_update = || serde_json::from_str(line).is_ok_and(|value: Value| value["update"].is_string());
        if entry.query.is_none() && entry.traverse.is_none() && is_update() {
            return Err(Reason::Update.into());
        }
        Ok(entry)
    }
}

fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Ok(match Value::deserialize(deserializer)? {
        Value::Null => String::new(),
        Value::String(name) => name,
        other => other.to_string(),
    })
}

/// Data frames write `3.0` in a column that has gaps, and converters from CSV write `"3"`.
fn row_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    let text = name(deserializer)?;
    let count = (!text.is_empty()).then(|| text.strip_suffix(".0").unwrap_or(&text).parse());
    count.transpose().map_err(|_| D::Error::custom(format!("`rows` is {text}, which is not a count")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_count_is_a_whole_number_however_it_is_written() {
        let rows =
            |value| Entry::parse(&format!(r#"{{"query":"q","rows":{value}}}"#)).map(|entry| entry.rows).ok();
        assert_eq!(["3", "3.0", "\"3\""].map(rows), [Some(Some(3)); 3]);
        assert_eq!(["null", "-1", "2.5"].map(rows), [Some(None), None, None]);
    }
}
