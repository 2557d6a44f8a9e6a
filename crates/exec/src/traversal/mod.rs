//! Traversals: neighbourhoods, walks and paths. Each hop advances a whole frontier in one round.

mod presence;
mod request;
mod search;
mod walk;

use std::sync::Arc;

use futures::future::BoxFuture;
use oxrdf::vocab::rdf;
use presence::Presence;
use request::Algorithm;
pub use request::Traversal;
use shoal_algebra::{ConstantIndex, QueryError, ShapeEdge, ShapeNode};
use shoal_api::traversal::{Heading, Score, TraversalResponse};
use shoal_model::{Catalog, Direction, Id};

use crate::{
    QueryContext, QuerySettings, VertexNames, fetch_names,
    pipeline::{Hop, Labels},
};

/// A traversal's shape shows at most this many hops.
const SHAPE_HOPS: u32 = 4;

impl Traversal {
    pub fn start(&self, ids: &[Option<Id>]) -> Option<Id> {
        *ids.get(Self::START)?
    }

    /// A chain from the start, with an edge for each of the first hops.
    pub fn shape(&self, ids: &[Option<Id>]) -> Vec<ShapeEdge> {
        let labels: Vec<_> = self.labels.clone().filter_map(|constant| *ids.get(constant)?).collect();
        let predicate = match labels[..] {
            [] if !self.labels.is_empty() => return Vec::new(),
            [only] => Some(only),
            _ => None,
        };
        let hops = match self.algorithm {
            Algorithm::Within { hops }
            | Algorithm::Reach { hops, .. }
            | Algorithm::Path { hops, .. }
            | Algorithm::Walk { hops, .. } => hops,
            Algorithm::RestartWalk(_) => SHAPE_HOPS,
        };
        let nodes = self.start(ids).map(ShapeNode::Vertex).into_iter().chain((0..).map(ShapeNode::Variable));
        let edge = |(near, far)| {
            let (subject, object) = if self.direction == Heading::In { (far, near) } else { (near, far) };
            ShapeEdge { subject, predicate, object, undirected: self.direction == Heading::Both }
        };
        nodes.clone().zip(nodes.skip(1)).take(hops.min(SHAPE_HOPS) as usize).map(edge).collect()
    }

