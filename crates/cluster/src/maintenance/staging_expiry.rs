//! Gives up stagings that nobody fills.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use shoal_model::Id;
use tokio::time::{Instant, sleep};

use super::PERIOD;
use crate::{replica::Replica, write::Writes};

/// Abandons a staging once this pod has seen it go without a write for `idle_limit`.
pub(crate) async fn expire_stagings(replica: Arc<Replica>, writes: Arc<Writes>, idle_limit: Duration) {
    // A staging's state is its id and the number of its writes.
    let mut unchanged_since = BTreeMap::<(Id, u64), Instant>::new();
    loop {
        sleep(PERIOD).await;
        let states: Vec<_> = match replica.latest() {
            Ok(latest) if replica.is_current() => latest.catalog().graphs().staged().collect(),
            _ => Vec::new(),
        };
        let since = |state| (state, unchanged_since.get(&state).copied().unwrap_or_else(Instant::now));
        unchanged_since = states.into_iter().map(since).collect();
        for ((id, _), since) in &unchanged_since {
            if since.elapsed() > idle_limit && writes.abandon_staging(*id).await.is_ok() {
                tracing::info!(staging = id.0, "gave up a replacement that got no more data");
            }
        }
    }
}
