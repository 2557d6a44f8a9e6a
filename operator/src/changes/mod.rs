//! Works out the changes that bring a cluster's objects one step closer to its spec, and makes them.

pub mod replicas;
pub mod rolling;
pub mod scaling;
pub mod upgrades;
pub mod volumes;

use std::time::Instant;

use k8s_openapi::{apimachinery::pkg::apis::meta::v1::OwnerReference, jiff::Timestamp};
use kube::{Resource, ResourceExt, api::ApiResource};
use shoal_adapt::Report;

use self::{
    replicas::ReplicaScaling,
    scaling::ShardScaling,
    upgrades::{UpgradeQueue, UpgradeStage},
};
use crate::{
    children::{Change, Child, DesiredObjects},
    cluster::{
        api::ClusterApi,
        health::Health,
        observed::{Observed, Source},
        problem::Problem,
        status::is_rolling,
    },
    kubernetes::Namespaced,
    resource::{GraphClusterStatus, admission::AdmittedSpec},
};

/// What a cluster's upgrade waits for, if it has to wait.
pub type UpgradeWait = Option<String>;

pub struct ChildReconciler<'a> {
    pub api: &'a ClusterApi<'a>,
    pub spec: &'a AdmittedSpec,
    pub report: Option<&'a Report>,
    pub previous: &'a GraphClusterStatus,
    pub owner: &'a OwnerReference,
    pub default_image: &'a str,
    pub upgrades: &'a UpgradeQueue,
}

impl ChildReconciler<'_> {
    /// The outer error is a failure to read the children, and the inner one a change that failed.
    pub async fn run(&self, observed: &mut Observed) -> kube::Result<Result<UpgradeWait, Problem>> {
        if observed.source == Source::Cache {
            let (changes, upgrade_wait) = self.child_changes(observed);
            if changes.is_empty() && self.pod_and_volume_changes(observed).is_empty() {
                return Ok(Ok(upgrade_wait));
            }
            // A stale cache could show a restarted pod as still serving, so changes are decided again from a fresh list.
            *observed = self.api.list_children().await?;
        }
        Ok(self.make_changes(observed).await)
    }

    async fn make_changes(&self, observed: &mut Observed) -> Result<UpgradeWait, Problem> {
        let (changes, upgrade_wait) = self.child_changes(observed);
        for change in changes {
            self.api.execute(change, observed).await?;
        }
        // These depend on the StatefulSets as they were just applied.
        for change in self.pod_and_volume_changes(observed) {
            self.api.execute(change, observed).await?;
        }
        Ok(upgrade_wait)
    }

    /// The changes to the objects that the operator itself creates.
    fn child_changes(&self, observed: &Observed) -> (Vec<Change>, UpgradeWait) {
        let shards = self.shard_scaling().shards(observed);
        let pods = self.replica_scaling().pods(shards, observed);
        let desired = self.desired(&pods, observed);
        // The policies come first, so that no pod starts without them.
        let mut children = desired.network_policies(self.api.client.default_namespace());
        children.extend(desired.children());
        let unwanted = observed.unwanted(&children, &self.owner.uid).into_iter();
        let mut changes: Vec<_> =
            unwanted.map(|(kind, object)| deletion(kind.resource(), object, "not needed")).collect();
        let upgrade_wait = self.ask_for_turn(&children, shards, observed).err();
        if upgrade_wait.is_some() {
            children.retain(|child| !observed.would_restart(child));
        }
        changes.extend(children.into_iter().filter(|child| !observed.satisfies(child)).map(Change::Apply));
        (changes, upgrade_wait)
    }

    /// The changes to what the StatefulSets have created, and the removal of shards that have left.
    fn pod_and_volume_changes(&self, observed: &Observed) -> Vec<Change> {
        let (names, size, scaling) = (self.api.names, &self.spec.storage.size, self.shard_scaling());
        let due = rolling::due(observed, names, scaling.shards(observed), Timestamp::now());
        let mut changes = deletions(due, "new template");
        let desired = self.desired(&[], observed);
        let claims = volumes::claims(observed, names).map(|claim| desired.claim(claim));
        changes.extend(claims.filter(|claim| !observed.satisfies(claim)).map(Change::Apply));
        changes.extend(deletions(scaling.unused_sets(observed), "its shard has left"));
        changes.extend(deletions(scaling.unused_claims(observed), "its shard has left"));
        changes.extend(deletions(self.replica_scaling().unused_claims(observed), "its replica was removed"));
        let too_small = volumes::too_small(observed, names, size).into_iter();
        changes.extend(too_small.map(|claim| Change::Grow { claim: claim.name_any(), size: size.clone() }));
        changes
    }

    fn desired<'a>(&'a self, pods: &'a [u16], observed: &'a Observed) -> DesiredObjects<'a> {
        let Self { api, spec, owner, default_image, .. } = *self;
        DesiredObjects {
            names: api.names,
            spec,
            initial_shards: observed.stored_shards(api.names).unwrap_or(spec.shards),
            pods,
            stateful_sets: &observed.stateful_sets,
            owner,
            default_image,
        }
    }

    fn shard_scaling(&self) -> ShardScaling<'_> {
        let membership = self.report.and_then(|report| Some(report.scaling.as_ref()?.membership));
        ShardScaling { names: self.api.names, wanted: self.spec.shards, membership }
    }

    fn replica_scaling(&self) -> ReplicaScaling<'_> {
        ReplicaScaling {
            names: self.api.names,
            spec: self.spec,
            wanted: self.report.map_or(&[], |report| &report.pods),
        }
    }

    /// A restart that no edit of the spec has asked for comes from a new operator, and has to wait for its turn.
    fn ask_for_turn(&self, children: &[Child], shards: u16, observed: &Observed) -> Result<(), String> {
        let names = self.api.names;
        let health = Health::of(observed, names, shards, self.spec.replicas);
        let stage = if self.previous.rolled_generation != self.api.cluster.meta().generation {
            UpgradeStage::NotNeeded
        } else if is_rolling(self.previous, &health) {
            UpgradeStage::Begun
        } else if children.iter().any(|child| observed.would_restart(child)) {
            UpgradeStage::Wanted { healthy: health.is_healthy() && health.extra.is_empty() }
        } else {
            UpgradeStage::NotNeeded
        };
        self.upgrades.ask(
            &self.owner.uid,
            &format!("{}/{}", names.namespace, names.cluster),
            stage,
            Instant::now(),
        )
    }
}

fn deletion(resource: ApiResource, object: &impl ResourceExt, why: &'static str) -> Change {
    Change::Delete { resource, name: object.name_any(), uid: object.uid(), why }
}

fn deletions<K: Namespaced>(objects: Vec<&K>, why: &'static str) -> Vec<Change> {
    objects.into_iter().map(|object| deletion(ApiResource::erase::<K>(&()), object, why)).collect()
}
