//! Joins of two tables. Rows are compatible if they agree wherever both are bound.

use shoal_algebra::{Column, QueryError};
use shoal_model::{End, hash::HashMap};

use crate::{
    MemoryCharge, QueryContext,
    memory::hash_table_bytes,
    table::{Row, Table, Value},
};

const ROWS_BETWEEN_CLOCK_CHECKS: usize = 1024;
/// The smallest allocation for a key's list of rows.
const ROW_LIST_BYTES: usize = 4 * size_of::<Row>();

/// The rows of a table by their terms in some columns.
type Index<'a> = HashMap<Vec<Option<End<'a>>>, Vec<Row>>;

/// Pairs of compatible rows, as two lists of the same length.
#[derive(Default)]
pub struct JoinPairs {
    pub left: Vec<Row>,
    right: Vec<Row>,
    _charge: MemoryCharge,
}

impl JoinPairs {
    /// Finds the pairs. With a limit, it stops adding to them once it has at least that many.
    pub fn of(
        left: &Table,
        right: &Table,
        limit: Option<usize>,
        context: &QueryContext,
    ) -> Result<Self, QueryError> {
        let columns = left.bound_columns().count() + right.bound_columns().count();
        let (mut pairs, row_bytes) = (Self::default(), 2 * size_of::<Row>() + columns * size_of::<Value>());
        each_match(
            left,
            right,
            context,
            |_| true,
            |row, partners| {
                if limit.is_none_or(|limit| pairs.left.len() < limit) {
                    context.check_memory((pairs.left.len() + partners.len()) * row_bytes)?;
                    pairs.left.extend(std::iter::repeat_n(row, partners.len()));
                    pairs.right.extend(partners);
                }
                Ok(())
            },
        )?;
        Ok(Self { _charge: context.reserve(2 * size_of_val(&pairs.left[..]))?, ..pairs })
    }

    pub fn joined(&self, mut left: Table, mut right: Table) -> Table {
        left.select(&self.left);
        right.select(&self.right);
        left.merge(right);
        left
    }
}

/// For each left row, whether some right row is compatible with it and also binds one of its `variables`.
pub fn excluded(
    left: &Table,
    right: &Table,
    variables: &[Column],
    context: &QueryContext,
) -> Result<Vec<bool>, QueryError> {
    let mut excluded = vec![false; left.len()];
    let shares_variable = |common: &[Column]| common.iter().any(|column| variables.contains(column));
    each_match(left, right, context, shares_variable, |row, _| {
        excluded[row as usize] = true;
        Ok(())
    })?;
    Ok(excluded)
}

/// Calls `visit` with each left row and its compatible right rows. It runs one hash join for each way in
/// which the two sides bind their shared columns, unless `should_join` rejects the columns that both bind.
fn each_match(
    left: &Table,
    right: &Table,
    context: &QueryContext,
    should_join: impl Fn(&[Column]) -> bool,
    mut visit: impl FnMut(Row, &[Row]) -> Result<(), QueryError>,
) -> Result<(), QueryError> {
    let shared: Vec<_> = left.bound_columns().filter(|column| !right.column(*column).is_empty()).collect();
    let _subsets = context.reserve((left.len() + right.len()) * size_of::<Row>())?;
    let (right_subsets, mut key) = (split_by_bound_columns(right, &shared), Vec::new());
    for (left_bound, left_rows) in split_by_bound_columns(left, &shared) {
        for (right_bound, right_rows) in &right_subsets {
            let common: Vec<_> =
                left_bound.iter().copied().filter(|column| right_bound.contains(column)).collect();
            if !should_join(&common) {
                continue;
            }
            let mut index = Index::default();
            let (mut charge, key_bytes) = (context.charge(), common.len() * size_of::<Option<End<'_>>>());
            for rows in right_rows.chunks(ROWS_BETWEEN_CLOCK_CHECKS) {
                context.check_time()?;
                rows.iter().for_each(|row| {
                    index.entry(terms(right, *row, &common).collect()).or_default().push(*row)
                });
                charge.resize(
                    hash_table_bytes::<(Vec<()>, Vec<Row>)>(index.capacity())
                        + index.len() * (key_bytes + ROW_LIST_BYTES)
                        + size_of_val(&right_rows[..]),
                )?;
            }
            for rows in left_rows.chunks(ROWS_BETWEEN_CLOCK_CHECKS) {
                context.check_time()?;
                for row in rows {
                    key.clear();
                    key.extend(terms(left, *row, &common));
                    index.get(&key).map_or(Ok(()), |partners| visit(*row, partners))?;
                }
            }
        }
    }
    Ok(())
}

fn terms<'a>(table: &'a Table, row: Row, columns: &[Column]) -> impl Iterator<Item = Option<End<'a>>> {
    columns.iter().map(move |column| table.term(table.get(row, *column)))
}

/// Splits the rows into subsets that bind the same ones of these columns.
pub fn split_by_bound_columns(table: &Table, columns: &[Column]) -> Vec<(Vec<Column>, Vec<Row>)> {
    if columns.iter().all(|column| table.is_always_bound(*column)) {
        return vec![(columns.to_vec(), table.rows().collect())];
    }
    let mut subsets = HashMap::<Vec<Column>, Vec<Row>>::default();
    for row in table.rows() {
        let bound = columns.iter().copied().filter(|column| table.get(row, *column) != Value::UNBOUND);
        subsets.entry(bound.collect()).or_default().push(row);
    }
    subsets.into_iter().collect()
}
