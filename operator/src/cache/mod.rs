//! Watched copies of every cluster's children, so that a pass over an idle cluster lists nothing.
//!
//! A cache can lag, so two rules keep a pass from acting on old data:
//!
//! 1. **No change is decided from the cache.** A pass that finds something to change lists the objects from the API
//!    server, and decides again.
//! 2. **A pass sees the operator's own writes.** After a change to a cluster's children, its passes list them until the
//!    cache has the same versions as a list.
//!
//! Secrets and ConfigMaps are never cached, because the operator may not list or watch them.

mod reflector;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use k8s_openapi::api::{
    apps::v1::StatefulSet,
    core::v1::{PersistentVolumeClaim, Pod},
};
use kube::{api::DynamicObject, runtime::reflector::Store};
use parking_lot::Mutex;

use self::reflector::Reflector;
pub use self::reflector::Watches;
use crate::{
    children::{ChildKind, names::Names},
    cluster::observed::{Observed, Source},
    kubernetes::scope::Scope,
    resource::{GraphBackup, GraphPlan},
};

/// The caches of one scope.
pub struct ChildCache {
    stateless: Vec<(ChildKind, Reflector<DynamicObject>)>,
    stateful_sets: Reflector<StatefulSet>,
    pods: Reflector<Pod>,
    claims: Reflector<PersistentVolumeClaim>,
    plans: Reflector<GraphPlan>,
    /// The store of the backups' controller. Users make GraphBackups too, so it is not limited by label.
    backups: Store<GraphBackup>,
    /// The UIDs of the clusters whose children the cache has shown correctly since the operator last changed them.
    caught_up: Mutex<HashSet<String>>,
}

impl ChildCache {
    /// Adds the watches that fill the cache to `watches`. Each kind needs `list` and `watch` in the chart's rules.
    pub fn new(scope: &Scope, backups: Store<GraphBackup>, watches: &mut Watches) -> Self {
        let of_kind =
            |kind: &ChildKind| (*kind, watches.add(scope.api_of(&kind.resource()), kind.resource()));
        Self {
            stateless: ChildKind::STATELESS.iter().map(of_kind).collect(),
            stateful_sets: watches.add(scope.api(), ()),
            pods: watches.add(scope.api(), ()),
            claims: watches.add(scope.api(), ()),
            plans: watches.add(scope.api(), ()),
            backups,
            caught_up: Mutex::default(),
        }
    }

    /// The cluster's children, or `None` if a watch is down or the cache may lack one of the operator's writes.
    pub fn children(&self, uid: &str, names: &Names) -> Option<Observed> {
        let is_caught_up = self.caught_up.lock().contains(uid);
        if is_caught_up { self.read(names) } else { None }
    }

    /// Marks the cluster as caught up if the cache has the same objects, in the same versions, as a fresh list.
    pub fn compare(&self, uid: &str, names: &Names, listed: &Observed) {
        if self.read(names).is_some_and(|cached| cached.versions() == listed.versions()) {
            self.caught_up.lock().insert(uid.to_owned());
        } else {
            self.invalidate(uid);
        }
    }

    /// Call this before a write, since one that fails or is cancelled may still take effect.
    pub fn invalidate(&self, uid: &str) {
        self.caught_up.lock().remove(uid);
    }

    pub fn retain(&self, uids: &HashSet<String>) {
        self.caught_up.lock().retain(|uid| uids.contains(uid));
    }

    /// The cluster's GraphPlans, or `None` if their watch is down.
    pub fn plans(&self, names: &Names) -> Option<Vec<GraphPlan>> {
        self.plans.of_cluster(names)
    }

    pub fn backups(&self, names: &Names) -> Vec<GraphBackup> {
        let found = self.backups.state_filter(|backup| {
            backup.spec.cluster == names.cluster
                && backup.metadata.namespace.as_ref() == Some(&names.namespace)
        });
        found.iter().map(|backup| GraphBackup::clone(backup)).collect()
    }

    fn read(&self, names: &Names) -> Option<Observed> {
        let mut stateless = Vec::new();
        for (kind, reflector) in &self.stateless {
            stateless.extend(reflector.of_cluster(names)?.into_iter().map(|object| (*kind, object)));
        }
        Some(Observed {
            source: Source::Cache,
            stateless,
            stateful_sets: self.stateful_sets.of_cluster(names)?,
            pods: self.pods.of_cluster(names)?,
            claims: self.claims.of_cluster(names)?,
            log_claim: None,
        })
    }
}
