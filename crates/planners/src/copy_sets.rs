//! How much copy sets are used, and which must go when a shard is over its budget.

use foldhash::HashMap;

use crate::ShardId;

pub type SetId = u64;

/// The factor by which counts decay in each cycle of the loop. They halve in three cycles.
pub(crate) const DECAY: f64 = 0.7937;

/// A copy set as its shard lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HeldSet {
    pub id: SetId,
    pub shard: ShardId,
    /// The planner that made the set.
    pub origin: String,
    /// The size of the set's copies. A record in several sets counts in each.
    pub bytes: u64,
    /// How often the set was used. This running total falls to zero when the shard restarts.
    pub uses: u64,
}

/// Turns the running totals of uses into decaying counts.
#[derive(Clone, Debug, Default)]
pub struct Usage(Option<HashMap<SetId, Uses>>);

#[derive(Clone, Copy, Debug, Default)]
struct Uses {
    total: u64,
    recent: f64,
}

impl Usage {
    /// Records one cycle's listing, and forgets the sets that are not in it.
    pub fn record(&mut self, sets: &[HeldSet]) {
        let uses = |set: &HeldSet| {
            // The totals of the first listing may be of any age.
            let recent = self.0.as_ref().map_or(0.0, |known| {
                let before = known.get(&set.id).copied().unwrap_or_default();
                let latest = set.uses.checked_sub(before.total).unwrap_or(set.uses) as f64;
                // A drop too large to be chance takes effect at once, because the hot spot has moved.
                let highest_rate = latest + 3.0 * latest.sqrt() + 5.0;
                (before.recent * DECAY + latest).min(highest_rate / (1.0 - DECAY))
            });
            (set.id, Uses { total: set.uses, recent })
        };
        self.0 = Some(sets.iter().map(uses).collect());
    }

    /// Credits a new set with the queries that it would have served.
    pub(crate) fn credit(&mut self, set: SetId, recent: f64) {
        self.0.get_or_insert_default().insert(set, Uses { total: 0, recent });
    }

    pub(crate) fn recent(&self, set: SetId) -> f64 {
        self.0.as_ref().and_then(|known| known.get(&set)).map_or(0.0, |uses| uses.recent)
    }

    /// The least used of one shard's sets whose sizes add up to `bytes`. They free less if others overlap them.
    pub fn least_used(&self, sets: &[HeldSet], mut bytes: u64) -> Vec<SetId> {
        let mut sets: Vec<_> = sets.iter().filter(|set| set.bytes > 0).collect();
        sets.sort_by(|a, b| {
            self.recent(a.id).total_cmp(&self.recent(b.id)).then((a.uses, a.id).cmp(&(b.uses, b.id)))
        });
        let needed = sets.into_iter().take_while(|set| {
            let needed = bytes > 0;
            bytes = bytes.saturating_sub(set.bytes);
            needed
        });
        needed.map(|set| set.id).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(uses: [u64; 3]) -> Vec<HeldSet> {
        let set = |(id, uses)| HeldSet { id, shard: 0, origin: String::new(), bytes: 100, uses };
        (0..).zip(uses).map(set).collect()
    }

    #[test]
    fn the_sets_least_used_of_late_go_first_and_no_more_than_needed() {
        let mut usage = Usage::default();
        usage.record(&listing([9000, 5, 0]));
        assert_eq!(usage.least_used(&listing([9000, 5, 0]), 100), [2]);

        let sets = listing([9000, 50, 20]);
        usage.record(&sets);
        assert_eq!(usage.least_used(&sets, 101), [0, 2]);
        assert!(usage.least_used(&sets, 0).is_empty());
    }

    #[test]
    fn a_restarted_shard_counts_uses_from_zero() {
        let mut usage = Usage::default();
        usage.record(&listing([9000, 0, 0]));
        usage.record(&listing([7, 0, 0]));
        assert_eq!(usage.recent(0), 7.0);
    }
}
