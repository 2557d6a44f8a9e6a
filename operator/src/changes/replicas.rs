//! How many pods each shard gets, and which volumes it no longer needs.
//!
//! A StatefulSet loses its last pods first. Those, and their volumes, may hold the shard's only good data, so
//! they go only while a pod that stays is ready: a ready pod has caught up with the log.

use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use shoal_api::spec::GraphClusterSpec;

use crate::{
    children::names::{Component, Names},
    cluster::observed::Observed,
};

pub struct ReplicaScaling<'a> {
    pub names: &'a Names,
    pub spec: &'a GraphClusterSpec,
    /// The number of pods that the loop wants for each shard. The list is empty while the loop does not know.
    pub wanted: &'a [u16],
}

impl ReplicaScaling<'_> {
    /// The size of each shard's StatefulSet.
    pub fn pods(&self, shards: u16, observed: &Observed) -> Vec<u16> {
        let pods = |shard| {
            let present = observed.size(self.names, Component::Shard(shard));
            match self.wanted(shard) {
                Some(wanted) if wanted >= present || self.has_ready_pod_among(wanted, shard, observed) => {
                    wanted
                }
                _ => present.max(self.spec.replicas),
            }
        };
        (0..shards).map(pods).collect()
    }

    /// The claims of replicas that have been removed. That of replica 0 is never among them.
    pub fn unused_claims<'a>(&self, observed: &'a Observed) -> Vec<&'a PersistentVolumeClaim> {
        let is_unused = |claim: &PersistentVolumeClaim| {
            let (shard, replica) = self.names.parse_claim(claim.metadata.name.as_ref()?)?;
            let (component, wanted) = (Component::Shard(shard), self.wanted(shard)?);
            Some(
                replica >= wanted.max(observed.size(self.names, component))
                    && observed.pod(self.names, component, replica).is_none()
                    && self.has_ready_pod_among(wanted, shard, observed),
            )
        };
        let claims = observed.claims.iter().filter(|claim| claim.metadata.deletion_timestamp.is_none());
        claims.filter(|claim| is_unused(claim) == Some(true)).collect()
    }

    fn wanted(&self, shard: u16) -> Option<u16> {
        self.wanted.get(usize::from(shard)).map(|wanted| self.spec.replicas.max(*wanted))
    }

    fn has_ready_pod_among(&self, pods: u16, shard: u16, observed: &Observed) -> bool {
        (0..pods).any(|replica| observed.serves(self.names, Component::Shard(shard), replica))
    }
}

#[cfg(test)]
mod tests {
    use kube::ResourceExt;
    use serde_json::json;

    use super::*;
    use crate::cluster::observed::fixtures::{cluster, names};

    fn decide<T>(replicas: u16, wanted: &[u16], decide: impl FnOnce(ReplicaScaling) -> T) -> T {
        let spec = GraphClusterSpec { replicas, ..GraphClusterSpec::with_shards(1) };
        decide(ReplicaScaling { names: &names(), spec: &spec, wanted })
    }

    fn pods(replicas: u16, wanted: &[u16], observed: &Observed) -> u16 {
        decide(replicas, wanted, |replicas| replicas.pods(1, observed)[0])
    }

    /// Of the claims of three replicas.
    fn unused(wanted: &[u16], mut observed: Observed) -> Vec<String> {
        let claim = |name| serde_json::from_value(json!({"metadata": {"name": name}})).unwrap();
        observed.claims =
            ["data-demo-log-0", "data-demo-shard-0-0", "data-demo-shard-0-1", "data-demo-shard-0-2"]
                .map(claim)
                .into();
        let unused = decide(1, wanted, |replicas| replicas.unused_claims(&observed));
        unused.into_iter().map(ResourceExt::name_any).collect()
    }

    #[test]
    fn a_shard_follows_the_loop_but_never_has_fewer_pods_than_the_spec() {
        assert_eq!(pods(1, &[2], &cluster(&["R"])), 2);
        assert_eq!(pods(1, &[1], &cluster(&["RR"])), 1);
        assert_eq!(pods(2, &[1], &cluster(&["RRR"])), 2);
    }

    #[test]
    fn while_the_loop_does_not_know_a_shard_only_grows_to_the_spec() {
        assert_eq!(pods(2, &[], &Observed::default()), 2);
        assert_eq!(pods(2, &[], &cluster(&["R"])), 2);
        assert_eq!(pods(1, &[], &cluster(&["RRR"])), 3);
    }

    #[test]
    fn a_pod_is_removed_only_while_one_that_stays_is_ready() {
        for state in ["uR", "-R", "tR", "uu"] {
            assert_eq!(pods(1, &[1], &cluster(&[state])), 2, "{state}");
        }
        assert_eq!(pods(1, &[2], &cluster(&["uRR"])), 2);
    }

    #[test]
    fn the_claims_of_removed_replicas_are_unused() {
        assert_eq!(unused(&[1], cluster(&["R"])), ["data-demo-shard-0-1", "data-demo-shard-0-2"]);
        assert_eq!(unused(&[0], cluster(&["R"])), ["data-demo-shard-0-1", "data-demo-shard-0-2"]);
        assert_eq!(unused(&[2], cluster(&["R"])), ["data-demo-shard-0-2"]);
        assert_eq!(unused(&[1], cluster(&["R-"])), ["data-demo-shard-0-2"]);
    }

    #[test]
    fn a_claim_that_may_be_needed_is_kept() {
        assert!(unused(&[], cluster(&["R"])).is_empty());
        for state in ["u", "-", "t", ""] {
            assert!(unused(&[1], cluster(&[state])).is_empty(), "{state}");
        }
        let mut still_stopping = cluster(&["Rtt"]);
        still_stopping.stateful_sets[1].spec.as_mut().unwrap().replicas = Some(1);
        assert!(unused(&[1], still_stopping).is_empty());
    }
}
