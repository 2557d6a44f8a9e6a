//! The rounds of one pipeline, on the pod that runs the query.

use std::{collections::BTreeMap, sync::Arc};

use shoal_model::{
    Corrupt, Form, Id, Record, ShardId,
    hash::{HashMap, HashSet},
};

use super::{
    Part, Pipeline, Progress, Step,
    local::Worker,
    routing::{scatter, split},
};
use crate::{
    Charge, Context, Names, QueryError, Reply, Request, fetch_records, source::compute, table::Table,
};

/// Up to this many records are pulled here. They then serve later steps, and bring their names.
/// For more, it is cheaper to send the rows to the records.
const PULL_LIMIT: usize = 256;

/// `rows` bind the columns that the pipeline was planned to start with.
pub async fn run(
    context: &Arc<Context>,
    pipeline: Pipeline,
    rows: Table,
    names: &mut Names,
) -> Result<Progress, QueryError> {
    finish(context, Arc::new(pipeline), Waiting::from([(0, rows.counted(context)?)]), names).await
}

/// Takes rows from the steps that they wait for to the end. Each round takes every row at least one
/// step on, so there are no more rounds than steps.
pub(super) async fn finish(
    context: &Arc<Context>,
    pipeline: Arc<Pipeline>,
    waiting: Waiting,
    names: &mut Names,
) -> Result<Progress, QueryError> {
    let mut exchange = Exchange { context, pipeline, pulled: Arc::default(), pulled_bytes: context.charge() };
    let mut progress = Progress { waiting, ..Progress::default() };
    while !progress.waiting.is_empty()
        && exchange.pipeline.limit.is_none_or(|limit| progress.finished.len() < limit)
    {
        let waiting = std::mem::take(&mut progress.waiting);
        progress.merge(match exchange.few_missing_records(&waiting)? {
            Some(missing) => exchange.pull(missing, waiting).await?,
            None => exchange.ship(waiting).await?,
        });
        context.check_memory(0)?;
    }
    exchange.pulled.iter().for_each(|(id, record)| names.add(*id, record));
    Ok(progress)
}

type Waiting = BTreeMap<usize, Table>;

struct Exchange<'a> {
    context: &'a Arc<Context>,
    pipeline: Arc<Pipeline>,
    pulled: Arc<HashMap<Id, Record>>,
    pulled_bytes: Charge,
}

impl Exchange<'_> {
    fn worker(&self) -> Arc<Worker> {
        Worker::new(self.context.clone(), self.pipeline.clone(), self.pulled.clone())
    }

    fn step(&self, index: usize) -> Result<&Step, Corrupt> {
        self.pipeline.steps.get(index).ok_or(Corrupt("step of a plan"))
    }

    /// The records that the waiting rows lack, if they are few and the rows lack nothing else.
    fn few_missing_records(&self, waiting: &Waiting) -> Result<Option<Vec<Id>>, Corrupt> {
        let (catalog, worker) = (self.context.catalog(), self.worker());
        let mut missing = HashSet::default();
        for (index, rows) in waiting {
            let step = self.step(*index)?;
            for row in rows.rows() {
                let need = step.need(rows, row, catalog);
                missing.extend(need.record.filter(|id| !worker.serves(*id, step.form(rows, row))));
                if need.every_index && !self.context.is_alone() || missing.len() > PULL_LIMIT {
                    return Ok(None);
                }
            }
        }
        Ok(Some(missing.into_iter().collect()))
    }

    async fn pull(&mut self, missing: Vec<Id>, waiting: Waiting) -> Result<Progress, QueryError> {
        if !missing.is_empty() {
            // Those that the steps need more of are noted again when they are read.
            self.context.extend_trail(missing.iter().map(|id| (*id, Form::IdsOnly)));
            let records = fetch_records(self.context, missing, &self.pipeline.wanted()).await?;
            self.pulled_bytes.grow(records.iter().map(|(_, record)| record.size()).sum())?;
            Arc::make_mut(&mut self.pulled).extend(records);
        }
        let (worker, mut parts) = (self.worker(), Vec::new());
        for (index, rows) in waiting {
            parts.extend(split(index, self.step(index)?, rows, self.context, |_, _| true).0);
        }
        worker.run(parts).await
    }

    async fn ship(&self, waiting: Waiting) -> Result<Progress, QueryError> {
        self.context.abandon_trail();
        let mut shares = BTreeMap::<ShardId, Vec<Part>>::new();
        for (index, rows) in waiting {
            let step = self.step(index)?;
            compute(rows.len(), || {
                for (shard, part) in scatter(index, step, &rows, self.context.catalog()) {
                    shares.entry(shard).or_default().push(part);
                }
            });
            self.context.check_memory(0)?;
        }
        let own = shares.remove(&self.context.source.shard()).unwrap_or_default();
        let _messages =
            self.context.reserve(shares.values().flatten().map(|part| part.rows.encoded_bytes()).sum())?;
        let limits = self.context.limits_left();
        let request = |parts| Request::Run { pipeline: self.pipeline.clone(), parts, limits };
        let requests = shares.into_iter().map(|(shard, parts)| (shard, request(parts))).collect();
        let (replies, mut progress) = tokio::try_join!(self.context.round(requests), self.worker().run(own))?;
        for reply in replies {
            let Reply::Progress(more) = reply else { return Err(Corrupt("reply from a shard").into()) };
            progress.merge(more);
        }
        Ok(progress)
    }
}
