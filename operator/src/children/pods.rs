//! The pods of the log and of a shard. Any change here restarts every cluster at the next upgrade.

use k8s_openapi::{
    api::core::v1::{
        Capabilities, Container, ContainerPort, EnvVar, EnvVarSource, ExecAction, HTTPGetAction, Lifecycle,
        LifecycleHandler, ObjectFieldSelector, PodTemplateSpec, Probe, ResourceRequirements, SecurityContext,
        SleepAction, VolumeMount,
    },
    apimachinery::pkg::util::intstr::IntOrString,
};
use shoal_api::spec::GraphClusterSpec;

use super::{
    DesiredObjects,
    names::{CLAIM_TEMPLATE, Component, GRPC_PORT, HTTP_PORT, LOG_PORT},
    parts::{empty_dir, metadata, mount},
    resources, scheduling,
};
use crate::security;

const VOLUME_PATH: &str = "/var/lib/shoal";
/// The data is below the volume's root, which may hold `lost+found` and belongs to root.
const DATA_DIR: &str = "/var/lib/shoal/redis";
const SOCKET_DIR: &str = "/run/shoal";
const SOCKET: &str = "/run/shoal/redis.sock";
/// The grace period beyond the longest query: for the Service to drop the pod, and for Redis to stop after the shard.
const GRACE_SECONDS: u64 = 30;

/// The template before the user's overlay.
pub fn template(desired: &DesiredObjects<'_>, component: Component) -> PodTemplateSpec {
    let DesiredObjects { names, spec, .. } = desired;
    let mut pod = scheduling::common(spec);
    scheduling::spread(&mut pod, spec, names, component);
    pod.volumes = Some(vec![empty_dir("socket")]);
    match component {
        Component::Log => pod.containers = vec![log(desired)],
        Component::Shard(number) => {
            let [for_server, for_redis] = resources::of_shard(spec);
            pod.containers = vec![shard(desired, number, for_server)];
            pod.init_containers = Some(vec![redis_sidecar(desired, for_redis)]);
            pod.termination_grace_period_seconds =
                Some((spec.server.longest_query().as_secs() + GRACE_SECONDS) as i64);
        }
    }
    let mut template =
        PodTemplateSpec { metadata: Some(metadata(spec, names.labels_of(component))), spec: Some(pod) };
    security::secure(&mut template, component, names, &spec.security);
    template
}

fn log(desired: &DesiredObjects<'_>) -> Container {
    Container {
        readiness_probe: Some(ping(&[], 2, 3)),
        ports: Some(vec![port("log", LOG_PORT)]),
        ..redis(desired, "log", format!("--port={LOG_PORT}"), resources::of_log(desired.spec))
    }
}

/// A native sidecar: it starts before the shard, and stops only after the shard has. The shard is not ready
/// until this has loaded.
fn redis_sidecar(desired: &DesiredObjects<'_>, resources: ResourceRequirements) -> Container {
    Container {
        restart_policy: Some("Always".into()),
        ..redis(desired, "redis", "--replaceable".into(), resources)
    }
}

/// A Redis that is still loading counts as alive, since killing it would only start the load again.
fn redis(
    desired: &DesiredObjects<'_>,
    name: &str,
    option: String,
    resources: ResourceRequirements,
) -> Container {
    let arguments = vec!["redis".into(), format!("--dir={DATA_DIR}"), format!("--socket={SOCKET}"), option];
    Container {
        startup_probe: Some(ping(&["--alive"], 1, 600)),
        liveness_probe: Some(ping(&["--alive"], 20, 6)),
        volume_mounts: Some(data_and_socket_mounts()),
        ..container(desired.spec, desired.default_image, name, arguments, resources)
    }
}

