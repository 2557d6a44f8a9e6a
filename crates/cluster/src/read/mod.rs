//! Reading the cluster.
//!
//! A [`Reader`] opens [`ReadView`]s, each of which shows all shards at one position of the log. Queries, exports and
//! the preparation of writes all read through one.

mod cancellation;
mod dictionary;
mod export;
mod head;
mod hold;
mod overlay;
mod query;
mod reader;
mod shard_read;
mod source;
mod view;

pub(crate) use self::{
    dictionary::{FindUnusedVocabulary, ListNames, LookUpNames, LookUpNamesWithoutWait},
    export::next_fetch_size,
    head::checked_head,
    hold::HoldPosition,
    query::ForwardQuery,
    shard_read::{At, ShardRead},
    source::RunQueryPart,
};
pub use self::{
    dictionary::{LookUpAt, ResolvedNames},
    export::{backup_messages, dump_rdf},
    head::LogHead,
    overlay::Overlay,
    query::{ByteChunks, Queries, QueryRequest, QueryResponse},
    reader::{Reader, Staleness},
    view::{ReadPoint, ReadView},
};
