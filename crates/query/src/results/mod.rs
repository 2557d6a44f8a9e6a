//! Answers, and how they are written out a chunk at a time.

mod json;
mod rdf;
mod writing;

use std::io;

use oxrdf::{LiteralRef, TermRef, VariableRef};
use shoal_api::explain::Explanation;
use shoal_model::{Corrupt, End, term::decode_literal};

pub use self::{
    rdf::{RdfFormat, RdfWriter},
    writing::ResultFormat,
};
use crate::{
    Names, QueryError,
    table::{Column, Table},
};

const CHUNK_BYTES: usize = 128 << 10;

/// A whole answer. Writing it needs no shard.
pub struct Answer(Content);

enum Content {
    Boolean(bool),
    Solutions(Solutions),
    /// Subject, predicate and object. They are distinct, and valid RDF.
    Triples(Solutions),
    Plan(Explanation),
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

struct Solutions {
    variables: Vec<(String, Column)>,
    rows: Table,
    names: Names,
}

impl Answer {
    pub(crate) fn boolean(value: bool) -> Self {
        Self(Content::Boolean(value))
    }

    pub(crate) fn solutions(variables: Vec<(String, Column)>, rows: Table, names: Names) -> Self {
        Self(Content::Solutions(Solutions { variables, rows, names }))
    }

    pub(crate) fn triples(rows: Table, names: Names) -> Self {
        let variables = ["subject", "predicate", "object"].map(str::to_owned).into_iter().zip(0..).collect();
        Self(Content::Triples(Solutions { variables, rows, names }))
    }

    pub(crate) fn plan(explanation: Explanation) -> Self {
        Self(Content::Plan(explanation))
    }

    fn table(&self) -> Option<&Solutions> {
        if let Content::Solutions(solutions) = &self.0 { Some(solutions) } else { None }
    }

    /// Those of a `SELECT`.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.table().into_iter().flat_map(|solutions| &solutions.variables).map(|(name, _)| name.as_str())
    }

    /// The rows of a `SELECT`, in the order of its variables.
    pub fn bindings(&self) -> impl Iterator<Item = Result<Vec<Option<Binding<'_>>>, QueryError>> {
        self.table().into_iter().flat_map(|Solutions { variables, rows, names }| {
            let binding = move |term| match term {
                End::Literal(bytes) => decode_literal(bytes).map(Binding::Literal),
                End::Vertex(id) => {
                    let made = || Some(Binding::NewBlank(names.get(id)?.strip_prefix("_:")?));
                    names.stored(id).map(Binding::Vertex).or_else(made).ok_or(Corrupt("vertex id"))
                }
            };
            rows.rows().map(move |row| {
                let terms = variables
                    .iter()
                    .map(|(_, column)| rows.term(rows.get(row, *column)).map(binding).transpose());
                Ok(terms.collect::<Result<_, _>>()?)
            })
        })
    }
}

impl Solutions {
    fn bindings(&self, row: usize) -> impl Iterator<Item = io::Result<(VariableRef<'_>, TermRef<'_>)>> {
        self.variables.iter().filter_map(move |(name, column)| {
            let term: Result<_, Corrupt> = match self.rows.term(*self.rows.column(*column).get(row)?)? {
                End::Vertex(id) => self.names.term(id).map(TermRef::from),
                End::Literal(bytes) => decode_literal(bytes).map(TermRef::from),
            };
            Some(term.map(|term| (VariableRef::new_unchecked(name), term)).map_err(io::Error::other))
        })
    }
}
