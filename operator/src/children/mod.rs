//! The objects that make up a cluster, as a pure function of its spec and its numbers of pods.

mod change;
mod child;
pub mod names;
mod overlay;
pub mod parts;
mod pods;
mod resources;
pub mod scheduling;
#[cfg(test)]
mod tests;

use k8s_openapi::{
    api::{
        apps::v1::{
            StatefulSet, StatefulSetPersistentVolumeClaimRetentionPolicy, StatefulSetSpec,
            StatefulSetUpdateStrategy,
        },
        core::v1::{
            PersistentVolumeClaim, PersistentVolumeClaimSpec, Service, ServicePort, ServiceSpec,
            VolumeResourceRequirements,
        },
        networking::v1::NetworkPolicy,
        policy::v1::{PodDisruptionBudget, PodDisruptionBudgetSpec},
    },
    apimachinery::pkg::{
        api::resource::Quantity,
        apis::meta::v1::{ObjectMeta, OwnerReference},
        util::intstr::IntOrString,
    },
};
use kube::ResourceExt;
use serde::Serialize;
use serde_json::Value;
use shoal_api::spec::Retention;
use xxhash_rust::xxh3::xxh3_64;

pub use self::{
    change::Change,
    child::{Child, ChildKind, quantity_thousandths},
    pods::container,
};
use self::{
    child::format_bytes,
    names::{CLAIM_TEMPLATE, Component, HTTP_PORT, Labels, Names},
    parts::{annotate, selector, unless_empty},
};
use crate::{resource::admission::AdmittedSpec, security::NetworkPolicies};

/// The annotation on the log's volume that has the cluster's first number of shards. Pods are started with that number,
/// so their arguments stay the same when the cluster is scaled.
pub const INITIAL_SHARDS: &str = "shoalgraph.io/initial-shards";
/// The annotation that tells which template a pod was made from.
pub const TEMPLATE_HASH: &str = "shoalgraph.io/template-hash";
/// The annotation that shows when a manifest has lost a field, which comparing the remaining fields would miss.
const MANIFEST_HASH: &str = "shoalgraph.io/manifest-hash";

pub struct DesiredObjects<'a> {
    pub names: &'a Names,
    pub spec: &'a AdmittedSpec,
    pub initial_shards: u16,
    /// The number of pods of each shard, including a shard that is leaving.
    pub pods: &'a [u16],
    /// The StatefulSets that exist. Each keeps the size in its claim template, which is immutable: the claims themselves grow.
    pub stateful_sets: &'a [StatefulSet],
    pub owner: &'a OwnerReference,
    pub default_image: &'a str,
}

