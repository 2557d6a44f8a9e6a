//! Listening TCP sockets, for HTTP and gRPC alike.

use std::{
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
};

use rustix::io::Errno;
use socket2::{Domain, Socket, Type};
use tokio::net::TcpListener;

/// Past this many that wait to be accepted, the kernel drops connections. The usual 128 is less than one burst.
const BACKLOG: i32 = 4096;
/// What a machine without IPv6 answers.
const NO_IPV6: [Errno; 3] = [Errno::AFNOSUPPORT, Errno::PROTONOSUPPORT, Errno::ADDRNOTAVAIL];

/// `[::]` stands for every address that the machine has, of IPv4 and of IPv6.
pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    or_ipv4(address, bind)
}

fn or_ipv4<T>(address: SocketAddr, bind: impl Fn(SocketAddr) -> io::Result<T>) -> io::Result<T> {
    let lacks_ipv6 = |error: &io::Error| Errno::from_io_error(error).is_some_and(|it| NO_IPV6.contains(&it));
    match bind(address) {
        Err(error) if address.ip() == Ipv6Addr::UNSPECIFIED && lacks_ipv6(&error) => {
            bind((Ipv4Addr::UNSPECIFIED, address.port()).into())
        }
        bound => bound,
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        // The default differs between systems, and on Linux follows net.ipv6.bindv6only.
        socket.set_only_v6(false)?;
    }
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    TcpListener::from_std(socket.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bound(address: &str, answer_to_ipv6: Errno) -> Option<String> {
        let bind =
            |address: SocketAddr| if address.is_ipv6() { Err(answer_to_ipv6.into()) } else { Ok(address) };
        or_ipv4(address.parse().unwrap(), bind).ok().map(|address| address.to_string())
    }

    #[test]
    fn only_the_wildcard_on_a_machine_without_ipv6_becomes_ipv4() {
        assert_eq!(bound("[::]:7700", Errno::AFNOSUPPORT).as_deref(), Some("0.0.0.0:7700"));
        assert_eq!(bound("[::]:7700", Errno::ADDRINUSE), None);
        assert_eq!(bound("[::1]:7700", Errno::AFNOSUPPORT), None);
    }
}
