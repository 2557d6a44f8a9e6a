//! What a cluster's pods say about its health.

use k8s_openapi::api::core::v1::{ContainerStatus, Pod};

use crate::{
    children::names::{Component, Names},
    cluster::observed::{Observed, is_outdated},
};

/// Each list has the names of pods, followed by the cause if it is known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Health {
    pub shards: Vec<PodCount>,
    /// The pods of the log, and of each shard, where none of its pods serves.
    pub down: Vec<String>,
    /// Pods that the spec asks for and that do not serve, while a sibling does. Extra replicas are left out.
    pub missing: Vec<String>,
    /// Extra replicas that do not serve. They delay a rolling restart, and nothing else.
    pub extra: Vec<String>,
    /// How many pods have yet to restart with their latest template.
    pub outdated: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PodCount {
    pub wanted: u16,
    pub ready: u16,
}

impl Health {
    pub fn of(observed: &Observed, names: &Names, shards: u16, replicas: u16) -> Self {
        let mut health = Self::default();
        for component in Component::all(shards) {
            health.add(observed, names, component, if component == Component::Log { 1 } else { replicas });
        }
        health
    }

    pub fn is_healthy(&self) -> bool {
        self.down.is_empty() && self.missing.is_empty()
    }

    pub fn ready_shards(&self) -> u16 {
        self.shards.iter().map(|pods| u16::from(pods.ready > 0)).sum()
    }

    fn add(&mut self, observed: &Observed, names: &Names, component: Component, required: u16) {
        let wanted = observed.size(names, component).max(required);
        let serves = |replica: u16| observed.serves(names, component, replica);
        let pod = |replica| observed.pod(names, component, replica);
        let ready = (0..wanted).map(|replica| u16::from(serves(replica))).sum();
        if component != Component::Log {
            self.shards.push(PodCount { wanted, ready });
        }
        if let Some(set) = observed.stateful_set(names, component) {
            self.outdated += (0..wanted).filter_map(pod).filter(|pod| is_outdated(pod, set)).count();
        }
        for replica in (0..wanted).filter(|replica| !serves(*replica)) {
            let list = match ready {
                _ if replica >= required => &mut self.extra,
                0 => &mut self.down,
                _ => &mut self.missing,
            };
            let name = names.pod(component, replica);
            list.push(match pod(replica).map(blocking_reason) {
                None => format!("{name} (does not exist)"),
                Some(Some(cause)) => format!("{name} ({cause})"),
                Some(None) => name,
            });
        }
    }
}

/// Kubernetes' reason why a pod does not run, such as `Unschedulable` or `ImagePullBackOff`.
fn blocking_reason(pod: &Pod) -> Option<&str> {
    let status = pod.status.as_ref()?;
    let scheduling = status.conditions.iter().flatten().filter(|condition| condition.type_ == "PodScheduled");
    let containers = status.init_container_statuses.iter().chain(&status.container_statuses).flatten();
    scheduling
        .filter_map(|condition| condition.reason.as_deref())
        .chain(containers.filter_map(waiting_reason))
        .find(|reason| !matches!(*reason, "PodInitializing" | "ContainerCreating"))
}

fn waiting_reason(container: &ContainerStatus) -> Option<&str> {
    container.state.as_ref()?.waiting.as_ref()?.reason.as_deref()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::cluster::observed::fixtures::{cluster, names, outdate};

    fn health(observed: &Observed, replicas: u16) -> Health {
        Health::of(observed, &names(), observed.stored_shards(&names()).unwrap(), replicas)
    }

    #[test]
    fn pods_that_do_not_serve_are_named_with_their_cause() {
        let waiting = |reason| json!([{"state": {"waiting": {"reason": reason}}}]);
        let status = json!({
            "initContainerStatuses": waiting("ImagePullBackOff"),
            "containerStatuses": waiting("PodInitializing"),
        });
        let mut observed = cluster(&["R", "u", "-"]);
        observed.pods[2].status = serde_json::from_value(status).unwrap();
        let health = health(&observed, 1);
        assert_eq!((health.ready_shards(), health.outdated), (1, 0));
        assert_eq!(health.down, ["demo-shard-1-0 (ImagePullBackOff)", "demo-shard-2-0 (does not exist)"]);
    }

    #[test]
    fn a_shard_serves_while_one_of_its_pods_does() {
        let health = health(&cluster(&["RR", "tR", "uu"]), 2);
        assert_eq!(health.ready_shards(), 2);
        assert_eq!(health.missing, ["demo-shard-1-0"]);
        assert_eq!(health.down, ["demo-shard-2-0", "demo-shard-2-1"]);
    }

    #[test]
    fn an_extra_replica_that_is_on_its_way_is_only_counted() {
        let mut observed = cluster(&["Ru", "R-"]);
        observed.stateful_sets[2].metadata.generation = Some(2);
        let shards = vec![PodCount { wanted: 2, ready: 1 }; 2];
        let extra = vec!["demo-shard-0-1".into(), "demo-shard-1-1 (does not exist)".into()];
        assert_eq!(health(&observed, 1), Health { shards, extra, ..Health::default() });
    }

    #[test]
    fn pods_of_an_older_template_are_counted() {
        assert_eq!(health(&cluster(&["RR"]), 2).outdated, 0);
        assert_eq!(health(&outdate(cluster(&["RR"]), &["shard-0-1"]), 2).outdated, 2);
    }
}
