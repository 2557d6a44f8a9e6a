//! The certificate that a server presents to its clients.

use std::{path::Path, sync::Arc, time::SystemTime};

use rustls::ServerConfig;

use crate::{
    Reloading, TrustError,
    files::{CERTIFICATE, KEY},
    pem, provider,
};

pub struct ServerCertificate {
    pub config: Arc<ServerConfig>,
    pub expiry: SystemTime,
}

impl ServerCertificate {
    pub fn new(chain: &[u8], key: &[u8]) -> Result<Self, TrustError> {
        let chain = pem::certificates(chain, CERTIFICATE)?;
        let expiry = pem::expiry(&chain)?;
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, pem::key(key)?)?;
        config.alpn_protocols = vec![b"http/1.1".into()];
        Ok(Self { config: Arc::new(config), expiry })
    }

    pub fn follow(folder: &Path) -> Result<Reloading<Self, 2>, TrustError> {
        Reloading::open(folder, [CERTIFICATE, KEY], |[chain, key]| Self::new(chain, key))
    }
}
