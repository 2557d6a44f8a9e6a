//! Reads and writes a cluster's Secrets and its ConfigMap, each by its name: the operator may not list or watch any.

use std::time::SystemTime;

use k8s_openapi::{
    api::core::v1::{ConfigMap, Secret},
    apimachinery::pkg::apis::meta::v1::OwnerReference,
};
use kube::{Api, Client, ResourceExt, api::PostParams};
use serde::Serialize;
use shoal_api::spec::GraphClusterSpec;
use shoal_auth::{IdentityPem, Terms, TrustError, files::AUTHORITIES};

use super::{
    secrets::{self, Data, SecretError},
    serving,
};
use crate::{children::names::Names, kubernetes::Namespaced};

pub struct SecretReconciler<'a> {
    pub client: &'a Client,
    pub names: &'a Names,
    pub spec: &'a GraphClusterSpec,
    pub owner: &'a OwnerReference,
}

impl SecretReconciler<'_> {
    /// Makes or renews the certificate that the pods, and the operator, present to each other.
    pub async fn reconcile_identity(&self) -> Result<IdentityPem, SecretError> {
        let name = secrets::internal_secret(self.names);
        let (live, data) = self.renewed(&name, secrets::internal_host_names(self.names)).await?;
        self.put_secret(&name, live, &data).await?;
        Ok(secrets::identity(&data))
    }

    /// Makes or renews the certificate for clients, and publishes the authority of the one that pods present. It is
    /// renewed under `tlsSecret` too, so that the authority is unchanged after that field is removed.
    pub async fn reconcile_serving_certificate(&self, cluster_domain: &str) -> Result<(), SecretError> {
        let given = match &self.spec.security.tls_secret {
            Some(name) => Some(self.given_certificate(name).await?),
            None => None,
        };
        let name = serving::secret(self.names);
        let (live, data) = self.renewed(&name, serving::host_names(self.names, cluster_domain)).await?;
        let data = serving::with_trusted(data, given.as_ref(), SystemTime::now());
        self.put_secret(&name, live, &data).await?;

        let name = serving::config_map(self.names);
        let live = match self.get_own::<ConfigMap>(&name).await {
            // A user who supplies a certificate may publish its authority too.
            Err(SecretError::Taken { .. }) if given.is_some() => return Ok(()),
            live => live?,
        };
        let data = Some([(AUTHORITIES.into(), serving::authority(&data, given.as_ref()))].into());
        self.put(&name, ConfigMap { data, ..live.clone().unwrap_or_default() }, live).await
    }

    /// Generates the tokens if they are the operator's to make, and checks what pods are about to mount.
    pub async fn reconcile_tokens(&self) -> Result<(), SecretError> {
        let security = &self.spec.security;
        let name = secrets::tokens_secret(self.names, security);
        let tokens = match self.get::<Secret>(&name).await? {
            Some(live) if security.tokens_secret.is_some() || !self.is_ours(&live) => data_of(Some(&live)),
            None if security.tokens_secret.is_some() => {
                return Err(SecretError::Missing { name, field: "tokensSecret" });
            }
            live => {
                let data = secrets::with_tokens(data_of(live.as_ref()));
                self.put_secret(&name, live, &data).await?;
                data
            }
        };
        secrets::check_tokens(&tokens).map_err(malformed(&name))
    }

    async fn given_certificate(&self, name: &str) -> Result<Data, SecretError> {
        let missing = || SecretError::Missing { name: name.into(), field: "tlsSecret" };
        let data = data_of(Some(&self.get(name).await?.ok_or_else(missing)?));
        secrets::check_certificate(&data).map_err(malformed(name))?;
        Ok(data)
    }

    /// The Secret of a keyring, and what it should hold now.
    async fn renewed(&self, name: &str, hosts: Vec<String>) -> Result<(Option<Secret>, Data), SecretError> {
        let live = self.get_own(name).await?;
        let terms = Terms { names: hosts, lifetime: self.spec.security.lifetime() };
        let data = secrets::with_keyring(data_of(live.as_ref()), &terms, SystemTime::now());
        Ok((live, data.map_err(malformed(name))?))
    }

    /// Ownership goes by labels, so that an object left by an earlier cluster of this name is taken over.
    fn is_ours(&self, object: &impl ResourceExt) -> bool {
        self.names.labels().iter().all(|(key, value)| object.labels().get(key) == Some(value))
    }

    async fn get<K: Namespaced>(&self, name: &str) -> Result<Option<K>, SecretError> {
        self.api().get_opt(name).await.map_err(failed::<K>(name))
    }

    async fn get_own<K: Namespaced>(&self, name: &str) -> Result<Option<K>, SecretError> {
        match self.get::<K>(name).await? {
            Some(live) if !self.is_ours(&live) => {
                Err(SecretError::Taken { kind: K::kind(&()).into(), name: name.into() })
            }
            live => Ok(live),
        }
    }

    async fn put_secret(&self, name: &str, live: Option<Secret>, data: &Data) -> Result<(), SecretError> {
        self.put(name, Secret { data: Some(data.clone()), ..live.clone().unwrap_or_default() }, live).await
    }

    /// Creates or replaces the object. This fails if `live` is out of date, so two writers never give pods two
    /// different Secrets.
    async fn put<K>(&self, name: &str, mut object: K, live: Option<K>) -> Result<(), SecretError>
    where
        K: Namespaced + PartialEq + Serialize,
    {
        object.meta_mut().name = Some(name.into());
        object.meta_mut().owner_references = Some(vec![self.owner.clone()]);
        object.labels_mut().extend(self.spec.labels.clone());
        object.labels_mut().extend(self.names.labels());
        for (key, value) in self.spec.annotations.clone() {
            object.annotations_mut().insert(key, value);
        }
        match live {
            Some(live) if live == object => return Ok(()),
            Some(_) => self.api().replace(name, &PostParams::default(), &object).await,
            None => self.api().create(&PostParams::default(), &object).await,
        }
        .map_err(failed::<K>(name))?;
        tracing::info!(kind = &*K::kind(&()), name, "applied");
        Ok(())
    }

    fn api<K: Namespaced>(&self) -> Api<K> {
        Api::namespaced(self.client.clone(), &self.names.namespace)
    }
}

fn data_of(secret: Option<&Secret>) -> Data {
    secret.and_then(|secret| secret.data.clone()).unwrap_or_default()
}

fn malformed(name: &str) -> impl FnOnce(TrustError) -> SecretError {
    move |cause| SecretError::Malformed { name: name.into(), cause }
}

fn failed<K: Namespaced>(name: &str) -> impl FnOnce(kube::Error) -> SecretError {
    move |cause| SecretError::Api { kind: K::kind(&()).into(), name: name.into(), cause: Box::new(cause) }
}
