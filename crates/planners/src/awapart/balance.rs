//! Gives clusters to shards, within the bounds on bytes and on load.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Parameters, traffic::ExpectedTraffic};
use crate::{
    ShardId,
    excerpt::{Excerpt, ExcerptPlacement, Index},
};

/// The share of the allowed imbalance that this planner uses. The rest is left for writes and for errors in the
/// estimated loads.
const HEADROOM_USED: f64 = 0.7;
/// Moving a byte has to save at least this share of the traffic that an average queried byte causes.
const INERTIA: f64 = 0.02;
const SWAP_PASSES: usize = 3;
/// Bounds the time that one pass takes.
const MAX_MOVABLE: usize = 50_000;

/// Bytes and load, each as a share of the mean shard's.
type BytesAndLoad = [f64; 2];
const BYTES: usize = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// Every cluster is given a shard anew, before the swaps.
    Clusters,
    SwapsOnly,
}

pub struct Balancer<'a> {
    parameters: &'a Parameters,
    traffic: &'a ExpectedTraffic,
    /// The vertices of each cluster. The clusters with the most to gain for their size come first.
    groups: Vec<&'a [Index]>,
    sizes: Vec<BytesAndLoad>,
    /// What each shard owns outside the excerpt.
    outside: Vec<BytesAndLoad>,
    limit: f64,
    /// The bonus, for each unit of bytes, for leaving a vertex on its current shard.
    inertia: f64,
}

/// A placement that is still being built.
struct Draft<'a> {
    before: &'a [ShardId],
    owners: Vec<ShardId>,
    /// For each shard, the size of its placed and immovable vertices. Idle vertices do not count, since they can be
    /// evicted.
    used: Vec<BytesAndLoad>,
    is_waiting: Vec<bool>,
}

impl<'a> Balancer<'a> {
    pub fn new(
        parameters: &'a Parameters,
        excerpt: &Excerpt,
        placement: &ExcerptPlacement,
        traffic: &'a ExpectedTraffic,
        groups: &'a [Vec<Index>],
    ) -> Self {
        let mut outside = placement.shard_bytes.clone();
        for (vertex, owner) in excerpt.vertices().iter().zip(&placement.owners) {
            outside[*owner] = outside[*owner].saturating_sub(vertex.bytes);
        }
        let all_bytes = outside.iter().chain(excerpt.vertices().iter().map(|vertex| &vertex.bytes));
        let totals = [all_bytes.map(|bytes| *bytes as f64).sum(), traffic.loads.iter().sum::<f64>()];
        let [bytes, load] = totals.map(|total| if total > 0.0 { outside.len() as f64 / total } else { 0.0 });
        let vertices = excerpt.vertices().iter().zip(&traffic.loads);
        let sizes: Vec<BytesAndLoad> =
            vertices.map(|(vertex, own)| [vertex.bytes as f64 * bytes, own * load]).collect();

        let strength =
            |group: &[Index]| group.iter().map(|vertex| traffic.edge_weights.strength(*vertex)).sum::<f64>();
        let mut ranked: Vec<_> =
            groups.iter().map(|g| (density(strength(g), total(&sizes, g)), &g[..])).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let in_demand: Vec<_> = (0..sizes.len()).filter(|vertex| traffic.is_queried(*vertex)).collect();
        Self {
            parameters,
            traffic,
            groups: ranked.into_iter().map(|(_, group)| group).collect(),
            outside: outside.into_iter().map(|own| [own as f64 * bytes, 0.0]).collect(),
            limit: 1.0 + HEADROOM_USED * (parameters.max_imbalance - 1.0),
            inertia: INERTIA * density(strength(&in_demand), [total(&sizes, &in_demand)[BYTES], 0.0]),
            sizes,
        }
    }

    /// New owners for all vertices, unless they would take a shard past a bound.
    pub fn place(&self, before: &[ShardId], strategy: Strategy) -> Option<Vec<ShardId>> {
        let movable = self.movable(before);
        let is_waiting = vec![false; before.len()];
        let mut draft = Draft { before, owners: before.to_vec(), used: Vec::new(), is_waiting };
        if strategy == Strategy::Clusters {
            self.unplace(&mut draft, &movable);
            self.groups.iter().for_each(|group| self.place_group(&mut draft, group));
        }
        (0..SWAP_PASSES).for_each(|_| self.swap(&mut draft, &movable));
        let mut owners = draft.owners;
        self.evict_idle(&mut owners);

        let (old, new) = (self.usage(before, |_| true), self.usage(&owners, |_| true));
        let is_within = |(old, new): (&BytesAndLoad, &BytesAndLoad)| {
            old.iter().zip(new).all(|(old, new)| *new <= old.max(self.parameters.max_imbalance))
        };
        old.iter().zip(&new).all(is_within).then_some(owners)
    }

