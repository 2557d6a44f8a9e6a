//! Raises the format in which the log is written, once every pod reads the new one.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, EntryBuilder, NEWEST_LOG_FORMAT, PodId, ShardId};

use super::Command;
use crate::{
    Failure, FailureKind,
    membership::ClusterView,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

/// The entries after this one are in this format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RaiseLogFormat(pub u16);

#[async_trait]
impl Command for RaiseLogFormat {
    fn admit(&self, catalog: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        if self.0 > common_log_format(catalog, &capacity.view) {
            return Err(FailureKind::Unavailable
                .because(format!("not every pod is known to read log format {}", self.0)));
        }
        Ok(())
    }

    async fn build<'a>(
        &'a self,
        _: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        entry.raise_log_format(self.0);
        Ok(Committed::default())
    }
}

/// The newest format that every pod of the catalog is known to read.
pub(crate) fn common_log_format(catalog: &Catalog, view: &ClusterView) -> u16 {
    newest_for_all(catalog.log_format(), formats_read(catalog, view).map(|(_, newest)| newest))
}

/// The pods that keep the cluster from the newest format that this pod reads.
pub(crate) fn pods_holding_back_log_format(catalog: &Catalog, view: &ClusterView) -> Vec<PodId> {
    let lags = |(_, newest): &(_, _)| newest_for_all(catalog.log_format(), [*newest]) < NEWEST_LOG_FORMAT;
    formats_read(catalog, view).filter(lags).map(|(pod, _)| pod).collect()
}

/// Every pod of every member, be it up or not, with the newest format that it last said it reads.
fn formats_read(catalog: &Catalog, view: &ClusterView) -> impl Iterator<Item = (PodId, Option<u16>)> {
    let shards = (0..catalog.membership().members).map(ShardId);
    let pods = shards
        .flat_map(|shard| (0..catalog.replicas(shard).pods()).map(move |replica| PodId { shard, replica }));
    let newest =
        |id| if id == view.own.id { Some(NEWEST_LOG_FORMAT) } else { view.pod(id)?.newest_log_format };
    pods.map(move |id| (id, newest(id)))
}

/// A pod that has never named a format is trusted with the `present` one only. A format is never lowered, since the
/// log already has entries in it.
fn newest_for_all(present: u16, newest_read: impl IntoIterator<Item = Option<u16>>) -> u16 {
    newest_read.into_iter().map(|newest| newest.unwrap_or(present)).min().unwrap_or(present).max(present)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_format_is_the_newest_that_every_pod_reads() {
        assert_eq!(newest_for_all(1, [Some(3), Some(2), Some(3)]), 2);
        assert_eq!(newest_for_all(1, [Some(3), Some(1)]), 1);
    }

    #[test]
    fn a_pod_that_has_never_said_holds_the_format_and_none_lowers_it() {
        assert_eq!(newest_for_all(2, [Some(3), None]), 2);
        assert_eq!(newest_for_all(2, [Some(3), Some(1)]), 2);
        assert_eq!(newest_for_all(2, []), 2);
    }
}
