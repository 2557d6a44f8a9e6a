//! The readers of RDF and tables, for the command line and the server alike.
//!
//! `readers` turn text into quads, and there are two ways to use them:
//!
//! ```text
//! files:   Input ─> compression ─> encoding ─> detect ─> reader ─> Batcher ─> requests
//! stream:  bytes of a request ─> StreamReader ─> reader ─> quads
//! ```
//!
//! Every stage streams, and none knows of HTTP or of an async runtime.

// The tests include source files of the fuzz targets and the command line, which use this name.
#[cfg(test)]
extern crate self as shoal_formats;

mod detect;
mod error;
mod files;
mod format;
mod options;
mod readers;
mod stream;
pub mod tables;
mod text;

pub use error::{Error, Position};
pub use files::{Batch, BlankScope, Event, Input, Listing, Reject, list};
pub use format::{Format, LineFormat, media_type_of_download, media_type_of_upload};
pub use options::Options;
pub use readers::{jsonld::Dropped, nquads::NQuadsReader};
pub use stream::{Declared, StreamError, StreamOptions, StreamReader};
pub use text::{
    encoding::{Encoding, encoding_named},
    open_text, without_compression,
};

#[cfg(test)]
mod tests;
