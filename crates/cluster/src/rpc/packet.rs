//! The packets of a connection.
//!
//! The caller sends `Hello`, and need not wait for the answer. A message that is larger than [`CHUNK_BYTES`] is cut
//! into chunks. Each end sends at most [`CHUNKS_IN_FLIGHT`] packets of one call before it needs a `Credit`, so a
//! large or unread message delays no other call.

use bytes::Bytes;
use shoal_model::{Corrupt, PodId, wire};

use super::{PROTOCOL_VERSION, transport::Packet};

pub(super) const CHUNK_BYTES: usize = 512 << 10;
pub(super) const CHUNKS_IN_FLIGHT: usize = 4;
/// Above the largest write request.
const MAX_MESSAGE_BYTES: usize = 2 << 30;
/// The call number of the packets that concern the whole connection.
pub(super) const HANDSHAKE: u64 = 0;

/// The numbers of `Hello` and `Refused`, and the version at the start of a `Hello`, are the same in every protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PacketKind {
    /// From the caller, the version and the pod that it means to reach. From the server, its consent.
    Hello,
    /// The call, or the connection, was not begun. The body is the reason, as text.
    Refused,
    /// A part of a message that the next packet of the call continues.
    Chunk,
    /// The end of one item of a stream.
    Item,
    /// The end of a request, of a reply, or of a stream's last item.
    Last,
    /// The call has ended with the failure in the body.
    Failed,
    /// The receiver has taken a packet, and has room for another.
    Credit,
    Cancel,
}

impl PacketKind {
    const ALL: [Self; 8] = [
        Self::Hello,
        Self::Refused,
        Self::Chunk,
        Self::Item,
        Self::Last,
        Self::Failed,
        Self::Credit,
        Self::Cancel,
    ];

    pub fn of(packet: &Packet) -> Option<Self> {
        Self::ALL.get(packet.kind as usize).copied()
    }

    pub fn packet(self, call: u64, body: Bytes) -> Packet {
        Packet { call, kind: self as u32, body }
    }
}

pub(super) fn hello(callee: PodId) -> Packet {
    PacketKind::Hello.packet(HANDSHAKE, wire::encode(&(PROTOCOL_VERSION, callee)).unwrap_or_default())
}

/// The error is the reason to refuse a connection that begins with this packet.
pub(super) fn check_hello(packet: &Packet, own: PodId) -> Result<(), String> {
    let garbled = || "the connection did not begin with a handshake".to_owned();
    let (version, rest): (u16, _) = wire::decode_prefix(&packet.body, "handshake").map_err(|_| garbled())?;
    if PacketKind::of(packet) != Some(PacketKind::Hello) {
        return Err(garbled());
    }
    if version != PROTOCOL_VERSION {
        return Err(format!(
            "it speaks version {PROTOCOL_VERSION} of the protocol between pods, not {version}: run one release on all pods"
        ));
    }
    let callee: PodId = wire::decode(rest, "handshake").map_err(|_| garbled())?;
    if callee != own {
        return Err(format!("{own} answers at the address of {callee}"));
    }
    Ok(())
}

/// The packets of one message. The final one has the kind `end`.
pub(super) fn split_message(call: u64, message: Bytes, end: PacketKind) -> impl Iterator<Item = Packet> {
    let count = message.len().div_ceil(CHUNK_BYTES).max(1);
    (1..=count).map(move |number| {
        let body = message.slice((number - 1) * CHUNK_BYTES..message.len().min(number * CHUNK_BYTES));
        if number == count { end } else { PacketKind::Chunk }.packet(call, body)
    })
}

/// Joins the chunks of one message.
#[derive(Default)]
pub(super) struct Reassembly(Vec<u8>);

impl Reassembly {
    pub fn push(&mut self, chunk: &[u8]) -> Result<(), Corrupt> {
        if self.0.len() + chunk.len() > MAX_MESSAGE_BYTES {
            return Err(Corrupt("message from a shard"));
        }
        self.0.extend_from_slice(chunk);
        Ok(())
    }

    pub fn finish(mut self, end: Bytes) -> Result<Bytes, Corrupt> {
        if self.0.is_empty() {
            return Ok(end);
        }
        self.push(&end)?;
        Ok(self.0.into())
    }
}
