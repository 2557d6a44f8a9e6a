//! Plays reassignments forward on the edge log, so that only their net effect has to be carried out.

use std::collections::VecDeque;

use super::{graph::Graph, score::Loads};

/// Bounds the time that one proposal takes. Whatever is left waits for the next.
const MAX_PASSES: usize = 8;
/// The largest group at each level, as a share of a shard's mean activity.
const GROUP_SIZES: [f64; 8] = [0.004, 0.008, 0.016, 0.03, 0.06, 0.12, 0.25, 0.25];

#[derive(PartialEq, Eq)]
enum PassOutcome {
    Moved,
    Unchanged,
}

pub(super) struct Search {
    loads: Loads,
    max_moves: usize,
    moves: usize,
    /// Whether `max_moves` held back a move that the next proposal could make.
    pub cut_short: bool,
}

impl Search {
    pub fn new(loads: Loads, max_moves: usize) -> Self {
        Self { loads, max_moves, moves: 0, cut_short: false }
    }

    pub fn run(&mut self, graph: &mut Graph) {
        for _ in 0..MAX_PASSES {
            if self.improve(graph, &GROUP_SIZES) == PassOutcome::Unchanged || self.cut_short {
                return;
            }
        }
    }

    /// Reassigns nodes, then ever larger groups of them: once each vertex sits with most of its neighbours none gains
    /// by leaving alone, though the whole cluster may.
    fn improve(&mut self, graph: &mut Graph, group_sizes: &[f64]) -> PassOutcome {
        let outcome = self.reassign(graph);
        let Some((size, larger)) = group_sizes.split_first() else { return outcome };
        let (mut groups, group_of) = graph.grouped(size * self.loads.mean_activity);
        if self.cut_short || self.improve(&mut groups, larger) == PassOutcome::Unchanged {
            return outcome;
        }
        for (node, group) in graph.nodes.iter_mut().zip(group_of) {
            node.shard = groups.nodes[group].shard;
        }
        self.reassign(graph);
        PassOutcome::Moved
    }

    /// Visits the nodes that are due, the most active first, and again when a neighbour has moved.
    fn reassign(&mut self, graph: &mut Graph) -> PassOutcome {
        let mut queued: Vec<_> = graph.nodes.iter().map(|node| node.is_due()).collect();
        let mut queue: Vec<_> = (0..queued.len()).filter(|&node| queued[node]).collect();
        queue.sort_by(|&a, &b| graph.nodes[b].activity.total_cmp(&graph.nodes[a].activity));
        let mut queue = VecDeque::from(queue);
        let mut interest = vec![0.0; self.loads.shards.len()];
        let mut outcome = PassOutcome::Unchanged;
        while let Some(index) = queue.pop_front() {
            queued[index] = false;
            graph.interest(index, &mut interest);
            let node = &mut graph.nodes[index];
            let Some(to) = self.loads.target(node, &interest) else { continue };
            if self.moves + node.vertices > self.max_moves {
                self.cut_short |= node.vertices <= self.max_moves;
                continue;
            }
            self.moves += node.vertices;
            self.loads.transfer(node, to);
            node.shard = to;
            outcome = PassOutcome::Moved;
            for neighbour in graph.neighbours(index) {
                if graph.nodes[neighbour.to].is_due() && !std::mem::replace(&mut queued[neighbour.to], true) {
                    queue.push_back(neighbour.to);
                }
            }
        }
        outcome
    }
}
