//! The objects of a cluster as a pass has read them.

use std::collections::BTreeSet;

use k8s_openapi::api::{
    apps::v1::StatefulSet,
    core::v1::{PersistentVolumeClaim, Pod, PodCondition},
};
use kube::{ResourceExt, api::DynamicObject};
use serde_json::{Value, json};

use crate::children::{
    Child, ChildKind, INITIAL_SHARDS, TEMPLATE_HASH,
    names::{Component, Names},
};

#[derive(Debug, Default)]
pub struct Observed {
    pub source: Source,
    /// The objects of the kinds in `ChildKind::STATELESS`.
    pub stateless: Vec<(ChildKind, DynamicObject)>,
    pub stateful_sets: Vec<StatefulSet>,
    pub pods: Vec<Pod>,
    pub claims: Vec<PersistentVolumeClaim>,
    /// The log's volume claim, read only while the log has no StatefulSet. It is fetched by name, since one that was
    /// restored by hand may lack labels.
    pub log_claim: Option<PersistentVolumeClaim>,
}

/// Where the objects were read. Those from the cache may be out of date, so no write may be decided from them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Source {
    #[default]
    ApiServer,
    Cache,
}

impl Observed {
    /// The UID and the resource version of every listed object.
    pub fn versions(&self) -> BTreeSet<(&Option<String>, &Option<String>)> {
        let all = (self.stateless.iter().map(|(_, object)| &object.metadata))
            .chain(self.stateful_sets.iter().map(|set| &set.metadata))
            .chain(self.pods.iter().map(|pod| &pod.metadata))
            .chain(self.claims.iter().map(|claim| &claim.metadata));
        all.map(|metadata| (&metadata.uid, &metadata.resource_version)).collect()
    }

    /// Whether the child exists, and has every field of its manifest.
    pub fn satisfies(&self, child: &Child) -> bool {
        self.live(child).is_some_and(|live| child.is_satisfied_by(&live))
    }

    pub fn live(&self, child: &Child) -> Option<Value> {
        match child.kind {
            ChildKind::StatefulSet => named(&self.stateful_sets, &child.name).map(|set| json!(set)),
            ChildKind::PersistentVolumeClaim => named(&self.claims, &child.name).map(|claim| json!(claim)),
            _ => self.stateless.iter().find(|live| is_live(child, live)).map(|(_, object)| json!(object)),
        }
    }

    /// The stateless objects that the cluster with this UID owns, and no longer needs.
    pub fn unwanted(&self, children: &[Child], uid: &str) -> Vec<&(ChildKind, DynamicObject)> {
        let owned = self.stateless.iter().filter(|(_, object)| {
            object.metadata.deletion_timestamp.is_none()
                && object.owner_references().iter().any(|owner| owner.uid == uid)
        });
        owned.filter(|live| !children.iter().any(|child| is_live(child, live))).collect()
    }

    /// Whether applying the child would make pods restart.
    pub fn would_restart(&self, child: &Child) -> bool {
        let wanted = &child.manifest["spec"]["template"]["metadata"]["annotations"][TEMPLATE_HASH];
        child.kind == ChildKind::StatefulSet
            && named(&self.stateful_sets, &child.name)
                .is_some_and(|live| template_hash(live).map(String::as_str) != wanted.as_str())
    }

    pub fn stateful_set(&self, names: &Names, component: Component) -> Option<&StatefulSet> {
        named(&self.stateful_sets, &names.stateful_set(component))
    }

    /// The number of pods that the member's StatefulSet asks for, and 0 if there is none.
    pub fn size(&self, names: &Names, component: Component) -> u16 {
        let replicas = self.stateful_set(names, component).and_then(|set| set.spec.as_ref()?.replicas);
        replicas.map_or(0, |replicas| u16::try_from(replicas).unwrap_or(u16::MAX))
    }

    pub fn pod(&self, names: &Names, component: Component, replica: u16) -> Option<&Pod> {
        named(&self.pods, &names.pod(component, replica))
    }

    pub fn serves(&self, names: &Names, component: Component, replica: u16) -> bool {
        let pod = self.pod(names, component, replica).filter(|pod| pod.metadata.deletion_timestamp.is_none());
        pod.and_then(ready_condition).is_some_and(|condition| condition.status == "True")
    }

