//! The caller's end of a connection, which carries many calls at once.

use std::{
    fmt::Display,
    sync::{Arc, Weak},
};

use bytes::Bytes;
use futures::StreamExt;
use parking_lot::Mutex;
use shoal_model::{Corrupt, PodId, hash::HashMap, wire};
use tokio::sync::{Notify, mpsc, mpsc::error::TrySendError};

use super::{
    packet::{CHUNKS_IN_FLIGHT, HANDSHAKE, PacketKind, Reassembly, hello, split_message},
    transport::{Incoming, Packet, Transport},
};
use crate::{Failure, FailureKind};

/// A pod that leaves so many packets unread is treated as gone.
const MAX_UNSENT_PACKETS: usize = 1 << 16;
const NOT_READING: &str = "it has stopped reading its requests";

/// One connection to one pod. Once it has failed, it stays closed.
pub(super) struct Multiplexer {
    pod: PodId,
    state: Mutex<ConnectionState>,
    /// Signalled when the handshake succeeds, and when the connection closes.
    state_changed: Notify,
}

enum ConnectionState {
    Open(OpenCalls),
    Closed(Failure),
}

struct OpenCalls {
    outgoing: mpsc::Sender<Packet>,
    inboxes: HashMap<u64, mpsc::Sender<Packet>>,
    last_call: u64,
    is_established: bool,
}

/// How a call failed. A caller whose request must not be carried out twice has to tell these apart.
#[derive(Debug)]
pub enum CallError {
    /// The pod has not begun the request, and never will.
    NotSent(Failure),
    /// The pod's handler returned this failure.
    Failed(Failure),
    /// The request may or may not have been carried out.
    NoReply(Failure),
}

impl From<CallError> for Failure {
    fn from(error: CallError) -> Self {
        let (CallError::NotSent(failure) | CallError::Failed(failure) | CallError::NoReply(failure)) = error;
        failure
    }
}

pub(super) fn no_answer(pod: PodId, cause: impl Display) -> Failure {
    FailureKind::Unavailable.because(format!("{pod} does not answer ({cause})"))
}

impl Multiplexer {
    pub fn connect(transport: &dyn Transport, pod: PodId) -> Arc<Self> {
        let (outgoing, unsent) = mpsc::channel(MAX_UNSENT_PACKETS);
        let calls =
            OpenCalls { outgoing, inboxes: HashMap::default(), last_call: HANDSHAKE, is_established: false };
        let connection = Arc::new(Self {
            pod,
            state: Mutex::new(ConnectionState::Open(calls)),
            state_changed: Notify::new(),
        });
        connection.send(hello(pod));
        // The reference is weak, so that the connection ends once neither the client nor a call needs it.
        tokio::spawn(Self::receive_all(Arc::downgrade(&connection), transport.connect(pod, unsent)));
        connection
    }

    pub fn is_closed(&self) -> bool {
        matches!(*self.state.lock(), ConnectionState::Closed(_))
    }

    /// Waits until the pod has accepted the connection.
    pub async fn established(&self) -> Result<(), Failure> {
        loop {
            let changed = self.state_changed.notified();
            match &*self.state.lock() {
                ConnectionState::Open(calls) if calls.is_established => return Ok(()),
                ConnectionState::Open(_) => {}
                ConnectionState::Closed(failure) => return Err(failure.clone()),
            }
            changed.await;
        }
    }

    /// Returns once the whole request is on its way.
    pub async fn call(self: Arc<Self>, request: Bytes) -> Result<Call, CallError> {
        let (deliver, inbox) = mpsc::channel(2 * CHUNKS_IN_FLIGHT + 1);
        // The first packet is queued under the lock that numbers the call, since calls have to begin in order.
        let (number, rest) = match &mut *self.state.lock() {
            ConnectionState::Open(calls) => {
                calls.last_call += 1;
                let mut packets = split_message(calls.last_call, request, PacketKind::Last);
                if let Some(Err(TrySendError::Full(_))) =
                    packets.next().map(|first| calls.outgoing.try_send(first))
                {
                    return Err(CallError::NotSent(no_answer(self.pod, NOT_READING)));
                }
                calls.inboxes.insert(calls.last_call, deliver);
                (calls.last_call, packets)
            }
            ConnectionState::Closed(failure) => return Err(CallError::NotSent(failure.clone())),
        };
        let mut call = Call { number, connection: self, inbox };
        for (already_sent, packet) in (1..).zip(rest) {
            if already_sent >= CHUNKS_IN_FLIGHT {
                // Before the request is whole, the pod can only send credit.
                call.next_packet().await.map_err(|error| CallError::NotSent(error.into()))?;
            }
            call.connection.send(packet);
        }
        Ok(call)
    }

