//! A compiled query. It does not depend on the data: its IRIs get ids when it runs.

use std::{ops::Deref, sync::Arc};

use bytes::Bytes;
use shoal_model::{Catalog, Id};

use crate::{
    expression::{Constant, Expression},
    operators::{Grouping, SortKey},
    table::Column,
};

#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) constants: Vec<String>,
    pub(crate) compiled: Arc<Compiled>,
}

impl Deref for Query {
    type Target = Compiled;

    fn deref(&self) -> &Compiled {
        &self.compiled
    }
}

impl Compiled {
    /// Whether it only matches patterns, which is done a batch at a time and gives way in between.
    pub fn is_plain(&self) -> bool {
        let inner = if let Operator::Project { inner, .. } = &self.root { inner } else { &self.root };
        matches!(inner, Operator::Match(Match { conditions, .. }) if conditions.is_empty())
            && matches!(self.form, Form::Select(_) | Form::Ask)
    }
}

/// What queries have in common that differ only in the IRIs of their patterns.
#[derive(Debug)]
pub struct Compiled {
    /// By column, as an explanation shows them.
    pub(crate) variables: Vec<String>,
    pub(crate) root: Operator,
    pub(crate) form: Form,
    pub(crate) dataset: Dataset,
    pub(crate) base_iri: Option<String>,
}

#[derive(Debug)]
pub enum Form {
    Select(Vec<(String, Column)>),
    Ask,
    /// `blanks` are the columns that get a new blank node in each row.
    Construct {
        template: Vec<[PatternTerm; 3]>,
        blanks: Vec<Column>,
    },
    /// `triples` matches any triple, in the three `ends`.
    Describe {
        columns: Vec<Column>,
        triples: Operator,
        ends: [Column; 3],
    },
}

/// `None` is the store's own.
#[derive(Debug, Default)]
pub struct Dataset {
    pub default: Option<Vec<Constant>>,
    pub named: Option<Vec<Constant>>,
}

#[derive(Debug)]
pub enum Operator {
    Match(Match),
    Values {
        columns: Vec<Column>,
        rows: Vec<Vec<Option<PatternTerm>>>,
    },
    /// A row for each named graph, or for the one that is named if it exists.
    Graphs(PatternTerm),
    /// Within `EXISTS`, these columns of the rows that it is asked for.
    Outer(Vec<Column>),
    Closure(Box<Closure>),
    Service(Service),
    /// Evaluated in any order.
    Join(Vec<Self>),
    Union(Vec<Self>),
    LeftJoin {
        left: Box<Self>,
        right: Box<Self>,
        conditions: Vec<Computed>,
    },
    /// Rows have to share one of `variables`, which leave hidden columns out.
    Minus {
        left: Box<Self>,
        right: Box<Self>,
        variables: Vec<Column>,
    },
    Filter {
        inner: Box<Self>,
        conditions: Vec<Computed>,
    },
    Extend {
        inner: Box<Self>,
        assignments: Vec<Assignment>,
    },
    /// `GRAPH ?variable`. Within it the graph is in `hidden`, and the variable is like any other.
    InGraph {
        inner: Box<Self>,
        hidden: Column,
        variable: Column,
    },
    /// With `every_graph`, a graph without rows is a group too.
    Group {
        inner: Box<Self>,
        grouping: Grouping,
        every_graph: Option<Column>,
    },
    Order {
        inner: Box<Self>,
        keys: Vec<SortKey>,
    },
    Project {
        inner: Box<Self>,
        columns: Vec<Column>,
    },
    Distinct {
        inner: Box<Self>,
        columns: Vec<Column>,
    },
    /// The rows are sliced apart for each combination of values in `per`.
    Slice {
        inner: Box<Self>,
        offset: usize,
        limit: Option<usize>,
        per: Vec<Column>,
    },
}

