//! One long-lived stream to a pod, which carries many calls at once. `grpc::line` is its other end.

use std::sync::Arc;

use parking_lot::Mutex;
use shoal_model::{Corrupt, PodId, hash::HashMap, wire};
use shoal_proto::{LineRequest, PIECES_IN_FLIGHT, Piece, line_request::Step, peer_client::PeerClient};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, transport::Channel};

use super::calls::unreachable;
use crate::failure::{Failure, Kind};

/// A pod that leaves so many requests unread is as good as gone.
const UNSENT_REQUESTS: usize = 1 << 16;

/// Opens when it is used, and again after a failure.
pub struct Line {
    pod: PodId,
    client: PeerClient<Channel>,
    current: Mutex<Arc<Mutex<State>>>,
}

enum State {
    Open(Calls),
    Closed(Failure),
}

struct Calls {
    requests: mpsc::Sender<LineRequest>,
    waiting: HashMap<u64, mpsc::Sender<Piece>>,
    count: u64,
    /// The pod has accepted the stream.
    is_through: bool,
}

/// Dropping it stops the pod's work on it.
pub struct Call {
    number: u64,
    line: Arc<Mutex<State>>,
    pieces: mpsc::Receiver<Piece>,
    was_turned_away: bool,
}

impl Line {
    pub fn new(pod: PodId, client: PeerClient<Channel>) -> Self {
        let unused = State::Closed(Kind::Unavailable.because(format!("{pod} has not been called yet")));
        Self { pod, client, current: Mutex::new(Arc::new(Mutex::new(unused))) }
    }

    pub fn call(&self, step: Step) -> Call {
        Call::on(self.opened(), step)
    }

    /// For a call that must not be repeated, and so has to know whether it may have arrived.
    pub fn call_if_through(&self, step: Step) -> Option<Call> {
        let line = self.opened();
        let is_through = matches!(*line.lock(), State::Open(Calls { is_through: true, .. }));
        is_through.then(|| Call::on(line, step))
    }

    fn opened(&self) -> Arc<Mutex<State>> {
        let mut current = self.current.lock();
        if matches!(*current.lock(), State::Closed(_)) {
            let (requests, unsent) = mpsc::channel(UNSENT_REQUESTS);
            let calls = Calls { requests, waiting: HashMap::default(), count: 0, is_through: false };
            *current = Arc::new(Mutex::new(State::Open(calls)));
            // Weak, so that the stream ends once neither this nor a call has any use for it.
            let (pod, mut client, line) = (self.pod, self.client.clone(), Arc::downgrade(&current));
            tokio::spawn(async move {
                let listening = async {
                    let mut pieces = client.line(ReceiverStream::new(unsent)).await?.into_inner();
                    line.upgrade().inspect(|line| line.lock().note_through());
                    while let Some((piece, line)) = pieces.message().await?.zip(line.upgrade()) {
                        line.lock().deliver(piece);
                    }
                    Ok(Status::unavailable("it is stopping"))
                };
                let (Ok(cause) | Err(cause)): Result<Status, Status> = listening.await;
                line.upgrade().inspect(|line| *line.lock() = State::Closed(unreachable(pod, &cause)));
            });
        }
        current.clone()
    }
}

impl State {
    fn note_through(&mut self) {
        if let Self::Open(calls) = self {
            calls.is_through = true;
        }
    }

    fn send(&mut self, call: u64, step: Step) {
        // If the stream has ended, its listener is about to say why.
        if let Self::Open(calls) = self
            && let Err(mpsc::error::TrySendError::Full(_)) =
                calls.requests.try_send(LineRequest { call, step: Some(step) })
        {
            *self = Self::Closed(Kind::Unavailable.because("a shard has stopped reading its requests"));
        }
    }

    fn deliver(&mut self, piece: Piece) {
        let Self::Open(Calls { waiting, .. }) = self else { return };
        let (call, is_over) = (piece.call, piece.last || piece.failed);
        let is_delivered = waiting.get(&call).is_some_and(|waiter| waiter.try_send(piece).is_ok());
        if is_over || !is_delivered {
            waiting.remove(&call);
        }
    }
}

impl Call {
    fn on(line: Arc<Mutex<State>>, step: Step) -> Self {
        let (sender, pieces) = mpsc::channel(PIECES_IN_FLIGHT + 1);
        let (mut state, mut number) = (line.lock(), 0);
        if let State::Open(calls) = &mut *state {
            calls.count += 1;
            number = calls.count;
            calls.waiting.insert(number, sender);
        }
        state.send(number, step);
        drop(state);
        Self { number, line, pieces, was_turned_away: false }
    }

    /// The pod has said that it did not begin the call.
    pub fn was_turned_away(&self) -> bool {
        self.was_turned_away
    }

    pub async fn next(&mut self) -> Result<Piece, Failure> {
        match self.pieces.recv().await {
            Some(piece) if piece.failed => {
                self.was_turned_away = piece.turned_away;
                Err(wire::decode(&piece.body, "failure")?)
            }
            Some(piece) => {
                if !piece.last {
                    self.line.lock().send(self.number, Step::More(true));
                }
                Ok(piece)
            }
            None => match &*self.line.lock() {
                State::Closed(failure) => Err(failure.clone()),
                State::Open(_) => Err(Corrupt("reply from a shard").into()),
            },
        }
    }

    pub async fn whole(&mut self) -> Result<bytes::Bytes, Failure> {
        let mut whole = Vec::new();
        loop {
            let Piece { body, last, .. } = self.next().await?;
            if last && whole.is_empty() {
                return Ok(body);
            }
            whole.extend_from_slice(&body);
            if last {
                return Ok(whole.into());
            }
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let mut line = self.line.lock();
        if let State::Open(calls) = &mut *line
            && calls.waiting.remove(&self.number).is_some()
        {
            line.send(self.number, Step::Cancel(true));
        }
    }
}
