//! Asks for the split of this shard's vertices whose lists have grown past the hub threshold.

use std::sync::Arc;

use shoal_runtime::{mark, ticker};

use super::{PERIOD, log_failure};
use crate::{
    membership::Peers,
    replica::Replica,
    write::{Submitter, commands::SplitHubs},
};

const HUBS_PER_ENTRY: usize = 64;

pub(crate) async fn split_hubs(replica: Arc<Replica>, peers: Arc<Peers>, submitter: Arc<Submitter>) {
    let mut ticks = ticker(PERIOD);
    loop {
        ticks.tick().await;
        let hubs = replica.shard().map(|shard| shard.store.hubs_due(HUBS_PER_ENTRY)).unwrap_or_default();
        if !hubs.is_empty() && replica.check_ready(&peers.view()).is_ok() {
            mark!("a shard asked to split a hub");
            log_failure("split hubs", submitter.execute(SplitHubs(hubs)).await.map(drop));
        }
    }
}
