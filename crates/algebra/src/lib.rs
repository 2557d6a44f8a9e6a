//! The algebra that query languages compile to. It has no parser, and does no I/O.
//!
//! A language takes its columns and constants from a [`QueryBuilder`], combines them into a tree of
//! [`Operator`]s, and hands the tree back to the builder to get a [`Query`]. Any such tree can run.
//! It runs faster if its joins and filters come from the constructors in `shoal_optimizer::rewrite`.

mod aggregate;
mod builder;
mod error;
mod expression;
mod function;
mod operator;
mod pattern;
mod query;
mod shape;
mod start;

pub use aggregate::{Aggregate, AggregateFunction, Grouping};
pub use builder::QueryBuilder;
pub use error::QueryError;
pub use expression::{Arithmetic, Comparison, Expression, ScalarOp};
pub use function::Function;
pub use operator::{Assignment, Exists, Operator, ScalarExpression, Service, SortKey, VariableLengthPath};
pub use pattern::{Match, Pattern, PatternTerm};
pub use query::{Column, ConstantIndex, Dataset, LogicalPlan, Query, QueryForm};
pub use shape::{MAX_SHAPE_EDGES, ShapeEdge, ShapeNode};