    /// Runs the traversal. `ids` has the id of each of [`Self::constants`] in the context's snapshot.
    pub fn execute<'a>(
        &'a self,
        ids: &'a [Option<Id>],
        context: &'a Arc<QueryContext>,
        settings: &'a QuerySettings,
    ) -> BoxFuture<'a, Result<TraversalResponse, QueryError>> {
        // The box has the traversals' code generated once, here, and not in each crate that awaits it.
        Box::pin(self.answer(ids, context, settings))
    }

    async fn answer(
        &self,
        ids: &[Option<Id>],
        context: &Arc<QueryContext>,
        settings: &QuerySettings,
    ) -> Result<TraversalResponse, QueryError> {
        let id = |constant: ConstantIndex| ids.get(constant).copied().flatten();
        let known = |constant| id(constant).ok_or_else(|| self.unknown(constant));
        let scope = match self.graph {
            Some(graph) => {
                let exists = |id: &Id| context.catalog().graphs().contains(*id);
                Some(id(graph).filter(exists).ok_or_else(|| self.unknown(graph))?)
            }
            None => (!settings.union_default_graph).then_some(Id::DEFAULT_GRAPH),
        };
        let start = known(Self::START)?;
        let mut unconfirmed = vec![(Self::START, start)];
        if let Algorithm::Reach { target, .. } | Algorithm::Path { target, .. } = self.algorithm {
            unconfirmed.push((target, known(target)?));
        }
        let labels = self.labels(ids, context.catalog());
        let hop = |reversed: bool| {
            let directions: &[_] = match (self.direction, reversed) {
                (Heading::Both, _) => &[Direction::Out, Direction::In],
                (Heading::Out, false) | (Heading::In, true) => &[Direction::Out],
                (Heading::In, false) | (Heading::Out, true) => &[Direction::In],
            };
            Hop::new(directions, &labels, scope)
        };
        let mut graph = GraphView {
            context,
            forward: hop(false),
            backward: hop(true),
            names: VertexNames::counted(context),
            unconfirmed,
        };

        let answer = match self.algorithm {
            Algorithm::Within { hops } => {
                let vertices = search::within(&mut graph, start, hops).await?;
                TraversalResponse::Vertices { vertices: graph.name(vertices).await? }
            }
            Algorithm::Reach { target, hops } => {
                let path = search::shortest_path(&mut graph, start, known(target)?, hops).await?;
                TraversalResponse::Reachable { reachable: !path.is_empty() }
            }
            Algorithm::Path { target, hops } => {
                let path = search::shortest_path(&mut graph, start, known(target)?, hops).await?;
                TraversalResponse::Path { path: graph.name(path).await? }
            }
            Algorithm::Walk { hops, seed } => {
                let vertices = walk::walk(&mut graph, start, hops, seed).await?;
                TraversalResponse::Vertices { vertices: graph.name(vertices).await? }
            }
            Algorithm::RestartWalk(walks) => {
                let (vertices, scores): (_, Vec<_>) =
                    walks.scores(&mut graph, start).await?.into_iter().unzip();
                let scored = graph.name(vertices).await?.into_iter().zip(scores);
                TraversalResponse::Scores {
                    scores: scored.map(|(vertex, score)| Score { vertex, score }).collect(),
                }
            }
        };
        for (constant, vertex) in graph.unconfirmed {
            match presence::of(vertex, scope, context).await? {
                Presence::Here => {}
                Presence::Elsewhere(other) => return Err(self.misplaced(constant, other, context.catalog())),
                Presence::Nowhere => return Err(self.unknown(constant)),
            }
        }
        Ok(answer)
    }

    fn describe(&self, constant: ConstantIndex) -> String {
        let role = match constant {
            Self::START => "start vertex",
            _ if self.graph == Some(constant) => "graph",
            _ => "target vertex",
        };
        format!("{role} <{}>", self.constants[constant])
    }

    fn unknown(&self, constant: ConstantIndex) -> QueryError {
        QueryError::NotFound(format!("unknown {}", self.describe(constant)))
    }

    fn misplaced(&self, vertex: ConstantIndex, other: Option<Id>, catalog: &Catalog) -> QueryError {
        let here = self.graph.map_or("default graph".into(), |graph| self.describe(graph));
        let there = match other.and_then(|graph| catalog.vocabulary_name(graph)) {
            _ if other == Some(Id::DEFAULT_GRAPH) => "the default graph; leave out --graph".into(),
            Some(name) => format!("<{name}>; name that with --graph"),
            None => "another; check --graph".into(),
        };
        QueryError::NotFound(format!("the {} is not in the {here} but in {there}", self.describe(vertex)))
    }

    /// The predicates to follow. By default, types and reification are skipped, since users do not think of
    /// them as edges.
    fn labels(&self, ids: &[Option<Id>], catalog: &Catalog) -> Labels {
        if self.labels.is_empty() {
            let skipped = [rdf::TYPE, rdf::SUBJECT, rdf::PREDICATE, rdf::OBJECT];
            return Labels::AllBut(
                skipped.iter().filter_map(|iri| catalog.vocabulary_id(iri.as_str())).collect(),
            );
        }
        Labels::Only(self.labels.clone().filter_map(|constant| *ids.get(constant)?).collect())
    }
}

/// The graph as one traversal sees it.
struct GraphView<'a> {
    context: &'a Arc<QueryContext>,
    forward: Hop,
    backward: Hop,
    names: VertexNames,
    /// The start and the target, until an edge confirms that they are in the graph.
    unconfirmed: Vec<(ConstantIndex, Id)>,
}

impl GraphView<'_> {
    async fn edges(&mut self, frontier: &[Id], backward: bool) -> Result<Vec<(Id, Id)>, QueryError> {
        let hop = if backward { &self.backward } else { &self.forward };
        let edges = hop.from(frontier, self.context, &mut self.names).await?;
        self.unconfirmed
            .retain(|(_, vertex)| !edges.iter().any(|(near, far)| near == vertex || far == vertex));
        Ok(edges)
    }

    async fn name(&mut self, vertices: Vec<Id>) -> Result<Vec<String>, QueryError> {
        fetch_names(self.context, vertices.clone(), &mut self.names).await?;
        let text: usize = vertices.iter().filter_map(|id| self.names.get(*id)).map(str::len).sum();
        self.context.check_memory(text + vertices.len() * size_of::<(Id, String)>())?;
        let name = |id| self.names.get(id).map(str::to_owned).ok_or(shoal_model::Corrupt("vertex id").into());
        vertices.into_iter().map(name).collect()
    }
}
