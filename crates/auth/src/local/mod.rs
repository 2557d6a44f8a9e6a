//! How a server on loopback tells the user who started it from the machine's other users.
//!
//! Linux reports who owns the other end of a connection. On a system that does not, the server writes a token to a
//! file that only its own user can read.

mod published;
#[cfg(target_os = "linux")]
mod sock_diag;

use std::{
    io,
    net::{Ipv4Addr, SocketAddr, TcpListener},
};

use tokio::net::TcpStream;

pub use self::published::{PublishedToken, find_token};
#[cfg(target_os = "linux")]
use self::sock_diag::owner;

#[cfg(not(target_os = "linux"))]
fn owner(_: SocketAddr, _: SocketAddr) -> io::Result<u32> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Whether this system reports the user of a connection. Some Linux kernels and sandboxes do not, so this makes a
/// test connection. It is always false with `SHOAL_REQUIRE_TOKEN` set.
pub fn can_identify_users() -> bool {
    let trial = || {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let caller = std::net::TcpStream::connect(listener.local_addr()?)?;
        is_own(caller.local_addr()?, caller.peer_addr()?)
    };
    std::env::var_os("SHOAL_REQUIRE_TOKEN").is_none_or(|value| value.is_empty()) && trial().unwrap_or(false)
}

/// Whether the other end of an accepted connection belongs to this process's user. Any error counts as no.
pub fn is_from_own_user(stream: &TcpStream) -> bool {
    let ask = || {
        let is_own = is_own(stream.peer_addr()?, stream.local_addr()?)?;
        // If this connection has been reset, the answer could be about a newer one with the same addresses.
        stream.peer_addr().map(|_| is_own)
    };
    ask().unwrap_or(false)
}

fn is_own(caller: SocketAddr, server: SocketAddr) -> io::Result<bool> {
    Ok(owner(caller, server)? == rustix::process::geteuid().as_raw())
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use tokio::{io::AsyncReadExt, net::TcpListener};

    use super::*;

    /// The caller's end and the server's, or `None` on a machine without these addresses.
    async fn connection(listening: &str, called: &str) -> Option<(TcpStream, TcpStream)> {
        let listener = TcpListener::bind((listening, 0)).await.ok()?;
        let caller = TcpStream::connect((called, listener.local_addr().unwrap().port())).await.ok()?;
        Some((caller, listener.accept().await.unwrap().0))
    }

    #[tokio::test]
    async fn the_own_user_is_known_in_both_families_and_across_them() {
        assert!(can_identify_users());
        let (v4, v6, mapped) = ("127.0.0.1", "::1", "::ffff:127.0.0.1");
        for (listening, called) in [(v4, v4), (v6, v6), (v4, mapped), (mapped, v4)] {
            match connection(listening, called).await {
                Some((_caller, accepted)) => assert!(is_from_own_user(&accepted), "{called} to {listening}"),
                None => eprintln!("skipped: this machine cannot connect from {called} to {listening}"),
            }
        }
    }

    #[tokio::test]
    async fn a_caller_that_has_gone_has_no_owner_even_if_something_listens_on_its_port() {
        for resets in [false, true] {
            let (caller, mut accepted) = connection("127.0.0.1", "127.0.0.1").await.unwrap();
            let (from, to) = (caller.local_addr().unwrap(), caller.peer_addr().unwrap());
            if resets {
                caller.set_zero_linger().unwrap();
            }
            drop(caller);
            accepted.read_u8().await.unwrap_err();
            let _listener = TcpListener::bind(from).await;
            assert_eq!(
                (owner(from, to).ok(), is_from_own_user(&accepted)),
                (None, false),
                "resets: {resets}"
            );
        }
    }
}
