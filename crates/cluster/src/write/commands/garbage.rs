//! Frees what no reader can see any more.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, EntryBuilder, Id, hash::HashSet};

use super::{Command, EffectOnNames};
use crate::{
    Failure,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

/// Removes the edges that these vertices have in retired graphs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SweepVertices(pub Vec<Id>);

#[async_trait]
impl Command for SweepVertices {
    fn retain_applicable(&mut self, _: &Catalog) {
        let mut seen = HashSet::default();
        self.0.retain(|id| seen.insert(*id));
    }

    fn admit(&self, _: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        capacity.check_background_work([])
    }

    async fn build<'a>(
        &'a self,
        _: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        self.0.iter().for_each(|id| entry.sweep(*id));
        Ok(Committed::default())
    }
}

/// Removes the record, the name and the owner of each of these vertices that still has no edge.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForgetVertices(pub Vec<Id>);

#[async_trait]
impl Command for ForgetVertices {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        let mut seen = HashSet::default();
        self.0.retain(|id| catalog.may_forget(*id) && seen.insert(*id));
    }

    fn admit(&self, _: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        capacity.check_background_work([])
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        let records = head.whole_records(self.0.clone()).await?;
        entry.forget(self.0.iter().filter_map(|id| Some((*id, records.get(id)?))));
        Ok(Committed::default())
    }

    fn effect_on_names(&self) -> EffectOnNames {
        EffectOnNames::Forgets
    }
}

/// Takes those of these names out of the vocabulary that are still no graph, predicate or class.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DropVocabulary(pub Vec<Id>);

#[async_trait]
impl Command for DropVocabulary {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        self.0.retain(|id| catalog.may_drop_from_vocabulary(*id));
    }

    fn admit(&self, _: &Catalog, _: &ClusterCapacity) -> Result<(), Failure> {
        Ok(())
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        entry.drop_from_vocabulary(head.unused_as_vocabulary(self.0.clone()).await?);
        Ok(Committed::default())
    }
}
