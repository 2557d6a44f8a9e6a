//! The memory limits of a spec. Where it has none, each pod goes by the memory that it finds.

use shoal_memory::{Allotment, Limits};

use super::{GraphClusterSpec, Size};

impl GraphClusterSpec {
    pub fn allotment(&self) -> Allotment {
        Allotment::of(Limits {
            pod: self.resources.limits.memory.as_ref().map(Size::bytes),
            redis: self.server.redis_memory.as_ref().map(Size::bytes),
            log: self.log.resources.limits.memory.as_ref().map(Size::bytes),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_shared_out_and_requests_are_not() {
        let parts = |fields: &str| {
            let spec: GraphClusterSpec = serde_yaml::from_str(&format!("{{shards: 1, {fields}}}")).unwrap();
            let Allotment { redis, server, backlog, .. } = spec.allotment();
            [redis, server, backlog].map(|bytes| bytes.map(|bytes| bytes >> 20))
        };
        assert_eq!(parts("resources: {requests: {memory: 1Gi}}"), [None; 3]);
        assert_eq!(
            parts(
                "resources: {limits: {memory: 4Gi}}, server: {redisMemory: 3Gi}, \
                 log: {resources: {limits: {memory: 768Mi}}}"
            ),
            [3072, 1024, 256].map(Some)
        );
    }
}
