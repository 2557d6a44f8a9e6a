//! Evaluates `EXISTS` for all the distinct outer rows together.

use oxrdf::{LiteralRef, vocab::xsd};
use shoal_algebra::{Column, Exists, QueryError};
use shoal_model::{Id, term::encode_literal};

use super::Executor;
use crate::{
    blocking::block_if_large,
    executor::pushdown::Pushdown,
    operators::{self, RowGroups},
    table::{Cell, Table},
};

impl Executor<'_> {
    /// Stores in each row whether the subquery has a solution for it.
    pub(super) async fn exists(&mut self, rows: &mut Table, subquery: &Exists) -> Result<(), QueryError> {
        let Exists { into, pattern, outer, row_id, path_ends } = subquery;
        let mut cases = rows.projected(outer);
        let RowGroups { group_of: case_of, first_rows, charge: _charge } =
            block_if_large(rows.len(), || {
                cases.intern_literals()?;
                operators::group_rows(&cases, outer, self.context)
            })?;
        cases = cases.subset(&first_rows);
        // Row ids are stored as vertex ids. They start at one, because zero means unbound.
        cases.set_cells(*row_id, (1..=first_rows.len() as u64).map(|case| Some(Cell::Vertex(Id(case)))));

        let mut holds = vec![false; cases.len()];
        // In one evaluation, a path's end must be a constant for all the outer rows or for none.
        for (_, alike) in operators::split_by_bound_columns(&cases, path_ends) {
            let is_all = alike.len() == holds.len();
            self.outer.push(if is_all { std::mem::take(&mut cases) } else { cases.subset(&alike) });
            let limit = (alike.len() == 1).then_some(1);
            let found =
                self.run(pattern, Pushdown { limit, ..Pushdown::distinct(vec![*row_id], None) }).await;
            self.outer.pop();
            let found = found?;
            if outer.is_empty() {
                holds.fill(!found.is_empty());
            }
            for Id(case) in found.column(*row_id).iter().filter_map(|value| value.as_vertex()) {
                if let Some(holds) = holds.get_mut(case as usize - 1) {
                    *holds = true;
                }
            }
        }
        let [no, yes] = ["false", "true"].map(|text| {
            rows.add_literal(encode_literal(LiteralRef::new_typed_literal(text, xsd::BOOLEAN)).into())
        });
        rows.set_column(
            *into,
            case_of.into_iter().map(|case| if holds[case as usize] { yes } else { no }).collect(),
        );
        Ok(())
    }

    pub(super) fn outer_rows(&self, columns: &[Column]) -> Table {
        let mut rows = self.outer.last().cloned().unwrap_or_default();
        rows.keep_columns(columns);
        rows
    }
}
