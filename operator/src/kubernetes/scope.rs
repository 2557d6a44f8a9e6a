//! Where the operator watches.

use std::{collections::BTreeSet, fmt};

use kube::{
    Api, Client,
    api::{ApiResource, DynamicObject},
};

use crate::kubernetes::{Namespaced, cluster_resource};

/// One namespace, or all.
pub struct Scope {
    client: Client,
    namespace: Option<String>,
}

impl Scope {
    /// One scope for each namespace, or a single one for all if none is named.
    pub fn each(client: &Client, namespaces: &[String]) -> Vec<Self> {
        let scope = |namespace| Self { client: client.clone(), namespace };
        if namespaces.is_empty() {
            return vec![scope(None)];
        }
        BTreeSet::from_iter(namespaces).into_iter().map(|namespace| scope(Some(namespace.clone()))).collect()
    }

    pub fn api<K: Namespaced>(&self) -> Api<K> {
        match &self.namespace {
            Some(namespace) => Api::namespaced(self.client.clone(), namespace),
            None => Api::all(self.client.clone()),
        }
    }

    /// Clusters are watched untyped, so that one unreadable spec does not stop the watch.
    pub fn clusters(&self) -> Api<DynamicObject> {
        self.api_of(&cluster_resource())
    }

    pub fn api_of(&self, resource: &ApiResource) -> Api<DynamicObject> {
        match &self.namespace {
            Some(namespace) => Api::namespaced_with(self.client.clone(), namespace, resource),
            None => Api::all_with(self.client.clone(), resource),
        }
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.namespace.as_deref().unwrap_or("all namespaces"))
    }
}
