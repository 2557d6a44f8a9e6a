//! What a cluster's status says about its restore.

use kube::api::DynamicObject;
use serde::Deserialize;
use shoal_api::spec::{RestoreSpec, Storage};
use shoal_model::backup::Report;

use super::job_status::JobProgress;
use crate::resource::{BackupPhase, GraphBackup, RestorePhase, RestoreStatus};

fn status(phase: RestorePhase, message: impl Into<String>) -> RestoreStatus {
    RestoreStatus { phase, message: message.into() }
}

/// The status of a cluster whose spec asks for no restore, but on which `shoal restore` may be running.
pub fn manual(awaits_restore: Option<bool>, previous: Option<RestoreStatus>) -> Option<RestoreStatus> {
    match awaits_restore {
        Some(true) => Some(status(
            RestorePhase::Running,
            "the graph is closed until `shoal restore` has run to its end",
        )),
        Some(false) => None,
        None => previous,
    }
}

/// The backups that these clusters are still to be restored from. A Job holds its backup only while it runs, and
/// not while the shards start or between its attempts.
pub fn awaited(clusters: &[DynamicObject]) -> Vec<String> {
    let awaited = |cluster: &DynamicObject| {
        let phase = RestorePhase::deserialize(&cluster.data["status"]["restore"]["phase"]).ok();
        let wanted = RestoreSpec::deserialize(&cluster.data["spec"]["restore"]).ok()?;
        matches!(phase, None | Some(RestorePhase::Pending | RestorePhase::Running)).then_some(wanted.backup)
    };
    clusters.iter().filter_map(awaited).collect()
}

pub fn unknown() -> RestoreStatus {
    status(RestorePhase::Pending, "waiting for the shards to say whether they hold a graph")
}

/// Where to restore from. `backup` is the GraphBackup that the spec names. An error says what the restore waits for.
pub fn source<'a>(
    wanted: &'a RestoreSpec,
    backup: Option<&'a GraphBackup>,
) -> Result<&'a Storage, RestoreStatus> {
    let name = &wanted.backup;
    let written = backup.filter(|it| it.phase() == BackupPhase::Completed).and_then(|it| it.status.as_ref());
    wanted.source.as_ref().or(written.and_then(|status| status.destination.as_ref())).ok_or_else(|| {
        match backup.map(GraphBackup::phase) {
            None => status(
                RestorePhase::Failed,
                format!("there is no GraphBackup {name}, and no spec.restore.source"),
            ),
            Some(BackupPhase::Failed) => {
                status(RestorePhase::Failed, format!("the GraphBackup {name} has failed"))
            }
            Some(_) => {
                status(RestorePhase::Pending, format!("waiting for the GraphBackup {name} to complete"))
            }
        }
    })
}

pub fn running_status(
    RestoreSpec { backup, .. }: &RestoreSpec,
    job: &str,
    job_progress: JobProgress,
) -> RestoreStatus {
    let has_failed = job_progress.end.as_ref().is_some_and(|end| !end.succeeded);
    let again = if has_failed { format!(". To try again, delete the Job {job}") } else { String::new() };
    match (&job_progress.report, job_progress.failure()) {
        (Some(Report::Failed { cause, damaged: true }), _) => {
            status(RestorePhase::Damaged, format!("{cause}{again}"))
        }
        (_, Some(failure)) if has_failed => {
            status(RestorePhase::Failed, format!("could not restore {backup}: {failure}{again}"))
        }
        (_, Some(failure)) => {
            status(RestorePhase::Running, format!("still trying to restore {backup}: {failure}"))
        }
        (_, None) => status(RestorePhase::Running, format!("the Job {job} is restoring {backup}")),
    }
}

/// The final status, once the graph is found to be open.
pub fn final_status(
    RestoreSpec { backup, .. }: &RestoreSpec,
    had_job: bool,
    previous: Option<&RestoreStatus>,
) -> RestoreStatus {
    if had_job || previous.is_some_and(|previous| previous.phase == RestorePhase::Running) {
        status(RestorePhase::Completed, format!("restored from {backup}"))
    } else {
        status(
            RestorePhase::Skipped,
            format!("the volumes held a graph already, so {backup} was not restored"),
        )
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{backups::job_status::JobEnd, resource::GraphBackupStatus};

    fn wanted() -> RestoreSpec {
        RestoreSpec { backup: "monday".into(), source: None }
    }

    #[test]
    fn only_a_completed_backup_is_a_source() {
        let of = |phase| {
            let status =
                GraphBackupStatus { phase, destination: Some(Storage::default()), ..Default::default() };
            let backup =
                GraphBackup { status: Some(status), ..GraphBackup::new("monday", Default::default()) };
            source(&wanted(), Some(&backup)).err().map(|status| status.phase)
        };
        assert_eq!(
            [BackupPhase::Running, BackupPhase::Failed, BackupPhase::Completed].map(of),
            [Some(RestorePhase::Pending), Some(RestorePhase::Failed), None]
        );
        assert!(source(&wanted(), None).unwrap_err().message.contains("no GraphBackup monday"));
    }

    #[test]
    fn a_backup_is_awaited_until_its_restore_has_ended() {
        let cluster = |spec, status| {
            serde_json::from_value(json!({"metadata": {}, "spec": spec, "status": status})).unwrap()
        };
        let mut clusters =
            vec![cluster(json!({}), json!({})), cluster(json!({"restore": {"backup": "new"}}), json!({}))];
        clusters.extend(["Pending", "Running", "Completed", "Skipped", "Failed", "Damaged"].map(|phase| {
            cluster(json!({"restore": {"backup": phase}}), json!({"restore": {"phase": phase}}))
        }));
        assert_eq!(awaited(&clusters), ["new", "Pending", "Running"]);
    }

    #[test]
    fn damage_shows_at_once_and_no_job_opens_the_graph() {
        let phase = |damaged: Option<bool>, succeeded: Option<bool>| {
            let report = damaged.map(|damaged| Report::Failed { cause: "cause".into(), damaged });
            let end = succeeded.map(|succeeded| JobEnd { succeeded, time: None, message: String::new() });
            running_status(&wanted(), "job", JobProgress { report, end, ..JobProgress::default() }).phase
        };
        assert_eq!(phase(Some(true), None), RestorePhase::Damaged);
        assert_eq!(phase(Some(false), None), RestorePhase::Running);
        assert_eq!(phase(Some(false), Some(false)), RestorePhase::Failed);
        assert_eq!(phase(None, Some(true)), RestorePhase::Running);
    }
}
