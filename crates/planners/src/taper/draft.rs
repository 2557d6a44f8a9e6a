//! The placement as an iteration changes it, and whether a shard accepts an offer.

use super::{Parameters, edge_weights::EdgeWeights};
use crate::{
    Move, ShardId,
    excerpt::{Excerpt, ExcerptPlacement, Index},
};

/// A gain below this share of a family's traversals may be an error of rounding.
const ROUNDING: f64 = 1e-9;

pub(super) struct Offer {
    /// The vertices that would move, in order of index.
    pub family: Vec<Index>,
    pub from: ShardId,
    pub to: ShardId,
}

/// The bytes, load and edge weight that a group of vertices takes along when it moves.
#[derive(Clone, Copy, Default)]
pub(super) struct Footprint {
    bytes: f64,
    loads: [f64; 2],
    strength: f64,
    /// How many more vertices the plan would have, at most.
    moves: usize,
}

/// One measure of query load, in multiples of a shard's mean.
struct LoadMeasure {
    by_vertex: Vec<f64>,
    by_shard: Vec<f64>,
}

impl LoadMeasure {
    fn new(mut by_vertex: Vec<f64>, placement: &ExcerptPlacement) -> Self {
        let mut by_shard = vec![0.0; placement.shard_bytes.len()];
        let mean = by_vertex.iter().sum::<f64>().max(f64::MIN_POSITIVE) / by_shard.len() as f64;
        for (load, owner) in by_vertex.iter_mut().zip(&placement.owners) {
            *load /= mean;
            by_shard[*owner] += *load;
        }
        Self { by_vertex, by_shard }
    }
}

pub(super) struct DraftPlacement<'a> {
    parameters: &'a Parameters,
    excerpt: &'a Excerpt,
    edge_weights: &'a EdgeWeights,
    first_owners: &'a [ShardId],
    owners: Vec<ShardId>,
    moved: usize,
    loads: [LoadMeasure; 2],
    /// Each shard's bytes, as a multiple of the mean.
    shard_bytes: Vec<f64>,
    mean_bytes: f64,
}

impl<'a> DraftPlacement<'a> {
    pub fn new(
        parameters: &'a Parameters,
        excerpt: &'a Excerpt,
        placement: &'a ExcerptPlacement,
        edge_weights: &'a EdgeWeights,
        loads: [Vec<f64>; 2],
    ) -> Self {
        let shards = placement.shard_bytes.len();
        let mean_bytes = placement.shard_bytes.iter().sum::<u64>().max(1) as f64 / shards as f64;
        Self {
            parameters,
            excerpt,
            edge_weights,
            first_owners: &placement.owners,
            owners: placement.owners.clone(),
            moved: 0,
            loads: loads.map(|by_vertex| LoadMeasure::new(by_vertex, placement)),
            shard_bytes: placement.shard_bytes.iter().map(|bytes| *bytes as f64 / mean_bytes).collect(),
            mean_bytes,
        }
    }

    pub fn shards(&self) -> usize {
        self.shard_bytes.len()
    }

    pub fn owner(&self, vertex: Index) -> ShardId {
        self.owners[vertex]
    }

    /// A vertex with edges that leave the excerpt stays, since the effect of moving it is unknown.
    pub fn is_movable(&self, vertex: Index) -> bool {
        self.excerpt.vertices()[vertex].outside == 0
    }

    pub fn with(&self, footprint: Footprint, vertex: Index) -> Footprint {
        Footprint {
            bytes: footprint.bytes + self.excerpt.vertices()[vertex].bytes as f64 / self.mean_bytes,
            loads: [0, 1].map(|kind| footprint.loads[kind] + self.loads[kind].by_vertex[vertex]),
            strength: footprint.strength + self.edge_weights.strength(vertex),
            moves: footprint.moves + usize::from(self.owners[vertex] == self.first_owners[vertex]),
        }
    }

    /// By how much a family's gain exceeds its loss and the margin, if it does and the limits allow it.
    pub fn profit(
        &self,
        footprint: Footprint,
        [from, to]: [ShardId; 2],
        gain: f64,
        loss: f64,
    ) -> Option<f64> {
        let &Parameters { max_imbalance, max_moves, min_gain, .. } = self.parameters;
        let profit = gain - loss - min_gain.max(ROUNDING) * footprint.strength;
        let is_allowed = self.moved + footprint.moves <= max_moves
            && self.shard_bytes[to] + footprint.bytes <= max_imbalance
            && self.shard_bytes[from] - footprint.bytes >= 2.0 - max_imbalance
            && (self.loads.iter().zip(footprint.loads))
                .all(|(load, added)| added == 0.0 || load.by_shard[to] + added <= max_imbalance);
        (profit > 0.0 && is_allowed).then_some(profit)
    }

    /// Moves the family if that pays as things stand now.
    pub fn receive(&mut self, &Offer { ref family, from, to }: &Offer) {
        if family.iter().any(|member| self.owners[*member] != from) {
            return;
        }
        let (mut gain, mut loss) = (0.0, 0.0);
        for (far, flow) in family.iter().flat_map(|member| self.edge_weights.of(*member)) {
            if self.owners[far] == to {
                gain += flow;
            } else if self.owners[far] == from && family.binary_search(&far).is_err() {
                loss += flow;
            }
        }
        let footprint =
            family.iter().fold(Footprint::default(), |footprint, member| self.with(footprint, *member));
        if self.profit(footprint, [from, to], gain, loss).is_none() {
            return;
        }
        family.iter().for_each(|member| self.owners[*member] = to);
        self.moved += footprint.moves;
        self.moved -= family.iter().filter(|member| self.first_owners[**member] == to).count();
        for (shard, sign) in [(from, -1.0), (to, 1.0)] {
            self.shard_bytes[shard] += sign * footprint.bytes;
            for (load, moved) in self.loads.iter_mut().zip(footprint.loads) {
                load.by_shard[shard] += sign * moved;
            }
        }
    }

    pub fn moves(&self) -> Vec<Move> {
        (self.excerpt.vertices().iter().zip(self.first_owners).zip(&self.owners))
            .filter(|((_, from), to)| from != to)
            .map(|((vertex, &from), &to)| Move { vertex: vertex.id, from, to, bytes: vertex.bytes })
            .collect()
    }
}
