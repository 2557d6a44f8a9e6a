//! The status and the event that describe a pass.

use k8s_openapi::{
    apimachinery::pkg::apis::meta::v1::{Condition, Time},
    jiff::Timestamp,
};
use kube::runtime::events::{Event, EventType};
use shoal_adapt::Report;

use crate::{
    backups::BackupSummary,
    cluster::{
        health::{Health, PodCount},
        problem::Problem,
    },
    resource::{GraphClusterStatus, RestorePhase, ShardFigures},
};

const READY: &str = "Ready";
const AVAILABLE: &str = "Available";
const STARTING: &str = "Starting";
const UPDATING: &str = "Updating";
const SCALING: &str = "Scaling";
const PAUSED: &str = "Paused";
const RESTORING: &str = "Restoring";
const DEGRADED: &str = "Degraded";
/// The API server refuses an event with a longer note.
const MAX_MESSAGE_BYTES: usize = 1024;

pub struct StatusInputs<'a> {
    pub generation: Option<i64>,
    pub problem: Option<&'a Problem>,
    pub paused: bool,
    pub upgrade_waits_until: Option<String>,
    pub health: Health,
    pub volume_size: Option<String>,
    /// Each of these two is `None` while it is unknown.
    pub wanted_shards: Option<u16>,
    pub current_shards: Option<u16>,
    pub backups: BackupSummary,
    /// `None` while the cluster has no adaptation loop.
    pub report: Option<Report>,
}

struct ConditionState {
    is_true: bool,
    reason: &'static str,
    message: String,
}

/// The new status. It equals `previous` when nothing has changed, whatever `now` is.
pub fn status(previous: &GraphClusterStatus, inputs: &StatusInputs, now: Timestamp) -> GraphClusterStatus {
    let condition = |type_: &str, ConditionState { is_true, reason, mut message }| {
        let status = if is_true { "True" } else { "False" };
        let unchanged = find(previous, type_).filter(|condition| condition.status == status);
        message.truncate(message.floor_char_boundary(MAX_MESSAGE_BYTES));
        Condition {
            type_: type_.to_owned(),
            status: status.to_owned(),
            reason: reason.to_owned(),
            message,
            observed_generation: inputs.generation,
            last_transition_time: unchanged.map_or(Time(now), |old| old.last_transition_time.clone()),
        }
    };
    let report = inputs.report.as_ref();
    let percent = |share: Option<f64>| share.map(|share| format!("{:.0}%", share * 100.0));
    GraphClusterStatus {
        observed_generation: inputs.generation,
        conditions: vec![
            condition(READY, readiness(previous, inputs)),
            condition(AVAILABLE, availability(previous, inputs)),
        ],
        current_shards: inputs.current_shards,
        ready_shards: inputs.health.ready_shards(),
        pods: pods(&inputs.health.shards),
        rolled_generation: match inputs.problem {
            None if !inputs.paused && !is_rolling(previous, &inputs.health) => inputs.generation,
            _ => previous.rolled_generation,
        },
        volume_size: inputs.volume_size.clone(),
        quads: report.and_then(total_quads),
        locality: percent(report.and_then(|report| report.one_shard_share)).or(previous.locality.clone()),
        cut_traversals: percent(report.and_then(|report| report.cut_share))
            .or(previous.cut_traversals.clone()),
        vertices_moved: report.map_or(previous.vertices_moved, |report| report.vertices_moved),
        adaptation: report.map(|report| report.state.clone()).filter(|state| !state.is_empty()),
        last_backup_time: inputs.backups.last_backup_time.clone(),
        last_schedule_time: inputs.backups.last_schedule_time.clone(),
        restore: inputs.backups.restore.clone(),
        shards: report.map(|report| shard_figures(report, &inputs.health.shards)).unwrap_or_default(),
    }
}

/// An event for each change in why the cluster is or is not ready.
pub fn event(previous: &GraphClusterStatus, current: &GraphClusterStatus) -> Option<Event> {
    let ready = find(current, READY)?;
    let has_changed = |old: &Condition| {
        old.reason != ready.reason
            || (old.observed_generation != ready.observed_generation && old.message != ready.message)
    };
    let is_normal = [READY, STARTING, UPDATING, SCALING, PAUSED, RESTORING].contains(&ready.reason.as_str());
    if !find(previous, READY).is_none_or(has_changed) {
        return None;
    }
    Some(Event {
        type_: if is_normal { EventType::Normal } else { EventType::Warning },
        reason: ready.reason.clone(),
        note: Some(ready.message.clone()),
        action: "Reconcile".to_owned(),
        secondary: None,
    })
}

