//! Asks the log for its head on behalf of many readers at once.

use std::sync::Arc;

use shoal_model::Position;
use tokio::sync::mpsc;

use crate::{
    failure::{Failure, Kind},
    node::{Node, Waiter},
};

/// A reader that arrives while a request is in flight waits for the next, since the reply on its
/// way may be older than a write that the reader has seen acknowledged.
pub async fn serve(node: Arc<Node>, mut requests: mpsc::Receiver<Waiter>) {
    let (mut waiters, all) = (Vec::new(), requests.max_capacity());
    while requests.recv_many(&mut waiters, all).await > 0 {
        let head = committed(&node).await;
        waiters.drain(..).for_each(|waiter| _ = waiter.send(head.clone()));
    }
}

async fn committed(node: &Node) -> Result<Position, Failure> {
    let applied = node.data()?.store.latest()?.point();
    let head = node.log.head().await.map_err(Failure::log_unavailable)?;
    match applied.check_reaches(&head.tip).err().or_else(|| node.log_fault()) {
        Some(fault) => Err(Kind::Unavailable.because(fault)),
        None => Ok(head.committed),
    }
}
