//! An object that a cluster should have, and whether the live object matches it.

use k8s_openapi::{
    api::{
        apps::v1::StatefulSet,
        core::v1::{PersistentVolumeClaim, Service},
        networking::v1::NetworkPolicy,
        policy::v1::PodDisruptionBudget,
    },
    apimachinery::pkg::api::resource::Quantity,
};
use kube::api::ApiResource;
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChildKind {
    Service,
    StatefulSet,
    PodDisruptionBudget,
    NetworkPolicy,
    PersistentVolumeClaim,
}

/// The manifest is JSON, because it is hashed, and compared field by field with the live object.
#[derive(Debug)]
pub struct Child {
    pub kind: ChildKind,
    pub name: String,
    pub manifest: Value,
}

impl ChildKind {
    /// The kinds that hold no data. An object of these is deleted as soon as it is no longer wanted.
    pub const STATELESS: &[Self] = &[Self::Service, Self::PodDisruptionBudget, Self::NetworkPolicy];

    pub fn resource(self) -> ApiResource {
        match self {
            Self::Service => ApiResource::erase::<Service>(&()),
            Self::StatefulSet => ApiResource::erase::<StatefulSet>(&()),
            Self::PodDisruptionBudget => ApiResource::erase::<PodDisruptionBudget>(&()),
            Self::NetworkPolicy => ApiResource::erase::<NetworkPolicy>(&()),
            Self::PersistentVolumeClaim => ApiResource::erase::<PersistentVolumeClaim>(&()),
        }
    }
}

impl Child {
    /// Whether `live` has every field of the manifest. Fields that defaults or other managers have added are ignored.
    pub fn is_satisfied_by(&self, live: &Value) -> bool {
        // `apiVersion` and `kind` are not compared, because the items of a list come without them.
        ["metadata", "spec"].iter().all(|part| includes(&live[part], &self.manifest[part]))
    }
}

/// Whether `live` has everything in `wanted`. The API server leaves out empty values, and reformats quantities.
pub fn includes(live: &Value, wanted: &Value) -> bool {
    match (live, wanted) {
        (_, Value::Null) => true,
        (_, Value::Object(wanted)) => wanted.iter().all(|(key, wanted)| match key.as_str() {
            "requests" | "limits" | "sizeLimit" => has_quantities(&live[key], wanted),
            _ => includes(&live[key], wanted),
        }),
        (Value::Array(live), Value::Array(wanted)) => {
            live.len() == wanted.len() && live.iter().zip(wanted).all(|(live, wanted)| includes(live, wanted))
        }
        (Value::Null, Value::Array(wanted)) => wanted.is_empty(),
        (Value::Null, _) => *wanted == false || *wanted == "",
        _ => live == wanted,
    }
}

fn has_quantities(live: &Value, wanted: &Value) -> bool {
    match wanted {
        Value::Object(wanted) => wanted.iter().all(|(key, wanted)| has_quantities(&live[key], wanted)),
        _ => live == wanted || thousandths(live).is_some_and(|live| Some(live) == thousandths(wanted)),
    }
}

pub fn quantity_thousandths(quantity: &Quantity) -> Option<u128> {
    thousandths(&quantity.0.as_str().into())
}

/// A quantity in thousandths, which is as fine as Kubernetes keeps it.
fn thousandths(quantity: &Value) -> Option<u128> {
    let value = quantity.as_f64().or_else(|| shoal_api::spec::quantity::parse(quantity.as_str()?))?;
    Some((value * 1000.0).round() as u128)
}

pub fn format_bytes(bytes: u64) -> String {
    let unit = [(30, "Gi"), (20, "Mi")].into_iter().find(|(bits, _)| bytes.is_multiple_of(1 << bits));
    unit.map_or(bytes.to_string(), |(bits, name)| format!("{}{name}", bytes >> bits))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_spelling_of_the_api_server_is_no_difference() {
        let wanted =
            json!({"limits": {"cpu": "2000m", "memory": "1.5Gi"}, "readOnly": false, "env": [], "a": {}});
        assert!(includes(&json!({"limits": {"cpu": "2", "memory": "1536Mi"}}), &wanted));
        assert!(!includes(&json!({"limits": {"cpu": "2", "memory": "1535Mi"}}), &wanted));
        assert!(!includes(&json!({"limits": {"cpu": "2"}}), &wanted));
        assert!(!includes(&json!({"value": "1k"}), &json!({"value": "1000"})));
    }
}
