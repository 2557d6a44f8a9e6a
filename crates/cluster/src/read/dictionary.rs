//! From names to ids.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use shoal_model::{Corrupt, Id, Position, ShardId, Slot, WriteError};
use shoal_runtime::mark;

use super::{
    reader::Reader,
    shard_read::{At, ShardRead},
    view::ReadView,
};
use crate::{
    Failure,
    rpc::{Encoded, Request},
};

/// Keeps Redis, which does one thing at a time, from holding up queries behind a large write.
const NAMES_PER_LOOK_UP: usize = 8192;

/// Asks the names' home shard for their ids.
#[derive(Serialize, Deserialize)]
pub(crate) struct LookUpNames(pub Vec<String>);

impl ShardRead for LookUpNames {
    const NAME: &'static str = "look-up";
    type Reply = Vec<Option<Id>>;

    async fn read(self, view: Arc<ReadView>) -> Result<Self::Reply, Failure> {
        Ok(view.snapshot.look_up(&self.0).await?)
    }
}

/// The same, but in a stream of writes the shard may answer as of an earlier position, which it names.
#[derive(Serialize, Deserialize)]
pub(crate) struct LookUpNamesWithoutWait(At<LookUpNames>);

impl Request for LookUpNamesWithoutWait {
    const NAME: &'static str = "look-up-without-wait";
    const TIMEOUT: Option<Duration> = None;
    type Reply = (Position, Vec<Option<Id>>);
    type Handler = Reader;

    async fn handle(self, reader: &Arc<Reader>) -> Result<Self::Reply, Failure> {
        let (At { point, read: LookUpNames(names) }, replica) = (&self.0, &reader.replica);
        if replica.is_in_stream_of_writes() {
            replica.check_cluster(point.cluster)?;
            let latest = replica.latest()?;
            // A slot that is on its way here has its names elsewhere.
            let is_home = |name: &String| latest.catalog().home(name) == replica.pod.shard;
            if latest.position() < point.position && names.iter().all(is_home) {
                mark!("names were looked up at an earlier position");
                return Ok((latest.position(), latest.look_up(names).await?));
            }
        }
        Ok((point.position, self.0.handle(reader).await?))
    }
}

/// Asks for every name in some slots, whose home has to be the shard.
#[derive(Serialize, Deserialize)]
pub(crate) struct ListNames(pub Vec<Slot>);

impl ShardRead for ListNames {
    const NAME: &'static str = "list-names";
    type Reply = Vec<(String, Id)>;

    async fn read(self, view: Arc<ReadView>) -> Result<Self::Reply, Failure> {
        Ok(view.snapshot.names_in(&self.0).await?)
    }
}

/// Asks which of the ids no quad of the shard has as its predicate or class.
#[derive(Serialize, Deserialize)]
pub(crate) struct FindUnusedVocabulary(Vec<Id>);

impl ShardRead for FindUnusedVocabulary {
    const NAME: &'static str = "unused-vocabulary";
    type Reply = Vec<Id>;

    async fn read(self, view: Arc<ReadView>) -> Result<Vec<Id>, Failure> {
        Ok(view.snapshot.unused_as_vocabulary(self.0))
    }
}

/// The position at which other shards look names up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LookUpAt {
    ViewPosition,
    /// For writes that read nothing: the writer knows the names that are newer.
    AnyPosition,
}

pub struct ResolvedNames {
    pub ids: Vec<Option<Id>>,
    pub took_round: bool,
    /// A name without an id had none at this position.
    pub position: Position,
}

impl ReadView {
    /// The id of each name at this position. The names that this pod does not know take one round.
    pub async fn resolve(&self, names: &[String]) -> Result<ResolvedNames, Failure> {
        self.resolve_at(LookUpAt::ViewPosition, names).await
    }

    pub(crate) async fn resolve_at(&self, at: LookUpAt, names: &[String]) -> Result<ResolvedNames, Failure> {
        let (catalog, cache) = (self.snapshot.catalog(), &self.shard.names);
        let mut ids = Vec::with_capacity(names.len());
        let mut unknown = BTreeMap::<ShardId, Vec<usize>>::new();
        for (index, name) in names.iter().enumerate() {
            let known = match catalog.vocabulary_id(name).or_else(|| cache.get(name, catalog)) {
                Some(id) => Some(id),
                None => self.snapshot.find_owned(name).await?,
            };
            if known.is_none() {
                unknown.entry(catalog.home(name)).or_default().push(index);
            }
            ids.push(known);
        }
        let found = try_join_all(
            unknown.iter().map(|(home, indexes)| self.look_up_at_home(at, *home, indexes, names)),
        )
        .await?;
        let position = found.iter().map(|(position, _)| *position).fold(self.position(), Position::min);
        for (index, id) in unknown.values().flatten().zip(found.into_iter().flat_map(|(_, ids)| ids)) {
            ids[*index] = id.inspect(|id| cache.insert(names[*index].clone(), *id));
        }
        if let Some(overlay) = &self.overlay {
            for (id, name) in ids.iter_mut().zip(names) {
                *id = id.or(overlay.new_names.get(name).copied());
            }
        }
        Ok(ResolvedNames {
            ids,
            position,
            took_round: unknown.keys().any(|home| *home != self.snapshot.shard()),
        })
    }

    /// The id of the name of a graph that has to exist.
    pub fn graph(&self, name: &str) -> Result<Id, WriteError> {
        let id = self.catalog().vocabulary_id(name).filter(|id| self.catalog().graphs().contains(*id));
        id.ok_or_else(|| WriteError::NoSuchGraph(name.to_owned()))
    }

    /// Those of the ids that no shard has as a predicate or class, at this position or a later one.
    pub(crate) async fn unused_as_vocabulary(&self, ids: Vec<Id>) -> Result<Vec<Id>, Failure> {
        let mut unused = self.snapshot.unused_as_vocabulary(ids);
        for shard in self.catalog().shards().filter(|shard| *shard != self.snapshot.shard()) {
            if unused.is_empty() {
                break;
            }
            unused = self.ask_shard(shard, FindUnusedVocabulary(unused)).await?;
        }
        Ok(unused)
    }

    async fn look_up_at_home(
        &self,
        at: LookUpAt,
        home: ShardId,
        indexes: &[usize],
        names: &[String],
    ) -> Result<(Position, Vec<Option<Id>>), Failure> {
        let (mut position, mut ids) = (self.position(), Vec::with_capacity(indexes.len()));
        for chunk in indexes.chunks(NAMES_PER_LOOK_UP) {
            let chunk: Vec<_> = chunk.iter().map(|index| names[*index].clone()).collect();
            if home == self.snapshot.shard() {
                ids.extend(self.snapshot.look_up(&chunk).await?);
            } else if at == LookUpAt::ViewPosition {
                ids.extend(self.ask_shard(home, LookUpNames(chunk)).await?);
            } else {
                let request = Encoded::new(&LookUpNamesWithoutWait(At {
                    point: self.point(),
                    read: LookUpNames(chunk),
                }))?;
                let (answered_at, found) = self.call_shard(home, &request).await?;
                position = position.min(answered_at);
                ids.extend(found);
            }
        }
        if ids.len() != indexes.len() {
            return Err(Corrupt("reply from a shard").into());
        }
        Ok((position, ids))
    }
}
