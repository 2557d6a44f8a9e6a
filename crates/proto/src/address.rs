use std::{fmt, path::Path, str::FromStr, time::Duration};

use shoal_auth::Identity;
use tonic::transport::Endpoint;

use crate::{Channel, Dialer, connector::Connector};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
/// A pod that vanishes leaves its connections open; pings find that out.
const PING_INTERVAL: Duration = Duration::from_secs(2);
const PING_TIMEOUT: Duration = Duration::from_secs(8);
const WINDOW_BYTES: u32 = 4 << 20;
const REPLICA: &str = "{replica}";
const SHARD: &str = "{shard}";

/// Where a gRPC server listens: `HOST:PORT` or `unix:PATH`. With `{replica}` in it, it stands for
/// every pod of a shard, and by itself reaches the first. With `{shard}`, it stands for every shard.
#[derive(Clone, Debug)]
pub struct Address {
    text: String,
    endpoint: Box<Endpoint>,
    identity: Option<Identity>,
    dialer: Option<Dialer>,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not an address: expected HOST:PORT or unix:PATH")]
pub struct AddressError(String);

impl Address {
    /// Calls go over mutual TLS, unless they go to a Unix socket, which its folder guards.
    pub fn with_identity(self, identity: Option<&Identity>) -> Self {
        Self { identity: identity.filter(|_| self.socket_path().is_none()).cloned(), ..self }
    }

    pub fn with_dialer(self, dialer: Dialer) -> Self {
        Self { dialer: Some(dialer), ..self }
    }

    pub fn socket_path(&self) -> Option<&Path> {
        self.text.strip_prefix("unix:").map(Path::new)
    }

    /// `None` if there can be no such pod: an address without `{replica}` names a shard with one.
    pub fn of_replica(&self, replica: u16) -> Option<Self> {
        let exists = replica == 0 || self.text.contains(REPLICA);
        exists.then(|| self.filled(REPLICA, replica))?
    }

    /// The address of each shard that it stands for, up to `most`.
    pub fn of_shards(&self, most: u16) -> Vec<Self> {
        let count = if self.text.contains(SHARD) { most } else { 1 };
        (0..count).filter_map(|shard| self.filled(SHARD, shard)).collect()
    }

    pub(crate) fn channel(&self) -> Channel {
        match (&self.dialer, self.identity.clone()) {
            (Some(Dialer(dial)), _) => dial(&self.text),
            (None, Some(identity)) => {
                Channel::new(self.endpoint.connect_with_connector_lazy(Connector(identity)))
            }
            (None, None) => Channel::new(self.endpoint.connect_lazy()),
        }
    }

    fn filled(&self, placeholder: &str, number: u16) -> Option<Self> {
        let address: Self = self.text.replace(placeholder, &number.to_string()).parse().ok()?;
        Some(Self { dialer: self.dialer.clone(), ..address.with_identity(self.identity.as_ref()) })
    }
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let first = text.replace(REPLICA, "0").replace(SHARD, "0");
        let has_port = first.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        let uri = match text.strip_prefix("unix:") {
            Some(path) if !path.is_empty() => first,
            None if has_port => format!("http://{first}"),
            _ => return Err(AddressError(text.to_owned())),
        };
        let endpoint = Endpoint::from_shared(uri)
            .map_err(|_| AddressError(text.to_owned()))?
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(4 * WINDOW_BYTES);
        Ok(Self { text: text.to_owned(), endpoint: Box::new(endpoint), identity: None, dialer: None })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl PartialEq for Address {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_with_the_placeholder_names_more_than_one_pod() {
        let pod = |text: &str, n| text.parse::<Address>().unwrap().of_replica(n).map(|pod| pod.to_string());
        assert_eq!(pod("a-{replica}.b:7701", 12).unwrap(), "a-12.b:7701");
        assert_eq!(pod("unix:/a-{replica}.sock", 0).unwrap(), "unix:/a-0.sock");
        assert_eq!([pod("a:1", 0), pod("a:1", 1)], [Some("a:1".into()), None]);
    }
}
