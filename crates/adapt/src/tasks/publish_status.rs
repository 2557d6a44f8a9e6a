//! Stores the loop's status in the cluster, so that `/status` can show it.

use std::time::Duration;

use tokio::sync::watch;

use crate::{Report, plans::PlanStore};

const REPEAT: Duration = Duration::from_secs(10);
const LASTS: Duration = Duration::from_secs(30);
/// The shortest time between two updates, each of which is a write to the log's disk.
const PAUSE: Duration = Duration::from_millis(250);

pub(crate) async fn publish_status(store: PlanStore, mut reports: watch::Receiver<Report>) {
    loop {
        let state = reports.borrow().state.clone();
        let announced = store.announce(&state, LASTS).await;
        tokio::time::sleep(PAUSE).await;
        if announced.is_ok() {
            _ = tokio::time::timeout(REPEAT, reports.wait_for(|report| report.state != state)).await;
        }
    }
}
