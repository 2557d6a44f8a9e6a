//! The requests and limits of each container.

use k8s_openapi::{api::core::v1::ResourceRequirements, apimachinery::pkg::api::resource::Quantity};
use shoal_api::spec::{Amounts, Cores, GraphClusterSpec, Resources, Size};

use super::child::format_bytes;

const DEFAULT_CPU: &str = "50m";
const DEFAULT_MEMORY: &str = "128Mi";

pub fn of_log(spec: &GraphClusterSpec) -> ResourceRequirements {
    container(&spec.log.resources, |cpu| cpu, |memory| memory)
}

/// The resources of the server and of its Redis, which together have what the spec says. Redis has one thread, and most reads
/// never reach it, so it gets a quarter of the cores.
pub fn of_shard(spec: &GraphClusterSpec) -> [ResourceRequirements; 2] {
    let limit = spec.resources.limits.memory.as_ref().map(Size::bytes);
    let (part, whole) = spec.allotment().redis.zip(limit).unwrap_or((1, 2));
    let of_redis = |memory: u64| (u128::from(memory) * u128::from(part) / u128::from(whole)) as u64;
    [
        container(&spec.resources, |cpu| cpu - cpu / 4, |memory| memory.saturating_sub(of_redis(memory))),
        container(&spec.resources, |cpu| cpu / 4, of_redis),
    ]
}

fn container(pod: &Resources, cpu: impl Fn(u64) -> u64, memory: impl Fn(u64) -> u64) -> ResourceRequirements {
    let share = |amounts: &Amounts| {
        let cores = amounts.cpu.as_ref().and_then(Cores::thousandths);
        [
            cores.map(|cores| format!("{}m", cpu(cores))),
            amounts.memory.as_ref().map(|size| format_bytes(memory(size.bytes()))),
        ]
    };
    let mut resources = ResourceRequirements::default();
    let amounts = share(&pod.requests).into_iter().zip(share(&pod.limits));
    for ((name, default), (request, limit)) in
        [("cpu", DEFAULT_CPU), ("memory", DEFAULT_MEMORY)].into_iter().zip(amounts)
    {
        let request = request.or(limit.clone()).unwrap_or(default.into());
        resources.requests.get_or_insert_default().insert(name.into(), Quantity(request));
        if let Some(limit) = limit {
            resources.limits.get_or_insert_default().insert(name.into(), Quantity(limit));
        }
    }
    resources
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn containers(spec: &str) -> [Value; 2] {
        of_shard(&serde_yaml::from_str(&format!("{{shards: 1, {spec}}}")).unwrap())
            .map(|resources| json!(resources))
    }

    #[test]
    fn the_two_containers_add_up_to_the_spec() {
        let [server, redis] =
            containers("resources: {requests: {cpu: 1}, limits: {memory: 4Gi}}, server: {redisMemory: 3Gi}");
        assert_eq!(
            server,
            json!({"requests": {"cpu": "750m", "memory": "1Gi"}, "limits": {"memory": "1Gi"}})
        );
        assert_eq!(redis, json!({"requests": {"cpu": "250m", "memory": "3Gi"}, "limits": {"memory": "3Gi"}}));
    }

    #[test]
    fn by_default_little_is_requested_and_nothing_limited() {
        assert_eq!(containers("")[0], json!({"requests": {"cpu": "50m", "memory": "128Mi"}}));
    }
}
