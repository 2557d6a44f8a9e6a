//! SPARQL and traversals, on one batch executor. It reaches data only through a [`Source`].
//!
//! ```text
//! text ─ syntax ─ compile ─▶ Query ─ execute ─▶ Answer ─ results ─▶ bytes
//!                                      │
//!                                      └─ for each graph pattern, a pipeline:
//!                                         join order, then rounds between shards
//! ```

mod algebra;
mod cache;
mod census;
mod compile;
mod error;
mod execute;
mod expression;
mod memory;
mod names;
mod operators;
mod pipeline;
mod pool;
mod reader;
mod remote;
mod results;
mod shape;
mod source;
pub mod syntax;
mod table;
mod traverse;
mod update;

pub use algebra::Query;
pub use cache::PlanCache;
pub use error::QueryError;
pub use execute::Settings;
pub use memory::Charge;
pub use names::{Names, fetch_names};
pub use pool::{ProcessLimit, SharedLimits, Usage};
pub use remote::{Reply, Request, Wanted, WantedList, fetch_records};
pub use results::{Answer, Binding, RdfFormat, RdfWriter, ResultFormat};
pub use shape::{Link, LinkEnd};
pub use source::{Context, Limits, LookedUp, ServiceRow, Source, Traversals};
pub use syntax::ParseOptions;
pub use traverse::Tour;
pub use update::{Data, Modify, Step, Transfer, Update};
