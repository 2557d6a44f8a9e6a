//! The `security` block.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::kubernetes::NetworkPolicyPeer;

const DEFAULT_LIFETIME: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct SecuritySpec {
    /// A Secret of yours with the keys `read` and `write`, each with one token on each line. Without it, the
    /// operator generates the Secret NAME-tokens. Changed tokens take effect without a restart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokens_secret: Option<String>,
    /// Lets clients read without a token. Writing still needs one.
    pub anonymous_read: bool,
    /// A Secret of yours with the `tls.crt` and `tls.key` of port 7700. Without it, the operator makes a certificate,
    /// whose authority is `ca.crt` in the ConfigMap NAME-ca. A renewed certificate takes effect without a restart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls_secret: Option<String>,
    /// Serves plain HTTP on port 7700 to the network too, and not only to a forwarded port. The tokens and data of
    /// clients that use it are not encrypted.
    pub allow_plain_http: bool,
    /// How long the certificates last that the operator makes, for clients and for the pods. It renews them
    /// half-way, and at once when this changes. The default is 8760h, a year.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate_lifetime: Option<String>,
    /// Whether the operator makes NetworkPolicies, which allow the connections that the cluster needs and no others.
    pub network_policies: bool,
    /// Who the NetworkPolicies let reach port 7700, as in a policy's `from`. Prometheus scrapes that port too.
    /// By default everyone may.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub allowed_clients: Vec<NetworkPolicyPeer>,
}

impl Default for SecuritySpec {
    fn default() -> Self {
        Self {
            tokens_secret: None,
            anonymous_read: false,
            tls_secret: None,
            allow_plain_http: false,
            certificate_lifetime: None,
            network_policies: true,
            allowed_clients: Vec::new(),
        }
    }
}

impl SecuritySpec {
    pub fn lifetime(&self) -> Duration {
        let given =
            self.certificate_lifetime.as_deref().and_then(|text| humantime::parse_duration(text).ok());
        given.unwrap_or(DEFAULT_LIFETIME)
    }
}
