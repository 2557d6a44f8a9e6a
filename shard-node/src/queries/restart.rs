//! Which snapshot a query reads when its first one has failed it.
//!
//! When the log goes away, some shards may have applied its last entries and others not. Until it is
//! back, a query that needs both kinds can only be answered stale, from an earlier position.

use std::{sync::Arc, time::Duration};

use shoal_model::Position;

use crate::{
    failure::{Failure, Kind},
    messages::Pin,
    reading::{Reading, Staleness},
};

const RESTARTS: usize = 2;
/// A pod measures itself twice a second, and is asked as often.
const REPORTS_SETTLE: Duration = Duration::from_millis(1100);

/// The reading to try next, after so many `restarts`, or else the failure.
pub async fn after(
    failed: Arc<Reading>,
    failure: Failure,
    restarts: usize,
    staleness: Staleness,
) -> Result<Arc<Reading>, Failure> {
    let node = &failed.node;
    // A read that may not be stale has waited for the log already, on the shard that lacked it.
    let lacked_log = staleness == Staleness::Allowed
        && failure.kind == Kind::Unavailable
        && (failed.stale || node.log_is_silent());
    if restarts >= RESTARTS || !(lacked_log || failure.kind == Kind::SnapshotTooOld) {
        return Err(failure);
    }
    let latest = Reading::begin(node, staleness).await?;
    if !latest.stale {
        return Ok(latest);
    } else if lacked_log && failed.stale && common_position(&latest) >= failed.snapshot.position() {
        return Err(failure);
    } else if restarts > 0 {
        tokio::time::sleep(REPORTS_SETTLE).await;
    }
    let earlier = Reading::join(node, Pin { position: common_position(&latest), ..latest.pin() }).await;
    earlier.unwrap_or(latest).for_clients()
}

/// The newest position that this pod, and some pod of every other shard that is up, is known to have.
fn common_position(Reading { node, snapshot, .. }: &Reading) -> Position {
    let reached = snapshot.catalog().shards().filter(|shard| *shard != node.shard()).filter_map(|shard| {
        node.peers.reports(shard).ok()?.iter().map(|(_, report)| report.applied.position).max()
    });
    reached.fold(snapshot.position(), Position::min)
}
