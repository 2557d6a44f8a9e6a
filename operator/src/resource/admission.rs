//! Checks a cluster's spec before the operator acts on it.

use std::ops::Deref;

use k8s_openapi::api::{
    core::v1::{Affinity, LocalObjectReference, PodSecurityContext, Toleration, TopologySpreadConstraint},
    networking::v1::NetworkPolicyPeer,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use shoal_api::spec::GraphClusterSpec;

#[derive(Debug, thiserror::Error)]
#[error("the spec was not applied: {0}")]
pub struct InvalidSpec(String);

impl InvalidSpec {
    pub fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

/// A spec that the operator can act on.
#[derive(Debug)]
pub struct AdmittedSpec {
    spec: GraphClusterSpec,
    pub typed: TypedFields,
}

/// The fields that `shoal_api` keeps as JSON, in Kubernetes' own types.
#[derive(Debug)]
pub struct TypedFields {
    pub image_pull_secrets: Vec<LocalObjectReference>,
    pub tolerations: Vec<Toleration>,
    pub affinity: Option<Affinity>,
    pub topology_spread_constraints: Option<Vec<TopologySpreadConstraint>>,
    pub security_context: Option<PodSecurityContext>,
    pub allowed_clients: Vec<NetworkPolicyPeer>,
}

/// The spec arrives untyped, so that an unreadable one fails only its own cluster and not the watch on all clusters.
pub fn admit(spec: &Value) -> Result<AdmittedSpec, InvalidSpec> {
    let spec = GraphClusterSpec::deserialize(spec).map_err(InvalidSpec::new)?;
    spec.validate().map_err(InvalidSpec::new)?;
    let typed = TypedFields {
        image_pull_secrets: convert(&spec.image_pull_secrets)?,
        tolerations: convert(&spec.tolerations)?,
        affinity: convert(&spec.affinity)?,
        topology_spread_constraints: convert(&spec.topology_spread_constraints)?,
        security_context: convert(&spec.security_context)?,
        allowed_clients: convert(&spec.security.allowed_clients)?,
    };
    Ok(AdmittedSpec { spec, typed })
}

fn convert<T: DeserializeOwned>(field: &impl Serialize) -> Result<T, InvalidSpec> {
    serde_json::to_value(field).and_then(serde_json::from_value).map_err(InvalidSpec::new)
}

impl Deref for AdmittedSpec {
    type Target = GraphClusterSpec;

    fn deref(&self) -> &GraphClusterSpec {
        &self.spec
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::cluster::problem::Problem;

    #[test]
    fn a_spec_that_cannot_be_read_or_run_is_invalid() {
        for spec in [json!({"shards": 1, "storage": {"size": "0"}}), json!({"shards": 0}), Value::Null] {
            assert_eq!(Problem::from(admit(&spec).unwrap_err()).reason(), "InvalidSpec");
        }
    }
}
