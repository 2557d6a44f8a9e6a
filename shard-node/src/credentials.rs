//! What a pod demands of its callers, and shows to them.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

use prometheus::{IntGaugeVec, Opts, Registry, TextEncoder};
use shoal_auth::{
    Identity, Reloading, ServerCertificate, Tokens, TrustError,
    local::{self, PublishedToken},
    new_token,
};
use tokio::net::TcpListener;

use crate::config::{Config, CredentialOptions};

#[derive(Debug, thiserror::Error)]
pub enum CredentialError {
    #[error("--http is not a loopback address, so --tokens is needed")]
    OpenHttp,
    #[error("--grpc is not a Unix socket, so --identity is needed")]
    OpenGrpc,
    #[error("{} has to hold one token, which is printable ASCII without spaces", .0.display())]
    NotOneToken(PathBuf),
    #[error(
        "cannot leave a token for this user's `shoal` to find (give --tokens or --allow-other-users): {0}"
    )]
    Unpublished(io::Error),
    #[error(transparent)]
    Unusable(#[from] TrustError),
}

/// Which clients are served.
pub enum Audience {
    TokenHolders(Reloading<Tokens, 2>),
    OwnUser(OwnUser),
    AllUsers,
}

/// The user who started this process, and whoever has the token.
pub struct OwnUser {
    /// Whether the system reports a connection's user. If not, this process's user needs the token too.
    pub is_identified: bool,
    pub tokens: Tokens,
    token: String,
}

impl OwnUser {
    fn new(token_file: Option<&Path>) -> Result<Self, CredentialError> {
        let token = token_file.map_or_else(|| Ok(new_token()), read_token)?;
        Ok(Self {
            is_identified: local::can_identify_users(),
            tokens: Tokens::new(b"", token.as_bytes()),
            token,
        })
    }
}

fn read_token(path: &Path) -> Result<String, CredentialError> {
    let text =
        fs::read_to_string(path).map_err(|cause| TrustError::Unreadable { path: path.to_owned(), cause })?;
    let token = text.trim();
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(CredentialError::NotOneToken(path.to_owned()));
    }
    Ok(token.to_owned())
}

pub struct Credentials {
    pub audience: Audience,
    pub certificate: Option<Arc<Reloading<ServerCertificate, 2>>>,
    pub identity: Option<Identity>,
}

impl Credentials {
    pub fn open(config: &Config) -> Result<Self, CredentialError> {
        let CredentialOptions { tokens, token_file, allow_other_users, tls, identity, .. } =
            &config.credentials;
        if tokens.is_none() && !config.http.iter().all(|address| address.ip().is_loopback()) {
            return Err(CredentialError::OpenHttp);
        } else if identity.is_none() && config.grpc.socket_path().is_none() {
            return Err(CredentialError::OpenGrpc);
        }
        Ok(Self {
            audience: match tokens {
                Some(folder) => Audience::TokenHolders(Tokens::follow(folder)?),
                None if *allow_other_users => Audience::AllUsers,
                None => Audience::OwnUser(OwnUser::new(token_file.as_deref())?),
            },
            certificate: tls.as_deref().map(ServerCertificate::follow).transpose()?.map(Arc::new),
            identity: identity.as_deref().map(Identity::follow).transpose()?,
        })
    }

    /// Whether the system is asked whose each connection is.
    pub fn identifies_users(&self) -> bool {
        matches!(self.audience, Audience::OwnUser(OwnUser { is_identified: true, .. }))
    }

    /// Where the own user needs the token, leaves it for `shoal` to find until the result is dropped.
    pub fn publish_token(&self, listeners: &[TcpListener]) -> Result<Vec<PublishedToken>, CredentialError> {
        let Audience::OwnUser(OwnUser { is_identified: false, token, .. }) = &self.audience else {
            return Ok(Vec::new());
        };
        let publish = |listener: &TcpListener| PublishedToken::new(listener.local_addr()?, token);
        listeners.iter().map(publish).collect::<Result<_, _>>().map_err(CredentialError::Unpublished)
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
