//! How to reach a bucket, and as whom.

mod transport;

use std::sync::Arc;

use object_store::{
    BackoffConfig, ClientOptions, RetryConfig,
    aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key, Checksum},
};
use url::Url;

use self::transport::{Connector, ServerClock};
use crate::{Error, location::is_word, timing::Timing};

/// Requests are signed for a region, also those to a server that has none.
const DEFAULT_REGION: &str = "us-east-1";
/// More retries than fit into `Timing::retry_for`, which is the real bound.
const MAX_RETRIES: usize = 10_000;

/// How to reach S3. Credentials must be given, because a client without them would ask the instance metadata service.
#[derive(Clone, Default)]
pub struct S3Access {
    pub endpoint: Option<String>,
    pub region: Option<String>,
    /// Whether the bucket's name goes in front of the server's, and not into the path.
    pub virtual_hosted: bool,
    pub access_key_id: Option<String>,
    pub secret_access_key: Option<String>,
    pub session_token: Option<String>,
    /// If this is set, the keys above are not used.
    pub workload_identity: Option<WorkloadIdentity>,
}

/// A token in a file, which is exchanged for temporary keys: at STS for a role, or else at the pod's agent.
#[derive(Clone, Default)]
pub struct WorkloadIdentity {
    pub role_arn: Option<String>,
    pub token_file: Option<String>,
    pub sts_endpoint: Option<String>,
    pub agent_url: Option<String>,
    pub agent_token_file: Option<String>,
}

pub(crate) struct Bucket {
    pub objects: AmazonS3,
    pub clock: Arc<ServerClock>,
}

impl S3Access {
    pub(crate) fn open(&self, bucket: &str, timing: Timing, options: ClientOptions) -> Result<Bucket, Error> {
        let builder = self.builder(bucket, options).map_err(|why| Error::Settings(why.to_owned()))?;
        let sts = self.workload_identity.as_ref().and_then(|identity| given(&identity.sts_endpoint));
        let (clock, allows_http) = (Arc::<ServerClock>::default(), sts.is_some_and(is_plain_http));
        let max_backoff = timing.longest_retry_pause;
        let backoff = BackoffConfig { init_backoff: max_backoff / 50, max_backoff, base: 2.0 };
        shoal_auth::install_provider();
        let objects = builder
            .with_retry(RetryConfig { backoff, max_retries: MAX_RETRIES, retry_timeout: timing.retry_for })
            .with_http_connector(Connector { stall: timing.stall, clock: clock.clone(), allows_http })
            .build();
        Ok(Bucket { objects: objects.map_err(|error| Error::Settings(error.to_string()))?, clock })
    }

    fn builder(&self, bucket: &str, options: ClientOptions) -> Result<AmazonS3Builder, &'static str> {
        let builder = match &self.workload_identity {
            Some(identity) => identity.builder(given(&self.region).is_some())?,
            None => self.builder_with_keys()?,
        };
        let endpoint = given(&self.endpoint);
        let region = given(&self.region)
            .or(endpoint.and(Some(DEFAULT_REGION)))
            .ok_or("S3 needs a server: give --s3-endpoint or, for Amazon's, --s3-region")?;
        if !is_word(region) {
            return Err("the S3 region is not a name such as eu-west-1");
        }
        let builder = builder
            .with_bucket_name(bucket)
            .with_region(region)
            .with_virtual_hosted_style_request(self.virtual_hosted)
            // The overall timeout is off, since a large part on a slow line would hit it. The transport detects
            // stalls instead.
            .with_client_options(
                options.with_timeout_disabled().with_allow_http(endpoint.is_some_and(is_plain_http)),
            )
            // A bucket with Object Lock refuses an upload without a checksum.
            .with_checksum_algorithm(Checksum::SHA256)
            // Not every server supports bulk deletion.
            .with_disable_bulk_delete(true);
        let Some(endpoint) = endpoint else { return Ok(builder) };
        let mut url = parse_endpoint(endpoint)
            .ok_or("the S3 endpoint is not a URL such as https://s3.example.org:9000")?;
        if self.virtual_hosted {
            let needs_name = "virtual-hosted addresses need an S3 endpoint with a host name";
            let host = format!("{bucket}.{}", url.domain().ok_or(needs_name)?);
            url.set_host(Some(&host)).map_err(|_| needs_name)?;
        }
        Ok(builder.with_endpoint(url.as_str().trim_end_matches('/')))
    }

    fn builder_with_keys(&self) -> Result<AmazonS3Builder, &'static str> {
        let (id, secret) = given(&self.access_key_id).zip(given(&self.secret_access_key)).ok_or(
            "S3 needs keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give --s3-workload-identity",
        )?;
        let token = given(&self.session_token);
        if !id.bytes().chain(token.unwrap_or_default().bytes()).all(|byte| byte.is_ascii_graphic()) {
            return Err("AWS_ACCESS_KEY_ID or AWS_SESSION_TOKEN holds characters that HTTP cannot carry");
        }
        let builder = AmazonS3Builder::new().with_access_key_id(id).with_secret_access_key(secret);
        Ok(token.into_iter().fold(builder, AmazonS3Builder::with_token))
    }
}

