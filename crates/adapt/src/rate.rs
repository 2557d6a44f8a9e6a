//! The `maxBytesPerSecond` field.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::{SpecError, budget::Allowance};

const LEAST: u64 = 1000;
/// The quantities from [`LEAST`] up.
const PATTERN: &str =
    r"^([1-9][0-9]{3,}|[1-9][0-9]*(\.[0-9]+)?(k|Ki|[MGTP]i?)|0\.0{0,2}[1-9][0-9]*[MGTP]i?)$";

// As written in the manifest, where `50000` is a number and `10Mi` is a string.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a quantity (10Mi) or a number of bytes")]
pub enum ByteRate {
    Bytes(i64),
    Text(String),
}

impl ByteRate {
    pub(crate) fn per_second(&self) -> Result<u64, SpecError> {
        let text = match self {
            Self::Bytes(bytes) => &bytes.to_string(),
            Self::Text(text) => text,
        };
        match Allowance::parse(text) {
            Some(Allowance::Bytes(bytes)) if bytes >= LEAST => Ok(bytes),
            _ => Err(SpecError::Invalid {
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
        json_schema!({"x-kubernetes-int-or-string": true, "minimum": LEAST, "maxLength": 32, "pattern": PATTERN})
    }
}
