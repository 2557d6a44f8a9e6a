use std::sync::Arc;

use bytes::Bytes;
use oxrdf::{BlankNode, LiteralRef, NamedNode, Term, vocab::xsd};
use shoal_model::{Id, term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExpressionError {
    /// A type error, which a filter takes as false.
    Type,
    /// The result depends on the name of a vertex, which has not been fetched.
    NeedsName,
}

pub type ExpressionResult<T = Operand> = Result<T, ExpressionError>;

/// A term during evaluation.
#[derive(Clone, Debug)]
pub enum Operand {
    /// A stored vertex has an id and perhaps a name. A computed one has only a name.
    Vertex {
        id: Option<Id>,
        name: Option<Arc<str>>,
    },
    Literal(Bytes),
    Boolean(bool),
}

impl Operand {
    /// The id of a constant that the store does not know, and so equal to no stored vertex.
    pub const NO_VERTEX: Id = Id(u64::MAX);

    pub fn named(name: &str) -> Self {
        Self::Vertex { id: None, name: Some(name.into()) }
    }

    pub fn from_literal(literal: LiteralRef<'_>) -> Self {
        Self::Literal(term::encode_literal(literal).into())
    }

    pub fn from_term(term: &Term) -> Self {
        match term {
            Term::NamedNode(iri) => Self::named(iri.as_str()),
            Term::BlankNode(node) => Self::named(&node.to_string()),
            Term::Literal(literal) => Self::from_literal(literal.as_ref()),
        }
    }

    pub fn is_vertex(&self) -> bool {
        matches!(self, Self::Vertex { .. })
    }

    /// The length of the operand's text in bytes.
    pub fn size(&self) -> usize {
        match self {
            Self::Vertex { name, .. } => name.as_ref().map_or(0, |name| name.len()),
            Self::Literal(bytes) => bytes.len(),
            Self::Boolean(_) => 0,
        }
    }

    /// Whether the operand's text was just computed, and is not part of a record, a table or the query.
    pub fn is_fresh(&self) -> bool {
        match self {
            Self::Literal(bytes) => bytes.is_unique(),
            Self::Vertex { name, .. } => name.as_ref().is_some_and(|name| Arc::strong_count(name) == 1),
            Self::Boolean(_) => false,
        }
    }

    pub fn literal(&self) -> ExpressionResult<LiteralRef<'_>> {
        match self {
            Self::Literal(bytes) => term::decode_literal(bytes).map_err(|_| ExpressionError::Type),
            Self::Boolean(value) => {
                Ok(LiteralRef::new_typed_literal(if *value { "true" } else { "false" }, xsd::BOOLEAN))
            }
            Self::Vertex { .. } => Err(ExpressionError::Type),
        }
    }

    pub fn name(&self) -> ExpressionResult<&str> {
        match self {
            Self::Vertex { name, .. } => name.as_deref().ok_or(ExpressionError::NeedsName),
            _ => Err(ExpressionError::Type),
        }
    }

    pub fn to_term(&self) -> ExpressionResult<Term> {
        if !self.is_vertex() {
            return Ok(self.literal()?.into_owned().into());
        }
        let name = self.name()?;
        Ok(match name.strip_prefix("_:") {
            Some(label) => BlankNode::new_unchecked(label).into(),
            None => NamedNode::new_unchecked(name).into(),
        })
    }

    pub fn same_term(&self, other: &Self) -> ExpressionResult<bool> {
        match (self, other) {
            (Self::Vertex { name: Some(a), .. }, Self::Vertex { name: Some(b), .. }) => Ok(a == b),
            (Self::Vertex { id: Some(a), .. }, Self::Vertex { id: Some(b), .. }) => Ok(a == b),
            (Self::Vertex { .. }, Self::Vertex { .. }) => Err(ExpressionError::NeedsName),
            _ => Ok(self.literal().is_ok_and(|literal| other.literal() == Ok(literal))),
        }
    }
}
