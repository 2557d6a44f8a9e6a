//! Reads edge lists, and node and edge CSV, as RDF.
//!
//! `schema` looks at the top of a file to find its delimiter and its columns. From there on, `syntax`
//! splits the text into records, `rows` turns each record into triples, and `values` parses its cells.
//! `load` holds what several files share. A choice that the file leaves open is an error that names the
//! flag which settles it.

mod error;
mod iris;
mod load;
mod options;
mod reader;
mod rows;
mod schema;
mod spill_map;
mod syntax;
#[cfg(test)]
mod tests;
mod values;

pub use error::Error;
pub use iris::{DEFAULT_BASE, IriBuilder};
pub use load::{ElementKind, FileContext, Group, Load};
pub use options::{DateOrder, Decimal, Ids, Layout, Options, PlainLabel, Quote, ThirdColumn};
pub use reader::{Reader, Row};
pub use schema::sniff;
