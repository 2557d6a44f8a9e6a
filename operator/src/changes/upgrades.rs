//! A new operator restarts its clusters one at a time, so that a bad release stops at the first.

use std::{
    collections::{BTreeMap, HashSet},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

/// No upgrade starts until every cluster has had a pass, so that one which an earlier operator left half-way is
/// known.
const DISCOVERY_PERIOD: Duration = Duration::from_secs(10);

/// How far a cluster is with a change that nobody made to its spec.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UpgradeStage {
    NotNeeded,
    /// The cluster needs the upgrade. An unhealthy one waits: it would hold up the others, and say nothing about the
    /// release.
    Wanted {
        healthy: bool,
    },
    Begun,
}

#[derive(Default)]
pub struct UpgradeQueue(Mutex<UpgradeState>);

#[derive(Default)]
struct UpgradeState {
    first_asked: Option<Instant>,
    /// The names of the clusters that are being upgraded, by UID.
    under_way: BTreeMap<String, String>,
}

impl UpgradeQueue {
    /// Asks whether the cluster may restart its pods now. `Err` says what its upgrade waits for.
    pub fn ask(&self, uid: &str, name: &str, stage: UpgradeStage, now: Instant) -> Result<(), String> {
        let state = &mut *self.0.lock();
        let all_are_known = now.duration_since(*state.first_asked.get_or_insert(now)) >= DISCOVERY_PERIOD;
        if stage != UpgradeStage::Begun {
            state.under_way.remove(uid);
        }
        match (stage, state.under_way.values().next()) {
            (UpgradeStage::NotNeeded, _) => return Ok(()),
            (UpgradeStage::Wanted { healthy: false }, _) => return Err("every pod serves".to_owned()),
            (UpgradeStage::Wanted { .. }, Some(other)) => return Err(format!("{other} has been upgraded")),
            (UpgradeStage::Wanted { .. }, None) if !all_are_known => return Err("its turn comes".to_owned()),
            _ => {}
        }
        state.under_way.insert(uid.to_owned(), name.to_owned());
        Ok(())
    }

    pub fn withdraw(&self, uid: &str) {
        self.0.lock().under_way.remove(uid);
    }

    pub fn retain(&self, uids: &HashSet<String>) {
        self.0.lock().under_way.retain(|uid, _| uids.contains(uid));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEALTHY: UpgradeStage = UpgradeStage::Wanted { healthy: true };

    fn operator() -> impl Fn(&str, UpgradeStage, u64) -> Result<(), String> {
        let (upgrades, start) = (UpgradeQueue::default(), Instant::now());
        move |name, stage, second| upgrades.ask(name, name, stage, start + Duration::from_secs(second))
    }

    #[test]
    fn the_next_cluster_begins_when_the_last_is_done() {
        let ask = operator();
        assert!(ask("a", HEALTHY, 0).is_err());
        assert_eq!(ask("a", HEALTHY, 10), Ok(()));
        assert_eq!(ask("b", HEALTHY, 11), Err("a has been upgraded".into()));
        assert_eq!(ask("edited", UpgradeStage::NotNeeded, 11), Ok(()));
        assert_eq!(ask("a", UpgradeStage::Begun, 12), Ok(()));
        assert!(ask("b", HEALTHY, 900).is_err());
        assert_eq!(ask("a", UpgradeStage::NotNeeded, 901), Ok(()));
        assert_eq!(ask("b", HEALTHY, 902), Ok(()));
    }

    #[test]
    fn a_restarted_operator_finishes_the_cluster_that_was_begun() {
        let ask = operator();
        assert!(ask("b", HEALTHY, 0).is_err());
        assert_eq!(ask("a", UpgradeStage::Begun, 1), Ok(()));
        assert!(ask("b", HEALTHY, 20).is_err());
    }

    #[test]
    fn a_broken_cluster_takes_no_turn() {
        let ask = operator();
        for second in [0, 20] {
            assert!(ask("broken", UpgradeStage::Wanted { healthy: false }, second).is_err());
        }
        assert_eq!(ask("b", HEALTHY, 21), Ok(()));
    }
}
