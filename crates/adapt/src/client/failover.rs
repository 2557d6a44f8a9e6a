//! Calls that any pod can answer. Each goes to the pod that answered last, and then to one after another.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use tonic::{Code, Response, Status};

use crate::client::pods::within;

#[derive(Clone, Debug)]
pub(crate) struct FailoverClient<C> {
    clients: Arc<[C]>,
    last_to_answer: Arc<AtomicUsize>,
}

impl<C: Clone> FailoverClient<C> {
    pub fn new(clients: impl Iterator<Item = C>) -> Self {
        Self { clients: clients.collect(), last_to_answer: Arc::default() }
    }

    pub async fn call<T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        limit: Duration,
        send: impl Fn(C) -> F,
    ) -> Result<T, Status> {
        let mut failure = Status::unavailable("there is no shard");
        let first = self.last_to_answer.load(Ordering::Relaxed);
        for index in (first..self.clients.len()).chain(0..first) {
            match within(limit, send(self.clients[index].clone())).await {
                Ok(reply) => {
                    self.last_to_answer.store(index, Ordering::Relaxed);
                    return Ok(reply);
                }
                Err(status) if is_final(&status) => return Err(status),
                Err(status) => failure = status,
            }
        }
        Err(failure)
    }
}

/// Whether every other pod would give the same error.
pub(crate) fn is_final(status: &Status) -> bool {
    matches!(status.code(), Code::NotFound | Code::FailedPrecondition | Code::InvalidArgument)
}
