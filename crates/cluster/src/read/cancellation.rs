//! Stops work that nobody waits for any more.
//!
//! A server drops a handler when its client leaves, and that drops the handler's calls to other
//! pods, whose servers do the same. But a task that is computing notices nothing. So the work gets
//! a task of its own, and a flag that the executor's loops look at.

use std::{
    panic::AssertUnwindSafe,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use futures::FutureExt;
use tokio::task::AbortHandle;

use super::view::ReadView;
use crate::{Failure, FailureKind};

struct CancelOnDrop<'a> {
    view: &'a ReadView,
    task: Option<AbortHandle>,
    has_outcome: bool,
}

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        if !self.has_outcome {
            self.view.cancelled.store(true, Relaxed);
            self.task.iter().for_each(AbortHandle::abort);
        }
    }
}

impl ReadView {
    /// Dropping the future before it is ready cancels all work on this view.
    pub(crate) async fn run_cancellably<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl Future<Output = Result<T, Failure>> + Send + 'static,
    ) -> Result<T, Failure> {
        let running = self.reader.telemetry.metrics.count_running();
        let task = tokio::spawn(async move {
            let _running = running;
            work.await
        });
        let mut guard = CancelOnDrop { view: self, task: Some(task.abort_handle()), has_outcome: false };
        let outcome = task.await;
        guard.has_outcome = true;
        outcome.map_err(|error| FailureKind::Internal.because(error))?
    }

    /// The same for work that yields often. It spares waking another thread, twice.
    pub(super) async fn run_inline<T>(
        &self,
        work: impl Future<Output = Result<T, Failure>>,
    ) -> Result<T, Failure> {
        let _running = self.reader.telemetry.metrics.count_running();
        let mut guard = CancelOnDrop { view: self, task: None, has_outcome: false };
        let outcome = AssertUnwindSafe(work).catch_unwind().await;
        guard.has_outcome = true;
        outcome.map_err(|_| FailureKind::Internal.because("the work on the query broke down"))?
    }
}