impl WorkloadIdentity {
    fn builder(&self, has_region: bool) -> Result<AmazonS3Builder, &'static str> {
        let builder = AmazonS3Builder::new();
        if let Some((role, token_file)) = given(&self.role_arn).zip(given(&self.token_file)) {
            let builder = builder
                .with_config(Key::RoleArn, role)
                .with_config(Key::WebIdentityTokenFile, token_file)
                .with_config(Key::RoleSessionName, "shoal");
            return match given(&self.sts_endpoint).map(parse_endpoint) {
                Some(Some(url)) => Ok(builder.with_config(Key::StsEndpoint, url)),
                Some(None) => Err("AWS_ENDPOINT_URL_STS is not a URL such as https://sts.example.org"),
                None if has_region => Ok(builder),
                None => Err(
                    "workload identity needs a server: set AWS_ENDPOINT_URL_STS or, for Amazon's, --s3-region",
                ),
            };
        }
        let (url, token_file) = given(&self.agent_url).zip(given(&self.agent_token_file)).ok_or(
            "workload identity needs AWS_ROLE_ARN and AWS_WEB_IDENTITY_TOKEN_FILE, or \
             AWS_CONTAINER_CREDENTIALS_FULL_URI and AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
        )?;
        let url = parse_endpoint(url).ok_or("AWS_CONTAINER_CREDENTIALS_FULL_URI is not a URL")?;
        Ok(builder
            .with_config(Key::ContainerCredentialsFullUri, url)
            .with_config(Key::ContainerAuthorizationTokenFile, token_file))
    }
}

fn given(setting: &Option<String>) -> Option<&str> {
    setting.as_deref().map(str::trim).filter(|value| !value.is_empty())
}

fn is_plain_http(endpoint: &str) -> bool {
    parse_endpoint(endpoint).is_some_and(|url| url.scheme() == "http")
}

fn parse_endpoint(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && (url.username(), url.password(), url.query(), url.fragment()) == ("", None, None, None)
            && url.as_str().bytes().all(|byte| byte.is_ascii_alphanumeric() || b":/.-_[]".contains(&byte))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_client_is_made_without_credentials_and_a_server() {
        let some = |text: &str| Some(text.to_owned());
        let whole = S3Access {
            endpoint: some("http://127.0.0.1:9"),
            access_key_id: some("id\n"),
            secret_access_key: some("secret"),
            ..S3Access::default()
        };
        assert!(whole.builder("bucket", ClientOptions::new()).is_ok());
        let role =
            WorkloadIdentity { role_arn: some("role"), token_file: some("token"), ..Default::default() };
        let with = |identity| S3Access { workload_identity: Some(identity), ..whole.clone() };
        for (access, error_text) in [
            (S3Access { access_key_id: None, secret_access_key: None, ..whole.clone() }, "needs keys"),
            (S3Access { secret_access_key: some(" "), ..whole.clone() }, "needs keys"),
            (S3Access { access_key_id: some("a\nb"), ..whole.clone() }, "cannot carry"),
            (S3Access { endpoint: None, ..whole.clone() }, "needs a server"),
            (S3Access { endpoint: some("localhost:9"), ..whole.clone() }, "not a URL"),
            (S3Access { endpoint: some("http://id:secret@localhost"), ..whole.clone() }, "not a URL"),
            (S3Access { region: some("a/b"), ..whole.clone() }, "region"),
            (S3Access { virtual_hosted: true, ..whole.clone() }, "host name"),
            (with(WorkloadIdentity::default()), "needs AWS_ROLE_ARN"),
            (with(WorkloadIdentity { token_file: some(""), ..role.clone() }), "needs AWS_ROLE_ARN"),
            (
                with(WorkloadIdentity { agent_url: whole.endpoint.clone(), ..Default::default() }),
                "needs AWS_ROLE",
            ),
            (with(role.clone()), "set AWS_ENDPOINT_URL_STS"),
            (with(WorkloadIdentity { sts_endpoint: some("sts"), ..role }), "not a URL"),
        ] {
            let refusal = access.builder("bucket", ClientOptions::new()).err().unwrap_or_default();
            assert!(refusal.contains(error_text), "{error_text}: {refusal}");
        }
    }
}
