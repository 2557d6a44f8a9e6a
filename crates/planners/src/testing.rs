//! Small graphs for tests.

use std::collections::BTreeMap;

use crate::{
    RDF_TYPE, VertexId,
    excerpt::{List, Outline},
};

/// Every vertex of these triples, in order of id, with 100 bytes each.
pub fn outlines(triples: &[[VertexId; 3]]) -> Vec<Outline> {
    let mut outlines = BTreeMap::<_, Outline>::new();
    for &[subject, predicate, object] in triples {
        let ends = [(subject, object, true), (object, subject, false)];
        for (id, far, outgoing) in ends.into_iter().take(if predicate == RDF_TYPE { 1 } else { 2 }) {
            let outline = outlines.entry(id).or_insert(Outline {
                id,
                bytes: 100,
                ids_only_bytes: 20,
                ..Outline::default()
            });
            match outline.lists.last_mut() {
                _ if predicate == RDF_TYPE => outline.classes.push(far),
                Some(list) if (list.predicate, list.outgoing) == (predicate, outgoing) => list.ends.push(far),
                _ => outline.lists.push(List { predicate, outgoing, ends: vec![far] }),
            }
        }
    }
    outlines.into_values().collect()
}
