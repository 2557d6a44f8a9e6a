//! How pods get their credentials: as mounted files, which Kubernetes updates while they run.

use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use serde_json::{Value, json};
use shoal_auth::{
    Grant,
    files::{AUTHORITIES, CERTIFICATE, KEY, READ_TOKENS, WRITE_TOKENS},
};

use super::{
    SecuritySpec,
    secrets::internal_secret,
    serving::{self, TRUSTED},
};
use crate::children::names::{HTTP_PORT, Labels, Member, Names};

/// Tells Prometheus how to scrape the pod.
const SCHEME: &str = "shoalgraph.io/scheme";
const MOUNTS: &str = "/etc/shoal";
/// For whichever user the pod runs as. Only the container that mounts a file sees it.
const READABLE: u32 = 0o444;

/// Gives a member's pod its Secrets. The first of its containers is the one that listens.
pub fn secure(template: &mut Value, member: Member, names: &Names, security: &SecuritySpec) {
    if member != Member::Log {
        template["metadata"]["annotations"][SCHEME] = json!("https");
    }
    let pod = &mut template["spec"];
    // The authorities' keys stay with the operator.
    let mut volumes = vec![("identity", internal_secret(names), &[AUTHORITIES, CERTIFICATE, KEY][..])];
    if member != Member::Log {
        // Listing the keys would freeze the files when one is removed, and keep its tokens in force.
        volumes.push(("tokens", security.tokens_secret(names), &[]));
        volumes.push(("tls", security.tls_secret(names), &[CERTIFICATE, KEY]));
    }
    for (name, secret, keys) in volumes {
        push(&mut pod["volumes"], volume(name, &secret, keys));
        push(&mut pod["containers"][0]["volumeMounts"], mount(name));
        push(&mut pod["containers"][0]["args"], json!(format!("--{name}={MOUNTS}/{name}")));
    }
    let container = &mut pod["containers"][0];
    if member != Member::Log && security.anonymous_read {
        push(&mut container["args"], json!("--anonymous-read"));
    }
    if member != Member::Log && security.allow_plain_http {
        push(&mut container["args"], json!("--allow-plain-http"));
    }
    for probe in ["startupProbe", "readinessProbe", "livenessProbe"] {
        if let Some(request) = container.pointer_mut(&format!("/{probe}/httpGet")) {
            request["scheme"] = json!("HTTPS");
        }
    }
}

/// True of a shard's pod that the operator of 0.1.0 made without `tlsSecret`, until it is rolled.
pub fn lacks_tls(pod: &Pod) -> bool {
    pod.annotations().get(SCHEME).is_some_and(|scheme| scheme == "http")
}

/// What a Job's pod needs for its `shoal` to reach the cluster.
pub struct ClientAccess {
    /// For the pod. The NetworkPolicies know it by them.
    pub labels: Labels,
    pub env: Vec<Value>,
    pub volumes: Vec<Value>,
    pub mounts: Vec<Value>,
}

pub fn client_access(names: &Names, security: &SecuritySpec, grant: Grant) -> ClientAccess {
    let endpoint = format!("https://{}.{}.svc:{HTTP_PORT}", names.cluster, names.namespace);
    let key = if grant == Grant::Write { WRITE_TOKENS } else { READ_TOKENS };
    let token = json!({"secretKeyRef": {"name": security.tokens_secret(names), "key": key}});
    ClientAccess {
        labels: job_labels(names),
        env: vec![
            json!({"name": "SHOAL_ENDPOINT", "value": endpoint}),
            json!({"name": "SHOAL_TOKEN", "valueFrom": token}),
            json!({"name": "SHOAL_CA_FILE", "value": format!("{MOUNTS}/tls/{TRUSTED}")}),
        ],
        volumes: vec![volume("tls", &serving::secret(names), &[TRUSTED])],
        mounts: vec![mount("tls")],
    }
}

pub(super) fn job_labels(names: &Names) -> Labels {
    Labels::from([("shoalgraph.io/job-of", names.cluster.clone())])
}

/// With all of the Secret's keys if `keys` is empty.
fn volume(name: &str, secret: &str, keys: &[&str]) -> Value {
    let mut volume = json!({"name": name, "secret": {"secretName": secret, "defaultMode": READABLE}});
    keys.iter().for_each(|key| push(&mut volume["secret"]["items"], json!({"key": key, "path": key})));
    volume
}

fn mount(name: &str) -> Value {
    json!({"name": name, "mountPath": format!("{MOUNTS}/{name}"), "readOnly": true})
}

fn push(list: &mut Value, item: Value) {
    match list {
        Value::Array(items) => items.push(item),
        absent => *absent = json!([item]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observed::fixtures::names;

    fn secured(member: Member, security: &str) -> Value {
        let mut pod = json!({"spec": {"containers": [{"readinessProbe": {"httpGet": {}}}]}});
        secure(&mut pod, member, &names(), &serde_yaml::from_str(security).unwrap());
        pod["spec"].take()
    }

    fn keys(volume: &Value) -> Vec<&Value> {
        volume["secret"]["items"].as_array().unwrap().iter().map(|item| &item["key"]).collect()
    }

    #[test]
    fn no_pod_gets_the_authoritys_key_and_the_log_gets_no_token() {
        let log = secured(Member::Log, "{anonymousRead: true, allowPlainHttp: true}");
        assert_eq!(log["containers"][0]["args"], json!(["--identity=/etc/shoal/identity"]));
        assert_eq!(keys(&log["volumes"][0]), ["ca.crt", "tls.crt", "tls.key"]);
        assert_eq!(secured(Member::Shard(0), "{}")["volumes"][0], log["volumes"][0]);
    }

    #[test]
    fn a_shard_and_its_probes_speak_tls_with_the_operators_certificate_or_the_one_that_is_named() {
        for (security, secret) in [("{}", "demo-serving-tls"), ("tlsSecret: public", "public")] {
            let pod = secured(Member::Shard(0), security);
            let (shard, tls) = (&pod["containers"][0], &pod["volumes"][2]);
            assert_eq!(shard["args"].as_array().unwrap()[2..], ["--tls=/etc/shoal/tls"]);
            assert_eq!(tls["secret"]["secretName"], secret);
            assert_eq!(keys(tls), ["tls.crt", "tls.key"]);
            assert_eq!(shard["readinessProbe"]["httpGet"]["scheme"], "HTTPS");
            assert!(shard.get("livenessProbe").is_none());
        }
    }

    #[test]
    fn plain_http_is_served_beside_tls_only_when_it_is_asked_for() {
        let arguments = secured(Member::Shard(0), "allowPlainHttp: true")["containers"][0]["args"].take();
        assert_eq!(arguments.as_array().unwrap()[2..], ["--tls=/etc/shoal/tls", "--allow-plain-http"]);
    }

    #[test]
    fn a_job_always_speaks_tls_and_gets_the_token_that_it_needs_and_no_key() {
        for security in ["{}", "tlsSecret: public", "allowPlainHttp: true"] {
            let access = client_access(&names(), &serde_yaml::from_str(security).unwrap(), Grant::Read);
            assert_eq!(access.env[0]["value"], "https://demo.graphs.svc:7700");
            let token = &access.env[1]["valueFrom"]["secretKeyRef"];
            assert_eq!(*token, json!({"name": "demo-tokens", "key": "read"}));
            assert_eq!(access.env[2]["value"], "/etc/shoal/tls/trusted.crt");
            assert_eq!(keys(&access.volumes[0]), ["trusted.crt"]);
        }
    }
}
