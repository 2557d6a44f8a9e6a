//! Takes rows through as many steps as this shard can, depth first, in batches, on every core.

use std::{
    collections::BTreeMap,
    num::NonZero,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
};

use futures::future::BoxFuture;
use serde::{Deserialize, Serialize};
use shoal_model::{Corrupt, Form, Id, Record, hash::HashMap};
use tokio::task::JoinSet;

use super::{
    Pipeline, Step,
    matching::Batch,
    routing::{self, Via},
};
use crate::{
    Charge, Context, QueryError, Traversals,
    expression::Evaluator,
    source::compute,
    table::{Row, Table},
};

/// Large enough to spread the cost of a task and of a fetch, small enough to stay in the CPU's cache.
const BATCH_ROWS: usize = 2048;
/// Under a low limit on memory there are fewer and smaller batches, so that they leave room for results.
const MEMORY_PER_CORE: usize = 1 << 20;
const MEMORY_PER_BATCH_ROW: usize = 4 << 10;
const FEWEST_BATCH_ROWS: usize = 64;
const RECORD_BYTES_PER_ROW_OF_WORK: usize = 256;

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));

/// Rows that are to take one step on one shard.
#[derive(Debug, Serialize, Deserialize)]
pub struct Part {
    pub(super) step: usize,
    pub(super) via: Via,
    pub(super) rows: Table,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    pub(crate) finished: Table,
    /// How many rows each step has made.
    pub(crate) made: BTreeMap<usize, u64>,
    /// By the step for which they need another shard.
    pub(super) waiting: BTreeMap<usize, Table>,
}

impl Progress {
    pub(super) fn merge(&mut self, other: Self) {
        self.finished.append(other.finished);
        other.made.into_iter().for_each(|(step, rows)| self.count(step, rows));
        other.waiting.into_iter().for_each(|(step, rows)| self.wait(step, rows));
    }

