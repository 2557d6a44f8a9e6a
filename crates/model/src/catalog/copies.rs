//! Which shards hold records that they do not own, and which queries should go there.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Id, ShardId, SharedMap, catalog::copy_holders::CopyHolders};

/// Roughly the memory of one vertex or start of a set, including the tables that are derived from the set.
const MEMBER_BYTES: usize = 64;

pub type SetId = u64;

/// How much of a record a shard has. The greater form serves wherever the lesser does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Form {
    /// The record without its name and its literals.
    IdsOnly,
    #[default]
    Full,
}

/// Vertices that one shard holds, whoever owns them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CopySet {
    pub id: SetId,
    pub shard: ShardId,
    /// The planner that asked for the set.
    pub origin: String,
    pub form: Form,
    /// No vertex is listed twice.
    pub vertices: Vec<Id>,
    /// Queries that start from these vertices are likely to need nothing outside the set.
    pub starts: Vec<Id>,
}

/// All copy sets, with indexes by vertex and by start. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Copies {
    sets: SharedMap<SetId, Arc<CopySet>>,
    holders: CopyHolders,
    /// For each start, the rank and id of its sets, in ascending order. The rank is the position that made the set.
    fitness: SharedMap<Id, Vec<(u64, SetId)>>,
}

impl Copies {
    /// Of the sets that share a start, the one with the highest `rank` gets its queries.
    pub(crate) fn add(&mut self, set: &Arc<CopySet>, rank: u64) {
        self.remove(set.id);
        for vertex in &set.vertices {
            self.holders.add(*vertex, set.shard, set.form);
        }
        for start in &set.starts {
            let sets = self.fitness.entry(*start).or_default();
            sets.insert(sets.partition_point(|other| *other < (rank, set.id)), (rank, set.id));
        }
        self.sets.insert(set.id, set.clone());
    }

    pub(crate) fn remove(&mut self, id: SetId) {
        let Some(set) = self.sets.remove(&id) else { return };
        for vertex in &set.vertices {
            self.holders.remove(*vertex, set.shard, set.form);
        }
        for start in &set.starts {
            remove_one(&mut self.fitness, *start, |(_, other)| *other == id);
        }
    }

    pub fn set(&self, id: SetId) -> Option<&Arc<CopySet>> {
        self.sets.get(&id)
    }

    pub fn sets(&self) -> impl Iterator<Item = &Arc<CopySet>> {
        self.sets.values()
    }

    /// The shard and form of each set that has the vertex, in ascending order. A shard can occur more than once, and
    /// can be the vertex's owner.
    pub fn holders(&self, vertex: Id) -> impl Iterator<Item = (ShardId, Form)> {
        self.holders.of(vertex)
    }

    #[inline]
    pub(crate) fn form(&self, vertex: Id, shard: ShardId) -> Option<Form> {
        self.holders.form(vertex, shard)
    }

    /// The sets that were made for queries from this start, the newest first.
    pub fn sets_for_start(&self, start: Id) -> impl Iterator<Item = &Arc<CopySet>> {
        self.fitness.get(&start).into_iter().flatten().rev().filter_map(|(_, id)| self.set(*id))
    }

    /// An upper estimate of the memory that `self` takes beyond what it shares with `other`.
    pub(crate) fn bytes_not_shared_with(&self, other: &Self) -> usize {
        if self.sets.ptr_eq(&other.sets) {
            return 0;
        }
        let differing = [(self, other), (other, self)].into_iter().flat_map(|(a, b)| {
            a.sets().filter(|set| !b.set(set.id).is_some_and(|twin| Arc::ptr_eq(set, twin)))
        });
        let members: usize = differing.map(|set| 1 + set.vertices.len() + set.starts.len()).sum();
        members * MEMBER_BYTES
    }

    /// The rank that the set was added with, or 0 for a set without starts, whose rank does not matter.
    pub(crate) fn rank(&self, set: &CopySet) -> u64 {
        let sets_of_start = set.starts.first().and_then(|start| self.fitness.get(start));
        sets_of_start.into_iter().flatten().find(|(_, id)| *id == set.id).map_or(0, |(rank, _)| *rank)
    }
}

fn remove_one<T: Clone>(map: &mut SharedMap<Id, Vec<T>>, key: Id, which: impl Fn(&T) -> bool) {
    let Some(list) = map.get_mut(&key) else { return };
    if let Some(index) = list.iter().position(which) {
        list.remove(index);
    }
    if list.is_empty() {
        map.remove(&key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vertex_is_kept_until_its_last_set_goes_and_a_start_falls_back_to_its_older_set() {
        let set = |id, shard| {
            let (vertices, starts) = (vec![Id(7)], vec![Id(7)]);
            Arc::new(CopySet {
                id,
                shard: ShardId(shard),
                origin: String::new(),
                form: Form::Full,
                vertices,
                starts,
            })
        };
        let mut copies = Copies::default();
        for (id, shard, rank) in [(1, 0, 30), (2, 0, 10), (3, 1, 20)] {
            copies.add(&set(id, shard), rank);
        }
        let mut after_dropping = |id| {
            copies.remove(id);
            (
                Vec::from_iter(copies.holders(Id(7)).map(|(shard, _)| shard)),
                copies.sets_for_start(Id(7)).next().map(|set| set.id),
            )
        };
        assert_eq!(after_dropping(9).1, Some(1));
        assert_eq!(after_dropping(1), (vec![ShardId(0), ShardId(1)], Some(3)));
        assert_eq!(after_dropping(3), (vec![ShardId(0)], Some(2)));
        assert_eq!(after_dropping(2), (Vec::new(), None));
    }
}
