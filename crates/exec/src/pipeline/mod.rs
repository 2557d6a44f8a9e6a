//! Matches quad patterns across shards, a frontier of rows at a time.
//!
//! A [`Pipeline`] has one step for each pattern, in join order. Each shard takes rows through as many steps
//! as its own records allow (`worker`), and returns those that need another shard. The pod that runs the
//! query sends them on, all in one round (`exchange`).

mod exchange;
mod hop;
mod matching;
mod plan;
mod reduction;
mod routing;
mod worker;

use std::sync::Arc;

use bytes::Bytes;
pub use exchange::run;
pub use hop::{Hop, Labels};
pub use plan::{PipelineSpec, PlannedPipeline, ResolvedDataset, plan};
pub use reduction::Reduction;
use serde::{Deserialize, Serialize};
use shoal_algebra::{Column, Expression};
use shoal_model::{Direction, End, Id};
use shoal_optimizer::AccessPath;
pub use worker::{PipelineOutput, StepInput, run_inputs};

use crate::{
    EdgeListFilter, RecordProjection,
    expression::Environment,
    table::{Row, Table},
};

#[derive(Debug, Serialize, Deserialize)]
pub struct Pipeline {
    steps: Vec<PipelineStep>,
    environment: Arc<Environment>,
    /// Work may stop once this many rows are finished.
    limit: Option<usize>,
    reduction: Option<Reduction>,
}

#[derive(Debug, Serialize, Deserialize)]
struct PipelineStep {
    subject: StepTerm,
    predicate: StepTerm,
    object: StepTerm,
    graph: GraphScope,
    /// The graphs that may match, in ascending order, if the query names its own dataset.
    allowed_graphs: Option<Arc<[Id]>>,
    access: AccessPath,
    /// Set for a traversal. Only edges between vertices then match, and none with these predicates.
    vertex_edges_except: Option<Vec<Id>>,
    /// Whether only a vertex as the object can lead to a result, so that an ids-only copy is enough.
    wants_vertex: bool,
    /// The conditions whose columns are all bound for the first time after this step.
    conditions: Vec<Expression>,
    /// The columns that the conditions, later steps or the result read.
    needed: Vec<Column>,
    /// The columns that are still needed once the conditions have been checked.
    kept: Vec<Column>,
    /// The index of the next step. Without one, the rows are finished.
    next: Option<usize>,
}

/// A pattern's term, given what earlier steps have bound.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum StepTerm {
    Vertex(Id),
    Literal(Bytes),
    Bound(Column),
    Free(Column),
}

#[derive(Debug, Serialize, Deserialize)]
enum GraphScope {
    Default,
    /// All graphs together, in which a triple counts once.
    Union,
    Named(StepTerm),
}

impl StepTerm {
    /// The term that a row has here, or `None` if the variable is free.
    #[inline]
    fn term<'a>(&'a self, rows: &'a Table, row: Row) -> Option<End<'a>> {
        match self {
            Self::Vertex(id) => Some(End::Vertex(*id)),
            Self::Literal(bytes) => Some(End::Literal(bytes)),
            Self::Bound(column) => rows.term(rows.get(row, *column)),
            Self::Free(_) => None,
        }
    }

    /// Like [`Self::term`], where only a vertex can match. `None` means that nothing can match, and
    /// `Some(None)` that any vertex can.
    #[inline]
    fn vertex(&self, rows: &Table, row: Row) -> Option<Option<Id>> {
        match self.term(rows, row) {
            Some(End::Vertex(id)) => Some(Some(id)),
            Some(End::Literal(_)) => None,
            None => Some(None),
        }
    }
}

impl PipelineStep {
    #[inline]
    fn skips(&self, predicate: Id) -> bool {
        self.vertex_edges_except.as_ref().is_some_and(|skipped| skipped.contains(&predicate))
    }
}

impl Pipeline {
    /// The parts of a record that any step could read.
    fn projection(&self) -> RecordProjection {
        let list = |step: &PipelineStep| {
            let direction = if step.access == AccessPath::Object { Direction::In } else { Direction::Out };
            let predicate = if let StepTerm::Vertex(id) = step.predicate { Some(id) } else { None };
            EdgeListFilter { direction, predicate, with_literals: step.vertex_edges_except.is_none() }
        };
        RecordProjection::Lists(self.steps.iter().map(list).collect())
    }
}
