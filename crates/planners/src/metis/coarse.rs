//! The graph of the groups, whose size has a bound whatever that of the graph behind it.

use serde::{Deserialize, Serialize};

use super::Weights;
use crate::{ShardId, VertexId, excerpt::Outline, shuffle};

/// The most edges in the coarse graph. METIS takes about 100 bytes for each.
const MAX_EDGES: usize = 1_500_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coarse {
    pub groups: Vec<Group>,
    /// The edges between groups, one for each pair.
    pub edges: Vec<Edge>,
    /// The weight of all the graph's edges.
    pub weight: f64,
    /// The weight of the edges between groups that were too light to be kept.
    pub dropped_weight: f64,
    /// The weight of the edges that were cut when the graph was read.
    pub cut_weight: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub bytes: u64,
    pub load: f32,
    /// The weight of the edges within the group.
    pub weight: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    pub ends: [u32; 2],
    pub weight: f32,
}

/// Each vertex's group and size, by id. It stays on the shard that made it.
#[derive(Clone, Debug, Default)]
pub struct GroupAssignment {
    pub groups: Vec<u32>,
    pub bytes: Vec<u32>,
}

/// One vertex of a group, with its current owner.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Member {
    pub vertex: VertexId,
    pub group: usize,
    pub owner: ShardId,
    pub bytes: u64,
}

/// The last pass over the graph, which adds vertices and edges up by group.
pub struct Contraction {
    weights: Weights,
    assignment: GroupAssignment,
    coarse: Coarse,
}

impl Contraction {
    pub(super) fn new(groups: Vec<u32>, count: usize, weights: Weights) -> Self {
        let assignment = GroupAssignment { bytes: vec![0; groups.len()], groups };
        Self {
            weights,
            assignment,
            coarse: Coarse { groups: vec![Group::default(); count], ..Coarse::default() },
        }
    }

    /// `is_apart` tells whether a neighbour has another owner.
    pub fn visit(&mut self, outline: &Outline, is_apart: impl Fn(VertexId) -> bool) {
        let Some(&near) = self.assignment.groups.get(outline.id as usize) else { return };
        self.assignment.bytes[outline.id as usize] = outline.bytes.min(u32::MAX.into()) as u32;
        let coarse = &mut self.coarse;
        coarse.groups[near as usize].bytes += outline.bytes;
        coarse.groups[near as usize].load += self.weights.load(outline.id);
        for list in outline.lists.iter().filter(|list| list.outgoing) {
            let of_predicate = self.weights.of_predicate(list.predicate);
            for &end in &list.ends {
                let weight = of_predicate + self.weights.of_ends(outline.id, end);
                let Some(&far) = self.assignment.groups.get(end as usize).filter(|_| weight > 0.0) else {
                    continue;
                };
                coarse.weight += f64::from(weight);
                coarse.cut_weight += if is_apart(end) { weight.into() } else { 0.0 };
                if far == near {
                    coarse.groups[near as usize].weight += weight;
                } else {
                    coarse.edges.push(Edge { ends: [near.min(far), near.max(far)], weight });
                }
            }
        }
        if coarse.edges.len() >= 2 * MAX_EDGES {
            coarse.compact();
        }
    }

    pub fn finish(mut self) -> (Coarse, GroupAssignment) {
        self.coarse.compact();
        self.coarse.edges.sort_unstable_by_key(|edge| edge.ends);
        (self.coarse, self.assignment)
    }
}

impl Coarse {
    /// Adds parallel edges up, and keeps the heaviest.
    fn compact(&mut self) {
        self.edges.sort_unstable_by_key(|edge| edge.ends);
        self.edges.dedup_by(|edge, kept| {
            kept.weight += if edge.ends == kept.ends { edge.weight } else { 0.0 };
            edge.ends == kept.ends
        });
        if self.edges.len() > MAX_EDGES {
            // Edges of equal weight are ordered pseudo-randomly, so that no region loses all of its edges.
            let tie_break = |Edge { ends: [a, b], .. }: &Edge| shuffle(u64::from(*a) << 32 | u64::from(*b));
            self.edges.select_nth_unstable_by(MAX_EDGES, |a, b| {
                b.weight.total_cmp(&a.weight).then(tie_break(a).cmp(&tie_break(b)))
            });
            self.dropped_weight +=
                self.edges.drain(MAX_EDGES..).map(|edge| f64::from(edge.weight)).sum::<f64>();
        }
    }

    /// Whether the edges are sorted and each joins two existing groups. A graph received from a shard must pass this.
    pub fn is_valid(&self) -> bool {
        let is_valid = |&Edge { ends: [a, b], weight }: &Edge| {
            a < b && (b as usize) < self.groups.len() && weight.is_finite() && weight > 0.0
        };
        self.edges.iter().all(is_valid) && self.edges.is_sorted_by(|a, b| a.ends < b.ends)
    }

    /// The share of the weight that was cut when the graph was read.
    pub fn present_cut(&self) -> f64 {
        self.cut_weight / self.weight.max(f64::MIN_POSITIVE)
    }

    /// The share of the weight that these parts would cut. Dropped edges are assumed to be cut at random.
    pub fn cut(&self, parts: &[ShardId], shards: usize) -> f64 {
        let cut = self.edges.iter().filter(|edge| edge.is_cut(parts)).map(|edge| f64::from(edge.weight));
        (cut.sum::<f64>() + self.dropped_weight * (1.0 - 1.0 / shards as f64))
            / self.weight.max(f64::MIN_POSITIVE)
    }

    /// The busiest part's load over the mean. Zero without a workload.
    pub fn load_imbalance(&self, parts: &[ShardId], shards: usize) -> f64 {
        let mut loads = vec![0.0; shards];
        self.groups.iter().zip(parts).for_each(|(group, part)| loads[*part] += f64::from(group.load));
        let mean = loads.iter().sum::<f64>() / shards as f64;
        loads.into_iter().fold(0.0, f64::max) / mean.max(f64::MIN_POSITIVE)
    }
}

impl Edge {
    pub(super) fn is_cut(&self, parts: &[ShardId]) -> bool {
        parts[self.ends[0] as usize] != parts[self.ends[1] as usize]
    }
}

/// Each group's edges, as METIS wants them.
pub(super) struct Adjacency {
    pub starts: Vec<i32>,
    pub neighbours: Vec<i32>,
    pub weights: Vec<f32>,
}

impl Adjacency {
    pub fn new(coarse: &Coarse, weight: impl Fn(&Edge) -> f32) -> Self {
        let mut starts = vec![0; coarse.groups.len() + 1];
        coarse.edges.iter().flat_map(|edge| edge.ends).for_each(|end| starts[end as usize + 1] += 1);
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        let (mut free, arcs) = (starts.clone(), 2 * coarse.edges.len());
        let (mut neighbours, mut weights) = (vec![0; arcs], vec![0.0; arcs]);
        for edge in &coarse.edges {
            let ([a, b], weight) = (edge.ends, weight(edge));
            for (from, to) in [(a, b), (b, a)] {
                let at = free[from as usize] as usize;
                (neighbours[at], weights[at]) = (to as i32, weight);
                free[from as usize] += 1;
            }
        }
        Self { starts, neighbours, weights }
    }

    pub fn of(&self, group: usize) -> impl Iterator<Item = (usize, f32)> {
        let arcs = self.starts[group] as usize..self.starts[group + 1] as usize;
        arcs.map(|arc| (self.neighbours[arc] as usize, self.weights[arc]))
    }
}
