//! An object that a cluster should have, and whether the live one is as it should be.

use k8s_openapi::api::{
    apps::v1::StatefulSet,
    core::v1::{PersistentVolumeClaim, Service},
    networking::v1::NetworkPolicy,
    policy::v1::PodDisruptionBudget,
};
use kube::api::ApiResource;
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Service,
    StatefulSet,
    PodDisruptionBudget,
    NetworkPolicy,
    PersistentVolumeClaim,
}

#[derive(Debug)]
pub struct Child {
    pub kind: Kind,
    pub name: String,
    pub manifest: Value,
}

impl Kind {
    /// Those that hold no data, and that a pass only compares. One that is no longer wanted is deleted.
    pub const PLAIN: &[Self] = &[Self::Service, Self::PodDisruptionBudget, Self::NetworkPolicy];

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
    /// Whether `live` has every field of the manifest. What defaults and other managers add is left alone.
    pub fn is_met_by(&self, live: &Value) -> bool {
        // The items of a list come without their type.
        ["metadata", "spec"].iter().all(|part| includes(&live[part], &self.manifest[part]))
    }
}

/// The API server leaves out what is empty, and spells quantities in its own way.
pub fn includes(live: &Value, wanted: &Value) -> bool {
    match (live, wanted) {
        (_, Value::Null) => true,
        (_, Value::Object(wanted)) => wanted.iter().all(|(key, wanted)| match key.as_str() {
            "requests" | "limits" | "sizeLimit" => has_amounts(&live[key], wanted),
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

fn has_amounts(live: &Value, wanted: &Value) -> bool {
    match wanted {
        Value::Object(wanted) => wanted.iter().all(|(key, wanted)| has_amounts(&live[key], wanted)),
        _ => live == wanted || amount(live).is_some_and(|live| Some(live) == amount(wanted)),
    }
}

/// A quantity in thousandths, which is as fine as Kubernetes keeps it.
pub fn amount(quantity: &Value) -> Option<u128> {
    let value = quantity.as_f64().or_else(|| shoal_adapt::quantity::parse(quantity.as_str()?))?;
    Some((value * 1000.0).round() as u128)
}

pub fn spell(bytes: u64) -> String {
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
