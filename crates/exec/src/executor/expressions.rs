//! Operators that evaluate expressions: filters and assignments.

use shoal_algebra::{Assignment, Operator, QueryError, ScalarExpression};

use super::{Executor, TableResult, joins::forbid_reduction_if_volatile};
use crate::{
    blocking::block_if_large,
    executor::pushdown::{Pushdown, is_last_trial},
    expression::{Evaluator, ExpressionResult},
    table::{Row, Table},
};

impl Executor<'_> {
    pub(super) async fn filter(
        &mut self,
        inner: &Operator,
        conditions: &[ScalarExpression],
        pushdown: Pushdown,
    ) -> TableResult {
        let mut below =
            pushdown.for_filtered_operand(conditions.iter().flat_map(ScalarExpression::columns), None);
        forbid_reduction_if_volatile(&mut below, conditions);
        let mut rows = Table::default();
        for limit in pushdown.trial_limits() {
            rows = self.run(inner, Pushdown { limit, ..below.clone() }).await?;
            let returned = rows.len();
            for condition in conditions {
                let passing = self.passing(&mut rows, condition).await?;
                rows.select(&passing);
            }
            if is_last_trial(returned, limit, &rows, &pushdown) {
                break;
            }
        }
        rows.keep_columns(&pushdown.columns);
        Ok(rows)
    }

    pub(super) async fn extend(
        &mut self,
        inner: &Operator,
        assignments: &[Assignment],
        pushdown: Pushdown,
    ) -> TableResult {
        let (values, gained): (Vec<_>, Vec<_>) = assignments.iter().map(|one| (&one.value, one.into)).unzip();
        let mut below =
            pushdown.for_extended_operand(values.iter().flat_map(|value| value.columns()), &gained);
        forbid_reduction_if_volatile(&mut below, values);
        let mut rows = self.run(inner, below).await?;
        self.blank_scope += 1;
        let blank_scope = self.blank_scope;
        for Assignment { into, value, is_output_only } in assignments {
            self.prepare(&mut rows, value).await?;
            if let Some(from) = value.expression.as_variable() {
                self.context.check_memory(size_of_val(rows.column(from)))?;
                rows.copy_column(from, *into);
                continue;
            }
            let mut evaluator = Evaluator::new(&self.environment, &rows, Some(&self.names), self.context);
            evaluator.blank_scope = blank_scope;
            let operands =
                block_if_large(rows.len(), || evaluator.each_row(&value.expression, ExpressionResult::ok))?;
            let charge = evaluator.into_charge();
            let cells = self.cells(operands, *is_output_only).await?;
            drop(charge);
            rows.set_new_cells(*into, cells)?;
        }
        Ok(rows)
    }

    pub(super) async fn passing(
        &mut self,
        rows: &mut Table,
        condition: &ScalarExpression,
    ) -> Result<Vec<Row>, QueryError> {
        self.prepare(rows, condition).await?;
        let mut evaluator = Evaluator::new(&self.environment, rows, Some(&self.names), self.context);
        block_if_large(rows.len(), || evaluator.passing(&condition.expression))
    }

    /// Evaluates the expression's subqueries, and fetches the names that it needs.
    async fn prepare(
        &mut self,
        rows: &mut Table,
        ScalarExpression { expression, subqueries }: &ScalarExpression,
    ) -> Result<(), QueryError> {
        if self.checked_len(rows)? == 0 {
            return Ok(());
        }
        for subquery in subqueries {
            self.exists(rows, subquery).await?;
        }
        if expression.may_need_names() {
            self.fetch_names_in(rows, &expression.columns()).await?;
        }
        Ok(())
    }
}
