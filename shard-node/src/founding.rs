//! Starts a cluster on an empty log. If any pod has data, the log was lost, and an empty cluster must
//! not take its place.

use std::collections::BTreeMap;

use futures::future::join_all;
use shoal_model::{CatalogChange, EntryBuilder, Frame, LogPoint, PodId, restore::Restoration, wire};
use shoal_store::StoreError;

use crate::node::Node;

#[derive(Default)]
pub struct Founder {
    /// Whether each sibling was new when it last answered. One with data still has it while it is away.
    siblings: BTreeMap<PodId, bool>,
}

impl Founder {
    /// Called while this pod and the log are empty. The first pods race to append the first entry,
    /// and the log lets one of them. Tells whether this one took part.
    pub async fn try_to_found(&mut self, node: &Node) -> Result<bool, StoreError> {
        let (peers, is_first) = (&node.peers, node.config.replica == 0);
        // Each first pod answers for its siblings.
        if is_first {
            // These are known if this pod has lost its data since it started.
            for sibling in peers.pods(node.shard()).iter().skip(1) {
                self.siblings.entry(sibling.id).or_insert(false);
            }
            self.siblings
                .extend(peers.find_siblings().await.into_iter().map(|(pod, is_new)| (pod.id, is_new)));
        }
        let is_new = self.siblings.values().all(|is_new| *is_new);
        node.condition.write().is_new = is_new;
        let shards = node.config.initial_shards();
        if !is_first || !is_new || node.config.shard >= shards {
            return Ok(false);
        }
        let others = peers.shards().filter(|shard| *shard != node.shard());
        let others: Vec<_> = others.filter_map(|shard| peers.pod(PodId { shard, replica: 0 })).collect();
        if join_all(others.iter().map(|pod| pod.is_new())).await.iter().any(|is_new| *is_new != Some(true)) {
            return Ok(false);
        }
        let mut entry = EntryBuilder::found(shards)?;
        entry
            .catalog
            .extend(node.config.for_restore.then_some(CatalogChange::Restoration(Restoration::Awaited)));
        let entry = wire::encode(&entry)?;
        for frame in Frame::cut(&entry, LogPoint { cluster: rand::random(), ..LogPoint::default() }) {
            node.log.append(&frame).await;
        }
        Ok(true)
    }
}
