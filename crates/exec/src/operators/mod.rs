//! Operators over whole tables. None of them reads the store.

mod aggregate;
mod grouping;
mod join;
mod sort;

pub use aggregate::aggregate;
pub use grouping::{RowGroups, distinct, group_rows, slice};
pub use join::{JoinPairs, excluded, split_by_bound_columns};
pub use sort::{order, sort_columns};

use crate::{QueryContext, VertexNames, expression::Environment};

/// What an operator needs to evaluate expressions.
#[derive(Clone, Copy)]
pub struct EvaluationScope<'a> {
    pub environment: &'a Environment,
    pub names: &'a VertexNames,
    pub context: &'a QueryContext,
}
