use std::sync::Arc;

use futures::{StreamExt, stream::BoxStream};
use serde::Serialize;
use shoal_model::{NEWEST_LOG_FORMAT, wire};
use shoal_proto::{LineRequest, Payload, Piece, ReadRequest, peer_server::Peer};
use tokio::sync::watch;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};

use super::line;
use crate::{
    answers,
    failure::Failure,
    heartbeat, insight,
    node::Node,
    peers::{HeartbeatReply, HeartbeatRequest},
    reading::Reading,
    seeding, status, writer,
};

/// A status travels in headers, in base64, and a caller takes only 16 KiB of those.
const MAX_FAILURE_BYTES: usize = 4096;

type Reply = Result<Response<Payload>, Status>;

async fn reply<T: Serialize>(work: impl Future<Output = Result<T, Failure>>) -> Reply {
    let body = wire::encode(&work.await).map_err(|corrupt| Status::internal(corrupt.to_string()))?;
    Ok(Response::new(Payload { body }))
}

/// A stream has no payload for a failure, so it travels in the status.
fn aborted(mut failure: Failure) -> Status {
    failure.message.truncate(failure.message.floor_char_boundary(MAX_FAILURE_BYTES));
    Status::with_details(Code::Aborted, "", wire::encode(&failure).unwrap_or_default())
}

/// With whether the server is stopping.
pub(super) struct PeerService(pub Arc<Node>, pub watch::Receiver<bool>);

#[tonic::async_trait]
impl Peer for PeerService {
    type LineStream = ReceiverStream<Result<Piece, Status>>;
    type SeedStream = BoxStream<'static, Result<Payload, Status>>;

    async fn heartbeat(&self, request: Request<Payload>) -> Reply {
        reply(async {
            match wire::decode(&request.get_ref().body, "heartbeat")? {
                HeartbeatRequest::Report(known_statistics) => {
                    heartbeat::report(&self.0, known_statistics).await
                }
                HeartbeatRequest::IsNew => Ok(HeartbeatReply::IsNew(self.0.condition.read().is_new)),
                HeartbeatRequest::NewestFormat => Ok(HeartbeatReply::NewestFormat(NEWEST_LOG_FORMAT)),
                HeartbeatRequest::Lease(pin) => {
                    Reading::grant_lease(&self.0, pin).await.map(|()| HeartbeatReply::Leased)
                }
                HeartbeatRequest::Stand => crate::recovery::own_stand(&self.0).map(HeartbeatReply::Stand),
                HeartbeatRequest::FramesAfter(position) => {
                    Ok(HeartbeatReply::Frames(self.0.data()?.store.frames_after(position).await?))
                }
                HeartbeatRequest::Leaving(pod, since) => {
                    self.0.peers.pod(pod).inspect(|pod| pod.note_leaving());
                    Ok(HeartbeatReply::StillNeeded(self.0.departure.has_request_as_old_as(since)))
                }
                HeartbeatRequest::Timeline => Ok(HeartbeatReply::Timeline(self.0.timeline.lock().clone())),
                HeartbeatRequest::Workload => {
                    Ok(HeartbeatReply::Workload(self.0.workload.lock().shapes(insight::now())))
                }
                HeartbeatRequest::Status(position) => {
                    status::of_pod(&self.0, position).await.map(HeartbeatReply::Status)
                }
            }
        })
        .await
    }

    async fn read(&self, request: Request<ReadRequest>) -> Reply {
        reply(answers::answer(&self.0, request.into_inner())).await
    }

    async fn line(
        &self,
        request: Request<Streaming<LineRequest>>,
    ) -> Result<Response<Self::LineStream>, Status> {
        Ok(Response::new(line::open(self.0.clone(), request.into_inner(), self.1.clone()).into()))
    }

    async fn seed(&self, request: Request<Payload>) -> Result<Response<Self::SeedStream>, Status> {
        let request = wire::decode(&request.get_ref().body, "request for a seed")
            .map_err(|corrupt| aborted(corrupt.into()))?;
        let seeds = seeding::give(self.0.clone(), request).map_err(aborted)?;
        let payloads = seeds
            .map(|seed| seed.and_then(|seed| Ok(Payload { body: wire::encode(&seed)? })).map_err(aborted));
        Ok(Response::new(payloads.boxed()))
    }

    async fn write(&self, request: Request<Payload>) -> Reply {
        reply(writer::accept(&self.0, request.into_inner().body)).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::failure::Kind;

    #[test]
    fn a_long_failure_fits_the_headers_and_keeps_its_kind() {
        let status = aborted(Kind::Refused.because("€".repeat(100_000)));
        let failure: Failure = wire::decode(status.details(), "failure").unwrap();
        assert!(failure.kind == Kind::Refused && failure.message.starts_with('€'));
        assert!(
            status.into_http::<()>().headers().values().map(|value| value.len()).sum::<usize>() < 8 << 10
        );
    }
}
