//! Which of a shard's pods gets a call.

use std::time::Duration;

use tokio::time::Instant;

use super::pod_state::Health;

/// The load's decay time spans several heartbeats, so that their timing hardly shows in a comparison.
const DECAY_TIME: Duration = Duration::from_secs(2);
/// Loads are as good as equal up to this factor, and this many queries beyond it.
const MARGIN: f64 = 1.2;
const SLACK: f64 = 8.0;
/// No pod counts as overloaded below this load, which is about a hundred queries a second.
const LIGHT_LOAD: f64 = 200.0;

/// A count of queries in which the older ones decay exponentially.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    queries: f64,
    at: Instant,
}

impl Load {
    pub fn new(queries: f64) -> Self {
        Self { queries, at: Instant::now() }
    }

    pub fn get(&self) -> f64 {
        self.queries * (-self.at.elapsed().div_duration_f64(DECAY_TIME)).exp()
    }

    pub fn count_query(&mut self) {
        *self = Self::new(self.get() + 1.0);
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub health: Health,
    pub load: f64,
    pub is_own: bool,
    /// A random number that decides among equals.
    pub tiebreak: u32,
}

/// Sorts by health, then puts those first whose load is near the least, and among them the own pod,
/// which saves a call. Pods that are down stay in the list, as they may be back.
pub(super) fn rank<T>(pods: &mut [(Candidate, T)]) {
    let best = pods.iter().map(|(pod, _)| pod.health).min();
    let loads = pods.iter().filter(|(pod, _)| Some(pod.health) == best).map(|(pod, _)| pod.load);
    let limit = loads.fold(f64::INFINITY, f64::min) * MARGIN + SLACK;
    pods.sort_by_key(|(pod, _)| (pod.health, pod.load > limit, !pod.is_own, pod.tiebreak));
}

/// Whether a load is large enough to matter, and well above the mean of `all`.
pub(super) fn is_overloaded(load: f64, all: &[f64]) -> bool {
    load > LIGHT_LOAD && load * all.len() as f64 > MARGIN * all.iter().sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::{Health::*, *};

    /// The first is the own pod, and the last wins a tie.
    fn order<const N: usize>(pods: [(Health, f64); N]) -> [usize; N] {
        let mut pods: [_; N] = std::array::from_fn(|i| {
            (Candidate { health: pods[i].0, load: pods[i].1, is_own: i == 0, tiebreak: (N - i) as u32 }, i)
        });
        rank(&mut pods);
        pods.map(|(_, index)| index)
    }

    #[test]
    fn a_query_leaves_its_pod_only_for_one_that_is_markedly_less_busy() {
        assert_eq!(order([(Current, 5.0), (Current, 0.0)]), [0, 1]);
        assert_eq!(order([(Current, 1100.0), (Current, 1000.0)]), [0, 1]);
        assert_eq!(order([(Current, 1300.0), (Current, 1000.0), (Current, 1050.0)]), [2, 1, 0]);
    }

    #[test]
    fn a_pod_is_overloaded_when_it_has_much_to_do_and_more_than_its_share() {
        let first = |loads: [f64; 3]| is_overloaded(loads[0], &loads);
        assert_eq!(
            [[900.0, 500.0, 500.0], [900.0, 800.0, 800.0], [90.0, 0.0, 0.0]].map(first),
            [true, false, false]
        );
    }

    #[test]
    fn an_idle_pod_that_is_behind_or_down_comes_last() {
        assert_eq!(order([(Behind, 0.0), (Current, 900.0), (Down, 0.0)]), [1, 0, 2]);
    }
}
