//! What the optimizer is told while a query runs.

use shoal_algebra::Column;
use shoal_model::{Catalog, Id, Statistics};

/// What is known about the data in the query's snapshot.
#[derive(Clone, Copy)]
pub struct PlanningContext<'a> {
    /// The id of each of the query's constants, or `None` if the store lacks it.
    pub ids: &'a [Option<Id>],
    pub statistics: &'a Statistics,
    pub catalog: &'a Catalog,
}

/// Describes the input bindings of an operator: the rows found so far, from which it may start.
#[derive(Clone, Copy)]
pub struct InputSummary<'a> {
    /// The columns that every row binds.
    pub columns: &'a [Column],
    pub rows: usize,
}

impl InputSummary<'_> {
    /// One row that binds nothing, which is where a query starts.
    pub const UNIT: Self = Self { columns: &[], rows: 1 };
}
