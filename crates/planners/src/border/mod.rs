//! Border replication: each shard copies what lies behind its border, depth by depth, until its room
//! is spent. `docs/planners/border.md` credits the paper, and has the departures from it.

mod impact;
mod queries_graph;
#[cfg(test)]
mod tests;

use foldhash::{HashMap, HashSet};
pub use queries_graph::QueriesGraph;

use self::impact::{Impacts, Predicates};
use crate::{
    CopyForm, ShardId, VertexId,
    excerpt::{Excerpt, ExcerptPlacement, HalfEdge, Index},
};

/// Marks this planner's sets, which give way to Sedge's.
pub const ORIGIN: &str = "border";
/// The greatest depth behind a border. It bounds the work on a graph of long chains.
const MAX_DEPTH: u32 = 16;

#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// The paper's R. The higher it is, the more copies are ids only.
    pub reluctance: f64,
}

/// The bytes that a shard may spend on this planner's copies, and the copies that it already has from others.
#[derive(Clone, Debug, Default)]
pub struct CopyCapacity {
    pub bytes: u64,
    /// Whole copies in other planners' sets.
    pub held: HashSet<VertexId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BorderCopy {
    pub vertex: VertexId,
    pub form: CopyForm,
    pub bytes: u64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Border {
    /// Each shard's copies, the most valuable first.
    pub copies: Vec<Vec<BorderCopy>>,
    /// The share of the cut edges whose far end is copied.
    pub covered: f64,
}

/// Chooses each shard's copies, within its entry in `capacities`. Without a workload, all edges matter equally.
pub fn replicate(
    parameters: &Parameters,
    queries: &QueriesGraph,
    excerpt: &Excerpt,
    placement: &ExcerptPlacement,
    capacities: &[CopyCapacity],
) -> Border {
    let (impacts, predicates) = (Impacts::new(queries, excerpt), Predicates::new(queries, excerpt));
    let (mut copies, mut cut, mut covered) = (Vec::new(), 0, 0);
    for (shard, capacity) in capacities.iter().enumerate() {
        let mut expansion = Expansion::new(parameters, excerpt, placement, shard, capacity);
        // Edges that queries follow come first, at any depth.
        expansion.spread(|near, half_edge| impacts.of(near, half_edge, &predicates));
        expansion.spread(|_, _| 1.0);
        let owned = (0..excerpt.len()).filter(|vertex| placement.owners[*vertex] == shard);
        for far in owned.flat_map(|vertex| excerpt.half_edges(vertex)).map(|half_edge| half_edge.far()) {
            cut += u64::from(placement.owners[far] != shard);
            covered += u64::from(expansion.presence[far] == Presence::Copied);
        }
        copies.push(expansion.copies);
    }
    Border { copies, covered: covered as f64 / cut.max(1) as f64 }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Absent,
    Owned,
    /// In another planner's set.
    Held,
    Copied,
}

#[derive(PartialEq, Eq)]
enum LayerCopied {
    Whole,
    Partly,
}

/// One shard's copies, as they grow outward.
struct Expansion<'a> {
    parameters: &'a Parameters,
    excerpt: &'a Excerpt,
    presence: Vec<Presence>,
    bytes_left: u64,
    copies: Vec<BorderCopy>,
}

impl<'a> Expansion<'a> {
    fn new(
        parameters: &'a Parameters,
        excerpt: &'a Excerpt,
        placement: &ExcerptPlacement,
        shard: ShardId,
        capacity: &CopyCapacity,
    ) -> Self {
        let presence = excerpt.vertices().iter().zip(&placement.owners).map(|(vertex, owner)| match owner {
            _ if *owner == shard => Presence::Owned,
            _ if capacity.held.contains(&vertex.id) => Presence::Held,
            _ => Presence::Absent,
        });
        Self {
            parameters,
            excerpt,
            presence: presence.collect(),
            bytes_left: capacity.bytes,
            copies: Vec::new(),
        }
    }

    fn spread(&mut self, impact: impl Fn(Index, HalfEdge) -> f64) {
        let mut is_reached: Vec<_> = self.presence.iter().map(|is| *is == Presence::Owned).collect();
        let mut frontier: Vec<_> = (0..is_reached.len()).filter(|vertex| is_reached[*vertex]).collect();
        for depth in 1..=MAX_DEPTH {
            let mut layer = HashMap::<Index, f64>::default();
            for &near in &frontier {
                for half_edge in
                    self.excerpt.half_edges(near).iter().filter(|half_edge| !is_reached[half_edge.far()])
                {
                    let impact = impact(near, *half_edge);
                    if impact > 0.0 {
                        *layer.entry(half_edge.far()).or_default() += impact;
                    }
                }
            }
            let mut layer: Vec<_> = layer.into_iter().collect();
            layer.sort_unstable_by_key(|(vertex, _)| *vertex);
            frontier = layer.iter().map(|(vertex, _)| *vertex).collect();
            frontier.iter().for_each(|vertex| is_reached[*vertex] = true);
            layer.retain(|(vertex, _)| self.presence[*vertex] == Presence::Absent);
            if frontier.is_empty() || self.copy(layer, depth) == LayerCopied::Partly {
                return;
            }
        }
    }

    /// Copies as much of a layer as fits. It applies the paper's equations 2 and 3 to each vertex, sharing the
    /// benefit by impact and the cost by size.
    fn copy(&mut self, mut layer: Vec<(Index, f64)>, depth: u32) -> LayerCopied {
        let vertices = self.excerpt.vertices();
        let for_size = |(vertex, impact): &(Index, f64)| impact / vertices[*vertex].bytes.max(1) as f64;
        layer.sort_by(|a, b| for_size(b).total_cmp(&for_size(a)));
        let layer_benefit = 1.0 / (f64::from(depth) * self.parameters.reluctance);
        let (all, capacity) = (layer.iter().map(|(_, impact)| impact).sum::<f64>(), self.bytes_left as f64);
        let wanted = self.copies.len() + layer.len();
        for (index, impact) in layer {
            let vertex = &vertices[index];
            let is_full = layer_benefit * impact / all > vertex.bytes as f64 / capacity
                && vertex.bytes <= self.bytes_left;
            let (form, bytes) = if is_full {
                (CopyForm::Full, vertex.bytes)
            } else {
                (CopyForm::IdsOnly, vertex.ids_only_bytes)
            };
            if let Some(left) = self.bytes_left.checked_sub(bytes) {
                (self.bytes_left, self.presence[index]) = (left, Presence::Copied);
                self.copies.push(BorderCopy { vertex: vertex.id, form, bytes });
            }
        }
        if self.copies.len() == wanted { LayerCopied::Whole } else { LayerCopied::Partly }
    }
}
