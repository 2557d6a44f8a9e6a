//! Keeps a long reader's position readable on the other pods.
//!
//! Heartbeats name only a pod's oldest reader, and late. History that fills meanwhile would give the position up.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use super::Reading;
use crate::{failure::Failure, messages::Pin, node::Node};

const RENEWAL: Duration = Duration::from_secs(1);
const TERM: Duration = Duration::from_secs(3);

impl Reading {
    /// Has every other pod hold this position for as long as the reading lives.
    pub fn leased(self: Arc<Self>) -> Arc<Self> {
        for pod in self.node.peers.all_pods().filter(|pod| pod.id != self.node.pod()) {
            let (reading, pin) = (Arc::downgrade(&self), self.pin());
            tokio::spawn(async move {
                while reading.strong_count() > 0 {
                    pod.ask_for_lease(pin).await;
                    sleep(RENEWAL).await;
                }
            });
        }
        self
    }

    /// Holds another pod's position for one term.
    pub async fn grant_lease(node: &Arc<Node>, pin: Pin) -> Result<(), Failure> {
        let snapshot = Self::join(node, pin).await?.snapshot.clone();
        tokio::spawn(async move {
            sleep(TERM).await;
            drop(snapshot);
        });
        Ok(())
    }
}
