//! Connections to a Redis.

use std::{fmt, path::Path, str::FromStr, time::Duration};

use redis::{
    AsyncConnectionConfig, Client, ClientTlsConfig, ConnectionAddr, IntoConnectionInfo, RedisResult,
    TlsCertificates, aio::MultiplexedConnection, io::tcp::TcpSettings,
};
use shoal_auth::{Identity, IdentityPem};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// Where a Redis listens: `HOST:PORT` or `unix:PATH`.
#[derive(Clone, Debug)]
pub struct RedisAddress {
    address: ConnectionAddr,
    identity: Option<Identity>,
}

impl RedisAddress {
    /// Connections use mutual TLS, unless they go to a Unix socket, which its folder guards.
    pub fn with_identity(self, identity: Option<&Identity>) -> Self {
        Self { identity: identity.cloned(), ..self }
    }

    /// The connection never reconnects: after a failure its owner has to find out what happened.
    pub(crate) async fn connect(&self, reply_timeout: Duration) -> RedisResult<MultiplexedConnection> {
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(Some(CONNECT_TIMEOUT))
            .set_response_timeout(Some(reply_timeout));
        self.client()?.get_multiplexed_async_connection_with_config(&config).await
    }

    /// Fails while Redis is still loading its data.
    pub fn ping(&self) -> RedisResult<()> {
        let mut connection = self.client()?.get_connection_with_timeout(CONNECT_TIMEOUT)?;
        connection.set_read_timeout(Some(CONNECT_TIMEOUT))?;
        redis::cmd("PING").exec(&mut connection)
    }

    /// Has Redis read the identity in `folder` again. Its connections stay open.
    pub async fn renew_identity(&self, folder: &Path) -> RedisResult<()> {
        let mut set = redis::cmd("CONFIG");
        set.arg("SET");
        for (setting, file) in crate::server::IDENTITY_SETTINGS {
            set.arg(setting).arg(folder.join(file).as_os_str().as_encoded_bytes());
        }
        set.exec_async(&mut self.connect(CONNECT_TIMEOUT).await?).await
    }

    fn client(&self) -> RedisResult<Client> {
        // Commands share a connection, so with Nagle's algorithm each would wait on the one before.
        let at_once = |address: ConnectionAddr| {
            let settings = TcpSettings::default().set_nodelay(true);
            address.into_connection_info().map(|info| info.set_tcp_settings(settings))
        };
        let (ConnectionAddr::Tcp(host, port), Some(identity)) = (self.address.clone(), &self.identity) else {
            return Client::open(at_once(self.address.clone())?);
        };
        let IdentityPem { authorities, certificate, key } = identity.pem();
        let client_tls = Some(ClientTlsConfig { client_cert: certificate, client_key: key });
        Client::build_with_tls(
            at_once(ConnectionAddr::TcpTls { host, port, insecure: false, tls_params: None })?,
            TlsCertificates { client_tls, root_cert: Some(authorities) },
        )
    }
}

impl FromStr for RedisAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(path) = text.strip_prefix("unix:") {
            return Ok(Self { address: ConnectionAddr::Unix(path.into()), identity: None });
        }
        text.rsplit_once(':')
            .and_then(|(host, port)| {
                Some(ConnectionAddr::Tcp(host.trim_matches(['[', ']']).into(), port.parse().ok()?))
            })
            .map(|address| Self { address, identity: None })
            .ok_or_else(|| format!("{text:?} is not an address: expected HOST:PORT or unix:PATH"))
    }
}

impl fmt::Display for RedisAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_sent_without_delay() {
        let client = "127.0.0.1:6379".parse::<RedisAddress>().unwrap().client().unwrap();
        assert!(client.get_connection_info().tcp_settings().nodelay());
    }
}
