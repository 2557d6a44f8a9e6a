//! Calls to other pods. A reply carries the peer's own failure; a gRPC error means that the call
//! itself failed.

use std::{error::Error, sync::Arc, time::Duration};

use bytes::Bytes;
use futures::{
    StreamExt,
    future::join_all,
    stream::{self, BoxStream},
};
use serde::de::DeserializeOwned;
use shoal_api::status::ShardStatus;
use shoal_model::{Corrupt, PodId, Position, Replicas, ShardId, wire};
use shoal_proto::{Payload, Piece, line_request::Step};
use tonic::{Response, Status};

use super::{HeartbeatReply, HeartbeatRequest, Peers, Pod, Stand, no_such};
use crate::{
    change::{Committed, ForwardedChange},
    failure::{Failure, Kind},
    insight::{timeline::Timeline, workload::ShapeCost},
    messages::{Pin, ReadReply, ReadRequest, Seed, SeedRequest},
    question::{Answered, ForwardedQuery},
};

const HEARTBEAT_TIMEOUT: Duration = Duration::from_secs(4);
/// Above what the largest write takes. A dead peer is found out much sooner, by pings.
const WRITE_TIMEOUT: Duration = Duration::from_secs(300);
/// So much of a forwarded query's reply is read before any goes to the client. Until then, another
/// pod can take over from one that dies.
const HELD_BACK_BYTES: usize = 1 << 20;
/// A larger request would hold up the small ones behind it, and gets a call of its own.
const LARGEST_ON_LINE: usize = 256 << 10;
/// The search for siblings ends with so many numbers in a row at which none answers.
const SIBLINGS_PER_WAVE: usize = 4;

pub enum ForwardError {
    /// It has not arrived, or was turned away, so the change may be sent elsewhere.
    NotSent(Failure),
    Failed(Failure),
}

impl Peers {
    /// Asks one of the shard's pods, and the next if that cannot answer. With the reply comes the size
    /// of the request and the reply together.
    pub async fn read(
        &self,
        shard: ShardId,
        pin: Pin,
        request: &ReadRequest,
    ) -> Result<(ReadReply, u64), Failure> {
        let request = read_request(shard, pin, request)?;
        let mut failed = None;
        for pod in self.ranked(shard) {
            let reply = pod.read_encoded(request.clone()).await;
            match reply
                .and_then(|reply| Ok((decode_reply(&reply)?, (request.body.len() + reply.len()) as u64)))
            {
                Err(failure) if failure.another_pod_may_answer() => failed = Some(failure.after(failed)),
                outcome => return outcome,
            }
        }
        Err(failed.unwrap_or_else(|| no_such(shard)))
    }

    /// Asks for a report and takes note of the outcome. A shard's statistics come from one pod only.
    pub async fn poll(&self, pod: &Pod) {
        let shard = pod.id.shard;
        let source = self.pods(shard).into_iter().min_by_key(|pod| pod.health());
        let wanted = shard != self.own.id.shard && source.is_some_and(|source| source.id == pod.id);
        let known = wanted.then(|| self.statistics_of(shard).0);
        self.note(pod, pod.heartbeat(&HeartbeatRequest::Report(known)).await);
    }

    /// The other pods of this shard that answer, and whether each is new. It needs no catalog.
    pub async fn find_siblings(&self) -> Vec<(Arc<Pod>, bool)> {
        let (own, mut found) = (self.own.id, Vec::new());
        let numbers: Vec<_> = (0..Replicas::MAX_PODS).filter(|replica| *replica != own.replica).collect();
        for wave in numbers.chunks(SIBLINGS_PER_WAVE) {
            let pods = wave.iter().filter_map(|&replica| self.pod(PodId { replica, ..own }));
            let calls: Vec<_> =
                pods.map(|pod| async move { pod.is_new().await.map(|is_new| (pod, is_new)) }).collect();
            let before = found.len();
            found.extend(join_all(calls).await.into_iter().flatten());
            if found.len() == before && wave.last() > Some(&own.replica) {
                break;
            }
        }
        found
    }
}

