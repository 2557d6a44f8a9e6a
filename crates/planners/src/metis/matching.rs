//! From parts to moves: which shard takes which part, and which groups go first.

use std::cmp::Reverse;

use super::{Coarse, Member, coarse::Adjacency};
use crate::{Move, ShardId};

/// Where the groups are now.
#[derive(Clone, Debug)]
pub struct GroupOwners {
    shards: usize,
    groups: Vec<MajorityOwner>,
}

/// The shard that owns most of a group's bytes, by Boyer and Moore's vote, which needs no count for
/// each shard. It is right whenever one owns more than half.
#[derive(Clone, Copy, Debug, Default)]
struct MajorityOwner {
    shard: ShardId,
    lead: u64,
    vertices: usize,
}

impl GroupOwners {
    pub fn new(coarse: &Coarse, shards: usize) -> Self {
        Self { shards, groups: vec![MajorityOwner::default(); coarse.groups.len()] }
    }

    pub fn add(&mut self, member: Member) {
        let Some(majority) = self.groups.get_mut(member.group).filter(|_| member.owner < self.shards) else {
            return;
        };
        majority.vertices += 1;
        if majority.shard == member.owner {
            majority.lead += member.bytes;
        } else if member.bytes > majority.lead {
            (majority.shard, majority.lead) = (member.owner, member.bytes - majority.lead);
        } else {
            majority.lead -= member.bytes;
        }
    }

    pub fn shards(&self) -> Vec<ShardId> {
        self.groups.iter().map(|majority| majority.shard).collect()
    }

    /// Gives each part to the shard that has the most of it, the largest overlap first.
    pub fn matched(&self, parts: &[ShardId]) -> Vec<ShardId> {
        let mut overlaps = vec![0; self.shards * self.shards];
        for (majority, part) in self.groups.iter().zip(parts) {
            overlaps[part * self.shards + majority.shard] += majority.lead;
        }
        let mut pairs: Vec<_> = (0..overlaps.len()).collect();
        pairs.sort_by_key(|pair| Reverse(overlaps[*pair]));
        let (mut shard_of, mut is_taken) = (vec![None; self.shards], vec![false; self.shards]);
        for (part, shard) in pairs.into_iter().map(|pair| (pair / self.shards, pair % self.shards)) {
            if shard_of[part].is_none() && !std::mem::replace(&mut is_taken[shard], true) {
                shard_of[part] = Some(shard);
            }
        }
        parts.iter().map(|part| shard_of[*part].unwrap_or(*part)).collect()
    }

    /// Leaves a group where it is if its move would save no edge and is not needed for balance.
    pub fn skip_needless_moves(&self, coarse: &Coarse, targets: &mut [ShardId]) {
        let (adjacency, mut bytes) = (Adjacency::new(coarse, |edge| edge.weight), vec![0; self.shards]);
        coarse.groups.iter().zip(&*targets).for_each(|(group, target)| bytes[*target] += group.bytes);
        let largest = bytes.iter().copied().max().unwrap_or(0);
        for (index, (group, majority)) in coarse.groups.iter().zip(&self.groups).enumerate() {
            let (from, to) = (majority.shard, targets[index]);
            let weight_to =
                |shard| adjacency.of(index).filter(|(far, _)| targets[*far] == shard).map(|arc| arc.1).sum();
            let is_free =
                majority.lead == group.bytes && group.load == 0.0 && bytes[from] + group.bytes <= largest;
            if from != to && is_free && f32::ge(&weight_to(from), &weight_to(to)) {
                (bytes[from], bytes[to]) = (bytes[from] + group.bytes, bytes[to] - group.bytes);
                targets[index] = from;
            }
        }
    }
}

/// The moves of one plan. A large graph takes several, with the busiest groups first.
#[derive(Clone, Debug)]
pub struct MoveBatch {
    targets: Vec<Option<ShardId>>,
    most: usize,
    pub moves: Vec<Move>,
    /// The number of vertices that have to move, in this plan or a later one.
    pub remaining: usize,
    all_targets: Vec<ShardId>,
}

impl MoveBatch {
    pub fn new(coarse: &Coarse, owners: &GroupOwners, targets: &[ShardId], most: usize) -> Self {
        let is_away = |group: &usize| {
            let majority = &owners.groups[*group];
            majority.shard != targets[*group] || majority.lead < coarse.groups[*group].bytes
        };
        let mut away: Vec<_> = (0..targets.len()).filter(is_away).collect();
        away.sort_by(|a, b| coarse.groups[*b].load.total_cmp(&coarse.groups[*a].load));
        let vertices = |group: &usize| owners.groups[*group].vertices;
        // Each shard receives as many vertices, which keeps the sizes even until the last plan.
        let share =
            if away.iter().map(vertices).sum::<usize>() <= most { most } else { most / owners.shards };
        let (mut chosen, mut arriving) = (vec![None; targets.len()], vec![0; owners.shards]);
        for group in away {
            if arriving[targets[group]] < share.max(1) {
                arriving[targets[group]] += vertices(&group);
                chosen[group] = Some(targets[group]);
            }
        }
        Self { targets: chosen, most, moves: Vec::new(), remaining: 0, all_targets: targets.to_vec() }
    }

    pub fn add(&mut self, Member { vertex, group, owner, bytes }: Member) {
        if self.all_targets.get(group).is_none_or(|target| *target == owner) {
            return;
        }
        self.remaining += 1;
        if let Some(to) = self.targets[group].filter(|_| self.moves.len() < self.most) {
            self.moves.push(Move { vertex, from: owner, to, bytes });
        }
    }
}
