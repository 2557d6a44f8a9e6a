//! The list of fields by which `shoal_api` checks the Kubernetes types in a spec.

use std::collections::BTreeMap;

use expect_test::expect_file;
use k8s_openapi::api::{core::v1::PodTemplateSpec, networking::v1::NetworkPolicyPeer};
use schemars::SchemaGenerator;
use serde_json::Value;

use super::repository;

#[test]
fn the_published_kubernetes_types_match_k8s_openapi() {
    // Every type that a spec embeds is a part of one of these two.
    let mut generator = SchemaGenerator::default();
    generator.subschema_for::<PodTemplateSpec>();
    generator.subschema_for::<NetworkPolicyPeer>();
    let mut structs = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (name, schema) in generator.definitions() {
        if let Some(fields) = schema["properties"].as_object() {
            structs.insert(
                short_name(name),
                fields.iter().map(|(name, field)| (name, go_type(field))).collect(),
            );
        }
    }
    let yaml = serde_yaml::to_string(&structs).unwrap();
    expect_file![repository("crates/api/src/spec/kubernetes.yaml")]
        .assert_eq(&format!("# Generated from k8s-openapi by: make reference\n{yaml}"));
}

fn short_name(qualified: &str) -> &str {
    qualified.rsplit('.').next().unwrap()
}

fn go_type(schema: &Value) -> String {
    if let Some(reference) = schema["$ref"].as_str() {
        return short_name(reference).into();
    }
    match schema["type"].as_str().unwrap() {
        "array" => format!("[]{}", go_type(&schema["items"])),
        "object" => format!("map[string]{}", go_type(&schema["additionalProperties"])),
        "integer" => schema["format"].as_str().unwrap().into(),
        "boolean" => "bool".into(),
        "string" => "string".into(),
        other => panic!("shoal_api cannot check a field of the type {other}"),
    }
}
