//! Breadth-first searches.

use std::collections::hash_map::Entry;

use shoal_algebra::QueryError;
use shoal_model::{Id, hash::HashMap};

use super::GraphView;
use crate::{MemoryCharge, QueryContext, blocking::block_if_large};

/// The memory of a reached vertex, in a map that may be half empty and in two lists.
const VERTEX_BYTES: usize = 72;

struct BreadthFirstSearch {
    backward: bool,
    /// For each vertex reached, the one that it was reached from. The origin has none.
    parents: HashMap<Id, Option<Id>>,
    frontier: Vec<Id>,
    charge: MemoryCharge,
}

impl BreadthFirstSearch {
    fn from(origin: Id, backward: bool, context: &QueryContext) -> Self {
        Self {
            backward,
            parents: HashMap::from_iter([(origin, None)]),
            frontier: vec![origin],
            charge: context.charge(),
        }
    }

    async fn expand(&mut self, graph: &mut GraphView<'_>) -> Result<(), QueryError> {
        let edges = graph.edges(&std::mem::take(&mut self.frontier), self.backward).await?;
        let _edges = graph.context.reserve(size_of_val(&edges[..]))?;
        block_if_large(edges.len(), || {
            for (near, far) in edges {
                if let Entry::Vacant(entry) = self.parents.entry(far) {
                    self.charge.grow(VERTEX_BYTES)?;
                    entry.insert(Some(near));
                    self.frontier.push(far);
                }
            }
            self.frontier.sort_unstable();
            Ok(())
        })
    }

    fn path_to_origin(&self, from: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(from), |vertex| *self.parents.get(vertex)?)
    }
}

/// The vertices within `hops` of the start, nearest first and without the start itself.
pub async fn within(graph: &mut GraphView<'_>, start: Id, hops: u32) -> Result<Vec<Id>, QueryError> {
    let (mut search, mut reached) = (BreadthFirstSearch::from(start, false, graph.context), Vec::new());
    for _ in 0..hops {
        search.expand(graph).await?;
        if search.frontier.is_empty() {
            break;
        }
        reached.extend(&search.frontier);
    }
    Ok(reached)
}

/// Returns an empty path if there is none of at most `hops`. The search goes from both ends, and always
/// expands the smaller frontier by a whole level, so the first meeting lies on a shortest path.
pub async fn shortest_path(
    graph: &mut GraphView<'_>,
    start: Id,
    target: Id,
    hops: u32,
) -> Result<Vec<Id>, QueryError> {
    if start == target {
        return Ok(vec![start]);
    }
    let (mut ahead, mut behind) = (
        BreadthFirstSearch::from(start, false, graph.context),
        BreadthFirstSearch::from(target, true, graph.context),
    );
    for _ in 0..hops {
        let (smaller, other) = if ahead.frontier.len() <= behind.frontier.len() {
            (&mut ahead, &behind)
        } else {
            (&mut behind, &ahead)
        };
        smaller.expand(graph).await?;
        if smaller.frontier.is_empty() {
            break;
        }
        if let Some(meeting) =
            smaller.frontier.iter().copied().find(|vertex| other.parents.contains_key(vertex))
        {
            let mut path: Vec<_> = ahead.path_to_origin(meeting).collect();
            path.reverse();
            path.extend(behind.path_to_origin(meeting).skip(1));
            return Ok(path);
        }
    }
    Ok(Vec::new())
}
