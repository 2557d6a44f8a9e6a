//! Runs the rounds of one pipeline, on the pod that runs the query.

use std::{collections::BTreeMap, sync::Arc};

use shoal_algebra::QueryError;
use shoal_model::{
    Corrupt, Form, Id, Record, ShardId,
    hash::{HashMap, HashSet},
};

use super::{
    PipelineStep,
    routing::{scatter, split},
    worker::Worker,
};
use crate::{
    MemoryCharge, QueryContext, ShardReply, ShardRequest, VertexNames,
    blocking::block_if_large,
    fetch_records,
    pipeline::{Pipeline, PipelineOutput, StepInput},
    table::Table,
};

/// Up to this many missing records are pulled to this pod, where they also serve later steps and bring their
/// names. If more are missing, it is cheaper to send the rows to the records.
const PULL_LIMIT: usize = 256;

/// Runs the pipeline from its first step. `rows` must bind the columns that it was planned to start from.
pub async fn run(
    context: &Arc<QueryContext>,
    pipeline: Pipeline,
    rows: Table,
    names: &mut VertexNames,
) -> Result<PipelineOutput, QueryError> {
    finish(context, Arc::new(pipeline), WaitingRows::from([(0, rows.counted(context)?)]), names).await
}

/// Takes waiting rows through the rest of the pipeline. Each round advances every row by at least one step,
/// so there are no more rounds than steps.
pub(super) async fn finish(
    context: &Arc<QueryContext>,
    pipeline: Arc<Pipeline>,
    waiting: WaitingRows,
    names: &mut VertexNames,
) -> Result<PipelineOutput, QueryError> {
    let mut exchange = Exchange { context, pipeline, pulled: Arc::default(), pulled_bytes: context.charge() };
    let mut output = PipelineOutput { waiting, ..PipelineOutput::default() };
    while !output.waiting.is_empty()
        && exchange.pipeline.limit.is_none_or(|limit| output.finished.len() < limit)
    {
        let waiting = std::mem::take(&mut output.waiting);
        output.merge(match exchange.few_missing_records(&waiting)? {
            Some(missing) => exchange.pull(missing, waiting).await?,
            None => exchange.ship(waiting).await?,
        });
        context.check_memory(0)?;
    }
    exchange.pulled.iter().for_each(|(id, record)| names.add(*id, record));
    Ok(output)
}

/// Rows by the index of the step that they wait for.
type WaitingRows = BTreeMap<usize, Table>;

struct Exchange<'a> {
    context: &'a Arc<QueryContext>,
    pipeline: Arc<Pipeline>,
    pulled: Arc<HashMap<Id, Record>>,
    pulled_bytes: MemoryCharge,
}

impl Exchange<'_> {
    fn worker(&self) -> Arc<Worker> {
        Worker::new(self.context.clone(), self.pipeline.clone(), self.pulled.clone())
    }

    fn step(&self, index: usize) -> Result<&PipelineStep, Corrupt> {
        self.pipeline.steps.get(index).ok_or(Corrupt("step of a plan"))
    }

    /// The records that the waiting rows lack. `None` if there are too many, or if a row needs other shards'
    /// indexes.
    fn few_missing_records(&self, waiting: &WaitingRows) -> Result<Option<Vec<Id>>, Corrupt> {
        let (catalog, worker) = (self.context.catalog(), self.worker());
        let mut missing = HashSet::default();
        for (index, rows) in waiting {
            let step = self.step(*index)?;
            for row in rows.rows() {
                let lookups = step.lookups(rows, row, catalog);
                missing.extend(lookups.record.filter(|id| !worker.serves(*id, step.form(rows, row))));
                if lookups.every_index && !self.context.is_only_shard() || missing.len() > PULL_LIMIT {
                    return Ok(None);
                }
            }
        }
        Ok(Some(missing.into_iter().collect()))
    }

    async fn pull(&mut self, missing: Vec<Id>, waiting: WaitingRows) -> Result<PipelineOutput, QueryError> {
        if !missing.is_empty() {
            // A record that a step needs in full is added to the trail again when that step reads it.
            self.context.extend_trail(missing.iter().map(|id| (*id, Form::IdsOnly)));
            let records = fetch_records(self.context, missing, &self.pipeline.projection()).await?;
            self.pulled_bytes.grow(records.iter().map(|(_, record)| record.size()).sum())?;
            Arc::make_mut(&mut self.pulled).extend(records);
        }
        let (worker, mut inputs) = (self.worker(), Vec::new());
        for (index, rows) in waiting {
            inputs.extend(split(index, self.step(index)?, rows, self.context, |_, _| true).0);
        }
        worker.run(inputs).await
    }

    async fn ship(&self, waiting: WaitingRows) -> Result<PipelineOutput, QueryError> {
        self.context.abandon_trail();
        let mut shares = BTreeMap::<ShardId, Vec<StepInput>>::new();
        for (index, rows) in waiting {
            let step = self.step(index)?;
            block_if_large(rows.len(), || {
                for (shard, input) in scatter(index, step, &rows, self.context.catalog()) {
                    shares.entry(shard).or_default().push(input);
                }
            });
            self.context.check_memory(0)?;
        }
        let own = shares.remove(&self.context.source.shard()).unwrap_or_default();
        let _messages =
            self.context.reserve(shares.values().flatten().map(|input| input.rows.encoded_bytes()).sum())?;
        let limits = self.context.limits_left();
        let request = |inputs| ShardRequest::Run { pipeline: self.pipeline.clone(), inputs, limits };
        let requests = shares.into_iter().map(|(shard, inputs)| (shard, request(inputs))).collect();
        let (replies, mut output) = tokio::try_join!(self.context.round(requests), self.worker().run(own))?;
        for reply in replies {
            let ShardReply::PipelineOutput(more) = reply else {
                return Err(Corrupt("reply from a shard").into());
            };
            output.merge(more);
        }
        Ok(output)
    }
}
