//! Matches one step's pattern for one batch of rows, given the record that each row reads.

use bytes::Bytes;
use shoal_algebra::{Column, QueryError};
use shoal_model::{Catalog, Direction, Edge, End, Form, Id, Record};
use shoal_optimizer::AccessPath;

use super::{GraphScope, PipelineStep, StepTerm, routing::Lookup};
use crate::{
    FollowedEdges, QueryContext,
    table::{Row, Table, Value},
};

const EDGES_WORTH_A_CLOCK_CHECK: usize = 256;
/// A step's output is charged in units of this size, so that most rows do not touch the account.
const CHARGE_BYTES: usize = 4 << 10;

/// Rows for one step. Each has an anchor: the vertex whose record it reads.
pub struct RowBatch {
    pub step: usize,
    pub lookup: Lookup,
    pub rows: Table,
    pub anchors: Vec<Id>,
}

impl RowBatch {
    /// Keeps the first `kept` rows, and returns the others sorted by anchor, so that rows which share a
    /// record are read together.
    pub fn split_off(&mut self, kept: usize) -> Self {
        let mut rest: Vec<_> = self.anchors.drain(kept..).zip(kept as Row..).collect();
        rest.sort_unstable();
        let (anchors, rest): (Vec<_>, Vec<_>) = rest.into_iter().unzip();
        let rows = self.rows.subset(&rest);
        self.rows = std::mem::take(&mut self.rows).truncated(Some(kept));
        Self { step: self.step, lookup: self.lookup, rows, anchors }
    }
}

/// Selects the edges of a record that a row can match. A field that is `None` matches anything.
#[derive(Clone, Copy)]
struct EdgeFilter<'a> {
    direction: Direction,
    predicate: Option<Id>,
    /// The graph's storage id.
    graph: Option<Id>,
    end: Option<End<'a>>,
}

/// An edge that matches, with the buffer that its literal lies in.
type MatchedEdge<'a> = (Edge<'a>, &'a Bytes);

impl<'a> EdgeFilter<'a> {
    fn collect(&self, record: &'a Record, found: &mut Vec<MatchedEdge<'a>>) {
        let first = Edge {
            direction: self.direction,
            predicate: self.predicate.unwrap_or(Id(0)),
            graph: self.graph.unwrap_or(Id(0)),
            end: self.end.unwrap_or(End::Vertex(Id(0))),
        };
        if self.predicate.is_some() && self.graph.is_some() && self.end.is_some() {
            found.extend(record.contains(&first).then_some((first, record.head())));
            return;
        }
        let last = (self.direction, self.predicate.unwrap_or(Id(u64::MAX)));
        for (group, buffer) in record.groups_from(&Edge { end: End::Vertex(Id(0)), ..first }) {
            let list = (group.direction, group.predicate);
            if list > last {
                break;
            }
            let in_graph = self.graph.is_none_or(|graph| group.graph == graph);
            if list < (first.direction, first.predicate) || !in_graph {
                continue;
            }
            match self.end {
                None => found.extend(group.edges().map(|edge| (edge, buffer))),
                Some(end) => {
                    let edge = group.edges().find(|edge| edge.end >= end).filter(|edge| edge.end == end);
                    found.extend(edge.map(|edge| (edge, buffer)));
                }
            }
        }
    }
}