    fn count(&mut self, step: usize, rows: u64) {
        let made = self.made.entry(step).or_default();
        *made = made.saturating_add(rows);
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

/// Does the parts that another shard sent.
pub async fn run_parts(
    context: Arc<Context>,
    pipeline: Arc<Pipeline>,
    mut parts: Vec<Part>,
) -> Result<Progress, QueryError> {
    parts.iter_mut().try_for_each(|part| part.rows.receive(&context))?;
    let mut progress = Worker::new(context.clone(), pipeline, Arc::default()).run(parts).await?;
    context.check_memory(progress.tables_mut().map(|table| table.encoded_bytes()).sum())?;
    Ok(progress)
}

pub(super) struct Worker {
    context: Arc<Context>,
    pipeline: Arc<Pipeline>,
    /// Records of other shards, fetched for this query alone.
    pulled: Arc<HashMap<Id, Record>>,
    finished_rows: AtomicUsize,
    cores: usize,
    batch_rows: usize,
}

type Batches = std::iter::Peekable<Box<dyn Iterator<Item = Batch> + Send>>;
type Done = (Progress, Traversals);

impl Worker {
    pub fn new(
        context: Arc<Context>,
        pipeline: Arc<Pipeline>,
        pulled: Arc<HashMap<Id, Record>>,
    ) -> Arc<Self> {
        let memory = context.memory_limit();
        let cores = (memory / MEMORY_PER_CORE).clamp(1, *CORES);
        let batch_rows = (memory / cores / MEMORY_PER_BATCH_ROW).clamp(FEWEST_BATCH_ROWS, BATCH_ROWS);
        Arc::new(Self { context, pipeline, pulled, finished_rows: 0.into(), cores, batch_rows })
    }

    pub fn serves(&self, id: Id, needed: Form) -> bool {
        self.context.serves(id, needed) || self.pulled.contains_key(&id)
    }

    pub async fn run(self: Arc<Self>, parts: Vec<Part>) -> Result<Progress, QueryError> {
        let stack = parts.into_iter().map(|part| self.batches(part)).collect::<Result<_, _>>()?;
        let (mut progress, traversals) = self.clone().drain(stack, self.cores).await?;
        self.reduce_again(&mut progress, true).await?;
        progress.finished = progress.finished.truncated(self.pipeline.limit);
        self.context.source.observe(traversals);
        Ok(progress)
    }

    /// Works until the stack is empty. With more than one core, a step that has several batches
    /// hands each, and all that follows from it, to a task.
    fn drain(
        self: Arc<Self>,
        mut stack: Vec<Batches>,
        cores: usize,
    ) -> BoxFuture<'static, Result<Done, QueryError>> {
        Box::pin(async move {
            let (mut done, mut tasks) = (Done::default(), JoinSet::new());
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
                let records = self.leading_records(&batch.anchors).await?;
                if records.len() < batch.anchors.len() {
                    stack.push(only(batch.split_off(records.len())));
                }
                for part in self.advance(batch, records, &mut done).await? {
                    stack.push(self.batches(part)?);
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
        Progress { finished, .. }: &mut Progress,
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

    fn step(&self, index: usize) -> Result<&Step, Corrupt> {
        self.pipeline.steps.get(index).ok_or(Corrupt("step of a plan"))
    }

    /// Takes one step, and gives the parts of the next that can be done here.
    async fn advance(
        &self,
        batch: Batch,
        records: Vec<Record>,
        (progress, traversals): &mut Done,
    ) -> Result<Vec<Part>, QueryError> {
        let (index, step) = (batch.step, self.step(batch.step)?);
        let forms = batch.rows.rows().map(|row| step.form(&batch.rows, row));
        self.context.extend_trail(batch.anchors.iter().copied().zip(forms));
        // Hubs can make a batch of any size.
        let work = records.iter().map(Record::size).sum::<usize>() / RECORD_BYTES_PER_ROW_OF_WORK;
        let mut rows = compute(work, || step.extend(batch, &records, &self.context, traversals))?;
        for condition in &step.conditions {
            let mut evaluator = Evaluator::new(&self.pipeline.environment, &rows, None, &self.context);
            let passing = compute(rows.len(), || evaluator.passing(condition))?;
            rows.select(&passing);
        }
        rows.keep_columns(&step.kept);
        progress.count(index, rows.len() as u64);

        let Some(next) = step.next else {
            self.finished_rows.fetch_add(rows.len(), Ordering::Relaxed);
            progress.finished.append(self.reduce(rows).await?);
            return Ok(Vec::new());
        };
        let (parts, waiting) =
            routing::split(next, self.step(next)?, rows, &self.context, |id, needed| self.serves(id, needed));
        progress.wait(next, self.kept(waiting)?);
        Ok(parts)
    }

    /// For rows that outlive the records which they were made from.
    fn kept(&self, mut rows: Table) -> Result<Table, QueryError> {
        rows.own_literals()?;
        rows.counted(&self.context)
    }

    /// Those of all the ids, unless they are too large to hold together.
    async fn leading_records(&self, ids: &[Id]) -> Result<Vec<Record>, QueryError> {
        let Context { reader, source, .. } = &*self.context;
        if self.pulled.is_empty() {
            return reader.leading(&**source, ids).await;
        }
        let held: Vec<_> = ids.iter().copied().filter(|id| !self.pulled.contains_key(id)).collect();
        let mut held = reader.leading(&**source, &held).await?.into_iter();
        Ok(ids.iter().map_while(|id| self.pulled.get(id).cloned().or_else(|| held.next())).collect())
    }

    fn batches(&self, Part { step: index, via, rows }: Part) -> Result<Batches, QueryError> {
        let step = self.step(index)?;
        let (mut charge, batch_rows) = (self.context.charge(), self.batch_rows);
        let pairs: Box<dyn Iterator<Item = (Row, Id)> + Send> = match via {
            Via::Record => {
                let anchor = |row| step.need(&rows, row, self.context.catalog()).record;
                let anchors: Vec<_> =
                    rows.rows().map(anchor).collect::<Option<_>>().ok_or(Corrupt("part of a plan"))?;
                if anchors.len() <= batch_rows {
                    return Ok(only(Batch { step: index, via, rows, anchors }));
                }
                charge.grow(size_of_val(&anchors[..]))?;
                Box::new(rows.rows().zip(anchors))
            }
            Via::Index => {
                // Lazily, since rows times candidates can be far more than a LIMIT will want.
                let candidates = self.candidates(step, &rows, &mut charge)?;
                Box::new(
                    rows.rows()
                        .zip(candidates)
                        .flat_map(|(row, ids)| (0..ids.len()).map(move |i| (row, ids[i]))),
                )
            }
        };
        let mut pairs = pairs.fuse();
        let next = move || {
            let _held = &charge;
            let (selected, anchors): (Vec<_>, Vec<_>) = pairs.by_ref().take(batch_rows).unzip();
            (!anchors.is_empty()).then(|| Batch { step: index, via, rows: rows.subset(&selected), anchors })
        };
        Ok(peekable(std::iter::from_fn(next)))
    }

    /// For each row, the subjects that this shard's index offers.
    fn candidates(
        &self,
        step: &Step,
        rows: &Table,
        charge: &mut Charge,
    ) -> Result<Vec<Arc<[Id]>>, QueryError> {
        charge.grow(rows.len() * size_of::<Arc<[Id]>>())?;
        let mut known = HashMap::<_, Arc<[Id]>>::default();
        let of_row = |row| {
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
        rows.rows().map(of_row).collect()
    }
}

fn peekable(batches: impl Iterator<Item = Batch> + Send + 'static) -> Batches {
    (Box::new(batches) as Box<dyn Iterator<Item = Batch> + Send>).peekable()
}

fn only(batch: Batch) -> Batches {
    peekable(std::iter::once(batch))
}

async fn join_down_to(
    count: usize,
    tasks: &mut JoinSet<Result<Done, QueryError>>,
    done: &mut Done,
) -> Result<(), QueryError> {
    while tasks.len() > count
        && let Some(joined) = tasks.join_next().await
    {
        let (progress, traversals) = joined.map_err(|error| QueryError::Internal(error.to_string()))??;
        done.0.merge(progress);
        done.1.merge(traversals);
    }
    Ok(())
}
