//! The call to METIS.

use std::sync::{Mutex, PoisonError};

use metis::{
    Graph,
    option::{NCuts, Seed},
};

use super::{Coarse, coarse::Adjacency};
use crate::ShardId;

/// METIS adds weights up in 32 bits.
const TOTAL_WEIGHT: f64 = (1 << 28) as f64;
/// With fewer groups METIS may meet an empty part, and complains on standard output.
const MIN_GROUPS_PER_PART: usize = 16;
/// METIS keeps the best of this many attempts.
const ATTEMPTS: i32 = 3;
/// How much of the allowed imbalance a partitioning uses. The rest is for writes and for other planners.
const BYTES_LEEWAY_ALONE: f64 = 0.4;
const BYTES_LEEWAY_WITH_LOAD: f64 = 0.8;
const LOAD_LEEWAY: f64 = 0.6;

/// Serializes the calls, because METIS has one random generator and one set of signal handlers for the whole process.
static METIS: Mutex<()> = Mutex::new(());

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PartitionError {
    TooSmall,
    Metis(String),
}

/// A part for each group, with even bytes and even load.
pub fn partition(coarse: &Coarse, parts: usize, max_imbalance: f64) -> Result<Vec<ShardId>, PartitionError> {
    partition_by(coarse, &Adjacency::new(coarse, |edge| edge.weight), parts, max_imbalance)
}

pub(super) fn partition_by(
    coarse: &Coarse,
    adjacency: &Adjacency,
    parts: usize,
    max_imbalance: f64,
) -> Result<Vec<ShardId>, PartitionError> {
    if coarse.groups.len() < MIN_GROUPS_PER_PART * parts || coarse.weight == 0.0 {
        return Err(PartitionError::TooSmall);
    }
    let bytes = whole_numbers(coarse.groups.iter().map(|group| group.bytes as f64), 1);
    let bound = |leeway: f64| (1.0 + leeway * (max_imbalance - 1.0)).max(1.001) as f32;
    let (vertex_weights, bounds) = match divisible_loads(coarse, parts) {
        None => (bytes, vec![bound(BYTES_LEEWAY_ALONE)]),
        Some(loads) => (
            bytes.into_iter().zip(loads).flat_map(<[_; 2]>::from).collect(),
            vec![bound(BYTES_LEEWAY_WITH_LOAD), bound(LOAD_LEEWAY)],
        ),
    };
    let edge_weights = whole_numbers(adjacency.weights.iter().map(|weight| f64::from(*weight)), 1);

    let failed = |error: &dyn std::fmt::Display| PartitionError::Metis(error.to_string());
    let mut found = vec![0; coarse.groups.len()];
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    Graph::new(bounds.len() as i32, parts as i32, &adjacency.starts, &adjacency.neighbours)
        .map_err(|error| failed(&error))?
        .set_vwgt(&vertex_weights)
        .set_adjwgt(&edge_weights)
        .set_ubvec(&bounds)
        .set_option(Seed(1))
        .set_option(NCuts(ATTEMPTS))
        .part_kway(&mut found)
        .map_err(|error| failed(&error))?;
    Ok(found.into_iter().map(|part| part as ShardId).collect())
}

/// No group counts for more than half of a part, since a bound that cannot be met ruins the cut.
/// `None` if too few groups have any load to share it out.
fn divisible_loads(coarse: &Coarse, parts: usize) -> Option<Vec<i32>> {
    let loads = || coarse.groups.iter().map(|group| f64::from(group.load));
    let most = loads().sum::<f64>() / (2 * parts) as f64;
    let is_divisible = loads().filter(|load| *load > 0.0).count() >= MIN_GROUPS_PER_PART * parts;
    is_divisible.then(|| whole_numbers(loads().map(|load| load.min(most)), 0))
}

fn whole_numbers(values: impl Iterator<Item = f64> + Clone, least: i32) -> Vec<i32> {
    let scale = TOTAL_WEIGHT / values.clone().sum::<f64>().max(f64::MIN_POSITIVE);
    values.map(|value| ((value * scale).round() as i32).max(least)).collect()
}
