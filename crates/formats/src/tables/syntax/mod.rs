//! Splits a table's text into lines, records and cells.

pub mod cells;
pub mod lines;
pub mod record;
