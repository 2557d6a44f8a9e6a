//! A client and a server, joined by queues.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use shoal_model::{PodId, ShardId, wire};
use tokio::{sync::mpsc, time::sleep};
use tokio_stream::wrappers::ReceiverStream;

use super::{
    PROTOCOL_VERSION, ReplyStream, Request, StreamingRequest,
    client::RpcClient,
    multiplexer::CallError,
    packet::{CHUNK_BYTES, CHUNKS_IN_FLIGHT, HANDSHAKE, PacketKind, hello},
    router::Router,
    server::RpcServer,
    transport::{Incoming, Packet, Transport},
};
use crate::{Failure, FailureKind};

const POD: PodId = PodId { shard: ShardId(1), replica: 0 };

struct Direct(RpcServer);

impl Transport for Direct {
    fn connect(&self, _: PodId, outgoing: mpsc::Receiver<Packet>) -> Incoming {
        ReceiverStream::new(self.0.accept(ReceiverStream::new(outgoing).map(Ok).boxed())).map(Ok).boxed()
    }
}

#[derive(Serialize, Deserialize)]
struct Echo(Vec<u8>);

impl Request for Echo {
    const NAME: &'static str = "echo";
    type Reply = Vec<u8>;
    type Handler = AtomicU64;

    async fn handle(self, _: &Arc<AtomicU64>) -> Result<Vec<u8>, Failure> {
        match self.0.as_slice() {
            b"fail" => Err(FailureKind::Conflict.because("as asked")),
            b"panic" => panic!("as asked"),
            b"hang" => std::future::pending().await,
            _ => Ok(self.0),
        }
    }
}

/// Counts for ever, and notes how far it has come.
#[derive(Serialize, Deserialize)]
struct Count;

impl StreamingRequest for Count {
    const NAME: &'static str = "count";
    type Item = u64;
    type Handler = AtomicU64;

    async fn handle(self, made: &Arc<AtomicU64>) -> Result<ReplyStream<u64>, Failure> {
        let made = made.clone();
        Ok(stream::repeat_with(move || Ok((made.fetch_add(1, Relaxed), false))).boxed())
    }
}

fn connect() -> (RpcClient, RpcServer, Arc<AtomicU64>) {
    let made = Arc::default();
    let server = RpcServer::new(POD, Router::default().route::<Echo>(&made).route_stream::<Count>(&made));
    (RpcClient::new(Arc::new(Direct(server.clone()))), server, made)
}

async fn echo(client: &RpcClient, text: &str) -> Result<Vec<u8>, CallError> {
    client.call_once(POD, &Echo(text.into())).await
}

#[tokio::test(start_paused = true)]
async fn messages_of_every_size_arrive_whole_and_a_large_one_delays_no_small_one() {
    let (client, ..) = connect();
    for size in [0, CHUNK_BYTES - 8, CHUNK_BYTES, 4 * CHUNK_BYTES, 9 * CHUNK_BYTES + 1] {
        let message: Vec<_> = (0..size).map(|index| (index % 251) as u8).collect();
        assert!(client.call(POD, &Echo(message.clone())).await.unwrap() == message, "{size}");
    }
    let large = Echo(vec![0; 20 * CHUNK_BYTES]);
    tokio::select! {
        biased;
        _ = client.call(POD, &large) => panic!("the small call waited for the large one"),
        small = echo(&client, "small") => assert_eq!(small.unwrap(), b"small"),
    }
}

#[tokio::test(start_paused = true)]
async fn a_stream_is_made_only_as_fast_as_it_is_taken_and_ends_when_it_is_dropped() {
    let (client, _, made) = connect();
    let mut numbers = client.stream(POD, &Count).await.unwrap();
    for expected in 0..10 {
        assert_eq!(numbers.try_next().await, Ok(Some((expected, false))));
    }
    sleep(Duration::from_secs(1)).await;
    assert_eq!(made.load(Relaxed), 10 + CHUNKS_IN_FLIGHT as u64 + 1);
    let references = Arc::strong_count(&made);
    drop(numbers);
    sleep(Duration::from_secs(1)).await;
    assert!(Arc::strong_count(&made) < references);
}

#[tokio::test(start_paused = true)]
async fn a_caller_learns_whether_its_request_may_have_been_carried_out() {
    let (client, server, _) = connect();
    assert!(matches!(
        echo(&client, "fail").await,
        Err(CallError::Failed(Failure { kind: FailureKind::Conflict, .. }))
    ));
    assert!(matches!(
        echo(&client, "panic").await,
        Err(CallError::Failed(Failure { kind: FailureKind::Internal, .. }))
    ));
    assert!(matches!(echo(&client, "hang").await, Err(CallError::NoReply(_))));

    let _running = client.stream(POD, &Count).await.unwrap();
    sleep(Duration::from_secs(1)).await;
    server.stop();
    sleep(Duration::from_secs(1)).await;
    assert!(matches!(echo(&client, "late").await, Err(CallError::NotSent(_))));
    let newcomer = RpcClient::new(Arc::new(Direct(server)));
    assert!(matches!(echo(&newcomer, "late").await, Err(CallError::NotSent(_))));
}

#[tokio::test(start_paused = true)]
async fn the_rest_of_a_refused_request_is_not_taken_for_a_new_one() {
    let (_, server, _) = connect();
    let request = wire::encode(&(Echo::NAME, Echo("rest".into()))).unwrap();
    let packets = [
        hello(POD),
        PacketKind::Chunk.packet(1, "start".into()),
        PacketKind::Cancel.packet(1, Bytes::new()),
        PacketKind::Last.packet(1, request.clone()),
        PacketKind::Last.packet(2, request),
    ];
    let replies =
        ReceiverStream::new(server.accept(stream::iter(packets).map(Ok).chain(stream::pending()).boxed()));
    let replies: Vec<_> =
        replies.take(3).map(|reply| (reply.call, PacketKind::of(&reply).unwrap())).collect().await;
    assert_eq!(replies, [(0, PacketKind::Hello), (1, PacketKind::Credit), (2, PacketKind::Last)]);
}

#[tokio::test(start_paused = true)]
async fn another_version_or_another_pod_is_refused_by_name() {
    let (client, server, _) = connect();
    let wrong = client.call(PodId { replica: 1, ..POD }, &Echo(Vec::new())).await.unwrap_err();
    assert_eq!(
        wrong.message,
        "shard 1 replica 1 does not answer (shard 1 answers at the address of shard 1 replica 1)"
    );

    let newer =
        PacketKind::Hello.packet(HANDSHAKE, wire::encode(&(PROTOCOL_VERSION + 1, "anything")).unwrap());
    let refusal = server.accept(stream::iter([Ok(newer)]).boxed()).recv().await.unwrap();
    assert_eq!(PacketKind::of(&refusal), Some(PacketKind::Refused));
    assert!(String::from_utf8_lossy(&refusal.body).contains(&format!("not {}", PROTOCOL_VERSION + 1)));
}
