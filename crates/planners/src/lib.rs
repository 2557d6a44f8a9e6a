//! Planners turn an observed workload into a better placement, and the judge says how much better. They do no I/O and
//! read no clock, and the same input always gives the same result, whatever the order of a hash map.

pub mod awapart;
mod balance;
pub mod border;
pub mod copy_sets;
pub mod excerpt;
pub mod judge;
pub mod metis;
pub mod scaling;
pub mod sedge;
mod shape;
mod step;
pub mod taper;
#[cfg(test)]
mod testing;
pub mod trend;
pub mod wasp;
mod workload;

pub use balance::in_even_order;
use foldhash::HashMap;
pub use shape::{Pattern, QueryShape, RDF_TYPE, RecentShapes, Term};
pub use step::{CopyForm, CopySet, Move, PlanStep};
pub use workload::{Sample, Trail, Traversals, Workload};

pub type VertexId = u64;
pub type ShardId = usize;

/// What is known of where the data is.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    /// The bytes that each shard owns, in shard order.
    pub shard_bytes: Vec<u64>,
    /// Planners ignore a vertex that is missing here.
    pub locations: HashMap<VertexId, Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub shard: ShardId,
    /// The size of the vertex's record.
    pub bytes: u64,
}

/// A fixed pseudo-random permutation of the numbers: SplitMix64's finaliser.
fn shuffle(number: u64) -> u64 {
    let mixed = (number ^ (number >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
