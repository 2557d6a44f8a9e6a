//! The volume claims that a cluster's StatefulSets have made.

use k8s_openapi::{api::core::v1::PersistentVolumeClaim, apimachinery::pkg::api::resource::Quantity};
use kube::ResourceExt;
use serde_json::{Value, json};
use shoal_api::spec::{Retention, Size};

use crate::{
    children::{
        names::{Component, Names},
        quantity_thousandths, requested_size,
    },
    cluster::observed::Observed,
};

pub fn claims<'a>(observed: &'a Observed, names: &Names) -> impl Iterator<Item = &'a PersistentVolumeClaim> {
    observed.claims.iter().filter(|claim| {
        let is_ours =
            |name: &String| names.parse_claim(name).is_some() || *name == names.claim(Component::Log, 0);
        claim.metadata.deletion_timestamp.is_none() && claim.metadata.name.as_ref().is_some_and(is_ours)
    })
}

/// The claims that have to grow to `size`. Kubernetes lets only a bound claim grow.
pub fn too_small<'a>(observed: &'a Observed, names: &Names, size: &Size) -> Vec<&'a PersistentVolumeClaim> {
    let is_bound = |claim: &&PersistentVolumeClaim| {
        claim.status.as_ref().is_some_and(|status| status.phase.as_deref() == Some("Bound"))
    };
    let wanted = quantity_thousandths(&Quantity(size.clone().into()));
    claims(observed, names)
        .filter(is_bound)
        .filter(|claim| requested_size(claim).and_then(quantity_thousandths) < wanted)
        .collect()
}

/// The claims that would be deleted with the cluster although `spec` does not say so. The spec is read untyped,
/// because this has to hold even while it is paused or refused.
pub fn wrongly_owned<'a>(observed: &'a Observed, spec: &Value, uid: &str) -> Vec<&'a PersistentVolumeClaim> {
    if spec["storage"]["whenDeleted"] == json!(Retention::Delete) {
        return Vec::new();
    }
    observed
        .claims
        .iter()
        .filter(|claim| claim.owner_references().iter().any(|owner| owner.uid == uid))
        .collect()
}

pub fn largest(observed: &Observed, names: &Names) -> Option<String> {
    claims(observed, names)
        .filter_map(requested_size)
        .max_by_key(|size| quantity_thousandths(size))
        .map(|size| size.0.clone())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::observed::fixtures::names;

    #[test]
    fn only_a_spec_that_says_delete_keeps_a_claim_owned() {
        let owner = json!({"apiVersion": "v1", "kind": "GraphCluster", "name": "demo", "uid": "1"});
        let claims = serde_json::from_value(json!([{"metadata": {"ownerReferences": [owner]}}, {}])).unwrap();
        let observed = Observed { claims, ..Observed::default() };
        let released =
            |storage| wrongly_owned(&observed, &json!({"paused": true, "storage": storage}), "1").len();
        assert_eq!(
            [json!({"whenDeleted": "Delete"}), json!({"whenDeleted": "Retain"}), json!(null)].map(released),
            [0, 1, 1]
        );
    }

    #[test]
    fn only_the_bound_claims_of_the_cluster_that_are_too_small_grow() {
        let claims = [
            ("data-demo-log-0", "1Gi", "Bound"),
            ("data-demo-shard-0-0", "2048Mi", "Bound"),
            ("data-demo-shard-0-1", "1Gi", "Pending"),
            ("data-demo-shard-1-0", "10Gi", "Bound"),
            ("backups", "1Mi", "Bound"),
        ]
        .map(|(name, size, phase)| {
            let spec = json!({"resources": {"requests": {"storage": size}}});
            json!({"metadata": {"name": name}, "spec": spec, "status": {"phase": phase}})
        });
        let observed =
            Observed { claims: serde_json::from_value(json!(claims)).unwrap(), ..Observed::default() };
        let growing = too_small(&observed, &names(), &"2Gi".to_owned().try_into().unwrap());
        assert_eq!(growing.into_iter().map(ResourceExt::name_any).collect::<Vec<_>>(), ["data-demo-log-0"]);
        assert_eq!(largest(&observed, &names()).unwrap(), "10Gi");
    }
}
