//! Connections between pods, over the simulated network.

use std::{sync::Arc, time::Duration};

use futures::StreamExt;
use shoal_cluster::rpc::{Incoming, Packet, Transport, TransportError};
use shoal_model::PodId;
use tokio::{
    sync::mpsc,
    time::{sleep, timeout},
};
use tokio_stream::wrappers::UnboundedReceiverStream;

use super::{
    ProcessId, World,
    network::{Incarnation, Network, NetworkError},
};

/// As for gRPC, whose pings find a silent pod within this time.
const SILENCE_LIMIT: Duration = Duration::from_secs(10);
const PACKETS_PER_TRANSIT: usize = 64;

type Inbox = mpsc::UnboundedSender<Result<Packet, TransportError>>;

pub struct SimTransport {
    pub world: Arc<World>,
    pub caller: Incarnation,
}

impl Transport for SimTransport {
    fn connect(&self, pod: PodId, outgoing: mpsc::Receiver<Packet>) -> Incoming {
        let (world, caller, (inbox, incoming)) =
            (self.world.clone(), self.caller.clone(), mpsc::unbounded_channel());
        tokio::spawn(async move {
            if let Err(error) = carry(&world, &caller, pod, outgoing, &inbox).await {
                _ = inbox.send(Err(TransportError(error.to_string())));
            }
        });
        UnboundedReceiverStream::new(incoming).boxed()
    }
}

/// Carries packets both ways until one end closes, dies or stays silent.
async fn carry(
    world: &World,
    caller: &Incarnation,
    pod: PodId,
    requests: mpsc::Receiver<Packet>,
    callers_inbox: &Inbox,
) -> Result<(), NetworkError> {
    let Some(server) = world.server(pod).filter(|_| !caller.is_dead()) else {
        sleep(Duration::from_millis(1)).await;
        return Err(NetworkError::Refused);
    };
    let (network, callee) = (&world.network, &server.incarnation);
    let (callees_inbox, incoming) = mpsc::unbounded_channel();
    let replies = server.rpc.accept(UnboundedReceiverStream::new(incoming).boxed());
    let outcome = tokio::select! {
        biased;
        () = caller.died() => Ok(()),
        () = callee.died() => Err(NetworkError::Reset),
        ended = forward(network, caller.id, callee.id, requests, &callees_inbox) => ended,
        ended = forward(network, callee.id, caller.id, replies, callers_inbox) => ended,
    };
    // The two ends do not learn of a break at the same moment, so the server's calls may run on for a while.
    if !callee.is_dead() {
        let linger = world.random.range(Duration::ZERO..Duration::from_millis(50));
        tokio::spawn(async move {
            sleep(linger).await;
            drop(callees_inbox);
        });
    }
    outcome
}

async fn forward(
    network: &Network,
    from: ProcessId,
    to: ProcessId,
    mut packets: mpsc::Receiver<Packet>,
    inbox: &Inbox,
) -> Result<(), NetworkError> {
    let mut batch = Vec::new();
    while packets.recv_many(&mut batch, PACKETS_PER_TRANSIT).await > 0 {
        let bytes = batch.iter().map(|packet| packet.body.len()).sum();
        timeout(SILENCE_LIMIT, network.transit(from, to, bytes))
            .await
            .map_err(|_| NetworkError::TimedOut)??;
        batch.drain(..).for_each(|packet| _ = inbox.send(Ok(packet)));
    }
    Ok(())
}
