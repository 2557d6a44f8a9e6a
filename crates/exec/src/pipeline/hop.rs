//! One hop of a traversal, as a pipeline whose steps are alternatives: one for each direction and
//! label. They all start at once, so a hop takes at most one round.

use std::sync::Arc;

use shoal_algebra::{Column, QueryError};
use shoal_model::{Direction, Id};
use shoal_optimizer::AccessPath;

use super::{GraphScope, PipelineStep, StepTerm, exchange};
use crate::{
    QueryContext, VertexNames,
    blocking::block_if_large,
    expression::Environment,
    pipeline::Pipeline,
    table::{Table, Value},
};

const NEAR: Column = 0;
const FAR: Column = 1;
const LABEL: Column = 2;

pub enum Labels {
    Only(Vec<Id>),
    AllBut(Vec<Id>),
}

pub struct Hop(Arc<Pipeline>);

impl Hop {
    /// A hop within `graph`, or within the union of all graphs if that is `None`.
    pub fn new(directions: &[Direction], labels: &Labels, graph: Option<Id>) -> Self {
        Self::limited(directions, labels, graph, None)
    }

    /// Whether the vertex has an edge with this direction and one of the labels. It stops at the first.
    pub async fn exists(
        vertex: Id,
        direction: Direction,
        labels: &Labels,
        graph: Option<Id>,
        context: &Arc<QueryContext>,
    ) -> Result<bool, QueryError> {
        let hop = Self::limited(&[direction], labels, graph, Some(1));
        Ok(!hop.from(&[vertex], context, &mut VertexNames::default()).await?.is_empty())
    }

    fn limited(directions: &[Direction], labels: &Labels, graph: Option<Id>, limit: Option<usize>) -> Self {
        let (predicates, skipped) = match labels {
            Labels::Only(labels) => (labels.iter().copied().map(StepTerm::Vertex).collect(), Vec::new()),
            Labels::AllBut(skipped) => (vec![StepTerm::Free(LABEL)], skipped.clone()),
        };
        let step = |direction: Direction, predicate: &StepTerm| {
            let (near, far) = (StepTerm::Bound(NEAR), StepTerm::Free(FAR));
            let (subject, object, access) = match direction {
                Direction::Out => (near, far, AccessPath::Subject),
                Direction::In => (far, near, AccessPath::Object),
            };
            PipelineStep {
                subject,
                predicate: predicate.clone(),
                object,
                graph: graph.map_or(GraphScope::Union, |graph| GraphScope::Named(StepTerm::Vertex(graph))),
                allowed_graphs: None,
                access,
                vertex_edges_except: Some(skipped.clone()),
                wants_vertex: true,
                conditions: Vec::new(),
                needed: vec![NEAR, FAR],
                kept: vec![NEAR, FAR],
                next: None,
            }
        };
        let steps =
            directions.iter().flat_map(|direction| predicates.iter().map(|p| step(*direction, p))).collect();
        Self(Arc::new(Pipeline {
            steps,
            environment: Arc::new(Environment::unused()),
            limit,
            reduction: None,
        }))
    }

    /// Pairs each vertex of the frontier with each of its neighbours. The pairs are distinct and sorted, so
    /// that the result does not depend on placement.
    pub async fn from(
        &self,
        frontier: &[Id],
        context: &Arc<QueryContext>,
        names: &mut VertexNames,
    ) -> Result<Vec<(Id, Id)>, QueryError> {
        let mut rows = Table::of_len(frontier.len()).counted(context)?;
        rows.set_column(NEAR, frontier.iter().copied().map(Value::vertex).collect());
        context.check_memory(rows.bytes().saturating_mul(self.0.steps.len()))?;
        let waiting = (0..self.0.steps.len()).map(|step| (step, rows.clone())).collect();
        let rows = exchange::finish(context, self.0.clone(), waiting, names).await?.finished;
        context.check_memory(rows.len() * size_of::<(Id, Id)>())?;
        let pairs = rows.column(NEAR).iter().zip(rows.column(FAR));
        let mut edges: Vec<_> =
            pairs.filter_map(|(near, far)| near.as_vertex().zip(far.as_vertex())).collect();
        block_if_large(edges.len(), || edges.sort_unstable());
        edges.dedup();
        Ok(edges)
    }
}
