//! The edges that queries followed since the adaptation loop last asked.

use parking_lot::Mutex;
use shoal_model::{Id, hash::HashMap};

const MAX_EDGES: usize = 1 << 17;
const MAX_PREDICATES: usize = 4096;

#[derive(Default)]
pub struct EdgeCounts {
    /// Traversals of each edge, keyed by its lower id and its higher.
    pub edges: HashMap<(Id, Id), u32>,
    /// Traversals of the edges of each predicate, be they among `edges` or not.
    pub predicates: HashMap<Id, u64>,
}

#[derive(Default)]
pub struct EdgeSample(Mutex<EdgeCounts>);

impl EdgeSample {
    /// A full sample halves its counts, which forgets the edges seen least.
    pub fn add(&self, edges: &[(Id, Id)], predicates: &[(Id, u64)]) {
        if edges.is_empty() {
            return;
        }
        let EdgeCounts { edges: counts, predicates: totals } = &mut *self.0.lock();
        for (predicate, traversals) in predicates {
            if totals.len() < MAX_PREDICATES || totals.contains_key(predicate) {
                *totals.entry(*predicate).or_default() += traversals;
            }
        }
        for (a, b) in edges.iter().filter(|(a, b)| a != b) {
            let count = counts.entry((*a.min(b), *a.max(b))).or_default();
            *count = count.saturating_add(1);
        }
        if counts.len() > MAX_EDGES {
            while counts.len() > MAX_EDGES * 3 / 4 {
                counts.retain(|_, count| {
                    *count /= 2;
                    *count > 0
                });
            }
        }
    }

    pub fn take(&self) -> EdgeCounts {
        std::mem::take(&mut self.0.lock())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_cold_edges_stays_bounded_and_keeps_the_hot_one() {
        let sample = EdgeSample::default();
        for cold in 10..(3 * MAX_EDGES as u64) {
            sample.add(&[(Id(2), Id(1)), (Id(cold), Id(5))], &[(Id(3), 1), (Id(cold), 1)]);
        }
        let EdgeCounts { edges: counts, predicates } = sample.take();
        assert_eq!((predicates.len(), predicates[&Id(3)]), (MAX_PREDICATES, 3 * MAX_EDGES as u64 - 10));
        assert!(counts.len() <= MAX_EDGES);
        assert!(counts[&(Id(1), Id(2))] > 1000);
        assert!(sample.take().edges.is_empty());
    }
}
