//! Operators over a whole table. None of them reads the store.

mod aggregate;
mod join;

use std::cmp::Ordering;

pub use aggregate::{Aggregate, Fold, Grouping};
pub use join::{Pairs, excluded, shapes};
use serde::{Deserialize, Serialize};
use shoal_model::hash::HashMap;

use crate::{
    Charge, Context, QueryError,
    expression::{Environment, Evaluator, Expression, OrderKey},
    memory::hash_table_bytes,
    names::Names,
    table::{Column, Row, Table, Value},
};

const ROWS_SORTED_AT_ONCE: usize = 16 << 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SortKey {
    pub expression: Expression,
    pub descending: bool,
}

/// The distinct combinations of values in some columns, numbered in order of first appearance.
pub struct Classes {
    /// Each row's number.
    pub class_of: Vec<Row>,
    /// Each number's first row.
    pub first_rows: Vec<Row>,
    pub charge: Charge,
}

/// Literals have to be interned.
pub fn classes(table: &Table, columns: &[Column], context: &Context) -> Result<Classes, QueryError> {
    let mut charge = context.reserve(table.len().saturating_mul(size_of::<Row>()))?;
    let mut class_of = vec![0; table.len()];
    for column in columns {
        let (mut refined, mut refined_bytes) = (HashMap::default(), context.charge());
        context.gather(class_of.iter_mut().zip(table.column(*column)).map(|(class, value)| {
            let next = refined.len() as Row;
            *class = *refined.entry((*class, *value)).or_insert(next);
            refined_bytes.set(hash_table_bytes::<((Row, Value), Row)>(refined.capacity()));
        }))?;
    }
    let mut first_rows = Vec::new();
    for (row, class) in table.rows().zip(&class_of) {
        if *class as usize == first_rows.len() {
            first_rows.push(row);
        }
    }
    charge.grow(size_of_val(&first_rows[..]))?;
    Ok(Classes { class_of, first_rows, charge })
}

pub fn distinct(table: &mut Table, columns: &[Column], context: &Context) -> Result<(), QueryError> {
    table.intern_literals()?;
    table.select(&classes(table, columns, context)?.first_rows);
    Ok(())
}

/// It slices the rows apart for each combination of the vertices in the columns `per`.
pub fn slice(
    table: &mut Table,
    offset: usize,
    limit: Option<usize>,
    per: &[Column],
    context: &Context,
) -> Result<(), QueryError> {
    let Classes { class_of, first_rows, charge: _charge } = classes(table, per, context)?;
    let (wanted, mut seen) =
        (offset..offset.saturating_add(limit.unwrap_or(usize::MAX)), vec![0; first_rows.len()]);
    let rows = table.rows().zip(class_of).filter(|(_, class)| {
        seen[*class as usize] += 1;
        wanted.contains(&(seen[*class as usize] - 1))
    });
    table.select(&rows.map(|(row, _)| row).collect::<Vec<_>>());
    Ok(())
}

/// The columns that sorting reads, and needs the names of.
pub fn sorted_by(keys: &[SortKey]) -> Vec<Column> {
    keys.iter().flat_map(|key| key.expression.columns()).collect()
}

/// With a limit, it keeps only so many leading rows.
pub fn order(
    table: &mut Table,
    keys: &[SortKey],
    limit: Option<usize>,
    (environment, names, context): (&Environment, &Names, &Context),
) -> Result<(), QueryError> {
    // The rows in their old order, in sorted runs and in their new order.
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

/// A merge sort, since the library's sort cannot be stopped.
fn sorted(
    rows: &[Row],
    limit: usize,
    compare: impl Fn(&Row, &Row) -> Ordering + Copy,
    context: &Context,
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
    context.gather(std::iter::from_fn(least).take(limit))
}
