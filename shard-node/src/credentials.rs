//! What a pod demands of its callers, and shows to them.

use std::{
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

use prometheus::{IntGaugeVec, Opts, Registry, TextEncoder};
use shoal_trust::{Identity, Reloading, ServerCertificate, Tokens, TrustError};

use crate::config::{Config, CredentialOptions};

#[derive(Debug, thiserror::Error)]
pub enum CredentialError {
    #[error("--http is not a loopback address, so --tokens is needed")]
    OpenHttp,
    #[error("--grpc is not a Unix socket, so --identity is needed")]
    OpenGrpc,
    #[error(transparent)]
    Unusable(#[from] TrustError),
}

pub struct Credentials {
    pub tokens: Option<Reloading<Tokens, 2>>,
    pub certificate: Option<Arc<Reloading<ServerCertificate, 2>>>,
    pub identity: Option<Identity>,
}

impl Credentials {
    pub fn open(config: &Config) -> Result<Self, CredentialError> {
        let CredentialOptions { tokens, tls, identity, .. } = &config.credentials;
        if tokens.is_none() && !config.http.iter().all(|address| address.ip().is_loopback()) {
            return Err(CredentialError::OpenHttp);
        } else if identity.is_none() && config.grpc.socket_path().is_none() {
            return Err(CredentialError::OpenGrpc);
        }
        Ok(Self {
            tokens: tokens.as_deref().map(Tokens::follow).transpose()?,
            certificate: tls.as_deref().map(ServerCertificate::follow).transpose()?.map(Arc::new),
            identity: identity.as_deref().map(Identity::follow).transpose()?,
        })
    }

    /// Of the certificates in use, which are not always those in the files.
    pub fn render_metrics(&self) -> prometheus::Result<String> {
        let help = "When a certificate that this pod shows runs out.";
        let gauges = IntGaugeVec::new(
            Opts::new("shoal_certificate_expiry_timestamp_seconds", help),
            &["certificate"],
        )?;
        let set = |name: &str, expiry: SystemTime| {
            let seconds = expiry.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
            gauges.with_label_values(&[name]).set(seconds as i64);
        };
        self.identity.iter().for_each(|identity| set("internal", identity.expiry()));
        self.certificate.iter().for_each(|certificate| set("client", certificate.current().expiry));
        let registry = Registry::new();
        registry.register(Box::new(gauges))?;
        TextEncoder::new().encode_to_string(&registry.gather())
    }
}
