//! Operators that evaluate expressions.

use super::{Demand, Execution, Rows, is_settled, joins::forbid_reduction_if_volatile};
use crate::{
    QueryError,
    algebra::{Assignment, Computed, Operator},
    expression::{Evaluator, Outcome},
    source::compute,
    table::{Row, Table},
};

impl Execution<'_> {
    pub(super) async fn filter(&mut self, inner: &Operator, conditions: &[Computed], demand: Demand) -> Rows {
        let mut below = demand.widened(conditions.iter().flat_map(Computed::columns), None);
        forbid_reduction_if_volatile(&mut below, conditions);
        let mut rows = Table::default();
        for limit in demand.tries() {
            rows = self.run(inner, Demand { limit, ..below.clone() }).await?;
            let given = rows.len();
            for condition in conditions {
                let passing = self.passing(&mut rows, condition).await?;
                rows.select(&passing);
            }
            if is_settled(given, limit, &rows, &demand) {
                break;
            }
        }
        rows.keep_columns(&demand.columns);
        Ok(rows)
    }

    pub(super) async fn extend(
        &mut self,
        inner: &Operator,
        assignments: &[Assignment],
        demand: Demand,
    ) -> Rows {
        let (values, gained): (Vec<_>, Vec<_>) = assignments.iter().map(|one| (&one.value, one.into)).unzip();
        let mut below = demand.keeping_rows(values.iter().flat_map(|value| value.columns()), &gained);
        forbid_reduction_if_volatile(&mut below, values);
        let mut rows = self.run(inner, below).await?;
        self.salt += 1;
        let salt = self.salt;
        for Assignment { into, value, only_shown } in assignments {
            self.prepare(&mut rows, value).await?;
            if let Some(from) = value.expression.as_variable() {
                self.context.check_memory(size_of_val(rows.column(from)))?;
                rows.copy_column(from, *into);
                continue;
            }
            let mut evaluator = Evaluator::new(&self.environment, &rows, Some(&self.names), self.context);
            evaluator.salt = salt;
            let operands = compute(rows.len(), || evaluator.each_row(&value.expression, Outcome::ok))?;
            let charge = evaluator.into_charge();
            let cells = self.cells(operands, *only_shown).await?;
            drop(charge);
            rows.set_new_cells(*into, cells)?;
        }
        Ok(rows)
    }

    pub(super) async fn passing(
        &mut self,
        rows: &mut Table,
        condition: &Computed,
    ) -> Result<Vec<Row>, QueryError> {
        self.prepare(rows, condition).await?;
        let mut evaluator = Evaluator::new(&self.environment, rows, Some(&self.names), self.context);
        compute(rows.len(), || evaluator.passing(&condition.expression))
    }

    /// Gets what the expression needs beyond the rows.
    async fn prepare(
        &mut self,
        rows: &mut Table,
        Computed { expression, tests }: &Computed,
    ) -> Result<(), QueryError> {
        if self.countable(rows)? == 0 {
            return Ok(());
        }
        for test in tests {
            self.test(rows, test).await?;
        }
        if expression.may_need_names() {
            self.name(rows, &expression.columns()).await?;
        }
        Ok(())
    }
}
