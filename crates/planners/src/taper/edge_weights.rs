//! The traversals as both of their ends see them: moving either end cuts or joins the edge.

use super::visitor::VisitorMatrix;
use crate::excerpt::Index;

pub(super) struct EdgeWeights {
    edge_weights: Vec<(u32, f32)>,
    /// Where each vertex's edges begin, and where the last one's end.
    bounds: Vec<usize>,
    strengths: Vec<f64>,
}

impl EdgeWeights {
    pub fn new(matrix: &VisitorMatrix, vertices: usize) -> Self {
        let both_ways = || {
            (0..vertices).flat_map(|near| {
                matrix.traversals(near).flat_map(move |(far, flow)| [(near, far, flow), (far, near, flow)])
            })
        };
        let mut bounds = vec![0; vertices + 1];
        both_ways().for_each(|(near, ..)| bounds[near] += 1);
        for vertex in 0..vertices {
            bounds[vertex + 1] += bounds[vertex];
        }
        let (mut edge_weights, mut strengths) = (vec![(0, 0.0); bounds[vertices]], vec![0.0; vertices]);
        both_ways().for_each(|(near, far, flow)| {
            bounds[near] -= 1;
            edge_weights[bounds[near]] = (far as u32, flow as f32);
            strengths[near] += flow;
        });
        Self { edge_weights, bounds, strengths }
    }

    pub fn vertices(&self) -> usize {
        self.strengths.len()
    }

    /// The vertex's neighbours with their weights. A neighbour appears once for each traversed edge.
    pub fn of(&self, vertex: Index) -> impl ExactSizeIterator<Item = (Index, f64)> {
        let edge_weights = &self.edge_weights[self.bounds[vertex]..self.bounds[vertex + 1]];
        edge_weights.iter().map(|&(far, flow)| (far as Index, f64::from(flow)))
    }

    /// The total weight of the vertex's edges.
    pub fn strength(&self, vertex: Index) -> f64 {
        self.strengths[vertex]
    }
}