/// A roll lasts until the pod that was restarted last serves again.
pub fn is_rolling(previous: &GraphClusterStatus, health: &Health) -> bool {
    health.outdated > 0
        || (!health.is_healthy() && find(previous, READY).is_some_and(|ready| ready.reason == UPDATING))
}

fn find<'a>(status: &'a GraphClusterStatus, type_: &str) -> Option<&'a Condition> {
    status.conditions.iter().find(|condition| condition.type_ == type_)
}

fn availability(
    previous: &GraphClusterStatus,
    StatusInputs { health, backups, report, .. }: &StatusInputs,
) -> ConditionState {
    let losses: Vec<_> = report
        .iter()
        .flat_map(|report| &report.lost_data)
        .map(|(pod, why)| format!("{pod}: {why}"))
        .collect();
    if !losses.is_empty() {
        return ConditionState { is_true: false, reason: "DataLost", message: losses.join("; ") };
    }
    if health.down.is_empty() {
        if let Some(restore) = backups.restore.as_ref().filter(|restore| !restore.phase.is_open()) {
            let reason = match restore.phase {
                RestorePhase::Damaged => "BackupDamaged",
                RestorePhase::Failed => "RestoreFailed",
                _ => RESTORING,
            };
            return ConditionState { is_true: false, reason, message: restore.message.clone() };
        }
        return ConditionState {
            is_true: true,
            reason: READY,
            message: "the log and every shard serve".to_owned(),
        };
    }
    let reason = match find(previous, AVAILABLE).map(|condition| condition.reason.as_str()) {
        None | Some(STARTING) => STARTING,
        _ if is_rolling(previous, health) => UPDATING,
        _ => DEGRADED,
    };
    ConditionState { is_true: false, reason, message: format!("waiting for {}", health.down.join(", ")) }
}

fn readiness(previous: &GraphClusterStatus, inputs: &StatusInputs) -> ConditionState {
    let available = availability(previous, inputs);
    match inputs.problem {
        Some(problem) => {
            ConditionState { is_true: false, reason: problem.reason(), message: problem.to_string() }
        }
        None if inputs.paused => ConditionState {
            is_true: false,
            reason: PAUSED,
            message: "the operator changes nothing while spec.paused is true".to_owned(),
        },
        None if available.is_true
            && let Some(state) = scaling(inputs) =>
        {
            state
        }
        None if available.is_true && !inputs.health.missing.is_empty() => ConditionState {
            is_true: false,
            reason: missing_replica_reason(previous, inputs),
            message: format!("every shard serves; waiting for {}", inputs.health.missing.join(", ")),
        },
        None if available.is_true && inputs.health.outdated > 0 => {
            let waits = inputs.health.extra.iter().map(|pod| format!("; waiting for {pod}"));
            let message = "pods are restarting with new settings, one at a time".to_owned();
            ConditionState {
                is_true: false,
                reason: UPDATING,
                message: waits.fold(message, |text, more| text + &more),
            }
        }
        None if let Some(turn) = &inputs.upgrade_waits_until => ConditionState {
            message: format!("{}; its upgrade waits until {turn}", available.message),
            ..available
        },
        None => available,
    }
}

/// The `Ready` condition while the number of shards is not known to be that of the spec.
fn scaling(inputs: &StatusInputs) -> Option<ConditionState> {
    let (reason, message) = match &inputs.report.as_ref()?.scaling {
        Some(scaling) if scaling.refusal.is_some() => ("ScalingRefused", scaling.to_string()),
        Some(scaling) if !scaling.is_done() => (SCALING, scaling.to_string()),
        None if inputs.current_shards != inputs.wanted_shards => (
            if inputs.current_shards.is_some() { SCALING } else { STARTING },
            "waiting for the log to take the number of shards".to_owned(),
        ),
        _ => return None,
    };
    Some(ConditionState { is_true: false, reason, message })
}

