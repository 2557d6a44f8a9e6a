//! Gives ids to the terms that a query contains or computes, so that equal terms have equal values.

use std::sync::Arc;

use shoal_algebra::{Column, PatternTerm, QueryError};
use shoal_model::{
    Id,
    hash::HashMap,
    term::{encode_literal, is_blank},
};

use super::Executor;
use crate::{
    expression::Operand,
    table::{Cell, Table},
};

/// The memory for looking an IRI up, besides two copies of its text.
const LOOK_UP_BYTES: usize = 128;

impl Executor<'_> {
    /// The cell of a constant term, or `None` for a variable.
    pub(super) fn constant(&mut self, term: &PatternTerm) -> Option<Cell> {
        Some(match term {
            PatternTerm::Variable(_) => return None,
            PatternTerm::Literal(bytes) => Cell::Literal(bytes.clone()),
            PatternTerm::Iri(constant) => {
                let iri = self.query.constants().get(*constant)?.as_str().into();
                Cell::Vertex(self.remember(iri, term.id(&self.environment.ids)))
            }
        })
    }

    pub(super) fn values(&mut self, columns: &[Column], rows: &[Vec<Option<PatternTerm>>]) -> Table {
        let mut table = Table::of_len(rows.len());
        for (index, column) in columns.iter().enumerate() {
            table.set_cells(*column, rows.iter().map(|row| self.constant(row.get(index)?.as_ref()?)));
        }
        table
    }

    pub(super) fn named_graphs(&self) -> Vec<Id> {
        self.dataset
            .named
            .as_ref()
            .map_or_else(|| self.context.catalog().graphs().named().collect(), |named| named.to_vec())
    }

    pub(super) fn has_named_graph(&self, graph: Id) -> bool {
        let in_store = || self.context.catalog().graphs().contains(graph);
        self.dataset.named.as_ref().map_or_else(in_store, |named| named.contains(&graph))
    }

    pub(super) fn graph_rows(&self, name: &PatternTerm) -> Table {
        match name.variable() {
            Some(column) => Table::of_cells(column, self.named_graphs().into_iter().map(Cell::Vertex)),
            None => Table::of_len(
                name.id(&self.environment.ids).is_some_and(|id| self.has_named_graph(id)).into(),
            ),
        }
    }

    /// Turns computed values into cells. IRIs are looked up, all in one round, unless the values are only
    /// output.
    pub(super) async fn cells(
        &mut self,
        operands: Vec<Option<Operand>>,
        is_output_only: bool,
    ) -> Result<Vec<Option<Cell>>, QueryError> {
        let mut unknown = HashMap::<Arc<str>, Option<Id>>::default();
        for operand in operands.iter().flatten() {
            if let Operand::Vertex { id: None, name: Some(name) } = operand
                && !is_blank(name)
                && !self.named_by_query.contains_key(name)
            {
                unknown.insert(name.clone(), None);
            }
        }
        let _unknown = self.context.reserve(unknown.keys().map(|iri| LOOK_UP_BYTES + 2 * iri.len()).sum())?;
        if is_output_only {
            unknown.iter_mut().for_each(|(iri, id)| *id = Some(self.names.allocate(Some(iri.clone()))));
        } else if !unknown.is_empty() {
            let iris: Vec<_> = unknown.drain().map(|(iri, _)| iri.to_string()).collect();
            for (iri, id) in iris.iter().zip(self.context.look_up(&iris).await?) {
                self.remember(iri.as_str().into(), id);
            }
        }

        let context = self.context;
        let _cells = context.reserve(operands.len() * size_of::<Option<Cell>>())?;
        let cells = operands.into_iter().map(|operand| {
            Some(match operand? {
                Operand::Vertex { id: Some(id), .. } if id != Operand::NO_VERTEX => Cell::Vertex(id),
                Operand::Vertex { name, .. } => {
                    let name = name?;
                    Cell::Vertex(
                        unknown.get(&name).copied().flatten().unwrap_or_else(|| self.remember(name, None)),
                    )
                }
                Operand::Literal(bytes) => Cell::Literal(bytes),
                boolean @ Operand::Boolean(_) => {
                    Cell::Literal(encode_literal(boolean.literal().ok()?).into())
                }
            })
        });
        context.collect_checked(cells)
    }

    /// The id of an IRI or of a blank node that the query made. Without a `stored` id, it gets a query-local
    /// one.
    fn remember(&mut self, name: Arc<str>, stored: Option<Id>) -> Id {
        *self.named_by_query.entry(name.clone()).or_insert_with(|| match stored {
            Some(id) => {
                self.names.add_iri(id, name);
                id
            }
            None => self.names.allocate(Some(name).filter(|name| !is_blank(name))),
        })
    }
}