impl Pod {
    /// Asks this very pod.
    pub async fn read(&self, pin: Pin, request: &ReadRequest) -> Result<ReadReply, Failure> {
        decode_reply(&self.read_encoded(read_request(self.id.shard, pin, request)?).await?)
    }

    async fn read_encoded(&self, request: shoal_proto::ReadRequest) -> Result<Bytes, Failure> {
        if request.body.len() <= LARGEST_ON_LINE {
            return self.line.call(Step::Read(request)).whole().await;
        }
        let reply = Box::pin(self.client.clone().read(request)).await;
        Ok(reply.map_err(|status| unreachable(self.id, &status))?.into_inner().body)
    }

    pub async fn stand(&self) -> Result<Stand, Failure> {
        match self.heartbeat(&HeartbeatRequest::Stand).await? {
            HeartbeatReply::Stand(stand) => Ok(stand),
            _ => Err(Corrupt("reply from a shard").into()),
        }
    }

    pub async fn frames_after(&self, position: Position) -> Result<Vec<Bytes>, Failure> {
        match self.heartbeat(&HeartbeatRequest::FramesAfter(position)).await? {
            HeartbeatReply::Frames(frames) => Ok(frames),
            _ => Err(Corrupt("reply from a shard").into()),
        }
    }

    pub async fn status(&self, position: Position) -> Result<ShardStatus, Failure> {
        match self.heartbeat(&HeartbeatRequest::Status(position)).await? {
            HeartbeatReply::Status(status) => Ok(status),
            _ => Err(Corrupt("reply from a shard").into()),
        }
    }

    pub async fn timeline(&self) -> Result<Timeline, Failure> {
        match self.heartbeat(&HeartbeatRequest::Timeline).await? {
            HeartbeatReply::Timeline(timeline) => Ok(timeline),
            _ => Err(Corrupt("reply from a shard").into()),
        }
    }

    pub async fn workload(&self) -> Result<Vec<ShapeCost>, Failure> {
        match self.heartbeat(&HeartbeatRequest::Workload).await? {
            HeartbeatReply::Workload(shapes) => Ok(shapes),
            _ => Err(Corrupt("reply from a shard").into()),
        }
    }

    /// Whether the pod has never been part of a cluster, if it answers.
    pub async fn is_new(&self) -> Option<bool> {
        Some(matches!(self.heartbeat(&HeartbeatRequest::IsNew).await.ok()?, HeartbeatReply::IsNew(true)))
    }

    /// Tells the pod that `leaving` has been stopping `since` so long. One that does not answer needs nothing.
    pub async fn still_needs(&self, leaving: PodId, since: Duration) -> bool {
        let reply = self.heartbeat(&HeartbeatRequest::Leaving(leaving, since)).await;
        matches!(reply, Ok(HeartbeatReply::StillNeeded(true)))
    }

    /// A failure is not noted, since the pod's health follows from its reports alone.
    pub async fn ask_for_newest_format(&self) {
        if let Ok(reply) = self.heartbeat(&HeartbeatRequest::NewestFormat).await {
            self.note(Ok(reply));
        }
    }

    /// One that fails is made up for by the next renewal.
    pub async fn ask_for_lease(&self, pin: Pin) {
        _ = self.heartbeat(&HeartbeatRequest::Lease(pin)).await;
    }

    async fn heartbeat(&self, request: &HeartbeatRequest) -> Result<HeartbeatReply, Failure> {
        let mut client = self.client.clone();
        let call = tokio::time::timeout(
            HEARTBEAT_TIMEOUT,
            client.heartbeat(Payload { body: wire::encode(request)? }),
        );
        let reply = call.await.unwrap_or_else(|_| Err(Status::deadline_exceeded("no reply in time")));
        unwrap_reply(reply.map_err(|status| unreachable(self.id, &status))?)
    }

