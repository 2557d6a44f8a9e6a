//! `CONSTRUCT` and `DESCRIBE`.

use shoal_algebra::{Column, Operator, PatternTerm};
use shoal_model::{Id, hash::HashSet, term::is_blank};

use super::{Executor, TableResult};
use crate::{
    blocking::block_if_large,
    executor::pushdown::{InputBindings, Pushdown},
    memory::hash_table_bytes,
    operators,
    table::{Cell, Table, Value},
};

/// The columns of the subject, predicate and object in an answer.
const COLUMNS: [Column; 3] = [0, 1, 2];
const BLANK_NODE_BYTES: usize = 96;

impl Executor<'_> {
    pub(super) async fn construct(
        &mut self,
        template: &[[PatternTerm; 3]],
        blanks: &[Column],
    ) -> TableResult {
        let columns = template.iter().flatten().filter_map(PatternTerm::variable).collect();
        let pushdown =
            if blanks.is_empty() { Pushdown::distinct(columns, None) } else { Pushdown::every_row(columns) };
        let mut rows = self.run(&self.query.plan().root, pushdown).await?;
        let row_bytes = blanks.len() * BLANK_NODE_BYTES + template.len() * size_of::<[Value; 3]>();
        self.context.check_memory(self.checked_len(&rows)?.saturating_mul(row_bytes))?;
        for column in blanks {
            rows.set_column(*column, rows.rows().map(|_| Value::vertex(self.names.allocate(None))).collect());
        }
        let mut triples = Table::default();
        for triple in template {
            self.context.check_time()?;
            triples.append(self.instances(triple, &rows));
            self.context.check_memory(0)?;
        }
        triples.retain(|triples, row| {
            let [subject, predicate, object] = COLUMNS.map(|column| triples.get(row, column));
            subject.as_vertex().is_some() && predicate.as_vertex().is_some() && object != Value::UNBOUND
        });
        block_if_large(triples.len(), || operators::distinct(&mut triples, &COLUMNS, self.context))?;
        self.fetch_names_in(&triples, &COLUMNS).await?;
        triples.retain(|triples, row| {
            !triples.get(row, COLUMNS[1]).as_vertex().is_some_and(|id| self.is_blank(id))
        });
        Ok(triples)
    }

    /// The triples of each resource, and recursively those of the blank nodes in them, which no later query
    /// could name.
    pub(super) async fn describe(
        &mut self,
        columns: &[Column],
        lookup: &Operator,
        ends: [Column; 3],
    ) -> TableResult {
        let [subject, _, object] = ends;
        let resources = self.run(&self.query.plan().root, Pushdown::distinct(columns.to_vec(), None)).await?;
        let mut frontier: HashSet<_> = resources.vertices(columns).into_iter().collect();
        let (mut described, mut triples) = (frontier.clone(), Table::default());
        let mut sets = self.context.charge();
        while !frontier.is_empty() {
            sets.resize(hash_table_bytes::<Id>(described.capacity() + frontier.capacity()))?;
            let inputs = InputBindings::of(
                &Table::of_cells(subject, frontier.iter().copied().map(Cell::Vertex))
                    .counted(self.context)?,
                &[subject],
                self.context,
            );
            let mut found =
                self.run(lookup, Pushdown { inputs, ..Pushdown::every_row(ends.to_vec()) }).await?;
            found.retain(|found, row| {
                found.get(row, subject).as_vertex().is_some_and(|id| frontier.contains(&id))
            });
            self.fetch_names_in(&found, &ends).await?;
            frontier = found
                .vertices(&[object])
                .into_iter()
                .filter(|id| self.is_blank(*id) && described.insert(*id))
                .collect();
            triples.append(self.instances(&ends.map(PatternTerm::Variable), &found));
            self.context.check_memory(0)?;
        }
        Ok(triples)
    }

    fn instances(&mut self, triple: &[PatternTerm; 3], rows: &Table) -> Table {
        let mut triples = rows.with_unbound_rows(rows.len());
        for (term, column) in triple.iter().zip(COLUMNS) {
            let constant = self.constant(term);
            triples.set_cells(
                column,
                rows.rows().map(|row| constant.clone().or_else(|| rows.cell(row, term.variable()?))),
            );
        }
        triples
    }

    fn is_blank(&self, id: Id) -> bool {
        self.names.get(id).is_some_and(is_blank)
    }
}
