//! Groups equal rows, for `DISTINCT`, slices and aggregates.

use shoal_algebra::{Column, QueryError};
use shoal_model::hash::HashMap;

use crate::{
    MemoryCharge, QueryContext,
    memory::hash_table_bytes,
    table::{Row, Table, Value},
};

/// The distinct combinations of values in some columns, numbered in order of first appearance.
pub struct RowGroups {
    /// The number of each row's group.
    pub group_of: Vec<Row>,
    /// The first row of each group.
    pub first_rows: Vec<Row>,
    pub charge: MemoryCharge,
}

/// Groups the rows by their values in `columns`. The table's literals must be interned.
pub fn group_rows(
    table: &Table,
    columns: &[Column],
    context: &QueryContext,
) -> Result<RowGroups, QueryError> {
    let mut charge = context.reserve(table.len().saturating_mul(size_of::<Row>()))?;
    let mut group_of = vec![0; table.len()];
    for column in columns {
        let (mut refined, mut refined_bytes) = (HashMap::default(), context.charge());
        context.collect_checked(group_of.iter_mut().zip(table.column(*column)).map(|(group, value)| {
            let next = refined.len() as Row;
            *group = *refined.entry((*group, *value)).or_insert(next);
            refined_bytes.set(hash_table_bytes::<((Row, Value), Row)>(refined.capacity()));
        }))?;
    }
    let mut first_rows = Vec::new();
    for (row, group) in table.rows().zip(&group_of) {
        if *group as usize == first_rows.len() {
            first_rows.push(row);
        }
    }
    charge.grow(size_of_val(&first_rows[..]))?;
    Ok(RowGroups { group_of, first_rows, charge })
}

pub fn distinct(table: &mut Table, columns: &[Column], context: &QueryContext) -> Result<(), QueryError> {
    table.intern_literals()?;
    table.select(&group_rows(table, columns, context)?.first_rows);
    Ok(())
}

/// Applies the offset and the limit separately to each combination of the vertices in `partition_by`.
pub fn slice(
    table: &mut Table,
    offset: usize,
    limit: Option<usize>,
    partition_by: &[Column],
    context: &QueryContext,
) -> Result<(), QueryError> {
    let RowGroups { group_of, first_rows, charge: _charge } = group_rows(table, partition_by, context)?;
    let (wanted, mut seen) =
        (offset..offset.saturating_add(limit.unwrap_or(usize::MAX)), vec![0; first_rows.len()]);
    let rows = table.rows().zip(group_of).filter(|(_, group)| {
        seen[*group as usize] += 1;
        wanted.contains(&(seen[*group as usize] - 1))
    });
    table.select(&rows.map(|(row, _)| row).collect::<Vec<_>>());
    Ok(())
}
