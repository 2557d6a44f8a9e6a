//! Keeps a planner from spending time on a cluster in which it has found nothing to gain. Users' docs call this
//! resting.

use shoal_planners::trend::WorkloadTrend;

/// A back-off lasts at least this many times as long as the attempt before it.
const COST_FACTOR: f64 = 20.0;
/// The share of the graph that has to change or move to end a back-off early.
const LARGE_CHANGE: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct BackoffPolicy {
    /// How many fruitless attempts in a row start a back-off. One alone may be due to an untypical part of the
    /// workload.
    pub attempts: u32,
    /// The shortest and the longest back-off, in cycles. Each further fruitless attempt doubles it.
    pub shortest: u32,
    pub longest: u32,
}

impl BackoffPolicy {
    pub const FOR_QUICK_PLANNERS: Self = Self { attempts: 5, shortest: 1, longest: 12 };
    pub const FOR_GRAPH_READERS: Self = Self { attempts: 1, shortest: 8, longest: 720 };
}

/// The workload and the graph at the time of a planner's attempt.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    pub trend: WorkloadTrend,
    pub bytes: u64,
    pub bytes_moved: u64,
}

impl Conditions {
    pub fn has_graph_changed_since(&self, earlier: &Self) -> bool {
        let changed_bytes =
            self.bytes.abs_diff(earlier.bytes) + self.bytes_moved.abs_diff(earlier.bytes_moved);
        changed_bytes as f64 > LARGE_CHANGE * self.bytes as f64
    }
}

#[derive(Debug, Default)]
pub(crate) struct Backoff {
    fruitless: u32,
    cycles_left: u32,
    since: Conditions,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    Run,
    Skip,
}

impl Backoff {
    /// Records a fruitless attempt. `cost` is how long it took, in cycles.
    pub fn begin(&mut self, backoff_policy: BackoffPolicy, cost: f64, now: Conditions) {
        self.fruitless = self.fruitless.saturating_add(1);
        self.since = now;
        if let Some(doublings) = self.fruitless.checked_sub(backoff_policy.attempts) {
            let shortest = backoff_policy.shortest.max((COST_FACTOR * cost) as u32);
            let longest = backoff_policy.longest.max(shortest);
            self.cycles_left = shortest.saturating_mul(2_u32.saturating_pow(doublings)).min(longest);
        }
    }

    /// Counts a cycle, and tells whether the planner runs in it.
    pub fn next_cycle(&mut self, now: &Conditions) -> Turn {
        self.since.trend.follow(&now.trend);
        if now.has_graph_changed_since(&self.since) || now.trend.has_changed_since(&self.since.trend) {
            *self = Self { since: now.clone(), ..Self::default() };
        }
        if self.cycles_left == 0 {
            return Turn::Run;
        }
        self.cycles_left -= 1;
        Turn::Skip
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_size(bytes: u64) -> Conditions {
        Conditions { bytes, ..Conditions::default() }
    }

    fn cycles_after(backoff: &mut Backoff, backoff_policy: BackoffPolicy, cost: f64) -> usize {
        backoff.begin(backoff_policy, cost, of_size(1000));
        std::iter::repeat_with(|| backoff.next_cycle(&of_size(1000)))
            .take_while(|turn| *turn == Turn::Skip)
            .count()
    }

    #[test]
    fn back_offs_double_up_to_a_bound_and_follow_the_cost_of_an_attempt() {
        let mut backoff = Backoff::default();
        let cycles = [(); 10].map(|()| cycles_after(&mut backoff, BackoffPolicy::FOR_QUICK_PLANNERS, 0.01));
        assert_eq!(cycles, [0, 0, 0, 0, 1, 2, 4, 8, 12, 12]);
        assert_eq!(cycles_after(&mut Backoff::default(), BackoffPolicy::FOR_GRAPH_READERS, 100.0), 2000);
    }

    #[test]
    fn a_load_or_a_large_move_ends_a_back_off() {
        for now in [of_size(1200), Conditions { bytes_moved: 200, ..of_size(1000) }] {
            let mut backoff = Backoff::default();
            backoff.begin(BackoffPolicy::FOR_GRAPH_READERS, 0.0, of_size(1000));
            assert_eq!(
                [backoff.next_cycle(&of_size(1050)), backoff.next_cycle(&now)],
                [Turn::Skip, Turn::Run]
            );
        }
    }
}
