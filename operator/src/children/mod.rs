//! The objects that make up a cluster, as a pure function of its spec and its numbers of pods.

mod child;
pub mod names;
mod pods;
mod resources;
pub mod scheduling;
#[cfg(test)]
mod tests;

use k8s_openapi::{
    api::{apps::v1::StatefulSet, core::v1::PersistentVolumeClaim},
    apimachinery::pkg::apis::meta::v1::OwnerReference,
};
use kube::ResourceExt;
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use self::{
    child::spell,
    names::{CLAIM_TEMPLATE, HTTP_PORT, Labels, Member, Names},
};
pub use self::{
    child::{Child, Kind, amount},
    pods::container,
};
use crate::{GraphClusterSpec, resource::Retention, security::Policies};

/// On the log's volume, so that the pods' arguments stay as they are when the cluster is scaled.
pub const INITIAL_SHARDS: &str = "shoalgraph.io/initial-shards";
/// On each pod, to tell which template it was made from.
pub const TEMPLATE_HASH: &str = "shoalgraph.io/template-hash";
/// Shows that a manifest has lost a field, which comparing the remaining ones would miss.
const MANIFEST_HASH: &str = "shoalgraph.io/manifest-hash";
const TEMPLATE_SIZE: &str = "/spec/volumeClaimTemplates/0/spec/resources/requests/storage";

pub struct Blueprint<'a> {
    pub names: &'a Names,
    pub spec: &'a GraphClusterSpec,
    pub initial_shards: u16,
    /// How many each shard gets, one that is leaving included.
    pub pods: &'a [u16],
    /// Those that exist. Each keeps the size in its claim template, which is immutable: the claims themselves grow.
    pub stateful_sets: &'a [StatefulSet],
    pub owner: &'a OwnerReference,
    pub default_image: &'a str,
}

