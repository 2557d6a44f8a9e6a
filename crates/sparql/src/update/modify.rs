//! `DELETE … INSERT … WHERE`: a query, and templates that each of its rows fills in.

use std::sync::Arc;

use oxiri::Iri;
use oxrdf::{LiteralRef, Variable};
use shoal_algebra::{Query, QueryError};
use shoal_exec::{Answer, Binding};
use shoal_model::{BatchBuilder, Operation, StoredQuad, StoredTerm, hash::HashMap, term};
use spargebra::{
    algebra::{GraphPattern, QueryDataset},
    term::{
        GraphNamePattern, GroundQuadPattern, GroundTermPattern, NamedNodePattern, QuadPattern, TermPattern,
    },
};

use crate::compile::compile_tree;

pub struct Modify<'a> {
    pub query: Arc<Query>,
    delete: Vec<QuadTemplate<'a>>,
    insert: Vec<QuadTemplate<'a>>,
}

/// A subject, a predicate and an object, and a graph unless it is the default graph.
type QuadTemplate<'a> = ([TemplateTerm<'a>; 3], Option<TemplateTerm<'a>>);

#[derive(Clone, Copy)]
enum TemplateTerm<'a> {
    Iri(&'a str),
    Literal(LiteralRef<'a>),
    Blank(&'a str),
    Variable(&'a Variable),
}

impl<'a> Modify<'a> {
    pub(super) fn compile(
        delete: &'a [GroundQuadPattern],
        insert: &'a [QuadPattern],
        using: &Option<QueryDataset>,
        pattern: &GraphPattern,
        base_iri: &Option<Iri<String>>,
    ) -> Result<Self, QueryError> {
        let delete = delete.iter().map(|quad| {
            (
                [(&quad.subject).into(), (&quad.predicate).into(), (&quad.object).into()],
                graph(&quad.graph_name),
            )
        });
        let insert = insert.iter().map(|quad| {
            (
                [(&quad.subject).into(), (&quad.predicate).into(), (&quad.object).into()],
                graph(&quad.graph_name),
            )
        });
        let (delete, insert): (Vec<QuadTemplate<'_>>, Vec<_>) = (delete.collect(), insert.collect());
        let terms = delete.iter().chain(&insert).flat_map(|(triple, graph)| triple.iter().chain(graph));
        let mut variables: Vec<_> = terms
            .filter_map(|template_term| {
                if let TemplateTerm::Variable(it) = template_term { Some((*it).clone()) } else { None }
            })
            .collect();
        variables.sort_unstable();
        variables.dedup();
        let pattern = GraphPattern::Project { inner: Box::new(pattern.clone()), variables };
        let select = spargebra::Query::Select { dataset: using.clone(), pattern, base_iri: base_iri.clone() };
        Ok(Self { query: compile_tree(&select)?.into(), delete, insert })
    }

    /// Adds all deletions to the batch, and then all insertions, given the answer of [`Self::query`]. A quad
    /// with an unbound variable, or with a term where RDF does not allow it, is left out. New blank nodes get
    /// `blank_scope`, which must be unique. `check` is called after each quad, and can stop the update.
    pub fn add_to<E: From<QueryError>>(
        &self,
        batch: &mut BatchBuilder,
        answer: &Answer,
        blank_scope: &str,
        check: impl Fn(&BatchBuilder) -> Result<(), E>,
    ) -> Result<(), E> {
        let Answer::Solutions(solutions) = answer else { return Ok(()) };
        let columns: HashMap<_, _> = solutions.variables().zip(0..).collect();
        let mut blank_names = [const { String::new() }; 4];
        let halves = [(Operation::Delete, &self.delete), (Operation::Insert, &self.insert)];
        for (operation, templates) in halves.into_iter().filter(|(_, templates)| !templates.is_empty()) {
            for number in 0..solutions.row_count() {
                let values = solutions.bindings(number).map_err(QueryError::from)?;
                let row = Solution { number, values, columns: &columns, blank_scope };
                for template in templates {
                    if let Some(quad) = row.quad(template, &mut blank_names) {
                        batch.push_stored(operation, quad);
                        check(batch)?;
                    }
                }
            }
        }
        Ok(())
    }
}

struct Solution<'a> {
    number: usize,
    values: Vec<Option<Binding<'a>>>,
    columns: &'a HashMap<&'a str, usize>,
    blank_scope: &'a str,
}

impl Solution<'_> {
    fn quad<'a>(
        &'a self,
        template: &QuadTemplate<'a>,
        blank_names: &'a mut [String; 4],
    ) -> Option<StoredQuad<'a>> {
        let ([subject, predicate, object], graph) = *template;
        let [first, second, third, fourth] = blank_names;
        let vertex = |template_term, blank_name| match self.term(template_term, blank_name)? {
            StoredTerm::Name(name) => Some(name),
            StoredTerm::Literal(_) => None,
        };
        Some(StoredQuad {
            subject: vertex(subject, first)?,
            predicate: vertex(predicate, second).filter(|name| !term::is_blank(name))?,
            object: self.term(object, third)?,
            graph: if let Some(graph) = graph { Some(vertex(graph, fourth)?) } else { None },
        })
    }

    fn term<'a>(
        &'a self,
        template_term: TemplateTerm<'a>,
        blank_name: &'a mut String,
    ) -> Option<StoredTerm<'a>> {
        let label = match template_term {
            TemplateTerm::Iri(iri) => return Some(StoredTerm::Name(iri)),
            TemplateTerm::Literal(literal) => return Some(StoredTerm::Literal(literal)),
            TemplateTerm::Blank(label) => &format!("{}:{label}", self.number),
            TemplateTerm::Variable(variable) => {
                match self.values.get(*self.columns.get(variable.as_str())?)?.as_ref()? {
                    Binding::Vertex(name) => return Some(StoredTerm::Name(name)),
                    Binding::Literal(literal) => return Some(StoredTerm::Literal(*literal)),
                    Binding::NewBlank(label) => *label,
                }
            }
        };
        blank_name.clear();
        term::write_blank_name(blank_name, self.blank_scope, label);
        Some(StoredTerm::Name(blank_name))
    }
}

