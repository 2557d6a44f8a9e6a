//! The adaptation loop of each cluster.

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use shoal_adapt::{AdaptationSpec, Adapter, Address, Decider, Membership, Report};
use shoal_auth::{Identity, IdentityPem};

use crate::{GraphClusterSpec, children::names::Names, problem::Problem};

/// Writing a status causes another pass. Holding figures this long keeps that from spinning.
const HOLD_FIGURES: Duration = Duration::from_secs(3);

/// By the cluster's UID, so that a new cluster of an old name starts afresh.
#[derive(Default)]
pub struct Loops(Mutex<HashMap<String, Running>>);

struct Running {
    spec: AdaptationSpec,
    shards: u16,
    replicas: u16,
    identity: Identity,
    adapter: Adapter,
    moved_before: u64,
    held: Option<(Instant, Report)>,
}

impl Loops {
    /// Starts the cluster's loop, or replaces one with other settings. It counts on from `vertices_moved`.
    pub fn ensure(
        &self,
        uid: &str,
        names: &Names,
        spec: &GraphClusterSpec,
        identity: IdentityPem,
        vertices_moved: u64,
    ) -> Result<(), Problem> {
        let mut loops = self.0.lock();
        if let Some(running) = loops.get(uid).filter(|running| {
            running.spec == spec.adaptation
                && (running.shards, running.replicas) == (spec.shards, spec.replicas)
        }) {
            return running.identity.replace(identity).map_err(invalid);
        }
        let moved_before = loops.remove(uid).map_or(vertices_moved, |old| old.latest().vertices_moved);
        let identity = Identity::new(identity).map_err(invalid)?;
        let peers = names.peers().parse::<Address>().map_err(invalid)?.called_as(Some(&identity));
        let roster = peers.of_shards(Membership::MAX_SHARDS);
        let adapter = Adapter::scaling_to(spec.shards, spec.adaptation.clone(), roster, spec.replicas)
            .map_err(invalid)?;
        loops.insert(
            uid.to_owned(),
            Running {
                spec: spec.adaptation.clone(),
                shards: spec.shards,
                replicas: spec.replicas,
                identity,
                adapter,
                moved_before,
                held: None,
            },
        );
        Ok(())
    }

    pub fn report(&self, uid: &str) -> Option<Report> {
        let mut loops = self.0.lock();
        let running = loops.get_mut(uid)?;
        let scaling = running.adapter.reports().borrow().scaling.clone();
        if running
            .held
            .as_ref()
            .is_none_or(|(since, held)| since.elapsed() >= HOLD_FIGURES || held.scaling != scaling)
        {
            running.held = Some((Instant::now(), running.latest()));
        }
        running.held.as_ref().map(|(_, report)| report.clone())
    }

    pub fn decider(&self, uid: &str) -> Option<Decider> {
        self.0.lock().get(uid).map(|running| running.adapter.decider())
    }

    pub fn stop(&self, uid: &str) {
        self.0.lock().remove(uid);
    }

    pub fn retain(&self, uids: &HashSet<String>) {
        self.0.lock().retain(|uid, _| uids.contains(uid));
    }
}

impl Running {
    fn latest(&self) -> Report {
        let mut report = self.adapter.reports().borrow().clone();
        report.vertices_moved += self.moved_before;
        report
    }
}

fn invalid(error: impl ToString) -> Problem {
    Problem::InvalidSpec(error.to_string())
}
