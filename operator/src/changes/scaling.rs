//! Which shards get a StatefulSet, and what is deleted of those that have left.

use k8s_openapi::api::{apps::v1::StatefulSet, core::v1::PersistentVolumeClaim};
use shoal_adapt::Membership;

use crate::{
    children::names::{Component, Names},
    cluster::observed::Observed,
};

pub struct ShardScaling<'a> {
    pub names: &'a Names,
    pub wanted: u16,
    /// The membership in the log, if it is known.
    pub membership: Option<Membership>,
}

impl ShardScaling<'_> {
    /// The number of shards that get pods. While the membership is unknown, any shard with a StatefulSet or a volume
    /// may hold a part of the graph, and stays.
    pub fn shards(&self, observed: &Observed) -> u16 {
        let present = || {
            let sets = (0..Membership::MAX_SHARDS).filter(|shard| self.set(observed, *shard).is_some());
            sets.chain(self.claims(observed).map(|(shard, ..)| shard))
                .max()
                .map_or(0, |last| last.saturating_add(1))
        };
        self.membership.map_or_else(present, |now| now.members).clamp(self.wanted, Membership::MAX_SHARDS)
    }

    pub fn unused_sets<'a>(&self, observed: &'a Observed) -> Vec<&'a StatefulSet> {
        let sets =
            (self.shards(observed)..Membership::MAX_SHARDS).filter_map(|shard| self.set(observed, shard));
        sets.filter(|set| set.metadata.deletion_timestamp.is_none()).collect()
    }

    /// The claims of shards that have left, once their pods have gone. If the shard joined again meanwhile, a
    /// remaining pod would store vertices there.
    pub fn unused_claims<'a>(&self, observed: &'a Observed) -> Vec<&'a PersistentVolumeClaim> {
        let shards = self.shards(observed);
        let unused = self.claims(observed).filter(|&(shard, replica, _)| {
            shard >= shards
                && self.set(observed, shard).is_none()
                && observed.pod(self.names, Component::Shard(shard), replica).is_none()
        });
        unused.map(|(.., claim)| claim).collect()
    }

    fn set<'a>(&self, observed: &'a Observed, shard: u16) -> Option<&'a StatefulSet> {
        observed.stateful_set(self.names, Component::Shard(shard))
    }

    fn claims<'a>(
        &self,
        observed: &'a Observed,
    ) -> impl Iterator<Item = (u16, u16, &'a PersistentVolumeClaim)> {
        let claims = observed.claims.iter().filter(|claim| claim.metadata.deletion_timestamp.is_none());
        claims.filter_map(|claim| {
            let (shard, replica) = self.names.parse_claim(claim.metadata.name.as_ref()?)?;
            Some((shard, replica, claim))
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::cluster::observed::fixtures::{cluster, names};

    /// With one shard wanted, and the volumes of three.
    fn decide(membership: Option<Membership>, mut observed: Observed) -> (u16, usize, usize) {
        let claim = |shard| json!({"metadata": {"name": format!("data-demo-shard-{shard}-0")}});
        observed.claims = serde_json::from_value(json!([claim(0), claim(1), claim(2)])).unwrap();
        let scaling = ShardScaling { names: &names(), wanted: 1, membership };
        (
            scaling.shards(&observed),
            scaling.unused_sets(&observed).len(),
            scaling.unused_claims(&observed).len(),
        )
    }

    #[test]
    fn a_shard_keeps_its_pods_and_volumes_until_the_log_says_that_it_has_left() {
        assert_eq!(decide(None, cluster(&["R"])), (3, 0, 0));
        assert_eq!(decide(Some(Membership::of(3).asking_for(1)), cluster(&["R", "R", "R"])), (3, 0, 0));
        assert_eq!(decide(Some(Membership::of(1)), cluster(&["R", "R", "R"])), (1, 2, 0));
        assert_eq!(decide(Some(Membership::of(1)), cluster(&["R"])), (1, 0, 2));
    }
}
