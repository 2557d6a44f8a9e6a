//! SPARQL 1.1: queries, updates and result formats.
//!
//! ```text
//! text ─ syntax ─ compile ─▶ Query ─ (shoal-exec) ─▶ Answer ─ results ─▶ bytes
//! ```

mod compile;
mod plan_cache;
mod results;
pub mod syntax;
#[cfg(test)]
mod tests;
mod update;

pub use compile::compile_query;
pub use plan_cache::PlanCache;
pub use results::{RdfFormat, RdfWriter, ResultFormat, serialize};
pub use syntax::{ParseMemory, ParseOptions, Prefixes, ProtocolDataset, RequestKind};
pub use update::{GraphTransfer, Modify, QuadData, Update, UpdateOperation};
