//! Random walks. Neighbours and walkers are always taken in the order of their ids, so a seed gives
//! the same walk under any placement.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use shoal_model::{Id, hash::HashMap};

use super::Graph;
use crate::{Charge, Context, QueryError, source::compute};

/// What a known vertex costs besides its neighbours, with its count of visits and of walkers.
const VERTEX_BYTES: usize = 128;

/// The neighbours of the vertices that have been visited, since walks keep returning to them.
struct Known {
    neighbours: HashMap<Id, Vec<Id>>,
    charge: Charge,
}

impl Known {
    fn new(context: &Context) -> Self {
        Self { neighbours: HashMap::default(), charge: context.charge() }
    }

    async fn learn(&mut self, graph: &mut Graph<'_>, mut vertices: Vec<Id>) -> Result<(), QueryError> {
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

/// From the start, and shorter if it meets a dead end.
pub async fn walk(graph: &mut Graph<'_>, start: Id, hops: u32, seed: u64) -> Result<Vec<Id>, QueryError> {
    let (mut known, mut random) = (Known::new(graph.context), Xoshiro256PlusPlus::seed_from_u64(seed));
    let (mut walk, mut here) = (vec![start], start);
    for _ in 0..hops {
        known.learn(graph, vec![here]).await?;
        let Some(next) = known.step(here, &mut random) else { break };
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
    /// The best vertices, by their share of all visits.
    ///
    /// One long walk with restarts is cut at its restarts into many short ones. Those go in step,
    /// so the rounds follow the longest of them and not their number.
    pub async fn scores(&self, graph: &mut Graph<'_>, start: Id) -> Result<Vec<(Id, f64)>, QueryError> {
        let (mut known, mut random) =
            (Known::new(graph.context), Xoshiro256PlusPlus::seed_from_u64(self.seed));
        let mut visits = HashMap::<Id, u64>::default();
        let mut walkers = BTreeMap::from([(start, self.walks)]);
        while !walkers.is_empty() {
            known.learn(graph, walkers.keys().copied().collect()).await?;
            compute(walkers.values().sum::<u32>() as usize, || {
                for (vertex, count) in std::mem::take(&mut walkers) {
                    *visits.entry(vertex).or_default() += u64::from(count);
                    for _ in 0..count {
                        if !random.random_bool(self.restart)
                            && let Some(next) = known.step(vertex, &mut random)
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
