//! What users see: the JSON of the HTTP interface, and the spec of a cluster. Nothing here does I/O.

pub mod explain;
pub mod health;
pub mod plan;
pub mod restore;
pub mod settings;
pub mod spec;
pub mod status;
pub mod traversal;
