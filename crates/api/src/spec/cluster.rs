//! The top level of the spec.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    AdaptationError, AdaptationSpec, BackupSpec, Overlay, RestoreSpec, SecuritySpec, ServerSpec,
    kubernetes::{Affinity, LocalObjectReference, PodSecurityContext, Toleration, TopologySpreadConstraint},
    pods::{LogSpec, Metadata, PullPolicy, Resources, ServiceSpec, StorageSpec},
    validation,
};

/// What the cluster should be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct GraphClusterSpec {
    /// The number of shards, from 1 to 256. When it changes, new shards fill and leaving ones drain, while the
    /// cluster serves.
    pub shards: u16,

    /// Pods for each shard, from 1 to 16. All serve reads, and a write needs one of them.
    #[serde(default = "one")]
    pub replicas: u16,

    /// While true, the cluster serves as it is: the operator changes nothing, and nothing adapts or scales.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub paused: bool,

    /// The image of the cluster's pods. By default it is the operator's own, and follows its upgrades.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,

    /// When nodes pull the image.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image_pull_policy: Option<PullPolicy>,

    /// The Secrets with which nodes pull the image.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub image_pull_secrets: Vec<LocalObjectReference>,

    /// The resources of each shard pod, which its server and its Redis share. The sizes in `server` follow from
    /// the memory limit.
    #[serde(default)]
    pub resources: Resources,

    /// The volume of each shard pod, and of the log.
    #[serde(default)]
    pub storage: StorageSpec,

    /// The pod that holds the log.
    #[serde(default)]
    pub log: LogSpec,

    /// The Service through which clients connect.
    #[serde(default)]
    pub service: ServiceSpec,

    /// Labels for everything that the cluster is made of. Those of the GraphCluster itself are never copied.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    #[schemars(extend("maxProperties" = 64))]
    pub labels: Metadata,

    /// Annotations for everything that the cluster is made of.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    #[schemars(extend("maxProperties" = 64))]
    pub annotations: Metadata,

    /// The labels that a node must have to run the cluster's pods.
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub node_selector: Metadata,

    /// The taints that the cluster's pods tolerate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tolerations: Vec<Toleration>,

    /// The pods' affinities. A `podAntiAffinity` replaces the default one, which prefers different nodes and zones
    /// for the replicas of a shard.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub affinity: Option<Affinity>,

    /// Replaces the default spreading, which prefers as many shard pods on each node as on any other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub topology_spread_constraints: Option<Vec<TopologySpreadConstraint>>,

    /// The PriorityClass of the cluster's pods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub priority_class_name: Option<String>,

    /// The pods' security context. Any user will do. Without this field the image's user runs them, with the
    /// `fsGroup` 65532; where the platform assigns both, as OpenShift does, set it to `{}`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub security_context: Option<PodSecurityContext>,

    /// A part of a pod template, with `metadata` or `spec`, that is merged over the shards' own. Containers, volumes,
    /// variables, mounts and ports are merged item by item, and other lists are replaced. The containers are `shard`
    /// and, among the `initContainers`, `redis`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod_overlay: Option<Overlay>,

    /// Settings of the shards' servers. Changing one restarts the shards, one pod at a time.
    #[serde(default)]
    pub server: ServerSpec,

    /// Who may connect, and how they prove it.
    #[serde(default)]
    pub security: SecuritySpec,

    /// How the cluster follows its queries.
    #[serde(default)]
    pub adaptation: AdaptationSpec,

    /// Where backups go, and when they are taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backup: Option<BackupSpec>,

    /// The backup that a new cluster starts from, with any number of shards. It serves nothing until it has all of it.
    /// A cluster that adopts volumes keeps their data instead. This cannot be added, changed or removed later.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restore: Option<RestoreSpec>,
}

