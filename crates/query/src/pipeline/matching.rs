//! One step for one batch of rows, given the record that each row reads.

use bytes::Bytes;
use shoal_model::{Catalog, Direction, Edge, End, Form, Id, Record};

use super::{Access, Graph, Place, Step, routing::Via};
use crate::{
    Context, QueryError, Traversals,
    table::{Column, Row, Table, Value},
};

const EDGES_WORTH_A_CLOCK_CHECK: usize = 256;
/// The rows that a step makes are counted in units of this size, which spares most of them the account.
const CHARGE_BYTES: usize = 4 << 10;

/// Rows for one step, each with the vertex whose record it reads.
pub struct Batch {
    pub step: usize,
    pub via: Via,
    pub rows: Table,
    pub anchors: Vec<Id>,
}

impl Batch {
    /// Keeps so many rows, and gives the others in the order of their anchors, so that rows which
    /// share a record are read together.
    pub fn split_off(&mut self, kept: usize) -> Self {
        let mut rest: Vec<_> = self.anchors.drain(kept..).zip(kept as Row..).collect();
        rest.sort_unstable();
        let (anchors, rest): (Vec<_>, Vec<_>) = rest.into_iter().unzip();
        let rows = self.rows.subset(&rest);
        self.rows = std::mem::take(&mut self.rows).truncated(Some(kept));
        Self { step: self.step, via: self.via, rows, anchors }
    }
}

/// Which of a record's edges a row wants. `None` stands for any.
#[derive(Clone, Copy)]
struct Probe<'a> {
    direction: Direction,
    predicate: Option<Id>,
    /// A storage id.
    graph: Option<Id>,
    end: Option<End<'a>>,
}

/// An edge that matches, with the buffer that its literal lies in.
type Found<'a> = (Edge<'a>, &'a Bytes);

impl<'a> Probe<'a> {
    fn collect(&self, record: &'a Record, found: &mut Vec<Found<'a>>) {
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

impl Step {
    fn probe<'a>(
        &'a self,
        direction: Direction,
        rows: &'a Table,
        row: Row,
        catalog: &Catalog,
    ) -> Option<Probe<'a>> {
        let graph = match &self.graph {
            Graph::Default => Some(Id::DEFAULT_GRAPH),
            Graph::Union => None,
            Graph::Named(name) => name.vertex(rows, row)?,
        };
        let far = if direction == Direction::Out { &self.object } else { &self.subject };
        let graph = if let Some(name) = graph { Some(catalog.graphs().storage_id(name)?) } else { None };
        let predicate = self.predicate.vertex(rows, row)?;
        Some(Probe { direction, predicate, graph, end: far.term(rows, row) })
    }

    /// The free variables, each with its position in a quad.
    fn free(&self) -> impl Iterator<Item = (usize, Column)> {
        let graph = if let Graph::Named(name) = &self.graph { Some(name) } else { None };
        let places = [&self.subject, &self.predicate, &self.object].into_iter().chain(graph);
        places.enumerate().filter_map(|(at, place)| {
            if let Place::Free(column) = place { Some((at, *column)) } else { None }
        })
    }

    /// Extends each row with every edge of its record that matches.
    pub(super) fn extend(
        &self,
        batch: Batch,
        records: &[Record],
        context: &Context,
        seen: &mut Traversals,
    ) -> Result<Table, QueryError> {
        let Batch { mut rows, anchors, via, .. } = batch;
        let catalog = context.catalog();
        let by_object = self.access == Access::Object;
        let direction = if by_object && via == Via::Record { Direction::In } else { Direction::Out };
        let from_hub = by_object && via == Via::Index;
        let mut output = Output::new(self, &rows);
        let (mut found, is_observed) = (Vec::new(), context.source.is_observed());
        let mut charge = context.charge();
        for ((row, anchor), record) in rows.rows().zip(anchors).zip(records) {
            // A candidate from an index stands in for the subject, which may be bound already.
            if via == Via::Index
                && self.subject.term(&rows, row).is_some_and(|subject| subject != End::Vertex(anchor))
            {
                continue;
            }
            let Some(probe) = self.probe(direction, &rows, row, catalog) else { continue };
            found.clear();
            probe.collect(record, &mut found);
            // From here on an edge has its graph's name. Staged and retired graphs have none.
            found.retain_mut(|(edge, _)| {
                catalog.graphs().name_of(edge.graph).map(|name| edge.graph = name).is_some()
            });
            if probe.graph.is_none() && matches!(self.graph, Graph::Named(_)) {
                found.retain(|(edge, _)| edge.graph != Id::DEFAULT_GRAPH);
            }
            if self.links_but.is_some() {
                found.retain(|(edge, _)| matches!(edge.end, End::Vertex(_)) && !self.skips(edge.predicate));
            }
            if let Some(graphs) = &self.among {
                found.retain(|(edge, _)| graphs.binary_search(&edge.graph).is_ok());
            }
            if from_hub {
                found.retain(|(edge, _)| is_indexed(edge, catalog));
            }
            if matches!(self.graph, Graph::Union) {
                found.sort_unstable_by_key(|(edge, _)| (edge.predicate, edge.end));
                found.dedup_by_key(|(edge, _)| (edge.predicate, edge.end));
            }
            let supplier = context.supplier(anchor, self.form(&rows, row));
            for (edge, buffer) in &found {
                if let End::Vertex(far) = edge.end
                    && edge.predicate != Id::RDF_TYPE
                    && is_observed
                {
                    // From a hub the edge leads to the subject, whose own shard supplied it.
                    seen.add(
                        anchor,
                        edge.predicate,
                        far,
                        !from_hub && !supplier.is_some_and(|shard| catalog.serves(shard, far, Form::IdsOnly)),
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

/// The rows that a step makes: which row each extends, and with what.
struct Output {
    parents: Vec<Row>,
    /// Each with its position in a quad.
    columns: Vec<(usize, Column, Vec<Value>)>,
    literals: Vec<Bytes>,
    /// Positions that hold the same variable.
    repeats: Vec<(usize, usize)>,
    row_bytes: usize,
}

impl Output {
    fn new(step: &Step, rows: &Table) -> Self {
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
