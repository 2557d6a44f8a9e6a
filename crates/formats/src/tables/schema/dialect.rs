//! The formats whose documentation a table can follow.

/// The database whose import rules a table follows, if any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Neptune,
    Neo4j,
    Plain,
}
