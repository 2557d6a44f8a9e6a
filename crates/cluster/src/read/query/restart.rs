//! Which snapshot a query reads after its first one has failed it.
//!
//! When the log goes away, some shards may have applied its last entries and others not. Until it is back, a query
//! that needs both kinds can only be answered stale, from an earlier position.

use std::{sync::Arc, time::Duration};

use shoal_model::Position;
use shoal_runtime::mark;
use shoal_store::Snapshot;
use tokio::time::sleep;

use crate::{
    Failure, FailureKind,
    membership::ClusterView,
    read::{
        reader::Staleness,
        view::{ReadPoint, ReadView},
    },
};

const MAX_RESTARTS: usize = 2;
/// A pod measures itself twice a second, and is asked as often, so its position is known after this long.
const REPORT_DELAY: Duration = Duration::from_millis(1100);

/// The view to try after so many `restarts`, or else the failure.
pub(super) async fn view_for_retry(
    failed: Arc<ReadView>,
    failure: Failure,
    restarts: usize,
    staleness: Staleness,
) -> Result<Arc<ReadView>, Failure> {
    let (reader, was_stale) = (&failed.reader, failed.point().stale);
    // A read that may not be stale has waited for the log already, on the shard that lacked it.
    let lacked_log = staleness == Staleness::Allowed
        && failure.kind == FailureKind::Unavailable
        && (was_stale || reader.replica.log_is_unreachable());
    if restarts >= MAX_RESTARTS || !(lacked_log || failure.kind == FailureKind::SnapshotTooOld) {
        return Err(failure);
    }
    mark!("a query started again");
    let latest = reader.begin(staleness).await?;
    let common_position = || common_position(&latest.snapshot, &reader.peers.view());
    if !latest.point().stale {
        return Ok(latest);
    } else if lacked_log && was_stale && common_position() >= failed.position() {
        return Err(failure);
    } else if restarts > 0 {
        sleep(REPORT_DELAY).await;
    }
    let earlier = reader.at(ReadPoint { position: common_position(), ..latest.point() }).await;
    earlier.unwrap_or(latest).for_clients()
}

/// The newest position that this pod, and some pod of every other shard that is up, is known to have.
fn common_position(own: &Snapshot, view: &ClusterView) -> Position {
    let furthest = |shard| view.reports(shard).ok()?.iter().map(|(_, report)| report.applied.position).max();
    let others = own.catalog().shards().filter(|shard| *shard != own.shard());
    others.filter_map(furthest).fold(own.position(), Position::min)
}
