//! What a Job's pod needs to reach a bucket.

use k8s_openapi::api::core::v1::{
    EnvVar, ProjectedVolumeSource, SecretKeySelector, ServiceAccountTokenProjection, Volume, VolumeMount,
    VolumeProjection,
};
use shoal_api::spec::Bucket;

use crate::children::parts::{empty_dir, env_from_secret, env_value, mount, read_only_mount};

const TOKEN_VOLUME: &str = "s3-token";
const TOKEN_FOLDER: &str = "/var/run/secrets/shoal/s3";
const TOKEN_FILE: &str = "token";
const DEFAULT_AUDIENCE: &str = "sts.amazonaws.com";
/// Each key of the Secret, and whether it is optional.
const KEYS: [(&str, bool); 3] =
    [("AWS_ACCESS_KEY_ID", false), ("AWS_SECRET_ACCESS_KEY", false), ("AWS_SESSION_TOKEN", true)];

#[derive(Default)]
pub struct BucketAccess {
    pub arguments: Vec<String>,
    pub env: Vec<EnvVar>,
    pub volumes: Vec<Volume>,
    pub mounts: Vec<VolumeMount>,
}

pub fn access(bucket: &Bucket) -> BucketAccess {
    // Parts wait in /tmp during an outage, and a restore with read-only keys copies its backup there.
    let mut access = BucketAccess {
        volumes: vec![empty_dir("tmp")],
        mounts: vec![mount("tmp", "/tmp")],
        ..BucketAccess::default()
    };
    access.set("AWS_ENDPOINT_URL", bucket.endpoint.as_deref());
    access.set("AWS_REGION", bucket.region.as_deref());
    if bucket.virtual_hosted == Some(true) {
        access.arguments.push("--s3-virtual-hosted".to_owned());
    }
    if let Some(secret) = &bucket.credentials_secret {
        access.env.extend(KEYS.map(|(key, optional)| {
            env_from_secret(
                key,
                SecretKeySelector { name: secret.clone(), key: key.into(), optional: Some(optional) },
            )
        }));
    }
    let Some(identity) = &bucket.workload_identity else { return access };
    access.arguments.push("--s3-workload-identity".to_owned());
    if let Some(role) = &identity.role_arn {
        access.set("AWS_ROLE_ARN", Some(role));
        access.set("AWS_WEB_IDENTITY_TOKEN_FILE", Some(&format!("{TOKEN_FOLDER}/{TOKEN_FILE}")));
        access.set("AWS_ENDPOINT_URL_STS", identity.sts_endpoint.as_deref());
        let audience = identity.audience.as_deref().unwrap_or(DEFAULT_AUDIENCE);
        access.volumes.push(token_volume(audience));
        access.mounts.push(read_only_mount(TOKEN_VOLUME, TOKEN_FOLDER));
    }
    access
}

fn token_volume(audience: &str) -> Volume {
    let token = ServiceAccountTokenProjection {
        audience: Some(audience.into()),
        path: TOKEN_FILE.into(),
        ..Default::default()
    };
    let source = VolumeProjection { service_account_token: Some(token), ..Default::default() };
    let projected = ProjectedVolumeSource { sources: Some(vec![source]), ..Default::default() };
    Volume { name: TOKEN_VOLUME.into(), projected: Some(projected), ..Default::default() }
}

impl BucketAccess {
    fn set(&mut self, name: &str, value: Option<&str>) {
        self.env.extend(value.map(|value| env_value(name, value)));
    }
}
