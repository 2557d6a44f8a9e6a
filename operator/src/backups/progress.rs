//! When a `GraphBackup` may start, and what its status says.

use k8s_openapi::{
    api::core::v1::Pod,
    apimachinery::pkg::apis::meta::v1::{Condition, Time},
    jiff::Timestamp,
};
use kube::{ResourceExt, api::DynamicObject};
use serde::Deserialize;
use shoal_api::spec::{GraphClusterSpec, Storage};
use shoal_model::backup::Report;

use super::{job, job_status::JobProgress};
use crate::{
    resource::{
        BackupPhase, GraphBackup, GraphBackupStatus, GraphClusterStatus,
        admission::{AdmittedSpec, admit},
    },
    security::lacks_tls,
};

/// The spec of the backup's cluster and the backup's destination, or else what the backup waits for.
pub fn prerequisites(
    backup: &GraphBackup,
    cluster: Option<&DynamicObject>,
) -> Result<(AdmittedSpec, Storage), String> {
    let name = &backup.spec.cluster;
    let cluster = cluster.ok_or_else(|| format!("there is no GraphCluster {name}"))?;
    let spec =
        admit(&cluster.data["spec"]).map_err(|problem| format!("of the GraphCluster {name}, {problem}"))?;
    let chosen = backup.status.as_ref().and_then(|status| status.destination.as_ref());
    let destination = (chosen.or(backup.spec.destination.as_ref()))
        .or(spec.backup.as_ref().map(|spec| &spec.destination))
        .cloned()
        .ok_or_else(|| format!("it has no destination, and the GraphCluster {name} has no spec.backup"))?;
    let status = GraphClusterStatus::deserialize(&cluster.data["status"]).unwrap_or_default();
    if !status.conditions.iter().any(|condition| condition.type_ == "Available" && condition.status == "True")
    {
        return Err(format!("waiting for the GraphCluster {name} to be Available"));
    }
    Ok((spec, destination))
}

/// What a backup waits for while a pod lacks TLS. Its Job speaks only TLS, and would use up its attempts.
pub fn pod_without_tls(pods: &[Pod]) -> Option<String> {
    let pod = pods.iter().find(|pod| lacks_tls(pod))?;
    Some(format!("waiting for the pod {} to be upgraded: it does not serve TLS", pod.name_any()))
}

/// Refuses a backup that names another workload identity than its cluster's spec. Otherwise the right to make a
/// GraphBackup would give away the token of every service account in the namespace.
pub fn refusal(
    backup: &GraphBackup,
    spec: &GraphClusterSpec,
    destination: &Storage,
) -> Option<GraphBackupStatus> {
    let allowed = spec.backup.as_ref().and_then(|spec| spec.destination.workload_identity());
    if Some(destination.workload_identity()?) == allowed {
        return None;
    }
    let message = format!(
        "its workloadIdentity is not the one in spec.backup.destination of the GraphCluster {}",
        backup.spec.cluster
    );
    Some(with_condition(
        backup,
        GraphBackupStatus { phase: BackupPhase::Failed, message, ..Default::default() },
    ))
}

pub fn pending(backup: &GraphBackup, message: String, destination: Option<Storage>) -> GraphBackupStatus {
    let destination = backup.status.as_ref().and_then(|status| status.destination.clone()).or(destination);
    with_condition(backup, GraphBackupStatus { message, destination, ..GraphBackupStatus::default() })
}

pub fn running_status(backup: &GraphBackup, job_progress: &JobProgress) -> GraphBackupStatus {
    let destination = backup.status.as_ref().and_then(|status| status.destination.clone());
    let location = destination
        .as_ref()
        .map(|storage| describe_location(storage, &backup.name_any()))
        .unwrap_or_default();
    let mut status =
        GraphBackupStatus { destination, start_time: job_progress.started.clone(), ..Default::default() };
    status.completion_time = job_progress.end.as_ref().and_then(|end| end.time.clone());
    (status.phase, status.message) = match (&job_progress.end, job_progress.failure()) {
        (None, None) => (BackupPhase::Running, format!("writing to {location}")),
        (None, Some(failure)) => (BackupPhase::Running, format!("still trying: {failure}")),
        (Some(end), _) if end.succeeded => (BackupPhase::Completed, format!("written to {location}")),
        (Some(_), failure) => (BackupPhase::Failed, failure.unwrap_or_default().to_owned()),
    };
    if let (BackupPhase::Completed, Some(Report::Done { cluster, position, quads, bytes, pruned, spared })) =
        (status.phase, job_progress.report.clone())
    {
        (status.log, status.pruned, status.spared) = (Some(format!("{cluster:016x}")), pruned, spared);
        (status.position, status.quads, status.bytes) = (Some(position), Some(quads), Some(bytes));
    }
    with_condition(backup, status)
}

fn describe_location(storage: &Storage, backup: &str) -> String {
    match &storage.volume {
        Some(volume) => {
            let folder = volume.path.as_ref().map(|path| format!("{path}/")).unwrap_or_default();
            format!("{folder}{backup} on the volume {}", volume.claim_name)
        }
        None => job::location(storage, backup),
    }
}