/// Quad patterns and conditions that all have to hold. They are evaluated in any order.
#[derive(Debug, Default)]
pub struct Match {
    pub patterns: Vec<Pattern>,
    /// One that needs names drops only the rows that it can, so a filter above checks it again.
    pub conditions: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub subject: PatternTerm,
    pub predicate: PatternTerm,
    pub object: PatternTerm,
    /// `None` is the default graph.
    pub graph: Option<PatternTerm>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PatternTerm {
    Variable(Column),
    Iri(Constant),
    Literal(Bytes),
}

/// A path with `*`, `+` or `?`.
#[derive(Debug)]
pub struct Closure {
    pub ends: [PatternTerm; 2],
    pub graph: Option<PatternTerm>,
    /// One step of it, between the two `step_ends`.
    pub step: Operator,
    pub step_ends: [Column; 2],
    pub repeats: bool,
    /// For a path that may be empty: the graph's subjects and objects, in the first of `step_ends`.
    pub nodes: Option<Operator>,
    /// For each end: whatever it is joined with makes sure that it is one of those.
    pub is_known_node: [bool; 2],
    /// For each end of a path that may be empty: it is a constant if the outer row of an `EXISTS` binds it.
    pub is_outer: [bool; 2],
}

#[derive(Debug)]
pub struct Service {
    pub endpoint: PatternTerm,
    /// In SPARQL, with its braces. The place for the value of one of `outer` is its name between two [`Self::MARK`]s.
    pub pattern: String,
    /// The variables that it needs from the outer rows of an `EXISTS`, if a join with them would not do.
    pub outer: Vec<(String, Column)>,
    /// With this, it is called for each of those rows, and its solutions have the row's tag.
    pub tag: Option<Column>,
    pub variables: Vec<(String, Column)>,
    /// Every solution binds all of `variables`, so values for them can be sent along.
    pub takes_values: bool,
    pub silent: bool,
}

impl Service {
    /// No term is spelled with it.
    pub const MARK: char = '\0';
}

/// An expression, and the `EXISTS` tests whose columns it reads.
#[derive(Debug)]
pub struct Computed {
    pub expression: Expression,
    pub tests: Vec<Exists>,
}

#[derive(Debug)]
pub struct Exists {
    pub into: Column,
    pub pattern: Operator,
    /// The columns that the pattern gets from the rows around it, and one that numbers those rows.
    pub outer: Vec<Column>,
    pub tag: Column,
    /// Those of `outer` that are an end of a path which may be empty.
    pub path_ends: Vec<Column>,
}

#[derive(Debug)]
pub struct Assignment {
    pub into: Column,
    pub value: Computed,
    /// Nothing compares it, so an IRI that it computes need not be looked up.
    pub only_shown: bool,
}

impl PatternTerm {
    pub fn variable(&self) -> Option<Column> {
        if let Self::Variable(column) = self { Some(*column) } else { None }
    }

    pub fn id(&self, ids: &[Option<Id>]) -> Option<Id> {
        if let Self::Iri(constant) = self { *ids.get(*constant)? } else { None }
    }
}

impl Pattern {
    pub fn terms(&self) -> impl Iterator<Item = &PatternTerm> {
        [&self.subject, &self.predicate, &self.object].into_iter().chain(&self.graph)
    }

    pub fn variables(&self) -> impl Iterator<Item = Column> {
        self.terms().filter_map(PatternTerm::variable)
    }
}

impl Match {
    pub fn variables(&self) -> impl Iterator<Item = Column> {
        self.patterns.iter().flat_map(Pattern::variables)
    }
}

impl Computed {
    /// The columns that it reads of the rows that it is given.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = self.expression.columns();
        columns.extend(self.tests.iter().flat_map(|test| &test.outer));
        columns
    }
}

