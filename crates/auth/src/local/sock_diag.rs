//! Asks Linux who owns one TCP socket, by `sock_diag(7)`. That is one look-up in a hash table, where
//! `/proc/net/tcp` would list every socket of the machine for each connection.

use std::{
    io::{self, Read},
    net::{IpAddr, SocketAddr},
};

use socket2::{Socket, Type};

const AF_INET: u8 = 2;
const AF_INET6: u8 = 10;
const AF_NETLINK: i32 = 16;
const NETLINK_SOCK_DIAG: i32 = 4;
const SOCK_DIAG_BY_FAMILY: u16 = 20;
const NLM_F_REQUEST: u16 = 1;
const IPPROTO_TCP: u8 = 6;
const LOOPBACK_INTERFACE: u32 = 1;
const REQUEST_BYTES: u32 = 72;
/// ESTABLISHED, FIN_WAIT1 and FIN_WAIT2. Without such a socket, the kernel may report one that listens on the port.
const CONNECTED_STATES: [u8; 3] = [1, 4, 5];

// Offsets in the reply, which is an `nlmsghdr` and an `inet_diag_msg`.
const KIND: usize = 4;
const STATE: usize = 17;
const UID: usize = 80;
const INODE: usize = 84;
const REPLY_BYTES: usize = 88;

/// The user whose socket is connected from `caller` to `server`.
pub fn owner(caller: SocketAddr, server: SocketAddr) -> io::Result<u32> {
    let mut kernel = Socket::new(AF_NETLINK.into(), Type::DGRAM, Some(NETLINK_SOCK_DIAG.into()))?;
    // The kernel has queued its reply by the time that `send` returns.
    kernel.set_nonblocking(true)?;
    kernel.send(&request(caller, server))?;
    let mut reply = [0; REPLY_BYTES];
    let length = kernel.read(&mut reply)?;
    let word = |at: usize| u32::from_ne_bytes([reply[at], reply[at + 1], reply[at + 2], reply[at + 3]]);
    let is_socket = length == REPLY_BYTES && reply[KIND..KIND + 2] == SOCK_DIAG_BY_FAMILY.to_ne_bytes();
    // A socket that its process has closed has no inode, and may show as root's.
    if is_socket && CONNECTED_STATES.contains(&reply[STATE]) && word(INODE) != 0 {
        Ok(word(UID))
    } else {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// Encodes the request, which is an `nlmsghdr` and an `inet_diag_req_v2`.
fn request(caller: SocketAddr, server: SocketAddr) -> Vec<u8> {
    // A connection between IPv4-mapped addresses is one of IPv4, whatever the families of its sockets.
    let [from, to] = [caller, server].map(|address| address.ip().to_canonical());
    let padded = |address| match address {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96).to_be_bytes(),
        IpAddr::V6(address) => address.octets(),
    };
    let family = if from.is_ipv4() { AF_INET } else { AF_INET6 };
    let (sequence_and_sender, any_state, any_cookie) = ([0; 8], [0xff; 4], [0xff; 8]);
    let fields: [&[u8]; 12] = [
        &REQUEST_BYTES.to_ne_bytes(),
        &SOCK_DIAG_BY_FAMILY.to_ne_bytes(),
        &NLM_F_REQUEST.to_ne_bytes(),
        &sequence_and_sender,
        &[family, IPPROTO_TCP, 0, 0],
        &any_state,
        &caller.port().to_be_bytes(),
        &server.port().to_be_bytes(),
        &padded(from),
        &padded(to),
        &LOOPBACK_INTERFACE.to_ne_bytes(),
        &any_cookie,
    ];
    fields.concat()
}
