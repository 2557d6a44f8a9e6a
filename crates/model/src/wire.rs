//! The encoding of log entries and of messages between shards.
//!
//! It has no field names: an enum may gain variants at its end, and nothing else may change.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::Corrupt;

pub fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Bytes, Corrupt> {
    postcard::to_stdvec(value).map(Bytes::from).map_err(|_| Corrupt("value to be encoded"))
}

pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8], what: &'static str) -> Result<T, Corrupt> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        _ => Err(Corrupt(what)),
    }
}

/// Decodes a value from the start of `bytes`, and also returns the rest.
pub fn decode_prefix<'a, T: Deserialize<'a>>(
    bytes: &'a [u8],
    what: &'static str,
) -> Result<(T, &'a [u8]), Corrupt> {
    postcard::take_from_bytes(bytes).map_err(|_| Corrupt(what))
}
