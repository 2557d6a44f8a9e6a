//! Tells the cluster what the loop is doing, so that `/status` can say it.

use std::time::Duration;

use tokio::sync::watch;

use crate::{Report, plans::Archive};

const REPEAT: Duration = Duration::from_secs(10);
const LASTS: Duration = Duration::from_secs(30);
/// Each announcement is a write to the log's disk.
const PAUSE: Duration = Duration::from_millis(250);

pub(crate) async fn announce_states(archive: Archive, mut reports: watch::Receiver<Report>) {
    loop {
        let state = reports.borrow().state.clone();
        let announced = archive.announce(&state, LASTS).await;
        tokio::time::sleep(PAUSE).await;
        if announced.is_ok() {
            _ = tokio::time::timeout(REPEAT, reports.wait_for(|report| report.state != state)).await;
        }
    }
}
