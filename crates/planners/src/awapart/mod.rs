//! AWAPart clusters queries by their features, and gives each cluster's data a shard.
//!
//! `docs/planners/awapart.md` credits the paper, and says where and why this departs from it.

mod balance;
mod clustering;
mod edge_weights;
mod features;
mod scoring;
#[cfg(test)]
mod tests;
mod traffic;

use self::{
    balance::{Balancer, Strategy},
    features::RoleIndex,
    traffic::ExpectedTraffic,
};
use crate::{
    Move, RecentShapes, ShardId,
    excerpt::{Excerpt, ExcerptPlacement},
};

/// The share of the shipped bytes that a new placement has to save.
const MIN_GAIN: f64 = 0.05;
const MAX_PASSES: usize = 8;
/// A shard must hold this many more triples to get a query. A smaller lead may be chance, and does not pay for
/// forwarding.
const MIN_LEAD: u64 = 100;

/// How far apart two clusters are: as their nearest queries, their farthest, or on average.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Linkage {
    Single,
    Complete,
    #[default]
    Average,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// Bounds owned bytes and expected load.
    pub max_imbalance: f64,
    /// The most vertices that one proposal moves.
    pub max_moves: usize,
    pub linkage: Linkage,
    /// The Jaccard distance up to which clusters merge: the paper's d.
    pub cut_distance: f64,
    /// Gives each start its sampled load. Otherwise a template's load is shared among all the vertices that it could
    /// start from.
    pub loads_as_sampled: bool,
}

/// Proposes moves, or none unless they would clearly cut the bytes that the recent queries ship.
pub fn propose(
    parameters: &Parameters,
    window: &RecentShapes,
    excerpt: &Excerpt,
    placement: &ExcerptPlacement,
) -> Vec<Move> {
    let shards = placement.shard_bytes.len();
    if shards < 2
        || placement.owners.len() != excerpt.len()
        || placement.owners.iter().any(|owner| *owner >= shards)
    {
        return Vec::new();
    }
    let templates = features::templates(window);
    let clusters = clustering::cluster(&templates, parameters.linkage, parameters.cut_distance);
    let role_index = RoleIndex::of(&templates, excerpt);
    let mut traffic = ExpectedTraffic::of(&templates, &role_index, excerpt);
    if parameters.loads_as_sampled {
        traffic.load_as_sampled(&templates, excerpt);
    }
    let groups = scoring::groups(&templates, &clusters, &role_index, &traffic);
    let balancer = Balancer::new(parameters, excerpt, placement, &traffic, &groups);

    // Repeating until a pass gains nothing leaves nothing for the next proposal to find.
    let mut owners = placement.owners.clone();
    for pass in 0..MAX_PASSES {
        let mut best = None;
        let mut shipped = traffic.edge_weights.cut(&owners);
        // Swaps move less data, so placing the clusters anew has to beat them too. It is also slower, so later passes
        // try it only when swaps gain nothing.
        for strategy in [Strategy::SwapsOnly, Strategy::Clusters] {
            if pass > 0 && best.is_some() {
                break;
            }
            let Some(next) = balancer.place(&owners, strategy) else { continue };
            let moved = next.iter().zip(&placement.owners).filter(|(to, from)| to != from).count();
            let cut = traffic.edge_weights.cut(&next);
            if moved <= parameters.max_moves && cut < (1.0 - MIN_GAIN) * shipped {
                (best, shipped) = (Some(next), cut);
            }
        }
        let Some(best) = best else { break };
        owners = best;
    }
    let changes = excerpt.vertices().iter().zip(&placement.owners).zip(owners);
    changes
        .map(|((vertex, &from), to)| Move { vertex: vertex.id, from, to, bytes: vertex.bytes })
        .filter(|step| step.from != step.to)
        .collect()
}

/// The shard that should run a query with no constant start, given how many triples of its features each shard holds.
/// The query leaves `own` only for a shard with half as many again, a lead that hashing does not produce.
pub fn processing_shard(own: ShardId, held: &[u64]) -> ShardId {
    let here = held.get(own).copied().unwrap_or(0);
    let clearly_more = here.saturating_add(here / 2).saturating_add(MIN_LEAD);
    let fullest = held.iter().enumerate().max_by_key(|(_, triples)| **triples);
    fullest.filter(|(_, triples)| **triples >= clearly_more).map_or(own, |(shard, _)| shard)
}
