//! `ORDER BY`.

use std::cmp::Ordering;

use shoal_algebra::{Column, QueryError, SortKey};

use crate::{
    QueryContext,
    expression::{Evaluator, OrderKey},
    operators::EvaluationScope,
    table::{Row, Table},
};

const ROWS_SORTED_AT_ONCE: usize = 16 << 10;

/// The columns that sorting reads. The names of their vertices must be fetched first.
pub fn sort_columns(keys: &[SortKey]) -> Vec<Column> {
    keys.iter().flat_map(|key| key.expression.columns()).collect()
}

/// Sorts the table. With a limit, it keeps only that many leading rows.
pub fn order(
    table: &mut Table,
    keys: &[SortKey],
    limit: Option<usize>,
    EvaluationScope { environment, names, context }: EvaluationScope<'_>,
) -> Result<(), QueryError> {
    // Three lists of row numbers exist at once: the old order, the sorted runs and the new order.
    let _rows = context.reserve(table.len().saturating_mul(3 * size_of::<Row>()))?;
    let mut evaluator = Evaluator::new(environment, table, Some(names), context);
    let keys =
        keys.iter().map(|key| Ok((evaluator.each_row(&key.expression, OrderKey::from)?, key.descending)));
    let keys = keys.collect::<Result<Vec<_>, QueryError>>()?;
    let _keys = evaluator.into_charge();
    let compare = |a: &Row, b: &Row| {
        let by_key = keys.iter().map(|(values, descending)| {
            let ordering = values[*a as usize].cmp(&values[*b as usize]);
            if *descending { ordering.reverse() } else { ordering }
        });
        by_key.into_iter().find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    };
    let rows: Vec<_> = table.rows().collect();
    table.select(&sorted(&rows, limit.unwrap_or(usize::MAX), compare, context)?);
    Ok(())
}

/// A merge sort that checks the time limit, which the standard library's sort cannot do.
fn sorted(
    rows: &[Row],
    limit: usize,
    compare: impl Fn(&Row, &Row) -> Ordering + Copy,
    context: &QueryContext,
) -> Result<Vec<Row>, QueryError> {
    context.check_time()?;
    if rows.len() <= ROWS_SORTED_AT_ONCE {
        let mut rows = rows.to_vec();
        if limit < rows.len() {
            rows.select_nth_unstable_by(limit, compare);
            rows.truncate(limit);
        }
        rows.sort_by(compare);
        return Ok(rows);
    }
    let (left, right) = rows.split_at(rows.len() / 2);
    let mut left = sorted(left, limit, compare, context)?.into_iter().peekable();
    let mut right = sorted(right, limit, compare, context)?.into_iter().peekable();
    let least = || match (left.peek(), right.peek()) {
        (Some(a), Some(b)) if compare(a, b).is_gt() => right.next(),
        _ => left.next().or_else(|| right.next()),
    };
    context.collect_checked(std::iter::from_fn(least).take(limit))
}
