//! Hands a whole query to the pod that has its data.

use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use shoal_model::{Corrupt, Id, PodId};
use tokio::time::Instant;

use super::{
    Queries,
    request::{QueryRequest, QueryResponse},
};
use crate::{
    Failure,
    read::view::ReadPoint,
    rpc::{ReplyStream, RpcClient, StreamingRequest},
};

/// So much of a reply is read before any of it goes to the client. Until then, another pod can take over from one that dies.
const HELD_BACK_BYTES: usize = 1 << 20;
/// A longer chunk is sent in parts, since each part is copied on its way.
const PART_BYTES: usize = 256 << 10;

#[derive(Serialize, Deserialize)]
pub(crate) struct ForwardQuery {
    pub point: ReadPoint,
    pub request: Arc<QueryRequest>,
    /// The ids of the query's constants, so that the pod which runs it needs no dictionary.
    pub ids: Vec<Option<Id>>,
    /// Whether the look-up of those ids counts among the query's rounds.
    pub took_round: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ResponsePart {
    rounds: u32,
    bytes: Bytes,
}

impl StreamingRequest for ForwardQuery {
    const NAME: &'static str = "query";
    type Item = ResponsePart;
    type Handler = Queries;

    async fn handle(self, queries: &Arc<Queries>) -> Result<ReplyStream<ResponsePart>, Failure> {
        let (started, parsed) = (Instant::now(), queries.parse(&self.request)?);
        if self.ids.len() != parsed.constants().len() {
            return Err(Corrupt("forwarded query").into());
        }
        let QueryResponse { rounds, chunks } =
            super::run_here(&queries.reader.at(self.point).await?, &parsed, &self, started).await?;
        let split = move |(chunk, is_last): (Bytes, bool)| {
            let count = chunk.len().div_ceil(PART_BYTES).max(1);
            stream::iter(1..=count).map(move |number| {
                let bytes = chunk.slice((number - 1) * PART_BYTES..chunk.len().min(number * PART_BYTES));
                Ok((ResponsePart { rounds, bytes }, is_last && number == count))
            })
        };
        Ok(chunks.map_ok(split).try_flatten().boxed())
    }
}

impl ForwardQuery {
    /// Returns once the query has run, so that its snapshot can then be let go.
    pub(super) async fn send(&self, rpc: &RpcClient, pod: PodId) -> Result<QueryResponse, Failure> {
        let (mut parts, mut held_back, mut bytes) = (rpc.stream(pod, self).await?, Vec::new(), 0);
        loop {
            let (part, is_last) = parts.try_next().await?.ok_or(Corrupt("reply from a shard"))?;
            bytes += part.bytes.len();
            held_back.push(Ok((part.bytes, is_last)));
            if is_last || bytes >= HELD_BACK_BYTES {
                let rest = parts.map_ok(|(part, is_last)| (part.bytes, is_last));
                return Ok(QueryResponse {
                    rounds: part.rounds,
                    chunks: stream::iter(held_back).chain(rest).boxed(),
                });
            }
        }
    }
}
