//! The certificates for mutual TLS between a cluster's own processes, which are called its members.

use std::{fmt, io, path::Path, sync::Arc, time::SystemTime};

use parking_lot::Mutex;
use rustls::{
    ClientConfig, ServerConfig, pki_types::ServerName, server::WebPkiClientVerifier, version::TLS13,
};
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream};

use crate::{
    Reloading, TrustError,
    files::{AUTHORITIES, CERTIFICATE, KEY},
    pem, provider,
};

#[derive(Clone, PartialEq, Eq)]
pub struct IdentityPem {
    /// Whoever has a certificate from one of these is a member.
    pub authorities: Vec<u8>,
    pub certificate: Vec<u8>,
    pub key: Vec<u8>,
}

/// A shared handle: a renewal reaches all of its clones. Open connections are not affected.
#[derive(Clone)]
pub struct Identity(Arc<Source>);

enum Source {
    Folder(Reloading<Configs, 3>),
    Memory(Mutex<Arc<Configs>>),
}

struct Configs {
    pem: IdentityPem,
    client: Arc<ClientConfig>,
    server: Arc<ServerConfig>,
    expiry: SystemTime,
}

impl Identity {
    pub fn follow(folder: &Path) -> Result<Self, TrustError> {
        let configs = Reloading::open(folder, [AUTHORITIES, CERTIFICATE, KEY], |contents| {
            let [authorities, certificate, key] = contents.clone();
            Configs::new(IdentityPem { authorities, certificate, key })
        })?;
        Ok(Self(Arc::new(Source::Folder(configs))))
    }

    pub fn new(pem: IdentityPem) -> Result<Self, TrustError> {
        Ok(Self(Arc::new(Source::Memory(Mutex::new(Arc::new(Configs::new(pem)?))))))
    }

    /// Renews an identity that [`Self::new`] made. It does nothing to one that follows a folder.
    pub fn replace(&self, pem: IdentityPem) -> Result<(), TrustError> {
        if let Source::Memory(configs) = &*self.0
            && self.configs().pem != pem
        {
            *configs.lock() = Arc::new(Configs::new(pem)?);
        }
        Ok(())
    }

    pub fn pem(&self) -> IdentityPem {
        self.configs().pem.clone()
    }

    pub fn expiry(&self) -> SystemTime {
        self.configs().expiry
    }

    /// A configuration that accepts only members as clients.
    pub fn server_config(&self) -> Arc<ServerConfig> {
        self.configs().server.clone()
    }

    /// Fails unless the server is a member whose certificate names `host`.
    pub async fn connect(&self, host: &str, port: u16) -> io::Result<TlsStream<TcpStream>> {
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;
        TlsConnector::from(self.configs().client.clone()).connect(name, stream).await
    }

    fn configs(&self) -> Arc<Configs> {
        match &*self.0 {
            Source::Folder(configs) => configs.current(),
            Source::Memory(configs) => configs.lock().clone(),
        }
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity").finish_non_exhaustive()
    }
}

impl Configs {
    fn new(pem: IdentityPem) -> Result<Self, TrustError> {
        let roots = Arc::new(pem::roots(&pem.authorities, AUTHORITIES)?);
        let (chain, key) = (pem::certificates(&pem.certificate, CERTIFICATE)?, pem::key(&pem.key)?);
        let expiry = pem::expiry(&chain)?;
        let members = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider())
            .build()
            .map_err(|_| TrustError::NoCertificate(AUTHORITIES.into()))?;
        let mut server = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])?
            .with_client_cert_verifier(members)
            .with_single_cert(chain.clone(), key.clone_key())?;
        let mut client = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])?
            .with_root_certificates(roots)
            .with_client_auth_cert(chain, key)?;
        (server.alpn_protocols, client.alpn_protocols) = (vec![b"h2".into()], vec![b"h2".into()]);
        Ok(Self { pem, client: Arc::new(client), server: Arc::new(server), expiry })
    }
}
