//! Evaluates the definition's CEL rules outside the API server.

use std::sync::LazyLock;

use kube_cel::{CompiledSchema, ErrorKind, compile_schema, validate_compiled};
use serde_json::Value;

use super::SpecError;

/// The file that Kubernetes is given too, so that both apply the same defaults and rules.
const DEFINITION: &str = include_str!("../../../../crds/graphclusters.yaml");

fn schema() -> CompiledSchema {
    let definition: Value = serde_yaml::from_str(DEFINITION).unwrap_or_default();
    compile_schema(&definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"])
}

/// Reports the rules that `cluster` breaks, in the API server's words. `old` is the version that it replaces. A value
/// of the wrong type is left for `serde` to report.
pub fn check_rules(cluster: &Value, old: Option<&Value>) -> Result<(), SpecError> {
    static RULES: LazyLock<CompiledSchema> = LazyLock::new(schema);
    let errors = validate_compiled(&RULES, cluster, old).err().map(|errors| errors.into_vec());
    let mut broken: Vec<_> = (errors.into_iter().flatten())
        .filter(|error| error.kind == ErrorKind::ValidationFailure)
        .map(|error| match error.field_path.as_str() {
            "" => error.message,
            field => format!("{field}: {}", error.message),
        })
        .collect();
    broken.sort();
    if broken.is_empty() { Ok(()) } else { Err(SpecError::Rules(broken.join("; "))) }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::spec::GraphClusterSpec;

    fn cluster(spec: &str) -> Value {
        let spec: Value = serde_yaml::from_str(&format!("{{shards: 2, {spec}}}")).unwrap();
        json!({"metadata": {"name": "demo"}, "spec": spec})
    }

    fn error_text(cluster: &Value, old: Option<&Value>) -> String {
        check_rules(cluster, old).err().map(|error| error.to_string()).unwrap_or_default()
    }

    #[test]
    fn nonsense_is_refused_by_the_name_of_its_field() {
        for (spec, expected) in [
            ("replicas: 17", "spec.replicas: must be from 1 to 16"),
            ("image: a b", "spec.image"),
            ("storage: {size: '0'}", "spec.storage.size"),
            ("storage: {size: 10GB}", "spec.storage.size"),
            ("server: {queryTimeout: soon}", "spec.server.queryTimeout"),
            ("server: {queryTimeout: 0s}", "spec.server.queryTimeout"),
            ("server: {queryMemory: 9Gi}", "spec.server.queryMemory"),
            ("server: {totalQueryMemory: 1Mi}", "spec.server.totalQueryMemory"),
            ("server: {maxHeavyQueries: 0}", "spec.server.maxHeavyQueries"),
            ("server: {maxRequests: 0}", "spec.server.maxRequests"),
            ("server: {maxConnections: 0}", "spec.server.maxConnections"),
            ("server: {clientTimeout: 0s}", "spec.server.clientTimeout"),
            ("server: {prefixes: {ex: relative}}", "spec.server.prefixes.ex"),
            ("server: {allowedHosts: ['http://example.org']}", "spec.server.allowedHosts[0]"),
            ("server: {allowedOrigins: [example.org]}", "spec.server.allowedOrigins[0]"),
            ("adaptation: {maxImbalance: 0.5}", "spec.adaptation.maxImbalance: must be from 1 to 2"),
            ("adaptation: {copyBudget: lots}", "spec.adaptation.copyBudget"),
            ("adaptation: {copyBudget: -1}", "spec.adaptation.copyBudget"),
            ("adaptation: {interval: 2h}", "spec.adaptation.interval"),
            ("resources: {limits: {cpu: 0}}", "spec.resources.limits.cpu"),
            ("resources: {requests: {cpu: 2}, limits: {cpu: 1500m}}", "requests.cpu must not exceed"),
            (
                "log: {resources: {requests: {memory: 2Gi}, limits: {memory: 1Gi}}}",
                "requests.memory must not",
            ),
            ("resources: {limits: {memory: 1Gi}}, server: {cacheSize: 512Mi}", "limits.memory must exceed"),
            ("resources: {limits: {memory: 1Gi}}, server: {redisMemory: 1Gi}", "limits.memory must exceed"),
            ("service: {loadBalancerSourceRanges: [10.0.0.0/8]}", "needs the type LoadBalancer"),
            ("service: {type: LoadBalancer, loadBalancerSourceRanges: [foo]}", "must be a network"),
            ("adaptation: {windows: [{start: '01:00', end: '01:00'}]}", "must not end when it starts"),
            ("backup: {destination: {volume: {claimName: data-demo-shard-1-0}}}", "own volume"),
            (
                "backup: {schedule: '61 3 * * *', destination: {volume: {claimName: a}}}",
                "minutes from 0 to 59",
            ),
            (
                "backup: {schedule: '0 1,24 * * *', destination: {volume: {claimName: a}}}",
                "hours from 0 to 23",
            ),
            ("labels: {team: a b}", "spec.labels.team"),
            ("labels: {a b: team}", "has a key"),
            ("labels: {app.kubernetes.io/instance: other}", "own keys"),
            ("annotations: {argocd.argoproj.io/tracking-id: app}", "GitOps"),
        ] {
            let error = error_text(&cluster(spec), None);
            assert!(error.contains(expected), "{spec}: {error:?}");
        }
    }

    #[test]
    fn what_the_rules_just_admit_can_be_evaluated_and_run() {
        let schema = schema();
        for spec in [
            "adaptation: {interval: 50ms, proposalLifetime: 1s, maxImbalance: 1, copyBudget: 0, movesPerSecond: 1, \
             wasp: {halfLife: 1s, threshold: 1, edgeLogSize: 1}, metis: {groups: 1000}, border: {reluctance: 0.01}}",
            "adaptation: {interval: 1h, proposalLifetime: 168h, maxImbalance: 2, copyBudget: 1.5Gi, \
             wasp: {edgeLogSize: 1000000}, metis: {groups: 500000, partitionings: 16}, taper: {maxFamily: 100000}}",
            "resources: {requests: {cpu: '0.5', memory: 1Gi}, limits: {cpu: 2, memory: 1Gi}}, \
             server: {cacheSize: 256Mi, queryTimeout: 1h30m, prefixes: {ex: 'urn:'}, allowedHosts: ['a.example:80'], \
             allowedOrigins: ['*', 'https://a.example']}",
            "backup: {schedule: '0-59/30 0,23 31 12 *', destination: {volume: {claimName: data-backups}}}",
            "image: shoal:1, labels: {example.org/team: a}, annotations: {note: any text}, service: {type: NodePort}",
        ] {
            let cluster = cluster(spec);
            validate_compiled(&schema, &cluster, Some(&cluster))
                .unwrap_or_else(|error| panic!("{spec}: {error}"));
            serde_json::from_value::<GraphClusterSpec>(cluster["spec"].clone()).unwrap().validate().unwrap();
        }
    }

    #[test]
    fn storage_grows_and_keeps_its_class() {
        let sized = |size| cluster(&format!("storage: {{size: {size}}}"));
        let mut old = sized("20Gi");
        assert_eq!(error_text(&sized("1Ti"), Some(&old)), "");
        assert!(error_text(&sized("10Gi"), Some(&old)).contains("cannot be lowered"));
        assert!(
            error_text(&cluster("storage: {size: 20Gi, className: fast}"), Some(&old)).contains("className")
        );

        old["status"] = json!({"volumeSize": "10Gi"});
        assert_eq!(error_text(&sized("10Gi"), Some(&old)), "", "a refused growth can be taken back");
        assert!(error_text(&sized("9Gi"), Some(&old)).contains("cannot be lowered"));
    }
}