/// The reason for a missing replica. One that has been missing since an edit of the spec is still starting, and one
/// that went missing later has failed.
fn missing_replica_reason(previous: &GraphClusterStatus, inputs: &StatusInputs) -> &'static str {
    match find(previous, READY).map(|condition| condition.reason.as_str()) {
        None | Some(STARTING) => STARTING,
        _ if is_rolling(previous, &inputs.health) => UPDATING,
        Some(SCALING) => SCALING,
        Some(DEGRADED) => DEGRADED,
        _ if previous.observed_generation != inputs.generation => SCALING,
        _ => DEGRADED,
    }
}

fn pods(shards: &[PodCount]) -> Option<String> {
    let total = |count: fn(&PodCount) -> u16| shards.iter().map(count).map(u32::from).sum::<u32>();
    (!shards.is_empty()).then(|| format!("{}/{}", total(|pods| pods.ready), total(|pods| pods.wanted)))
}

fn total_quads(report: &Report) -> Option<u64> {
    let total = report.shards.iter().map(|shard| shard.as_ref().map(|shard| shard.quads)).sum();
    if report.shards.is_empty() { None } else { total }
}

fn shard_figures(report: &Report, pods: &[PodCount]) -> Vec<ShardFigures> {
    let answering = (0..)
        .zip(report.shards.iter().zip(pods))
        .filter_map(|(number, (shard, pods))| Some((number, shard.as_ref()?, pods)));
    answering
        .map(|(number, shard, pods)| ShardFigures {
            shard: number,
            vertices: shard.vertices,
            record_bytes: shard.record_bytes,
            quads: shard.quads,
            queries_per_second: shard.queries_per_second.round() as u64,
            pods: pods.wanted,
            ready_pods: pods.ready,
            copies: shard.copies,
            copy_bytes: shard.copy_bytes,
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use shoal_adapt::ShardReport;

    use super::*;

    fn serving() -> StatusInputs<'static> {
        let health = Health { shards: vec![PodCount { wanted: 1, ready: 1 }; 2], ..Health::default() };
        StatusInputs {
            generation: Some(1),
            backups: BackupSummary::default(),
            problem: None,
            paused: false,
            upgrade_waits_until: None,
            health,
            volume_size: None,
            wanted_shards: None,
            current_shards: None,
            report: None,
        }
    }

    fn one_down(updating: bool) -> StatusInputs<'static> {
        let health =
            Health { down: vec!["demo-shard-1-0".into()], outdated: updating.into(), ..serving().health };
        StatusInputs { health, ..serving() }
    }

    /// The last status, and the events on the way to it.
    fn replay(passes: &[StatusInputs]) -> (GraphClusterStatus, Vec<Event>) {
        let (mut last, mut events) = (GraphClusterStatus::default(), Vec::new());
        for (second, inputs) in (0..).zip(passes) {
            let next = status(&last, inputs, Timestamp::from_second(second).unwrap());
            events.extend(event(&last, &next));
            last = next;
        }
        (last, events)
    }

    fn reasons(passes: &[StatusInputs]) -> Vec<String> {
        replay(passes).1.into_iter().map(|event| event.reason).collect()
    }

    #[test]
    fn a_cluster_whose_pods_serve_is_neither_ready_nor_available_until_it_is_restored() {
        let at = |phase| {
            let restore = Some(crate::resource::RestoreStatus { phase, message: String::new() });
            let (status, _) = replay(&[StatusInputs {
                backups: BackupSummary { restore, ..BackupSummary::default() },
                ..serving()
            }]);
            status.conditions.iter().map(|it| format!("{} {}", it.status, it.reason)).collect::<Vec<_>>()
        };
        assert_eq!(at(RestorePhase::Pending), ["False Restoring"; 2]);
        assert_eq!(at(RestorePhase::Damaged), ["False BackupDamaged"; 2]);
        assert_eq!(at(RestorePhase::Completed), ["True Ready"; 2]);
    }

    #[test]
    fn a_pass_that_finds_nothing_new_changes_nothing() {
        let (status, events) = replay(&[serving(), serving(), serving()]);
        assert_eq!(status, replay(&[serving()]).0);
        assert_eq!(events.len(), 1);
    }

    #[test]
    fn a_missing_pod_is_a_degradation_only_in_a_cluster_that_has_started() {
        let passes = [one_down(false), one_down(false), serving(), one_down(false), serving()];
        assert_eq!(reasons(&passes), ["Starting", "Ready", "Degraded", "Ready"]);
    }

    #[test]
    fn a_pod_that_restarts_for_an_update_is_no_degradation() {
        let mut applied = serving();
        applied.health.outdated = 2;
        let passes = [serving(), applied, one_down(true), one_down(false), serving()];
        assert_eq!(reasons(&passes), ["Ready", "Updating", "Ready"]);
    }

    #[test]
    fn a_generation_counts_as_rolled_only_when_its_last_pod_is_back() {
        let edited = |inputs| StatusInputs { generation: Some(2), ..inputs };
        let passes = [serving(), edited(one_down(true)), edited(one_down(false)), edited(serving())];
        let rolled = [1, 2, 3, 4].map(|count| replay(&passes[..count]).0.rolled_generation.unwrap());
        assert_eq!(rolled, [1, 1, 1, 2]);
    }

    #[test]
    fn lost_data_is_a_warning_that_gives_the_account_of_its_pod() {
        let pod = shoal_model::PodId { shard: shoal_model::ShardId(1), replica: 0 };
        let report = Report { lost_data: vec![(pod, "it is empty".into())], ..Report::default() };
        let (_, events) = replay(&[serving(), StatusInputs { report: Some(report), ..one_down(false) }]);
        assert_eq!((events[1].type_, events[1].reason.as_str()), (EventType::Warning, "DataLost"));
        assert_eq!(events[1].note.as_deref(), Some("shard 1: it is empty"));
    }

    #[test]
    fn a_paused_cluster_says_so_and_stays_available() {
        let (status, events) = replay(&[serving(), StatusInputs { paused: true, ..serving() }]);
        assert_eq!((events[1].type_, events[1].reason.as_str()), (EventType::Normal, "Paused"));
        assert_eq!(find(&status, AVAILABLE).unwrap().status, "True");
    }

    #[test]
    fn a_cluster_that_lacks_a_replica_is_available_and_says_why_it_is_not_ready() {
        let whole = |generation| StatusInputs { generation: Some(generation), ..serving() };
        let missing = |generation| StatusInputs {
            health: Health { missing: vec!["demo-shard-0-1".into()], ..serving().health },
            ..whole(generation)
        };
        let passes = [one_down(false), missing(1), whole(1), missing(2), missing(2), whole(2), missing(2)];
        assert_eq!(reasons(&passes), ["Starting", "Ready", "Scaling", "Ready", "Degraded"]);
        let (status, _) = replay(&passes);
        assert_eq!(find(&status, AVAILABLE).unwrap().status, "True");
        assert!(find(&status, READY).unwrap().message.contains("demo-shard-0-1"));
    }

    #[test]
    fn an_invalid_edit_is_a_warning_and_leaves_the_cluster_available() {
        let problem = Problem::invalid_spec("é".repeat(MAX_MESSAGE_BYTES));
        let (status, events) =
            replay(&[serving(), StatusInputs { generation: Some(2), problem: Some(&problem), ..serving() }]);
        assert_eq!(find(&status, READY).unwrap().status, "False");
        assert_eq!(find(&status, AVAILABLE).unwrap().status, "True");
        assert_eq!(status.observed_generation, Some(2));
        assert_eq!((events[1].type_, events[1].reason.as_str()), (EventType::Warning, "InvalidSpec"));
        assert!(events[1].note.as_ref().unwrap().len() <= MAX_MESSAGE_BYTES);
    }

    #[test]
    fn locality_outlasts_the_workload_but_a_partial_count_of_quads_is_not_shown() {
        let shard = || Some(ShardReport { quads: 5, ..ShardReport::default() });
        let reporting = |shards, one_shard_share| StatusInputs {
            report: Some(Report { shards, one_shard_share, ..Report::default() }),
            ..serving()
        };
        let busy = || reporting(vec![shard(), shard()], Some(0.617));
        assert_eq!(replay(&[busy()]).0.quads, Some(10));

        let (status, _) = replay(&[busy(), reporting(vec![None, shard()], None)]);
        assert_eq!((status.locality.as_deref(), status.quads), (Some("62%"), None));
        assert_eq!(status.shards.iter().map(|figures| figures.shard).collect::<Vec<_>>(), [1]);
    }
}
