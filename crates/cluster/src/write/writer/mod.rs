//! The writer's loop: take a group of changes, evaluate it over the log's head, and append one entry.

mod draft;
mod state;

use std::{collections::VecDeque, sync::Arc};

use shoal_log::{Appended, LogClient};
use shoal_model::{Entry, Frame, wire};
use shoal_runtime::mark;
use tokio::sync::mpsc;

use self::{draft::DraftEntry, state::WriterState};
use super::{
    admission::Admission,
    change::{Change, PreparedWrite, WriteKind},
    commands::EffectOnNames,
    committed::Committed,
    lease::WriterLease,
    queue::QueuedChange,
};
use crate::{Failure, FailureKind, WriteLimits, read::Reader};

/// Plain writes are grouped up to this size.
const GROUP_BYTES: usize = 1 << 20;
const MAX_ATTEMPTS: usize = 16;

/// One for each change of a group.
type Outcomes = Vec<Result<Committed, Failure>>;

pub struct Writer {
    pub(crate) log: LogClient,
    pub(crate) reader: Arc<Reader>,
    pub(crate) lease: Arc<WriterLease>,
    pub(crate) admission: Admission,
    pub(crate) limits: WriteLimits,
}

/// Why an attempt to commit a group ended without an entry.
enum AttemptError {
    /// Another pod has appended since the state was read, so the group has to be evaluated again.
    Conflict,
    Failed(Failure),
}

impl<E: Into<Failure>> From<E> for AttemptError {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl Writer {
    pub(crate) async fn run(mut self, mut queue: mpsc::Receiver<QueuedChange>) {
        // The state is kept from one entry to the next, so that the writer need not wait for its own follower.
        let (mut arrived, mut state, capacity) = (Vec::new(), None, queue.max_capacity());
        while queue.recv_many(&mut arrived, capacity).await > 0 {
            let mut waiting: VecDeque<_> = arrived.drain(..).collect();
            while !waiting.is_empty() {
                let mut group: Vec<_> = waiting.drain(..group_length(&waiting)).collect();
                let outcomes = self.commit(&mut state, &mut group).await;
                let outcomes = outcomes.unwrap_or_else(|failure| vec![Err(failure); group.len()]);
                for (queued, outcome) in group.into_iter().zip(outcomes) {
                    _ = queued.reply.send(outcome);
                }
            }
        }
    }

    async fn commit(
        &mut self,
        kept: &mut Option<WriterState>,
        group: &mut [QueuedChange],
    ) -> Result<Outcomes, Failure> {
        for _ in 0..MAX_ATTEMPTS {
            // The state is taken, so that a failed attempt leaves nothing half-updated behind.
            let state = match kept.take() {
                Some(state) => state,
                None => WriterState::read(&self.log, &self.reader).await?,
            };
            match self.attempt(state, group).await {
                Ok((state, outcomes)) => {
                    *kept = state;
                    return Ok(outcomes);
                }
                Err(AttemptError::Conflict) => mark!("the writer evaluated a group again"),
                Err(AttemptError::Failed(failure)) => return Err(failure),
            }
        }
        Err(FailureKind::Unavailable.because("another pod keeps writing to the log first"))
    }

    /// Also returns the state that the next entry can build on.
    async fn attempt(
        &mut self,
        mut state: WriterState,
        group: &mut [QueuedChange],
    ) -> Result<(Option<WriterState>, Outcomes), AttemptError> {
        self.admission.check_cluster(state.tip.cluster).await?;
        let DraftEntry { entry, catalog, mut outcomes } = self.draft(&mut state, group).await?;
        let previous = state.committed;
        if entry.is_empty() {
            // A write that seems to change nothing may do so after all, if another pod has appended since.
            if self.log.head().await.map_err(Failure::log_unavailable)?.committed != state.committed {
                return Err(AttemptError::Conflict);
            }
        } else {
            self.append(&mut state, &entry).await?;
            if group.iter().any(|queued| queued.change.batch().is_some_and(|write| !write.batch.is_staged()))
            {
                state.last_visible_write = state.committed;
            }
        }
        for committed in outcomes.iter_mut().flatten() {
            (committed.previous, committed.position) = (previous, state.committed);
        }
        let effect = match group {
            [QueuedChange { change: Change::Command(command), .. }] => command.as_dyn().effect_on_names(),
            _ => EffectOnNames::None,
        };
        Ok((state.after_entry(catalog, effect), outcomes))
    }

    async fn append(&mut self, state: &mut WriterState, entry: &Entry) -> Result<(), AttemptError> {
        for frame in
            Frame::cut_in(state.catalog.log_format(), &wire::encode(entry)?, state.tip, state.committed)
        {
            match self.log.append(&frame).await {
                Appended::Yes => state.tip = frame.point,
                Appended::Conflict => return Err(AttemptError::Conflict),
                Appended::Unknown(error) if frame.commits() => {
                    mark!("the outcome of an append stayed unknown");
                    return Err(Failure::outcome_unknown(Failure::log_unavailable(error)).into());
                }
                Appended::Unknown(error) | Appended::NotSent(error) => {
                    return Err(Failure::log_unavailable(error).into());
                }
            }
            self.admission.record_append(frame.bytes.len());
        }
        state.committed = state.tip.position;
        Ok(())
    }
}

fn group_length(waiting: &VecDeque<QueuedChange>) -> usize {
    let mut bytes = 0;
    let fits = |queued: &&QueuedChange| {
        bytes += queued.change.size();
        matches!(queued.change, Change::Write(PreparedWrite { kind: WriteKind::Plain, .. }))
            && bytes <= GROUP_BYTES
    };
    waiting.iter().take_while(fits).count().max(1)
}
