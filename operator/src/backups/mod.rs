//! Backups and restores. Each is a Job that runs `shoal`, so neither the graph nor a bucket's keys pass the operator.
//!
//! ```text
//! a cluster's pass ─▶ schedule ─▶ GraphBackup ─▶ its own pass: progress ─▶ Job
//!                  └▶ restore ───────────────────────────────────────────▶ Job
//! ```

mod api;
mod bucket;
mod job;
mod progress;
mod restore;
mod run;
mod schedule;
mod taking;

use k8s_openapi::{
    apimachinery::pkg::apis::meta::v1::{OwnerReference, Time},
    jiff::Timestamp,
};
use kube::ResourceExt;

pub use self::taking::{controller, reconcile, retry};
use self::{api::BackupApi, job::Workshop, run::Run, schedule::Schedule};
use crate::{
    GraphClusterSpec, GraphClusterStatus,
    api::ClusterApi,
    problem::describe,
    resource::{RestorePhase, RestoreSpec, RestoreStatus},
};

/// What a cluster's status says about backups.
#[derive(Clone, Debug, Default)]
pub struct Standing {
    pub last_backup_time: Option<Time>,
    pub last_schedule_time: Option<Time>,
    pub restore: Option<RestoreStatus>,
}

impl Standing {
    pub fn of(status: &GraphClusterStatus) -> Self {
        Self {
            last_backup_time: status.last_backup_time.clone(),
            last_schedule_time: status.last_schedule_time.clone(),
            restore: status.restore.clone(),
        }
    }
}

/// The part of a cluster's pass that concerns backups.
pub struct Backups<'a> {
    pub api: &'a ClusterApi<'a>,
    pub spec: &'a GraphClusterSpec,
    pub owner: &'a OwnerReference,
    pub default_image: &'a str,
}

impl Backups<'_> {
    /// A failure does not fail the pass, whose backing off would leave the cluster itself unattended.
    pub async fn attend(&self, previous: &GraphClusterStatus, awaits_restore: Option<bool>) -> Standing {
        let (mut standing, api) =
            (Standing::of(previous), BackupApi::new(self.api.client, &self.api.names.namespace));
        standing.restore = match &self.spec.restore {
            None => restore::by_hand(awaits_restore, standing.restore),
            Some(wanted) => Some(
                self.restore(&api, wanted, awaits_restore, standing.restore).await.unwrap_or_else(|error| {
                    let phase = RestorePhase::Pending;
                    RestoreStatus { phase, message: format!("cannot run the restore: {}", describe(&error)) }
                }),
            ),
        };
        if let Err(error) = self.schedule(&api, &mut standing).await {
            tracing::warn!(error = describe(&error), "could not bring the GraphBackups up to date");
        }
        standing
    }

    async fn restore(
        &self,
        api: &BackupApi,
        wanted: &RestoreSpec,
        awaits_restore: Option<bool>,
        previous: Option<RestoreStatus>,
    ) -> kube::Result<RestoreStatus> {
        let name = job::restore_name(self.api.names);
        // The cluster's own log says whether it is restored, so no lost status can make that happen twice.
        match (awaits_restore, previous) {
            (None, previous) => Ok(previous.unwrap_or_else(restore::unknown)),
            (Some(false), Some(previous)) if previous.phase.is_open() => Ok(previous),
            (Some(false), previous) => {
                let job = api.job(&name, &self.owner.uid).await?;
                if let Some(job) = &job {
                    api.delete(job).await?;
                }
                Ok(restore::over(wanted, job.is_some(), previous.as_ref()))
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
                        let workshop = Workshop { names, spec, default_image };
                        api.create_job(workshop.restore(&wanted.backup, source, self.owner)).await?
                    }
                };
                Ok(restore::under_way(wanted, &name, Run::of(&job, &api.pods(&job).await?)))
            }
        }
    }

    async fn schedule(&self, api: &BackupApi, standing: &mut Standing) -> kube::Result<()> {
        let backups = api.backups_of(&self.api.names.cluster).await?;
        let created = self.api.cluster.creation_timestamp().map_or(Timestamp::UNIX_EPOCH, |time| time.0);
        let schedule = Schedule { names: self.api.names, created, backups: &backups };
        standing.last_backup_time = standing.last_backup_time.clone().max(schedule.last_success());
        let is_open = standing.restore.as_ref().is_none_or(|restore| restore.phase.is_open());
        if let Some(spec) = self.spec.backup.as_ref().filter(|_| is_open)
            && let Some((time, backup)) =
                schedule.due(spec, standing.last_schedule_time.as_ref(), Timestamp::now())
        {
            api.create_backup(&backup).await?;
            standing.last_schedule_time = Some(time);
        }
        for backup in schedule.spare() {
            api.delete(backup).await?;
        }
        Ok(())
    }
}
