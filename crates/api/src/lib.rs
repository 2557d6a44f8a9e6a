//! What users see: the JSON of the HTTP interface, and the settings of a cluster. Nothing here does I/O.

pub mod explain;
pub mod health;
pub mod plan;
pub mod restore;
pub mod settings;
pub mod status;
pub mod traversal;