#[derive(Debug, thiserror::Error)]
pub enum SpecError {
    #[error("{0}")]
    Rules(String),
    #[error("spec.server.{field}: {why}")]
    Entry { field: &'static str, why: String },
    #[error("spec.{field}: {why}")]
    Overlay { field: &'static str, why: String },
    #[error("spec.backup.{0}")]
    Backup(String),
    #[error(transparent)]
    Adaptation(#[from] AdaptationError),
}

fn one() -> u16 {
    1
}

impl GraphClusterSpec {
    /// A spec with every other field at its default.
    pub fn with_shards(shards: u16) -> Self {
        Self { shards, replicas: one(), ..Self::default() }
    }

    pub fn validate(&self) -> Result<(), SpecError> {
        validation::check_rules(&json!({"spec": self}), None)?;
        self.server.validate()?;
        self.backup.as_ref().map(BackupSpec::parse_schedule).transpose().map_err(SpecError::Backup)?;
        for (field, overlay, own) in [
            ("podOverlay", &self.pod_overlay, &[("containers", "shard"), ("initContainers", "redis")][..]),
            ("log.podOverlay", &self.log.pod_overlay, &[("containers", "log")]),
        ] {
            let outcome = overlay.iter().try_for_each(|overlay| overlay.validate(own));
            outcome.map_err(|why| SpecError::Overlay { field, why })?;
        }
        Ok(self.adaptation.validate()?)
    }

    /// The optional flags of `shoal shard` that this spec implies.
    pub fn shard_arguments(&self) -> Vec<String> {
        let mut arguments = vec![format!("--hub-threshold={}", self.adaptation.hub_threshold())];
        arguments.extend(self.server.arguments(&self.allotment()));
        arguments
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(yaml: &str) -> GraphClusterSpec {
        serde_yaml::from_str(yaml).unwrap()
    }

    #[test]
    fn shards_is_the_only_required_field() {
        assert_eq!(spec("shards: 4"), GraphClusterSpec::with_shards(4));
        spec("shards: 4").validate().unwrap();
    }

    #[test]
    fn an_impossible_spec_is_refused_by_the_name_of_its_field() {
        for (yaml, field) in [
            ("{shards: 0}", "shards"),
            ("{shards: 257}", "shards"),
            ("{shards: 2, replicas: 0}", "replicas"),
            ("{shards: 2, replicas: 17}", "replicas"),
            ("{shards: 2, server: {queryTimeout: soon}}", "queryTimeout"),
            ("{shards: 2, server: {queryTimeout: 0s}}", "queryTimeout"),
            ("{shards: 2, server: {prefixes: {ex: relative}}}", "prefixes"),
            ("{shards: 2, server: {allowedHosts: ['http://example.org']}}", "allowedHosts"),
            ("{shards: 2, server: {allowedOrigins: [example.org]}}", "allowedOrigins"),
            ("{shards: 2, server: {allowedHosts: ['example.org:port']}}", "allowedHosts"),
            ("{shards: 2, backup: {destination: {}}}", "either s3 or volume"),
            (
                "{shards: 2, backup: {destination: {s3: {url: 's3://b', credentialsSecret: k}}}}",
                "endpoint or a region",
            ),
            ("{shards: 2, backup: {destination: {volume: {claimName: a, path: a/../..}}}}", "relative path"),
            ("{shards: 2, backup: {destination: {volume: {claimName: a}}, keep: 0}}", "keep"),
            ("{shards: 2, backup: {destination: {volume: {claimName: a}}, schedule: nightly}}", "schedule"),
            (
                "{shards: 2, backup: {destination: {volume: {claimName: a}}, schedule: '61 * * * *'}}",
                "schedule",
            ),
            (
                "{shards: 2, backup: {destination: {volume: {claimName: a}}, schedule: '0 0 30 2 *'}}",
                "never due",
            ),
            ("{shards: 2, backup: {destination: {volume: {claimName: a}}, timeZone: Mars}}", "timeZone"),
            ("{shards: 2, restore: {backup: ../other}}", "restore.backup"),
            ("{shards: 2, podOverlay: {spec: {hostname: []}}}", "podOverlay"),
            ("{shards: 2, adaptation: {maxImbalance: 0.5}}", "maxImbalance"),
        ] {
            let error = spec(yaml).validate().unwrap_err().to_string();
            assert!(error.contains(field), "{yaml}: {error}");
        }
    }

    #[test]
    fn a_size_that_is_set_wins_over_the_one_that_follows_from_the_limit() {
        let flags = spec("{shards: 1, resources: {limits: {memory: 1Gi}}, server: {cacheSize: 1Ki}}")
            .shard_arguments();
        for flag in ["--cache-bytes=1024", "--memory-limit=536870912"] {
            assert!(flags.contains(&flag.to_owned()), "{flags:?}");
        }
    }

    #[test]
    fn server_settings_become_flags() {
        let server = "{queryTimeout: 5m, cacheSize: 1Ki, redisMemory: 2k, maxRequestSize: 3Mi, \
                      unionDefaultGraph: true, refuseStaleReads: true}";
        assert_eq!(spec("shards: 1").shard_arguments(), ["--hub-threshold=1000"]);
        assert_eq!(
            spec(&format!("{{shards: 1, server: {server}}}")).shard_arguments()[1..].join(" "),
            "--query-timeout=5m --cache-bytes=1024 --memory-limit=2000 --max-request-bytes=3145728 \
             --union-default-graph --refuse-stale-reads"
        );
    }
}
