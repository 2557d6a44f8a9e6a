//! Rows of a query, stored as columns of ids.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use shoal_algebra::{Column, QueryError};
use shoal_model::{Corrupt, End, Id, hash::HashMap};

use crate::{
    MemoryCharge, QueryContext,
    blocking::block_if_large,
    memory::{address, hash_table_bytes},
};

/// Copying a literal of up to this length is cheaper than finding an earlier copy.
const TINY_LITERAL: usize = 32;

pub type Row = u32;

/// One entry of a table: unbound, a vertex's id, or an index into the table's literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Value(u64);

impl Value {
    pub const UNBOUND: Self = Self(0);

    #[inline]
    pub fn vertex(id: Id) -> Self {
        Self(id.0 << 1)
    }

    #[inline]
    fn literal(index: usize) -> Self {
        Self((index as u64) << 1 | 1)
    }

    #[inline]
    pub fn as_vertex(self) -> Option<Id> {
        (self.0 & 1 == 0 && self != Self::UNBOUND).then_some(Id(self.0 >> 1))
    }

    /// The value of the same term after `by` other literals are put before those of its table.
    fn shifted(self, by: usize) -> Self {
        self.as_literal().map_or(self, |index| Self::literal(index + by))
    }

    #[inline]
    fn as_literal(self) -> Option<usize> {
        (self.0 & 1 == 1).then_some((self.0 >> 1) as usize)
    }
}

/// A term that does not depend on a table, unlike a [`Value`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    Vertex(Id),
    Literal(Bytes),
}

/// Equal literals can have different values until [`Table::intern_literals`] has run, because most queries
/// never compare them.
///
/// After [`Table::counted`], the table counts as its query's memory, and so does every table made from it.
/// Tables share the text of their literals, so that is counted separately, from [`Table::own_literals`] on.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Table {
    len: usize,
    /// An empty or missing column is unbound in every row.
    columns: Vec<Vec<Value>>,
    literals: Vec<Bytes>,
    #[serde(skip)]
    charge: MemoryCharge,
}

impl Table {
    /// A table of `len` rows that bind nothing.
    pub fn of_len(len: usize) -> Self {
        Self { len, ..Self::default() }
    }

    /// A table of `len` rows that bind nothing, charged to the same query as this one.
    pub fn with_unbound_rows(&self, len: usize) -> Self {
        Self { len, charge: self.charge.empty(), ..Self::default() }
    }

    /// Charges the table to the query, and fails if the query then holds too much.
    pub fn counted(mut self, context: &QueryContext) -> Result<Self, QueryError> {
        if !self.charge.is_counted() {
            self.charge = context.charge();
        }
        self.recount();
        self.charge.check(0).map(|()| self)
    }

    /// Validates and charges a table that came from another pod. The other methods index without checking.
    pub fn receive(&mut self, context: &QueryContext) -> Result<(), QueryError> {
        self.validate()?;
        *self = std::mem::take(self).counted(context)?;
        self.own_literals()
    }

    fn recount(&mut self) {
        self.charge.set(self.bytes());
    }

    /// Drops unused literals, detaches the others from the records that they are slices of, and charges their
    /// text.
    pub fn own_literals(&mut self) -> Result<(), QueryError> {
        if self.literals.is_empty() {
            return Ok(());
        }
        block_if_large(self.literals.len(), || {
            let _lists = self.charge.reserve(self.literals.len() * size_of::<(Value, &Bytes, Bytes)>())?;
            let (mut moved_to, mut used) = (vec![Value::UNBOUND; self.literals.len()], Vec::new());
            let mut by_address = HashMap::default();
            for value in self.columns.iter_mut().flatten() {
                let Some(index) = value.as_literal() else { continue };
                if moved_to[index] == Value::UNBOUND {
                    let (literal, mut place) = (&self.literals[index], used.len());
                    if literal.len() > TINY_LITERAL {
                        place = *by_address.entry(address(literal)).or_insert(place);
                    }
                    if place == used.len() {
                        used.push(literal);
                    }
                    moved_to[index] = Value::literal(place);
                }
                *value = moved_to[index];
            }
            self.literals = self.charge.count_texts(&used)?;
            self.recount();
            Ok(())
        })
    }

