//! Changing the cluster.
//!
//! ```text
//! Writes ─▶ Submitter ─▶ (the pod with the WriterLease) ─▶ WriteQueue ─▶ Writer ─▶ log
//! ```
//!
//! [`Writes`] prepares a client's write on the pod that received it. The [`Submitter`] hands that, or one of the
//! [`commands`], to the pod that holds the lease. There the [`Writer`] turns changes into log entries.

mod admission;
mod change;
pub mod commands;
mod committed;
mod graph_urls;
mod lease;
mod memory;
mod presence;
mod queue;
mod resolve;
mod staging;
mod submit;
mod update;
mod writer;
mod writes;

pub use self::{
    admission::Admission,
    committed::Committed,
    graph_urls::{check_unique_path, has_graph},
    lease::{LeaseRelease, WriterLease},
    memory::WriteMemory,
    queue::WriteQueue,
    staging::Staging,
    submit::Submitter,
    update::DocumentLoader,
    writer::Writer,
    writes::{InsertCounts, WriteOptions, Writes, Written},
};
pub(crate) use self::{lease::LEASE_RECHECK, presence::CountPresent, submit::ForwardChange};