    /// The number of shards that the cluster started with, if there is any data.
    pub fn stored_shards(&self, names: &Names) -> Option<u16> {
        let claim = match self.stateful_set(names, Component::Log) {
            Some(log) => log.spec.as_ref()?.volume_claim_templates.as_ref()?.first()?,
            None => self.log_claim.as_ref().filter(|claim| claim.metadata.deletion_timestamp.is_none())?,
        };
        claim.annotations().get(INITIAL_SHARDS)?.parse().ok()
    }
}

pub fn ready_condition(pod: &Pod) -> Option<&PodCondition> {
    pod.status.as_ref()?.conditions.as_ref()?.iter().find(|condition| condition.type_ == "Ready")
}

pub fn is_outdated(pod: &Pod, set: &StatefulSet) -> bool {
    pod.annotations().get(TEMPLATE_HASH) != template_hash(set)
}

fn template_hash(set: &StatefulSet) -> Option<&String> {
    set.spec.as_ref()?.template.metadata.as_ref()?.annotations.as_ref()?.get(TEMPLATE_HASH)
}

fn is_live(child: &Child, (kind, object): &(ChildKind, DynamicObject)) -> bool {
    *kind == child.kind && object.metadata.name.as_ref() == Some(&child.name)
}

fn named<'a, K: ResourceExt>(objects: &'a [K], name: &str) -> Option<&'a K> {
    objects.iter().find(|object| object.meta().name.as_deref() == Some(name))
}

#[cfg(test)]
pub mod fixtures {
    use super::*;
    use crate::resource::admission::{AdmittedSpec, admit};

    pub const READY_SINCE: i64 = 60;

    pub fn admitted(yaml: &str) -> AdmittedSpec {
        admit(&serde_yaml::from_str(yaml).unwrap()).unwrap()
    }

    pub fn names() -> Names {
        Names { cluster: "demo".into(), namespace: "graphs".into() }
    }

    /// A log that serves, and shards with a letter for each pod: `R`eady, `u`nready so far, `f`ailed after
    /// serving, `t`erminating, `-` absent.
    pub fn cluster(shards: &[&str]) -> Observed {
        let mut observed = Observed::default();
        let annotations = json!({TEMPLATE_HASH: "latest"});
        for (component, pods) in Component::all(u16::MAX).zip(["R"].iter().chain(shards)) {
            let set = json!({
                "metadata": {"name": names().stateful_set(component)},
                "spec": {"replicas": pods.len(), "selector": {}, "template": {"metadata": {"annotations": annotations}}},
                "status": {"replicas": pods.len()},
            });
            observed.stateful_sets.push(serde_json::from_value(set).unwrap());
            for (replica, state) in (0..).zip(pods.chars()).filter(|(_, state)| *state != '-') {
                let pod = json!({
                    "metadata": {
                        "name": names().pod(component, replica),
                        "annotations": annotations,
                        "deletionTimestamp": (state == 't').then_some("2026-01-01T00:00:00Z"),
                    },
                    "status": {"startTime": "1970-01-01T00:00:00Z", "conditions": [{
                        "type": "Ready",
                        "status": if "uf".contains(state) { "False" } else { "True" },
                        "lastTransitionTime": if state == 'u' { "1970-01-01T00:00:00Z" } else { "1970-01-01T00:01:00Z" },
                    }]},
                });
                observed.pods.push(serde_json::from_value(pod).unwrap());
            }
        }
        let claim = json!([{"metadata": {"annotations": {INITIAL_SHARDS: shards.len().to_string()}}}]);
        observed.stateful_sets[0].spec.as_mut().unwrap().volume_claim_templates =
            serde_json::from_value(claim).unwrap();
        observed
    }

    /// All pods but those named are of an older template.
    pub fn outdate(mut observed: Observed, updated: &[&str]) -> Observed {
        for pod in &mut observed.pods {
            if !updated.iter().any(|name| pod.name_any().ends_with(name)) {
                pod.annotations_mut().insert(TEMPLATE_HASH.into(), "older".into());
            }
        }
        observed
    }
}

#[cfg(test)]
mod tests {
    use super::{fixtures::names, *};

    #[test]
    fn a_kept_volume_remembers_its_number_of_shards() {
        let claim = json!({"metadata": {"annotations": {INITIAL_SHARDS: "4"}}});
        let observed = Observed { log_claim: serde_json::from_value(claim).unwrap(), ..Observed::default() };
        assert_eq!(observed.stored_shards(&names()), Some(4));
        assert_eq!(Observed::default().stored_shards(&names()), None);
    }
}
