//! Garbage collection: the edges of retired graphs, vertices that no quad mentions, and unused vocabulary.

use std::{sync::Arc, time::Duration};

use shoal_model::{Id, Position};
use shoal_runtime::{block_in_place, mark, ticker};
use shoal_store::{Store, StoreError};
use tokio::time::{Instant, sleep};

use super::{PERIOD, log_failure};
use crate::{
    Failure,
    read::Reader,
    replica::Replica,
    write::{
        Submitter,
        commands::{AnyCommand, DropVocabulary, ForgetVertices, SweepVertices},
    },
};

/// An id is never used again, so a vertex that comes and goes should not get a new one each time.
const FORGETTING_PERIOD: Duration = Duration::from_secs(5);
const VOCABULARY_PERIOD: Duration = Duration::from_secs(3);
/// After a search of the vocabulary, a pod pauses for at least so many times as long as the search took.
const VOCABULARY_PAUSE_FACTOR: u32 = 20;
/// Few enough that a read does not wait long for the entry to be applied.
const VERTICES_PER_ENTRY: usize = 1024;
const NAMES_PER_ENTRY: usize = 8192;
/// Freeing a vertex or a name copies up to a quarter of this in the catalog and the counters.
const HISTORY_PER_ITEM: usize = 64 << 10;
const READERS_RECHECK: Duration = Duration::from_millis(100);

pub(crate) struct GarbageCollector {
    pub replica: Arc<Replica>,
    pub reader: Arc<Reader>,
    pub submitter: Arc<Submitter>,
    pub history_bytes: usize,
}

impl GarbageCollector {
    pub async fn sweep_retired_graphs(self: Arc<Self>) {
        let mut ticks = ticker(PERIOD);
        loop {
            ticks.tick().await;
            let outcome = self
                .collect(|store, limit| Ok(store.sweep_due(limit)), |ids| SweepVertices(ids).into())
                .await;
            log_failure("sweep", outcome);
        }
    }

    pub async fn forget_unused_vertices(self: Arc<Self>) {
        loop {
            sleep(FORGETTING_PERIOD).await;
            log_failure(
                "forget unused vertices",
                self.collect(Store::unused, |ids| ForgetVertices(ids).into()).await,
            );
        }
    }

    /// Takes names out of the vocabulary once they are no graph's name, and no quad's predicate or class.
    pub async fn drop_unused_vocabulary(self: Arc<Self>) {
        let (mut searched_at, mut pause) = (0, VOCABULARY_PERIOD);
        loop {
            sleep(pause).await;
            let began = Instant::now();
            let outcome = self.search_vocabulary(searched_at).await.map(|position| {
                searched_at = position;
                pause = (began.elapsed() * VOCABULARY_PAUSE_FACTOR)
                    .clamp(VOCABULARY_PERIOD, 100 * VOCABULARY_PERIOD);
            });
            log_failure("drop unused names from the vocabulary", outcome);
        }
    }

    /// Sends a `command` for the vertices that are `due`, an entry at a time, until this shard has none left.
    async fn collect(
        &self,
        due: fn(&Arc<Store>, usize) -> Result<Vec<Id>, StoreError>,
        command: fn(Vec<Id>) -> AnyCommand,
    ) -> Result<(), Failure> {
        let limit = self.items_per_entry(VERTICES_PER_ENTRY);
        loop {
            self.wait_for_long_readers().await?;
            let vertices = due(&self.replica.shard()?.store, limit)?;
            if vertices.is_empty() || !self.replica.is_current() {
                return Ok(());
            }
            let (started, is_last) = (Instant::now(), vertices.len() < limit);
            self.execute_and_apply(command(vertices)).await?;
            if is_last {
                return Ok(());
            }
            // At least half of the time is left to other work.
            sleep(started.elapsed()).await;
        }
    }

    /// Returns the position that it has searched, which is `searched_at` if nothing has changed since.
    async fn search_vocabulary(&self, searched_at: Position) -> Result<Position, Failure> {
        let (position, catalog) =
            self.replica.latest().map(|latest| (latest.position(), latest.catalog().clone()))?;
        if position == searched_at || !self.replica.is_current() {
            return Ok(searched_at);
        }
        let candidates = block_in_place(|| {
            Vec::from_iter(catalog.vocabulary().filter(|id| catalog.may_drop_from_vocabulary(*id)))
        });
        for ids in candidates.chunks(self.items_per_entry(NAMES_PER_ENTRY)) {
            // The writer asks the shards again, and no write passes while it does, so it gets only the likely names.
            let unused = self.reader.at_least(position).await?.unused_as_vocabulary(ids.to_vec()).await?;
            if !unused.is_empty() {
                self.wait_for_long_readers().await?;
                self.execute_and_apply(DropVocabulary(unused).into()).await?;
            }
        }
        Ok(position)
    }

    /// Up to `most`, and so few that one entry cannot fill the history.
    fn items_per_entry(&self, most: usize) -> usize {
        (self.history_bytes / HISTORY_PER_ITEM).clamp(1, most)
    }

    /// Collecting garbage could push a long reader's snapshot out of the history, and heartbeats report readers too late.
    async fn wait_for_long_readers(&self) -> Result<(), Failure> {
        while self.replica.shard()?.store.readers_fill_history() {
            sleep(READERS_RECHECK).await;
        }
        Ok(())
    }

    /// Returns once this pod has applied the command, so that its indexes and its history show it.
    async fn execute_and_apply(&self, command: AnyCommand) -> Result<(), Failure> {
        let committed = self.submitter.execute(command).await?;
        mark!("garbage was collected");
        self.reader.at_least(committed.position).await.map(drop)
    }
}
