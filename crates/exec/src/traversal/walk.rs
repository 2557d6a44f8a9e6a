//! Random walks. Neighbours and walkers are always taken in the order of their ids, so a seed gives
//! the same walk under any placement.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use shoal_algebra::QueryError;
use shoal_model::{Id, hash::HashMap};

use super::GraphView;
use crate::{MemoryCharge, QueryContext, blocking::block_if_large};

/// The memory of a visited vertex besides its neighbours, including its counts of visits and of walkers.
const VERTEX_BYTES: usize = 128;

/// The neighbours of the vertices that have been visited, since walks keep returning to them.
struct NeighbourCache {
    neighbours: HashMap<Id, Vec<Id>>,
    charge: MemoryCharge,
}

impl NeighbourCache {
    fn new(context: &QueryContext) -> Self {
        Self { neighbours: HashMap::default(), charge: context.charge() }
    }

    async fn load(&mut self, graph: &mut GraphView<'_>, mut vertices: Vec<Id>) -> Result<(), QueryError> {
        graph.context.check_time()?;
        vertices.retain(|vertex| !self.neighbours.contains_key(vertex));
        let edges = graph.edges(&vertices, false).await?;
        let _edges = graph.context.reserve(size_of_val(&edges[..]))?;
        self.charge.grow(vertices.len() * VERTEX_BYTES + edges.len() * size_of::<Id>())?;
        self.neighbours.extend(vertices.into_iter().map(|vertex| (vertex, Vec::new())));
        for of_vertex in edges.chunk_by(|a, b| a.0 == b.0) {
            self.neighbours.insert(of_vertex[0].0, of_vertex.iter().map(|(_, far)| *far).collect());
        }
        Ok(())
    }

    fn step(&self, from: Id, random: &mut Xoshiro256PlusPlus) -> Option<Id> {
        self.neighbours.get(&from)?.choose(random).copied()
    }
}

/// Returns the vertices of one walk, beginning with the start. It ends early at a vertex without neighbours.
pub async fn walk(graph: &mut GraphView<'_>, start: Id, hops: u32, seed: u64) -> Result<Vec<Id>, QueryError> {
    let (mut cache, mut random) =
        (NeighbourCache::new(graph.context), Xoshiro256PlusPlus::seed_from_u64(seed));
    let (mut walk, mut here) = (vec![start], start);
    for _ in 0..hops {
        cache.load(graph, vec![here]).await?;
        let Some(next) = cache.step(here, &mut random) else { break };
        walk.push(next);
        here = next;
    }
    Ok(walk)
}

#[derive(Clone, Copy, Debug)]
pub struct RestartWalks {
    pub restart: f64,
    pub walks: u32,
    pub top: usize,
    pub seed: u64,
}

impl RestartWalks {
    /// The most visited vertices, each with its share of all visits.
    ///
    /// One long walk with restarts is the same as many short walks from the start. Those advance together, so
    /// the number of rounds depends on the longest walk and not on how many there are.
    pub async fn scores(&self, graph: &mut GraphView<'_>, start: Id) -> Result<Vec<(Id, f64)>, QueryError> {
        let (mut cache, mut random) =
            (NeighbourCache::new(graph.context), Xoshiro256PlusPlus::seed_from_u64(self.seed));
        let mut visits = HashMap::<Id, u64>::default();
        let mut walkers = BTreeMap::from([(start, self.walks)]);
        while !walkers.is_empty() {
            cache.load(graph, walkers.keys().copied().collect()).await?;
            block_if_large(walkers.values().sum::<u32>() as usize, || {
                for (vertex, count) in std::mem::take(&mut walkers) {
                    *visits.entry(vertex).or_default() += u64::from(count);
                    for _ in 0..count {
                        if !random.random_bool(self.restart)
                            && let Some(next) = cache.step(vertex, &mut random)
                        {
                            *walkers.entry(next).or_default() += 1;
                        }
                    }
                }
            });
        }
        let total = visits.values().sum::<u64>() as f64;
        let mut ranked: Vec<_> = visits.into_iter().collect();
        ranked.sort_unstable_by_key(|(vertex, visits)| (std::cmp::Reverse(*visits), *vertex));
        Ok(ranked
            .into_iter()
            .take(self.top)
            .map(|(vertex, visits)| (vertex, visits as f64 / total))
            .collect())
    }
}
