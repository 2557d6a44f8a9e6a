//! Reads graph files as people have them, and turns them into the requests that a cluster takes.
//!
//! ```text
//! Input ─> compression ─> encoding ─> format ─> one of the readers ─> Sink ─> Event
//! ```
//!
//! Every stage streams, and none knows of HTTP.

mod batch;
mod blanks;
mod compression;
mod convert;
mod dropped;
mod encoding;
mod error;
mod folder;
mod format;
mod input;
mod options;
mod oversized;
mod peek;
mod readers;
mod sink;
mod syntax;
mod text;

pub use batch::{Batch, BlankScope, Event, Reject};
pub use convert::{Declared, convert};
pub use dropped::Dropped;
pub use error::{Error, Position};
pub use folder::{Listing, list};
pub use format::Format;
pub use input::Input;
pub use options::Options;
pub use shoal_tables::Load;
pub use syntax::Syntax;
pub use text::{open_text, without_compression};

#[cfg(test)]
mod tests;
