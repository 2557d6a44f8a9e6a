//! Runs queries and traversals in batches, across shards. It reaches data only through a [`Source`].
//!
//! ```text
//! Query ─ executor ─▶ Answer        evaluates operators on the pod that answers
//!            ├─ pipeline            matches patterns, in rounds of requests to other shards
//!            ├─ operators           joins, groups and sorts whole tables
//!            └─ expression          evaluates expressions over a table's rows
//! ```
//!
//! Time, the number of cores and the memory pool come from Tokio's clock and from the source, so many
//! pods can run in one process, on one thread.

mod answer;
mod blocking;
mod context;
mod executor;
mod expression;
mod followed_edges;
mod memory;
mod operators;
mod pipeline;
mod reading;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod traversal;

pub use answer::{Answer, Binding, Solutions};
pub use context::{QueryContext, QueryLimits, QuerySettings};
pub use executor::execute;
pub use expression::is_cast_target;
pub use followed_edges::FollowedEdges;
pub use memory::{MemoryCharge, MemoryPool, PoolClaim, PoolLimits, PoolUsage, ProcessLimit};
pub use reading::{
    EdgeListFilter, RecordProjection, ShardReply, ShardRequest, VertexNames, fetch_names, fetch_records,
};
pub use source::{ResolvedIris, ServiceRow, Source};
pub use traversal::Traversal;
