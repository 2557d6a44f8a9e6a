//! What all of the operator's calls to the API server share.

pub mod scope;

use std::fmt::Debug;

use k8s_openapi::NamespaceResourceScope;
use kube::{
    Resource,
    api::{ApiResource, DeleteParams, PatchParams, Preconditions},
};
use serde::de::DeserializeOwned;

use crate::resource::GraphCluster;

pub const MANAGER: &str = "shoal-operator";

pub fn cluster_resource() -> ApiResource {
    ApiResource::erase::<GraphCluster>(&())
}

pub trait Namespaced:
    Resource<Scope = NamespaceResourceScope, DynamicType = ()> + Clone + Debug + DeserializeOwned
{
}

impl<K> Namespaced for K where
    K: Resource<Scope = NamespaceResourceScope, DynamicType = ()> + Clone + Debug + DeserializeOwned
{
}

/// Ignores the error that an object has gone or changed. The next pass sees its new state.
pub fn ignore_if_outdated<T>(result: kube::Result<T>) -> kube::Result<()> {
    match result {
        Err(kube::Error::Api(reply)) if reply.is_conflict() || reply.is_not_found() => Ok(()),
        other => other.map(drop),
    }
}

pub fn with_uid(uid: Option<String>) -> DeleteParams {
    DeleteParams::default().preconditions(Preconditions { uid, resource_version: None })
}

pub fn force_apply() -> PatchParams {
    PatchParams::apply(MANAGER).force()
}
