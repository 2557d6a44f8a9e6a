//! Breadth-first searches.

use std::collections::hash_map::Entry;

use shoal_model::{Id, hash::HashMap};

use super::Graph;
use crate::{Charge, Context, QueryError, source::compute};

/// What a reached vertex costs, in a map that may be half empty and in two lists.
const VERTEX_BYTES: usize = 72;

struct Search {
    backward: bool,
    /// For each vertex reached, the one that it was reached from. The origin has none.
    parents: HashMap<Id, Option<Id>>,
    frontier: Vec<Id>,
    charge: Charge,
}

impl Search {
    fn from(origin: Id, backward: bool, context: &Context) -> Self {
        Self {
            backward,
            parents: HashMap::from_iter([(origin, None)]),
            frontier: vec![origin],
            charge: context.charge(),
        }
    }

    async fn widen(&mut self, graph: &mut Graph<'_>) -> Result<(), QueryError> {
        let edges = graph.edges(&std::mem::take(&mut self.frontier), self.backward).await?;
        let _edges = graph.context.reserve(size_of_val(&edges[..]))?;
        compute(edges.len(), || {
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

    fn way_back(&self, from: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(from), |vertex| *self.parents.get(vertex)?)
    }
}

/// Nearest first, without the start.
pub async fn within(graph: &mut Graph<'_>, start: Id, hops: u32) -> Result<Vec<Id>, QueryError> {
    let (mut search, mut reached) = (Search::from(start, false, graph.context), Vec::new());
    for _ in 0..hops {
        search.widen(graph).await?;
        if search.frontier.is_empty() {
            break;
        }
        reached.extend(&search.frontier);
    }
    Ok(reached)
}

/// Empty if there is none of at most `hops`. It searches from both ends, always widening the
/// smaller frontier by a whole level, so the first meeting lies on a shortest path.
pub async fn shortest_path(
    graph: &mut Graph<'_>,
    start: Id,
    target: Id,
    hops: u32,
) -> Result<Vec<Id>, QueryError> {
    if start == target {
        return Ok(vec![start]);
    }
    let (mut ahead, mut behind) =
        (Search::from(start, false, graph.context), Search::from(target, true, graph.context));
    for _ in 0..hops {
        let (smaller, other) = if ahead.frontier.len() <= behind.frontier.len() {
            (&mut ahead, &behind)
        } else {
            (&mut behind, &ahead)
        };
        smaller.widen(graph).await?;
        if smaller.frontier.is_empty() {
            break;
        }
        if let Some(meeting) =
            smaller.frontier.iter().copied().find(|vertex| other.parents.contains_key(vertex))
        {
            let mut path: Vec<_> = ahead.way_back(meeting).collect();
            path.reverse();
            path.extend(behind.way_back(meeting).skip(1));
            return Ok(path);
        }
    }
    Ok(Vec::new())
}
