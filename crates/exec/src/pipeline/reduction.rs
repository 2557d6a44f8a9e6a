//! What a shard does to its finished rows, so that it holds and sends fewer.

use serde::{Deserialize, Serialize};
use shoal_algebra::{Grouping, QueryError, SortKey};

use crate::{
    QueryContext, VertexNames, blocking::block_if_large, expression::Environment, fetch_names, operators,
    operators::EvaluationScope, table::Table,
};

/// Keeping the top rows of so few is not worth fetching their names.
const FEW_ROWS: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reduction {
    /// Duplicate rows may be dropped.
    Distinct,
    /// All but the first `count` rows in this order may be dropped.
    Top { keys: Vec<SortKey>, count: usize },
    /// The rows must be replaced with their groups.
    Group(Grouping),
}

impl Reduction {
    /// Reduces some finished rows. `total` is how many the shard has finished so far.
    pub(super) async fn apply(
        &self,
        mut rows: Table,
        total: usize,
        environment: &Environment,
        context: &QueryContext,
    ) -> Result<Table, QueryError> {
        let mut names = VertexNames::counted(context);
        match self {
            _ if rows.is_empty() => {}
            Self::Distinct => {
                let columns: Vec<_> = rows.bound_columns().collect();
                block_if_large(rows.len(), || operators::distinct(&mut rows, &columns, context))?;
            }
            Self::Top { count, .. } if rows.len() <= *count || total <= FEW_ROWS => {}
            Self::Top { keys, count } => {
                fetch_names(context, rows.vertices(&operators::sort_columns(keys)), &mut names).await?;
                block_if_large(rows.len(), || {
                    operators::order(
                        &mut rows,
                        keys,
                        Some(*count),
                        EvaluationScope { environment, names: &names, context },
                    )
                })?;
            }
            Self::Group(grouping) => {
                fetch_names(context, rows.vertices(&grouping.columns_needing_names()), &mut names).await?;
                let scope = EvaluationScope { environment, names: &names, context };
                rows = block_if_large(rows.len(), || operators::aggregate(grouping, rows, scope))?;
            }
        }
        Ok(rows)
    }

    /// Whether the reduced rows of several batches are worth reducing together.
    pub(super) fn is_due_again(&self, rows: usize, is_last: bool) -> bool {
        matches!(self, Self::Top { count, .. } if rows > count.saturating_mul(if is_last { 1 } else { 2 }))
    }
}