    /// The vertices that may move: those that now cause the most traffic. Half of the allowed moves are kept for
    /// evicting idle vertices.
    fn movable(&self, owners: &[ShardId]) -> Vec<Index> {
        let mut movable: Vec<_> =
            (0..owners.len()).filter(|vertex| self.traffic.is_queried(*vertex)).collect();
        let most = self.parameters.max_moves.div_ceil(2).min(MAX_MOVABLE);
        if movable.len() > most {
            let keyed = movable
                .into_iter()
                .map(|vertex| (Reverse(rank(self.traffic.edge_weights.cut_at(vertex, owners))), vertex));
            let mut keyed: Vec<_> = keyed.collect();
            movable = keyed.select_nth_unstable(most).0.iter().map(|(_, vertex)| *vertex).collect();
            movable.sort_unstable();
        }
        movable
    }

    fn usage(&self, owners: &[ShardId], counts: impl Fn(Index) -> bool) -> Vec<BytesAndLoad> {
        let mut used = self.outside.clone();
        for vertex in (0..owners.len()).filter(|vertex| counts(*vertex)) {
            add(&mut used[owners[vertex]], self.sizes[vertex]);
        }
        used
    }

    /// Takes these vertices off their shards. Until they are placed again, they still attract neighbours to their old
    /// shard.
    fn unplace(&self, draft: &mut Draft<'_>, vertices: &[Index]) {
        vertices.iter().for_each(|vertex| draft.is_waiting[*vertex] = true);
        draft.used =
            self.usage(&draft.owners, |vertex| self.traffic.is_queried(vertex) && !draft.is_waiting[vertex]);
    }

    fn put(&self, draft: &mut Draft<'_>, vertex: Index, shard: ShardId) {
        (draft.owners[vertex], draft.is_waiting[vertex]) = (shard, false);
        add(&mut draft.used[shard], self.sizes[vertex]);
    }

    /// The share of `size` that a shard has room for, up to 1.
    fn fit(&self, used: BytesAndLoad, size: BytesAndLoad) -> f64 {
        let shares = used.into_iter().zip(size).filter(|(_, size)| *size > 0.0);
        shares.map(|(used, size)| (self.limit - used).max(0.0) / size).fold(1.0, f64::min)
    }

    /// Adds to `pulls` the traffic that the vertex would save on each shard.
    fn add_pulls(&self, draft: &Draft<'_>, vertex: Index, pulls: &mut [f64]) {
        self.traffic.edge_weights.of(vertex).for_each(|(far, bytes)| pulls[draft.owners[far]] += bytes);
        pulls[draft.before[vertex]] += self.inertia * self.sizes[vertex][BYTES];
    }

    /// A cluster goes to the shard that holds the most of it and has room. What does not fit goes to the next.
    fn place_group(&self, draft: &mut Draft<'_>, group: &[Index]) {
        let (mut left, mut shards) = (group.to_vec(), (0..self.outside.len()).collect::<Vec<_>>());
        loop {
            left.retain(|vertex| draft.is_waiting[*vertex]);
            let (size, mut pulls) = (total(&self.sizes, &left), vec![0.0; self.outside.len()]);
            left.iter().for_each(|vertex| self.add_pulls(draft, *vertex, &mut pulls));
            let score = |shard: ShardId| rank(pulls[shard] * self.fit(draft.used[shard], size));
            let best = shards.iter().copied().max_by_key(|shard| score(*shard));
            let Some(best) = best.filter(|_| !left.is_empty()) else { return };
            self.fill(draft, &left, best);
            shards.retain(|shard| *shard != best);
        }
    }

