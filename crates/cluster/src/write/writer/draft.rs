//! Builds the entry for a group of changes.

use std::sync::Arc;

use shoal_model::{Catalog, Corrupt, Entry, EntryBuilder, Position, ResolvedBatch};
use shoal_runtime::{block_in_place_if, mark};

use super::{AttemptError, Outcomes, Writer, state::WriterState};
use crate::{
    FailureKind,
    write::{
        admission::ClusterCapacity,
        change::{Change, PreparedWrite, WriteKind},
        commands::AnyCommand,
        committed::Committed,
        graph_urls::check_unique_path,
        queue::QueuedChange,
        update::request::UpdateRequest,
    },
};

/// A larger group takes long enough to hold up the other tasks of its thread.
const INLINE_BYTES: usize = 64 << 10;

pub(super) struct DraftEntry {
    pub entry: Entry,
    /// The catalog after the entry.
    pub catalog: Catalog,
    pub outcomes: Outcomes,
}

impl Writer {
    pub(super) async fn draft(
        &self,
        state: &mut WriterState,
        group: &mut [QueuedChange],
    ) -> Result<DraftEntry, AttemptError> {
        if let [QueuedChange { id, change: Change::Command(command), .. }] = &*group {
            return self.draft_command(state, *id, command.clone()).await;
        }
        let mut outcomes = Vec::with_capacity(group.len());
        for queued in group.iter_mut() {
            outcomes.push(match self.bring_up_to_date(state, queued).await {
                Ok(()) => Ok(Committed::default()),
                Err(AttemptError::Failed(failure)) => Err(failure),
                Err(AttemptError::Conflict) => return Err(AttemptError::Conflict),
            });
        }
        let is_large = group.iter().map(|queued| queued.change.size()).sum::<usize>() > INLINE_BYTES;
        Ok(block_in_place_if(is_large, || draft_writes(state, &self.admission.capacity(), group, outcomes))?)
    }

    async fn draft_command(
        &self,
        state: &WriterState,
        id: u64,
        mut command: AnyCommand,
    ) -> Result<DraftEntry, AttemptError> {
        let command = command.as_dyn_mut();
        command.retain_applicable(&state.catalog);
        self.admission.probe(command.shards_to_probe(&state.catalog)).await;
        command.admit(&state.catalog, &self.admission.capacity())?;
        let view = self.reader.at_head().await?;
        if view.position() != state.committed {
            return Err(AttemptError::Conflict);
        }
        let mut builder = EntryBuilder::new(state.catalog.clone());
        builder.add_request(id);
        let outcome = command.build(&view, &mut builder).await?;
        let (entry, catalog) = block_in_place_if(command.size() > INLINE_BYTES, || builder.finish())?;
        Ok(DraftEntry { entry, catalog, outcomes: vec![Ok(outcome)] })
    }

    /// Makes a write that was prepared at an earlier position valid at the log's head.
    async fn bring_up_to_date(
        &self,
        state: &WriterState,
        queued: &mut QueuedChange,
    ) -> Result<(), AttemptError> {
        let Change::Write(PreparedWrite { batch, kind }) = &mut queued.change else { return Ok(()) };
        // This keeps updates serializable: nothing else is written while one is evaluated again.
        if let WriteKind::Update { request, evaluated_at } = kind
            && *evaluated_at < state.last_visible_write
        {
            mark!("the writer evaluated an update again");
            *batch = tokio::select! {
                biased;
                () = queued.reply.closed() => return Err(FailureKind::Unavailable.because("the update's client has left").into()),
                evaluated = self.evaluate_again(request, state.committed) => evaluated?,
            };
            *evaluated_at = state.committed;
        }
        if batch.position > state.committed {
            return Err(AttemptError::Conflict);
        }
        if let WriteKind::NewGraph { url } = kind {
            check_unique_path(&state.catalog, url)?;
        }
        drop_forgotten_ids(batch, &state.catalog);
        // Its unknown names may have got ids that the writer does not remember.
        if batch.position < state.names_since && batch.ids.contains(&None) {
            mark!("the writer looked names up again");
            let view = self.reader.at_least(state.names_since).await?;
            (batch.ids, batch.position) = (view.resolve(batch.batch.names()).await?.ids, view.position());
            if batch.position > state.committed {
                return Err(AttemptError::Conflict);
            }
            drop_forgotten_ids(batch, &state.catalog);
        }
        Ok(())
    }

    async fn evaluate_again(
        &self,
        update: &Arc<UpdateRequest>,
        head: Position,
    ) -> Result<ResolvedBatch, AttemptError> {
        let view = self.reader.at_least(head).await?;
        if view.position() != head {
            return Err(AttemptError::Conflict);
        }
        tokio::select! {
            biased;
            evaluated = update.evaluate(view, self.limits) => Ok(evaluated?),
            // Another pod would take the lease, and its entries would undo this work.
            failure = self.lease.keep() => Err(failure.into()),
        }
    }
}

/// Leaves out the writes whose outcome is a failure already, and those that a shard cannot take.
fn draft_writes(
    state: &mut WriterState,
    capacity: &ClusterCapacity,
    group: &[QueuedChange],
    mut outcomes: Outcomes,
) -> Result<DraftEntry, Corrupt> {
    let (mut builder, mut group_bytes) = (EntryBuilder::new(state.catalog.clone()), 0);
    for (queued, outcome) in group.iter().zip(&mut outcomes).filter(|(_, outcome)| outcome.is_ok()) {
        let Some(write) = queued.change.batch() else { continue };
        group_bytes += write.batch.size() as u64;
        let growth = write.batch.inserts().then_some(group_bytes);
        let shards = builder.shards_touched(write, &state.new_names);
        *outcome =
            shards.into_iter().try_for_each(|shard| capacity.check_shard(shard, growth)).and_then(|()| {
                let graphs = builder.write(write, &mut state.new_names)?;
                builder.add_request(queued.id);
                Ok(Committed { graphs, ..Committed::default() })
            });
    }
    let (entry, catalog) = builder.finish()?;
    Ok(DraftEntry { entry, catalog, outcomes })
}

/// A name whose vertex has been forgotten since it was resolved is unknown again.
fn drop_forgotten_ids(batch: &mut ResolvedBatch, catalog: &Catalog) {
    batch.ids.iter_mut().for_each(|id| _ = id.take_if(|id| catalog.owner(*id).is_none()));
}
