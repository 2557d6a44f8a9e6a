//! The calls to Kubernetes that a cluster's pass makes for its children, status and plans.

use futures::future::try_join_all;
use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::{
    Api, Client, Resource, ResourceExt,
    api::{ApiResource, DynamicObject, ListParams, Patch, PatchParams, PostParams},
    runtime::events::{Event, Recorder},
};
use serde_json::json;
use shoal_api::spec::Size;

use crate::{
    cache::ChildCache,
    children::{
        Change, Child, ChildKind,
        names::{Component, Names},
    },
    cluster::{
        observed::{Observed, Source},
        problem::{Problem, describe},
    },
    kubernetes::{MANAGER, Namespaced, cluster_resource, force_apply, ignore_if_outdated, with_uid},
    resource::{GraphCluster, GraphClusterStatus, GraphPlan, GraphPlanStatus},
};

#[derive(PartialEq, Eq)]
pub enum StatusWrite {
    Written,
    Outdated,
}

pub struct ClusterApi<'a> {
    pub cache: &'a ChildCache,
    /// The cluster's UID.
    pub uid: &'a str,
    pub client: &'a Client,
    pub cluster: &'a DynamicObject,
    pub names: &'a Names,
}

impl ClusterApi<'_> {
    /// Reads the cluster's children, from the cache if it can be relied on.
    pub async fn observe(&self) -> kube::Result<Observed> {
        match self.cache.children(self.uid, self.names) {
            Some(cached) => self.with_log_claim(cached).await,
            None => self.list_children().await,
        }
    }

    /// Reads the cluster's children from the API server.
    pub async fn list_children(&self) -> kube::Result<Observed> {
        let stateless = try_join_all(ChildKind::STATELESS.iter().map(|kind| self.list_stateless(*kind)));
        let (stateless, stateful_sets, pods, claims) =
            tokio::try_join!(stateless, self.list(), self.list(), self.list())?;
        let listed = Observed {
            source: Source::ApiServer,
            stateless: stateless.concat(),
            stateful_sets,
            pods,
            claims,
            log_claim: None,
        };
        self.cache.compare(self.uid, self.names, &listed);
        self.with_log_claim(listed).await
    }

    async fn with_log_claim(&self, mut observed: Observed) -> kube::Result<Observed> {
        if observed.stateful_set(self.names, Component::Log).is_none() {
            let claims = self.api::<PersistentVolumeClaim>();
            observed.log_claim = claims.get_opt(&self.names.claim(Component::Log, 0)).await?;
        }
        Ok(observed)
    }

    /// Makes one change to a child, and records an applied StatefulSet in `observed`.
    pub async fn execute(&self, change: Change, observed: &mut Observed) -> Result<(), Problem> {
        self.cache.invalidate(self.uid);
        match change {
            Change::Apply(child) => {
                let applied = self.apply(&child, observed.live(&child).is_some()).await?;
                if let (ChildKind::StatefulSet, Ok(set)) = (child.kind, applied.try_parse()) {
                    observed.stateful_sets.retain(|old| old.name_any() != child.name);
                    observed.stateful_sets.push(set);
                }
            }
            Change::Delete { resource, name, uid, why } => {
                let (kind, api) = (&resource.kind, self.api_of(&resource));
                // A failed deletion is only logged, and the next pass tries again.
                match ignore_if_outdated(api.delete(&name, &with_uid(uid)).await) {
                    Ok(()) => tracing::info!(kind, name, why, "deleted"),
                    Err(error) => tracing::warn!(kind, name, error = describe(&error), "could not delete"),
                }
            }
            Change::Grow { claim, size } => self.grow(claim, &size).await?,
        }
        Ok(())
    }

    /// Takes the cluster out of a claim's owners. This can only keep a volume, so it may be decided from the cache.
    pub async fn disown(&self, claim: &PersistentVolumeClaim) -> kube::Result<()> {
        self.cache.invalidate(self.uid);
        let patch = Patch::Strategic(
            json!({"metadata": {"ownerReferences": [{"$patch": "delete", "uid": self.uid}]}}),
        );
        let claims = self.api::<PersistentVolumeClaim>();
        ignore_if_outdated(claims.patch(&claim.name_any(), &PatchParams::default(), &patch).await)
    }

    async fn grow(&self, name: String, size: &Size) -> Result<(), Problem> {
        let patch = json!({"spec": {"resources": {"requests": {"storage": size}}}});
        let parameters = PatchParams { field_manager: Some(MANAGER.into()), ..PatchParams::default() };
        let grown = self.api::<PersistentVolumeClaim>().patch(&name, &parameters, &Patch::Merge(patch)).await;
        ignore_if_outdated(grown).map_err(|error| Problem::GrowthRefused { name, source: error.into() })
    }

    /// Writes nothing if the cluster has changed or gone since it was read.
    pub async fn write_status(&self, status: &GraphClusterStatus) -> kube::Result<StatusWrite> {
        let patch = Patch::Apply(json!({
            "apiVersion": GraphCluster::api_version(&()),
            "kind": GraphCluster::kind(&()),
            "metadata": {"resourceVersion": self.cluster.resource_version()},
            "status": status,
        }));
        match self.api_of(&cluster_resource()).patch_status(&self.names.cluster, &force_apply(), &patch).await
        {
            Ok(_) => Ok(StatusWrite::Written),
            Err(kube::Error::Api(reply)) if reply.is_conflict() || reply.is_not_found() => {
                Ok(StatusWrite::Outdated)
            }
            Err(error) => Err(error),
        }
    }

    pub async fn list_plans(&self) -> kube::Result<Vec<GraphPlan>> {
        self.list().await
    }

    /// Fails if the name is taken. Server-side apply would take over the other object instead.
    pub async fn create_plan(&self, plan: &GraphPlan) -> kube::Result<GraphPlan> {
        let parameters = PostParams { field_manager: Some(MANAGER.into()), ..PostParams::default() };
        self.api().create(&parameters, plan).await
    }

    /// Writes the status even if the spec has changed since it was read, so that the answer to a decision is not
    /// lost.
    pub async fn write_plan_status(&self, plan: &GraphPlan, status: &GraphPlanStatus) -> kube::Result<()> {
        let patch = Patch::Apply(json!({
            "apiVersion": GraphPlan::api_version(&()),
            "kind": GraphPlan::kind(&()),
            "status": status,
        }));
        ignore_if_outdated(
            self.api::<GraphPlan>().patch_status(&plan.name_any(), &force_apply(), &patch).await,
        )
    }

    /// Deletes the object only if its UID still matches, and so never a later one of the same name.
    pub async fn delete<K: Namespaced>(&self, object: &K) -> kube::Result<()> {
        ignore_if_outdated(self.api::<K>().delete(&object.name_any(), &with_uid(object.uid())).await)
    }

    /// A failure is only logged, since the status has the same information.
    pub async fn publish(&self, event: &Event) {
        // A new recorder is made each time. A kept one would merge this event into an earlier one of the same reason,
        // and drop its text.
        let recorder = Recorder::new(self.client.clone(), MANAGER.into());
        if let Err(error) = recorder.publish(event, &self.cluster.object_ref(&cluster_resource())).await {
            tracing::warn!(error = describe(&error), "could not publish an event");
        }
    }

    async fn apply(&self, child: &Child, is_ours: bool) -> Result<DynamicObject, Problem> {
        let (api, kind, name) = (self.api_of(&child.kind.resource()), child.kind, &child.name);
        let failed = |error| Problem::ApplyFailed { kind, name: name.clone(), source: Box::new(error) };
        // Applying would take over an object that is not this cluster's, and later delete it with the cluster.
        if !is_ours
            && let Some(other) = api.get_opt(name).await.map_err(failed)?
            && !other.owner_references().iter().any(|owner| owner.uid == self.uid)
        {
            return Err(Problem::NameTaken { kind, name: name.clone() });
        }
        let applied =
            api.patch(name, &force_apply(), &Patch::Apply(&child.manifest)).await.map_err(failed)?;
        tracing::info!(?kind, name, "applied");
        Ok(applied)
    }

    async fn list_stateless(&self, kind: ChildKind) -> kube::Result<Vec<(ChildKind, DynamicObject)>> {
        let list =
            self.api_of(&kind.resource()).list(&ListParams::default().labels(&self.names.selector())).await?;
        Ok(list.into_iter().map(|object| (kind, object)).collect())
    }

    async fn list<K: Namespaced>(&self) -> kube::Result<Vec<K>> {
        Ok(self.api().list(&ListParams::default().labels(&self.names.selector())).await?.items)
    }

    fn api_of(&self, resource: &ApiResource) -> Api<DynamicObject> {
        Api::namespaced_with(self.client.clone(), &self.names.namespace, resource)
    }

    fn api<K: Namespaced>(&self) -> Api<K> {
        Api::namespaced(self.client.clone(), &self.names.namespace)
    }
}