fn graph(pattern: &GraphNamePattern) -> Option<TemplateTerm<'_>> {
    match pattern {
        GraphNamePattern::DefaultGraph => None,
        GraphNamePattern::NamedNode(iri) => Some(TemplateTerm::Iri(iri.as_str())),
        GraphNamePattern::Variable(variable) => Some(TemplateTerm::Variable(variable)),
    }
}

impl<'a> From<&'a TermPattern> for TemplateTerm<'a> {
    fn from(pattern: &'a TermPattern) -> Self {
        match pattern {
            TermPattern::NamedNode(iri) => Self::Iri(iri.as_str()),
            TermPattern::BlankNode(node) => Self::Blank(node.as_str()),
            TermPattern::Literal(literal) => Self::Literal(literal.as_ref()),
            TermPattern::Variable(variable) => Self::Variable(variable),
        }
    }
}

impl<'a> From<&'a GroundTermPattern> for TemplateTerm<'a> {
    fn from(pattern: &'a GroundTermPattern) -> Self {
        match pattern {
            GroundTermPattern::NamedNode(iri) => Self::Iri(iri.as_str()),
            GroundTermPattern::Literal(literal) => Self::Literal(literal.as_ref()),
            GroundTermPattern::Variable(variable) => Self::Variable(variable),
        }
    }
}

impl<'a> From<&'a NamedNodePattern> for TemplateTerm<'a> {
    fn from(pattern: &'a NamedNodePattern) -> Self {
        match pattern {
            NamedNodePattern::NamedNode(iri) => Self::Iri(iri.as_str()),
            NamedNodePattern::Variable(variable) => Self::Variable(variable),
        }
    }
}
