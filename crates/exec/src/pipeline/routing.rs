//! Decides where each row's next step has to be taken.

use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, End, Form, Id, ShardId};
use shoal_optimizer::AccessPath;

use super::PipelineStep;
use crate::{
    QueryContext,
    pipeline::StepInput,
    table::{Row, Table},
};

/// Where a row finds the edges of its next step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lookup {
    /// The record of the step's subject or object.
    Record,
    /// The index of the shard that gets the rows.
    Index,
}

/// The look-ups that a row needs for a step. It can need both kinds: with a free predicate, some of a hub's
/// edges are in the indexes and the others in its record.
#[derive(Clone, Copy, Default)]
pub struct RowLookups {
    pub record: Option<Id>,
    pub every_index: bool,
}

impl PipelineStep {
    /// The form of the record that the row needs. Only outgoing edges can end in a literal.
    #[inline]
    pub(super) fn form(&self, rows: &Table, row: Row) -> Form {
        let ids_suffice = match self.access {
            AccessPath::Scan => false,
            AccessPath::Object => !matches!(self.object.term(rows, row), Some(End::Literal(_))),
            AccessPath::Subject => {
                self.wants_vertex || matches!(self.object.term(rows, row), Some(End::Vertex(_)))
            }
        };
        if ids_suffice { Form::IdsOnly } else { Form::Full }
    }

    #[inline]
    pub(super) fn lookups(&self, rows: &Table, row: Row, catalog: &Catalog) -> RowLookups {
        let everywhere = RowLookups { record: None, every_index: true };
        match self.access {
            AccessPath::Scan => everywhere,
            AccessPath::Subject => {
                RowLookups { record: self.subject.vertex(rows, row).flatten(), every_index: false }
            }
            AccessPath::Object => match (self.predicate.vertex(rows, row), self.object.term(rows, row)) {
                (None, _) | (_, None) => RowLookups::default(),
                (_, Some(End::Literal(_))) => everywhere,
                (Some(Some(predicate)), Some(End::Vertex(id))) if catalog.is_indexed(predicate, id) => {
                    everywhere
                }
                (Some(predicate), Some(End::Vertex(id))) => {
                    let indexed = || catalog.indexed_predicates(id).any(|predicate| !self.skips(predicate));
                    RowLookups { record: Some(id), every_index: predicate.is_none() && indexed() }
                }
            },
        }
    }
}

/// Splits rows into the inputs that this shard can run alone, and the rows that need another shard.
pub fn split(
    index: usize,
    step: &PipelineStep,
    rows: Table,
    context: &QueryContext,
    serves: impl Fn(Id, Form) -> bool,
) -> (Vec<StepInput>, Table) {
    let (catalog, alone) = (context.catalog(), context.is_only_shard());
    let (mut by_record, mut by_index, mut waiting) = (Vec::with_capacity(rows.len()), Vec::new(), Vec::new());
    for row in rows.rows() {
        let lookups = step.lookups(&rows, row, catalog);
        if !alone
            && (lookups.every_index || lookups.record.is_some_and(|id| !serves(id, step.form(&rows, row))))
        {
            waiting.push(row);
            continue;
        }
        if lookups.record.is_some() {
            by_record.push(row);
        }
        if lookups.every_index {
            by_index.push(row);
        }
    }
    let waiting = rows.subset(&waiting);
    let mut inputs = Vec::new();
    if !by_index.is_empty() {
        inputs.push(StepInput { step: index, lookup: Lookup::Index, rows: rows.subset(&by_index) });
    }
    if !by_record.is_empty() {
        let mut rows = rows;
        rows.select(&by_record);
        inputs.push(StepInput { step: index, lookup: Lookup::Record, rows });
    }
    (inputs, waiting)
}

/// Assigns each row to every shard that its step has to look at.
pub fn scatter(
    index: usize,
    step: &PipelineStep,
    rows: &Table,
    catalog: &Catalog,
) -> impl Iterator<Item = (ShardId, StepInput)> {
    let mut shares = BTreeMap::<_, Vec<Row>>::new();
    for row in rows.rows() {
        let lookups = step.lookups(rows, row, catalog);
        if let Some(owner) = lookups.record.and_then(|id| catalog.owner(id)) {
            shares.entry((owner, Lookup::Record)).or_default().push(row);
        }
        if lookups.every_index {
            catalog.shards().for_each(|shard| shares.entry((shard, Lookup::Index)).or_default().push(row));
        }
    }
    shares.into_iter().map(move |((shard, lookup), share)| {
        (shard, StepInput { step: index, lookup, rows: rows.subset(&share) })
    })
}

/// Which of an index's ascending `candidates` a row has to read: all of them, unless its subject is bound already.
pub fn possible_subjects(candidates: &[Id], subject: Option<End<'_>>) -> Range<usize> {
    match subject {
        None => 0..candidates.len(),
        Some(End::Vertex(id)) => candidates.binary_search(&id).map_or(0..0, |at| at..at + 1),
        Some(End::Literal(_)) => 0..0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_whose_subject_is_bound_reads_at_most_that_candidate() {
        let candidates = [Id(2), Id(5), Id(9)];
        let read = |subject| &candidates[possible_subjects(&candidates, subject)];
        assert_eq!(read(None), candidates);
        assert_eq!(read(Some(End::Vertex(Id(5)))), [Id(5)]);
        assert_eq!(read(Some(End::Vertex(Id(6)))), []);
        assert_eq!(read(Some(End::Literal(b"5"))), []);
    }
}
