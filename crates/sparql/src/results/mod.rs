//! Writes answers in the standard formats.

mod chunks;
mod format;
mod json;
mod rdf;

pub use self::{
    chunks::serialize,
    format::ResultFormat,
    rdf::{RdfFormat, RdfWriter},
};

const CHUNK_BYTES: usize = 128 << 10;
