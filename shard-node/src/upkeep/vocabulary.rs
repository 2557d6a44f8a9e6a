//! Takes names out of the vocabulary once they are no graph's name, and no quad's predicate or class.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use shoal_model::Position;

use super::tidying::give_way_to_readers;
use crate::{
    change::{Change, Rearrangement},
    failure::Failure,
    node::Node,
    reading::Reading,
    writer,
};

const PERIOD: Duration = Duration::from_secs(3);
/// After a search, a pod pauses for at least so many times as long as the search took.
const PAUSE_FACTOR: u32 = 20;
const MOST_NAMES_PER_ENTRY: u64 = 8192;
/// Dropping a name copies up to a quarter of this in the catalog, so one entry cannot fill the history.
const HISTORY_PER_NAME: u64 = 64 << 10;

pub async fn drop_unused(node: Arc<Node>) {
    let (mut searched_at, mut pause) = (0, PERIOD);
    loop {
        tokio::time::sleep(pause).await;
        let began = Instant::now();
        match search(&node, searched_at).await {
            Ok(position) => {
                searched_at = position;
                pause = PERIOD.max(began.elapsed() * PAUSE_FACTOR).min(100 * PERIOD);
            }
            Err(failure) => tracing::debug!("could not drop unused names from the vocabulary: {failure}"),
        }
    }
}

/// Tells the position that it has searched, which is `searched_at` if nothing has changed since.
async fn search(node: &Arc<Node>, searched_at: Position) -> Result<Position, Failure> {
    let latest = node.data()?.store.latest()?;
    let (position, catalog) = (latest.position(), latest.catalog().clone());
    drop(latest);
    if position == searched_at || !node.is_current() {
        return Ok(searched_at);
    }
    let candidates =
        || Vec::from_iter(catalog.vocabulary().filter(|id| catalog.may_drop_from_vocabulary(*id)));
    let names_per_entry = (node.config.history_bytes / HISTORY_PER_NAME).clamp(1, MOST_NAMES_PER_ENTRY);
    for ids in tokio::task::block_in_place(candidates).chunks(names_per_entry as usize) {
        // The writer asks again, and no write passes while it does, so it gets only the likely ones.
        let unused = Reading::at_least(node, position).await?.unused_as_vocabulary(ids.to_vec()).await?;
        if !unused.is_empty() {
            give_way_to_readers(node).await?;
            let change = Change::Rearrange(Rearrangement::DropVocabulary(unused));
            Reading::at_least(node, writer::submit(node, change).await?.position).await?;
        }
    }
    Ok(position)
}
