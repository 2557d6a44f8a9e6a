//! Sends requests, never twice, and writes down what becomes of them.

use std::{
    collections::BTreeSet,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use futures::{StreamExt, stream};
use shoal_model::PodId;
use tokio::time::Instant;

use super::{
    history::{Answer, Change, Failure, History, Read, Span, Subject, Write},
    requests::{self, Request},
};
use crate::{Pod, RequestError, TIME_LIMIT, eventually};

const CONCURRENT_READS: usize = 8;

#[derive(Clone)]
pub struct Endpoint {
    pub pod: PodId,
    pub client: Pod,
}

#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub acknowledged: usize,
    /// When the newest acknowledged write began, and the newest read with a fresh answer.
    pub write_began: Duration,
    pub read_began: Duration,
}

struct Reply {
    position: u64,
    stale: bool,
    body: String,
}

pub struct Recorder {
    start: Instant,
    /// The position at which the history begins.
    opened_at: u64,
    next_id: AtomicUsize,
    reads: AtomicUsize,
    history: Mutex<History>,
    progress: Mutex<Progress>,
}

impl Recorder {
    /// Opens the accounts and the counters.
    pub async fn open(endpoint: &Endpoint) -> Self {
        let recorder = Self {
            start: Instant::now(),
            opened_at: 0,
            next_id: AtomicUsize::new(0),
            reads: AtomicUsize::new(0),
            history: Mutex::default(),
            progress: Mutex::default(),
        };
        let open = async || recorder.send(endpoint, requests::opening()).await.ok();
        Self { opened_at: eventually("the accounts are open", open).await.position, ..recorder }
    }

    pub fn now(&self) -> Duration {
        self.start.elapsed()
    }

    pub fn progress(&self) -> Progress {
        *self.progress.lock().unwrap()
    }

    /// The subject of one of the last writes to end.
    pub fn recent_subject(&self, back: usize) -> Option<Subject> {
        Some(self.history.lock().unwrap().writes.iter().nth_back(back)?.change.subject())
    }

    /// The last write and the last read, to show why progress has stopped.
    pub fn last_requests(&self) -> String {
        let history = self.history.lock().unwrap();
        format!("{:?}\n{:?}", history.writes.last(), history.reads.last())
    }

    /// Whether it was acknowledged.
    pub async fn write(&self, endpoint: &Endpoint, change: Change) -> bool {
        let (id, began) = (self.next_id.fetch_add(1, Relaxed), self.now());
        let outcome = self.send(endpoint, requests::write(id, change)).await.map(|reply| reply.position);
        let (span, is_acknowledged) = (Span { began, ended: self.now() }, outcome.is_ok());
        self.history.lock().unwrap().writes.push(Write { id, span, change, outcome });
        if is_acknowledged {
            let mut progress = self.progress.lock().unwrap();
            progress.acknowledged += 1;
            progress.write_began = progress.write_began.max(began);
        }
        is_acknowledged
    }

    pub async fn read(&self, endpoint: &Endpoint, subject: Subject) -> Option<Answer> {
        let began = self.now();
        let outcome = self.ask(endpoint, subject).await;
        let (span, answer) = (Span { began, ended: self.now() }, outcome.clone().ok());
        self.history.lock().unwrap().reads.push(Read { pod: endpoint.pod, span, subject, outcome });
        if answer.as_ref().is_some_and(|answer| !answer.stale) {
            let mut progress = self.progress.lock().unwrap();
            progress.read_began = progress.read_began.max(began);
        }
        answer
    }

    /// Takes what a restored backup holds for answers at the backup's position.
    pub async fn read_backup(&self, endpoint: &Endpoint, span: Span, position: u64) {
        let read = async |subject| {
            let answer = Answer { position, stale: true, ..self.ask(endpoint, subject).await.unwrap() };
            let read = Read { pod: endpoint.pod, span, subject, outcome: Ok(answer) };
            self.history.lock().unwrap().reads.push(read);
        };
        stream::iter(self.subjects()).for_each_concurrent(CONCURRENT_READS, read).await;
    }

    /// Reads everything once more, through the pods in turn.
    pub async fn close(&self, endpoints: &[Endpoint]) -> History {
        let read = async |(subject, endpoint): (Subject, &Endpoint)| {
            let fresh = async || self.read(endpoint, subject).await.filter(|answer| !answer.stale);
            eventually(&format!("{subject:?} is read at the end"), fresh).await;
        };
        let reads = self.subjects().into_iter().zip(endpoints.iter().cycle());
        stream::iter(reads).for_each_concurrent(CONCURRENT_READS, read).await;
        let ask = async || self.send(&endpoints[0], Request::query(requests::RECEIPTS.into())).await.ok();
        let reply = eventually("the receipts are read", ask).await;
        let receipts = requests::receipts(&reply.body).expect("well-formed receipts");
        History { receipts, ..std::mem::take(&mut self.history.lock().unwrap()) }
    }

    fn subjects(&self) -> BTreeSet<Subject> {
        self.history.lock().unwrap().writes.iter().map(|write| write.change.subject()).collect()
    }

    async fn ask(&self, endpoint: &Endpoint, subject: Subject) -> Result<Answer, Failure> {
        // Every other read takes a stale answer, so that both kinds meet every fault.
        let allows_stale = self.reads.fetch_add(1, Relaxed).is_multiple_of(2);
        let path = if allows_stale { "/sparql?stale=true" } else { "/sparql" }.into();
        let Reply { position, stale, body } =
            self.send(endpoint, Request { path, ..requests::read(subject) }).await?;
        assert!(allows_stale || !stale, "{subject:?} got a stale answer that was not asked for");
        if stale && position < self.opened_at {
            return Err(Failure { status: None, message: "a stale answer from before the history".into() });
        }
        let seen = requests::seen(&body).unwrap_or_else(|| panic!("{subject:?} is garbled:\n{body}"));
        Ok(Answer { position, stale, seen })
    }

    async fn send(&self, endpoint: &Endpoint, request: Request) -> Result<Reply, Failure> {
        fn broken(error: impl Into<RequestError>) -> Failure {
            Failure { status: None, message: error.into().message }
        }
        let Request { method, path, media_type, body } = request;
        let request = endpoint.client.request(method, &path).timeout(TIME_LIMIT);
        let request = request.header("content-type", media_type).header("accept", "text/csv").body(body);
        let response = request.send().await.map_err(broken)?;
        if !response.status().is_success() {
            let status = Some(response.status().as_u16());
            return Err(Failure { status, message: response.text().await.map_err(broken)? });
        }
        let position = response.headers()["shoal-position"].to_str().unwrap().parse().unwrap();
        let stale = response.headers().contains_key("shoal-stale");
        Ok(Reply { position, stale, body: response.text().await.map_err(broken)? })
    }
}