    /// Returns once the query has run, so its snapshot can then be let go.
    pub async fn forward_query(&self, query: &ForwardedQuery<'_>) -> Result<Answered, Failure> {
        let mut call = self.line.call(Step::Query(wire::encode(query)?));
        let (mut first, mut bytes) = (Vec::new(), 0);
        loop {
            let Piece { body, last, rounds, .. } = call.next().await?;
            bytes += body.len();
            first.push(Ok((body, last)));
            if last || bytes >= HELD_BACK_BYTES {
                let rest = stream::try_unfold((!last).then_some(call), async |call| {
                    let Some(mut call) = call else { return Ok(None) };
                    let Piece { body, last, .. } = call.next().await?;
                    Ok(Some(((body, last), (!last).then_some(call))))
                });
                return Ok(Answered { rounds, chunks: stream::iter(first).chain(rest).boxed() });
            }
        }
    }

    pub async fn seed(
        &self,
        request: &SeedRequest,
    ) -> Result<BoxStream<'static, Result<Seed, Failure>>, Failure> {
        let failure = stream_failure(self.id);
        let reply =
            self.client.clone().seed(Payload { body: wire::encode(request)? }).await.map_err(failure)?;
        let decode = move |payload: Result<Payload, Status>| {
            Ok(wire::decode(&payload.map_err(failure)?.body, "seed")?)
        };
        Ok(reply.into_inner().map(decode).boxed())
    }

    pub async fn forward_change(&self, change: &ForwardedChange) -> Result<Committed, ForwardError> {
        let body = wire::encode(change).map_err(|corrupt| ForwardError::Failed(corrupt.into()))?;
        let small = Some(body.clone()).filter(|body| body.len() <= LARGEST_ON_LINE);
        let Some(mut call) = small.and_then(|body| self.line.call_if_through(Step::Write(body))) else {
            return Box::pin(self.write(body)).await;
        };
        let too_late = || unreachable(self.id, &Status::deadline_exceeded("no reply in time"));
        let reply = tokio::time::timeout(WRITE_TIMEOUT, call.whole()).await;
        match reply.unwrap_or_else(|_| Err(too_late())) {
            Ok(reply) => decode_reply(&reply).map_err(ForwardError::Failed),
            Err(failure) if call.was_turned_away() => Err(ForwardError::NotSent(failure)),
            Err(failure) => Err(ForwardError::Failed(Failure::outcome_unknown(failure))),
        }
    }

    async fn write(&self, body: Bytes) -> Result<Committed, ForwardError> {
        let mut client = self.client.clone();
        let call = tokio::time::timeout(WRITE_TIMEOUT, client.write(Payload { body }));
        match call.await.unwrap_or_else(|_| Err(Status::deadline_exceeded("no reply in time"))) {
            Ok(reply) => unwrap_reply(reply).map_err(ForwardError::Failed),
            Err(status) if causes(&status).any(|cause| cause.is::<tonic::ConnectError>()) => {
                Err(ForwardError::NotSent(unreachable(self.id, &status)))
            }
            Err(status) => Err(ForwardError::Failed(Failure::outcome_unknown(unreachable(self.id, &status)))),
        }
    }
}

fn read_request(
    shard: ShardId,
    pin: Pin,
    request: &ReadRequest,
) -> Result<shoal_proto::ReadRequest, Corrupt> {
    let Pin { cluster, position, stale } = pin;
    Ok(shoal_proto::ReadRequest {
        cluster,
        shard: shard.0.into(),
        position,
        stale,
        body: wire::encode(request)?,
    })
}

fn stream_failure(pod: PodId) -> impl Fn(Status) -> Failure + Copy {
    move |status| wire::decode(status.details(), "failure").unwrap_or_else(|_| unreachable(pod, &status))
}

fn unwrap_reply<T: DeserializeOwned>(reply: Response<Payload>) -> Result<T, Failure> {
    decode_reply(&reply.into_inner().body)
}

fn decode_reply<T: DeserializeOwned>(reply: &[u8]) -> Result<T, Failure> {
    wire::decode(reply, "reply from a shard")?
}

fn causes(status: &Status) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(status.source(), |cause| (*cause).source())
}

pub(super) fn unreachable(pod: PodId, status: &Status) -> Failure {
    let cause = causes(status).last().map_or_else(|| status.message().to_owned(), ToString::to_string);
    Kind::Unavailable.because(format!("{pod} does not answer ({cause})"))
}
