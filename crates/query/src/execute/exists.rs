//! `EXISTS`, for all the distinct outer rows together.

use oxrdf::{LiteralRef, vocab::xsd};
use shoal_model::{Id, term::encode_literal};

use super::{Demand, Execution};
use crate::{
    QueryError,
    algebra::Exists,
    operators::{self, Classes},
    source::compute,
    table::{Cell, Column, Table},
};

impl Execution<'_> {
    /// Gives each row the outcome, in the test's column.
    pub(super) async fn test(&mut self, rows: &mut Table, test: &Exists) -> Result<(), QueryError> {
        let Exists { into, pattern, outer, tag, path_ends } = test;
        let mut cases = rows.projected(outer);
        let Classes { class_of: case_of, first_rows, charge: _charge } = compute(rows.len(), || {
            cases.intern_literals()?;
            operators::classes(&cases, outer, self.context)
        })?;
        cases = cases.subset(&first_rows);
        // The numbers travel as ids, of which zero would be unbound.
        cases.set_cells(*tag, (1..=first_rows.len() as u64).map(|case| Some(Cell::Vertex(Id(case)))));

        let mut holds = vec![false; cases.len()];
        // A path's end has to be a constant for all the rows of one evaluation, or for none.
        for (_, alike) in operators::shapes(&cases, path_ends) {
            let is_all = alike.len() == holds.len();
            self.outer.push(if is_all { std::mem::take(&mut cases) } else { cases.subset(&alike) });
            let limit = (alike.len() == 1).then_some(1);
            let found = self.run(pattern, Demand { limit, ..Demand::distinct(vec![*tag], None) }).await;
            self.outer.pop();
            let found = found?;
            if outer.is_empty() {
                holds.fill(!found.is_empty());
            }
            for Id(case) in found.column(*tag).iter().filter_map(|value| value.as_vertex()) {
                holds.get_mut(case as usize - 1).into_iter().for_each(|holds| *holds = true);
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
