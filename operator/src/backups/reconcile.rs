//! The passes over `GraphBackup`s.

use std::{sync::Arc, time::Duration};

use k8s_openapi::api::batch::v1::Job;
use kube::{
    Api, ResourceExt,
    runtime::{Controller, controller::Action, watcher},
};

use super::{
    api::BackupApi,
    job::{self, JobBuilder},
    job_status::JobProgress,
    progress, restore,
};
use crate::{
    children::names::{MANAGED, Names},
    cluster::{
        problem::describe,
        reconcile::{Context, PASS_TIMEOUT, ReconcileError},
    },
    resource::{BackupPhase, GraphBackup, GraphBackupStatus},
};

/// How often a running backup is polled, since this controller watches neither its cluster nor its pods.
const REFRESH: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_secs(15);

pub fn controller(backups: Api<GraphBackup>, jobs: Api<Job>) -> Controller<GraphBackup> {
    Controller::new(backups, watcher::Config::default())
        .owns(jobs, watcher::Config::default().labels(MANAGED))
}

pub async fn reconcile(backup: Arc<GraphBackup>, context: Arc<Context>) -> Result<Action, ReconcileError> {
    tokio::time::timeout(PASS_TIMEOUT, pass(&backup, &context))
        .await
        .map_err(|_| ReconcileError::TimedOut)??;
    Ok(if backup.has_ended() { Action::await_change() } else { Action::requeue(REFRESH) })
}

pub fn retry(backup: Arc<GraphBackup>, error: &ReconcileError, _: Arc<Context>) -> Action {
    tracing::warn!(namespace = backup.namespace(), backup = backup.name_any(), "{error}");
    Action::requeue(RETRY)
}

async fn pass(backup: &GraphBackup, context: &Context) -> kube::Result<()> {
    let api = BackupApi::new(&context.client, &backup.namespace().unwrap_or_default());
    // A Job that has failed stays, for its logs.
    if backup.phase() == BackupPhase::Failed || backup.metadata.deletion_timestamp.is_some() {
        return Ok(());
    }
    let job = api.job(&job::backup_name(backup), &backup.uid().unwrap_or_default()).await?;
    let status = match (job, backup.phase()) {
        (Some(job), BackupPhase::Completed) => return api.delete(&job).await,
        (None, BackupPhase::Completed) => return Ok(()),
        (Some(job), _) => progress::running_status(backup, &JobProgress::of(&job, &api.pods(&job).await?)),
        (None, _) => start(&api, backup, context).await?,
    };
    if Some(&status) == backup.status.as_ref() { Ok(()) } else { api.write_status(backup, &status).await }
}

/// Starts the backup's Job, also if an earlier one was deleted. An attempt that finds the backup already written only
/// reports on it.
async fn start(api: &BackupApi, backup: &GraphBackup, context: &Context) -> kube::Result<GraphBackupStatus> {
    let (spec, destination) =
        match progress::prerequisites(backup, api.cluster(&backup.spec.cluster).await?.as_ref()) {
            Ok(found) => found,
            Err(lacking) => return Ok(progress::pending(backup, lacking, None)),
        };
    if let Some(refusal) = progress::refusal(backup, &spec, &destination) {
        return Ok(refusal);
    }
    // The destination is stored in the status before any Job uses it, so that a later edit of the cluster cannot make
    // the two differ.
    if backup.status.as_ref().is_none_or(|status| status.destination.is_none()) {
        return Ok(progress::pending(backup, "starting its Job".to_owned(), Some(destination)));
    }
    let names =
        Names { cluster: backup.spec.cluster.clone(), namespace: backup.namespace().unwrap_or_default() };
    if let Some(lacking) = progress::pod_without_tls(&api.pods_of(&names).await?) {
        return Ok(progress::pending(backup, lacking, None));
    }
    let builder = JobBuilder { names: &names, spec: &spec, default_image: &context.default_image };
    let awaited = restore::awaited(&api.clusters().await?);
    Ok(match api.create_job(builder.backup(backup, &destination, &awaited)).await {
        Ok(job) => progress::running_status(backup, &JobProgress::of(&job, &[])),
        Err(error) => progress::pending(backup, format!("cannot start its Job: {}", describe(&error)), None),
    })
}