impl Operator {
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Match(_)
            | Self::Values { .. }
            | Self::Graphs(_)
            | Self::Outer(_)
            | Self::Closure(_)
            | Self::Service(_) => Vec::new(),
            Self::Join(operands) | Self::Union(operands) => operands.iter().collect(),
            Self::LeftJoin { left, right, .. } | Self::Minus { left, right, .. } => vec![left, right],
            Self::Filter { inner, .. }
            | Self::Extend { inner, .. }
            | Self::InGraph { inner, .. }
            | Self::Group { inner, .. }
            | Self::Order { inner, .. }
            | Self::Project { inner, .. }
            | Self::Distinct { inner, .. }
            | Self::Slice { inner, .. } => vec![inner],
        }
    }

    /// The columns that its rows may bind, in ascending order.
    pub fn columns(&self) -> Vec<Column> {
        let of_children = || self.children().into_iter().flat_map(Self::columns);
        let mut columns: Vec<_> = match self {
            Self::Match(matching) => matching.variables().collect(),
            Self::Values { columns, .. } | Self::Outer(columns) | Self::Project { columns, .. } => {
                columns.clone()
            }
            Self::Graphs(name) => name.variable().into_iter().collect(),
            Self::Closure(path) => {
                path.ends.iter().chain(&path.graph).filter_map(PatternTerm::variable).collect()
            }
            Self::Service(service) => service
                .variables
                .iter()
                .map(|(_, column)| *column)
                .chain(service.endpoint.variable())
                .chain(service.tag)
                .collect(),
            Self::Minus { left, .. } => left.columns(),
            Self::Extend { assignments, .. } => {
                of_children().chain(assignments.iter().map(|a| a.into)).collect()
            }
            Self::InGraph { hidden, variable, .. } => {
                of_children().filter(|column| column != hidden).chain([*variable]).collect()
            }
            Self::Group { grouping, .. } => grouping.output().collect(),
            _ => of_children().collect(),
        };
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// Whether each of its rows is sure to bind the column.
    pub fn always_binds(&self, column: Column) -> bool {
        let binds = |operand: &Self| operand.always_binds(column);
        match self {
            Self::Match(_) | Self::Graphs(_) | Self::Closure(_) => self.columns().contains(&column),
            Self::Values { columns, rows } => columns
                .iter()
                .position(|own| *own == column)
                .is_some_and(|index| rows.iter().all(|row| matches!(row.get(index), Some(Some(_))))),
            Self::Outer(_) | Self::Service(_) => false,
            Self::Join(operands) => operands.iter().any(binds),
            Self::Union(branches) => branches.iter().all(binds),
            Self::InGraph { inner, variable, .. } => *variable == column || binds(inner),
            Self::Group { inner, grouping, .. } => grouping.keys.contains(&column) && binds(inner),
            Self::Project { inner, columns } => columns.contains(&column) && binds(inner),
            Self::LeftJoin { left: inner, .. }
            | Self::Minus { left: inner, .. }
            | Self::Filter { inner, .. }
            | Self::Extend { inner, .. }
            | Self::Order { inner, .. }
            | Self::Distinct { inner, .. }
            | Self::Slice { inner, .. } => binds(inner),
        }
    }

    fn start(&self, ids: &[Option<Id>], catalog: &Catalog) -> Option<Id> {
        let listed_object = |pattern: &Pattern| {
            let predicate = pattern.predicate.id(ids);
            pattern.object.id(ids).filter(|object| !predicate.is_some_and(|p| catalog.is_indexed(p, *object)))
        };
        let unless_vocabulary = |id: Option<Id>| id.filter(|id| catalog.vocabulary_name(*id).is_none());
        match self {
            Self::Match(Match { patterns, .. }) => {
                let subject = patterns.iter().find_map(|pattern| pattern.subject.id(ids));
                subject.or_else(|| patterns.iter().find_map(listed_object))
            }
            Self::Closure(path) => path.ends[0].id(ids).or(unless_vocabulary(path.ends[1].id(ids))),
            Self::Values { rows, .. } => {
                rows.iter().flatten().flatten().find_map(|term| unless_vocabulary(term.id(ids)))
            }
            Self::Extend { inner, assignments } => inner.start(ids, catalog).or_else(|| {
                assignments.iter().filter(|assignment| !assignment.only_shown).find_map(|assignment| {
                    let Expression::Iri(constant, _) = assignment.value.expression else { return None };
                    unless_vocabulary(*ids.get(constant)?)
                })
            }),
            _ => self.children().into_iter().find_map(|child| child.start(ids, catalog)),
        }
    }
}

impl Query {
    /// The IRIs in the query, whose ids it needs in this order.
    pub fn constants(&self) -> &[String] {
        &self.constants
    }

    /// The vertex that the query starts from, if it has such a start.
    pub fn start(&self, ids: &[Option<Id>], catalog: &Catalog) -> Option<Id> {
        self.root.start(ids, catalog)
    }
}
