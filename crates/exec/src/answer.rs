//! What a query returns.

use oxrdf::{LiteralRef, TermRef};
use shoal_algebra::Column;
use shoal_api::explain::Explanation;
use shoal_model::{Corrupt, End, term::decode_literal};

use crate::{
    VertexNames,
    table::{Row, Table},
};

/// A complete answer. It holds all the names that it needs, so writing it out reads no shard.
pub enum Answer {
    Boolean(bool),
    Solutions(Solutions),
    /// Distinct and valid RDF triples, as rows of subject, predicate and object.
    Triples(Solutions),
    Explanation(Explanation),
}

/// A term of a solution, as an update needs it.
#[derive(Clone, Copy, Debug)]
pub enum Binding<'a> {
    /// An IRI, or a stored blank node's scoped name.
    Vertex(&'a str),
    /// The label of a blank node that the query made.
    NewBlank(&'a str),
    Literal(LiteralRef<'a>),
}

pub struct Solutions {
    variables: Vec<(String, Column)>,
    rows: Table,
    names: VertexNames,
}

impl Solutions {
    pub(crate) fn new(variables: Vec<(String, Column)>, rows: Table, names: VertexNames) -> Self {
        Self { variables, rows, names }
    }

    pub(crate) fn of_triples(rows: Table, names: VertexNames) -> Self {
        let variables = ["subject", "predicate", "object"].map(str::to_owned).into_iter().zip(0..).collect();
        Self { variables, rows, names }
    }

    pub fn variables(&self) -> impl ExactSizeIterator<Item = &str> {
        self.variables.iter().map(|(name, _)| name.as_str())
    }

    #[inline]
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// The bound variables of a row, with their terms as clients see them.
    #[inline]
    pub fn terms(&self, row: usize) -> impl Iterator<Item = Result<(&str, TermRef<'_>), Corrupt>> {
        self.variables.iter().filter_map(move |(name, column)| {
            let term: Result<_, Corrupt> = match self.rows.term(*self.rows.column(*column).get(row)?)? {
                End::Vertex(id) => self.names.term(id).map(TermRef::from),
                End::Literal(bytes) => decode_literal(bytes).map(TermRef::from),
            };
            Some(term.map(|term| (name.as_str(), term)))
        })
    }

    /// The value of each variable in a row, with blank nodes under their stored names.
    pub fn bindings(&self, row: usize) -> Result<Vec<Option<Binding<'_>>>, Corrupt> {
        let Self { variables, rows, names } = self;
        let binding = move |term| match term {
            End::Literal(bytes) => decode_literal(bytes).map(Binding::Literal),
            End::Vertex(id) => {
                let made = || Some(Binding::NewBlank(names.get(id)?.strip_prefix("_:")?));
                names.stored(id).map(Binding::Vertex).or_else(made).ok_or(Corrupt("vertex id"))
            }
        };
        variables
            .iter()
            .map(|(_, column)| rows.term(rows.get(row as Row, *column)).map(binding).transpose())
            .collect()
    }
}
