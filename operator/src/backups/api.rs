//! Every call to Kubernetes that backups need.

use k8s_openapi::api::{batch::v1::Job, core::v1::Pod};
use kube::{
    Api, Client, Resource, ResourceExt,
    api::{DeleteParams, DynamicObject, ListParams, Patch, PostParams, Preconditions},
};
use serde_json::json;

use crate::{
    children::names::Names,
    kubernetes::{Namespaced, cluster_resource, force_apply, ignore_if_outdated},
    resource::{GraphBackup, GraphBackupStatus},
};

pub struct BackupApi {
    client: Client,
    namespace: String,
}

impl BackupApi {
    pub fn new(client: &Client, namespace: &str) -> Self {
        Self { client: client.clone(), namespace: namespace.to_owned() }
    }

    pub async fn cluster(&self, name: &str) -> kube::Result<Option<DynamicObject>> {
        Api::namespaced_with(self.client.clone(), &self.namespace, &cluster_resource()).get_opt(name).await
    }

    pub async fn clusters(&self) -> kube::Result<Vec<DynamicObject>> {
        let api = Api::namespaced_with(self.client.clone(), &self.namespace, &cluster_resource());
        Ok(api.list(&ListParams::default()).await?.items)
    }

    pub async fn backup(&self, name: &str) -> kube::Result<Option<GraphBackup>> {
        self.api().get_opt(name).await
    }

    pub async fn backups_of(&self, cluster: &str) -> kube::Result<Vec<GraphBackup>> {
        let all = self.api::<GraphBackup>().list(&ListParams::default()).await?;
        Ok(all.into_iter().filter(|backup| backup.spec.cluster == cluster).collect())
    }

    /// A backup that already has this name counts as success.
    pub async fn create_backup(&self, backup: &GraphBackup) -> kube::Result<()> {
        match self.api().create(&PostParams::default(), backup).await {
            Err(kube::Error::Api(reply)) if reply.is_already_exists() => Ok(()),
            created => created.map(|backup| tracing::info!(name = backup.name_any(), "scheduled a backup")),
        }
    }

    /// Writes nothing if the backup has changed since it was read.
    pub async fn write_status(&self, backup: &GraphBackup, status: &GraphBackupStatus) -> kube::Result<()> {
        let patch = Patch::Apply(json!({
            "apiVersion": GraphBackup::api_version(&()),
            "kind": GraphBackup::kind(&()),
            "metadata": {"resourceVersion": backup.resource_version()},
            "status": status,
        }));
        ignore_if_outdated(
            self.api::<GraphBackup>().patch_status(&backup.name_any(), &force_apply(), &patch).await,
        )
    }

    /// The Job of this name, if `owner` owns it. Another's Job is not returned, and makes the creation of ours fail.
    pub async fn job(&self, name: &str, owner: &str) -> kube::Result<Option<Job>> {
        let job = self.api::<Job>().get_opt(name).await?;
        Ok(job.filter(|job| job.owner_references().iter().any(|reference| reference.uid == owner)))
    }

    pub async fn create_job(&self, job: Job) -> kube::Result<Job> {
        let job = self.api().create(&PostParams::default(), &job).await?;
        tracing::info!(name = job.name_any(), "started a Job");
        Ok(job)
    }

    pub async fn pods(&self, job: &Job) -> kube::Result<Vec<Pod>> {
        let selector = format!("batch.kubernetes.io/controller-uid={}", job.uid().unwrap_or_default());
        Ok(self.api().list(&ListParams::default().labels(&selector)).await?.items)
    }

    pub async fn pods_of(&self, cluster: &Names) -> kube::Result<Vec<Pod>> {
        Ok(self.api().list(&ListParams::default().labels(&cluster.selector())).await?.items)
    }

    /// Deletes the object, if its UID still matches, together with what it owns.
    pub async fn delete<K: Namespaced>(&self, object: &K) -> kube::Result<()> {
        let same = Preconditions { uid: object.uid(), resource_version: None };
        ignore_if_outdated(
            self.api::<K>().delete(&object.name_any(), &DeleteParams::background().preconditions(same)).await,
        )
    }

    fn api<K: Namespaced>(&self) -> Api<K> {
        Api::namespaced(self.client.clone(), &self.namespace)
    }
}
