//! Short constructors for the small Kubernetes structs that many children have.

use k8s_openapi::{
    api::core::v1::{EmptyDirVolumeSource, EnvVar, EnvVarSource, SecretKeySelector, Volume, VolumeMount},
    apimachinery::pkg::apis::meta::v1::{LabelSelector, ObjectMeta},
};
use shoal_api::spec::GraphClusterSpec;

use super::names::Labels;

/// The spec's labels and annotations, with `own_labels` on top.
pub fn metadata(spec: &GraphClusterSpec, own_labels: Labels) -> ObjectMeta {
    let mut labels = spec.labels.clone();
    labels.extend(own_labels);
    ObjectMeta { labels: Some(labels), annotations: Some(spec.annotations.clone()), ..Default::default() }
}

pub fn annotate(metadata: &mut ObjectMeta, key: &str, value: impl Into<String>) {
    metadata.annotations.get_or_insert_default().insert(key.into(), value.into());
}

pub fn selector(labels: Labels) -> LabelSelector {
    LabelSelector { match_labels: Some(labels), ..Default::default() }
}

pub fn env_value(name: &str, value: impl Into<String>) -> EnvVar {
    EnvVar { name: name.into(), value: Some(value.into()), ..Default::default() }
}

pub fn env_from_secret(name: &str, source: SecretKeySelector) -> EnvVar {
    let source = EnvVarSource { secret_key_ref: Some(source), ..Default::default() };
    EnvVar { name: name.into(), value_from: Some(source), ..Default::default() }
}

pub fn empty_dir(name: &str) -> Volume {
    Volume { name: name.into(), empty_dir: Some(EmptyDirVolumeSource::default()), ..Default::default() }
}

pub fn mount(name: &str, path: &str) -> VolumeMount {
    VolumeMount { name: name.into(), mount_path: path.into(), ..Default::default() }
}

pub fn read_only_mount(name: &str, path: &str) -> VolumeMount {
    VolumeMount { read_only: Some(true), ..mount(name, path) }
}

pub fn unless_empty<T>(items: Vec<T>) -> Option<Vec<T>> {
    if items.is_empty() { None } else { Some(items) }
}
