//! Who may talk to a cluster, and how they prove it.
//!
//! Clients send [`Tokens`], and may be presented with a [`ServerCertificate`]. A cluster's own processes authenticate
//! each other with an [`Identity`], which a [`Keyring`] issues and renews. All three are read from folders laid out
//! as Kubernetes mounts a Secret, and are read again when these change. A cluster on one machine without tokens
//! serves only its own user, whom the module [`local`] identifies.

mod accept;
mod client;
mod error;
mod identity;
mod keyring;
pub mod local;
mod pem;
mod reloading;
mod server;
#[cfg(test)]
mod tests;
mod tokens;

use std::sync::Arc;

pub use accept::{Accepted, accept_tls, accept_tls_or_plain};
pub use client::{client_config, config_without_tls};
pub use error::TrustError;
pub use identity::{Identity, IdentityPem};
pub use keyring::{Keyring, Terms};
pub use reloading::Reloading;
use rustls::crypto::CryptoProvider;
pub use server::ServerCertificate;
pub use tokens::{Grant, Tokens, new_token};

/// The names of files in a folder, and of keys in a Secret.
pub mod files {
    pub const AUTHORITIES: &str = "ca.crt";
    pub const AUTHORITY_KEYS: &str = "ca.key";
    pub const CERTIFICATE: &str = "tls.crt";
    pub const KEY: &str = "tls.key";
    pub const READ_TOKENS: &str = "read";
    pub const WRITE_TOKENS: &str = "write";
}

/// Installs the process's default cryptography provider, for the libraries that look for one.
pub fn install_provider() {
    _ = CryptoProvider::install_default(Arc::unwrap_or_clone(provider()));
}

#[allow(deprecated, reason = "ring is the one provider in the build, shared with the Kubernetes client")]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}
