//! Keeps a planner from spending time on a cluster in which it has found nothing to gain.

use shoal_planners::trend::Trend;

/// A rest lasts at least so many times as long as the attempt before it.
const THRIFT: f64 = 20.0;
/// The share of the graph that has to change or move before a rest is cut short.
const UPHEAVAL: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    /// Fruitless attempts in a row before the first rest. The judge may only have heard another part of the workload.
    pub attempts: u32,
    /// In rounds. Each further fruitless attempt doubles a rest.
    pub shortest: u32,
    pub longest: u32,
}

impl Patience {
    pub const OF_QUICK_PLANNERS: Self = Self { attempts: 5, shortest: 1, longest: 12 };
    pub const OF_GRAPH_READERS: Self = Self { attempts: 1, shortest: 8, longest: 720 };
}

/// What a planner's last attempt was made under.
#[derive(Clone, Debug, Default)]
pub(crate) struct Circumstances {
    pub trend: Trend,
    pub bytes: u64,
    pub bytes_moved: u64,
}

impl Circumstances {
    pub fn has_been_upset_since(&self, earlier: &Self) -> bool {
        let upheaval = self.bytes.abs_diff(earlier.bytes) + self.bytes_moved.abs_diff(earlier.bytes_moved);
        upheaval as f64 > UPHEAVAL * self.bytes as f64
    }
}

#[derive(Debug, Default)]
pub(crate) struct Rest {
    fruitless: u32,
    rounds_left: u32,
    since: Circumstances,
}

impl Rest {
    /// `cost` is how many rounds' time the attempt took.
    pub fn begin(&mut self, patience: Patience, cost: f64, now: Circumstances) {
        self.fruitless = self.fruitless.saturating_add(1);
        self.since = now;
        if let Some(doublings) = self.fruitless.checked_sub(patience.attempts) {
            let shortest = patience.shortest.max((THRIFT * cost) as u32);
            let longest = patience.longest.max(shortest);
            self.rounds_left = shortest.saturating_mul(2_u32.saturating_pow(doublings)).min(longest);
        }
    }

    /// Counts a round, and tells whether the planner rests in it.
    pub fn goes_on(&mut self, now: &Circumstances) -> bool {
        self.since.trend.follow(&now.trend);
        if now.has_been_upset_since(&self.since) || now.trend.has_changed_since(&self.since.trend) {
            *self = Self { since: now.clone(), ..Self::default() };
        }
        self.rounds_left.checked_sub(1).map(|left| self.rounds_left = left).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_size(bytes: u64) -> Circumstances {
        Circumstances { bytes, ..Circumstances::default() }
    }

    fn rounds_after(rest: &mut Rest, patience: Patience, cost: f64) -> usize {
        rest.begin(patience, cost, of_size(1000));
        std::iter::repeat_with(|| rest.goes_on(&of_size(1000))).take_while(|rests| *rests).count()
    }

    #[test]
    fn rests_double_up_to_a_bound_and_follow_the_cost_of_an_attempt() {
        let mut rest = Rest::default();
        let rounds = [(); 10].map(|()| rounds_after(&mut rest, Patience::OF_QUICK_PLANNERS, 0.01));
        assert_eq!(rounds, [0, 0, 0, 0, 1, 2, 4, 8, 12, 12]);
        assert_eq!(rounds_after(&mut Rest::default(), Patience::OF_GRAPH_READERS, 100.0), 2000);
    }

    #[test]
    fn a_load_or_a_large_move_ends_a_rest() {
        for now in [of_size(1200), Circumstances { bytes_moved: 200, ..of_size(1000) }] {
            let mut rest = Rest::default();
            rest.begin(Patience::OF_GRAPH_READERS, 0.0, of_size(1000));
            assert!(rest.goes_on(&of_size(1050)) && !rest.goes_on(&now));
        }
    }
}
