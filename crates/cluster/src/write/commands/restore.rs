//! Restores a backup, one step at a time.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, Corrupt, EntryBuilder, Id, restore::RestoreError};
use shoal_runtime::block_in_place;

use super::{Command, EffectOnNames, fetched};
use crate::{
    Failure, FailureKind,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RestoreStep(pub Arc<shoal_model::restore::Request>);

#[async_trait]
impl Command for RestoreStep {
    fn admit(&self, catalog: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        let growth = Some(self.size() as u64).filter(|bytes| *bytes > 0);
        catalog.shards().try_for_each(|shard| capacity.check_shard(shard, growth))
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        let records = head.whole_records(vec![Id::RDF_TYPE]).await?;
        let rdf_type = fetched(&records, Id::RDF_TYPE)?;
        block_in_place(|| entry.restore(&self.0, rdf_type)).map_err(refusal)?;
        // Two ids for one name could never be told apart again.
        let names: Vec<_> =
            self.0.step.new_vertices(head.catalog()).iter().map(|vertex| vertex.name.clone()).collect();
        if head.resolve(&names).await?.ids.iter().any(Option::is_some) {
            return Err(refusal(Corrupt("name of a vertex").into()));
        }
        Ok(Committed::default())
    }

    fn effect_on_names(&self) -> EffectOnNames {
        EffectOnNames::Creates
    }

    fn size(&self) -> usize {
        self.0.step.size()
    }
}

fn refusal(error: RestoreError) -> Failure {
    if matches!(error, RestoreError::Corrupt(_)) { FailureKind::BadRequest } else { FailureKind::Conflict }
        .because(error)
}
