//! Which shards a query is offered to, the best first.

use std::collections::BTreeSet;

use shoal_algebra::{ShapeEdge, ShapeNode};
use shoal_model::{Catalog, Corrupt, Id, ShardId, Statistics};
use shoal_planners::awapart::processing_shard;

use crate::membership::{ClusterView, Health, Peers};

/// A predicate, perhaps with a class or a hub as its object.
type Feature = (Id, Option<Id>);

/// The shards of the copy sets that list the start, the newest first, and then its owner. A shard whose pods are
/// all behind or down is passed over for as long as there are others.
pub(super) fn shards_for_start(
    start: Id,
    catalog: &Catalog,
    view: &ClusterView,
) -> Result<Vec<ShardId>, Corrupt> {
    let owner = catalog.owner(start).ok_or(Corrupt("vertex id"))?;
    let mut shards = Vec::new();
    for shard in catalog.copies().sets_for_start(start).map(|set| set.shard).chain([owner]) {
        if !shards.contains(&shard) && (shard == owner || view.health(shard) != Health::Down) {
            shards.push(shard);
        }
    }
    shards.sort_by_key(|shard| view.health(*shard));
    Ok(shards)
}

/// A query without a start runs near most of its triples, so that fewer are shipped. The last resort is this shard.
pub(super) fn shards_for_shape(shape: &[ShapeEdge], catalog: &Catalog, peers: &Peers) -> Vec<ShardId> {
    let (own, features) = (peers.own.shard, features(shape, catalog));
    if !catalog.membership().serves(own) {
        return vec![ShardId(own.0 % catalog.shard_count().max(1)), own];
    }
    let held = catalog.shards().map(|shard| triples(&features, &peers.statistics.of_shard(shard).1));
    let best = ShardId(processing_shard(own.index(), &held.collect::<Vec<_>>()) as u16);
    if best != own && peers.view().health(best) == Health::Current && !peers.is_overloaded(best) {
        return vec![best, own];
    }
    vec![own]
}

fn features(shape: &[ShapeEdge], catalog: &Catalog) -> BTreeSet<Feature> {
    let feature = |edge: &ShapeEdge| {
        let predicate = edge.predicate?;
        match edge.object {
            ShapeNode::Vertex(object) if catalog.is_indexed(predicate, object) => {
                Some((predicate, Some(object)))
            }
            _ => Some((predicate, None)),
        }
    };
    shape.iter().filter_map(feature).collect()
}

fn triples(features: &BTreeSet<Feature>, statistics: &Statistics) -> u64 {
    let count = |&(predicate, object): &Feature| match object {
        Some(object) => statistics.hubs.get(&(predicate, object)).copied(),
        None => statistics.predicates.get(&predicate).map(|counts| counts.quads),
    };
    features.iter().filter_map(count).fold(0, u64::saturating_add)
}
