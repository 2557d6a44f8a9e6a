//! Reads edge lists, and node and edge CSV, as RDF.
//!
//! `survey` looks at the top of a file to find its delimiter and its columns. From there on,
//! `cells` splits the text into records and `mapper` turns each into triples. `load` holds what
//! several files share. A choice that the file leaves open is an error that names the flag which
//! settles it.

// The checks that the tests share with the fuzz targets know the crate by this name.
#[cfg(test)]
extern crate self as shoal_tables;

mod arrays;
mod attributes;
mod cells;
mod column;
mod comments;
mod dates;
mod describe;
mod dialect;
mod error;
mod foreign;
mod header;
mod headless;
mod identity;
mod ids;
mod lines;
mod load;
mod mapper;
mod names;
mod numbers;
mod options;
mod plain;
mod reader;
mod record;
mod sample;
mod seen;
mod shape;
mod spaces;
mod survey;
#[cfg(test)]
mod tests;
mod third;
mod values;

pub use error::Error;
pub use load::{Context, Group, Kind, Load};
pub use names::{DEFAULT_BASE, Names};
pub use options::{DateOrder, Decimal, Ids, Layout, Options, PlainLabel, Quote, ThirdColumn};
pub use reader::{Reader, Row};
pub use survey::sniff;
