//! Keeps a long reader's position readable on the other pods.
//!
//! Heartbeats name only a pod's oldest reader, and late. A history that fills meanwhile would give the position up.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use super::{
    reader::Reader,
    view::{ReadPoint, ReadView},
};
use crate::{Failure, rpc::Request};

const RENEWAL_PERIOD: Duration = Duration::from_secs(1);
const HOLD_TIME: Duration = Duration::from_secs(3);

/// Asks a pod to keep a position readable for a few seconds.
#[derive(Serialize, Deserialize)]
pub(crate) struct HoldPosition(ReadPoint);

impl Request for HoldPosition {
    const NAME: &'static str = "hold-position";
    type Reply = ();
    type Handler = Reader;

    async fn handle(self, reader: &Arc<Reader>) -> Result<(), Failure> {
        let snapshot = reader.at(self.0).await?.snapshot.clone();
        tokio::spawn(async move {
            sleep(HOLD_TIME).await;
            drop(snapshot);
        });
        Ok(())
    }
}

impl ReadView {
    /// Has every other pod hold this position for as long as the view lives.
    pub fn held_everywhere(self: Arc<Self>) -> Arc<Self> {
        for pod in self.reader.peers.view().other_pods().map(|pod| pod.id) {
            let (view, peers, request) =
                (Arc::downgrade(&self), self.reader.peers.clone(), HoldPosition(self.point()));
            tokio::spawn(async move {
                while view.strong_count() > 0 {
                    // The next renewal makes up for one that fails.
                    _ = peers.rpc.call(pod, &request).await;
                    sleep(RENEWAL_PERIOD).await;
                }
            });
        }
        self
    }
}
