//! The most recently traversed edges, with their weights.

use foldhash::HashMap;

use crate::{Traversals, VertexId};

/// An edge that was traversed once leaves the log after three half-lives.
const MIN_WEIGHT: f64 = 0.125;

#[derive(Clone, Debug)]
pub(super) struct EdgeLog {
    capacity: usize,
    /// The smaller end comes first.
    entries: HashMap<[VertexId; 2], Entry>,
    observations: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    weight: f64,
    last_observation: u64,
}

impl EdgeLog {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, entries: HashMap::default(), observations: 0 }
    }

    pub fn record(&mut self, traversals: &[Traversals]) {
        self.observations += 1;
        for &Traversals { ends: [a, b], count } in traversals {
            // No placement cuts a loop.
            if a == b || count == 0 {
                continue;
            }
            let entry = self.entries.entry([a.min(b), a.max(b)]).or_default();
            entry.weight += f64::from(count);
            entry.last_observation = self.observations;
            if self.entries.len() > self.capacity.saturating_mul(2) {
                self.evict();
            }
        }
        self.evict();
    }

    pub fn decay(&mut self, factor: f64) {
        self.entries.retain(|_, entry| {
            entry.weight *= factor;
            entry.weight >= MIN_WEIGHT
        });
    }

    /// The edges, sorted so that sums and tie-breaks do not depend on the hash map's order.
    pub fn edges(&self) -> Vec<([VertexId; 2], f64)> {
        let mut edges: Vec<_> = self.entries.iter().map(|(ends, entry)| (*ends, entry.weight)).collect();
        edges.sort_unstable_by_key(|(ends, _)| *ends);
        edges
    }

    /// Drops the edges that were traversed longest ago, and among those the lightest.
    fn evict(&mut self) {
        let excess = self.entries.len().saturating_sub(self.capacity);
        if excess == 0 {
            return;
        }
        // Positive floats order as their bits do.
        let rank =
            |(ends, entry): (&[VertexId; 2], &Entry)| (entry.last_observation, entry.weight.to_bits(), *ends);
        let mut ranks: Vec<_> = self.entries.iter().map(rank).collect();
        ranks.select_nth_unstable(excess - 1);
        for (_, _, ends) in &ranks[..excess] {
            self.entries.remove(ends);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(a: VertexId, b: VertexId, count: u32) -> Traversals {
        Traversals { ends: [a, b], count }
    }

    #[test]
    fn both_directions_add_up_and_loops_are_left_out() {
        let mut log = EdgeLog::new(10);
        log.record(&[seen(1, 2, 3), seen(2, 1, 4), seen(5, 5, 9)]);
        assert_eq!(log.edges(), [([1, 2], 7.0)]);
    }

    #[test]
    fn a_full_log_drops_the_edge_that_was_traversed_longest_ago_however_heavy() {
        let mut log = EdgeLog::new(2);
        log.record(&[seen(1, 2, 1), seen(3, 4, 100)]);
        log.record(&[seen(1, 2, 1), seen(5, 6, 1)]);
        assert_eq!(log.edges(), [([1, 2], 2.0), ([5, 6], 1.0)]);
    }

    #[test]
    fn an_observation_larger_than_the_log_leaves_its_heaviest_edges() {
        let mut log = EdgeLog::new(2);
        log.record(&(1..100).map(|i| seen(0, i, 100 - i as u32)).collect::<Vec<_>>());
        assert_eq!(log.edges(), [([0, 1], 99.0), ([0, 2], 98.0)]);
    }

    #[test]
    fn faded_edges_leave_the_log() {
        let mut log = EdgeLog::new(10);
        log.record(&[seen(1, 2, 1), seen(3, 4, 160)]);
        log.decay(0.0625);
        assert_eq!(log.edges(), [([3, 4], 10.0)]);
    }
}