impl PipelineStep {
    fn edge_filter<'a>(
        &'a self,
        direction: Direction,
        rows: &'a Table,
        row: Row,
        catalog: &Catalog,
    ) -> Option<EdgeFilter<'a>> {
        let graph = match &self.graph {
            GraphScope::Default => Some(Id::DEFAULT_GRAPH),
            GraphScope::Union => None,
            GraphScope::Named(name) => name.vertex(rows, row)?,
        };
        let far = if direction == Direction::Out { &self.object } else { &self.subject };
        let graph = if let Some(name) = graph { Some(catalog.graphs().storage_id(name)?) } else { None };
        let predicate = self.predicate.vertex(rows, row)?;
        Some(EdgeFilter { direction, predicate, graph, end: far.term(rows, row) })
    }

    /// The free variables, each with its position in a quad.
    fn free(&self) -> impl Iterator<Item = (usize, Column)> {
        let graph = if let GraphScope::Named(name) = &self.graph { Some(name) } else { None };
        let terms = [&self.subject, &self.predicate, &self.object].into_iter().chain(graph);
        terms.enumerate().filter_map(|(at, step_term)| {
            if let StepTerm::Free(column) = step_term { Some((at, *column)) } else { None }
        })
    }

    /// Extends each row with every edge of its record that matches.
    pub(super) fn extend(
        &self,
        batch: RowBatch,
        records: &[Record],
        context: &QueryContext,
        followed: &mut FollowedEdges,
    ) -> Result<Table, QueryError> {
        let RowBatch { mut rows, anchors, lookup, .. } = batch;
        let catalog = context.catalog();
        let by_object = self.access == AccessPath::Object;
        let direction = if by_object && lookup == Lookup::Record { Direction::In } else { Direction::Out };
        let from_hub = by_object && lookup == Lookup::Index;
        let mut output = StepOutput::new(self, &rows);
        let (mut found, is_observed) = (Vec::new(), context.source.is_observed());
        let mut charge = context.charge();
        for ((row, anchor), record) in rows.rows().zip(anchors).zip(records) {
            let Some(filter) = self.edge_filter(direction, &rows, row, catalog) else { continue };
            found.clear();
            filter.collect(record, &mut found);
            // Storage ids are replaced with graph names. Staged and retired graphs have none, and are
            // skipped.
            found.retain_mut(|(edge, _)| {
                catalog.graphs().name_of(edge.graph).map(|name| edge.graph = name).is_some()
            });
            if filter.graph.is_none() && matches!(self.graph, GraphScope::Named(_)) {
                found.retain(|(edge, _)| edge.graph != Id::DEFAULT_GRAPH);
            }
            if self.vertex_edges_except.is_some() {
                found.retain(|(edge, _)| matches!(edge.end, End::Vertex(_)) && !self.skips(edge.predicate));
            }
            if let Some(graphs) = &self.allowed_graphs {
                found.retain(|(edge, _)| graphs.binary_search(&edge.graph).is_ok());
            }
            if from_hub {
                found.retain(|(edge, _)| is_indexed(edge, catalog));
            }
            if matches!(self.graph, GraphScope::Union) {
                found.sort_unstable_by_key(|(edge, _)| (edge.predicate, edge.end));
                found.dedup_by_key(|(edge, _)| (edge.predicate, edge.end));
            }
            let reader_shard = context.shard_to_read(anchor, self.form(&rows, row));
            for (edge, buffer) in &found {
                if let End::Vertex(far) = edge.end
                    && edge.predicate != Id::RDF_TYPE
                    && is_observed
                {
                    // An edge found through the index is never cut, because its subject's own shard has
                    // supplied it.
                    followed.add(
                        anchor,
                        edge.predicate,
                        far,
                        !from_hub
                            && !reader_shard.is_some_and(|shard| catalog.serves(shard, far, Form::IdsOnly)),
                    );
                }
                output.push(row, anchor, edge, buffer, &rows);
            }
            charge.resize((output.bytes() + size_of_val(&found[..])).next_multiple_of(CHARGE_BYTES))?;
            if found.len() > EDGES_WORTH_A_CLOCK_CHECK {
                context.check_time()?;
            }
        }
        rows.keep_columns(&self.needed);
        output.write(&mut rows);
        Ok(rows)
    }
}

fn is_indexed(edge: &Edge<'_>, catalog: &Catalog) -> bool {
    match edge.end {
        End::Vertex(object) => catalog.is_indexed(edge.predicate, object),
        End::Literal(_) => true,
    }
}

/// The rows that a step produces: which input row each extends, and with which values.
struct StepOutput {
    parents: Vec<Row>,
    /// The new columns, each with its position in a quad.
    columns: Vec<(usize, Column, Vec<Value>)>,
    literals: Vec<Bytes>,
    /// Pairs of positions in a quad that hold the same variable.
    repeats: Vec<(usize, usize)>,
    row_bytes: usize,
}

impl StepOutput {
    fn new(step: &PipelineStep, rows: &Table) -> Self {
        let (mut columns, mut repeats) = (Vec::new(), Vec::new());
        for (at, column) in step.free() {
            match step.free().find(|(_, other)| *other == column) {
                Some((first, _)) if first != at => repeats.push((first, at)),
                _ if step.needed.contains(&column) => {
                    columns.push((at, column, Vec::with_capacity(rows.len())))
                }
                _ => {}
            }
        }
        let row_bytes = size_of::<Row>() + step.needed.len() * size_of::<Value>();
        Self { parents: Vec::with_capacity(rows.len()), columns, literals: Vec::new(), repeats, row_bytes }
    }

    fn bytes(&self) -> usize {
        self.parents.len() * self.row_bytes + size_of_val(&self.literals[..])
    }

    #[inline]
    fn push(&mut self, parent: Row, anchor: Id, edge: &Edge<'_>, buffer: &Bytes, rows: &Table) {
        let (near, predicate, graph) =
            (End::Vertex(anchor), End::Vertex(edge.predicate), End::Vertex(edge.graph));
        let quad = match edge.direction {
            Direction::Out => [near, predicate, edge.end, graph],
            Direction::In => [edge.end, predicate, near, graph],
        };
        if self.repeats.iter().any(|(a, b)| quad[*a] != quad[*b]) {
            return;
        }
        self.parents.push(parent);
        for (at, _, values) in &mut self.columns {
            values.push(match quad[*at] {
                End::Vertex(id) => Value::vertex(id),
                End::Literal(literal) => {
                    self.literals.push(buffer.slice_ref(literal));
                    rows.future_literal(self.literals.len() - 1)
                }
            });
        }
    }

    fn write(self, rows: &mut Table) {
        rows.select(&self.parents);
        self.literals.into_iter().for_each(|literal| _ = rows.add_literal(literal));
        self.columns.into_iter().for_each(|(_, column, values)| rows.set_column(column, values));
    }
}
