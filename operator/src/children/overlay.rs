//! Merges a user's `podOverlay` over a pod template.
//!
//! It uses the `DeepMerge` of JSON values, and not that of `PodTemplateSpec`. The typed merge cannot remove a field
//! with `null`, and it resets required fields that the overlay leaves out, such as a probe's port.

use k8s_openapi::{DeepMerge, merge_strategies::list};
use serde_json::Value;
use shoal_api::spec::Overlay;

type IsSameItem = fn(&Value, &Value) -> bool;

/// The lists of a pod's spec and of a container that are merged item by item. Any other list is replaced.
const KEYED_LISTS: [(&str, IsSameItem); 6] = [
    ("containers", same_name),
    ("initContainers", same_name),
    ("volumes", same_name),
    ("env", same_name),
    ("volumeMounts", |a, b| a["mountPath"] == b["mountPath"]),
    ("ports", |a, b| a["containerPort"] == b["containerPort"]),
];

fn same_name(a: &Value, b: &Value) -> bool {
    a["name"] == b["name"]
}

pub fn apply(template: &mut Value, overlay: &Overlay) {
    let mut overlay = overlay.to_json();
    if let (Some(pod), Some(changes)) = (template.get_mut("spec"), overlay.get_mut("spec")) {
        merge_keyed_lists(pod, changes);
    }
    template.merge_from(overlay);
}

/// Merges the keyed lists that both objects have, and takes them out of `overlay`.
fn merge_keyed_lists(base: &mut Value, overlay: &mut Value) {
    let Value::Object(overlay) = overlay else { return };
    for (name, is_same_item) in KEYED_LISTS {
        if let (Some(Value::Array(items)), Some(Value::Array(changes))) =
            (base.get_mut(name), overlay.get_mut(name))
        {
            list::map(items, std::mem::take(changes), &[is_same_item], |item, mut change| {
                merge_keyed_lists(item, &mut change);
                item.merge_from(change);
            });
            overlay.remove(name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn yaml<T: serde::de::DeserializeOwned>(text: &str) -> T {
        serde_yaml::from_str(text).unwrap()
    }

    #[track_caller]
    fn assert_merged(template: &str, overlay: &str, expected: &str) {
        let mut template = yaml(template);
        apply(&mut template, &yaml(overlay));
        assert_eq!(template, yaml::<Value>(expected));
    }

    #[test]
    fn named_items_are_merged_other_lists_replaced_and_nulls_removed() {
        assert_merged(
            "spec: {hostname: h, containers: [{name: a, args: [x], env: [{name: A}]}]}",
            "spec: {hostname: null, containers: [{name: b}, {name: a, args: [y], env: [{name: B}]}]}",
            "spec: {containers: [{name: a, args: [y], env: [{name: A}, {name: B}]}, {name: b}]}",
        );
    }

    #[test]
    fn a_required_field_that_the_overlay_leaves_out_keeps_its_value() {
        assert_merged(
            "spec: {containers: [{name: a, livenessProbe: {httpGet: {path: /a, port: http}}}]}",
            "spec: {containers: [{name: a, livenessProbe: {httpGet: {path: /b}}}]}",
            "spec: {containers: [{name: a, livenessProbe: {httpGet: {path: /b, port: http}}}]}",
        );
    }
}
