//! Answers the calls that arrive over other pods' connections.

use std::{panic::AssertUnwindSafe, pin::pin, sync::Arc};

use bytes::Bytes;
use futures::{FutureExt, StreamExt};
use shoal_model::{PodId, hash::HashMap, wire};
use tokio::{
    sync::{Semaphore, mpsc},
    task::{AbortHandle, JoinError, JoinSet},
};
use tokio_util::sync::CancellationToken;

use super::{
    packet::{CHUNKS_IN_FLIGHT, HANDSHAKE, PacketKind, Reassembly, check_hello},
    responder::Responder,
    router::Router,
    transport::{Incoming, Packet},
};
use crate::FailureKind;

const MAX_UNSENT_PACKETS: usize = 64;
const MAX_CALLS_PER_CONNECTION: usize = 1 << 16;

#[derive(Clone)]
pub struct RpcServer {
    pod: PodId,
    router: Arc<Router>,
    stopping: CancellationToken,
}

impl RpcServer {
    pub fn new(pod: PodId, router: Router) -> Self {
        Self { pod, router: Arc::new(router), stopping: CancellationToken::new() }
    }

    /// Serves one connection in a task of its own, and returns the packets to send back.
    pub fn accept(&self, incoming: Incoming) -> mpsc::Receiver<Packet> {
        let (outgoing, unsent) = mpsc::channel(MAX_UNSENT_PACKETS);
        let connection = ServerConnection {
            server: self.clone(),
            outgoing,
            tasks: JoinSet::new(),
            calls: HashMap::default(),
            newest_call: HANDSHAKE,
        };
        tokio::spawn(connection.serve(incoming));
        unsent
    }

    /// Refuses new calls from now on. Each connection closes when its running calls have ended.
    pub fn stop(&self) {
        self.stopping.cancel();
    }
}

struct ServerConnection {
    server: RpcServer,
    outgoing: mpsc::Sender<Packet>,
    /// Each task returns the number of its call.
    tasks: JoinSet<u64>,
    calls: HashMap<u64, CallState>,
    /// Calls begin in order, so an unknown one with a lower number was refused or cancelled.
    newest_call: u64,
}

enum CallState {
    Receiving(Reassembly),
    Running { task: AbortHandle, credit: Arc<Semaphore> },
}

impl ServerConnection {
    async fn serve(mut self, mut incoming: Incoming) {
        let Some(Ok(hello)) = incoming.next().await else { return };
        if let Err(reason) = check_hello(&hello, self.server.pod) {
            return self.send(PacketKind::Refused, HANDSHAKE, reason).await;
        }
        // A caller that has had no handshake knows that its write was not taken.
        if self.server.stopping.is_cancelled() {
            return;
        }
        self.send(PacketKind::Hello, HANDSHAKE, "").await;
        let (mut stopping, mut is_stopping) = (pin!(self.server.stopping.clone().cancelled_owned()), false);
        while !(is_stopping && self.calls.is_empty()) {
            tokio::select! {
                biased;
                // Until the server stops, waking for each call that ends would only cost time.
                Some(ended) = self.tasks.join_next(), if is_stopping => self.forget(ended),
                packet = incoming.next() => match packet {
                    Some(Ok(packet)) => self.receive(packet).await,
                    _ => return,
                },
                () = &mut stopping, if !is_stopping => is_stopping = true,
            }
        }
    }

    async fn receive(&mut self, packet: Packet) {
        while let Some(ended) = self.tasks.try_join_next() {
            self.forget(ended);
        }
        let call = packet.call;
        match (PacketKind::of(&packet), self.calls.remove(&call)) {
            (Some(PacketKind::Credit), Some(CallState::Running { task, credit })) => {
                credit.add_permits(1);
                self.calls.insert(call, CallState::Running { task, credit });
            }
            (_, Some(CallState::Running { task, .. })) => task.abort(),
            (Some(PacketKind::Chunk | PacketKind::Last), Some(CallState::Receiving(request))) => {
                self.receive_request(request, packet).await
            }
            (Some(PacketKind::Chunk | PacketKind::Last), None) if call > self.newest_call => {
                self.newest_call = call;
                if self.server.stopping.is_cancelled() {
                    self.send(PacketKind::Refused, call, "it is stopping").await;
                } else if self.calls.len() >= MAX_CALLS_PER_CONNECTION {
                    self.send(PacketKind::Refused, call, "it has too many calls").await;
                } else {
                    self.receive_request(Reassembly::default(), packet).await;
                }
            }
            _ => {}
        }
    }

    async fn receive_request(&mut self, mut request: Reassembly, packet: Packet) {
        let call = packet.call;
        if PacketKind::of(&packet) == Some(PacketKind::Last) {
            match request.finish(packet.body) {
                Ok(request) => self.start(call, request),
                Err(corrupt) => self.send(PacketKind::Refused, call, corrupt).await,
            }
        } else if let Err(corrupt) = request.push(&packet.body) {
            self.send(PacketKind::Refused, call, corrupt).await;
        } else {
            self.calls.insert(call, CallState::Receiving(request));
            self.send(PacketKind::Credit, call, "").await;
        }
    }

    fn start(&mut self, call: u64, request: Bytes) {
        let (router, credit) = (self.server.router.clone(), Arc::new(Semaphore::new(CHUNKS_IN_FLIGHT)));
        let responder = Responder { call, outgoing: self.outgoing.clone(), credit: credit.clone() };
        let task = self.tasks.spawn(async move {
            let outcome = AssertUnwindSafe(router.dispatch(request, responder.clone())).catch_unwind().await;
            let broke_down =
                |_| Err(FailureKind::Internal.because("a shard's work on the request broke down"));
            if let Err(failure) = outcome.unwrap_or_else(broke_down) {
                let packet = PacketKind::Failed.packet(call, wire::encode(&failure).unwrap_or_default());
                _ = responder.outgoing.send(packet).await;
            }
            call
        });
        self.calls.insert(call, CallState::Running { task, credit });
    }

    /// A call that was cancelled has been forgotten already.
    fn forget(&mut self, ended: Result<u64, JoinError>) {
        if let Ok(call) = ended {
            self.calls.remove(&call);
        }
    }

    async fn send(&self, kind: PacketKind, call: u64, text: impl ToString) {
        _ = self.outgoing.send(kind.packet(call, text.to_string().into())).await;
    }
}
