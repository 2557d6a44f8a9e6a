//! Sedge's complementary partitioning (section 4): further partitionings that keep together what the
//! earlier ones cut. Each shard holds a part of each as copies.

use super::{
    Coarse, Edge, GroupOwners,
    coarse::Adjacency,
    partition::{PartitionError, partition_by},
};
use crate::ShardId;

/// An edge's weight is multiplied by this for each partitioning that has cut it. The paper's λ.
const PENALTY: f32 = 4.0;
/// The share of a partitioning that may be left uncopied for lack of room, since parts are not quite even.
const MAX_LEFT_OUT: f64 = 0.1;
/// A start goes to the shard that a random walk of this length is least likely to leave.
const WALK_STEPS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub struct Complement {
    /// For each further partitioning, the shard of each group.
    pub partitionings: Vec<Vec<ShardId>>,
    /// For each group, the shard that should run the queries from it.
    pub fittest: Vec<ShardId>,
    /// The share of the walks that now leave their shard and then would not.
    pub gain: f64,
}

/// Makes up to `count` partitionings, for as long as their copies fit in each shard's `free_bytes`.
pub fn complement(
    coarse: &Coarse,
    owners: &GroupOwners,
    count: usize,
    free_bytes: &[u64],
    max_imbalance: f64,
) -> Result<Complement, PartitionError> {
    let (mut all, mut used) = (vec![owners.shards()], vec![0; free_bytes.len()]);
    for _ in 0..count {
        let weight = |edge: &Edge| {
            edge.weight * PENALTY.powi(all.iter().filter(|parts| edge.is_cut(parts)).count() as i32)
        };
        let parts = partition_by(coarse, &Adjacency::new(coarse, weight), free_bytes.len(), max_imbalance)?;
        let (mut parts, mut left_out) = (owners.matched(&parts), 0);
        for (index, (group, shard)) in coarse.groups.iter().zip(&mut parts).enumerate() {
            let bytes = if all.iter().any(|earlier| earlier[index] == *shard) { 0 } else { group.bytes };
            if used[*shard] + bytes <= free_bytes[*shard] {
                used[*shard] += bytes;
            } else {
                (*shard, left_out) = (all[0][index], left_out + bytes);
            }
        }
        if left_out as f64 > MAX_LEFT_OUT * coarse.groups.iter().map(|group| group.bytes as f64).sum::<f64>()
        {
            break;
        }
        all.push(parts);
    }
    let adjacency = Adjacency::new(coarse, |edge| edge.weight);
    let leaving =
        |fitness: &[(ShardId, f32)]| fitness.iter().map(|best| 1.0 - f64::from(best.1)).sum::<f64>();
    let before = leaving(&fitness(coarse, &adjacency, &all[..1], free_bytes.len()));
    let after = fitness(coarse, &adjacency, &all, free_bytes.len());
    Ok(Complement {
        gain: if before > 0.0 { 1.0 - leaving(&after) / before } else { 0.0 },
        fittest: after.into_iter().map(|(shard, _)| shard).collect(),
        partitionings: all.split_off(1),
    })
}

/// For each group, the shard on which a walk from it is most likely to stay, and how likely that is.
/// Its own shard wins a tie.
fn fitness(
    coarse: &Coarse,
    adjacency: &Adjacency,
    all: &[Vec<ShardId>],
    shards: usize,
) -> Vec<(ShardId, f32)> {
    let count = coarse.groups.len();
    let mut best: Vec<_> = all[0].iter().map(|majority| (*majority, 0.0)).collect();
    for shard in 0..shards {
        let held: Vec<_> =
            (0..count).filter(|group| all.iter().any(|parts| parts[*group] == shard)).collect();
        let mut stays = vec![0.0; count];
        held.iter().for_each(|group| stays[*group] = 1.0);
        for _ in 0..WALK_STEPS {
            let step = |group: &usize| {
                let arcs = adjacency.of(*group).chain([(*group, 2.0 * coarse.groups[*group].weight)]);
                let (staying, all) = arcs.fold((0.0, 0.0), |(staying, all), (far, weight)| {
                    (staying + weight * stays[far], all + weight)
                });
                if all > 0.0 { staying / all } else { 1.0 }
            };
            let next: Vec<f32> = held.iter().map(step).collect();
            held.iter().zip(next).for_each(|(group, chance)| stays[*group] = chance);
        }
        for group in held {
            if (stays[group], shard == all[0][group]) > (best[group].1, false) {
                best[group] = (shard, stays[group]);
            }
        }
    }
    best
}
