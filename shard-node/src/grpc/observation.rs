//! A pod's samples, as the adaptation loop gets them.

use shoal_algebra::{ShapeEdge, ShapeNode};
use shoal_cluster::telemetry::{SampledQueries, SampledShape, Telemetry};
use shoal_model::Form;
use shoal_proto::{Observation, Pattern, Shape, Term, Trail, TraversedEdge, TraversedPredicate, term::Kind};

/// Empties the samples.
pub fn take(telemetry: &Telemetry) -> Observation {
    let followed = telemetry.edges.take();
    let edges = followed.edges.into_iter();
    let edges = edges.map(|((low, high), traversals)| TraversedEdge { low: low.0, high: high.0, traversals });
    let predicates = followed.predicates.into_iter();
    let predicates = predicates.map(|(id, traversals)| TraversedPredicate { predicate: id.0, traversals });
    let SampledQueries { trails, shapes, queries } = telemetry.trails.take();
    let trail = |trail: &shoal_cluster::telemetry::Trail| Trail {
        start: trail.start.0,
        vertices: trail.vertices.iter().map(|(id, _)| id.0).collect(),
        passed_through: trail.vertices.iter().map(|(_, form)| *form == Form::IdsOnly).collect(),
        rounds: trail.rounds,
    };
    let shape = |shape: &SampledShape| Shape {
        patterns: shape.edges.iter().map(pattern).collect(),
        start: shape.start.map(|start| start.0),
    };
    Observation {
        edges: edges.collect(),
        predicates: predicates.collect(),
        trails: trails.items.iter().map(trail).collect(),
        trails_seen: trails.offered,
        shapes: shapes.items.iter().map(shape).collect(),
        queries,
    }
}

fn pattern(edge: &ShapeEdge) -> Pattern {
    let term = |end| match end {
        ShapeNode::Variable(number) => Some(Term { kind: Some(Kind::Variable(number)) }),
        ShapeNode::Vertex(id) => Some(Term { kind: Some(Kind::Vertex(id.0)) }),
        ShapeNode::Literal => None,
    };
    Pattern {
        subject: term(edge.subject),
        predicate: edge.predicate.map(|id| id.0),
        object: term(edge.object),
        undirected: edge.undirected,
    }
}
