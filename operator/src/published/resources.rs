//! The resources' definitions, their reference page and the samples.

use std::fs;

use expect_test::expect_file;
use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::CustomResourceDefinition;
use kube::CustomResourceExt;
use serde_json::Value;
use shoal_api::spec::parse_manifest;

use super::repository;
use crate::resource::{GraphBackup, GraphPlan, definition::definition};

/// These fields have Kubernetes' own types, which its reference describes.
const STANDARD_FIELDS: [&str; 7] = [
    "affinity",
    "allowedClients",
    "conditions",
    "imagePullSecrets",
    "securityContext",
    "tolerations",
    "topologySpreadConstraints",
];

fn definitions() -> [CustomResourceDefinition; 3] {
    [serde_json::from_value(definition()).unwrap(), GraphPlan::crd(), GraphBackup::crd()]
}

#[test]
fn the_published_definitions_match_the_types() {
    for definition in definitions() {
        let yaml = serde_yaml::to_string(&definition).unwrap();
        let generated = format!("# Generated from operator/src/resource by: make reference\n{yaml}");
        expect_file![repository(&format!("crds/{}.yaml", definition.spec.names.plural))]
            .assert_eq(&generated);
    }
}

#[test]
fn the_published_reference_matches_the_types() {
    let mut page = "# Resources\n\nEvery field of `shoalgraph.io/v1alpha1`. `make reference` writes this page from the code, and\n\
                    [Kubernetes](../kubernetes.md) says how the fields are used.\n"
        .to_owned();
    for definition in definitions() {
        let schema = &serde_json::to_value(&definition.spec.versions[0].schema).unwrap()["openAPIV3Schema"];
        page += &format!(
            "\n## {}\n\n| Field | Type | Default | Meaning |\n|---|---|---|---|\n",
            definition.spec.names.kind
        );
        for part in ["spec", "status"] {
            page.extend(rows(part, &schema["properties"][part]));
        }
    }
    expect_file![repository("docs/reference/resources.md")].assert_eq(&page);
}

fn rows(path: &str, object: &Value) -> Vec<String> {
    let rows_of_field = |(name, field): (&String, &Value)| {
        let is_required =
            object["required"].as_array().is_some_and(|names| names.contains(&name.as_str().into()));
        let default = match &field["default"] {
            Value::Null if is_required => "required".to_owned(),
            Value::Null | Value::Object(_) => String::new(),
            value => format!("`{}`", value.to_string().replace('"', "")),
        };
        let meaning =
            field["description"].as_str().unwrap_or_default().replace('\n', " ").replace('|', "\\|");
        let own = format!("| `{path}.{name}` | {} | {default} | {meaning} |\n", type_of(field));
        let inner = match field.get("items") {
            _ if STANDARD_FIELDS.contains(&name.as_str()) => Vec::new(),
            Some(item) => rows(&format!("{path}.{name}[]"), item),
            None => rows(&format!("{path}.{name}"), field),
        };
        [vec![own], inner].concat()
    };
    object["properties"].as_object().into_iter().flatten().flat_map(rows_of_field).collect()
}

fn type_of(field: &Value) -> String {
    match (field["enum"].as_array(), field.get("items")) {
        (Some(names), _) => names
            .iter()
            .filter_map(|name| Some(format!("`{}`", name.as_str()?)))
            .collect::<Vec<_>>()
            .join(", "),
        (_, Some(item)) => format!("list of {}", type_of(item)),
        _ => field["type"].as_str().unwrap_or("number or string").to_owned(),
    }
}

#[test]
fn every_sample_is_a_valid_cluster() {
    let samples: Vec<_> = fs::read_dir(repository("crds/samples")).unwrap().map(Result::unwrap).collect();
    assert!(!samples.is_empty());
    for path in samples.iter().map(fs::DirEntry::path) {
        let cluster = parse_manifest(&fs::read_to_string(&path).unwrap());
        let spec = cluster.unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        spec.validate().unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    }
}
