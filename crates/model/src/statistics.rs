//! Counts that guide join order. They may lag, so no answer depends on them.

use serde::{Deserialize, Serialize};

use crate::{Id, hash::HashMap};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PredicateStatistics {
    pub quads: u64,
    pub subjects: u64,
    /// The distinct objects. A literal or a hub is counted once for each shard that points to it.
    pub objects: u64,
    /// The quads whose object is a literal, a class or a hub.
    pub indexed_quads: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    pub predicates: HashMap<Id, PredicateStatistics>,
    /// How many subjects each class and hub has, by predicate and object.
    pub hubs: HashMap<(Id, Id), u64>,
}

impl Statistics {
    /// Adds another shard's counts.
    pub fn add(&mut self, other: &Self) {
        for (predicate, counts) in &other.predicates {
            self.predicates.entry(*predicate).or_default().add(counts);
        }
        for (hub, subjects) in &other.hubs {
            let total = self.hubs.entry(*hub).or_default();
            *total = total.saturating_add(*subjects);
        }
    }

    /// The counts for a predicate that is not known in advance.
    pub fn any_predicate(&self) -> PredicateStatistics {
        self.predicates.values().fold(PredicateStatistics::default(), |all, one| PredicateStatistics {
            quads: all.quads.saturating_add(one.quads),
            subjects: all.subjects.max(one.subjects),
            objects: all.objects.max(one.objects),
            indexed_quads: all.indexed_quads.saturating_add(one.indexed_quads),
        })
    }
}

impl PredicateStatistics {
    fn add(&mut self, other: &Self) {
        self.quads = self.quads.saturating_add(other.quads);
        self.subjects = self.subjects.saturating_add(other.subjects);
        self.objects = self.objects.saturating_add(other.objects);
        self.indexed_quads = self.indexed_quads.saturating_add(other.indexed_quads);
    }
}
