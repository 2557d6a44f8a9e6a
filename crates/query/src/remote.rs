//! What one shard asks of another during a query.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};
use shoal_model::{Corrupt, Direction, Form, Group, Id, Record};

use crate::{
    Context, Limits, QueryError, Source,
    census::{Census, Tally},
    pipeline::{self, Part, Pipeline, Progress},
    reader::RecordReader,
};

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    Records { ids: Vec<Id>, wanted: Wanted },
    Run { pipeline: Arc<Pipeline>, parts: Vec<Part>, limits: Limits },
    Count(Census),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    Records(Vec<Record>),
    Progress(Progress),
    Counts(Option<Vec<Tally>>),
}

/// What a fetched record has to include. It may include more.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Wanted {
    Whole,
    Name,
    Lists(Vec<WantedList>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WantedList {
    pub direction: Direction,
    /// `None` is any.
    pub predicate: Option<Id>,
    pub with_literals: bool,
}

impl WantedList {
    fn includes(&self, group: &Group<'_>) -> bool {
        self.direction == group.direction
            && self.predicate.is_none_or(|predicate| predicate == group.predicate)
            && (self.with_literals || !group.holds_literals)
    }
}

impl Wanted {
    fn trim(&self, record: Record) -> Record {
        match self {
            Self::Whole => record,
            Self::Name => Record::new(record.name()),
            Self::Lists(lists) => record.trimmed(|group| lists.iter().any(|list| list.includes(group))),
        }
    }
}

impl Request {
    pub async fn answer(self, source: Arc<dyn Source>) -> Result<Reply, QueryError> {
        match self {
            Self::Records { ids, wanted } => {
                let mut records = Vec::with_capacity(ids.len());
                let keep = |_, record| {
                    records.push(wanted.trim(record));
                    Ok(())
                };
                RecordReader::default().each(&*source, &ids, keep).await?;
                Ok(Reply::Records(records))
            }
            Self::Count(census) => census.take(&*source).map(Reply::Counts),
            Self::Run { pipeline, parts, limits } => {
                pipeline::run_parts(Context::new(source, limits), pipeline, parts).await.map(Reply::Progress)
            }
        }
    }
}

/// The records of these vertices from wherever they are whole, in one round and in any order.
pub async fn fetch_records(
    context: &Context,
    ids: Vec<Id>,
    wanted: &Wanted,
) -> Result<Vec<(Id, Record)>, QueryError> {
    let mut found = Vec::with_capacity(ids.len());
    let keep = |id, record| {
        found.push((id, record));
        Ok(())
    };
    visit_records(context, ids, wanted, keep).await?;
    Ok(found)
}

/// The same for a caller that keeps only a part of each.
pub(crate) async fn visit_records(
    context: &Context,
    ids: Vec<Id>,
    wanted: &Wanted,
    mut visit: impl FnMut(Id, Record) -> Result<(), QueryError>,
) -> Result<(), QueryError> {
    let mut by_shard = BTreeMap::<_, Vec<_>>::new();
    for id in ids {
        by_shard.entry(context.supplier(id, Form::Full).ok_or(Corrupt("vertex id"))?).or_default().push(id);
    }
    let own = by_shard.remove(&context.source.shard()).unwrap_or_default();
    let request = |ids: &Vec<Id>| Request::Records { ids: ids.clone(), wanted: wanted.clone() };
    let requests = by_shard.iter().map(|(shard, ids)| (*shard, request(ids))).collect();
    let read_own = context.reader.each(&*context.source, &own, &mut visit);
    let (replies, ()) = tokio::try_join!(context.round(requests), read_own)?;
    for (ids, reply) in by_shard.into_values().zip(replies) {
        match reply {
            Reply::Records(records) if records.len() == ids.len() => {
                ids.into_iter().zip(records).try_for_each(|(id, record)| visit(id, record))?
            }
            _ => return Err(Corrupt("reply from a shard").into()),
        }
    }
    Ok(())
}
