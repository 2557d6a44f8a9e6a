//! Fetches records from the shards that hold them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_model::{Corrupt, Direction, Form, Group, Id, Record};

use crate::{QueryContext, ShardReply, ShardRequest};

/// The parts that a fetched record must include. It may include more.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RecordProjection {
    Whole,
    Name,
    Lists(Vec<EdgeListFilter>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EdgeListFilter {
    pub direction: Direction,
    /// `None` stands for any predicate.
    pub predicate: Option<Id>,
    pub with_literals: bool,
}

impl EdgeListFilter {
    fn includes(&self, group: &Group<'_>) -> bool {
        self.direction == group.direction
            && self.predicate.is_none_or(|predicate| predicate == group.predicate)
            && (self.with_literals || !group.holds_literals)
    }
}

impl RecordProjection {
    pub(super) fn trim(&self, record: Record) -> Record {
        match self {
            Self::Whole => record,
            Self::Name => Record::new(record.name()),
            Self::Lists(lists) => record.trimmed(|group| lists.iter().any(|list| list.includes(group))),
        }
    }
}

/// Fetches the records of these vertices from shards that hold them in full, in one round and in any order.
pub async fn fetch_records(
    context: &QueryContext,
    ids: Vec<Id>,
    projection: &RecordProjection,
) -> Result<Vec<(Id, Record)>, QueryError> {
    let mut found = Vec::with_capacity(ids.len());
    let keep = |id, record| {
        found.push((id, record));
        Ok(())
    };
    visit_records(context, ids, projection, keep).await?;
    Ok(found)
}

/// Like [`fetch_records`], but passes each record to `visit` instead of keeping it.
pub(super) async fn visit_records(
    context: &QueryContext,
    ids: Vec<Id>,
    projection: &RecordProjection,
    mut visit: impl FnMut(Id, Record) -> Result<(), QueryError>,
) -> Result<(), QueryError> {
    let mut by_shard = BTreeMap::<_, Vec<_>>::new();
    for id in ids {
        by_shard
            .entry(context.shard_to_read(id, Form::Full).ok_or(Corrupt("vertex id"))?)
            .or_default()
            .push(id);
    }
    let own = by_shard.remove(&context.source.shard()).unwrap_or_default();
    let request = |ids: &Vec<Id>| ShardRequest::Records { ids: ids.clone(), projection: projection.clone() };
    let requests = by_shard.iter().map(|(shard, ids)| (*shard, request(ids))).collect();
    let read_own = context.reader.each(&*context.source, &own, &mut visit);
    let (replies, ()) = tokio::try_join!(context.round(requests), read_own)?;
    for (ids, reply) in by_shard.into_values().zip(replies) {
        match reply {
            ShardReply::Records(records) if records.len() == ids.len() => {
                ids.into_iter().zip(records).try_for_each(|(id, record)| visit(id, record))?
            }
            _ => return Err(Corrupt("reply from a shard").into()),
        }
    }
    Ok(())
}
