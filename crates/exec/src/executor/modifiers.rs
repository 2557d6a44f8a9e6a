//! Ordering, projection, `DISTINCT` and slices.

use shoal_algebra::{Column, Operator, SortKey};

use super::{Executor, TableResult};
use crate::{
    blocking::block_if_large,
    executor::pushdown::{Pushdown, is_last_trial},
    operators,
    pipeline::Reduction,
    table::Table,
};

impl Executor<'_> {
    pub(super) async fn order(
        &mut self,
        inner: &Operator,
        keys: &[SortKey],
        pushdown: Pushdown,
    ) -> TableResult {
        let sorted_by = operators::sort_columns(keys);
        let reduction = pushdown.limit.map(|count| Reduction::Top { keys: keys.to_vec(), count });
        let below = pushdown.for_filtered_operand(sorted_by.clone(), None);
        let mut rows =
            self.run(inner, Pushdown { reduction: reduction.or(below.reduction.clone()), ..below }).await?;
        self.fetch_names_in(&rows, &sorted_by).await?;
        block_if_large(self.checked_len(&rows)?, || {
            operators::order(&mut rows, keys, pushdown.limit, self.scope())
        })?;
        Ok(rows)
    }

    pub(super) async fn project(
        &mut self,
        inner: &Operator,
        columns: &[Column],
        pushdown: Pushdown,
    ) -> TableResult {
        let hidden: Vec<_> = inner.columns().into_iter().filter(|column| !columns.contains(column)).collect();
        let mut below = Pushdown {
            inputs: pushdown.inputs_within(columns, self.context),
            ..pushdown.for_extended_operand([], &hidden)
        };
        below.columns.retain(|column| columns.contains(column));
        let mut rows = self.run(inner, below).await?;
        rows.keep_columns(columns);
        Ok(rows)
    }

    pub(super) async fn distinct(
        &mut self,
        inner: &Operator,
        columns: &[Column],
        pushdown: Pushdown,
    ) -> TableResult {
        let mut rows = Table::default();
        for limit in pushdown.trial_limits() {
            rows = self
                .run(
                    inner,
                    Pushdown { limit, ..Pushdown::distinct(columns.to_vec(), pushdown.inputs.clone()) },
                )
                .await?;
            let returned = self.checked_len(&rows)?;
            block_if_large(returned, || operators::distinct(&mut rows, columns, self.context))?;
            if is_last_trial(returned, limit, &rows, &pushdown) {
                break;
            }
        }
        Ok(rows)
    }

    pub(super) async fn slice(
        &mut self,
        inner: &Operator,
        offset: usize,
        limit: Option<usize>,
        partition_by: &[Column],
        pushdown: Pushdown,
    ) -> TableResult {
        let limit = limit.iter().chain(&pushdown.limit).min().copied();
        let mut below = Pushdown::every_row(pushdown.columns);
        below.columns.extend(partition_by);
        if partition_by.is_empty() {
            below.limit = limit.map(|limit| limit.saturating_add(offset));
        }
        let mut rows = self.run(inner, below).await?;
        block_if_large(self.checked_len(&rows)?, || {
            operators::slice(&mut rows, offset, limit, partition_by, self.context)
        })?;
        Ok(rows)
    }
}
