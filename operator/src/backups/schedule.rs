//! Which `GraphBackup` a cluster's schedule asks for next, and which old ones can be deleted.

use chrono::DateTime;
use k8s_openapi::{apimachinery::pkg::apis::meta::v1::Time, jiff::Timestamp};
use kube::ResourceExt;
use shoal_api::spec::BackupSpec;

use crate::{
    children::names::Names,
    resource::{BackupPhase, GraphBackup, GraphBackupSpec, GraphBackupStatus},
};

pub const SCHEDULED: &str = "shoalgraph.io/scheduled";
const FAILURES_KEPT: usize = 3;

pub fn is_scheduled(backup: &GraphBackup) -> bool {
    backup.labels().contains_key(SCHEDULED)
}

pub struct Schedule<'a> {
    pub names: &'a Names,
    /// When the cluster was created.
    pub created: Timestamp,
    /// Every backup that names the cluster.
    pub backups: &'a [GraphBackup],
}

impl<'a> Schedule<'a> {
    /// When the last backup was completed. Backups of an earlier cluster of the same name do not count.
    pub fn last_success(&self) -> Option<Time> {
        let times = self.backups.iter().filter_map(|backup| completed(backup)?.completion_time.clone());
        times.max().filter(|time| time.0 >= self.created)
    }

    /// The backup that is due, and its scheduled time. One backup makes up for any number of missed times, and none
    /// starts while another runs.
    pub fn due(&self, spec: &BackupSpec, last: Option<&Time>, now: Timestamp) -> Option<(Time, GraphBackup)> {
        let (cron, zone) = spec.parse_schedule().ok()??;
        let now = DateTime::from_timestamp(now.as_second(), 0)?.with_timezone(&zone);
        let due = cron.find_previous_occurrence(&now, true).ok()?.to_utc();
        let time = Timestamp::from_second(due.timestamp()).ok()?;
        if time <= last.map_or(self.created, |last| last.0)
            || self.scheduled().any(|backup| !backup.has_ended())
        {
            return None;
        }
        let name = format!("{}-{}", self.names.cluster, due.format("%Y%m%d-%H%M"));
        let spec = GraphBackupSpec {
            cluster: self.names.cluster.clone(),
            destination: Some(spec.destination.clone()),
        };
        // The backup has no owner, so that it outlives the cluster.
        let mut backup = GraphBackup::new(&name, spec);
        backup.labels_mut().extend(self.names.labels());
        backup.labels_mut().insert(SCHEDULED.into(), "true".into());
        Some((Time(time), backup))
    }

    /// The backups whose files a later one has deleted, and all but the latest failures. Names sort by time.
    pub fn obsolete(&self) -> Vec<&'a GraphBackup> {
        let mut failed: Vec<_> =
            self.scheduled().filter(|backup| backup.phase() == BackupPhase::Failed).collect();
        failed.sort_by_key(|backup| std::cmp::Reverse(backup.name_any()));
        let is_pruned = |backup: &&GraphBackup| {
            let (Some(old), name) = (completed(backup), backup.name_any()) else { return false };
            self.scheduled().filter_map(completed).any(|new| {
                new.pruned.as_ref().is_some_and(|newest| name <= *newest)
                    && !new.spared.contains(&name)
                    && (&new.log, &new.destination) == (&old.log, &old.destination)
            })
        };
        self.scheduled().filter(is_pruned).chain(failed.into_iter().skip(FAILURES_KEPT)).collect()
    }

    fn scheduled(&self) -> impl Iterator<Item = &'a GraphBackup> {
        self.backups.iter().filter(|backup| is_scheduled(backup))
    }
}

fn completed(backup: &GraphBackup) -> Option<&GraphBackupStatus> {
    backup.status.as_ref().filter(|status| status.phase == BackupPhase::Completed)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::cluster::observed::fixtures::names;

    fn time(day_and_time: &str) -> Timestamp {
        format!("2026-01-{day_and_time}:00Z").parse().unwrap()
    }

    fn scheduled(name: &str, mut status: Value) -> GraphBackup {
        status["message"] = json!("");
        let metadata = json!({"name": name, "labels": {SCHEDULED: "true"}});
        serde_json::from_value(json!({"metadata": metadata, "spec": {"cluster": "demo"}, "status": status}))
            .unwrap()
    }

    #[test]
    fn each_time_is_due_once_in_its_zone_and_not_while_a_backup_runs() {
        let spec = "{schedule: '0 3 * * *', timeZone: Europe/Berlin, destination: {volume: {claimName: a}}}";
        let due = |backups: &[GraphBackup], last: Option<&str>, now| {
            let schedule = Schedule { names: &names(), created: time("01T12:00"), backups };
            let last = last.map(|last| Time(time(last)));
            schedule
                .due(&serde_yaml::from_str(spec).unwrap(), last.as_ref(), time(now))
                .map(|(_, it)| it.name_any())
        };
        assert_eq!(due(&[], None, "02T01:59"), None);
        assert_eq!(due(&[], None, "02T02:00").unwrap(), "demo-20260102-0200");
        assert_eq!(due(&[], Some("02T02:00"), "02T23:00"), None);
        assert_eq!(due(&[], Some("02T02:00"), "09T23:00").unwrap(), "demo-20260109-0200");
        assert_eq!(due(&[scheduled("a", json!({"phase": "Running"}))], None, "09T23:00"), None);
        assert!(due(&[scheduled("a", json!({"phase": "Failed"}))], None, "09T23:00").is_some());
    }

    #[test]
    fn a_backup_whose_files_stayed_for_a_restore_stays_until_they_go() {
        let mut backups = ["1", "2"].map(|name| scheduled(name, json!({"phase": "Completed"}))).to_vec();
        backups.push(scheduled("3", json!({"phase": "Completed", "pruned": "2", "spared": ["1"]})));
        let obsolete = |backups: &[GraphBackup]| {
            let schedule = Schedule { names: &names(), created: time("01T00:00"), backups };
            schedule.obsolete().iter().map(|backup| backup.name_any()).collect::<Vec<_>>()
        };
        assert_eq!(obsolete(&backups), ["2"]);
        backups.push(scheduled("4", json!({"phase": "Completed", "pruned": "3"})));
        assert_eq!(obsolete(&backups), ["1", "2", "3"]);
    }

    #[test]
    fn a_completed_backup_goes_only_with_its_files_and_a_failure_is_no_success() {
        let done = |name, log, pruned: Option<&str>| {
            scheduled(
                name,
                json!({"phase": "Completed", "log": log, "pruned": pruned, "completionTime": time("02T00:00")}),
            )
        };
        let mut backups = vec![done("0", "this", None), done("1", "earlier", None), done("2", "this", None)];
        backups[0].labels_mut().clear();
        backups.extend([done("3", "this", None), done("4", "this", None), done("5", "this", Some("3"))]);
        let failed = json!({"phase": "Failed", "completionTime": time("05T00:00")});
        backups.extend(["6", "7", "8", "9"].map(|name| scheduled(name, failed.clone())));
        let schedule = Schedule { names: &names(), created: time("01T00:00"), backups: &backups };
        assert_eq!(
            schedule.obsolete().iter().map(|backup| backup.name_any()).collect::<Vec<_>>(),
            ["2", "3", "6"]
        );
        assert_eq!(schedule.last_success(), Some(Time(time("02T00:00"))));
        assert_eq!(Schedule { created: time("03T00:00"), ..schedule }.last_success(), None);
    }
}
