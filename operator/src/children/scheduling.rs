//! Where pods run, and as which user.

use k8s_openapi::api::core::v1::{
    PodAffinityTerm, PodAntiAffinity, PodSecurityContext, PodSpec, SeccompProfile, TopologySpreadConstraint,
    WeightedPodAffinityTerm,
};

use super::{
    names::{Component, Names},
    parts::{selector, unless_empty},
};
use crate::resource::admission::AdmittedSpec;

const NODE: &str = "kubernetes.io/hostname";
const ZONE: &str = "topology.kubernetes.io/zone";
const GROUP: i64 = 65532;

/// The fields of a pod's spec that every pod of the cluster has, whatever it runs.
pub fn common(spec: &AdmittedSpec) -> PodSpec {
    PodSpec {
        automount_service_account_token: Some(false),
        // A Service named `shoal` would otherwise set SHOAL_* variables.
        enable_service_links: Some(false),
        security_context: Some(security_context(spec)),
        image_pull_secrets: unless_empty(spec.typed.image_pull_secrets.clone()),
        node_selector: if spec.node_selector.is_empty() { None } else { Some(spec.node_selector.clone()) },
        tolerations: unless_empty(spec.typed.tolerations.clone()),
        affinity: spec.typed.affinity.clone(),
        priority_class_name: spec.priority_class_name.clone(),
        ..Default::default()
    }
}

fn security_context(spec: &AdmittedSpec) -> PodSecurityContext {
    let given = spec.typed.security_context.clone();
    let mut context = given.unwrap_or(PodSecurityContext { fs_group: Some(GROUP), ..Default::default() });
    context.run_as_non_root.get_or_insert(true);
    context.fs_group_change_policy.get_or_insert("OnRootMismatch".into());
    context
        .seccomp_profile
        .get_or_insert(SeccompProfile { type_: "RuntimeDefault".into(), ..Default::default() });
    context
}

/// Spreads shards over nodes, and keeps a shard's replicas apart. The defaults are only preferences, so that a
/// cluster also starts on one node.
pub fn spread(pod: &mut PodSpec, spec: &AdmittedSpec, names: &Names, component: Component) {
    pod.topology_spread_constraints = spec.typed.topology_spread_constraints.clone();
    if component == Component::Log {
        return;
    }
    pod.topology_spread_constraints.get_or_insert(vec![TopologySpreadConstraint {
        max_skew: 1,
        topology_key: NODE.into(),
        when_unsatisfiable: "ScheduleAnyway".into(),
        label_selector: Some(selector(names.all_shards_labels())),
        ..Default::default()
    }]);
    let apart_by = |key: &str, weight| WeightedPodAffinityTerm {
        weight,
        pod_affinity_term: PodAffinityTerm {
            label_selector: Some(selector(names.labels_of(component))),
            topology_key: key.into(),
            ..Default::default()
        },
    };
    pod.affinity.get_or_insert_default().pod_anti_affinity.get_or_insert(PodAntiAffinity {
        preferred_during_scheduling_ignored_during_execution: Some(vec![
            apart_by(NODE, 100),
            apart_by(ZONE, 50),
        ]),
        ..Default::default()
    });
}
