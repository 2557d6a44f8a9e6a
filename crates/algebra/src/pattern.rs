//! Quad patterns.

use bytes::Bytes;
use shoal_model::Id;

use crate::{Column, ConstantIndex, Expression};

/// Quad patterns and conditions that must all hold. The optimizer chooses their order.
#[derive(Debug, Default)]
pub struct Match {
    pub patterns: Vec<Pattern>,
    /// The shards check these while they match. A condition that needs the names of vertices keeps the rows
    /// that it cannot decide, so a filter above must check it again.
    pub conditions: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub subject: PatternTerm,
    pub predicate: PatternTerm,
    pub object: PatternTerm,
    /// The graph to match in. `None` is the default graph.
    pub graph: Option<PatternTerm>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PatternTerm {
    Variable(Column),
    Iri(ConstantIndex),
    /// A literal, as [`shoal_model::term::encode_literal`] encodes it.
    Literal(Bytes),
}

impl PatternTerm {
    #[inline]
    pub fn variable(&self) -> Option<Column> {
        if let Self::Variable(column) = self { Some(*column) } else { None }
    }

    /// The id of an IRI, given the `ids` of the query's constants. `None` for other terms, and for an IRI
    /// that the store lacks.
    #[inline]
    pub fn id(&self, ids: &[Option<Id>]) -> Option<Id> {
        if let Self::Iri(constant) = self { *ids.get(*constant)? } else { None }
    }
}

impl Pattern {
    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = &PatternTerm> {
        [&self.subject, &self.predicate, &self.object].into_iter().chain(&self.graph)
    }

    #[inline]
    pub fn variables(&self) -> impl Iterator<Item = Column> {
        self.terms().filter_map(PatternTerm::variable)
    }
}

impl Match {
    #[inline]
    pub fn variables(&self) -> impl Iterator<Item = Column> {
        self.patterns.iter().flat_map(Pattern::variables)
    }
}
