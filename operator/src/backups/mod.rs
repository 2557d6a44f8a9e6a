//! Backups and restores. Each is a Job that runs `shoal`, so neither the graph nor a bucket's keys pass through the
//! operator.
//!
//! ```text
//! a cluster's pass ─▶ schedule ─▶ GraphBackup ─▶ its own pass: progress ─▶ Job
//!                  └▶ restore ───────────────────────────────────────────▶ Job
//! ```

mod api;
mod bucket;
pub mod job;
mod job_status;
mod progress;
mod reconcile;
mod restore;
pub mod schedule;

use k8s_openapi::{
    apimachinery::pkg::apis::meta::v1::{OwnerReference, Time},
    jiff::Timestamp,
};
use kube::ResourceExt;
use shoal_api::spec::RestoreSpec;

pub use self::reconcile::{controller, reconcile, retry};
use self::{api::BackupApi, job::JobBuilder, job_status::JobProgress, schedule::Schedule};
use crate::{
    cluster::{api::ClusterApi, problem::describe},
    resource::{GraphClusterStatus, RestorePhase, RestoreStatus, admission::AdmittedSpec},
};

/// What a cluster's status says about backups.
#[derive(Clone, Debug, Default)]
pub struct BackupSummary {
    pub last_backup_time: Option<Time>,
    pub last_schedule_time: Option<Time>,
    pub restore: Option<RestoreStatus>,
}

impl BackupSummary {
    pub fn of(status: &GraphClusterStatus) -> Self {
        Self {
            last_backup_time: status.last_backup_time.clone(),
            last_schedule_time: status.last_schedule_time.clone(),
            restore: status.restore.clone(),
        }
    }
}

/// The part of a cluster's pass that concerns backups.
pub struct BackupReconciler<'a> {
    pub api: &'a ClusterApi<'a>,
    pub spec: &'a AdmittedSpec,
    pub owner: &'a OwnerReference,
    pub default_image: &'a str,
}

impl BackupReconciler<'_> {
    /// A failure here does not fail the pass, because its back-off would delay the care of the cluster itself.
    pub async fn reconcile(
        &self,
        previous: &GraphClusterStatus,
        awaits_restore: Option<bool>,
    ) -> BackupSummary {
        let (mut summary, api) =
            (BackupSummary::of(previous), BackupApi::new(self.api.client, &self.api.names.namespace));
        summary.restore = match &self.spec.restore {
            None => restore::manual(awaits_restore, summary.restore),
            Some(wanted) => Some(
                self.restore(&api, wanted, awaits_restore, summary.restore).await.unwrap_or_else(|error| {
                    let phase = RestorePhase::Pending;
                    RestoreStatus { phase, message: format!("cannot run the restore: {}", describe(&error)) }
                }),
            ),
        };
        if let Err(error) = self.schedule(&api, &mut summary).await {
            tracing::warn!(error = describe(&error), "could not bring the GraphBackups up to date");
        }
        summary
    }

    async fn restore(
        &self,
        api: &BackupApi,
        wanted: &RestoreSpec,
        awaits_restore: Option<bool>,
        previous: Option<RestoreStatus>,
    ) -> kube::Result<RestoreStatus> {
        let name = job::restore_name(self.api.names);
        // The cluster's own log says whether it has been restored, so a lost status cannot cause a second restore.
        match (awaits_restore, previous) {
            (None, previous) => Ok(previous.unwrap_or_else(restore::unknown)),
            (Some(false), Some(previous)) if previous.phase.is_open() => Ok(previous),
            (Some(false), previous) => {
                let job = api.job(&name, &self.owner.uid).await?;
                if let Some(job) = &job {
                    api.delete(job).await?;
                }
                Ok(restore::final_status(wanted, job.is_some(), previous.as_ref()))
            }
            (Some(true), _) => {
                let job = match api.job(&name, &self.owner.uid).await? {
                    Some(job) => job,
                    None => {
                        let backup =
                            if wanted.source.is_none() { api.backup(&wanted.backup).await? } else { None };
                        let source = match restore::source(wanted, backup.as_ref()) {
                            Ok(source) => source,
                            Err(status) => return Ok(status),
                        };
                        let (names, spec, default_image) = (self.api.names, self.spec, self.default_image);
                        let builder = JobBuilder { names, spec, default_image };
                        api.create_job(builder.restore(&wanted.backup, source, self.owner)).await?
                    }
                };
                Ok(restore::running_status(wanted, &name, JobProgress::of(&job, &api.pods(&job).await?)))
            }
        }
    }

    async fn schedule(&self, api: &BackupApi, summary: &mut BackupSummary) -> kube::Result<()> {
        let (names, now) = (self.api.names, Timestamp::now());
        let created = self.api.cluster.creation_timestamp().map_or(Timestamp::UNIX_EPOCH, |time| time.0);
        let is_open = summary.restore.as_ref().is_none_or(|restore| restore.phase.is_open());
        let last_time = summary.last_schedule_time.clone();
        let due = |schedule: &Schedule<'_>| match &self.spec.backup {
            Some(spec) if is_open => schedule.due(spec, last_time.as_ref(), now),
            _ => None,
        };
        let mut backups = self.api.cache.backups(names);
        let cached = Schedule { names, created, backups: &backups };
        // A stale cache could hide a running backup, so changes are decided again from a fresh list.
        if due(&cached).is_some() || !cached.obsolete().is_empty() {
            backups = api.backups_of(&names.cluster).await?;
        }
        let schedule = Schedule { names, created, backups: &backups };
        summary.last_backup_time = summary.last_backup_time.clone().max(schedule.last_success());
        if let Some((time, backup)) = due(&schedule) {
            api.create_backup(&backup).await?;
            summary.last_schedule_time = Some(time);
        }
        for backup in schedule.obsolete() {
            api.delete(backup).await?;
        }
        Ok(())
    }
}
