//! Takes rows through as many steps as this shard can, depth first, in batches, on every core.

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use futures::future::BoxFuture;
use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_model::{Corrupt, Form, Id, Record, hash::HashMap};
use tokio::task::JoinSet;

use super::{PipelineStep, matching::RowBatch, routing, routing::Lookup};
use crate::{
    FollowedEdges, MemoryCharge, QueryContext,
    blocking::block_if_large,
    expression::Evaluator,
    pipeline::Pipeline,
    table::{Row, Table},
};

/// A batch is large enough to spread the cost of a task and of a fetch, and small enough to stay in the CPU's
/// cache.
const BATCH_ROWS: usize = 2048;
/// Under a low memory limit there are fewer and smaller batches, which leaves room for results.
const MEMORY_PER_CORE: usize = 1 << 20;
const MEMORY_PER_BATCH_ROW: usize = 4 << 10;
const FEWEST_BATCH_ROWS: usize = 64;
const RECORD_BYTES_PER_ROW_OF_WORK: usize = 256;

/// Rows that are to take one step on one shard.
#[derive(Debug, Serialize, Deserialize)]
pub struct StepInput {
    pub(super) step: usize,
    pub(super) lookup: Lookup,
    pub(super) rows: Table,
}

/// The rows that have finished a pipeline, and those that could go no further on one shard.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct PipelineOutput {
    pub(crate) finished: Table,
    /// How many rows each step has produced.
    pub(crate) produced: BTreeMap<usize, u64>,
    /// The rows that need another shard, by the step that they wait for.
    pub(super) waiting: BTreeMap<usize, Table>,
}

impl PipelineOutput {
    pub(super) fn merge(&mut self, other: Self) {
        self.finished.append(other.finished);
        other.produced.into_iter().for_each(|(step, rows)| self.count(step, rows));
        other.waiting.into_iter().for_each(|(step, rows)| self.wait(step, rows));
    }

    fn count(&mut self, step: usize, rows: u64) {
        let produced = self.produced.entry(step).or_default();
        *produced = produced.saturating_add(rows);
    }

    pub(super) fn wait(&mut self, step: usize, rows: Table) {
        if !rows.is_empty() {
            self.waiting.entry(step).or_default().append(rows);
        }
    }

    pub(crate) fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.waiting.values_mut().chain([&mut self.finished])
    }
}

/// Runs the rows that another shard has sent.
pub async fn run_inputs(
    context: Arc<QueryContext>,
    pipeline: Arc<Pipeline>,
    mut inputs: Vec<StepInput>,
) -> Result<PipelineOutput, QueryError> {
    inputs.iter_mut().try_for_each(|input| input.rows.receive(&context))?;
    let mut output = Worker::new(context.clone(), pipeline, Arc::default()).run(inputs).await?;
    context.check_memory(output.tables_mut().map(|table| table.encoded_bytes()).sum())?;
    Ok(output)
}

pub(super) struct Worker {
    context: Arc<QueryContext>,
    pipeline: Arc<Pipeline>,
    /// Records of other shards, fetched for this query alone.
    pulled: Arc<HashMap<Id, Record>>,
    finished_rows: AtomicUsize,
    cores: usize,
    batch_rows: usize,
}

type Batches = std::iter::Peekable<Box<dyn Iterator<Item = RowBatch> + Send>>;
/// The subjects that an index offers, and which of them one row can match.
type Candidates = (Arc<[Id]>, Range<usize>);
type WorkerOutput = (PipelineOutput, FollowedEdges);

impl Worker {
    pub fn new(
        context: Arc<QueryContext>,
        pipeline: Arc<Pipeline>,
        pulled: Arc<HashMap<Id, Record>>,
    ) -> Arc<Self> {
        let memory = context.memory_limit();
        let cores = (memory / MEMORY_PER_CORE).clamp(1, context.source.parallelism().max(1));
        let batch_rows = (memory / cores / MEMORY_PER_BATCH_ROW).clamp(FEWEST_BATCH_ROWS, BATCH_ROWS);
        Arc::new(Self { context, pipeline, pulled, finished_rows: 0.into(), cores, batch_rows })
    }

    pub fn serves(&self, id: Id, needed: Form) -> bool {
        self.context.serves(id, needed) || self.pulled.contains_key(&id)
    }

