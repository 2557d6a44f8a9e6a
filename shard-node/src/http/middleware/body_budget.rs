//! The memory that the bodies of all requests to a pod share.
//!
//! A request that cannot have more fails at once: if it waited, it would hold what the others wait for.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use futures::StreamExt;
use parking_lot::Mutex;
use shoal_cluster::{Failure, FailureKind};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Memory is taken in steps of this size. The first is free, so a small request is never refused.
const STEP_BYTES: u64 = 64 << 10;
const LEAST_BYTES: u64 = 16 << 20;

pub struct BodyBudget {
    steps: Arc<Semaphore>,
    bytes: u64,
    /// A longer body is either refused or stored as it arrives.
    largest_request: u64,
}

/// A body's part of the budget. It is given back when the body and this are both dropped.
pub type Share = Arc<Mutex<Vec<OwnedSemaphorePermit>>>;

impl BodyBudget {
    pub fn new(largest_request: u64) -> Arc<Self> {
        let bytes = LEAST_BYTES.max(2 * largest_request);
        Arc::new(Self {
            steps: Arc::new(Semaphore::new((bytes / STEP_BYTES) as usize)),
            bytes,
            largest_request,
        })
    }

    /// The same body, which fails once where it would take more memory than is left.
    pub fn charge(self: &Arc<Self>, body: Body) -> (Body, Option<Share>) {
        if body.size_hint().upper().is_some_and(|bytes| bytes < STEP_BYTES) {
            return (body, None);
        }
        let (budget, share) = (self.clone(), Share::default());
        let (mut received, mut held) = (0, Some(share.clone()));
        let chunks = body.into_data_stream().map(move |chunk| {
            let (chunk, before) = (chunk?, received / STEP_BYTES);
            received = budget.largest_request.min(received + chunk.len() as u64);
            let more = (received / STEP_BYTES - before) as u32;
            if let Some(share) = held.take_if(|_| more > 0) {
                share.lock().push(budget.take(more).map_err(axum::Error::new)?);
                held = Some(share);
            }
            Ok::<_, axum::Error>(chunk)
        });
        (Body::from_stream(chunks), Some(share))
    }

    fn take(&self, steps: u32) -> Result<OwnedSemaphorePermit, Failure> {
        self.steps.clone().try_acquire_many_owned(steps).map_err(|_| {
            FailureKind::Unavailable.because(format!(
                "the requests to this pod have reached their limit of {} bytes together (--max-request-bytes)",
                self.bytes
            ))
        })
    }
}
