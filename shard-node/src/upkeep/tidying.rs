//! Frees what no reader can see any more: the edges of retired graphs, and vertices that no quad mentions.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use shoal_model::Id;
use shoal_store::{Store, StoreError};

use crate::{
    change::{Change, Rearrangement},
    failure::Failure,
    node::Node,
    reading::Reading,
    writer,
};

/// An id is never used again, so a vertex that comes and goes should not get a new one each time.
const FORGETTING_PERIOD: Duration = Duration::from_secs(5);
/// Few enough that a read does not wait long for the entry to be applied.
const VERTICES_PER_ENTRY: usize = 1024;
/// Freeing a vertex or a name copies up to a quarter of this in the catalog and the counters.
const HISTORY_PER_ITEM: u64 = 64 << 10;
const READERS_RECHECK: Duration = Duration::from_millis(100);

pub async fn sweep(node: &Arc<Node>) -> Result<(), Failure> {
    work_off(node, |store, limit| Ok(store.sweep_due(limit)), Rearrangement::Sweep).await
}

pub async fn forget_unused(node: Arc<Node>) {
    loop {
        tokio::time::sleep(FORGETTING_PERIOD).await;
        if let Err(failure) = work_off(&node, Store::unused, Rearrangement::Forget).await {
            tracing::debug!("could not forget unused vertices: {failure}");
        }
    }
}

/// Up to `most`, and so few that one entry cannot fill the history.
pub fn items_per_entry(node: &Node, most: usize) -> usize {
    ((node.config.history_bytes / HISTORY_PER_ITEM) as usize).clamp(1, most)
}

/// Clean-up can wait, and must not push a backup out of the history. Heartbeats would tell of one too late.
pub async fn give_way_to_readers(node: &Node) -> Result<(), Failure> {
    while node.data()?.store.readers_fill_history() {
        tokio::time::sleep(READERS_RECHECK).await;
    }
    Ok(())
}

/// Returns once this pod has applied the change, so that its indexes and history show it.
pub async fn submit_and_apply(node: &Arc<Node>, change: Rearrangement) -> Result<(), Failure> {
    let committed = writer::submit(node, Change::Rearrange(change)).await?;
    Reading::at_least(node, committed.position).await.map(drop)
}

/// Asks for `change` of the vertices that are `due`, an entry at a time, until this shard has none left.
async fn work_off(
    node: &Arc<Node>,
    due: fn(&Arc<Store>, usize) -> Result<Vec<Id>, StoreError>,
    change: fn(Vec<Id>) -> Rearrangement,
) -> Result<(), Failure> {
    let limit = items_per_entry(node, VERTICES_PER_ENTRY);
    loop {
        give_way_to_readers(node).await?;
        let vertices = due(&node.data()?.store, limit)?;
        if vertices.is_empty() || !node.is_current() {
            return Ok(());
        }
        let (started, is_last) = (Instant::now(), vertices.len() < limit);
        submit_and_apply(node, change(vertices)).await?;
        if is_last {
            return Ok(());
        }
        // Leaves at least half of the time to other work.
        tokio::time::sleep(started.elapsed()).await;
    }
}
