//! Where a query without a start runs: near the triples of its features, so that fewer are shipped.

use std::collections::BTreeSet;

use shoal_algebra::{ShapeEdge, ShapeNode};
use shoal_model::{Catalog, Id, ShardId, Statistics};
use shoal_planners::awapart::processing_shard;

use crate::{node::Node, peers::Health};

/// A predicate, perhaps with a class or a hub as its object.
type Feature = (Id, Option<Id>);

/// The shards to try. The last is the one that received the query.
pub fn shards(node: &Node, catalog: &Catalog, shape: &[ShapeEdge]) -> Vec<ShardId> {
    let (own, features) = (node.shard(), features(shape, catalog));
    if !catalog.membership().serves(own) {
        return vec![ShardId(own.0 % catalog.shard_count().max(1)), own];
    }
    let held = catalog.shards().map(|shard| triples(&features, &node.peers.statistics_of(shard).1));
    let best = ShardId(processing_shard(own.index(), &held.collect::<Vec<_>>()) as u16);
    let can_take_it = || node.peers.health(best) == Health::Current && !node.peers.is_crowded(best);
    if best != own && can_take_it() { vec![best, own] } else { vec![own] }
}

fn features(shape: &[ShapeEdge], catalog: &Catalog) -> BTreeSet<Feature> {
    let feature = |link: &ShapeEdge| {
        let predicate = link.predicate?;
        let object = if let ShapeNode::Vertex(id) = link.object { Some(id) } else { None };
        Some((predicate, object.filter(|object| catalog.is_indexed(predicate, *object))))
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
