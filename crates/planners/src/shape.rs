//! Queries as graphs of patterns, without their operators and conditions.

use std::collections::VecDeque;

use crate::VertexId;

/// The id of `rdf:type` in every cluster.
pub const RDF_TYPE: VertexId = 1;

/// One query. A traversal is a chain of patterns from its start, one for each hop.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct QueryShape {
    pub patterns: Vec<Pattern>,
    /// The vertex that the query was routed by.
    pub start: Option<VertexId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pattern {
    pub subject: Term,
    /// `None` matches any predicate.
    pub predicate: Option<VertexId>,
    pub object: Term,
    /// Whether the pattern matches edges in both directions, as a traversal's hop can.
    pub undirected: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    /// The number means something only within one shape.
    Variable(u32),
    Vertex(VertexId),
    Literal,
}

/// The most recently sampled shapes, each with the number of queries that it stands for.
#[derive(Clone, Debug)]
pub struct RecentShapes {
    capacity: usize,
    shapes: VecDeque<(QueryShape, f64)>,
}

impl RecentShapes {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, shapes: VecDeque::new() }
    }

    pub fn extend(&mut self, shapes: impl IntoIterator<Item = (QueryShape, f64)>) {
        self.shapes.extend(shapes);
        self.shapes.drain(..self.shapes.len().saturating_sub(self.capacity));
    }

    /// The shapes, the oldest first.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&QueryShape, f64)> + Clone {
        self.shapes.iter().map(|(shape, queries)| (shape, *queries))
    }

    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }
}
