//! Gives up stagings that nobody fills.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use shoal_model::{Id, hash::HashMap};

use crate::{node::Node, staging};

const STAGING_CHECK: Duration = Duration::from_millis(500);

/// Abandons a staging once this pod has seen it go without a write for `--staging-timeout`.
pub async fn expire_stagings(node: Arc<Node>) {
    let mut unchanged_since = HashMap::<(Id, u64), Instant>::default();
    loop {
        tokio::time::sleep(STAGING_CHECK).await;
        let latest = node.data().ok().and_then(|data| data.store.latest().ok()).filter(|_| node.is_current());
        let staged = latest.iter().flat_map(|latest| latest.catalog().graphs().staged());
        unchanged_since = staged
            .map(|state| (state, unchanged_since.get(&state).copied().unwrap_or_else(Instant::now)))
            .collect();
        drop(latest);
        for ((id, _), since) in &unchanged_since {
            if since.elapsed() > node.config.staging_timeout && staging::abandon(&node, *id).await.is_ok() {
                tracing::info!(staging = id.0, "gave up a replacement that got no more data");
            }
        }
    }
}
