use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

/// A positive number of bytes, written as Kubernetes writes them: `512Mi`, `1.5Gi`, `20G`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Size {
    text: String,
    bytes: u64,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a size: expected a positive quantity such as 512Mi or 10Gi")]
pub struct SizeError(String);

impl Size {
    pub(super) fn gibibytes(count: u16) -> Self {
        Self { text: format!("{count}Gi"), bytes: u64::from(count) << 30 }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

fn parse_bytes(text: &str) -> Option<u64> {
    let bytes = super::quantity::bytes(text)?;
    (1.0..i64::MAX as f64).contains(&bytes).then_some(bytes as u64)
}

impl TryFrom<String> for Size {
    type Error = SizeError;

    fn try_from(text: String) -> Result<Self, SizeError> {
        match parse_bytes(&text) {
            Some(bytes) => Ok(Self { text, bytes }),
            None => Err(SizeError(text)),
        }
    }
}

impl From<Size> for String {
    fn from(size: Size) -> Self {
        size.text
    }
}

impl JsonSchema for Size {
    fn schema_name() -> Cow<'static, str> {
        "Size".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "maxLength": 24, "pattern": r"^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$"})
    }
}

#[cfg(test)]
mod tests {
    use super::parse_bytes;

    #[test]
    fn sizes_are_read_in_binary_and_decimal_units() {
        assert_eq!(parse_bytes("4096"), Some(4096));
        assert_eq!(parse_bytes("1.5Gi"), Some(3 << 29));
        assert_eq!(parse_bytes("20G"), Some(20_000_000_000));
    }

    #[test]
    fn what_is_not_a_positive_size_is_refused() {
        for text in ["", "Gi", "0", "-1Gi", "10GB", "10 Gi", "100m", "1e3", "inf", "1.2.3", "9999999Pi", "1é"]
        {
            assert_eq!(parse_bytes(text), None, "{text}");
        }
    }
}
