//! Counts how much of a write the store has already. The writer itself never looks.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use shoal_model::{EdgeList, Id, ResolvedBatch};
use shoal_runtime::block_in_place;

use crate::{
    Failure,
    read::{ReadView, ShardRead},
};

/// Asks a shard how many of these edges the records of these vertices have.
#[derive(Serialize, Deserialize)]
pub(crate) struct CountPresent(Vec<(Id, EdgeList)>);

impl ShardRead for CountPresent {
    const NAME: &'static str = "count-present";
    type Reply = u64;

    async fn read(self, view: Arc<ReadView>) -> Result<u64, Failure> {
        Ok(view.snapshot.count_present(&self.0).await?)
    }
}

/// The statements of a batch that the store has at this position, or that repeat an earlier one.
pub(super) async fn count_present(view: &Arc<ReadView>, batch: &ResolvedBatch) -> Result<u64, Failure> {
    let (repeats, candidates) = block_in_place(|| batch.repeats_and_candidates(view.catalog().graphs()));
    let mut by_owner = BTreeMap::<_, Vec<_>>::new();
    for (subject, edges) in candidates {
        // A subject that has been forgotten since the batch was resolved has no edges.
        let Some(owner) = view.catalog().owner(subject) else { continue };
        by_owner.entry(owner).or_default().push((subject, edges));
    }
    let counts = by_owner.into_iter().map(async |(owner, edges)| {
        if owner == view.snapshot.shard() {
            return CountPresent(edges).read(view.clone()).await;
        }
        view.ask_shard(owner, CountPresent(edges)).await
    });
    Ok(repeats + try_join_all(counts).await?.into_iter().sum::<u64>())
}
