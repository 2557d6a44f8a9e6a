use std::ops::Range;

use super::*;
use crate::{
    Pattern, QueryShape, RDF_TYPE,
    Term::{self, Variable, Vertex},
    VertexId,
    testing::outlines,
};

const PARAMETERS: Parameters = Parameters {
    max_imbalance: 1.1,
    max_moves: 100_000,
    linkage: Linkage::Average,
    cut_distance: 0.75,
    loads_as_sampled: false,
};
const SHARDS: usize = 4;
const TAG: VertexId = 2;
const MAKER: VertexId = 3;
const SUBSCRIBES: VertexId = 4;
const UNASKED: VertexId = 5;
const TOPICS: Range<VertexId> = 100..140;
const WEBSITES: Range<VertexId> = 200..240;

fn shape(start: Option<VertexId>, patterns: &[(Term, VertexId, Term)]) -> QueryShape {
    let pattern = |&(subject, predicate, object)| Pattern {
        subject,
        predicate: Some(predicate),
        object,
        undirected: false,
    };
    QueryShape { patterns: patterns.iter().map(pattern).collect(), start }
}

/// Earlier shapes are a little more frequent, so that templates keep their order.
fn window(shapes: impl IntoIterator<Item = QueryShape>) -> RecentShapes {
    let mut window = RecentShapes::new(1000);
    window.extend(shapes.into_iter().zip(0..).map(|(shape, at)| (shape, 1.0 - f64::from(at) * 1e-6)));
    window
}

fn products_of(topic: VertexId) -> QueryShape {
    shape(Some(topic), &[(Variable(0), TAG, Vertex(topic)), (Variable(0), MAKER, Variable(1))])
}

fn subscribers_of(website: VertexId) -> QueryShape {
    shape(Some(website), &[(Variable(0), SUBSCRIBES, Vertex(website))])
}

/// Each topic has ten products with a maker each, and each website ten subscribers.
struct Shop {
    triples: Vec<[VertexId; 3]>,
    excerpt: Excerpt,
    placement: ExcerptPlacement,
}

impl Shop {
    fn hashed() -> Self {
        let triples: Vec<_> = (0..400)
            .flat_map(|n| {
                [
                    [1000 + n, TAG, TOPICS.start + n / 10],
                    [1000 + n, MAKER, 2000 + n],
                    [3000 + n, SUBSCRIBES, WEBSITES.start + n / 10],
                    [4000 + n, UNASKED, 5000 + n],
                ]
            })
            .collect();
        let excerpt: Excerpt = outlines(&triples).into_iter().collect();
        let owners = excerpt.vertices().iter().map(|v| (v.id + v.id / 1000) as usize % SHARDS).collect();
        let shard_bytes = vec![100 * (excerpt.len() / SHARDS) as u64; SHARDS];
        Self { triples, excerpt, placement: ExcerptPlacement { owners, shard_bytes } }
    }

    /// Returns the number of moves.
    fn adapt(&mut self, parameters: &Parameters, window: &RecentShapes) -> usize {
        let moves = propose(parameters, window, &self.excerpt, &self.placement);
        for step in &moves {
            let owner = &mut self.placement.owners[self.excerpt.index_of(step.vertex).unwrap()];
            assert_eq!(std::mem::replace(owner, step.to), step.from);
            self.placement.shard_bytes[step.from] -= step.bytes;
            self.placement.shard_bytes[step.to] += step.bytes;
        }
        let mean = (100 * self.excerpt.len() / SHARDS) as f64;
        assert!(
            self.placement.shard_bytes.iter().all(|bytes| *bytes as f64 <= parameters.max_imbalance * mean)
        );
        moves.len()
    }

    fn owner(&self, vertex: VertexId) -> ShardId {
        self.placement.owners[self.excerpt.index_of(vertex).unwrap()]
    }

    /// How many of the predicate's 400 edges are cut.
    fn cut(&self, predicate: VertexId) -> usize {
        self.triples.iter().filter(|&&[s, p, o]| p == predicate && self.owner(s) != self.owner(o)).count()
    }
}

#[test]
fn lubm_q2_and_q8_are_as_far_apart_as_in_the_paper() {
    let [graduate, student, university, department] = [10, 11, 12, 13].map(Vertex);
    let [member_of, part_of, degree_from, email] = [20, 21, 22, 23];
    let [x, y, z] = [0, 1, 2].map(Variable);
    let q2 = [
        (x, RDF_TYPE, graduate),
        (y, RDF_TYPE, university),
        (z, RDF_TYPE, department),
        (x, member_of, z),
        (z, part_of, y),
        (x, degree_from, y),
    ];
    let q8 = [
        (x, RDF_TYPE, student),
        (y, RDF_TYPE, department),
        (x, member_of, y),
        (y, part_of, Vertex(30)),
        (x, email, z),
    ];
    let window = window([shape(None, &q2), shape(Some(30), &q8)]);
    let templates = features::templates(&window);
    assert_eq!((templates[0].features.len(), templates[1].features.len()), (6, 5));
    assert_eq!(templates[0].distance(&templates[1]), 0.625);
}

