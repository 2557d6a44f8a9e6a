//! Reads a `GraphCluster` manifest as the API server would.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use super::{GraphClusterSpec, SpecError, kubernetes::ObjectMeta, validation};

pub const API_VERSION: &str = "shoalgraph.io/v1alpha1";
pub const KIND: &str = "GraphCluster";

#[derive(Debug, thiserror::Error)]
pub enum ManifestError {
    #[error(transparent)]
    Syntax(#[from] serde_yaml::Error),
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error("expected a GraphCluster of {API_VERSION}, but this is a {kind:?} of {api_version:?}")]
    OtherKind { api_version: String, kind: String },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Header {
    api_version: String,
    kind: String,
}

/// Unknown top-level fields are refused, since they usually are a block that is indented too little.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    #[serde(rename = "apiVersion")]
    _api_version: IgnoredAny,
    #[serde(rename = "kind")]
    _kind: IgnoredAny,
    #[serde(rename = "metadata")]
    _metadata: Option<ObjectMeta>,
    spec: GraphClusterSpec,
    #[serde(rename = "status", default)]
    _status: IgnoredAny,
}

/// Reads the spec of one `GraphCluster` from YAML or JSON. The caller still has to call
/// [`GraphClusterSpec::validate`].
pub fn parse_manifest(text: &str) -> Result<GraphClusterSpec, ManifestError> {
    let text = text.trim_start_matches('\u{feff}');
    let Header { api_version, kind } = serde_yaml::from_str(text)?;
    if api_version != API_VERSION || kind != KIND {
        return Err(ManifestError::OtherKind { api_version, kind });
    }
    let written: Value = serde_yaml::from_str(text)?;
    let mut value = written.clone();
    drop_nulls(&mut value);
    validation::check_rules(&value, None)?;
    // The original text is read where possible, since only then can an error name its line.
    let text = if value == written { text } else { &serde_yaml::to_string(&value)? };
    Ok(serde_yaml::from_str::<Manifest>(text)?.spec)
}

/// Removes the fields that are null, as the API server does.
fn drop_nulls(value: &mut Value) {
    if let Value::Object(fields) = value {
        fields.retain(|_, field| !field.is_null());
        fields.values_mut().for_each(drop_nulls);
    }
}

#[cfg(test)]
mod tests {
    use super::parse_manifest;

    const HEADER: &str = "apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {name: demo}\n";

    #[test]
    fn a_mistake_in_a_manifest_is_named() {
        for (body, named) in [
            ("spec: {shards: 2, shard: 3}", "`shard`"),
            ("spec: {shards: 2, adaptation: {mood: Auto}}", "`mood`"),
            ("spec: {shards: 2}\nadaptation: {mode: Auto}", "`adaptation`"),
            ("spec: {shards: 2, storage: {size: 10GB}}", "spec.storage.size: must be a size"),
            ("spec: {shards: two}", "spec.shards: invalid type"),
            (
                "spec: {shards: 2, tolerations: [{tolerationSeconds: x}]}",
                "spec.tolerations[0].tolerationSeconds",
            ),
            ("spec: {shards: 2, affinity: {nodeAffinity: []}}", "expected NodeAffinity at line 4"),
            ("spec: {}", "`shards`"),
        ] {
            let error = parse_manifest(&format!("{HEADER}{body}")).unwrap_err().to_string();
            assert!(error.contains(named), "{body}: {error}");
        }
    }

    #[test]
    fn another_kind_of_resource_is_refused() {
        let error = parse_manifest("{apiVersion: v1, kind: Service, spec: {ports: []}}").unwrap_err();
        assert!(error.to_string().contains("\"Service\""), "{error}");
    }

    #[test]
    fn a_manifest_saved_from_kubectl_is_accepted() {
        let text = format!("\u{feff}{HEADER}spec: {{shards: 2, server: null}}\nstatus: {{readyShards: 2}}");
        assert_eq!(parse_manifest(&text).unwrap().shards, 2);
    }
}
