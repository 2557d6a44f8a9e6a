//! The fields of a spec that only Kubernetes acts on.

use std::{borrow::Cow, collections::BTreeMap};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::{Overlay, Size};

pub type Metadata = BTreeMap<String, String>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Resources {
    /// What the scheduler reserves. An amount that is left out is its limit or, without one, a small default.
    #[serde(default)]
    pub requests: Amounts,
    /// What the pod may use at most.
    #[serde(default)]
    pub limits: Amounts,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Amounts {
    /// Cores, such as `2` or `500m`. A fraction needs quotes: `"0.5"`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Option<Cores>,
    /// Bytes, such as `4Gi`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory: Option<Size>,
}

/// As written in the manifest, where `2` is a number and `500m` is a string.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected whole cores such as 2, or text such as 500m or \"0.5\" in quotes")]
pub enum Cores {
    Whole(u32),
    Text(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct StorageSpec {
    /// The size of each volume. Raising it grows them, if their StorageClass allows that.
    pub size: Size,
    /// The StorageClass of the volumes, if not the default one. It cannot be changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 253))]
    pub class_name: Option<String>,
    /// What happens to the volumes when the cluster is deleted. A new cluster of the same name adopts retained ones.
    pub when_deleted: Retention,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Retention {
    Retain,
    Delete,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct LogSpec {
    /// The resources of the log's pod. `server.backlogSize` follows from its memory limit.
    #[serde(default)]
    pub resources: Resources,
    /// Like `spec.podOverlay`, for the log's pod. Its container is named `log`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pod_overlay: Option<Overlay>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ServiceSpec {
    /// How the Service is exposed.
    #[serde(default, rename = "type")]
    pub exposure: ServiceType,
    /// Annotations for this Service alone, such as a load balancer's settings.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    #[schemars(extend("maxProperties" = 64))]
    pub annotations: Metadata,
    /// With the type LoadBalancer, the networks that may connect, such as `10.0.0.0/8`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 256))]
    pub load_balancer_source_ranges: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum ServiceType {
    #[default]
    #[serde(rename = "ClusterIP")]
    ClusterIp,
    NodePort,
    LoadBalancer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum PullPolicy {
    Always,
    IfNotPresent,
    Never,
}

impl ServiceType {
    /// The value of a Service's `type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::ClusterIp => "ClusterIP",
            Self::NodePort => "NodePort",
            Self::LoadBalancer => "LoadBalancer",
        }
    }
}

impl PullPolicy {
    /// The value of a container's `imagePullPolicy`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Always => "Always",
            Self::IfNotPresent => "IfNotPresent",
            Self::Never => "Never",
        }
    }
}

impl Cores {
    pub fn thousandths(&self) -> Option<u64> {
        match self {
            Self::Whole(cores) => Some(u64::from(*cores) * 1000),
            Self::Text(text) => match text.strip_suffix('m') {
                Some(thousandths) => thousandths.parse().ok(),
                None => text.parse::<f64>().ok().map(|cores| (cores * 1000.0).round() as u64),
            },
        }
    }
}

impl Default for StorageSpec {
    fn default() -> Self {
        Self { size: Size::gibibytes(10), class_name: None, when_deleted: Retention::Retain }
    }
}

impl JsonSchema for Cores {
    fn schema_name() -> Cow<'static, str> {
        "Cores".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"x-kubernetes-int-or-string": true, "maxLength": 16})
    }
}
