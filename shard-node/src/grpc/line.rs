//! Serves the calls that another pod sends over its line. Replies go in pieces, and only as fast as
//! their caller takes them, so a large or unread one holds up no other.

use std::{panic::AssertUnwindSafe, sync::Arc};

use bytes::Bytes;
use futures::{FutureExt, StreamExt};
use shoal_model::{Corrupt, hash::HashMap, wire};
use shoal_proto::{LineRequest, PIECES_IN_FLIGHT, Piece, line_request::Step};
use tokio::{
    sync::{Semaphore, mpsc, watch},
    task::{AbortHandle, JoinError, JoinSet},
};
use tonic::{Status, Streaming};

use crate::{
    answers,
    failure::{Failure, Kind},
    node::Node,
    queries,
    question::Answered,
    writer,
};

const PIECE_BYTES: usize = 512 << 10;
const UNSENT_PIECES: usize = 64;
const MAX_CALLS: usize = 1 << 16;

type Pieces = mpsc::Sender<Result<Piece, Status>>;

/// Once the server is `stopping`, it takes no more calls, and ends with those that it has.
pub fn open(
    node: Arc<Node>,
    mut requests: Streaming<LineRequest>,
    mut stopping: watch::Receiver<bool>,
) -> mpsc::Receiver<Result<Piece, Status>> {
    let (pieces, unsent) = mpsc::channel(UNSENT_PIECES);
    tokio::spawn(async move {
        let (mut line, mut is_stopping) =
            (Line { node, pieces, tasks: JoinSet::new(), calls: HashMap::default() }, false);
        while !(is_stopping && line.calls.is_empty()) {
            tokio::select! {
                request = requests.message() => match request {
                    Ok(Some(request)) => line.take(request, is_stopping).await,
                    _ => return,
                },
                // Until then, waking for each call that ends would only cost time.
                Some(ended) = line.tasks.join_next(), if is_stopping => line.forget(ended),
                _ = stopping.wait_for(|stopping| *stopping).map(drop), if !is_stopping => is_stopping = true,
            }
        }
    });
    unsent
}

struct Line {
    node: Arc<Node>,
    pieces: Pieces,
    tasks: JoinSet<u64>,
    calls: HashMap<u64, (AbortHandle, Arc<Semaphore>)>,
}

impl Line {
    fn forget_ended(&mut self) {
        while let Some(ended) = self.tasks.try_join_next() {
            self.forget(ended);
        }
    }

    /// A call that was cancelled is forgotten already.
    fn forget(&mut self, ended: Result<u64, JoinError>) {
        if let Ok(call) = ended {
            self.calls.remove(&call);
        }
    }

    async fn take(&mut self, LineRequest { call, step }: LineRequest, is_stopping: bool) {
        self.forget_ended();
        match step {
            Some(Step::More(_)) => {
                self.calls.get(&call).into_iter().for_each(|(_, room)| room.add_permits(1))
            }
            Some(Step::Cancel(_)) => self.calls.remove(&call).into_iter().for_each(|(task, _)| task.abort()),
            step => self.begin(call, step, is_stopping).await,
        }
    }

    async fn begin(&mut self, call: u64, step: Option<Step>, is_stopping: bool) {
        let reply =
            Reply { call, pieces: self.pieces.clone(), room: Arc::new(Semaphore::new(PIECES_IN_FLIGHT)) };
        if is_stopping || self.calls.len() >= MAX_CALLS {
            let why = if is_stopping { "it is stopping" } else { "it has too many calls" };
            let failure = Kind::Unavailable.because(format!("{} does not answer ({why})", self.node.pod()));
            return reply.fail(failure, true).await;
        }
        let (node, room) = (self.node.clone(), reply.room.clone());
        let task = self.tasks.spawn(async move {
            match AssertUnwindSafe(Box::pin(answer(&node, step, &reply))).catch_unwind().await {
                Ok(Ok(())) => {}
                Ok(Err(failure)) => reply.fail(failure, false).await,
                Err(_) => {
                    reply
                        .fail(Kind::Internal.because("a shard's work on the request broke down"), false)
                        .await
                }
            }
            call
        });
        self.calls.insert(call, (task, room));
    }
}

async fn answer(node: &Arc<Node>, step: Option<Step>, reply: &Reply) -> Result<(), Failure> {
    match step {
        Some(Step::Read(request)) => {
            reply.send(wire::encode(&answers::answer(node, request).await)?, true, 0).await
        }
        Some(Step::Query(query)) => {
            let query = wire::decode(&query, "forwarded query")?;
            let Answered { rounds, mut chunks } = queries::answer_forwarded(node, query).await?;
            while let Some((body, last)) = chunks.next().await.transpose()? {
                reply.send(body, last, rounds).await;
            }
        }
        Some(Step::Write(change)) => {
            reply.send(wire::encode(&writer::accept(node, change).await)?, true, 0).await
        }
        _ => return Err(Corrupt("request from a shard").into()),
    }
    Ok(())
}

struct Reply {
    call: u64,
    pieces: Pieces,
    room: Arc<Semaphore>,
}

impl Reply {
    async fn send(&self, mut rest: Bytes, last: bool, rounds: u32) {
        loop {
            let body = rest.split_to(rest.len().min(PIECE_BYTES));
            _ = self.room.acquire().await.map(|room| room.forget());
            let piece =
                Piece { call: self.call, body, last: last && rest.is_empty(), rounds, ..Piece::default() };
            if self.pieces.send(Ok(piece)).await.is_err() || rest.is_empty() {
                return;
            }
        }
    }

    async fn fail(&self, failure: Failure, turned_away: bool) {
        let body = wire::encode(&failure).unwrap_or_default();
        _ = self
            .pieces
            .send(Ok(Piece { call: self.call, body, failed: true, turned_away, ..Piece::default() }))
            .await;
    }
}
