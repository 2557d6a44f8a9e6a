//! Brings a cluster's objects one step closer to its spec.

use std::time::Instant;

use k8s_openapi::{apimachinery::pkg::apis::meta::v1::OwnerReference, jiff::Timestamp};
use kube::{Resource, ResourceExt};
use shoal_adapt::Report;

use crate::{
    GraphClusterSpec, GraphClusterStatus,
    api::{ClusterApi, Namespaced},
    children::{Blueprint, Child},
    health::Health,
    observed::Observed,
    problem::{Problem, describe},
    replicas::Replicas,
    report::is_rolling,
    rolling,
    scaling::Extent,
    upgrades::{Stage, Upgrades},
    volumes,
};

pub struct Enforcer<'a> {
    pub api: &'a ClusterApi<'a>,
    pub spec: &'a GraphClusterSpec,
    pub previous: &'a GraphClusterStatus,
    pub owner: &'a OwnerReference,
    pub default_image: &'a str,
    pub upgrades: &'a Upgrades,
}

impl Enforcer<'_> {
    /// Returns what the cluster's upgrade waits for, if it does.
    pub async fn run(
        &self,
        report: Option<&Report>,
        observed: &mut Observed,
    ) -> Result<Option<String>, Problem> {
        let Self { api, spec, owner, default_image, .. } = *self;
        let names = api.names;
        let replicas = Replicas { names, spec, wanted: report.map_or(&[], |report| &report.pods) };
        let membership = report.and_then(|report| Some(report.scaling.as_ref()?.membership));
        let extent = Extent { names, wanted: spec.shards, membership };
        let shards = extent.shards(observed);
        let blueprint = Blueprint {
            names,
            spec,
            initial_shards: observed.stored_shards(names).unwrap_or(spec.shards),
            pods: &replicas.pods(shards, observed),
            stateful_sets: &observed.stateful_sets,
            owner,
            default_image,
        };
        // The policies come first, so that no pod starts without them.
        let mut children = blueprint.network_policies(api.client.default_namespace());
        children.extend(blueprint.children());
        let claims: Vec<_> = volumes::claims(observed, names).map(|claim| blueprint.claim(claim)).collect();
        for (kind, object) in observed.unwanted(&children, &owner.uid) {
            log_deletion(
                &format!("{kind:?}"),
                &object.name_any(),
                "not needed",
                api.delete_plain(*kind, object).await,
            );
        }
        let turn = self.ask_for_turn(&children, shards, observed);
        if turn.is_err() {
            children.retain(|child| !observed.would_restart(child));
        }
        api.apply(&children, observed).await?;
        self.delete(rolling::due(observed, names, shards, Timestamp::now()), "new template").await;
        api.apply(&claims, observed).await?;
        self.delete(extent.spare_sets(observed), "its shard has left").await;
        self.delete(extent.spare_claims(observed), "its shard has left").await;
        self.delete(replicas.spare_claims(observed), "its replica was removed").await;
        for claim in volumes::too_small(observed, names, &spec.storage.size) {
            api.grow(claim, &spec.storage.size).await?;
        }
        Ok(turn.err())
    }

    /// A restart that no edit of the spec has asked for comes from a new operator.
    fn ask_for_turn(&self, children: &[Child], shards: u16, observed: &Observed) -> Result<(), String> {
        let names = self.api.names;
        let health = Health::of(observed, names, shards, self.spec.replicas);
        let stage = if self.previous.rolled_generation != self.api.cluster.meta().generation {
            Stage::NotNeeded
        } else if is_rolling(self.previous, &health) {
            Stage::Begun
        } else if children.iter().any(|child| observed.would_restart(child)) {
            Stage::Wanted { healthy: health.is_whole() && health.extra.is_empty() }
        } else {
            Stage::NotNeeded
        };
        self.upgrades.ask(
            &self.owner.uid,
            &format!("{}/{}", names.namespace, names.cluster),
            stage,
            Instant::now(),
        )
    }

    async fn delete<K: Namespaced>(&self, objects: Vec<&K>, why: &str) {
        for object in objects {
            log_deletion(&K::kind(&()), &object.name_any(), why, self.api.delete(object).await);
        }
    }
}

/// The next pass tries again.
fn log_deletion(kind: &str, name: &str, why: &str, outcome: kube::Result<()>) {
    match outcome {
        Ok(()) => tracing::info!(kind, name, why, "deleted"),
        Err(error) => tracing::warn!(kind, name, error = describe(&error), "could not delete"),
    }
}
