//! How pods get their credentials: as mounted files, which Kubernetes updates while they run.

use k8s_openapi::api::core::v1::{
    EnvVar, KeyToPath, Pod, PodTemplateSpec, SecretKeySelector, SecretVolumeSource, Volume, VolumeMount,
};
use kube::ResourceExt;
use shoal_api::spec::SecuritySpec;
use shoal_auth::{
    Grant,
    files::{AUTHORITIES, CERTIFICATE, KEY, READ_TOKENS, WRITE_TOKENS},
};

use super::{
    secrets::{internal_secret, tokens_secret},
    serving::{self, TRUSTED},
};
use crate::children::{
    names::{Component, HTTP_PORT, Labels, Names},
    parts::{annotate, env_from_secret, env_value, read_only_mount, unless_empty},
};

/// The annotation that tells Prometheus how to scrape the pod.
const SCHEME: &str = "shoalgraph.io/scheme";
const MOUNTS: &str = "/etc/shoal";
/// The files are readable by whichever user the pod runs as. Only the container that mounts one sees it.
const READABLE: i32 = 0o444;

/// Gives a pod of the log or of a shard its Secrets. Its first container is the one that listens.
pub fn secure(template: &mut PodTemplateSpec, component: Component, names: &Names, security: &SecuritySpec) {
    let pod = template.spec.get_or_insert_default();
    let Some(container) = pod.containers.first_mut() else { return };
    let arguments = container.args.get_or_insert_default();
    let mut add_secret = |name: &str, secret: String, keys: &[&str]| {
        pod.volumes.get_or_insert_default().push(volume(name, secret, keys));
        container.volume_mounts.get_or_insert_default().push(mount(name));
        arguments.push(format!("--{name}={MOUNTS}/{name}"));
    };
    // The authorities' keys stay with the operator.
    add_secret("identity", internal_secret(names), &[AUTHORITIES, CERTIFICATE, KEY]);
    if component == Component::Log {
        return;
    }
    // No keys are listed: removing a listed key would freeze the files, and keep its tokens in force.
    add_secret("tokens", tokens_secret(names, security), &[]);
    add_secret(
        "tls",
        security.tls_secret.clone().unwrap_or_else(|| serving::secret(names)),
        &[CERTIFICATE, KEY],
    );
    if security.anonymous_read {
        arguments.push("--anonymous-read".into());
    }
    if security.allow_plain_http {
        arguments.push("--allow-plain-http".into());
    }
    let probes =
        [&mut container.startup_probe, &mut container.readiness_probe, &mut container.liveness_probe];
    for request in probes.into_iter().flatten().filter_map(|probe| probe.http_get.as_mut()) {
        request.scheme = Some("HTTPS".into());
    }
    annotate(template.metadata.get_or_insert_default(), SCHEME, "https");
}

/// True of a shard's pod that the operator of 0.1.0 made without `tlsSecret`, until it is rolled.
pub fn lacks_tls(pod: &Pod) -> bool {
    pod.annotations().get(SCHEME).is_some_and(|scheme| scheme == "http")
}

/// What a Job's pod needs for its `shoal` to reach the cluster.
pub struct ClientAccess {
    /// The labels by which the NetworkPolicies select the pod.
    pub labels: Labels,
    pub env: Vec<EnvVar>,
    pub volumes: Vec<Volume>,
    pub mounts: Vec<VolumeMount>,
}

pub fn client_access(names: &Names, security: &SecuritySpec, grant: Grant) -> ClientAccess {
    let key = if grant == Grant::Write { WRITE_TOKENS } else { READ_TOKENS };
    let token = SecretKeySelector { name: tokens_secret(names, security), key: key.into(), optional: None };
    ClientAccess {
        labels: job_labels(names),
        env: vec![
            env_value(
                "SHOAL_ENDPOINT",
                format!("https://{}.{}.svc:{HTTP_PORT}", names.cluster, names.namespace),
            ),
            env_from_secret("SHOAL_TOKEN", token),
            env_value("SHOAL_CA_FILE", format!("{MOUNTS}/tls/{TRUSTED}")),
        ],
        volumes: vec![volume("tls", serving::secret(names), &[TRUSTED])],
        mounts: vec![mount("tls")],
    }
}

pub(super) fn job_labels(names: &Names) -> Labels {
    Labels::from([("shoalgraph.io/job-of".into(), names.cluster.clone())])
}

/// A volume with the listed keys of a Secret, or with all of them if `keys` is empty.
fn volume(name: &str, secret: String, keys: &[&str]) -> Volume {
    let item = |key: &&str| KeyToPath { key: key.to_string(), path: key.to_string(), ..Default::default() };
    let source = SecretVolumeSource {
        secret_name: Some(secret),
        default_mode: Some(READABLE),
        items: unless_empty(keys.iter().map(item).collect()),
        ..Default::default()
    };
    Volume { name: name.into(), secret: Some(source), ..Default::default() }
}

fn mount(name: &str) -> VolumeMount {
    read_only_mount(name, &format!("{MOUNTS}/{name}"))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::cluster::observed::fixtures::names;

    fn secured(component: Component, security: &str) -> Value {
        let mut pod = serde_yaml::from_str("spec: {containers: [{readinessProbe: {httpGet: {}}}]}").unwrap();
        secure(&mut pod, component, &names(), &serde_yaml::from_str(security).unwrap());
        json!(pod.spec)
    }

    fn keys(volume: &Value) -> Vec<&Value> {
        volume["secret"]["items"].as_array().unwrap().iter().map(|item| &item["key"]).collect()
    }

    #[test]
    fn no_pod_gets_the_authoritys_key_and_the_log_gets_no_token() {
        let log = secured(Component::Log, "{anonymousRead: true, allowPlainHttp: true}");
        assert_eq!(log["containers"][0]["args"], json!(["--identity=/etc/shoal/identity"]));
        assert_eq!(keys(&log["volumes"][0]), ["ca.crt", "tls.crt", "tls.key"]);
        assert_eq!(secured(Component::Shard(0), "{}")["volumes"][0], log["volumes"][0]);
    }

    #[test]
    fn a_shard_and_its_probes_speak_tls_with_the_operators_certificate_or_the_one_that_is_named() {
        for (security, secret) in [("{}", "demo-serving-tls"), ("tlsSecret: public", "public")] {
            let pod = secured(Component::Shard(0), security);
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
        let arguments = secured(Component::Shard(0), "allowPlainHttp: true")["containers"][0]["args"].take();
        assert_eq!(arguments.as_array().unwrap()[2..], ["--tls=/etc/shoal/tls", "--allow-plain-http"]);
    }

    #[test]
    fn a_job_always_speaks_tls_and_gets_the_token_that_it_needs_and_no_key() {
        for security in ["{}", "tlsSecret: public", "allowPlainHttp: true"] {
            let access = client_access(&names(), &serde_yaml::from_str(security).unwrap(), Grant::Read);
            let env = json!(access.env);
            assert_eq!(env[0]["value"], "https://demo.graphs.svc:7700");
            let token = &env[1]["valueFrom"]["secretKeyRef"];
            assert_eq!(*token, json!({"name": "demo-tokens", "key": "read"}));
            assert_eq!(env[2]["value"], "/etc/shoal/tls/trusted.crt");
            assert_eq!(keys(&json!(access.volumes[0])), ["trusted.crt"]);
        }
    }
}
