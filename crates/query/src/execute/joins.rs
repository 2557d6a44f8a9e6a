//! Operators with several operands.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{Demand, Execution, Rows, demand::Seeds, is_settled};
use crate::{
    QueryError,
    algebra::{Computed, Operator},
    operators::{Pairs, excluded},
    source::compute,
    table::{Column, Table, Value},
};

impl Execution<'_> {
    pub(super) async fn join(&mut self, operands: &[Operator], demand: Demand) -> Rows {
        let operands: Vec<_> = operands.iter().map(|operand| (operand, operand.columns())).collect();
        let mut uses = BTreeMap::<Column, usize>::new();
        operands
            .iter()
            .flat_map(|(_, columns)| columns)
            .for_each(|column| *uses.entry(*column).or_default() += 1);
        let shared: Vec<_> =
            uses.into_iter().filter(|(_, uses)| *uses > 1).map(|(column, _)| column).collect();

        let mut rows = Table::default();
        for limit in demand.tries() {
            let (mut pending, below) = (operands.clone(), demand.widened(shared.clone(), None));
            let (first, _) = pending.remove(self.cheapest(&pending, &Table::of_len(1), &demand));
            rows = self.run(first, Demand { limit, ..below.clone() }).await?;
            let given = rows.len();
            while !pending.is_empty() && !rows.is_empty() {
                let (next, columns) = pending.remove(self.cheapest(&pending, &rows, &demand));
                let seeds = Seeds::of(&rows, &columns, self.context).or(demand.seeds.clone());
                // Any rows will do for a last operand that is only multiplied.
                let is_factor = pending.is_empty() && !columns.iter().any(|column| shared.contains(column));
                let more = self
                    .run(next, Demand { seeds, limit: demand.limit.filter(|_| is_factor), ..below.clone() })
                    .await?;
                let pairs = self.pairs(&rows, &more, demand.limit.filter(|_| pending.is_empty()))?;
                rows = compute(pairs.left.len(), || pairs.joined(rows, more));
            }
            if is_settled(given, limit, &rows, &demand) {
                break;
            }
        }
        Ok(rows)
    }

    pub(super) async fn union(&mut self, branches: &[Operator], demand: Demand) -> Rows {
        let mut rows = Table::default();
        for branch in branches {
            let limit = demand.limit.map(|limit| limit.saturating_sub(rows.len()));
            let more = self.run(branch, Demand { limit, ..demand.clone() }).await?;
            // Each table's rows are padded with the other's columns.
            let columns = rows.bound_columns().chain(more.bound_columns()).collect::<BTreeSet<_>>().len();
            let padded = (rows.len() + self.countable(&more)?).saturating_mul(columns * size_of::<Value>());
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
        conditions: &[Computed],
        demand: Demand,
    ) -> Rows {
        let optional = right.columns();
        let mut read = shared(left, &optional);
        read.extend(conditions.iter().flat_map(Computed::columns));
        let mut below = demand.keeping_rows(read.clone(), &optional);
        forbid_reduction_if_volatile(&mut below, conditions);
        let mut rows = self.run(left, below.clone()).await?;
        if rows.is_empty() {
            return Ok(rows);
        }
        let seeds = Seeds::of(&rows, &optional, self.context);
        let more = self.run(right, Demand { seeds, ..below.widened([], None) }).await?;

        let mut pairs = self.pairs(&rows, &more, None)?;
        let mut joined = compute(pairs.left.len(), || pairs.joined(rows.clone(), more));
        for condition in conditions {
            let passing = self.passing(&mut joined, condition).await?;
            pairs.left = passing.iter().map(|row| pairs.left[*row as usize]).collect();
            joined.select(&passing);
        }
        let mut is_extended = vec![false; rows.len()];
        pairs.left.iter().for_each(|row| is_extended[*row as usize] = true);
        rows.retain(|_, row| !is_extended[row as usize]);
        joined.append(rows);
        joined.keep_columns(&demand.columns);
        Ok(joined.compacted())
    }

    pub(super) async fn minus(
        &mut self,
        left: &Operator,
        right: &Operator,
        variables: &[Column],
        demand: Demand,
    ) -> Rows {
        let shared = shared(left, &right.columns());
        if !shared.iter().any(|column| variables.contains(column)) {
            return self.run(left, demand).await;
        }
        let mut rows = Table::default();
        for limit in demand.tries() {
            rows = self.run(left, demand.widened(shared.clone(), limit)).await?;
            let given = self.countable(&rows)?;
            if given > 0 {
                let others = self
                    .run(right, Demand::distinct(shared.clone(), Seeds::of(&rows, &shared, self.context)))
                    .await?;
                let excluded = compute(given + self.countable(&others)?, || {
                    excluded(&rows, &others, variables, self.context)
                })?;
                rows.retain(|_, row| !excluded[row as usize]);
            }
            if is_settled(given, limit, &rows, &demand) {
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
        demand: Demand,
    ) -> Rows {
        let mut below = demand.widened([hidden, variable], None);
        if let Some(seeds) = below.seeds.as_mut().filter(|seeds| seeds.columns.contains(&variable)) {
            Arc::make_mut(&mut seeds.rows).copy_column(variable, hidden);
            seeds.columns.push(hidden);
        }
        let mut rows = Table::default();
        for limit in demand.tries() {
            rows = self.run(inner, Demand { limit, ..below.clone() }).await?;
            let given = rows.len();
            rows.retain(|rows, row| {
                [Value::UNBOUND, rows.get(row, hidden)].contains(&rows.get(row, variable))
            });
            if is_settled(given, limit, &rows, &demand) {
                break;
            }
        }
        rows.copy_column(hidden, variable);
        rows.set_column(hidden, Vec::new());
        Ok(rows)
    }

    fn pairs(&self, left: &Table, right: &Table, limit: Option<usize>) -> Result<Pairs, QueryError> {
        let work = self.countable(left)?.saturating_mul(self.countable(right)?);
        compute(work / 64, || Pairs::of(left, right, limit, self.context))
    }
}

fn shared(operator: &Operator, columns: &[Column]) -> Vec<Column> {
    operator.columns().into_iter().filter(|column| columns.contains(column)).collect()
}

/// A volatile expression is drawn once for each row, repeated or not.
pub(super) fn forbid_reduction_if_volatile<'a>(
    demand: &mut Demand,
    values: impl IntoIterator<Item = &'a Computed>,
) {
    if values.into_iter().any(|value| value.expression.is_volatile()) {
        demand.reduction = None;
    }
}
