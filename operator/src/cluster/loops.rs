//! The adaptation loop of each cluster.

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use shoal_adapt::{AdaptationSpec, Adapter, Address, Decider, Membership, Report};
use shoal_api::spec::GraphClusterSpec;
use shoal_auth::{Identity, IdentityPem};

use crate::{children::names::Names, cluster::problem::Problem};

/// How long a report is reused. Writing a status causes another pass, which would otherwise see new figures and write
/// again.
const REPORT_LIFETIME: Duration = Duration::from_secs(3);

/// The running loops, by their cluster's UID, so that a new cluster of an old name starts afresh.
#[derive(Default)]
pub struct AdaptationLoops(Mutex<HashMap<String, RunningLoop>>);

struct RunningLoop {
    spec: AdaptationSpec,
    shards: u16,
    replicas: u16,
    identity: Identity,
    adapter: Adapter,
    moved_before: u64,
    cached_report: Option<(Instant, Report)>,
}

impl AdaptationLoops {
    /// Starts the cluster's loop, or restarts it if its settings have changed. Its count of moves continues from
    /// `vertices_moved`.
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
            return running.identity.replace(identity).map_err(Problem::invalid_spec);
        }
        let moved_before = loops.remove(uid).map_or(vertices_moved, |old| old.latest().vertices_moved);
        let identity = Identity::new(identity).map_err(Problem::invalid_spec)?;
        let peers =
            names.peers().parse::<Address>().map_err(Problem::invalid_spec)?.with_identity(Some(&identity));
        let addresses = peers.of_shards(Membership::MAX_SHARDS);
        let adapter = Adapter::scaling_to(spec.shards, spec.adaptation.clone(), addresses, spec.replicas)
            .map_err(Problem::invalid_spec)?;
        loops.insert(
            uid.to_owned(),
            RunningLoop {
                spec: spec.adaptation.clone(),
                shards: spec.shards,
                replicas: spec.replicas,
                identity,
                adapter,
                moved_before,
                cached_report: None,
            },
        );
        Ok(())
    }

    pub fn report(&self, uid: &str) -> Option<Report> {
        let mut loops = self.0.lock();
        let running = loops.get_mut(uid)?;
        let scaling = running.adapter.reports().borrow().scaling.clone();
        if running.cached_report.as_ref().is_none_or(|(since, cached_report)| {
            since.elapsed() >= REPORT_LIFETIME || cached_report.scaling != scaling
        }) {
            running.cached_report = Some((Instant::now(), running.latest()));
        }
        running.cached_report.as_ref().map(|(_, report)| report.clone())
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

impl RunningLoop {
    fn latest(&self) -> Report {
        let mut report = self.adapter.reports().borrow().clone();
        report.vertices_moved += self.moved_before;
        report
    }
}
