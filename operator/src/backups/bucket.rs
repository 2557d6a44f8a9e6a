//! What a Job's pod needs to reach a bucket.

use serde_json::{Value, json};

use crate::resource::Bucket;

const TOKEN_FOLDER: &str = "/var/run/secrets/shoal/s3";
const TOKEN_FILE: &str = "token";
const DEFAULT_AUDIENCE: &str = "sts.amazonaws.com";
/// Each key of the Secret, and whether it is optional.
const KEYS: [(&str, bool); 3] =
    [("AWS_ACCESS_KEY_ID", false), ("AWS_SECRET_ACCESS_KEY", false), ("AWS_SESSION_TOKEN", true)];

#[derive(Default)]
pub struct BucketAccess {
    pub arguments: Vec<String>,
    pub env: Vec<Value>,
    pub volumes: Vec<Value>,
    pub mounts: Vec<Value>,
}

pub fn access(bucket: &Bucket) -> BucketAccess {
    // Parts wait in /tmp during an outage, and a restore with read-only keys copies its backup there.
    let mut access = BucketAccess {
        volumes: vec![json!({"name": "tmp", "emptyDir": {}})],
        mounts: vec![json!({"name": "tmp", "mountPath": "/tmp"})],
        ..BucketAccess::default()
    };
    access.set("AWS_ENDPOINT_URL", bucket.endpoint.as_deref());
    access.set("AWS_REGION", bucket.region.as_deref());
    if bucket.virtual_hosted == Some(true) {
        access.arguments.push("--s3-virtual-hosted".to_owned());
    }
    if let Some(secret) = &bucket.credentials_secret {
        access.env.extend(KEYS.map(|(key, optional)| {
            json!({"name": key, "valueFrom": {"secretKeyRef": {"name": secret, "key": key, "optional": optional}}})
        }));
    }
    let Some(identity) = &bucket.workload_identity else { return access };
    access.arguments.push("--s3-workload-identity".to_owned());
    if let Some(role) = &identity.role_arn {
        access.set("AWS_ROLE_ARN", Some(role));
        access.set("AWS_WEB_IDENTITY_TOKEN_FILE", Some(&format!("{TOKEN_FOLDER}/{TOKEN_FILE}")));
        access.set("AWS_ENDPOINT_URL_STS", identity.sts_endpoint.as_deref());
        let audience = identity.audience.as_deref().unwrap_or(DEFAULT_AUDIENCE);
        let source = json!({"serviceAccountToken": {"audience": audience, "path": TOKEN_FILE}});
        access.volumes.push(json!({"name": "s3-token", "projected": {"sources": [source]}}));
        access.mounts.push(json!({"name": "s3-token", "mountPath": TOKEN_FOLDER, "readOnly": true}));
    }
    access
}

impl BucketAccess {
    fn set(&mut self, name: &str, value: Option<&str>) {
        self.env.extend(value.map(|value| json!({"name": name, "value": value})));
    }
}
