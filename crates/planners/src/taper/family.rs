//! A candidate's family: the vertices of its shard that should go with it, found by a flood fill.

use std::collections::BinaryHeap;

use super::{
    draft::{DraftPlacement, Footprint, Offer},
    edge_weights::EdgeWeights,
};
use crate::excerpt::Index;

/// A flood may revisit this many edges that earlier floods have seen, plus twice the number of its new edges. So all
/// floods together take time in proportion to the graph.
const REVISITS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum JoinRule {
    /// The paper's rule: a neighbour joins if most of its traversals are with the family.
    Close,
    /// Any neighbour may join, which reunites a cluster whose halves each hold together.
    Wide,
}

pub(super) struct FloodFill<'a> {
    rule: JoinRule,
    edge_weights: &'a EdgeWeights,
    max_family: usize,
    was_member: Vec<bool>,
    /// This field and the ones below describe the current flood.
    is_member: Vec<bool>,
    /// The weight of each vertex's edges to the family. `pulled` lists the vertices for which that is not zero.
    pulls: Vec<f64>,
    pulled: Vec<Index>,
    /// Neighbours that may join, by the share of their weight that leads to the family. The bits of positive floats
    /// sort as the floats do.
    waiting: BinaryHeap<(u64, Index)>,
    allowance: usize,
}

impl<'a> FloodFill<'a> {
    pub fn new(rule: JoinRule, edge_weights: &'a EdgeWeights, max_family: usize) -> Self {
        Self {
            rule,
            edge_weights,
            max_family,
            was_member: vec![false; edge_weights.vertices()],
            is_member: vec![false; edge_weights.vertices()],
            pulls: vec![0.0; edge_weights.vertices()],
            pulled: Vec::new(),
            waiting: BinaryHeap::new(),
            allowance: 0,
        }
    }

    /// Grows the family, the most closely connected vertex first, and offers it at the size and to the shard that
    /// gain most, among the shards with room.
    pub fn best_offer(&mut self, candidate: Index, draft: &DraftPlacement) -> Option<Offer> {
        if !draft.is_movable(candidate) || (self.rule == JoinRule::Wide && self.was_member[candidate]) {
            return None;
        }
        let from = draft.owner(candidate);
        let (mut family, mut footprint, mut best) = (Vec::new(), Footprint::default(), None);
        let mut by_shard = vec![0.0; draft.shards()];
        self.allowance = REVISITS + 2 * self.edge_weights.of(candidate).len();
        let mut next = Some(candidate);
        while let Some(member) = next {
            self.add_member(member, draft, &mut by_shard);
            family.push(member);
            footprint = draft.with(footprint, member);
            for (to, gain) in by_shard.iter().enumerate().filter(|(to, _)| *to != from) {
                let profit = draft.profit(footprint, [from, to], *gain, by_shard[from]);
                if profit > best.map(|(profit, _, _)| profit) {
                    best = profit.map(|profit| (profit, family.len(), to));
                }
            }
            next = if family.len() < self.max_family { self.next_member() } else { None };
        }
        self.reset(&family);
        let (_, size, to) = best?;
        family.truncate(size);
        family.sort_unstable();
        Some(Offer { family, from, to })
    }

    /// Adds a member. `by_shard` holds the weight of the family's edges to the other vertices of each shard.
    fn add_member(&mut self, member: Index, draft: &DraftPlacement, by_shard: &mut [f64]) {
        let (edge_weights, home) = (self.edge_weights, draft.owner(member));
        self.is_member[member] = true;
        for (far, flow) in edge_weights.of(member) {
            if self.is_member[far] {
                by_shard[home] -= flow;
                continue;
            }
            by_shard[draft.owner(far)] += flow;
            if draft.owner(far) == home && draft.is_movable(far) {
                if self.pulls[far] == 0.0 {
                    self.pulled.push(far);
                }
                self.pulls[far] += flow;
                let share = self.pulls[far] / edge_weights.strength(far);
                if share > 0.5 || self.rule == JoinRule::Wide {
                    self.waiting.push((share.to_bits(), far));
                }
            }
        }
    }

    fn next_member(&mut self) -> Option<Index> {
        let vertex = std::iter::from_fn(|| self.waiting.pop())
            .map(|(_, vertex)| vertex)
            .find(|vertex| !self.is_member[*vertex])?;
        let edge_weights = self.edge_weights.of(vertex).len();
        self.allowance = if self.was_member[vertex] {
            self.allowance.checked_sub(edge_weights)?
        } else {
            self.allowance + 2 * edge_weights
        };
        Some(vertex)
    }

    fn reset(&mut self, family: &[Index]) {
        for &member in family {
            (self.is_member[member], self.was_member[member]) = (false, true);
        }
        self.pulled.drain(..).for_each(|vertex| self.pulls[vertex] = 0.0);
        self.waiting.clear();
    }
}
