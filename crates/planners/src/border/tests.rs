//! The paper has no worked example, so this one is ours. Shard 0 owns A, and shard 1 the others:
//!
//! ```text
//! A ─likes─▶ B ─likes─▶ D
//! A ─knows─▶ C ─knows─▶ E
//! ```
//!
//! A full copy takes 100 bytes, and one of ids only 20.

use super::{queries_graph::DirectedPattern, *};
use crate::{Pattern, QueryShape, RecentShapes, Term, testing::outlines};

const LIKES: VertexId = 2;
const KNOWS: VertexId = 3;
const A: VertexId = 10;
const B: VertexId = 11;
const C: VertexId = 12;
const D: VertexId = 13;
const E: VertexId = 14;

fn border(window: &RecentShapes, bytes: u64, reluctance: f64, held: &[VertexId]) -> Border {
    let triples = [[A, LIKES, B], [B, LIKES, D], [A, KNOWS, C], [C, KNOWS, E]];
    let excerpt: Excerpt = outlines(&triples).into_iter().collect();
    let placement = ExcerptPlacement { owners: vec![0, 1, 1, 1, 1], shard_bytes: vec![100, 400] };
    let capacities = [CopyCapacity { bytes, held: held.iter().copied().collect() }, CopyCapacity::default()];
    replicate(&Parameters { reluctance }, &QueriesGraph::of(window), &excerpt, &placement, &capacities)
}

fn copies(border: &Border) -> Vec<(VertexId, CopyForm)> {
    border.copies[0].iter().map(|copy| (copy.vertex, copy.form)).collect()
}

/// `start predicate ?x . ?x predicate ?y`
fn two_hops(start: VertexId, predicate: VertexId) -> QueryShape {
    let pattern =
        |subject, object| Pattern { subject, predicate: Some(predicate), object, undirected: false };
    let patterns =
        vec![pattern(Term::Vertex(start), Term::Variable(0)), pattern(Term::Variable(0), Term::Variable(1))];
    QueryShape { patterns, start: Some(start) }
}

fn window(shapes: &[(QueryShape, f64)]) -> RecentShapes {
    let mut window = RecentShapes::new(100);
    window.extend(shapes.iter().cloned());
    window
}

/// With 500 bytes, depth 1 costs 200/500 = 0.4 for a benefit of 1, and is copied in full. Depth 2 then
/// costs 200/300 = 0.67 for a benefit of 1/2, and is copied as ids. With 700 it costs 200/500, and is full too.
#[test]
fn a_layer_is_full_while_its_benefit_exceeds_its_cost() {
    use CopyForm::{Full, IdsOnly};
    let without_workload = |bytes, reluctance| copies(&border(&window(&[]), bytes, reluctance, &[]));
    assert_eq!(without_workload(500, 1.0), [(B, Full), (C, Full), (D, IdsOnly), (E, IdsOnly)]);
    assert_eq!(without_workload(700, 1.0), [(B, Full), (C, Full), (D, Full), (E, Full)]);
    assert_eq!(without_workload(500, 3.0)[..2], [(B, IdsOnly), (C, IdsOnly)]);
}

#[test]
fn it_stops_when_the_room_is_spent_and_tells_what_it_covers() {
    let found = border(&window(&[]), 30, 1.0, &[]);
    assert_eq!((copies(&found), found.covered), (vec![(B, CopyForm::IdsOnly)], 0.25));
}

#[test]
fn what_queries_follow_comes_first_and_what_is_held_is_not_copied_again() {
    let knows = window(&[(two_hops(A, KNOWS), 9.0)]);
    assert_eq!(copies(&border(&knows, 320, 1.0, &[]))[..2], [(C, CopyForm::Full), (E, CopyForm::Full)]);
    assert_eq!(copies(&border(&knows, 220, 1.0, &[C]))[0], (E, CopyForm::Full));
}

/// The starts are asked for 1, 2, 3, 4 and 5 times, so the first quartile is 2.
#[test]
fn constants_below_the_first_quartile_become_variables_and_patterns_are_linked_by_their_queries() {
    let shapes: Vec<_> =
        [A, B, C, D, E].into_iter().zip(1..).map(|(v, n)| (two_hops(v, LIKES), f64::from(n))).collect();
    let graph = QueriesGraph::of(&window(&shapes)).0;
    let from = |near| graph.get(&DirectedPattern { near, predicate: Some(LIKES), outgoing: true, far: None });
    assert_eq!([Some(A), Some(B)].map(|near| from(near).map(|node| node.frequency)), [None, Some(2.0)]);
    assert_eq!((from(None).unwrap().frequency, from(None).unwrap().companions[&LIKES]), (16.0, 16.0));
}
