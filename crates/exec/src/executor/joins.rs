//! Operators with several operands.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use shoal_algebra::{Column, Operator, QueryError, ScalarExpression};
use shoal_optimizer::{InputSummary, PlanningContext, cheapest_operand};

use super::{Executor, TableResult};
use crate::{
    blocking::block_if_large,
    executor::pushdown::{InputBindings, Pushdown, is_last_trial},
    operators::{JoinPairs, excluded},
    table::{Table, Value},
};

impl Executor<'_> {
    pub(super) async fn join(&mut self, operands: &[Operator], pushdown: Pushdown) -> TableResult {
        let operands: Vec<_> = operands.iter().map(|operand| (operand, operand.columns())).collect();
        let mut uses = BTreeMap::<Column, usize>::new();
        operands
            .iter()
            .flat_map(|(_, columns)| columns)
            .for_each(|column| *uses.entry(*column).or_default() += 1);
        let shared: Vec<_> =
            uses.into_iter().filter(|(_, uses)| *uses > 1).map(|(column, _)| column).collect();

        let mut rows = Table::default();
        for limit in pushdown.trial_limits() {
            let (mut pending, below) =
                (operands.clone(), pushdown.for_filtered_operand(shared.clone(), None));
            let (first, _) = pending.remove(self.cheapest(&pending, &Table::of_len(1), &pushdown));
            rows = self.run(first, Pushdown { limit, ..below.clone() }).await?;
            let returned = rows.len();
            while !pending.is_empty() && !rows.is_empty() {
                let (next, columns) = pending.remove(self.cheapest(&pending, &rows, &pushdown));
                let inputs = InputBindings::of(&rows, &columns, self.context).or(pushdown.inputs.clone());
                // If the last operand only forms a cross product, any of its rows will do, so the limit
                // applies to it.
                let is_factor = pending.is_empty() && !columns.iter().any(|column| shared.contains(column));
                let more = self
                    .run(
                        next,
                        Pushdown { inputs, limit: pushdown.limit.filter(|_| is_factor), ..below.clone() },
                    )
                    .await?;
                let pairs = self.pairs(&rows, &more, pushdown.limit.filter(|_| pending.is_empty()))?;
                rows = block_if_large(pairs.left.len(), || pairs.joined(rows, more));
            }
            if is_last_trial(returned, limit, &rows, &pushdown) {
                break;
            }
        }
        Ok(rows)
    }

    pub(super) async fn union(&mut self, branches: &[Operator], pushdown: Pushdown) -> TableResult {
        let mut rows = Table::default();
        for branch in branches {
            let limit = pushdown.limit.map(|limit| limit.saturating_sub(rows.len()));
            let more = self.run(branch, Pushdown { limit, ..pushdown.clone() }).await?;
            // Each table's rows are padded with the other's columns.
            let columns = rows.bound_columns().chain(more.bound_columns()).collect::<BTreeSet<_>>().len();
            let padded = (rows.len() + self.checked_len(&more)?).saturating_mul(columns * size_of::<Value>());
            self.context.check_memory(padded.saturating_sub(rows.bytes()))?;
            rows.append(more);
            self.context.check_memory(0)?;
        }
        Ok(rows)
    }

    pub(super) async fn left_join(
        &mut self,
        left: &Operator,
        right: &Operator,
        conditions: &[ScalarExpression],
        pushdown: Pushdown,
    ) -> TableResult {
        let optional = right.columns();
        let mut read = shared(left, &optional);
        read.extend(conditions.iter().flat_map(ScalarExpression::columns));
        let mut below = pushdown.for_extended_operand(read.clone(), &optional);
        forbid_reduction_if_volatile(&mut below, conditions);
        let mut rows = self.run(left, below.clone()).await?;
        if rows.is_empty() {
            return Ok(rows);
        }
        let inputs = InputBindings::of(&rows, &optional, self.context);
        let more = self.run(right, Pushdown { inputs, ..below.for_filtered_operand([], None) }).await?;

        let mut pairs = self.pairs(&rows, &more, None)?;
        let mut joined = block_if_large(pairs.left.len(), || pairs.joined(rows.clone(), more));
        for condition in conditions {
            let passing = self.passing(&mut joined, condition).await?;
            pairs.left = passing.iter().map(|row| pairs.left[*row as usize]).collect();
            joined.select(&passing);
        }
        let mut is_extended = vec![false; rows.len()];
        pairs.left.iter().for_each(|row| is_extended[*row as usize] = true);
        rows.retain(|_, row| !is_extended[row as usize]);
        joined.append(rows);
        joined.keep_columns(&pushdown.columns);
        Ok(joined.compacted())
    }

    pub(super) async fn minus(
        &mut self,
        left: &Operator,
        right: &Operator,
        variables: &[Column],
        pushdown: Pushdown,
    ) -> TableResult {
        let shared = shared(left, &right.columns());
        if !shared.iter().any(|column| variables.contains(column)) {
            return self.run(left, pushdown).await;
        }
        let mut rows = Table::default();
        for limit in pushdown.trial_limits() {
            rows = self.run(left, pushdown.for_filtered_operand(shared.clone(), limit)).await?;
            let returned = self.checked_len(&rows)?;
            if returned > 0 {
                let others = self
                    .run(
                        right,
                        Pushdown::distinct(shared.clone(), InputBindings::of(&rows, &shared, self.context)),
                    )
                    .await?;
                let excluded = block_if_large(returned + self.checked_len(&others)?, || {
                    excluded(&rows, &others, variables, self.context)
                })?;
                rows.retain(|_, row| !excluded[row as usize]);
            }
            if is_last_trial(returned, limit, &rows, &pushdown) {
                break;
            }
        }
        Ok(rows)
    }

    pub(super) async fn in_graph(
        &mut self,
        inner: &Operator,
        hidden: Column,
        variable: Column,
        pushdown: Pushdown,
    ) -> TableResult {
        let mut below = pushdown.for_filtered_operand([hidden, variable], None);
        if let Some(inputs) = below.inputs.as_mut().filter(|inputs| inputs.columns.contains(&variable)) {
            Arc::make_mut(&mut inputs.rows).copy_column(variable, hidden);
            inputs.columns.push(hidden);
        }
        let mut rows = Table::default();
        for limit in pushdown.trial_limits() {
            rows = self.run(inner, Pushdown { limit, ..below.clone() }).await?;
            let returned = rows.len();
            rows.retain(|rows, row| {
                [Value::UNBOUND, rows.get(row, hidden)].contains(&rows.get(row, variable))
            });
            if is_last_trial(returned, limit, &rows, &pushdown) {
                break;
            }
        }
        rows.copy_column(hidden, variable);
        rows.set_column(hidden, Vec::new());
        Ok(rows)
    }

    /// The index of the operand that is cheapest to join with these rows.
    fn cheapest(&self, operands: &[(&Operator, Vec<Column>)], rows: &Table, pushdown: &Pushdown) -> usize {
        if operands.len() == 1 {
            return 0;
        }
        let bound: Vec<_> = rows.bound_columns().filter(|column| rows.is_always_bound(*column)).collect();
        let joined = InputSummary { columns: &bound, rows: rows.len() };
        let planning = PlanningContext {
            ids: &self.environment.ids,
            statistics: &self.settings.statistics,
            catalog: self.context.catalog(),
        };
        cheapest_operand(operands, joined, pushdown.inputs.as_ref().map(InputBindings::summary), planning)
    }

    fn pairs(&self, left: &Table, right: &Table, limit: Option<usize>) -> Result<JoinPairs, QueryError> {
        let work = self.checked_len(left)?.saturating_mul(self.checked_len(right)?);
        block_if_large(work / 64, || JoinPairs::of(left, right, limit, self.context))
    }
}

fn shared(operator: &Operator, columns: &[Column]) -> Vec<Column> {
    operator.columns().into_iter().filter(|column| columns.contains(column)).collect()
}

/// A volatile expression must be evaluated once for each row, so duplicate rows cannot be dropped below it.
pub(super) fn forbid_reduction_if_volatile<'a>(
    pushdown: &mut Pushdown,
    values: impl IntoIterator<Item = &'a ScalarExpression>,
) {
    if values.into_iter().any(|value| value.expression.is_volatile()) {
        pushdown.reduction = None;
    }
}
