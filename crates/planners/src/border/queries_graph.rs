//! The global queries graph: normalised triple patterns, linked by how often they occur together.

use std::collections::BTreeMap;

use crate::{Pattern, QueryShape, RecentShapes, Term, VertexId};

/// A triple pattern in the direction that queries follow it. `None` is the paper's Ω.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct DirectedPattern {
    pub near: Option<VertexId>,
    pub predicate: Option<VertexId>,
    /// From subject to object.
    pub outgoing: bool,
    pub far: Option<VertexId>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct PatternStats {
    pub frequency: f64,
    /// How often other patterns occur in the same query, added up by their predicate.
    pub companions: BTreeMap<VertexId, f64>,
}

#[derive(Clone, Debug, Default)]
pub struct QueriesGraph(pub(super) BTreeMap<DirectedPattern, PatternStats>);

impl QueriesGraph {
    pub fn of(window: &RecentShapes) -> Self {
        let frequent = frequent_constants(window);
        let normalised = |term| constant(term).filter(|id| frequent.binary_search(id).is_ok());
        let mut nodes = BTreeMap::<DirectedPattern, PatternStats>::new();
        for (shape, queries) in window.iter() {
            for (index, outgoing) in directions(shape) {
                let Pattern { subject, predicate, object, .. } = shape.patterns[index];
                let (near, far) = if outgoing { (subject, object) } else { (object, subject) };
                let directed =
                    DirectedPattern { near: normalised(near), predicate, outgoing, far: normalised(far) };
                let node = nodes.entry(directed).or_default();
                node.frequency += queries;
                let others = shape.patterns.iter().enumerate().filter(|(other, _)| *other != index);
                for predicate in others.filter_map(|(_, pattern)| pattern.predicate) {
                    *node.companions.entry(predicate).or_default() += queries;
                }
            }
        }
        Self(nodes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

fn constant(term: Term) -> Option<VertexId> {
    if let Term::Vertex(id) = term { Some(id) } else { None }
}

/// The constants whose frequency is at least the first quartile, in order.
fn frequent_constants(window: &RecentShapes) -> Vec<VertexId> {
    let mut frequencies = BTreeMap::<_, f64>::new();
    for (shape, queries) in window.iter() {
        let terms = shape.patterns.iter().flat_map(|pattern| [pattern.subject, pattern.object]);
        terms.filter_map(constant).for_each(|id| *frequencies.entry(id).or_default() += queries);
    }
    let mut ascending: Vec<_> = frequencies.values().copied().collect();
    ascending.sort_by(f64::total_cmp);
    let quartile = ascending.get(ascending.len() / 4).copied().unwrap_or(0.0);
    frequencies.into_iter().filter(|(_, frequency)| *frequency >= quartile).map(|(id, _)| id).collect()
}

/// Each pattern, and whether it is followed from its subject. A query works outward from its start,
/// and a pattern that the start does not lead to may be followed either way.
fn directions(shape: &QueryShape) -> Vec<(usize, bool)> {
    let mut reached: Vec<_> = shape.start.map(Term::Vertex).into_iter().collect();
    let (mut left, mut directions): (Vec<_>, _) = ((0..shape.patterns.len()).collect(), Vec::new());
    let mut next = 0;
    while let Some(&near) = reached.get(next) {
        next += 1;
        left.retain(|&index| {
            let Pattern { subject, object, undirected, .. } = shape.patterns[index];
            if ![subject, object].contains(&near) {
                return true;
            }
            let outgoing = subject == near;
            directions.push((index, outgoing));
            if undirected {
                directions.push((index, !outgoing));
            }
            let far = if outgoing { object } else { subject };
            if matches!(far, Term::Variable(_)) {
                reached.push(far);
            }
            false
        });
    }
    directions.extend(left.into_iter().flat_map(|index| [(index, true), (index, false)]));
    directions
}
