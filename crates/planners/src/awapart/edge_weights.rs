//! The bytes that the mean query ships if two vertices are on different shards.

use crate::{ShardId, excerpt::Index};

/// Two vertices, and the bytes shipped if they are on different shards.
pub type WeightedEdge = (u32, u32, f32);

/// Adjacency lists, in which each edge is listed at both of its ends.
pub struct EdgeWeights {
    /// Where each vertex's list starts, and where the last ends.
    bounds: Vec<usize>,
    lists: Vec<(u32, f32)>,
}

impl EdgeWeights {
    pub fn new(vertices: usize, edge_weights: &[WeightedEdge]) -> Self {
        let ends = || {
            edge_weights.iter().flat_map(|&(a, b, bytes)| [(a as Index, b, bytes), (b as Index, a, bytes)])
        };
        let mut bounds = vec![0; vertices + 1];
        ends().for_each(|(near, ..)| bounds[near] += 1);
        (1..=vertices).for_each(|vertex| bounds[vertex] += bounds[vertex - 1]);
        let mut lists = vec![(0, 0.0); 2 * edge_weights.len()];
        for (near, far, bytes) in ends() {
            bounds[near] -= 1;
            lists[bounds[near]] = (far, bytes);
        }
        Self { bounds, lists }
    }

    pub fn of(&self, vertex: Index) -> impl ExactSizeIterator<Item = (Index, f64)> {
        let list = &self.lists[self.bounds[vertex]..self.bounds[vertex + 1]];
        list.iter().map(|&(far, bytes)| (far as Index, bytes.into()))
    }

    pub fn strength(&self, vertex: Index) -> f64 {
        self.of(vertex).map(|(_, bytes)| bytes).sum()
    }

    pub fn cut_at(&self, vertex: Index, owners: &[ShardId]) -> f64 {
        self.of(vertex).filter(|(far, _)| owners[*far] != owners[vertex]).map(|(_, bytes)| bytes).sum()
    }

    /// What the mean query ships under a placement.
    pub fn cut(&self, owners: &[ShardId]) -> f64 {
        (0..owners.len()).map(|vertex| self.cut_at(vertex, owners)).sum::<f64>() / 2.0
    }
}
