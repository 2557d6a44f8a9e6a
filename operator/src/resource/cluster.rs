//! The `GraphCluster` resource. Its spec is in `shoal_api::spec`, which knows Kubernetes' own types only by name.

#![allow(clippy::duplicated_attributes, reason = "it takes columns of one type for duplicates")]

use std::borrow::Cow;

use k8s_openapi::api::{
    core::v1::{Affinity, LocalObjectReference, PodSecurityContext, Toleration, TopologySpreadConstraint},
    networking::v1::NetworkPolicyPeer,
};
use kube::CustomResource;
use schemars::{
    JsonSchema, Schema, SchemaGenerator,
    transform::{RecursiveTransform, Transform},
};
use serde::{Deserialize, Serialize};
use shoal_api::spec::{GraphClusterSpec, kubernetes::PLACEHOLDER_KEY};

use super::GraphClusterStatus;

/// The spec, with a schema that spells out the Kubernetes types in it.
#[derive(CustomResource, Clone, Debug, Serialize, Deserialize)]
#[kube(
    group = "shoalgraph.io",
    version = "v1alpha1",
    kind = "GraphCluster",
    namespaced,
    doc = "A sharded RDF graph database that re-shards itself to follow its queries.",
    status = "GraphClusterStatus",
    scale(spec_replicas_path = ".spec.shards", status_replicas_path = ".status.readyShards"),
    annotation("helm.sh/resource-policy", "keep"),
    printcolumn(
        name = "Status",
        type_ = "string",
        json_path = ".status.conditions[?(@.type==\"Ready\")].reason"
    ),
    printcolumn(name = "Shards", type_ = "integer", json_path = ".spec.shards"),
    printcolumn(name = "Serving", type_ = "integer", json_path = ".status.readyShards"),
    printcolumn(name = "Pods", type_ = "string", json_path = ".status.pods"),
    printcolumn(name = "Quads", type_ = "integer", json_path = ".status.quads"),
    printcolumn(name = "Locality", type_ = "string", json_path = ".status.locality"),
    printcolumn(name = "Cut", type_ = "string", json_path = ".status.cutTraversals"),
    printcolumn(name = "Moved", type_ = "integer", json_path = ".status.verticesMoved"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    printcolumn(name = "Adaptation", type_ = "string", json_path = ".status.adaptation", priority = "1")
)]
#[serde(transparent)]
pub struct ClusterResourceSpec(GraphClusterSpec);

impl JsonSchema for ClusterResourceSpec {
    fn schema_name() -> Cow<'static, str> {
        GraphClusterSpec::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = GraphClusterSpec::json_schema(generator);
        RecursiveTransform(|schema: &mut Schema| fill_placeholder(schema, generator)).transform(&mut schema);
        schema
    }
}

/// Keeps what the spec says about the field, such as its description, and adds the rest of the type's schema.
fn fill_placeholder(placeholder: &mut Schema, generator: &mut SchemaGenerator) {
    let Some(name) = placeholder.remove(PLACEHOLDER_KEY) else { return };
    let mut full = match name.as_str() {
        Some("Affinity") => Affinity::json_schema(generator),
        Some("LocalObjectReference") => LocalObjectReference::json_schema(generator),
        Some("NetworkPolicyPeer") => NetworkPolicyPeer::json_schema(generator),
        Some("PodSecurityContext") => PodSecurityContext::json_schema(generator),
        Some("Toleration") => Toleration::json_schema(generator),
        Some("TopologySpreadConstraint") => TopologySpreadConstraint::json_schema(generator),
        _ => unreachable!("a type that the spec embeds is not listed here: {name}"),
    };
    full.ensure_object().append(placeholder.ensure_object());
    *placeholder = full;
}
