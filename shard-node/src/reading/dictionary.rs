//! From names to ids.

use std::collections::BTreeMap;

use futures::future::try_join_all;
use shoal_exec::Source;
use shoal_model::{Corrupt, Id, Position, ShardId, WriteError};

use super::Reading;
use crate::{
    failure::Failure,
    messages::{ReadReply, ReadRequest},
};

/// Keeps Redis, which does one thing at a time, from holding up queries behind a large write.
const NAMES_PER_LOOK_UP: usize = 8192;

/// How other shards are asked for the names that this pod does not know.
pub type Ask = fn(Vec<String>) -> ReadRequest;

pub struct Resolved {
    pub ids: Vec<Option<Id>>,
    pub asked_others: bool,
    /// A name without an id had none at this position.
    pub position: Position,
}

impl Reading {
    /// The id of each name at this position. What this pod does not know takes one round.
    pub async fn resolve(&self, names: &[String]) -> Result<Resolved, Failure> {
        self.resolve_by(ReadRequest::LookUp, names).await
    }

    pub async fn resolve_by(&self, ask: Ask, names: &[String]) -> Result<Resolved, Failure> {
        let (catalog, cache) = (self.snapshot.catalog(), &self.data.names);
        let mut ids = Vec::with_capacity(names.len());
        let mut unknown = BTreeMap::<ShardId, Vec<usize>>::new();
        for (index, name) in names.iter().enumerate() {
            // A cached id can be newer than this position, or forgotten by now.
            let cached = || cache.get(name).filter(|id| catalog.owner(*id).is_some());
            let known = match catalog.vocabulary_id(name).or_else(cached) {
                Some(id) => Some(id),
                None => self.snapshot.find_owned(name).await?,
            };
            if known.is_none() {
                unknown.entry(catalog.home(name)).or_default().push(index);
            }
            ids.push(known);
        }
        let found =
            try_join_all(unknown.iter().map(|(home, indexes)| self.look_up(ask, *home, indexes, names)))
                .await?;
        let position =
            found.iter().map(|(position, _)| *position).fold(self.snapshot.position(), Position::min);
        for (index, id) in unknown.values().flatten().zip(found.into_iter().flat_map(|(_, ids)| ids)) {
            ids[*index] = id.inspect(|id| cache.insert(names[*index].clone(), *id));
        }
        if let Some(overlay) = &self.overlay {
            ids.iter_mut()
                .zip(names)
                .for_each(|(id, name)| *id = id.or(overlay.new_names.get(name).copied()));
        }
        Ok(Resolved {
            ids,
            position,
            asked_others: unknown.keys().any(|home| *home != self.snapshot.shard()),
        })
    }

    /// The id of the name of a graph that has to exist.
    pub fn graph(&self, name: &str) -> Result<Id, WriteError> {
        let id = self.catalog().vocabulary_id(name).filter(|id| self.catalog().graphs().contains(*id));
        id.ok_or_else(|| WriteError::NoSuchGraph(name.to_owned()))
    }

    /// Those of the ids that no shard has as a predicate or class, at this position or a later one.
    pub async fn unused_as_vocabulary(&self, ids: Vec<Id>) -> Result<Vec<Id>, Failure> {
        let mut unused = self.snapshot.unused_as_vocabulary(ids);
        for shard in self.snapshot.catalog().shards().filter(|shard| *shard != self.snapshot.shard()) {
            if unused.is_empty() {
                break;
            }
            match self.read(shard, &ReadRequest::UnusedAsVocabulary(unused)).await? {
                ReadReply::Unused(ids) => unused = ids,
                _ => return Err(Corrupt("reply from a shard").into()),
            }
        }
        Ok(unused)
    }

    async fn look_up(
        &self,
        ask: Ask,
        home: ShardId,
        indexes: &[usize],
        names: &[String],
    ) -> Result<(Position, Vec<Option<Id>>), Failure> {
        let (mut position, mut ids) = (self.snapshot.position(), Vec::with_capacity(indexes.len()));
        for chunk in indexes.chunks(NAMES_PER_LOOK_UP) {
            let chunk: Vec<_> = chunk.iter().map(|index| names[*index].clone()).collect();
            if home == self.snapshot.shard() {
                ids.extend(self.snapshot.look_up(&chunk).await?);
                continue;
            }
            match self.read(home, &ask(chunk)).await? {
                ReadReply::Ids(found) => ids.extend(found),
                ReadReply::IdsAsOf(earlier, found) => {
                    position = position.min(earlier);
                    ids.extend(found);
                }
                _ => {}
            }
        }
        if ids.len() == indexes.len() {
            Ok((position, ids))
        } else {
            Err(Corrupt("reply from a shard").into())
        }
    }
}
