//! Drops copy sets when writes, moves or a lowered `copyBudget` leave a shard over it.

use futures::future::join_all;
use shoal_api::spec::ByteLimit;
use shoal_planners::{ShardId, copy_sets::Usage};
use tokio::time::Interval;

use crate::client::shards::{ClusterClient, ShardError};

/// Overlapping sets free less than their size, so it can take several drops. After `CAREFUL_ATTEMPTS`, each attempt
/// asks for twice the bytes of the last, at the risk of dropping more than was needed.
const CAREFUL_ATTEMPTS: u32 = 12;
const ATTEMPTS: u32 = 44;

pub(crate) async fn watch_budget(shards: ClusterClient, limit: ByteLimit, ticks: impl Fn() -> Interval) {
    let shards = &shards;
    let watch = |(shard, mut ticks): (ShardId, Interval)| async move {
        let mut usage = Usage::default();
        loop {
            ticks.tick().await;
            if let Err(error) = trim(shards, shard, limit, &mut usage).await {
                tracing::debug!(%error, "cannot hold a shard to its copy budget");
            }
        }
    };
    join_all((0..shards.count()).map(|shard| (shard, ticks())).map(watch)).await;
}

async fn trim(
    shards: &ClusterClient,
    shard: ShardId,
    limit: ByteLimit,
    usage: &mut Usage,
) -> Result<(), ShardError> {
    for attempt in 0..ATTEMPTS {
        // Measure before listing. Otherwise a new write's excess would seem to need every set of the older listing.
        let measured = shards.measure_one(shard).await?;
        if measured.copy_bytes == 0 {
            break;
        }
        let sets = shards.copy_sets(shard).await?;
        if attempt == 0 {
            usage.record(&sets);
        }
        let excess = measured.copy_bytes.saturating_sub(limit.bytes(measured.record_bytes));
        let drop =
            usage.least_used(&sets, excess.saturating_mul(1 << attempt.saturating_sub(CAREFUL_ATTEMPTS)));
        if drop.is_empty() {
            break;
        }
        tracing::debug!(shard, excess, sets = drop.len(), "dropping copy sets that overrun the budget");
        shards.change_copy_sets(shard, drop, &[]).await?;
    }
    Ok(())
}
