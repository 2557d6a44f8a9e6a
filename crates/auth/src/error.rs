use std::{io, path::PathBuf};

/// A problem with tokens or certificates. No message quotes a file's content, since that may be a secret.
#[derive(Debug, thiserror::Error)]
pub enum TrustError {
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("in {}: {cause}", .folder.display())]
    InFolder { folder: PathBuf, cause: Box<TrustError> },
    #[error("{0} does not hold certificates in PEM form")]
    NoCertificate(String),
    #[error("tls.key does not hold an unencrypted private key in PEM form")]
    NoKey,
    #[error("tls.crt and tls.key cannot be used together: {0}")]
    Tls(#[from] rustls::Error),
    #[error("cannot issue a certificate: {0}")]
    Issuing(#[from] rcgen::Error),
    #[error("there is no token under `{0}`")]
    NoToken(&'static str),
    #[error("a token under `{0}` has a space or a character that is not printable ASCII")]
    UnsendableToken(&'static str),
    #[error("the same token is under both `read` and `write`")]
    SharedToken,
}
