//! Which shards hold records that they do not own, and which queries should go there.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Id, ShardId, SharedMap, catalog::copy_holders::CopyHolders};

/// About what a vertex or a start of a set takes, in the set and in the tables that are made from it.
const MEMBER_BYTES: usize = 64;

pub type SetId = u64;

/// How much of a record a shard has. The greater form serves wherever the lesser does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Form {
    /// Without its name and its literals.
    IdsOnly,
    #[default]
    Full,
}

/// Vertices that one shard holds, whoever owns them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CopySet {
    pub id: SetId,
    pub shard: ShardId,
    /// The planner that asked for it.
    pub origin: String,
    pub form: Form,
    /// Distinct.
    pub vertices: Vec<Id>,
    /// Queries that start from these are likely to need nothing else.
    pub starts: Vec<Id>,
}

/// Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Copies {
    sets: SharedMap<SetId, Arc<CopySet>>,
    keepers: CopyHolders,
    /// For each start its sets, in ascending order of the position that made them and then of id.
    fitness: SharedMap<Id, Vec<(u64, SetId)>>,
}

impl Copies {
    /// Of the sets that share a start, the one with the highest `rank` gets its queries.
    pub(crate) fn add(&mut self, set: &Arc<CopySet>, rank: u64) {
        self.remove(set.id);
        for vertex in &set.vertices {
            self.keepers.add(*vertex, set.shard, set.form);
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
            self.keepers.remove(*vertex, set.shard, set.form);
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

    /// The shard and form of each set that has the vertex, in ascending order. So there can be repeats,
    /// and the vertex's owner.
    pub fn keepers(&self, vertex: Id) -> impl Iterator<Item = (ShardId, Form)> {
        self.keepers.of(vertex)
    }

    #[inline]
    pub(crate) fn form(&self, vertex: Id, shard: ShardId) -> Option<Form> {
        self.keepers.form(vertex, shard)
    }

    /// The sets that were made for queries from this start, the newest first.
    pub fn fitness_list(&self, start: Id) -> impl Iterator<Item = &Arc<CopySet>> {
        self.fitness.get(&start).into_iter().flatten().rev().filter_map(|(_, id)| self.set(*id))
    }

    /// An upper estimate of the memory that keeping these takes, if `other` is kept anyway.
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

    /// As it was added. It is of no consequence for a set without starts.
    pub(crate) fn rank(&self, set: &CopySet) -> u64 {
        let rivals = set.starts.first().and_then(|start| self.fitness.get(start));
        rivals.into_iter().flatten().find(|(_, id)| *id == set.id).map_or(0, |(rank, _)| *rank)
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
                Vec::from_iter(copies.keepers(Id(7)).map(|(shard, _)| shard)),
                copies.fitness_list(Id(7)).next().map(|set| set.id),
            )
        };
        assert_eq!(after_dropping(9).1, Some(1));
        assert_eq!(after_dropping(1), (vec![ShardId(0), ShardId(1)], Some(3)));
        assert_eq!(after_dropping(3), (vec![ShardId(0)], Some(2)));
        assert_eq!(after_dropping(2), (Vec::new(), None));
    }
}
