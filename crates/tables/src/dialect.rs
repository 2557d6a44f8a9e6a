//! The formats whose documentation a table can follow.

/// Whose rules a table follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Neptune,
    Neo4j,
    Plain,
}
