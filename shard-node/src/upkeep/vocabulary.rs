//! Takes names out of the vocabulary once they are no graph's name, and no quad's predicate or class.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use shoal_model::Position;

use super::tidying::{give_way_to_readers, items_per_entry, submit_and_apply};
use crate::{change::Rearrangement, failure::Failure, node::Node, reading::Reading};

const PERIOD: Duration = Duration::from_secs(3);
/// After a search, a pod pauses for at least so many times as long as the search took.
const PAUSE_FACTOR: u32 = 20;
const NAMES_PER_ENTRY: usize = 8192;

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
    for ids in tokio::task::block_in_place(candidates).chunks(items_per_entry(node, NAMES_PER_ENTRY)) {
        // The writer asks again, and no write passes while it does, so it gets only the likely ones.
        let unused = Reading::at_least(node, position).await?.unused_as_vocabulary(ids.to_vec()).await?;
        if !unused.is_empty() {
            give_way_to_readers(node).await?;
            submit_and_apply(node, Rearrangement::DropVocabulary(unused)).await?;
        }
    }
    Ok(position)
}
