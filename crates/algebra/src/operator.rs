//! The operators. Each gives a bag of rows, in which any column may be unbound.

use serde::{Deserialize, Serialize};

use crate::{Column, Expression, Grouping, Match, PatternTerm};

#[derive(Debug)]
pub enum Operator {
    Match(Match),
    /// Constant rows, in which `None` is unbound.
    Values {
        columns: Vec<Column>,
        rows: Vec<Vec<Option<PatternTerm>>>,
    },
    /// For a variable, a row for each named graph. For an IRI, one row if that graph exists.
    NamedGraphs(PatternTerm),
    /// Within an [`Exists`], these columns of the outer rows.
    OuterRows(Vec<Column>),
    Path(Box<VariableLengthPath>),
    Service(Service),
    /// A natural join. The optimizer chooses the order of its operands.
    Join(Vec<Self>),
    Union(Vec<Self>),
    /// Each left row with the compatible right rows that meet the conditions, or alone if there are none.
    LeftJoin {
        left: Box<Self>,
        right: Box<Self>,
        conditions: Vec<ScalarExpression>,
    },
    /// The left rows for which no right row is compatible and also binds one of their `variables`. Hidden
    /// columns are not among those.
    Minus {
        left: Box<Self>,
        right: Box<Self>,
        variables: Vec<Column>,
    },
    Filter {
        inner: Box<Self>,
        conditions: Vec<ScalarExpression>,
    },
    /// Adds columns to each row. An assignment can read those before it.
    Extend {
        inner: Box<Self>,
        assignments: Vec<Assignment>,
    },
    /// Evaluates `inner` in each named graph, and binds the graph's name to `variable`. Patterns within have
    /// their graph in `hidden`, so `inner` can use `variable` like any other.
    InGraph {
        inner: Box<Self>,
        hidden: Column,
        variable: Column,
    },
    /// If `every_graph` names the column of the active graph, a graph without rows is a group too.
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
    /// Applies the offset and the limit separately to each combination of values in `partition_by`.
    Slice {
        inner: Box<Self>,
        offset: usize,
        limit: Option<usize>,
        partition_by: Vec<Column>,
    },
}

/// A path that repeats its step, or may be empty: `*`, `+` or `?`.
#[derive(Debug)]
pub struct VariableLengthPath {
    pub ends: [PatternTerm; 2],
    /// The graph that the path lies in. `None` is the default graph.
    pub graph: Option<PatternTerm>,
    /// Matches one step of the path, and binds its ends to `step_ends`.
    pub step: Operator,
    pub step_ends: [Column; 2],
    pub repeats: bool,
    /// Set if the path may be empty. It binds the graph's subjects and objects to the first of `step_ends`.
    pub nodes: Option<Operator>,
    /// For each end, whether a join already ensures that its value is one of `nodes`.
    pub is_known_node: [bool; 2],
    /// For each end of a path that may be empty, whether the outer rows of an [`Exists`] can bind it. Such an
    /// end counts as a constant.
    pub is_outer: [bool; 2],
}

/// A call to another server's SPARQL endpoint.
#[derive(Debug)]
pub struct Service {
    pub endpoint: PatternTerm,
    /// The text to send, with its braces. The name of an `outer` variable between two
    /// [`Self::PLACEHOLDER_MARK`]s stands for its value.
    pub pattern: String,
    /// The variables whose values must be copied into the text from the outer rows of an [`Exists`]. Empty if
    /// a join with those rows gives the same answer.
    pub outer: Vec<(String, Column)>,
    /// If set, the service is called for each outer row, and its solutions get that row's id in this column.
    pub row_id: Option<Column>,
    pub variables: Vec<(String, Column)>,
    /// Whether every solution binds all of `variables`, so that known values for them can be sent along.
    pub accepts_values: bool,
    /// Whether a failed call gives one empty row instead of an error.
    pub silent: bool,
}

impl Service {
    /// The text of a term never contains this character.
    pub const PLACEHOLDER_MARK: char = '\0';
}

/// An expression, with the subqueries whose result columns it reads.
#[derive(Debug)]
pub struct ScalarExpression {
    pub expression: Expression,
    pub subqueries: Vec<Exists>,
}

/// A subquery that tells, for each outer row, whether its pattern has a solution.
#[derive(Debug)]
pub struct Exists {
    /// The column that gets the truth value.
    pub into: Column,
    pub pattern: Operator,
    /// The columns that the pattern reads from the outer rows.
    pub outer: Vec<Column>,
    /// The column that numbers the distinct outer rows.
    pub row_id: Column,
    /// The `outer` columns that are an end of a path which may be empty.
    pub path_ends: Vec<Column>,
}

#[derive(Debug)]
pub struct Assignment {
    pub into: Column,
    pub value: ScalarExpression,
    /// Whether the value is only returned and never compared. A computed IRI then needs no look-up.
    pub is_output_only: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SortKey {
    pub expression: Expression,
    pub descending: bool,
}

impl From<Expression> for ScalarExpression {
    fn from(expression: Expression) -> Self {
        Self { expression, subqueries: Vec::new() }
    }
}

impl ScalarExpression {
    /// The columns that the expression and its subqueries read from their input rows.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = self.expression.columns();
        columns.extend(self.subqueries.iter().flat_map(|subquery| &subquery.outer));
        columns
    }
}

impl Operator {
    /// The operands. The step of a path and the patterns of subqueries are not among them.
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Match(_)
            | Self::Values { .. }
            | Self::NamedGraphs(_)
            | Self::OuterRows(_)
            | Self::Path(_)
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

    /// The columns that the operator's rows may bind, in ascending order.
    pub fn columns(&self) -> Vec<Column> {
        let of_children = || self.children().into_iter().flat_map(Self::columns);
        let mut columns: Vec<_> = match self {
            Self::Match(matching) => matching.variables().collect(),
            Self::Values { columns, .. } | Self::OuterRows(columns) | Self::Project { columns, .. } => {
                columns.clone()
            }
            Self::NamedGraphs(name) => name.variable().into_iter().collect(),
            Self::Path(path) => {
                path.ends.iter().chain(&path.graph).filter_map(PatternTerm::variable).collect()
            }
            Self::Service(service) => service
                .variables
                .iter()
                .map(|(_, column)| *column)
                .chain(service.endpoint.variable())
                .chain(service.row_id)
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

    /// Whether every row of the operator is sure to bind the column.
    pub fn always_binds(&self, column: Column) -> bool {
        let binds = |operand: &Self| operand.always_binds(column);
        match self {
            Self::Match(_) | Self::NamedGraphs(_) | Self::Path(_) => self.columns().contains(&column),
            Self::Values { columns, rows } => columns
                .iter()
                .position(|own| *own == column)
                .is_some_and(|index| rows.iter().all(|row| matches!(row.get(index), Some(Some(_))))),
            Self::OuterRows(_) | Self::Service(_) => false,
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
}
