//! Partitions the whole graph with METIS, by its topology alone or weighted by a workload.
//!
//! ```text
//! loop:   Frequencies ─┐                  ┌─▶ partition ─▶ match to shards ─▶ moves
//!                      ▼                  │
//! shard:  Weights ─▶ Grouping ─▶ Coarse ──┴─▶ complement ─▶ copy sets
//! ```
//!
//! `docs/planners/metis.md` has the departures from the papers.

mod coarse;
mod complementary;
mod grouping;
mod matching;
mod partition;
#[cfg(test)]
mod tests;
mod weights;

pub use coarse::{Coarse, Contraction, Edge, Group, GroupAssignment, Member};
pub use complementary::{Complement, complement};
pub use grouping::Grouping;
pub use matching::{GroupOwners, MoveBatch};
pub use partition::{PartitionError, partition};
pub use weights::{AccessCounts, Frequencies, GraphSize, Weights};
