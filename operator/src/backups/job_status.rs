//! What a Job and its pods say about how it is going.

use k8s_openapi::{
    api::{
        batch::v1::Job,
        core::v1::{ContainerState, Pod},
    },
    apimachinery::pkg::apis::meta::v1::Time,
};
use kube::ResourceExt;
use shoal_model::backup::Report;

const MAX_CAUSE_BYTES: usize = 800;

#[derive(Clone, Debug, Default)]
pub struct JobProgress {
    pub started: Option<Time>,
    pub end: Option<JobEnd>,
    /// The report of the latest attempt that has ended.
    pub report: Option<Report>,
    /// What keeps the latest pod from starting.
    pub blocker: Option<String>,
}

#[derive(Clone, Debug)]
pub struct JobEnd {
    pub succeeded: bool,
    pub time: Option<Time>,
    /// The message of the Job's condition.
    pub message: String,
}

impl JobProgress {
    pub fn of(job: &Job, pods: &[Pod]) -> Self {
        let mut conditions = job.status.iter().flat_map(|status| status.conditions.iter().flatten());
        let end = conditions.find(|it| matches!(&*it.type_, "Complete" | "Failed") && it.status == "True");
        let end = end.map(|condition| JobEnd {
            succeeded: condition.type_ == "Complete",
            time: condition.last_transition_time.clone(),
            message: condition.message.clone().unwrap_or_default(),
        });
        let mut pods: Vec<_> = pods.iter().collect();
        pods.sort_by_key(|pod| std::cmp::Reverse(pod.creation_timestamp()));
        let (report, blocker) =
            (pods.iter().find_map(|pod| report(pod)), pods.first().and_then(|pod| blocker(pod)));
        Self { started: job.creation_timestamp(), end, report, blocker }
    }

    /// Why the latest attempt has failed, or cannot start.
    pub fn failure(&self) -> Option<&str> {
        let cause = if let Some(Report::Failed { cause, .. }) = &self.report { Some(cause) } else { None };
        let given_up = self.end.as_ref().filter(|end| !end.succeeded).map(|end| &end.message);
        let failure = self.blocker.as_ref().or(cause).or(given_up)?;
        Some(&failure[..failure.floor_char_boundary(MAX_CAUSE_BYTES)])
    }
}

/// The state of Shoal's container. A service mesh may have added others to the pod.
fn state(pod: &Pod) -> Option<&ContainerState> {
    let mut containers = pod.status.as_ref()?.container_statuses.iter().flatten();
    containers.find(|container| matches!(&*container.name, "backup" | "restore"))?.state.as_ref()
}

/// The report that the container wrote. For one that was killed first, a report is made from its exit status.
fn report(pod: &Pod) -> Option<Report> {
    let ended = state(pod)?.terminated.as_ref()?;
    let (reason, message) =
        (ended.reason.as_deref().unwrap_or("Error"), ended.message.as_deref().unwrap_or_default());
    let cause = || format!("{reason} (exit status {}) {message}", ended.exit_code).trim_end().to_owned();
    Some(serde_json::from_str(message).unwrap_or_else(|_| Report::Failed { cause: cause(), damaged: false }))
}

fn blocker(pod: &Pod) -> Option<String> {
    let mut conditions = pod.status.as_ref()?.conditions.iter().flatten();
    let unscheduled = conditions.find(|it| it.type_ == "PodScheduled").and_then(|it| it.message.clone());
    unscheduled.or_else(|| state(pod)?.waiting.as_ref()?.message.clone())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// The containers' states are in order of time.
    fn failure(condition: Value, states: &[Value]) -> Option<String> {
        let pod = |(second, state)| {
            let pod = json!({
                "metadata": {"creationTimestamp": format!("2026-01-01T00:00:0{second}Z")},
                "status": {"containerStatuses": [{"name": "backup", "state": state}]},
            });
            serde_json::from_value(pod).unwrap()
        };
        let job = serde_json::from_value(json!({"status": {"conditions": [condition]}})).unwrap();
        JobProgress::of(&job, &states.iter().enumerate().map(pod).collect::<Vec<_>>())
            .failure()
            .map(str::to_owned)
    }

    #[test]
    fn the_latest_and_most_telling_cause_is_given() {
        let ended =
            |report: Report| json!({"terminated": {"exitCode": 1, "message": json!(report).to_string()}});
        let failed = ended(Report::Failed { cause: "no such bucket".into(), damaged: false });
        let done =
            ended(Report::Done { cluster: 1, position: 2, quads: 3, bytes: 4, pruned: None, spared: vec![] });
        let killed = json!({"terminated": {"exitCode": 137, "reason": "OOMKilled"}});
        let waiting = json!({"waiting": {"message": "secret \"keys\" not found"}});
        let given_up = json!({"type": "Failed", "status": "True", "message": "too long"});
        for (condition, states, expected) in [
            (json!({}), vec![killed.clone(), failed.clone(), json!({"running": {}})], Some("no such bucket")),
            (given_up.clone(), vec![failed.clone(), killed], Some("OOMKilled (exit status 137)")),
            (json!({}), vec![failed.clone(), waiting], Some("secret \"keys\" not found")),
            (given_up, vec![], Some("too long")),
            (json!({"type": "Complete", "status": "True"}), vec![failed, done], None),
        ] {
            assert_eq!(failure(condition, &states).as_deref(), expected);
        }
    }
}