fn with_condition(backup: &GraphBackup, mut status: GraphBackupStatus) -> GraphBackupStatus {
    let is_complete = status.phase == BackupPhase::Completed;
    let since = status.completion_time.clone().filter(|_| is_complete).or(backup.creation_timestamp());
    status.conditions = vec![Condition {
        type_: "Completed".to_owned(),
        status: if is_complete { "True" } else { "False" }.to_owned(),
        reason: format!("{:?}", status.phase),
        message: status.message.clone(),
        observed_generation: backup.metadata.generation,
        last_transition_time: since.unwrap_or(Time(Timestamp::UNIX_EPOCH)),
    }];
    status
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::backups::job_status::JobEnd;

    fn backup(spec: Value) -> GraphBackup {
        GraphBackup::new("monday", serde_json::from_value(spec).unwrap())
    }

    fn volume(claim: &str) -> Value {
        json!({"volume": {"claimName": claim}})
    }

    #[test]
    fn a_backup_waits_for_an_available_cluster_and_a_destination() {
        let claim = |backup: &GraphBackup, spec: Value, available: &str| {
            let condition = json!({"type": "Available", "status": available, "lastTransitionTime": "2026-01-01T00:00:00Z"});
            let cluster = json!({"metadata": {}, "spec": spec, "status": {"conditions": [condition]}});
            let found = prerequisites(backup, Some(&serde_json::from_value(cluster).unwrap()));
            found.map_or_else(|why| why, |(_, storage)| storage.volume.unwrap().claim_name)
        };
        let (plain, spec) = (
            backup(json!({"cluster": "demo"})),
            json!({"shards": 1, "backup": {"destination": volume("usual")}}),
        );
        assert_eq!(prerequisites(&plain, None).unwrap_err(), "there is no GraphCluster demo");
        assert!(claim(&plain, json!({"shards": 1}), "True").contains("no destination"));
        assert!(claim(&plain, spec.clone(), "False").contains("Available"));
        assert_eq!(claim(&plain, spec.clone(), "True"), "usual");
        assert_eq!(
            claim(&backup(json!({"cluster": "demo", "destination": volume("own")})), spec, "True"),
            "own"
        );
    }

    #[test]
    fn a_backup_cannot_choose_another_identity_than_its_clusters() {
        let bucket = |url: &str, account: &str| json!({"s3": {"url": url, "region": "r", "workloadIdentity": {"serviceAccountName": account}}});
        let phase = |usual: Value, own: Value| {
            let spec =
                serde_json::from_value(json!({"shards": 1, "backup": {"destination": usual}})).unwrap();
            refusal(&backup(json!({"cluster": "demo"})), &spec, &serde_json::from_value(own).unwrap())
                .map(|status| status.phase)
        };
        assert_eq!(phase(bucket("s3://a", "backups"), bucket("s3://b", "backups")), None);
        assert_eq!(phase(bucket("s3://a", "backups"), volume("own")), None);
        assert_eq!(phase(bucket("s3://a", "backups"), bucket("s3://a", "admin")), Some(BackupPhase::Failed));
        assert_eq!(phase(volume("usual"), bucket("s3://a", "admin")), Some(BackupPhase::Failed));
    }

    #[test]
    fn a_backup_waits_while_a_pod_does_not_serve_tls() {
        let pod = |name: &str, scheme: &str| -> Pod {
            let metadata = json!({"name": name, "annotations": {"shoalgraph.io/scheme": scheme}});
            serde_json::from_value(json!({"metadata": metadata})).unwrap()
        };
        let pods = [Pod::default(), pod("rolled", "https"), pod("older", "http")];
        assert_eq!(pod_without_tls(&pods[..2]), None);
        assert!(pod_without_tls(&pods).unwrap().contains("pod older"));
    }

    #[test]
    fn only_the_end_of_its_job_ends_a_backup() {
        let status = |report: &Report, succeeded: Option<bool>| {
            let end = succeeded.map(|succeeded| JobEnd { succeeded, time: None, message: "gave up".into() });
            running_status(
                &backup(json!({"cluster": "demo"})),
                &JobProgress { end, report: Some(report.clone()), ..JobProgress::default() },
            )
        };
        let failed = Report::Failed { cause: "disk full".into(), damaged: false };
        assert_eq!(status(&failed, None).phase, BackupPhase::Running);
        let GraphBackupStatus { phase, message, conditions, .. } = status(&failed, Some(false));
        assert_eq!((phase, &*message, &*conditions[0].status), (BackupPhase::Failed, "disk full", "False"));

        let done =
            Report::Done { cluster: 1, position: 40, quads: 3, bytes: 4, pruned: None, spared: vec![] };
        let GraphBackupStatus { phase, position, conditions, .. } = status(&done, Some(true));
        assert_eq!((phase, position, &*conditions[0].status), (BackupPhase::Completed, Some(40), "True"));
    }
}
