//! The features of queries, and the vertices that have them.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use crate::{
    Pattern, QueryShape, RDF_TYPE, RecentShapes, Term, VertexId,
    excerpt::{Excerpt, Index},
};

const MAX_TEMPLATES: usize = 256;
/// Queries with more patterns than this are ignored.
const MAX_PATTERNS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Feature {
    /// The paper's P.
    Predicate(VertexId),
    /// The paper's PO, for `rdf:type`. Other objects are what varies between the queries of a template.
    Class(VertexId),
}

impl Feature {
    pub fn of(pattern: &Pattern) -> Option<Self> {
        Some(match (pattern.predicate?, pattern.object) {
            (RDF_TYPE, Term::Vertex(class)) => Self::Class(class),
            (predicate, _) => Self::Predicate(predicate),
        })
    }
}

/// One end of a feature's triples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Role {
    Subject(Feature),
    Object(Feature),
}

impl Role {
    pub fn of(term: Term, pattern: &Pattern) -> Option<Self> {
        let feature = Feature::of(pattern)?;
        if pattern.subject == term {
            Some(Self::Subject(feature))
        } else {
            (pattern.object == term).then_some(Self::Object(feature))
        }
    }
}

/// Whether two patterns have a subject-subject, an object-object or an object-subject join.
pub fn are_joined(a: &Pattern, b: &Pattern) -> bool {
    let is_shared = |term: Term| term != Term::Literal && (term == b.subject || term == b.object);
    is_shared(a.subject) || is_shared(a.object)
}

/// The queries that differ only in their constant vertices.
pub struct Template<'a> {
    /// The most recent query of this template.
    pub example: &'a QueryShape,
    pub features: BTreeSet<Feature>,
    /// The template's share of all queries.
    pub frequency: f64,
    /// The share of all queries that began at each sampled start.
    pub starts: BTreeMap<VertexId, StartCounts>,
}

#[derive(Clone, Copy, Default)]
pub struct StartCounts {
    pub frequency: f64,
    pub samples: usize,
}

impl Template<'_> {
    /// The Jaccard distance. Queries without features are like no others.
    pub fn distance(&self, other: &Self) -> f64 {
        let shared = self.features.intersection(&other.features).count();
        let all = self.features.len() + other.features.len() - shared;
        1.0 - shared as f64 / all.max(1) as f64
    }

    /// The role that a vertex needs in order to be a start of this template.
    pub fn start_role(&self) -> Option<Role> {
        let start = Term::Vertex(self.example.start?);
        self.example.patterns.iter().find_map(|pattern| Role::of(start, pattern))
    }
}

/// Groups the queries into templates, the most frequent first.
pub fn templates(window: &RecentShapes) -> Vec<Template<'_>> {
    let usable = window.iter().filter(|(shape, queries)| {
        queries.is_finite() && *queries > 0.0 && (1..=MAX_PATTERNS).contains(&shape.patterns.len())
    });
    let total: f64 = usable.clone().map(|(_, queries)| queries).sum();
    let mut templates = BTreeMap::new();
    for (shape, queries) in usable {
        let template = templates.entry(without_constants(shape)).or_insert_with(|| Template {
            example: shape,
            features: shape.patterns.iter().filter_map(Feature::of).collect(),
            frequency: 0.0,
            starts: BTreeMap::new(),
        });
        template.example = shape;
        template.frequency += queries / total;
        if let Some(start) = shape.start {
            let start = template.starts.entry(start).or_default();
            *start = StartCounts { frequency: start.frequency + queries / total, samples: start.samples + 1 };
        }
    }
    let mut templates: Vec<_> = templates.into_values().collect();
    templates.sort_by(|a, b| b.frequency.total_cmp(&a.frequency));
    templates.truncate(MAX_TEMPLATES);
    templates
}

fn without_constants(shape: &QueryShape) -> QueryShape {
    let blank = |term| match term {
        Term::Vertex(id) => Term::Vertex((Some(id) == shape.start).into()),
        _ => term,
    };
    let patterns = shape.patterns.iter().map(|pattern| Pattern {
        subject: blank(pattern.subject),
        object: if pattern.predicate == Some(RDF_TYPE) { pattern.object } else { blank(pattern.object) },
        ..*pattern
    });
    QueryShape { patterns: patterns.collect(), start: shape.start.map(|_| 1) }
}

/// The subjects of the templates' features, and the objects that they could start from.
pub struct RoleIndex(HashMap<Role, Vec<u32>>);

impl RoleIndex {
    pub fn of(templates: &[Template<'_>], excerpt: &Excerpt) -> Self {
        let subjects = templates.iter().flat_map(|template| &template.features).copied().map(Role::Subject);
        let roles = subjects.chain(templates.iter().filter_map(Template::start_role));
        let mut role_index: HashMap<_, Vec<u32>> = roles.map(|role| (role, Vec::new())).collect();
        for vertex in 0..excerpt.len() {
            let classes = excerpt.classes(vertex).iter().map(|class| Feature::Class(*class));
            let attributes =
                excerpt.attributes(vertex).iter().map(|predicate| Feature::Predicate(*predicate));
            let half_edges = excerpt.half_edges(vertex).iter().map(|half_edge| {
                let feature = Feature::Predicate(half_edge.predicate());
                if half_edge.outgoing { Role::Subject(feature) } else { Role::Object(feature) }
            });
            let mut previous = None;
            for role in classes.chain(attributes).map(Role::Subject).chain(half_edges) {
                if previous.replace(role) != Some(role)
                    && let Some(list) = role_index.get_mut(&role)
                    && list.last() != Some(&(vertex as u32))
                {
                    list.push(vertex as u32);
                }
            }
        }
        Self(role_index)
    }

    /// The vertices that have this role, in order of index.
    pub fn get(&self, role: Role) -> impl ExactSizeIterator<Item = Index> {
        self.0.get(&role).map_or(&[][..], Vec::as_slice).iter().map(|vertex| *vertex as Index)
    }
}
