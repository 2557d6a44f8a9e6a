//! Gives the blank nodes of an update labels that are the same each time that it is parsed.
//!
//! The parser labels `[]` at random. A label becomes part of the stored name, whose hash picks the new
//! vertex's shard, so the same update would otherwise place its data differently in each run.

use oxrdf::{BlankNode, NamedOrBlankNode, Term};
use shoal_model::hash::HashMap;
use spargebra::{GraphUpdateOperation, Update, term::TermPattern};

/// Labels the blank nodes that the update inserts in order of first appearance.
pub fn number_inserted(update: &mut Update) {
    let mut numbers = HashMap::default();
    let mut relabel = |node: &mut BlankNode| {
        let next = numbers.len();
        *node = BlankNode::new_unchecked(format!("b{}", numbers.entry(node.clone()).or_insert(next)));
    };
    for operation in &mut update.operations {
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                for quad in data {
                    if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
                        relabel(node);
                    }
                    if let Term::BlankNode(node) = &mut quad.object {
                        relabel(node);
                    }
                }
            }
            GraphUpdateOperation::DeleteInsert { insert, .. } => {
                for term in insert.iter_mut().flat_map(|quad| [&mut quad.subject, &mut quad.object]) {
                    if let TermPattern::BlankNode(node) = term {
                        relabel(node);
                    }
                }
            }
            _ => {}
        }
    }
}
