//! `DELETE … INSERT … WHERE`: a query, and templates that each of its rows fills in.

use std::sync::Arc;

use oxiri::Iri;
use oxrdf::{LiteralRef, Variable};
use shoal_model::{BatchBuilder, Operation, StoredQuad, StoredTerm, hash::HashMap, term};
use spargebra::{
    algebra::{GraphPattern, QueryDataset},
    term::{
        GraphNamePattern, GroundQuadPattern, GroundTermPattern, NamedNodePattern, QuadPattern, TermPattern,
    },
};

use crate::{Answer, Binding, Query, QueryError};

pub struct Modify<'a> {
    pub query: Arc<Query>,
    delete: Vec<Template<'a>>,
    insert: Vec<Template<'a>>,
}

/// Subject, predicate, object, and graph unless that is the default one.
type Template<'a> = ([Place<'a>; 3], Option<Place<'a>>);

#[derive(Clone, Copy)]
enum Place<'a> {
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
        let (delete, insert): (Vec<Template<'_>>, Vec<_>) = (delete.collect(), insert.collect());
        let places = delete.iter().chain(&insert).flat_map(|(triple, graph)| triple.iter().chain(graph));
        let mut variables: Vec<_> = places
            .filter_map(|place| if let Place::Variable(it) = place { Some((*it).clone()) } else { None })
            .collect();
        variables.sort_unstable();
        variables.dedup();
        let pattern = GraphPattern::Project { inner: Box::new(pattern.clone()), variables };
        let select = spargebra::Query::Select { dataset: using.clone(), pattern, base_iri: base_iri.clone() };
        Ok(Self { query: Query::compile(&select)?.into(), delete, insert })
    }

    /// Adds all deletions, and then all insertions. It leaves out a quad with an unbound variable or a
    /// term out of place. New blank nodes get `blank_scope`, which nothing else may have.
    pub fn add_to<E: From<QueryError>>(
        &self,
        batch: &mut BatchBuilder,
        answer: &Answer,
        blank_scope: &str,
        check: impl Fn(&BatchBuilder) -> Result<(), E>,
    ) -> Result<(), E> {
        let columns: HashMap<_, _> = answer.variables().zip(0..).collect();
        let mut blank_names = [const { String::new() }; 4];
        let halves = [(Operation::Delete, &self.delete), (Operation::Insert, &self.insert)];
        for (operation, templates) in halves.into_iter().filter(|(_, templates)| !templates.is_empty()) {
            for (number, values) in answer.bindings().enumerate() {
                let row = Row { number, values: values?, columns: &columns, blank_scope };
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

struct Row<'a> {
    number: usize,
    values: Vec<Option<Binding<'a>>>,
    columns: &'a HashMap<&'a str, usize>,
    blank_scope: &'a str,
}

impl Row<'_> {
    fn quad<'a>(
        &'a self,
        template: &Template<'a>,
        blank_names: &'a mut [String; 4],
    ) -> Option<StoredQuad<'a>> {
        let ([subject, predicate, object], graph) = *template;
        let [first, second, third, fourth] = blank_names;
        let vertex = |place, blank_name| match self.term(place, blank_name)? {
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

    fn term<'a>(&'a self, place: Place<'a>, blank_name: &'a mut String) -> Option<StoredTerm<'a>> {
        let label = match place {
            Place::Iri(iri) => return Some(StoredTerm::Name(iri)),
            Place::Literal(literal) => return Some(StoredTerm::Literal(literal)),
            Place::Blank(label) => &format!("{}:{label}", self.number),
            Place::Variable(variable) => {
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

fn graph(pattern: &GraphNamePattern) -> Option<Place<'_>> {
    match pattern {
        GraphNamePattern::DefaultGraph => None,
        GraphNamePattern::NamedNode(iri) => Some(Place::Iri(iri.as_str())),
        GraphNamePattern::Variable(variable) => Some(Place::Variable(variable)),
    }
}

impl<'a> From<&'a TermPattern> for Place<'a> {
    fn from(pattern: &'a TermPattern) -> Self {
        match pattern {
            TermPattern::NamedNode(iri) => Self::Iri(iri.as_str()),
            TermPattern::BlankNode(node) => Self::Blank(node.as_str()),
            TermPattern::Literal(literal) => Self::Literal(literal.as_ref()),
            TermPattern::Variable(variable) => Self::Variable(variable),
        }
    }
}

impl<'a> From<&'a GroundTermPattern> for Place<'a> {
    fn from(pattern: &'a GroundTermPattern) -> Self {
        match pattern {
            GroundTermPattern::NamedNode(iri) => Self::Iri(iri.as_str()),
            GroundTermPattern::Literal(literal) => Self::Literal(literal.as_ref()),
            GroundTermPattern::Variable(variable) => Self::Variable(variable),
        }
    }
}

impl<'a> From<&'a NamedNodePattern> for Place<'a> {
    fn from(pattern: &'a NamedNodePattern) -> Self {
        match pattern {
            NamedNodePattern::NamedNode(iri) => Self::Iri(iri.as_str()),
            NamedNodePattern::Variable(variable) => Self::Variable(variable),
        }
    }
}
