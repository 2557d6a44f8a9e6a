//! Sedge's partition replication: another pod for a shard that stays hot, for as long as it does.

use crate::{PlanStep, ShardId, copy_sets::DECAY};

/// A shard gains a pod after `HOT_CYCLES` of overload, and loses one after `COOL_CYCLES` of not needing it. A new
/// replica also stays for at least `COOL_CYCLES`.
const HOT_CYCLES: u32 = 3;
const COOL_CYCLES: u32 = 12;
/// The pods of a shard that takes a replica must be this much busier than those of the one that gives it.
const MARGIN: f64 = 1.5;
/// A shard has to pass the bound by so many standard errors, so that a few queries add no pod.
const CERTAINTY: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PodCounts {
    /// The pods that the spec asks for.
    pub base: u16,
    pub extra: u16,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ReplicationChange {
    /// The shard that gains a pod, with its share of the queries.
    pub gains: Option<(ShardId, f64)>,
    pub loses: Option<ShardId>,
    pub steps: Vec<PlanStep>,
}

#[derive(Clone, Debug)]
pub struct Replication {
    max_imbalance: f64,
    most_extra: u16,
    shards: Vec<ShardLoad>,
}

#[derive(Clone, Copy, Debug, Default)]
struct ShardLoad {
    pods: PodCounts,
    /// A decaying count of queries.
    load: f64,
    hot_for: u32,
    /// The consecutive cycles in which one pod fewer would have been enough.
    spare_for: u32,
    unchanged_for: u32,
}

impl ShardLoad {
    fn load_with(&self, change: f64) -> f64 {
        self.load / (f64::from(self.pods.base) + f64::from(self.pods.extra) + change).max(1.0)
    }
}

impl Replication {
    pub fn new(max_imbalance: f64, most_extra: u16) -> Self {
        Self { max_imbalance, most_extra, shards: Vec::new() }
    }

    /// Records one cycle's queries and pods of each shard. Cycles without queries count too.
    pub fn observe(&mut self, shards: &[(u64, PodCounts)]) {
        let base_pods: f64 = shards.iter().map(|(_, pods)| f64::from(pods.base)).sum();
        let mean = shards.iter().map(|(queries, _)| *queries as f64).sum::<f64>() / base_pods.max(1.0);
        // A pod is removed only below half-way to the bound, so that a shard at the bound neither gains nor loses
        // one.
        let comfortable = (1.0 + self.max_imbalance) / 2.0 * mean;
        self.shards.resize(shards.len(), ShardLoad::default());
        for (state, &(queries, pods)) in self.shards.iter_mut().zip(shards) {
            if state.pods != pods {
                *state = ShardLoad { pods, load: state.load, ..ShardLoad::default() };
            }
            let (queries, count) = (queries as f64, f64::from(pods.base) + f64::from(pods.extra));
            let passes = |bound: f64| queries - CERTAINTY * queries.sqrt() > bound;
            let lasted = |cycles: u32, holds: bool| if holds { cycles.saturating_add(1) } else { 0 };
            state.load = state.load * DECAY + queries;
            state.hot_for = lasted(state.hot_for, passes(count * self.max_imbalance * mean));
            state.spare_for = lasted(state.spare_for, !passes((count - 1.0) * comfortable));
            state.unchanged_for = lasted(state.unchanged_for, true);
        }
    }

    /// The busiest of the shards that have been overloaded for long enough.
    pub fn hottest(&self) -> Option<ShardId> {
        let hot = self.shards.iter().enumerate().filter(|(_, state)| state.hot_for >= HOT_CYCLES);
        hot.max_by(|a, b| a.1.load_with(0.0).total_cmp(&b.1.load_with(0.0))).map(|(shard, _)| shard)
    }

    pub fn propose(&self) -> Option<ReplicationChange> {
        let extra: u32 = self.shards.iter().map(|state| u32::from(state.pods.extra)).sum();
        let with_extra_pods = || self.shards.iter().enumerate().filter(|(_, state)| state.pods.extra > 0);
        if let Some(hot) = self.hottest() {
            let state = &self.shards[hot];
            if extra < self.most_extra.into() {
                return Some(self.change(Some(hot), None));
            }
            let least_loaded = with_extra_pods()
                .filter(|(shard, state)| *shard != hot && state.unchanged_for >= COOL_CYCLES)
                .min_by(|a, b| a.1.load_with(-1.0).total_cmp(&b.1.load_with(-1.0)));
            if let Some((least_used, _)) = least_loaded
                .filter(|(_, least_used)| state.load_with(0.0) >= MARGIN * least_used.load_with(-1.0))
            {
                return Some(self.change(Some(hot), Some(least_used)));
            }
        }
        with_extra_pods()
            .find(|(_, state)| state.spare_for >= COOL_CYCLES)
            .map(|(cool, _)| self.change(None, Some(cool)))
    }

    fn change(&self, gains: Option<ShardId>, loses: Option<ShardId>) -> ReplicationChange {
        let step = |shard: ShardId, change| {
            let from = self.shards[shard].pods.extra;
            PlanStep::ExtraReplicas { shard, from, to: from.saturating_add_signed(change) }
        };
        let total: f64 = self.shards.iter().map(|state| state.load).sum();
        ReplicationChange {
            gains: gains.map(|shard| (shard, self.shards[shard].load / total)),
            loses,
            steps: loses
                .map(|shard| step(shard, -1))
                .into_iter()
                .chain(gains.map(|shard| step(shard, 1)))
                .collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Model(Replication, [u16; 4]);

    impl Model {
        fn new(most_extra: u16) -> Self {
            Self(Replication::new(1.25, most_extra), [0; 4])
        }

        /// Returns each shard's extra pods.
        fn cycles(&mut self, count: u32, queries: [u64; 4]) -> [u16; 4] {
            for _ in 0..count {
                self.0.observe(
                    &[0, 1, 2, 3].map(|shard| (queries[shard], PodCounts { base: 1, extra: self.1[shard] })),
                );
                for step in self.0.propose().into_iter().flat_map(|change| change.steps) {
                    let PlanStep::ExtraReplicas { shard, to, .. } = step else { panic!("{step:?}") };
                    self.1[shard] = to;
                }
            }
            self.1
        }
    }

    #[test]
    fn lasting_heat_adds_a_pod_and_its_absence_takes_it_away() {
        let mut model = Model::new(1);
        assert_eq!(model.cycles(HOT_CYCLES - 1, [100, 900, 100, 100]), [0; 4]);
        assert_eq!(model.cycles(1, [100, 900, 100, 100]), [0, 1, 0, 0]);
        assert_eq!(model.cycles(50, [100, 900, 100, 100]), [0, 1, 0, 0]);
        assert_eq!(model.cycles(COOL_CYCLES - 1, [0; 4]), [0, 1, 0, 0]);
        assert_eq!(model.cycles(1, [0; 4]), [0; 4]);
    }

    #[test]
    fn a_trickle_or_an_even_load_adds_nothing() {
        assert_eq!(Model::new(3).cycles(50, [0, 9, 0, 0]), [0; 4]);
        assert_eq!(Model::new(3).cycles(50, [1000, 1200, 900, 900]), [0; 4]);
    }

    #[test]
    fn pods_are_added_only_until_the_shard_is_within_the_bound() {
        assert_eq!(Model::new(9).cycles(100, [1000, 5000, 1000, 1000]), [0, 1, 0, 0]);
    }

    #[test]
    fn a_replica_goes_to_a_much_hotter_shard_but_not_back_and_forth() {
        let mut model = Model::new(1);
        assert_eq!(model.cycles(20, [0, 1000, 0, 0]), [0, 1, 0, 0]);
        assert_eq!(model.cycles(50, [0, 1000, 1300, 0]), [0, 1, 0, 0]);
        assert_eq!(model.cycles(10, [0, 1000, 2000, 0]), [0, 0, 1, 0]);
        assert_eq!(model.cycles(50, [0, 1300, 1000, 0]), [0, 0, 1, 0]);
    }
}
