//! The `maxBytesPerSecond` field.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::{AdaptationError, ByteLimit};

const MIN_BYTES_PER_SECOND: u64 = 1000;
/// Matches the quantities of at least [`MIN_BYTES_PER_SECOND`].
const PATTERN: &str =
    r"^([1-9][0-9]{3,}|[1-9][0-9]*(\.[0-9]+)?(k|Ki|[MGTP]i?)|0\.0{0,2}[1-9][0-9]*[MGTP]i?)$";

// The field as written in the manifest, where `50000` is a number and `10Mi` is a string.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a quantity (10Mi) or a number of bytes")]
pub enum ByteRate {
    Bytes(i64),
    Text(String),
}

impl ByteRate {
    pub fn per_second(&self) -> Result<u64, AdaptationError> {
        let text = match self {
            Self::Bytes(bytes) => &bytes.to_string(),
            Self::Text(text) => text,
        };
        match ByteLimit::parse(text) {
            Some(ByteLimit::Bytes(bytes)) if bytes >= MIN_BYTES_PER_SECOND => Ok(bytes),
            _ => Err(AdaptationError::Invalid {
                field: "maxBytesPerSecond",
                expected: "a quantity of at least 1k, such as 10Mi".into(),
                found: format!("{text:?}"),
            }),
        }
    }
}

impl JsonSchema for ByteRate {
    fn schema_name() -> Cow<'static, str> {
        "ByteRate".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"x-kubernetes-int-or-string": true, "minimum": MIN_BYTES_PER_SECOND, "maxLength": 32, "pattern": PATTERN})
    }
}
