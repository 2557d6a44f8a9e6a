//! Ids, terms, records, placement and log entries. Nothing here does I/O.
//!
//! A write starts as a [`Batch`] of terms. An [`EntryBuilder`] turns batches into an [`Entry`],
//! which travels through the log as [`Frame`]s. Every shard applies the entry to its [`Catalog`],
//! and its own part of it to its [`Record`]s.

// The checks that the tests share with the fuzz targets know the crate by this name.
#[cfg(test)]
extern crate self as shoal_model;

pub mod backup;
mod batch;
mod catalog;
pub mod hash;
mod id;
mod log;
#[cfg(test)]
mod properties;
mod record;
pub mod restore;
pub mod shared_map;
mod statistics;
pub mod term;
mod varint;
pub mod wire;

pub use batch::{Batch, BatchBuilder, Operation, ResolvedBatch, StoredQuad, StoredTerm};
pub use catalog::{
    Catalog, CatalogChange,
    copies::{Copies, CopySet, Form, SetId},
    graphs::{GraphChange, Graphs},
    key::CatalogKey,
    membership::Membership,
    placement::Placement,
    replicas::{PodId, Replicas},
};
pub use id::{Id, Position, ShardId, Slot};
pub use log::{
    builder::{EntryBuilder, MAX_VERTICES, MAX_VOCABULARY, NewNames, WriteError},
    entry::{Entry, RecordChange},
    frame::{ChainError, FIRST_LOG_FORMAT, Frame, FrameReader, LogPoint, NEWEST_LOG_FORMAT},
    graph_edit::{GraphOperation, GraphOutcome, GraphSet},
};
pub use record::{
    Page, Record,
    page::{Direction, Edge, EdgeList, Edit, End, Group},
};
pub use shared_map::SharedMap;
pub use statistics::{PredicateStatistics, Statistics};

/// The version of records and data directories. The log has its own, which a running cluster can raise.
pub const FORMAT_VERSION: u16 = 2;

/// Bytes from a disk or a peer are invalid. The text says what they should have been.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("corrupt {0}")]
pub struct Corrupt(pub &'static str);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what} has format version {found}, but this Shoal reads only versions 1 to {FORMAT_VERSION}")]
pub struct UnknownFormat {
    pub what: String,
    pub found: String,
}
