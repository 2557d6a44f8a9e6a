//! The `copyBudget` field.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::spec::{AdaptationError, quantity};

/// A parsed `copyBudget`.
#[derive(Clone, Copy, Debug)]
pub enum ByteLimit {
    Percent(f64),
    Bytes(u64),
}

impl ByteLimit {
    /// The budget of a shard whose own records take `owned` bytes.
    pub fn bytes(self, owned: u64) -> u64 {
        match self {
            Self::Percent(percent) => (owned as f64 * percent / 100.0) as u64,
            Self::Bytes(bytes) => bytes,
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        match text.strip_suffix('%') {
            Some(number) => {
                if quantity::is_plain_number(number) {
                    number.parse().ok().map(Self::Percent)
                } else {
                    None
                }
            }
            None => quantity::bytes(text).map(|bytes| Self::Bytes(bytes as u64)),
        }
    }
}

/// As written in the manifest, where `0` is a number and `20%` is a string.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a share (20%), a quantity (512Mi) or a number of bytes")]
pub enum CopyBudget {
    Bytes(i64),
    Text(String),
}

impl CopyBudget {
    /// The budget of a shard whose own records take `owned` bytes. `None` if the field is not valid.
    pub fn bytes(&self, owned: u64) -> Option<u64> {
        Some(self.limit().ok()?.bytes(owned))
    }

    pub fn limit(&self) -> Result<ByteLimit, AdaptationError> {
        let text = match self {
            Self::Bytes(bytes) => &bytes.to_string(),
            Self::Text(text) => text,
        };
        ByteLimit::parse(text).ok_or_else(|| AdaptationError::Invalid {
            field: "copyBudget",
            expected: "a share such as 20% or a quantity such as 512Mi".into(),
            found: format!("{text:?}"),
        })
    }
}

impl Default for CopyBudget {
    fn default() -> Self {
        Self::Text("20%".into())
    }
}

impl JsonSchema for CopyBudget {
    fn schema_name() -> Cow<'static, str> {
        "CopyBudget".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"x-kubernetes-int-or-string": true})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_comes_to_bytes() {
        for (text, bytes) in [("12.5%", 250), ("0", 0), ("1.5k", 1500), ("512Mi", 512 << 20)] {
            assert_eq!(CopyBudget::Text(text.into()).limit().unwrap().bytes(2000), bytes);
        }
    }
}
