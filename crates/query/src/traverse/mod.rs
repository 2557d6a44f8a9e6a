//! Traversals: neighbourhoods, walks and paths, a frontier to a round.

mod presence;
mod request;
mod search;
mod walk;

use std::sync::Arc;

use oxrdf::vocab::rdf;
use presence::Presence;
use request::Task;
pub use request::Tour;
use shoal_api::traversal::{Heading, Score, Traversed};
use shoal_model::{Catalog, Direction, Id};

use crate::{
    Context, Link, LinkEnd, Names, QueryError, Settings,
    expression::Constant,
    fetch_names,
    pipeline::{Hop, Labels},
};

/// A shape shows no more of a traversal's hops than this.
const SHAPE_HOPS: u32 = 4;

impl Tour {
    pub fn start(&self, ids: &[Option<Id>]) -> Option<Id> {
        *ids.get(Self::START)?
    }

    /// A chain from the start, with a link for each of the first hops.
    pub fn shape(&self, ids: &[Option<Id>]) -> Vec<Link> {
        let labels: Vec<_> = self.labels.clone().filter_map(|constant| *ids.get(constant)?).collect();
        let predicate = match labels[..] {
            [] if !self.labels.is_empty() => return Vec::new(),
            [only] => Some(only),
            _ => None,
        };
        let hops = match self.task {
            Task::Within { hops }
            | Task::Reach { hops, .. }
            | Task::Path { hops, .. }
            | Task::Walk { hops, .. } => hops,
            Task::RestartWalk(_) => SHAPE_HOPS,
        };
        let stops = self.start(ids).map(LinkEnd::Vertex).into_iter().chain((0..).map(LinkEnd::Variable));
        let link = |(near, far)| {
            let (subject, object) = if self.heading == Heading::In { (far, near) } else { (near, far) };
            Link { subject, predicate, object, undirected: self.heading == Heading::Both }
        };
        stops.clone().zip(stops.skip(1)).take(hops.min(SHAPE_HOPS) as usize).map(link).collect()
    }

    /// `ids` has the id of each of [`Self::constants`] at the position of the context's source.
    pub async fn execute(
        &self,
        ids: &[Option<Id>],
        context: &Arc<Context>,
        settings: &Settings,
    ) -> Result<Traversed, QueryError> {
        let id = |constant: Constant| ids.get(constant).copied().flatten();
        let known = |constant| id(constant).ok_or_else(|| self.unknown(constant));
        let scope = match self.graph {
            Some(graph) => {
                let exists = |id: &Id| context.catalog().graphs().contains(*id);
                Some(id(graph).filter(exists).ok_or_else(|| self.unknown(graph))?)
            }
            None => (!settings.union_default_graph).then_some(Id::DEFAULT_GRAPH),
        };
        let start = known(Self::START)?;
        let mut unmet = vec![(Self::START, start)];
        if let Task::Reach { target, .. } | Task::Path { target, .. } = self.task {
            unmet.push((target, known(target)?));
        }
        let labels = self.labels(ids, context.catalog());
        let hop = |reversed: bool| {
            let directions: &[_] = match (self.heading, reversed) {
                (Heading::Both, _) => &[Direction::Out, Direction::In],
                (Heading::Out, false) | (Heading::In, true) => &[Direction::Out],
                (Heading::In, false) | (Heading::Out, true) => &[Direction::In],
            };
            Hop::new(directions, &labels, scope)
        };
        let mut graph = Graph {
            context,
            forward: hop(false),
            backward: hop(true),
            names: Names::counted(context),
            unmet,
        };

        let answer = match self.task {
            Task::Within { hops } => {
                let vertices = search::within(&mut graph, start, hops).await?;
                Traversed::Vertices { vertices: graph.name(vertices).await? }
            }
            Task::Reach { target, hops } => {
                let path = search::shortest_path(&mut graph, start, known(target)?, hops).await?;
                Traversed::Reachable { reachable: !path.is_empty() }
            }
            Task::Path { target, hops } => {
                let path = search::shortest_path(&mut graph, start, known(target)?, hops).await?;
                Traversed::Path { path: graph.name(path).await? }
            }
            Task::Walk { hops, seed } => {
                let vertices = walk::walk(&mut graph, start, hops, seed).await?;
                Traversed::Vertices { vertices: graph.name(vertices).await? }
            }
            Task::RestartWalk(walks) => {
                let (vertices, scores): (_, Vec<_>) =
                    walks.scores(&mut graph, start).await?.into_iter().unzip();
                let scored = graph.name(vertices).await?.into_iter().zip(scores);
                Traversed::Scores { scores: scored.map(|(vertex, score)| Score { vertex, score }).collect() }
            }
        };
        for (constant, vertex) in graph.unmet {
            match presence::of(vertex, scope, context).await? {
                Presence::Here => {}
                Presence::Elsewhere(other) => return Err(self.misplaced(constant, other, context.catalog())),
                Presence::Nowhere => return Err(self.unknown(constant)),
            }
        }
        Ok(answer)
    }

    fn describe(&self, constant: Constant) -> String {
        let role = match constant {
            Self::START => "start vertex",
            _ if self.graph == Some(constant) => "graph",
            _ => "target vertex",
        };
        format!("{role} <{}>", self.constants[constant])
    }

    fn unknown(&self, constant: Constant) -> QueryError {
        QueryError::NotFound(format!("unknown {}", self.describe(constant)))
    }

    fn misplaced(&self, vertex: Constant, other: Option<Id>, catalog: &Catalog) -> QueryError {
        let here = self.graph.map_or("default graph".into(), |graph| self.describe(graph));
        let there = match other.and_then(|graph| catalog.vocabulary_name(graph)) {
            _ if other == Some(Id::DEFAULT_GRAPH) => "the default graph; leave out --graph".into(),
            Some(name) => format!("<{name}>; name that with --graph"),
            None => "another; check --graph".into(),
        };
        QueryError::NotFound(format!("the {} is not in the {here} but in {there}", self.describe(vertex)))
    }

    /// Types, and the statements that describe an edge, are not edges of the graph that users mean.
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
struct Graph<'a> {
    context: &'a Arc<Context>,
    forward: Hop,
    backward: Hop,
    names: Names,
    /// The start and the target, until an edge shows that they are in the graph.
    unmet: Vec<(Constant, Id)>,
}

impl Graph<'_> {
    async fn edges(&mut self, frontier: &[Id], backward: bool) -> Result<Vec<(Id, Id)>, QueryError> {
        let hop = if backward { &self.backward } else { &self.forward };
        let edges = hop.from(frontier, self.context, &mut self.names).await?;
        self.unmet.retain(|(_, vertex)| !edges.iter().any(|(near, far)| near == vertex || far == vertex));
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
