//! What a shard does to its finished rows, so that it holds and sends fewer.

use serde::{Deserialize, Serialize};

use crate::{
    Context, Names, QueryError,
    expression::Environment,
    fetch_names,
    operators::{self, Grouping, SortKey},
    source::compute,
    table::Table,
};

/// So few are not worth a look-up of their names.
const FEW_ROWS: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reduction {
    /// Repeated rows may go.
    Distinct,
    /// All but the leading rows may go.
    Top { keys: Vec<SortKey>, count: usize },
    /// The rows have to be replaced by their groups.
    Group(Grouping),
}

impl Reduction {
    /// `total` is how many rows the shard has finished so far.
    pub(super) async fn apply(
        &self,
        mut rows: Table,
        total: usize,
        environment: &Environment,
        context: &Context,
    ) -> Result<Table, QueryError> {
        let mut names = Names::counted(context);
        match self {
            _ if rows.is_empty() => {}
            Self::Distinct => {
                let columns: Vec<_> = rows.bound_columns().collect();
                compute(rows.len(), || operators::distinct(&mut rows, &columns, context))?;
            }
            Self::Top { count, .. } if rows.len() <= *count || total <= FEW_ROWS => {}
            Self::Top { keys, count } => {
                fetch_names(context, rows.vertices(&operators::sorted_by(keys)), &mut names).await?;
                compute(rows.len(), || {
                    operators::order(&mut rows, keys, Some(*count), (environment, &names, context))
                })?;
            }
            Self::Group(grouping) => {
                fetch_names(context, rows.vertices(&grouping.named()), &mut names).await?;
                rows = compute(rows.len(), || grouping.apply(rows, (environment, &names, context)))?;
            }
        }
        Ok(rows)
    }

    /// Whether rows that it has left, over several batches, are worth reducing again.
    pub(super) fn is_due_again(&self, rows: usize, is_last: bool) -> bool {
        matches!(self, Self::Top { count, .. } if rows > count.saturating_mul(if is_last { 1 } else { 2 }))
    }
}
