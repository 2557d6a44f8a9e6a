//! TAPER predicts from the shapes of queries which edges they will traverse, and moves families of
//! vertices so that fewer of those edges are cut.
//!
//! `docs/planners/taper.md` credits the paper, and says where and why this departs from it.

mod draft;
mod edge_weights;
mod family;
mod paths;
#[cfg(test)]
mod tests;
mod trie;
mod visitor;

use self::{
    draft::DraftPlacement,
    edge_weights::EdgeWeights,
    family::{FloodFill, JoinRule},
    paths::Vocabulary,
    trie::Trie,
    visitor::VisitorMatrix,
};
use crate::{
    Move, RecentShapes,
    excerpt::{Excerpt, ExcerptPlacement, Index},
};

/// The number of candidates that go through both phases together. One phase over all of them would soon fill the
/// shards at one end.
const BATCH: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// Bounds owned bytes and expected load, as a multiple of the mean.
    pub max_imbalance: f64,
    /// The most vertices that one iteration moves.
    pub max_moves: usize,
    /// A vertex is not offered if more than this share of its traversals stay on its shard.
    pub safe_introversion: f64,
    /// The most vertices that move as one.
    pub max_family: usize,
    /// The share of a family's traversals by which its gain has to exceed its loss.
    pub min_gain: f64,
}

/// How many path patterns the workload has. Without the graph, any variable is taken for a vertex.
pub fn patterns(window: &RecentShapes) -> usize {
    Trie::new(window, &Vocabulary::default()).leaves()
}

/// Runs one iteration. Nothing moves unless `placement` gives every vertex of the excerpt a valid owner.
pub fn iterate(
    parameters: &Parameters,
    window: &RecentShapes,
    excerpt: &Excerpt,
    placement: &ExcerptPlacement,
) -> Vec<Move> {
    let shards = placement.shard_bytes.len();
    if placement.owners.len() != excerpt.len() || placement.owners.iter().any(|owner| *owner >= shards) {
        return Vec::new();
    }
    let matrix = VisitorMatrix::new(&Trie::new(window, &Vocabulary::of(excerpt)), excerpt);
    let candidates = matrix.candidates(&placement.owners, parameters.safe_introversion);
    if candidates.is_empty() {
        return Vec::new();
    }
    let edge_weights = EdgeWeights::new(&matrix, excerpt.len());
    let loads = [matrix.into_visits(), sampled_starts(window, excerpt)];
    let mut draft = DraftPlacement::new(parameters, excerpt, placement, &edge_weights, loads);
    for rule in [JoinRule::Close, JoinRule::Wide] {
        offer(&candidates, &mut FloodFill::new(rule, &edge_weights, parameters.max_family), &mut draft);
    }
    draft.moves()
}

/// How many of the window's queries start at each vertex. This shows the hot spots that labels hide.
fn sampled_starts(window: &RecentShapes, excerpt: &Excerpt) -> Vec<f64> {
    let mut starts = vec![0.0; excerpt.len()];
    for (shape, queries) in window.iter().filter(|(_, queries)| queries.is_finite() && *queries > 0.0) {
        if let Some(start) = shape.start.and_then(|start| excerpt.index_of(start)) {
            starts[start] += queries;
        }
    }
    starts
}

/// Offers to lower-numbered shards go first. The others are weighed once those have been settled, so
/// two neighbours never trade places.
fn offer(candidates: &[Index], flood: &mut FloodFill, draft: &mut DraftPlacement) {
    for batch in candidates.chunks(BATCH) {
        let mut upward = Vec::new();
        for &candidate in batch {
            match flood.best_offer(candidate, draft) {
                Some(offer) if offer.to < offer.from => draft.receive(&offer),
                offer => upward.extend(offer),
            }
        }
        upward.iter().for_each(|offer| draft.receive(offer));
    }
}
