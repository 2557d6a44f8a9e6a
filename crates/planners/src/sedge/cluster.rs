//! Groups starts whose trails overlap: colour blocks, envelopes and MinHash.

use std::{cmp::Reverse, collections::BTreeMap};

use foldhash::HashMap;

use super::{RecordInfo, demand::Demand};
use crate::{Traversals, VertexId, shuffle};

/// Starts that would share a copy set.
#[derive(Clone, Default)]
pub(super) struct Cluster<'a> {
    pub starts: Vec<(VertexId, &'a Demand)>,
    pub records: BTreeMap<VertexId, &'a RecordInfo>,
    pub bytes: u64,
}

/// The limits on a cluster of several starts, so that sets are placed and replaced in small parts.
pub(super) struct Limits {
    pub bytes: u64,
    pub queries: f64,
}

const STARTS_PER_CLUSTER: usize = 64;

impl<'a> Cluster<'a> {
    pub fn of(start: VertexId, demand: &'a Demand, records: &'a HashMap<VertexId, RecordInfo>) -> Self {
        let records: BTreeMap<_, _> =
            demand.vertices().filter_map(|vertex| Some((vertex, records.get(&vertex)?))).collect();
        Self {
            starts: vec![(start, demand)],
            bytes: records.values().map(|record| record.bytes).sum(),
            records,
        }
    }

    pub fn total(&self, count: impl Fn(&Demand) -> f64) -> f64 {
        self.starts.iter().map(|(_, demand)| count(demand)).sum()
    }

    fn benefit_for_size(&self) -> f64 {
        self.total(|demand| demand.misses) / self.bytes.max(1) as f64
    }

    /// Merges `other` into this cluster, or returns it if it does not fit.
    fn absorb(&mut self, other: Self, limits: &Limits) -> Option<Self> {
        let new = other.records.iter().filter(|(vertex, _)| !self.records.contains_key(vertex));
        let bytes = self.bytes + new.map(|(_, record)| record.bytes).sum::<u64>();
        let queries = self.total(|demand| demand.queries) + other.total(|demand| demand.queries);
        if bytes > limits.bytes || queries > limits.queries || self.starts.len() >= STARTS_PER_CLUSTER {
            return Some(other);
        }
        self.bytes = bytes;
        self.starts.extend(other.starts);
        self.records.extend(other.records);
        None
    }
}

/// Merges the clusters whose envelopes have the same MinHash. The best benefit for size comes first.
pub(super) fn merge_similar<'a>(
    mut singles: Vec<Cluster<'a>>,
    edges: &[Traversals],
    limits: &Limits,
) -> Vec<Cluster<'a>> {
    let colours = colour_blocks(edges);
    // Sorted first, so that a bucket that must be cut keeps its best starts together.
    rank(&mut singles);
    let mut buckets: BTreeMap<_, Vec<Cluster>> = BTreeMap::new();
    for single in singles {
        let envelope = single.records.keys().map(|vertex| *colours.get(vertex).unwrap_or(vertex));
        let bucket = buckets.entry(envelope.map(shuffle).min()).or_default();
        let left = match bucket.last_mut() {
            Some(last) => last.absorb(single, limits),
            None => Some(single),
        };
        bucket.extend(left);
    }
    let mut clusters: Vec<_> = buckets.into_values().flatten().collect();
    rank(&mut clusters);
    clusters
}

fn rank(clusters: &mut [Cluster]) {
    clusters.sort_by(|a, b| b.benefit_for_size().total_cmp(&a.benefit_for_size()));
}

/// Disjoint one-hop neighbourhoods, each coloured by its centre.
fn colour_blocks(edges: &[Traversals]) -> HashMap<VertexId, VertexId> {
    let mut neighbours: HashMap<VertexId, Vec<VertexId>> = HashMap::default();
    for &Traversals { ends: [a, b], .. } in edges {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    let mut centres: Vec<_> = neighbours.into_iter().collect();
    centres.sort_by_key(|(centre, neighbours)| (Reverse(neighbours.len()), *centre));
    let mut colours = HashMap::default();
    for (centre, neighbours) in centres {
        if !colours.contains_key(&centre) {
            for vertex in neighbours.into_iter().chain([centre]) {
                colours.entry(vertex).or_insert(centre);
            }
        }
    }
    colours
}
