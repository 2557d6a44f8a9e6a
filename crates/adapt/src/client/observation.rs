//! Converts what the pods have sampled into the planners' `Workload`.

use shoal_planners::{Pattern, QueryShape, Sample, Term, Trail, Traversals, Workload};
use shoal_proto::{Observation, term::Kind};

/// Appends the next shard's sample, made from each of its pods' replica number and observation.
pub(crate) fn add_shard(workload: &mut Workload, pods: Vec<(usize, Observation)>) {
    let mut sample = Sample::default();
    for (replica, Observation { edges, predicates, trails, trails_seen, shapes, queries }) in pods {
        let edges =
            edges.iter().map(|edge| Traversals { ends: [edge.low, edge.high], count: edge.traversals });
        workload.edges.extend(edges);
        workload.predicates.extend(predicates.iter().map(|seen| (seen.predicate, seen.traversals)));
        let weight = queries as f64 / shapes.len() as f64;
        let shapes = shapes.into_iter().filter(|shape| !shape.patterns.is_empty());
        workload.shapes.extend(shapes.map(|sampled| (shape(sampled), weight)));
        sample.trails.extend(trails.into_iter().map(trail));
        sample.drawn_from += trails_seen;
        sample.queries.resize(replica, 0);
        sample.queries.push(queries);
    }
    workload.samples.push(sample);
}

fn trail(shoal_proto::Trail { start, vertices, passed_through, rounds }: shoal_proto::Trail) -> Trail {
    let passed = vertices.iter().zip(passed_through).filter_map(|(vertex, passed)| passed.then_some(*vertex));
    Trail { start, passed_through: passed.collect(), vertices, rounds }
}

fn shape(shoal_proto::Shape { patterns, start }: shoal_proto::Shape) -> QueryShape {
    let term = |term: Option<shoal_proto::Term>| match term.and_then(|term| term.kind) {
        Some(Kind::Variable(number)) => Term::Variable(number),
        Some(Kind::Vertex(id)) => Term::Vertex(id),
        None => Term::Literal,
    };
    let pattern = |shoal_proto::Pattern { subject, predicate, object, undirected }| Pattern {
        subject: term(subject),
        predicate,
        object: term(object),
        undirected,
    };
    QueryShape { patterns: patterns.into_iter().map(pattern).collect(), start }
}
