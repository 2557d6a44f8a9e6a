//! Reads records, names and counters, from this shard and from others.

mod counters;
mod names;
mod record_reader;
mod records;
mod requests;

pub use counters::{CountRequest, CountScope, QuadCount};
pub use names::{VertexNames, fetch_names, is_query_local};
pub use record_reader::RecordReader;
pub use records::{EdgeListFilter, RecordProjection, fetch_records};
pub use requests::{ShardReply, ShardRequest};
