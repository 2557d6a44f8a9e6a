//! The definition of a `GraphCluster`, with its CEL rules.

use kube::CustomResourceExt;
use serde_json::{Value, json};
use shoal_api::spec::rules;

use super::GraphCluster;

const SCHEMA: &str = "/spec/versions/0/schema/openAPIV3Schema";
/// The API server refuses rules whose cost it cannot bound.
const MAX_CHECKED_LENGTH: u32 = 1024;

pub fn definition() -> Value {
    let mut definition = json!(GraphCluster::crd());
    for rule in rules::all() {
        let steps = rule.field.split('.').filter(|step| !step.is_empty()).map(|step| match step {
            "[]" => "/items".to_owned(),
            "*" => "/additionalProperties".to_owned(),
            name => format!("/properties/{name}"),
        });
        let pointer = format!("{SCHEMA}{}", steps.collect::<String>());
        let Some(Value::Object(field)) = definition.pointer_mut(&pointer) else { continue };
        if field.get("type").is_none_or(|kind| kind == "string") {
            field.entry("maxLength").or_insert(json!(MAX_CHECKED_LENGTH));
        }
        if let Value::Array(list) = field.entry("x-kubernetes-validations").or_insert(json!([])) {
            list.push(json!({"rule": rule.cel, "message": rule.message}));
        }
    }
    definition
}

#[test]
fn every_rule_finds_its_field() {
    let text = definition().to_string();
    for rule in rules::all() {
        let wanted = rules::all().iter().filter(|other| other.cel == rule.cel).count();
        assert_eq!(text.matches(&format!("\"rule\":{}", json!(rule.cel))).count(), wanted, "{}", rule.field);
    }
}

#[test]
fn every_field_is_explained() {
    fn walk(path: &str, schema: &Value) {
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            assert!(field["description"].is_string(), "{path}.{name} has no description");
            walk(&format!("{path}.{name}"), field);
            walk(&format!("{path}.{name}"), &field["items"]);
        }
    }
    walk("", definition().pointer(SCHEMA).unwrap());
}
