//! What an operator is told by its parent, so that it can do less work.

use std::sync::Arc;

use shoal_algebra::Column;
use shoal_optimizer::InputSummary;

use crate::{QueryContext, blocking::block_if_large, operators, pipeline::Reduction, table::Table};

/// An operator that drops rows first asks its operand for this many times its own limit, and then ever more.
const FIRST_TRIAL: usize = 4;
const GROWTH: usize = 16;
const SMALLEST_TRIAL: usize = 256;
const LARGEST_TRIAL: usize = 1 << 18;

/// An operator may ignore any of this, except a [`Reduction::Group`].
#[derive(Clone, Default)]
pub struct Pushdown {
    /// The parent reads only these columns.
    pub columns: Vec<Column>,
    /// The parent reads only this many leading rows. An operator that returns fewer must have no more.
    pub limit: Option<usize>,
    /// The parent uses only the rows that are compatible with one of these, so others may be missing or
    /// wrong. This lets a join follow edges from the rows that it has. It is never set together with a limit.
    pub inputs: Option<InputBindings>,
    pub reduction: Option<Reduction>,
}

/// Distinct rows that an operator may start from. Each of them binds all of the columns.
#[derive(Clone)]
pub struct InputBindings {
    pub rows: Arc<Table>,
    pub columns: Vec<Column>,
}

impl InputBindings {
    /// The distinct values of those `columns` that every row binds. `None` if there is no such column, or if
    /// the query has run out of time or memory.
    pub fn of(rows: &Table, columns: &[Column], context: &QueryContext) -> Option<Self> {
        let mut columns = columns.to_vec();
        columns.retain(|column| !rows.is_empty() && rows.is_always_bound(*column));
        columns.sort_unstable();
        columns.dedup();
        if columns.is_empty() {
            return None;
        }
        block_if_large(rows.len(), || {
            let mut rows = rows.projected(&columns);
            operators::distinct(&mut rows, &columns, context).ok()?;
            Some(Self { rows: Arc::new(rows.compacted()), columns })
        })
    }

    /// The bindings, restricted to these columns.
    pub fn within(&self, columns: &[Column], context: &QueryContext) -> Option<Self> {
        if self.columns.iter().all(|column| columns.contains(column)) {
            return Some(self.clone());
        }
        Self::of(&self.rows, columns, context)
    }

    pub fn summary(&self) -> InputSummary<'_> {
        InputSummary { columns: &self.columns, rows: self.rows.len() }
    }
}

impl Pushdown {
    pub fn every_row(columns: Vec<Column>) -> Self {
        Self { columns, ..Self::default() }
    }

    pub fn distinct(columns: Vec<Column>, inputs: Option<InputBindings>) -> Self {
        Self { columns, limit: None, inputs, reduction: Some(Reduction::Distinct) }
    }

    /// The pushdown for an operand whose rows may be dropped or repeated, and of which `more` columns are
    /// read.
    pub fn for_filtered_operand(&self, more: impl IntoIterator<Item = Column>, limit: Option<usize>) -> Self {
        let reduction = self.reduction.clone().filter(|reduction| matches!(reduction, Reduction::Distinct));
        Self {
            columns: self.columns.iter().copied().chain(more).collect(),
            limit,
            inputs: self.inputs.clone(),
            reduction,
        }
    }

    /// The pushdown for an operand whose rows all stay and get the `gained` columns.
    pub fn for_extended_operand(&self, more: impl IntoIterator<Item = Column>, gained: &[Column]) -> Self {
        let is_unaffected = |reduction: &Reduction| match reduction {
            Reduction::Top { keys, .. } => {
                !operators::sort_columns(keys).iter().any(|column| gained.contains(column))
            }
            other => matches!(other, Reduction::Distinct),
        };
        Self {
            reduction: self.reduction.clone().filter(is_unaffected),
            ..self.for_filtered_operand(more, self.limit)
        }
    }

    pub fn inputs_within(&self, columns: &[Column], context: &QueryContext) -> Option<InputBindings> {
        self.inputs.as_ref()?.within(columns, context)
    }

    /// The growing limits to try on an operand until enough of its rows survive. The last is `None`.
    pub fn trial_limits(&self) -> impl Iterator<Item = Option<usize>> + use<> {
        let first = self.limit.map(|limit| limit.saturating_mul(FIRST_TRIAL).max(SMALLEST_TRIAL));
        let limits = std::iter::successors(first, |limit| limit.checked_mul(GROWTH));
        limits.take_while(|limit| *limit <= LARGEST_TRIAL).map(Some).chain([None])
    }
}

/// Whether one of [`Pushdown::trial_limits`] was enough: either the operand returned fewer rows than that
/// limit, or enough of its rows survived.
pub fn is_last_trial(returned: usize, tried: Option<usize>, survivors: &Table, pushdown: &Pushdown) -> bool {
    tried.is_none_or(|tried| returned < tried) || pushdown.limit.is_some_and(|limit| survivors.len() >= limit)
}