    /// Fills the shard greedily, always with the vertex most strongly joined to those already there, so that a split
    /// cuts few joins.
    fn fill(&self, draft: &mut Draft<'_>, vertices: &[Index], shard: ShardId) {
        let edge_weights = &self.traffic.edge_weights;
        let mut pulls = vec![None; self.sizes.len()];
        let mut queue = BinaryHeap::new();
        let entry =
            |vertex: Index, pull, is_home| (rank(density(pull, self.sizes[vertex])), is_home, vertex as u32);
        for &vertex in vertices {
            let placed = edge_weights
                .of(vertex)
                .filter(|(far, _)| !draft.is_waiting[*far] && draft.owners[*far] == shard);
            let pull = placed.fold(0.0, |sum, (_, bytes)| sum + bytes);
            pulls[vertex] = Some(pull);
            queue.push(entry(vertex, pull, draft.before[vertex] == shard));
        }
        while let Some((.., vertex)) = queue.pop() {
            let vertex = vertex as Index;
            if pulls[vertex].take().is_none() || self.fit(draft.used[shard], self.sizes[vertex]) < 1.0 {
                continue;
            }
            self.put(draft, vertex, shard);
            for (far, bytes) in edge_weights.of(vertex) {
                if let Some(pull) = &mut pulls[far] {
                    *pull += bytes;
                    queue.push(entry(far, *pull, draft.before[far] == shard));
                }
            }
        }
    }

    /// Places each vertex again, next to the vertices that it is joined with. Very large vertices choose first, while
    /// there is room, and then those with the most to lose.
    fn swap(&self, draft: &mut Draft<'_>, movable: &[Index]) {
        let mut pulls = vec![0.0; self.outside.len()];
        let mut order = movable.to_vec();
        order.sort_by_cached_key(|&vertex| {
            pulls.fill(0.0);
            self.add_pulls(draft, vertex, &mut pulls);
            pulls.sort_by(|a, b| b.total_cmp(a));
            let (size, regret) = (self.sizes[vertex], pulls[0] - pulls[1]);
            Reverse((size.iter().any(|part| *part > self.limit - 1.0), rank(density(regret, size))))
        });
        self.unplace(draft, movable);
        for vertex in order {
            pulls.fill(0.0);
            self.add_pulls(draft, vertex, &mut pulls);
            let best = (0..pulls.len()).max_by_key(|&shard| {
                let (used, is_home) = (draft.used[shard], shard == draft.before[vertex]);
                (
                    rank(self.fit(used, self.sizes[vertex])),
                    rank(pulls[shard]),
                    is_home,
                    Reverse(rank(used[0] + used[1])),
                )
            });
            self.put(draft, vertex, best.unwrap_or(draft.before[vertex]));
        }
    }

    /// Idle vertices leave the shards that are too full, the largest first, each for the smallest shard.
    fn evict_idle(&self, owners: &mut [ShardId]) {
        let mut used: Vec<_> = self.usage(owners, |_| true).into_iter().map(|size| size[BYTES]).collect();
        let is_in_the_way =
            |vertex: &Index| !self.traffic.is_queried(*vertex) && used[owners[*vertex]] > self.limit;
        let mut idle: Vec<_> = (0..owners.len()).filter(is_in_the_way).collect();
        idle.sort_by_key(|vertex| Reverse(rank(self.sizes[*vertex][BYTES])));
        for vertex in idle {
            let (from, bytes) = (owners[vertex], self.sizes[vertex][BYTES]);
            let to = (0..used.len()).min_by_key(|shard| rank(used[*shard])).unwrap_or(from);
            if used[from] > self.limit && used[to] + bytes <= self.limit {
                used[from] -= bytes;
                used[to] += bytes;
                owners[vertex] = to;
            }
        }
    }
}

fn add(sum: &mut BytesAndLoad, size: BytesAndLoad) {
    sum.iter_mut().zip(size).for_each(|(sum, part)| *sum += part);
}

fn total(sizes: &[BytesAndLoad], vertices: &[Index]) -> BytesAndLoad {
    let mut sum = BytesAndLoad::default();
    vertices.iter().for_each(|vertex| add(&mut sum, sizes[*vertex]));
    sum
}

fn density(value: f64, [bytes, load]: BytesAndLoad) -> f64 {
    value / (bytes + load).max(f64::EPSILON)
}

/// A sort key for a float. Non-negative floats sort as their bits do.
fn rank(value: f64) -> u64 {
    value.abs().to_bits()
}