impl DesiredObjects<'_> {
    /// The children, in the order that they are applied. The log precedes the shards because it records their number.
    pub fn children(&self) -> Vec<Child> {
        let components = || Component::all(self.pods.len() as u16).zip([1].iter().chain(self.pods));
        let mut children = vec![self.client_service(), self.headless_service()];
        children.extend(components().map(|(component, pods)| self.stateful_set(component, *pods)));
        children.extend(components().filter_map(|(component, _)| self.disruption_budget(component)));
        children
    }

    pub fn network_policies(&self, operator_namespace: &str) -> Vec<Child> {
        let policies = NetworkPolicies { names: self.names, spec: self.spec, operator_namespace }.all();
        let child = |(name, spec)| {
            let policy =
                NetworkPolicy { metadata: self.owned_metadata(self.names.labels()), spec: Some(spec) };
            self.child(ChildKind::NetworkPolicy, name, to_json(policy))
        };
        policies.into_iter().map(child).collect()
    }

    /// The metadata that the spec asks for on a claim that a StatefulSet has made.
    pub fn claim(&self, live: &PersistentVolumeClaim) -> Child {
        let mut metadata = ObjectMeta { uid: live.uid(), ..parts::metadata(self.spec, Labels::new()) };
        protect_from_pruning(&mut metadata);
        // The owner is the cluster and not the StatefulSet, whose deletion is a mistake that the operator repairs.
        if self.spec.storage.when_deleted == Retention::Delete {
            metadata.owner_references = Some(vec![OwnerReference { controller: None, ..self.owner.clone() }]);
        }
        let claim = PersistentVolumeClaim { metadata, ..Default::default() };
        self.child(ChildKind::PersistentVolumeClaim, live.name_any(), to_json(claim))
    }

    fn client_service(&self) -> Child {
        let service = &self.spec.service;
        let mut metadata = self.owned_metadata(self.names.labels());
        metadata.annotations.get_or_insert_default().extend(service.annotations.clone());
        let port = ServicePort {
            name: Some("http".into()),
            port: HTTP_PORT.into(),
            target_port: Some(IntOrString::String("http".into())),
            app_protocol: Some("https".into()),
            ..Default::default()
        };
        let spec = ServiceSpec {
            type_: Some(service.exposure.name().into()),
            ip_family_policy: Some("PreferDualStack".into()),
            selector: Some(self.names.all_shards_labels()),
            ports: Some(vec![port]),
            load_balancer_source_ranges: unless_empty(service.load_balancer_source_ranges.clone()),
            ..Default::default()
        };
        self.child(
            ChildKind::Service,
            self.names.cluster.clone(),
            to_json(Service { metadata, spec: Some(spec), status: None }),
        )
    }

    /// Shards need each other and the log in order to become ready, so this Service resolves pods that are not.
    /// It has only the cluster's first IP family, which is the one that is sure to be routed between pods.
    fn headless_service(&self) -> Child {
        let spec = ServiceSpec {
            cluster_ip: Some("None".into()),
            publish_not_ready_addresses: Some(true),
            selector: Some(self.names.labels()),
            ..Default::default()
        };
        let service =
            Service { metadata: self.owned_metadata(self.names.labels()), spec: Some(spec), status: None };
        self.child(ChildKind::Service, self.names.headless_service(), to_json(service))
    }

    fn stateful_set(&self, component: Component, replicas: u16) -> Child {
        let (name, labels) = (self.names.stateful_set(component), self.names.labels_of(component));
        let spec = StatefulSetSpec {
            replicas: Some(replicas.into()),
            service_name: Some(self.names.headless_service()),
            selector: selector(labels.clone()),
            // With ordered pods, one that never becomes ready would keep its siblings from starting.
            pod_management_policy: Some("Parallel".into()),
            update_strategy: Some(StatefulSetUpdateStrategy {
                type_: Some("OnDelete".into()),
                ..Default::default()
            }),
            // Kubernetes cannot tell whether a removed replica's volume is the only good one, so the operator deletes volumes.
            persistent_volume_claim_retention_policy: Some(StatefulSetPersistentVolumeClaimRetentionPolicy {
                when_deleted: Some("Retain".into()),
                when_scaled: Some("Retain".into()),
            }),
            template: pods::template(self, component),
            volume_claim_templates: Some(vec![self.claim_template(component, &name)]),
            ..Default::default()
        };
        let mut manifest =
            to_json(StatefulSet { metadata: self.owned_metadata(labels), spec: Some(spec), status: None });
        self.finish_pod_template(&mut manifest["spec"]["template"], component);
        // A claim template is not an object, and so has no `apiVersion` and `kind` of its own.
        if let Value::Object(claim) = &mut manifest["spec"]["volumeClaimTemplates"][0] {
            claim.retain(|field, _| field != "apiVersion" && field != "kind");
        }
        self.child(ChildKind::StatefulSet, name, manifest)
    }

    /// Merges the user's overlay, which may not change the labels that select the pod, and adds the template's hash.
    fn finish_pod_template(&self, template: &mut Value, component: Component) {
        let given =
            if component == Component::Log { &self.spec.log.pod_overlay } else { &self.spec.pod_overlay };
        if let Some(given) = given {
            overlay::apply(template, given);
            for (key, value) in self.names.labels_of(component) {
                template["metadata"]["labels"][key] = value.into();
            }
        }
        annotate_with_hash(template, TEMPLATE_HASH);
    }

    /// The log and a lone replica get no budget, since it could only block a node's drain for ever.
    fn disruption_budget(&self, component: Component) -> Option<Child> {
        if component == Component::Log || self.spec.replicas == 1 {
            return None;
        }
        let labels = self.names.labels_of(component);
        let spec = PodDisruptionBudgetSpec {
            selector: Some(selector(labels.clone())),
            max_unavailable: Some(IntOrString::Int(1)),
            unhealthy_pod_eviction_policy: Some("AlwaysAllow".into()),
            ..Default::default()
        };
        let budget =
            PodDisruptionBudget { metadata: self.owned_metadata(labels), spec: Some(spec), status: None };
        Some(self.child(ChildKind::PodDisruptionBudget, self.names.stateful_set(component), to_json(budget)))
    }

    fn claim_template(&self, component: Component, set: &str) -> PersistentVolumeClaim {
        let bytes = self.live_template_size(set).unwrap_or(self.spec.storage.size.bytes());
        let requests = [("storage".to_owned(), Quantity(format_bytes(bytes)))].into();
        let spec = PersistentVolumeClaimSpec {
            access_modes: Some(vec!["ReadWriteOnce".into()]),
            resources: Some(VolumeResourceRequirements { requests: Some(requests), ..Default::default() }),
            storage_class_name: self.spec.storage.class_name.clone(),
            ..Default::default()
        };
        let mut metadata = ObjectMeta { name: Some(CLAIM_TEMPLATE.into()), ..Default::default() };
        protect_from_pruning(&mut metadata);
        if component == Component::Log {
            annotate(&mut metadata, INITIAL_SHARDS, self.initial_shards.to_string());
        }
        PersistentVolumeClaim { metadata, spec: Some(spec), status: None }
    }

    fn live_template_size(&self, set: &str) -> Option<u64> {
        let live = self.stateful_sets.iter().find(|live| live.name_any() == set)?;
        let template = live.spec.as_ref()?.volume_claim_templates.as_ref()?.first()?;
        Some((quantity_thousandths(requested_size(template)?)? / 1000) as u64)
    }

    fn owned_metadata(&self, labels: Labels) -> ObjectMeta {
        ObjectMeta { owner_references: Some(vec![self.owner.clone()]), ..parts::metadata(self.spec, labels) }
    }

    fn child(&self, kind: ChildKind, name: String, mut manifest: Value) -> Child {
        manifest["metadata"]["name"] = name.as_str().into();
        manifest["metadata"]["namespace"] = self.names.namespace.as_str().into();
        annotate_with_hash(&mut manifest, MANIFEST_HASH);
        Child { kind, name, manifest }
    }
}

pub fn requested_size(claim: &PersistentVolumeClaim) -> Option<&Quantity> {
    claim.spec.as_ref()?.resources.as_ref()?.requests.as_ref()?.get("storage")
}

/// Argo CD can track objects by `app.kubernetes.io/instance`, and would then prune the claims of an application of that name.
fn protect_from_pruning(metadata: &mut ObjectMeta) {
    annotate(metadata, "argocd.argoproj.io/sync-options", "Prune=false,Delete=false");
    annotate(metadata, "argocd.argoproj.io/compare-options", "IgnoreExtraneous");
}

/// Kubernetes' types have only strings as keys, so converting one cannot fail.
fn to_json(object: impl Serialize) -> Value {
    serde_json::to_value(object).unwrap_or_default()
}

fn annotate_with_hash(object: &mut Value, annotation: &str) {
    let hash = format!("{:016x}", xxh3_64(object.to_string().as_bytes()));
    object["metadata"]["annotations"][annotation] = hash.into();
}