#[test]
fn the_linkages_merge_a_chain_at_its_nearest_its_mean_and_its_farthest_distance() {
    // The first two are 1/5 apart, and the third is 5/6 from the first and 2/3 from the second.
    let star = |predicates: Range<VertexId>| {
        shape(None, &predicates.map(|p| (Variable(0), p, Variable(p as u32))).collect::<Vec<_>>())
    };
    let window = window([star(10..14), star(10..15), star(13..16)]);
    let templates = features::templates(&window);
    for (linkage, height) in
        [(Linkage::Single, 2.0 / 3.0), (Linkage::Average, 0.75), (Linkage::Complete, 5.0 / 6.0)]
    {
        let clusters =
            [0.19, height - 0.01, height + 0.01].map(|cut| clustering::cluster(&templates, linkage, cut));
        assert_eq!(clusters, [[0, 1, 2], [0, 0, 2], [0, 0, 0]], "{linkage:?}");
    }
}

#[test]
fn a_feature_too_large_for_a_shard_is_split_between_joined_vertices_and_spreads_the_load() {
    let mut shop = Shop::hashed();
    assert!(shop.cut(TAG) > 250 && shop.cut(MAKER) > 250);
    // Half of the topics have not been asked for.
    shop.adapt(&PARAMETERS, &window(TOPICS.step_by(2).map(products_of)));
    assert_eq!((shop.cut(TAG), shop.cut(MAKER)), (0, 0));
    assert!((0..SHARDS).all(|shard| TOPICS.filter(|topic| shop.owner(*topic) == shard).count() <= 11));
}

#[test]
fn the_starts_of_a_hot_region_are_spread_although_each_was_seen_only_once() {
    let (mut shop, hot) = (Shop::hashed(), TOPICS.step_by(2));
    shop.adapt(&Parameters { loads_as_sampled: true, ..PARAMETERS }, &window(hot.clone().map(products_of)));
    assert!((0..SHARDS).all(|shard| hot.clone().filter(|topic| shop.owner(*topic) == shard).count() <= 6));
}

#[test]
fn new_templates_get_a_better_placement_and_the_old_keep_theirs() {
    let mut shop = Shop::hashed();
    shop.adapt(&PARAMETERS, &window(TOPICS.map(products_of)));
    assert!(shop.cut(SUBSCRIBES) > 250);
    shop.adapt(&PARAMETERS, &window(TOPICS.map(products_of).chain(WEBSITES.map(subscribers_of))));
    assert!(shop.cut(SUBSCRIBES) + shop.cut(TAG) + shop.cut(MAKER) <= 20);
}

#[test]
fn proposing_again_gives_nothing() {
    let window = window(TOPICS.map(products_of).chain(WEBSITES.map(subscribers_of)));
    for linkage in [Linkage::Single, Linkage::Complete, Linkage::Average] {
        let (mut shop, parameters) = (Shop::hashed(), Parameters { linkage, ..PARAMETERS });
        assert!(shop.adapt(&parameters, &window) > 0);
        assert_eq!(shop.adapt(&parameters, &window), 0);
    }
}

#[test]
fn the_joins_of_a_query_without_a_start_come_together() {
    let mut shop = Shop::hashed();
    shop.adapt(&PARAMETERS, &window([shape(None, &[(Variable(0), MAKER, Variable(1))])]));
    assert!(shop.cut(MAKER) <= 10);
}

#[test]
fn a_small_allowance_of_moves_is_kept_and_still_gains() {
    let (mut shop, parameters) = (Shop::hashed(), Parameters { max_moves: 200, ..PARAMETERS });
    let before = shop.cut(SUBSCRIBES);
    assert!(shop.adapt(&parameters, &window(WEBSITES.map(subscribers_of))) <= 200);
    assert!(shop.cut(SUBSCRIBES) < before);
}

#[test]
fn nothing_moves_without_queries_of_this_graph() {
    let mut shop = Shop::hashed();
    assert_eq!(shop.adapt(&PARAMETERS, &window([])), 0);
    assert_eq!(shop.adapt(&PARAMETERS, &window([products_of(99)])), 0);
}

#[test]
fn a_query_is_forwarded_only_to_a_shard_that_holds_clearly_more() {
    assert_eq!(processing_shard(1, &[10_300, 9_800, 10_050]), 1);
    assert_eq!(processing_shard(1, &[9, 0, 2]), 1);
    assert_eq!(processing_shard(1, &[5_000, 2_000, 23_000]), 2);
    assert_eq!(processing_shard(1, &[]), 1);
}
