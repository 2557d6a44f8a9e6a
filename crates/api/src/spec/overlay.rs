//! The `podOverlay` field: a partial pod template, which the operator merges over its own.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::kubernetes::PodTemplateSpec;

/// A pod's schema would make the definition many times larger, so `validate` checks the overlay instead.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overlay(Map<String, Value>);

impl Overlay {
    /// `own` lists the containers that the pod already has, each as the name of its list and its own name.
    pub(super) fn validate(&self, own: &[(&str, &str)]) -> Result<(), String> {
        let given = self.to_json();
        let known_fields = PodTemplateSpec::deserialize(&given).map_err(|error| error.to_string())?;
        for list in ["containers", "initContainers"] {
            let containers = given["spec"][list].as_array().into_iter().flatten();
            let mut names =
                containers.filter(|it| it["image"].is_null()).map(|it| it["name"].as_str().unwrap_or(""));
            if let Some(name) = names.find(|name| !own.contains(&(list, name))) {
                let own: Vec<_> = own.iter().map(|(list, name)| format!("{name} in {list}")).collect();
                return Err(format!(
                    "{name:?} in {list} is new and needs an image; the pod has {}",
                    own.join(" and ")
                ));
            }
        }
        match unknown_field(&given, &known_fields.0) {
            Some(path) => Err(format!("a pod template has no field {}", path.trim_start_matches('.'))),
            None => Ok(()),
        }
    }

    pub fn to_json(&self) -> Value {
        self.0.clone().into()
    }
}

fn unknown_field(given: &Value, known_fields: &Value) -> Option<String> {
    match given {
        Value::Object(fields) => {
            fields.iter().filter(|(_, value)| !value.is_null()).find_map(|(name, value)| {
                let rest = known_fields
                    .get(name)
                    .map_or(Some(String::new()), |known| unknown_field(value, known))?;
                Some(format!(".{name}{rest}"))
            })
        }
        Value::Array(items) => (items.iter().enumerate()).find_map(|(index, item)| {
            Some(format!("[{index}]{}", unknown_field(item, &known_fields[index])?))
        }),
        _ => None,
    }
}

impl JsonSchema for Overlay {
    fn schema_name() -> Cow<'static, str> {
        "Overlay".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "object", "x-kubernetes-preserve-unknown-fields": true})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn yaml<T: serde::de::DeserializeOwned>(text: &str) -> T {
        serde_yaml::from_str(text).unwrap()
    }

    #[test]
    fn a_misspelt_container_is_told_the_right_names() {
        let error =
            yaml::<Overlay>("spec: {containers: [{name: shrad}]}").validate(&[("containers", "shard")]);
        assert!(error.unwrap_err().ends_with("the pod has shard in containers"));
    }

    #[test]
    fn a_field_that_pods_do_not_have_is_named() {
        assert_eq!(
            yaml::<Overlay>("spec: {hostname: null, dnsPolicy: Default}").validate(&[("containers", "a")]),
            Ok(())
        );
        let error = yaml::<Overlay>("spec: {containers: [{name: a, environment: []}]}")
            .validate(&[("containers", "a")])
            .unwrap_err();
        assert!(error.ends_with("no field spec.containers[0].environment"), "{error}");
    }
}
