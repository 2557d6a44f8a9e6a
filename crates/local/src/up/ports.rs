//! Finds free loopback ports: a consecutive range for the shards' first pods, and single ones for their other pods.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener},
    ops::Range,
    time::Duration,
};

use anyhow::{Context, Result};
use backon::{ConstantBuilder, Retryable};

/// This range is below the ephemeral ports, since an outgoing connection could take one of those while a shard
/// restarts.
const RANDOM_PORTS: Range<u16> = 10_000..32_000;
const ATTEMPTS: usize = 20;
const ATTEMPT_INTERVAL: Duration = Duration::from_millis(25);

/// The addresses that `localhost` can stand for on this machine.
pub fn loopback_addresses() -> Vec<IpAddr> {
    let mut addresses = vec![Ipv4Addr::LOCALHOST.into()];
    if TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok() {
        addresses.push(Ipv6Addr::LOCALHOST.into());
    }
    addresses
}

/// The first of `count` free ports: `wanted`, or any when that is 0.
pub async fn find(wanted: u16, count: u16) -> Result<u16> {
    let attempt =
        || async { check(if wanted == 0 { rand::random_range(RANDOM_PORTS) } else { wanted }, count) };
    // The shards of a cluster that was just killed hold their ports for a moment longer.
    attempt.retry(ConstantBuilder::new().with_delay(ATTEMPT_INTERVAL).with_max_times(ATTEMPTS - 1)).await
}

/// Any free port that is not `reserved` for a pod which may not be listening just now.
pub fn find_another(reserved: impl Fn(u16) -> bool) -> Result<u16> {
    let mut ports = std::iter::repeat_with(|| rand::random_range(RANDOM_PORTS)).take(ATTEMPTS);
    ports
        .find(|port| !reserved(*port) && check(*port, 1).is_ok())
        .context("cannot find a free port for a replica")
}

fn check(first: u16, count: u16) -> Result<u16> {
    let addresses = loopback_addresses();
    for shard in 0..count {
        let port = first.checked_add(shard).with_context(|| {
            format!("{count} shards from port {first} would pass port 65535: choose a lower --port")
        })?;
        for address in &addresses {
            TcpListener::bind((*address, port)).with_context(|| {
                format!(
                    "shard {shard} cannot have port {port} of {address} (choose another with --port, or 0 for any)"
                )
            })?;
        }
    }
    Ok(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_that_is_taken_on_any_loopback_address_is_named() {
        for address in loopback_addresses() {
            let taken = TcpListener::bind((address, 0)).unwrap();
            let port = taken.local_addr().unwrap().port();
            assert!(check(port, 1).unwrap_err().to_string().contains(&format!("cannot have port {port}")));
        }
    }
}