    pub async fn run(self: Arc<Self>, inputs: Vec<StepInput>) -> Result<PipelineOutput, QueryError> {
        let stack = inputs.into_iter().map(|input| self.batches(input)).collect::<Result<_, _>>()?;
        let (mut output, followed) = self.clone().drain(stack, self.cores).await?;
        self.reduce_again(&mut output, true).await?;
        output.finished = output.finished.truncated(self.pipeline.limit);
        self.context.source.observe(followed);
        Ok(output)
    }

    /// Works until the stack is empty. With more than one core, a step that has several batches
    /// hands each, and all that follows from it, to a task.
    fn drain(
        self: Arc<Self>,
        mut stack: Vec<Batches>,
        cores: usize,
    ) -> BoxFuture<'static, Result<WorkerOutput, QueryError>> {
        Box::pin(async move {
            let (mut done, mut tasks) = (WorkerOutput::default(), JoinSet::new());
            while let Some(batches) = stack.last_mut().filter(|_| !self.has_enough()) {
                let Some(mut batch) = batches.next() else {
                    stack.pop();
                    continue;
                };
                let more = batches.peek().is_some();
                self.reduce_again(&mut done.0, false).await?;
                if more && cores > 1 {
                    join_down_to(cores, &mut tasks, &mut done).await?;
                    tasks.spawn(self.clone().drain(vec![only(batch)], 1));
                    continue;
                }
                self.context.check_time()?;
                let records = self.read_record_prefix(&batch.anchors).await?;
                if records.len() < batch.anchors.len() {
                    stack.push(only(batch.split_off(records.len())));
                }
                for input in self.advance(batch, records, &mut done).await? {
                    stack.push(self.batches(input)?);
                }
                if more {
                    tokio::task::yield_now().await;
                }
            }
            join_down_to(0, &mut tasks, &mut done).await?;
            Ok(done)
        })
    }

    async fn reduce(&self, mut rows: Table) -> Result<Table, QueryError> {
        if let Some(reduction) = &self.pipeline.reduction {
            let total = self.finished_rows.load(Ordering::Relaxed);
            rows = reduction.apply(rows, total, &self.pipeline.environment, &self.context).await?;
        }
        self.kept(rows)
    }

    async fn reduce_again(
        &self,
        PipelineOutput { finished, .. }: &mut PipelineOutput,
        is_last: bool,
    ) -> Result<(), QueryError> {
        if self
            .pipeline
            .reduction
            .as_ref()
            .is_some_and(|reduction| reduction.is_due_again(finished.len(), is_last))
        {
            *finished = self.reduce(std::mem::take(finished)).await?;
        }
        Ok(())
    }

    fn has_enough(&self) -> bool {
        self.pipeline.limit.is_some_and(|limit| self.finished_rows.load(Ordering::Relaxed) >= limit)
    }

    fn step(&self, index: usize) -> Result<&PipelineStep, Corrupt> {
        self.pipeline.steps.get(index).ok_or(Corrupt("step of a plan"))
    }

    /// Takes a batch through one step, and returns the inputs of the next step that this shard can run.
    async fn advance(
        &self,
        batch: RowBatch,
        records: Vec<Record>,
        (output, followed): &mut WorkerOutput,
    ) -> Result<Vec<StepInput>, QueryError> {
        let (index, step) = (batch.step, self.step(batch.step)?);
        let forms = batch.rows.rows().map(|row| step.form(&batch.rows, row));
        self.context.extend_trail(batch.anchors.iter().copied().zip(forms));
        // The work is estimated from the records' sizes, because one row with a hub can have any number of
        // edges.
        let work = records.iter().map(Record::size).sum::<usize>() / RECORD_BYTES_PER_ROW_OF_WORK;
        let mut rows = block_if_large(work, || step.extend(batch, &records, &self.context, followed))?;
        for condition in &step.conditions {
            let mut evaluator = Evaluator::new(&self.pipeline.environment, &rows, None, &self.context);
            let passing = block_if_large(rows.len(), || evaluator.passing(condition))?;
            rows.select(&passing);
        }
        rows.keep_columns(&step.kept);
        output.count(index, rows.len() as u64);

        let Some(next) = step.next else {
            self.finished_rows.fetch_add(rows.len(), Ordering::Relaxed);
            output.finished.append(self.reduce(rows).await?);
            return Ok(Vec::new());
        };
        let (inputs, waiting) =
            routing::split(next, self.step(next)?, rows, &self.context, |id, needed| self.serves(id, needed));
        output.wait(next, self.kept(waiting)?);
        Ok(inputs)
    }

    /// Detaches and charges rows that outlive the records which they were made from.
    fn kept(&self, mut rows: Table) -> Result<Table, QueryError> {
        rows.own_literals()?;
        rows.counted(&self.context)
    }

    /// Reads the records of all the ids, or of a prefix of them if they are too large to hold together.
    async fn read_record_prefix(&self, ids: &[Id]) -> Result<Vec<Record>, QueryError> {
        let QueryContext { reader, source, .. } = &*self.context;
        if self.pulled.is_empty() {
            return reader.read_prefix(&**source, ids).await;
        }
        let held: Vec<_> = ids.iter().copied().filter(|id| !self.pulled.contains_key(id)).collect();
        let mut held = reader.read_prefix(&**source, &held).await?.into_iter();
        Ok(ids.iter().map_while(|id| self.pulled.get(id).cloned().or_else(|| held.next())).collect())
    }

    fn batches(&self, StepInput { step: index, lookup, rows }: StepInput) -> Result<Batches, QueryError> {
        let step = self.step(index)?;
        let (mut charge, batch_rows) = (self.context.charge(), self.batch_rows);
        let pairs: Box<dyn Iterator<Item = (Row, Id)> + Send> = match lookup {
            Lookup::Record => {
                let anchor = |row| step.lookups(&rows, row, self.context.catalog()).record;
                let anchors: Vec<_> =
                    rows.rows().map(anchor).collect::<Option<_>>().ok_or(Corrupt("part of a plan"))?;
                if anchors.len() <= batch_rows {
                    return Ok(only(RowBatch { step: index, lookup, rows, anchors }));
                }
                charge.grow(size_of_val(&anchors[..]))?;
                Box::new(rows.rows().zip(anchors))
            }
            Lookup::Index => {
                // The pairs are made lazily, because rows times candidates can be far more than a limit
                // needs.
                let candidates = self.candidates(step, &rows, &mut charge)?;
                let pairs = |(row, (ids, range)): (Row, Candidates)| range.map(move |i| (row, ids[i]));
                Box::new(rows.rows().zip(candidates).flat_map(pairs))
            }
        };
        let mut pairs = pairs.fuse();
        let next = move || {
            let _held = &charge;
            let (selected, anchors): (Vec<_>, Vec<_>) = pairs.by_ref().take(batch_rows).unzip();
            (!anchors.is_empty()).then(|| RowBatch {
                step: index,
                lookup,
                rows: rows.subset(&selected),
                anchors,
            })
        };
        Ok(peekable(std::iter::from_fn(next)))
    }

    /// For each row, the subjects that this shard's index offers.
    fn candidates(
        &self,
        step: &PipelineStep,
        rows: &Table,
        charge: &mut MemoryCharge,
    ) -> Result<Vec<Candidates>, QueryError> {
        charge.grow(rows.len() * size_of::<Candidates>())?;
        let mut known = HashMap::<_, Arc<[Id]>>::default();
        let mut offered = |row| -> Result<Arc<[Id]>, QueryError> {
            let Some(predicate) = step.predicate.vertex(rows, row) else { return Ok(Arc::default()) };
            let object = step.object.term(rows, row);
            if let Some(ids) = known.get(&(predicate, object)) {
                return Ok(ids.clone());
            }
            self.context.check_time()?;
            let ids: Arc<[Id]> = self.context.source.candidates(predicate, object)?.into();
            charge.grow(size_of_val(&ids[..]))?;
            known.insert((predicate, object), ids.clone());
            Ok(ids)
        };
        let of_row = |row| {
            let ids = offered(row)?;
            let range = routing::possible_subjects(&ids, step.subject.term(rows, row));
            Ok((ids, range))
        };
        rows.rows().map(of_row).collect()
    }
}

fn peekable(batches: impl Iterator<Item = RowBatch> + Send + 'static) -> Batches {
    (Box::new(batches) as Box<dyn Iterator<Item = RowBatch> + Send>).peekable()
}

fn only(batch: RowBatch) -> Batches {
    peekable(std::iter::once(batch))
}

async fn join_down_to(
    count: usize,
    tasks: &mut JoinSet<Result<WorkerOutput, QueryError>>,
    done: &mut WorkerOutput,
) -> Result<(), QueryError> {
    while tasks.len() > count
        && let Some(joined) = tasks.join_next().await
    {
        let (output, followed) = joined.map_err(|error| QueryError::Internal(error.to_string()))??;
        done.0.merge(output);
        done.1.merge(followed);
    }
    Ok(())
}
