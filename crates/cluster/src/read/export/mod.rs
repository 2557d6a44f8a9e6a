//! Reads that walk the whole graph at one position.

mod backup;
mod dump;
mod fetch_size;
mod rdf_output;

pub(crate) use self::fetch_size::next_fetch_size;
pub use self::{backup::backup_messages, dump::dump_rdf};