fn shard(desired: &DesiredObjects<'_>, number: u16, resources: ResourceRequirements) -> Container {
    let DesiredObjects { names, spec, initial_shards, .. } = desired;
    let mut arguments = vec![
        "shard".to_owned(),
        format!("--shard={number}"),
        format!("--peers={}", names.peers()),
        format!("--initial-shards={initial_shards}"),
        format!("--grpc=[::]:{GRPC_PORT}"),
        format!("--http=[::]:{HTTP_PORT}"),
        format!("--redis=unix:{SOCKET}"),
        format!("--log={}", names.log_address()),
        format!("--data-dir={DATA_DIR}"),
    ];
    arguments.extend(spec.shard_arguments());
    if spec.restore.is_some() {
        arguments.push("--for-restore".to_owned());
    }
    // Services go on sending new connections to a terminating pod for a moment.
    let pre_stop = LifecycleHandler { sleep: Some(SleepAction { seconds: 2 }), ..Default::default() };
    Container {
        env: Some(vec![replica_number()]),
        ports: Some(vec![port("http", HTTP_PORT), port("grpc", GRPC_PORT)]),
        readiness_probe: Some(http_get("/readyz", 2, 3)),
        liveness_probe: Some(http_get("/healthz", 20, 6)),
        lifecycle: Some(Lifecycle { pre_stop: Some(pre_stop), ..Default::default() }),
        // The root is read-only, so large replies to HTTP/1.0 are kept on the volume.
        volume_mounts: Some(data_and_socket_mounts()),
        ..container(spec, desired.default_image, "shard", arguments, resources)
    }
}

/// What every container of the cluster has, including those of Jobs.
pub fn container(
    spec: &GraphClusterSpec,
    default_image: &str,
    name: &str,
    arguments: Vec<String>,
    resources: ResourceRequirements,
) -> Container {
    Container {
        name: name.into(),
        image: Some(spec.image.as_deref().unwrap_or(default_image).into()),
        image_pull_policy: spec.image_pull_policy.map(|policy| policy.name().into()),
        args: Some(arguments),
        resources: Some(resources),
        termination_message_policy: Some("FallbackToLogsOnError".into()),
        security_context: Some(SecurityContext {
            allow_privilege_escalation: Some(false),
            read_only_root_filesystem: Some(true),
            capabilities: Some(Capabilities { drop: Some(vec!["ALL".into()]), ..Default::default() }),
            ..Default::default()
        }),
        ..Default::default()
    }
}

fn replica_number() -> EnvVar {
    let field_path = "metadata.labels['apps.kubernetes.io/pod-index']".into();
    let field_ref = Some(ObjectFieldSelector { field_path, ..Default::default() });
    let value_from = Some(EnvVarSource { field_ref, ..Default::default() });
    EnvVar { name: "SHOAL_REPLICA".into(), value_from, ..Default::default() }
}

fn data_and_socket_mounts() -> Vec<VolumeMount> {
    vec![mount(CLAIM_TEMPLATE, VOLUME_PATH), mount("socket", SOCKET_DIR)]
}

fn port(name: &str, number: u16) -> ContainerPort {
    ContainerPort { name: Some(name.into()), container_port: number.into(), ..Default::default() }
}

fn ping(options: &[&str], period: i32, failures: i32) -> Probe {
    let command = ["shoal", "redis", "--ping", "--socket", SOCKET].iter().chain(options);
    let action = ExecAction { command: Some(command.map(ToString::to_string).collect()) };
    Probe { exec: Some(action), ..probe(period, failures) }
}

fn http_get(path: &str, period: i32, failures: i32) -> Probe {
    let action = HTTPGetAction {
        path: Some(path.into()),
        port: IntOrString::String("http".into()),
        ..Default::default()
    };
    Probe { http_get: Some(action), ..probe(period, failures) }
}

fn probe(period: i32, failures: i32) -> Probe {
    Probe {
        period_seconds: Some(period),
        timeout_seconds: Some(5),
        failure_threshold: Some(failures),
        ..Default::default()
    }
}
