//! What every request passes through. `router` lists the layers from the innermost to the outermost.

pub mod admission;
mod body_budget;
pub mod compression;
pub mod origins;
pub mod spool;
pub mod tokens;
