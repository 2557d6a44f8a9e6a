//! Which pod restarts next. Each shard has its own StatefulSet, and Kubernetes would roll them all at once.

use std::time::Duration;

use k8s_openapi::{
    api::{apps::v1::StatefulSet, core::v1::Pod},
    jiff::Timestamp,
};

use crate::{
    children::names::{Component, Names},
    cluster::observed::{Observed, is_outdated, ready_condition},
};

/// How long a restarted pod must serve before its sibling restarts. Cluster DNS commonly gives out its old address
/// for 30 seconds more, and until then reads rely on the sibling.
const SIBLING_SETTLING: Duration = Duration::from_secs(35);
/// How long a restarted pod must serve before any other restarts, so that one which fails at once stops the roll.
const SETTLING: Duration = Duration::from_secs(3);

/// One pod that a StatefulSet asks for, whether or not it exists.
struct PodSlot<'a> {
    component: Component,
    replica: u16,
    pod: Option<&'a Pod>,
    serves: bool,
    outdated: bool,
}

/// The pods to delete now, so that they are made again from their latest template.
pub fn due<'a>(observed: &'a Observed, names: &Names, shards: u16, now: Timestamp) -> Vec<&'a Pod> {
    let sets = || {
        Component::all(shards)
            .filter_map(|component| Some((component, observed.stateful_set(names, component)?)))
    };
    // Wait until Kubernetes has seen each new template, or a deleted pod might be made again from the old one.
    if !sets().all(|(_, set)| has_seen_its_template(set)) {
        return Vec::new();
    }
    let slot = |component, set, replica| {
        let pod =
            observed.pod(names, component, replica).filter(|pod| pod.metadata.deletion_timestamp.is_none());
        let outdated = pod.is_some_and(|pod| is_outdated(pod, set));
        PodSlot { component, replica, pod, serves: observed.serves(names, component, replica), outdated }
    };
    let slots: Vec<_> = sets()
        .flat_map(|(component, set)| {
            (0..observed.size(names, component)).map(move |replica| slot(component, set, replica))
        })
        .collect();
    let (serving, failing): (Vec<_>, Vec<_>) = slots.iter().partition(|slot| slot.serves);
    if failing.is_empty() { next(&serving, now).into_iter().collect() } else { failing_to_restart(&failing) }
}

/// The log goes last: a bad image should first meet a pod that may have a sibling.
fn next<'a>(slots: &[&PodSlot<'a>], now: Timestamp) -> Option<&'a Pod> {
    let next = slots.iter().filter(|slot| slot.outdated).max_by_key(|slot| (slot.replica, slot.component))?;
    let has_settled = |slot: &&PodSlot| {
        let since = slot.pod.and_then(ready_condition).and_then(|ready| ready.last_transition_time.as_ref());
        let needed = if slot.component == next.component { SIBLING_SETTLING } else { SETTLING };
        since.is_none_or(|since| now.duration_since(since.0).unsigned_abs() >= needed)
    };
    slots.iter().copied().filter(|slot| !slot.outdated).all(|slot| has_settled(&slot)).then_some(next.pod?)
}

/// While a pod is down, no serving pod is restarted. Failing pods are, since the new template may fix them.
fn failing_to_restart<'a>(failing: &[&PodSlot<'a>]) -> Vec<&'a Pod> {
    let outdated = || failing.iter().filter(|slot| slot.outdated).filter_map(|slot| slot.pod);
    let never_ready: Vec<_> = outdated().filter(|pod| !has_served(pod)).collect();
    // A pod that has served before may only be waiting for the pod that was restarted last.
    if never_ready.is_empty() && failing.iter().all(|slot| slot.outdated) {
        return outdated().take(1).collect();
    }
    never_ready
}

fn has_served(pod: &Pod) -> bool {
    let changed = ready_condition(pod).and_then(|ready| ready.last_transition_time.as_ref());
    let started = pod.status.as_ref().and_then(|status| status.start_time.as_ref());
    // Both times are stored in whole seconds.
    changed.zip(started).is_some_and(|(changed, started)| changed.0.as_second() > started.0.as_second() + 1)
}

fn has_seen_its_template(set: &StatefulSet) -> bool {
    set.status.as_ref().and_then(|status| status.observed_generation) >= set.metadata.generation
}

#[cfg(test)]
mod tests {
    use kube::ResourceExt;

    use super::*;
    use crate::cluster::observed::fixtures::{READY_SINCE, cluster, names, outdate};

    fn due_after(seconds: i64, observed: &Observed) -> String {
        let now = Timestamp::from_second(READY_SINCE + seconds).unwrap();
        let pods: Vec<_> = due(observed, &names(), 9, now).into_iter().map(ResourceExt::name_any).collect();
        pods.join(" ").replace("demo-", "")
    }

    fn rolling(shards: &[&str], updated: &[&str]) -> Observed {
        outdate(cluster(shards), updated)
    }

    #[test]
    fn pods_restart_one_at_a_time_with_siblings_far_apart_and_the_log_last() {
        let order = ["shard-1-1", "shard-0-1", "shard-1-0", "shard-0-0", "log-0", ""];
        for (done, next) in order.iter().enumerate() {
            assert_eq!(due_after(60, &rolling(&["RR", "RR"], &order[..done])), *next);
        }
    }

    #[test]
    fn the_roll_stops_at_a_pod_that_has_not_come_back() {
        for state in ["Rt", "R-", "Ru", "Rf"] {
            assert_eq!(due_after(600, &rolling(&["RR", state], &["shard-1-1"])), "", "{state}");
        }
    }

    #[test]
    fn a_pod_must_have_served_for_a_moment_and_a_sibling_for_longer() {
        let other_shard = rolling(&["R", "R"], &["shard-1-0"]);
        assert_eq!([due_after(1, &other_shard), due_after(4, &other_shard)], ["", "shard-0-0"]);
        let sibling = rolling(&["RR"], &["shard-0-1"]);
        assert_eq!([due_after(30, &sibling), due_after(36, &sibling)], ["", "shard-0-0"]);
    }

    #[test]
    fn a_corrected_spec_first_replaces_the_pods_that_never_came_up() {
        assert_eq!(due_after(60, &rolling(&["RR", "uR"], &[])), "shard-1-0");
        assert_eq!(due_after(60, &rolling(&["u", "u", "u"], &["shard-1-0"])), "shard-0-0 shard-2-0");
    }

    #[test]
    fn pods_that_failed_after_serving_are_replaced_one_at_a_time() {
        assert_eq!(due_after(60, &rolling(&["f", "f"], &[])), "shard-0-0");
        assert_eq!(due_after(60, &rolling(&["u", "f"], &["shard-0-0"])), "");
    }

    #[test]
    fn no_pod_goes_before_kubernetes_knows_the_new_template() {
        let mut observed = rolling(&["R"], &[]);
        observed.stateful_sets[1].metadata.generation = Some(2);
        assert_eq!(due_after(60, &observed), "");
    }
}
