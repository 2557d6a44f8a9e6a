//! The label paths that a query follows, outward from where it starts.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use crate::{
    Pattern, QueryShape, RDF_TYPE, Term, VertexId,
    excerpt::{Excerpt, HalfEdge, Index},
};

/// The longest path, in hops.
const MAX_DEPTH: usize = 6;
/// Further patterns of one query are passed over.
const MAX_PATTERNS: usize = 64;

/// An edge label. A field that is `None` matches anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Hop {
    pub predicate: Option<VertexId>,
    pub outgoing: Option<bool>,
}

impl Hop {
    pub fn follows(self, half_edge: HalfEdge) -> bool {
        self.predicate.is_none_or(|predicate| predicate == half_edge.predicate())
            && self.outgoing.is_none_or(|outgoing| outgoing == half_edge.outgoing)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Label {
    #[default]
    Any,
    Class(VertexId),
    /// The kind of a start that has no class: the vertices from which its first hop can be taken.
    SourceOf(Hop),
}

impl Label {
    pub fn fits(self, excerpt: &Excerpt, vertex: Index) -> bool {
        match self {
            Self::Any => true,
            Self::Class(class) => excerpt.classes(vertex).contains(&class),
            Self::SourceOf(hop) => excerpt.half_edges(vertex).iter().any(|half_edge| hop.follows(*half_edge)),
        }
    }
}

/// A vertex label, and the hop that leads to it. The hop of a path's first symbol is ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Symbol {
    pub hop: Hop,
    pub label: Label,
}

/// What the graph, if it is at hand, tells about the terms of queries.
#[derive(Default)]
pub(super) struct Vocabulary<'a> {
    excerpt: Option<&'a Excerpt>,
    edge_predicates: HashSet<VertexId>,
    class_sizes: HashMap<VertexId, usize>,
}

impl<'a> Vocabulary<'a> {
    pub fn of(excerpt: &'a Excerpt) -> Self {
        let mut known = Self { excerpt: Some(excerpt), ..Self::default() };
        for vertex in 0..excerpt.len() {
            let lists = excerpt.half_edges(vertex).chunk_by(|a, b| a.predicate() == b.predicate());
            known.edge_predicates.extend(lists.map(|list| list[0].predicate()));
            for class in excerpt.classes(vertex) {
                *known.class_sizes.entry(*class).or_default() += 1;
            }
        }
        known
    }

    fn is_edge(&self, pattern: &Pattern) -> bool {
        let leads_to_vertices = |predicate| {
            predicate != RDF_TYPE && (self.excerpt.is_none() || self.edge_predicates.contains(&predicate))
        };
        ![pattern.subject, pattern.object].contains(&Term::Literal)
            && pattern.predicate.is_none_or(leads_to_vertices)
    }

    /// The smallest of the classes that the query or the graph gives the term.
    fn label(&self, patterns: &[Pattern], term: Term) -> Label {
        let stated = patterns.iter().filter_map(|pattern| match (pattern.predicate, pattern.object) {
            (Some(RDF_TYPE), Term::Vertex(class)) if pattern.subject == term => Some(class),
            _ => None,
        });
        let stored = match (term, self.excerpt) {
            (Term::Vertex(id), Some(excerpt)) => excerpt.index_of(id).map(|vertex| excerpt.classes(vertex)),
            _ => None,
        };
        (stated.chain(stored.unwrap_or_default().iter().copied()))
            .min_by_key(|class| (self.class_sizes.get(class), *class))
            .map_or(Label::Any, Label::Class)
    }
}

/// The branches of a breadth-first tree of the query. A pattern that closes a cycle ends its branch.
pub(super) fn paths(shape: &QueryShape, vocabulary: &Vocabulary) -> Vec<Vec<Symbol>> {
    let patterns = &shape.patterns[..shape.patterns.len().min(MAX_PATTERNS)];
    let label = |term| vocabulary.label(patterns, term);
    let mut edges: Vec<_> = patterns.iter().filter(|pattern| vocabulary.is_edge(pattern)).collect();
    let mut paths = Vec::new();
    while let Some(root) = root(&edges, shape.start, label) {
        let mut seen = vec![root];
        let mut queue = VecDeque::from([(root, vec![Symbol { label: label(root), ..Symbol::default() }])]);
        while let Some((near, path)) = queue.pop_front() {
            let onward: Vec<_>;
            (onward, edges) = edges.into_iter().partition(|edge| [edge.subject, edge.object].contains(&near));
            for edge in &onward {
                let outgoing = edge.subject == near;
                let far = if outgoing { edge.object } else { edge.subject };
                let hop = Hop { predicate: edge.predicate, outgoing: (!edge.undirected).then_some(outgoing) };
                let longer = extended(&path, Symbol { hop, label: label(far) });
                if seen.contains(&far) {
                    paths.push(longer);
                } else {
                    seen.push(far);
                    queue.push_back((far, longer));
                }
            }
            if onward.is_empty() {
                paths.push(path);
            }
        }
    }
    paths
}

/// The query's start, or else the first of its most selective terms.
fn root(edges: &[&Pattern], start: Option<VertexId>, label: impl Fn(Term) -> Label) -> Option<Term> {
    edges.iter().flat_map(|edge| [edge.subject, edge.object]).min_by_key(|term| match *term {
        Term::Vertex(id) if Some(id) == start => 0,
        Term::Vertex(_) => 1,
        term if label(term) != Label::Any => 2,
        _ => 3,
    })
}

fn extended(path: &[Symbol], next: Symbol) -> Vec<Symbol> {
    match path {
        [start] if start.label == Label::Any => {
            vec![Symbol { label: Label::SourceOf(next.hop), ..*start }, next]
        }
        _ => path.iter().copied().chain([next]).take(1 + MAX_DEPTH).collect(),
    }
}
