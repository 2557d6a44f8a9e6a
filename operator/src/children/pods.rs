//! The pods of the log and of a shard. Any change here restarts every cluster at the next upgrade.

use serde_json::{Value, json};

use super::{
    Blueprint,
    names::{CLAIM_TEMPLATE, GRPC_PORT, HTTP_PORT, LOG_PORT, Member},
    resources, scheduling,
};
use crate::{GraphClusterSpec, security};

const VOLUME_PATH: &str = "/var/lib/shoal";
/// Below the volume's root, which may hold `lost+found` and belongs to root.
const DATA_DIR: &str = "/var/lib/shoal/redis";
const SOCKET_DIR: &str = "/run/shoal";
const SOCKET: &str = "/run/shoal/redis.sock";
/// Beyond the longest query: for the Service to drop the pod, and for Redis to stop after it.
const GRACE_SECONDS: u64 = 30;

pub fn template(blueprint: &Blueprint<'_>, member: Member) -> Value {
    let Blueprint { names, spec, .. } = blueprint;
    let mut pod = scheduling::common(spec);
    scheduling::spread(&mut pod, spec, names, member);
    pod["volumes"] = json!([{"name": "socket", "emptyDir": {}}]);
    let overlay = match member {
        Member::Log => {
            pod["containers"] = json!([log(blueprint)]);
            &spec.log.pod_overlay
        }
        Member::Shard(number) => {
            let [for_server, for_redis] = resources::of_shard(spec);
            pod["containers"] = json!([shard(blueprint, number, for_server)]);
            pod["initContainers"] = json!([redis_sidecar(blueprint, for_redis)]);
            pod["terminationGracePeriodSeconds"] =
                json!(spec.server.longest_query().as_secs() + GRACE_SECONDS);
            &spec.pod_overlay
        }
    };
    let labels = names.member_labels(member);
    let mut template = json!({"metadata": blueprint.metadata(&labels), "spec": pod});
    security::secure(&mut template, member, names, &spec.security);
    if let Some(overlay) = overlay {
        overlay.apply_to(&mut template);
        for (key, value) in labels {
            template["metadata"]["labels"][key] = json!(value);
        }
    }
    template
}

fn log(blueprint: &Blueprint<'_>) -> Value {
    let mut log = redis(blueprint, "log", format!("--port={LOG_PORT}"), resources::of_log(blueprint.spec));
    log["readinessProbe"] = ping(&[], 2, 3);
    log["ports"] = json!([{"name": "log", "containerPort": LOG_PORT}]);
    log
}

/// A native sidecar: it starts before the shard, and stops only after the shard has. The shard is not ready
/// until this has loaded.
fn redis_sidecar(blueprint: &Blueprint<'_>, resources: Value) -> Value {
    let mut redis = redis(blueprint, "redis", "--replaceable".into(), resources);
    redis["restartPolicy"] = json!("Always");
    redis
}

/// One that is loading counts as alive: killing it would only start the load again.
fn redis(blueprint: &Blueprint<'_>, name: &str, option: String, resources: Value) -> Value {
    let arguments = ["redis".into(), format!("--dir={DATA_DIR}"), format!("--socket={SOCKET}"), option];
    let mut redis = container(blueprint.spec, blueprint.default_image, name, &arguments, resources);
    redis["startupProbe"] = ping(&["--alive"], 1, 600);
    redis["livenessProbe"] = ping(&["--alive"], 20, 6);
    redis["volumeMounts"] = json!([
        {"name": CLAIM_TEMPLATE, "mountPath": VOLUME_PATH},
        {"name": "socket", "mountPath": SOCKET_DIR},
    ]);
    redis
}

fn ping(options: &[&str], period: u32, failures: u32) -> Value {
    let command = [&["shoal", "redis", "--ping", "--socket", SOCKET], options].concat();
    json!({"exec": {"command": command}, "periodSeconds": period, "timeoutSeconds": 5, "failureThreshold": failures})
}

fn shard(blueprint: &Blueprint<'_>, number: u16, resources: Value) -> Value {
    let Blueprint { names, spec, initial_shards, .. } = blueprint;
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
    arguments.extend(spec.restore.as_ref().map(|_| "--for-restore".to_owned()));
    let get = |path: &str, period: u32, failures: u32| {
        json!({
            "httpGet": {"path": path, "port": "http"},
            "periodSeconds": period,
            "timeoutSeconds": 5,
            "failureThreshold": failures,
        })
    };
    let mut shard = container(spec, blueprint.default_image, "shard", &arguments, resources);
    shard["env"] = json!([{
        "name": "SHOAL_REPLICA",
        "valueFrom": {"fieldRef": {"fieldPath": "metadata.labels['apps.kubernetes.io/pod-index']"}},
    }]);
    shard["ports"] =
        json!([{"name": "http", "containerPort": HTTP_PORT}, {"name": "grpc", "containerPort": GRPC_PORT}]);
    shard["readinessProbe"] = get("/readyz", 2, 3);
    shard["livenessProbe"] = get("/healthz", 20, 6);
    // Services go on sending new connections to a terminating pod for a moment.
    shard["lifecycle"] = json!({"preStop": {"sleep": {"seconds": 2}}});
    // The root is read-only, so large replies to HTTP/1.0 are kept on the volume.
    shard["volumeMounts"] = json!([
        {"name": CLAIM_TEMPLATE, "mountPath": VOLUME_PATH},
        {"name": "socket", "mountPath": SOCKET_DIR},
    ]);
    shard
}

pub fn container(
    spec: &GraphClusterSpec,
    default_image: &str,
    name: &str,
    arguments: &[String],
    resources: Value,
) -> Value {
    let mut container = json!({
        "name": name,
        "image": spec.image.as_deref().unwrap_or(default_image),
        "args": arguments,
        "resources": resources,
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "securityContext": {
            "allowPrivilegeEscalation": false,
            "readOnlyRootFilesystem": true,
            "capabilities": {"drop": ["ALL"]},
        },
    });
    if let Some(policy) = spec.image_pull_policy {
        container["imagePullPolicy"] = json!(policy);
    }
    container
}
