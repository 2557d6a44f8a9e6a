//! The slow-query log.

use tokio::time::Instant;

use super::Telemetry;
use crate::{Failure, FailureKind};

const MAX_TEXT_BYTES: usize = 2048;

/// Logs its request when it is dropped, so also one whose client stopped waiting.
pub struct SlowQueryTimer<'a> {
    telemetry: &'a Telemetry,
    kind: &'static str,
    text: &'a str,
    started: Instant,
    outcome: Option<Result<(), FailureKind>>,
}

impl<'a> SlowQueryTimer<'a> {
    pub fn start(telemetry: &'a Telemetry, kind: &'static str, text: &'a str) -> Self {
        Self { telemetry, kind, text, started: Instant::now(), outcome: None }
    }

    pub fn stop<T>(mut self, outcome: &Result<T, Failure>) {
        self.outcome = Some(outcome.as_ref().map(drop).map_err(|failure| failure.kind));
    }
}

impl Drop for SlowQueryTimer<'_> {
    fn drop(&mut self) {
        let took = self.started.elapsed();
        if self.telemetry.slow_threshold.is_none_or(|threshold| took < threshold) {
            return;
        }
        let outcome = match self.outcome {
            Some(Ok(())) => "Done".to_owned(),
            Some(Err(kind)) => format!("{kind:?}"),
            None => "Abandoned".to_owned(),
        };
        self.telemetry.metrics.slow_queries.inc();
        // As a field, never in the message: both log formats escape fields.
        let text = &self.text[..self.text.floor_char_boundary(MAX_TEXT_BYTES)];
        tracing::warn!(
            shard = self.telemetry.pod.shard.0,
            kind = self.kind,
            seconds = took.as_secs_f64(),
            outcome,
            text_bytes = self.text.len(),
            text,
            "slow query"
        );
    }
}
