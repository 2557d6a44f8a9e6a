//! A uniform sample of the vertices that have an edge for a traversal to follow.

use std::{collections::BTreeSet, io};

use oxrdf::{NamedOrBlankNode, Quad, Term, vocab::rdf};
use shoal_api::traversal::{Heading, TraversalRequest};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Keeps the `size` vertices with the lowest hashes, so the order of the quads does not matter.
pub fn starts(
    quads: impl Iterator<Item = io::Result<Quad>>,
    edges: &TraversalRequest,
    size: usize,
    seed: u64,
) -> io::Result<Vec<String>> {
    let mut lowest = BTreeSet::new();
    for quad in quads {
        for vertex in starts_of(quad?, edges).into_iter().flatten() {
            lowest.insert((xxh3_64_with_seed(vertex.as_bytes(), seed), vertex));
            if lowest.len() > size {
                lowest.pop_last();
            }
        }
    }
    Ok(lowest.into_iter().map(|(_, vertex)| vertex).collect())
}

/// Blank nodes are left out, since their labels do not outlast a reload.
fn starts_of(quad: Quad, edges: &TraversalRequest) -> [Option<String>; 2] {
    let is_followed = if edges.labels.is_empty() {
        ![rdf::TYPE, rdf::SUBJECT, rdf::PREDICATE, rdf::OBJECT].contains(&quad.predicate.as_ref())
    } else {
        edges.labels.iter().any(|label| label == quad.predicate.as_str())
    };
    if !is_followed || quad.object.is_literal() {
        return [None, None];
    }
    let subject = match quad.subject {
        NamedOrBlankNode::NamedNode(iri) if edges.direction != Heading::In => Some(iri.into_string()),
        _ => None,
    };
    let object = match quad.object {
        Term::NamedNode(iri) if edges.direction != Heading::Out => Some(iri.into_string()),
        _ => None,
    };
    [subject, object]
}

#[cfg(test)]
mod tests {
    use shoal_commands::quads::QuadReader;

    use super::*;

    fn sample(text: &str, edges: &TraversalRequest, seed: u64) -> Vec<String> {
        starts(QuadReader::new(text.as_bytes()), edges, 5, seed).unwrap()
    }

    #[test]
    fn only_vertices_with_an_edge_to_follow_are_starts() {
        let text =
            format!("<urn:a> <urn:p> <urn:b> .\n<urn:c> <urn:p> \"x\" .\n<urn:d> {} <urn:T> .\n", rdf::TYPE);
        let out = TraversalRequest::default();
        assert_eq!(sample(&text, &out, 0), ["urn:a"]);
        assert_eq!(sample(&text, &TraversalRequest { direction: Heading::In, ..out.clone() }, 0), ["urn:b"]);
        assert_eq!(
            sample(&text, &TraversalRequest { labels: vec![rdf::TYPE.as_str().into()], ..out }, 0),
            ["urn:d"]
        );
    }

    #[test]
    fn the_sample_depends_on_the_seed_and_not_on_the_order() {
        let line = |number| format!("<urn:{number}> <urn:p> <urn:o> .\n");
        let (up, down): (String, String) = ((0..99).map(line).collect(), (0..99).rev().map(line).collect());
        let edges = &TraversalRequest::default();
        assert_eq!(sample(&up, edges, 1).len(), 5);
        assert_eq!(sample(&up, edges, 1), sample(&down, edges, 1));
        assert_ne!(sample(&up, edges, 1), sample(&up, edges, 2));
    }
}