    async fn receive_all(connection: Weak<Self>, mut incoming: Incoming) {
        loop {
            let packet = incoming.next().await;
            let Some(connection) = connection.upgrade() else { return };
            match packet {
                Some(Ok(packet)) if packet.call != HANDSHAKE => connection.deliver(packet),
                Some(Ok(packet)) if PacketKind::of(&packet) == Some(PacketKind::Hello) => {
                    connection.set_established()
                }
                Some(Ok(refusal)) => return connection.close(String::from_utf8_lossy(&refusal.body)),
                Some(Err(error)) => return connection.close(error),
                None => return connection.close("it is stopping"),
            }
        }
    }

    fn set_established(&self) {
        if let ConnectionState::Open(calls) = &mut *self.state.lock() {
            calls.is_established = true;
        }
        self.state_changed.notify_waiters();
    }

    fn close(&self, cause: impl Display) {
        *self.state.lock() = ConnectionState::Closed(no_answer(self.pod, cause));
        self.state_changed.notify_waiters();
    }

    fn send(&self, packet: Packet) {
        // If the transport has dropped its end, `receive_all` is about to learn why.
        let is_full = match &*self.state.lock() {
            ConnectionState::Open(calls) => {
                matches!(calls.outgoing.try_send(packet), Err(TrySendError::Full(_)))
            }
            ConnectionState::Closed(_) => false,
        };
        if is_full {
            self.close(NOT_READING);
        }
    }

    fn deliver(&self, packet: Packet) {
        let ConnectionState::Open(OpenCalls { inboxes, .. }) = &mut *self.state.lock() else { return };
        let call = packet.call;
        let ends_call = matches!(
            PacketKind::of(&packet),
            Some(PacketKind::Last | PacketKind::Failed | PacketKind::Refused)
        );
        let is_delivered = inboxes.get(&call).is_some_and(|inbox| inbox.try_send(packet).is_ok());
        if ends_call || !is_delivered {
            inboxes.remove(&call);
        }
    }
}

/// A call whose reply is awaited. Dropping it stops the pod's work on it.
pub(super) struct Call {
    number: u64,
    connection: Arc<Multiplexer>,
    inbox: mpsc::Receiver<Packet>,
}

impl Call {
    /// The reply or the next item of a stream, and whether the call ends with it.
    pub async fn next_message(&mut self) -> Result<(Bytes, bool), CallError> {
        let mut message = Reassembly::default();
        let garbled = |corrupt: Corrupt| CallError::NoReply(corrupt.into());
        loop {
            let (kind, body) = self.next_packet().await?;
            if matches!(kind, PacketKind::Chunk | PacketKind::Item) {
                self.connection.send(PacketKind::Credit.packet(self.number, Bytes::new()));
            }
            match kind {
                PacketKind::Chunk => message.push(&body).map_err(garbled)?,
                PacketKind::Item | PacketKind::Last => {
                    return Ok((message.finish(body).map_err(garbled)?, kind == PacketKind::Last));
                }
                // This is credit for the request's last chunks.
                _ => {}
            }
        }
    }

    async fn next_packet(&mut self) -> Result<(PacketKind, Bytes), CallError> {
        let garbled = || CallError::NoReply(Corrupt("reply from a shard").into());
        let Some(packet) = self.inbox.recv().await else {
            return Err(match &*self.connection.state.lock() {
                ConnectionState::Closed(failure) => CallError::NoReply(failure.clone()),
                ConnectionState::Open(_) => garbled(),
            });
        };
        match PacketKind::of(&packet).ok_or_else(garbled)? {
            PacketKind::Refused => {
                Err(CallError::NotSent(no_answer(self.connection.pod, String::from_utf8_lossy(&packet.body))))
            }
            PacketKind::Failed => {
                Err(CallError::Failed(wire::decode(&packet.body, "failure").map_err(|_| garbled())?))
            }
            kind => Ok((kind, packet.body)),
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let is_unfinished = match &mut *self.connection.state.lock() {
            ConnectionState::Open(calls) => calls.inboxes.remove(&self.number).is_some(),
            ConnectionState::Closed(_) => false,
        };
        if is_unfinished {
            self.connection.send(PacketKind::Cancel.packet(self.number, Bytes::new()));
        }
    }
}