    /// The table's approximate size in a message, where literals share no text.
    pub fn encoded_bytes(&self) -> usize {
        let values: usize = self.columns.iter().map(Vec::len).sum();
        values * size_of::<u32>() + self.literals.iter().map(Bytes::len).sum::<usize>()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn rows(&self) -> std::ops::Range<Row> {
        0..self.len as Row
    }

    pub fn bytes(&self) -> usize {
        self.columns.iter().map(|column| size_of_val(&column[..])).sum::<usize>()
            + size_of_val(&self.columns[..])
            + size_of_val(&self.literals[..])
    }

    pub fn bound_columns(&self) -> impl Iterator<Item = Column> {
        (0..self.columns.len()).filter(|column| !self.columns[*column].is_empty())
    }

    /// A column's values. The slice is empty if the column is unbound in every row.
    #[inline]
    pub fn column(&self, column: Column) -> &[Value] {
        self.columns.get(column).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn get(&self, row: Row, column: Column) -> Value {
        self.column(column).get(row as usize).copied().unwrap_or(Value::UNBOUND)
    }

    #[inline]
    pub fn literal(&self, value: Value) -> Option<&Bytes> {
        self.literals.get(value.as_literal()?)
    }

    #[inline]
    pub fn term(&self, value: Value) -> Option<End<'_>> {
        value.as_vertex().map(End::Vertex).or_else(|| self.literal(value).map(|bytes| End::Literal(bytes)))
    }

    pub fn cell(&self, row: Row, column: Column) -> Option<Cell> {
        let value = self.get(row, column);
        value.as_vertex().map(Cell::Vertex).or_else(|| self.literal(value).cloned().map(Cell::Literal))
    }

    pub fn vertices(&self, columns: &[Column]) -> Vec<Id> {
        columns.iter().flat_map(|column| self.column(*column)).filter_map(|value| value.as_vertex()).collect()
    }

    pub fn is_always_bound(&self, column: Column) -> bool {
        self.column(column).len() == self.len && !self.column(column).contains(&Value::UNBOUND)
    }

    /// A table of one column.
    pub fn of_cells(column: Column, cells: impl ExactSizeIterator<Item = Cell>) -> Self {
        let mut table = Self::of_len(cells.len());
        table.set_cells(column, cells.map(Some));
        table
    }

    /// Sets a column from `cells`, which must have one item for each row.
    pub fn set_cells(&mut self, column: Column, cells: impl IntoIterator<Item = Option<Cell>>) {
        let values = cells.into_iter().map(|cell| match cell {
            None => Value::UNBOUND,
            Some(Cell::Vertex(id)) => Value::vertex(id),
            Some(Cell::Literal(bytes)) => self.add_literal(bytes),
        });
        let values = values.collect();
        self.set_column(column, values);
    }

    /// Like [`Self::set_cells`], for cells whose text has just been made and is not charged yet.
    pub fn set_new_cells(&mut self, column: Column, cells: Vec<Option<Cell>>) -> Result<(), QueryError> {
        let mut new = self.with_unbound_rows(self.len);
        new.set_cells(0, cells);
        new.own_literals()?;
        let shift = self.literals.len();
        self.literals.append(&mut new.literals);
        self.set_column(column, new.column(0).iter().map(|value| value.shifted(shift)).collect());
        Ok(())
    }

    pub fn copy_column(&mut self, from: Column, to: Column) {
        self.set_column(to, self.column(from).to_vec());
    }

    /// A table of these columns only.
    pub fn projected(&self, columns: &[Column]) -> Self {
        let mut table = self.with_unbound_rows(self.len);
        for column in columns.iter().filter(|column| !self.column(**column).is_empty()) {
            table.set_cells(*column, self.rows().map(|row| self.cell(row, *column)));
        }
        table
    }

    pub fn truncated(self, limit: Option<usize>) -> Self {
        match limit {
            Some(limit) if limit < self.len && self.bound_columns().next().is_none() => {
                self.with_unbound_rows(limit)
            }
            Some(limit) if limit < self.len => self.subset(&self.rows().take(limit).collect::<Vec<_>>()),
            _ => self,
        }
    }

    pub fn retain(&mut self, keep: impl Fn(&Self, Row) -> bool) {
        self.select(&self.rows().filter(|row| keep(self, *row)).collect::<Vec<_>>());
    }

    /// Fills the unbound values of each row from the same row of `other`, which must be as long.
    pub fn merge(&mut self, other: Self) {
        let shift = self.literals.len();
        for column in other.bound_columns() {
            let either = |row| match self.get(row, column) {
                Value::UNBOUND => other.get(row, column).shifted(shift),
                own => own,
            };
            self.set_column(column, self.rows().map(either).collect());
        }
        self.literals.extend(other.literals);
        self.recount();
    }

    pub fn add_literal(&mut self, literal: Bytes) -> Value {
        self.literals.push(literal);
        Value::literal(self.literals.len() - 1)
    }

    /// The value that [`Self::add_literal`] will return after `offset` more literals have been added.
    pub fn future_literal(&self, offset: usize) -> Value {
        Value::literal(self.literals.len() + offset)
    }

    pub fn set_column(&mut self, column: Column, values: Vec<Value>) {
        if self.columns.len() <= column {
            self.columns.resize_with(column + 1, Vec::new);
        }
        self.columns[column] = values;
        self.recount();
    }

    pub fn keep_columns(&mut self, kept: &[Column]) {
        for (column, values) in self.columns.iter_mut().enumerate() {
            if !values.is_empty() && !kept.contains(&column) {
                *values = Vec::new();
            }
        }
        self.recount();
    }

    /// Keeps these rows, in this order. A row may be named several times.
    pub fn select(&mut self, rows: &[Row]) {
        if rows.len() == self.len && rows.iter().copied().eq(self.rows()) {
            return;
        }
        for values in self.columns.iter_mut().filter(|values| !values.is_empty()) {
            *values = rows.iter().map(|row| values[*row as usize]).collect();
        }
        self.len = rows.len();
        self.recount();
    }

    /// A table of these rows, with only the literals that they use.
    pub fn subset(&self, rows: &[Row]) -> Self {
        let mut subset = self.with_unbound_rows(rows.len());
        for column in self.bound_columns() {
            let mut last = (Value::UNBOUND, Value::UNBOUND);
            let values = rows.iter().map(|row| {
                let value = self.get(*row, column);
                if value != last.0 {
                    last =
                        (value, self.literal(value).map_or(value, |bytes| subset.add_literal(bytes.clone())));
                }
                last.1
            });
            let values = values.collect();
            subset.set_column(column, values);
        }
        subset
    }

    /// Drops the literals that no row uses any more, if they are most of them.
    pub fn compacted(self) -> Self {
        if self.literals.len() <= 2 * self.len * self.bound_columns().count() {
            return self;
        }
        self.subset(&self.rows().collect::<Vec<_>>())
    }

    pub fn append(&mut self, other: Self) {
        if self.is_empty() {
            *self = other;
            return;
        }
        if !self.charge.is_counted() {
            self.charge = other.charge.empty();
        }
        let (shift, len) = (self.literals.len(), self.len + other.len);
        self.columns.resize_with(self.columns.len().max(other.columns.len()), Vec::new);
        for (column, values) in self.columns.iter_mut().enumerate() {
            let more = other.column(column);
            if !more.is_empty() {
                values.resize(self.len, Value::UNBOUND);
                values.extend(more.iter().map(|value| value.shifted(shift)));
            } else if !values.is_empty() {
                values.resize(len, Value::UNBOUND);
            }
        }
        self.literals.extend(other.literals);
        self.len = len;
        self.recount();
    }

    /// Replaces the rows with the first `len` of their cross product with `other`, which must bind other
    /// columns.
    pub fn multiply(&mut self, other: Self, len: usize) {
        for values in self.columns.iter_mut().filter(|values| !values.is_empty()) {
            *values =
                values.iter().flat_map(|value| std::iter::repeat_n(*value, other.len)).take(len).collect();
        }
        let shift = self.literals.len();
        for column in other.bound_columns() {
            self.set_column(
                column,
                other.column(column).iter().map(|value| value.shifted(shift)).cycle().take(len).collect(),
            );
        }
        self.literals.extend(other.literals);
        self.len = len;
        self.recount();
    }

    /// Merges equal literals, so that two values are equal exactly when their terms are.
    pub fn intern_literals(&mut self) -> Result<(), QueryError> {
        let list_bytes = self.literals.len() * size_of::<usize>();
        let mut charge = self.charge.reserve(list_bytes)?;
        let (mut first, mut interned) = (HashMap::default(), Vec::with_capacity(self.literals.len()));
        for (index, bytes) in self.literals.iter().enumerate() {
            interned.push(*first.entry(bytes).or_insert(index));
            charge.resize(list_bytes + hash_table_bytes::<(&Bytes, usize)>(first.capacity()))?;
        }
        for value in self.columns.iter_mut().flatten() {
            if let Some(index) = value.as_literal() {
                *value = Value::literal(interned[index]);
            }
        }
        Ok(())
    }

    fn validate(&self) -> Result<(), Corrupt> {
        let whole = self.columns.iter().all(|values| values.is_empty() || values.len() == self.len);
        let known = self.columns.iter().flatten().all(|value| value.as_literal() < Some(self.literals.len()));
        if whole && known { Ok(()) } else { Err(Corrupt("table of rows")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_literals(column: Column, literals: &[&'static str]) -> Table {
        let mut table = Table::of_len(literals.len());
        let values = literals.iter().map(|text| table.add_literal(Bytes::from(*text))).collect();
        table.set_column(column, values);
        table
    }

    fn texts(table: &Table, column: Column) -> Vec<Option<&[u8]>> {
        table.rows().map(|row| table.literal(table.get(row, column)).map(|bytes| &bytes[..])).collect()
    }

    #[test]
    fn appending_keeps_each_rows_literals_and_pads_missing_columns() {
        let mut table = of_literals(0, &["a", "b"]);
        table.append(of_literals(1, &["c"]));
        assert_eq!(texts(&table, 0), [Some(&b"a"[..]), Some(b"b"), None]);
        assert_eq!(texts(&table, 1), [None, None, Some(&b"c"[..])]);
        assert_eq!(table.validate(), Ok(()));
    }

    #[test]
    fn interning_makes_equal_literals_equal_values() {
        let mut table = of_literals(0, &["a", "b", "a"]);
        table.intern_literals().unwrap();
        assert_eq!(table.get(0, 0), table.get(2, 0));
        assert_ne!(table.get(0, 0), table.get(1, 0));
    }

    #[test]
    fn owning_literals_keeps_each_rows_text_and_drops_the_rest() {
        let long = "a literal that is too long to be copied for each row";
        let mut table = of_literals(0, &["a", long, "unused", long]);
        table.select(&[3, 0, 1, 0]);
        table.own_literals().unwrap();
        assert_eq!(texts(&table, 0), [long, "a", long, "a"].map(|text| Some(text.as_bytes())));
        assert_eq!(table.literals.len(), 2);
    }

    #[test]
    fn a_subset_carries_only_its_own_literals() {
        let subset = of_literals(0, &["a", "b", "c"]).subset(&[2, 2]);
        assert_eq!(texts(&subset, 0), [Some(&b"c"[..]); 2]);
        assert_eq!(subset.literals.len(), 1);
    }
}
