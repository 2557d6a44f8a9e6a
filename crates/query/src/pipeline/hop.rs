//! One hop of a traversal, as a pipeline whose steps are alternatives: one for each direction and
//! label. They all start at once, so a hop takes at most one round.

use std::sync::Arc;

use shoal_model::{Direction, Id};

use super::{Access, Graph, Pipeline, Place, Step, exchange};
use crate::{
    Context, Names, QueryError,
    expression::Environment,
    source::compute,
    table::{Column, Table, Value},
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
    /// `graph` is `None` for the union of all graphs.
    pub fn new(directions: &[Direction], labels: &Labels, graph: Option<Id>) -> Self {
        Self::limited(directions, labels, graph, None)
    }

    /// Whether the vertex has any such edge. It stops at the first.
    pub async fn exists(
        vertex: Id,
        direction: Direction,
        labels: &Labels,
        graph: Option<Id>,
        context: &Arc<Context>,
    ) -> Result<bool, QueryError> {
        let hop = Self::limited(&[direction], labels, graph, Some(1));
        Ok(!hop.from(&[vertex], context, &mut Names::default()).await?.is_empty())
    }

    fn limited(directions: &[Direction], labels: &Labels, graph: Option<Id>, limit: Option<usize>) -> Self {
        let (predicates, skipped) = match labels {
            Labels::Only(labels) => (labels.iter().copied().map(Place::Vertex).collect(), Vec::new()),
            Labels::AllBut(skipped) => (vec![Place::Free(LABEL)], skipped.clone()),
        };
        let step = |direction: Direction, predicate: &Place| {
            let (near, far) = (Place::Bound(NEAR), Place::Free(FAR));
            let (subject, object, access) = match direction {
                Direction::Out => (near, far, Access::Subject),
                Direction::In => (far, near, Access::Object),
            };
            Step {
                subject,
                predicate: predicate.clone(),
                object,
                graph: graph.map_or(Graph::Union, |graph| Graph::Named(Place::Vertex(graph))),
                among: None,
                access,
                links_but: Some(skipped.clone()),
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
            environment: Arc::new(Environment::new(Vec::new(), None)),
            limit,
            reduction: None,
        }))
    }

    /// Each vertex of the frontier with each of its neighbours, once and in ascending order, so
    /// that the result does not depend on where they lie.
    pub async fn from(
        &self,
        frontier: &[Id],
        context: &Arc<Context>,
        names: &mut Names,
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
        compute(edges.len(), || edges.sort_unstable());
        edges.dedup();
        Ok(edges)
    }
}