impl Blueprint<'_> {
    /// In the order of applying. The log precedes the shards because it records their number.
    pub fn children(&self) -> Vec<Child> {
        let members = || Member::all(self.pods.len() as u16).zip([1].iter().chain(self.pods));
        let mut children = vec![self.client_service(), self.headless_service()];
        children.extend(members().map(|(member, pods)| self.stateful_set(member, *pods)));
        children.extend(members().filter_map(|(member, _)| self.disruption_budget(member)));
        children
    }

    pub fn network_policies(&self, operator_namespace: &str) -> Vec<Child> {
        let policies = Policies { names: self.names, spec: self.spec, operator_namespace }.all().into_iter();
        policies
            .map(|(name, spec)| self.child(Kind::NetworkPolicy, name, &self.names.labels(), &spec))
            .collect()
    }

    /// What the spec says of a claim that a StatefulSet has made, its size aside.
    pub fn claim(&self, live: &PersistentVolumeClaim) -> Child {
        let mut metadata = self.metadata(&Labels::new());
        metadata["uid"] = json!(live.uid());
        protect_from_pruning(&mut metadata);
        // The cluster and not the StatefulSet, whose deletion is a mistake that the operator repairs.
        if self.spec.storage.when_deleted == Retention::Delete {
            metadata["ownerReferences"] = json!([OwnerReference { controller: None, ..self.owner.clone() }]);
        }
        self.finish(Kind::PersistentVolumeClaim, live.name_any(), json!({"metadata": metadata}))
    }

    fn client_service(&self) -> Child {
        let service = &self.spec.service;
        let mut spec = json!({
            "type": service.exposure,
            "ipFamilyPolicy": "PreferDualStack",
            "selector": self.names.all_shards_labels(),
            "ports": [{"name": "http", "port": HTTP_PORT, "targetPort": "http", "appProtocol": "https"}],
        });
        if !service.load_balancer_source_ranges.is_empty() {
            spec["loadBalancerSourceRanges"] = json!(service.load_balancer_source_ranges);
        }
        let mut manifest = self.owned(&self.names.labels(), &spec);
        for (key, value) in &service.annotations {
            manifest["metadata"]["annotations"][key] = json!(value);
        }
        self.finish(Kind::Service, self.names.cluster.clone(), manifest)
    }

    /// Shards need each other and the log in order to become ready, so names resolve before they are.
    /// It has only the cluster's first IP family, which is the one that is sure to be routed between pods.
    fn headless_service(&self) -> Child {
        let labels = self.names.labels();
        let spec = json!({"clusterIP": "None", "publishNotReadyAddresses": true, "selector": labels});
        self.child(Kind::Service, self.names.headless_service(), &labels, &spec)
    }

    fn stateful_set(&self, member: Member, replicas: u16) -> Child {
        let (name, labels) = (self.names.stateful_set(member), self.names.member_labels(member));
        let mut template = pods::template(self, member);
        template["metadata"]["annotations"][TEMPLATE_HASH] = json!(hash(&template));
        let spec = json!({
            "replicas": replicas,
            "serviceName": self.names.headless_service(),
            "selector": {"matchLabels": labels},
            // With ordered pods, one that never becomes ready would keep its siblings from starting.
            "podManagementPolicy": "Parallel",
            "updateStrategy": {"type": "OnDelete"},
            // Kubernetes cannot tell whether a removed replica's volume is the only good one. `replicas` can.
            "persistentVolumeClaimRetentionPolicy": {"whenDeleted": "Retain", "whenScaled": "Retain"},
            "template": template,
            "volumeClaimTemplates": [self.claim_template(member, &name)],
        });
        self.child(Kind::StatefulSet, name, &labels, &spec)
    }

    /// The log and a lone replica have none: it could only block a node's drain for ever.
    fn disruption_budget(&self, member: Member) -> Option<Child> {
        let labels = self.names.member_labels(member);
        let spec = json!({"selector": {"matchLabels": labels}, "maxUnavailable": 1, "unhealthyPodEvictionPolicy": "AlwaysAllow"});
        (member != Member::Log && self.spec.replicas > 1)
            .then(|| self.child(Kind::PodDisruptionBudget, self.names.stateful_set(member), &labels, &spec))
    }

    fn claim_template(&self, member: Member, set: &str) -> Value {
        let live = self.stateful_sets.iter().find(|live| live.name_any() == set).map(|live| json!(live));
        let size = live.as_ref().and_then(|live| live.pointer(TEMPLATE_SIZE)).and_then(amount);
        let bytes = size.map_or(self.spec.storage.size.bytes(), |thousandths| (thousandths / 1000) as u64);
        let mut spec =
            json!({"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": spell(bytes)}}});
        if let Some(class) = &self.spec.storage.class_name {
            spec["storageClassName"] = json!(class);
        }
        let mut metadata = json!({"name": CLAIM_TEMPLATE});
        protect_from_pruning(&mut metadata);
        if member == Member::Log {
            metadata["annotations"][INITIAL_SHARDS] = json!(self.initial_shards.to_string());
        }
        json!({"metadata": metadata, "spec": spec})
    }

    pub fn child(&self, kind: Kind, name: String, labels: &Labels, spec: &Value) -> Child {
        self.finish(kind, name, self.owned(labels, spec))
    }

    fn owned(&self, labels: &Labels, spec: &Value) -> Value {
        let mut metadata = self.metadata(labels);
        metadata["ownerReferences"] = json!([self.owner]);
        json!({"metadata": metadata, "spec": spec})
    }

    fn metadata(&self, own_labels: &Labels) -> Value {
        let mut metadata = json!({"labels": self.spec.labels, "annotations": self.spec.annotations});
        for (key, value) in own_labels {
            metadata["labels"][key] = json!(value);
        }
        metadata
    }

    fn finish(&self, kind: Kind, name: String, mut manifest: Value) -> Child {
        manifest["apiVersion"] = json!(kind.resource().api_version);
        manifest["kind"] = json!(kind.resource().kind);
        manifest["metadata"]["name"] = json!(name);
        manifest["metadata"]["namespace"] = json!(self.names.namespace);
        manifest["metadata"]["annotations"][MANIFEST_HASH] = json!(hash(&manifest));
        Child { kind, name, manifest }
    }
}

/// Argo CD can track by `app.kubernetes.io/instance`, and would then claim these for an application of that name.
fn protect_from_pruning(metadata: &mut Value) {
    metadata["annotations"]["argocd.argoproj.io/sync-options"] = json!("Prune=false,Delete=false");
    metadata["annotations"]["argocd.argoproj.io/compare-options"] = json!("IgnoreExtraneous");
}

fn hash(value: &Value) -> String {
    format!("{:016x}", xxh3_64(value.to_string().as_bytes()))
}
