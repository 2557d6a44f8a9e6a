//! Works out what an update writes, at one position. Each operation sees what those before it wrote.

use std::{sync::Arc, time::Duration};

use shoal_exec::QuerySettings;
use shoal_model::{Batch, BatchBuilder, GraphOperation, GraphSet, ResolvedBatch};
use shoal_runtime::{block_in_place, block_in_place_if};
use shoal_sparql::{GraphTransfer, Modify, Update, UpdateOperation};
use tokio::time::timeout;

use super::request::UpdateRequest;
use crate::{
    Failure, FailureKind, WriteLimits,
    read::{LookUpAt, Overlay, ReadView},
    write::resolve::resolve_batch,
};

/// More than this takes long enough to hold up the other tasks of its thread.
const INLINE_BYTES: usize = 64 << 10;

impl UpdateRequest {
    /// Dropping the future stops the work on every shard.
    pub async fn evaluate(
        self: &Arc<Self>,
        view: Arc<ReadView>,
        limits: WriteLimits,
    ) -> Result<ResolvedBatch, Failure> {
        self.evaluate_parsed(Arc::new(Update::parse(&self.text, &self.options)?), view, limits).await
    }

    pub(super) async fn evaluate_parsed(
        self: &Arc<Self>,
        update: Arc<Update>,
        view: Arc<ReadView>,
        limits: WriteLimits,
    ) -> Result<ResolvedBatch, Failure> {
        let (request, base) = (self.clone(), view.clone());
        let work = async move {
            let batch = run(&base, &request, &update.operations()?, limits).await?;
            resolve_batch(&base, batch, LookUpAt::ViewPosition, limits).await
        };
        in_time(self.time_limit, view.run_cancellably(work)).await
    }
}

pub(super) async fn in_time<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    timeout(limit, work).await.map_err(|_| {
        let limit = humantime::format_duration(limit);
        FailureKind::TimedOut.because(format!(
            "the update passed its time limit of {limit} (timeout, or --query-timeout), and changed nothing"
        ))
    })?
}

pub(super) async fn run(
    view: &Arc<ReadView>,
    request: &UpdateRequest,
    operations: &[UpdateOperation<'_>],
    limits: WriteLimits,
) -> Result<Batch, Failure> {
    let batch = BatchBuilder::new(request.blank_scope.clone());
    let mut evaluation =
        Evaluation { base: view, request, limits, view: (view.clone(), batch.size()), batch, queries: 0 };
    evaluation.evaluate(operations).await?;
    Ok(evaluation.batch.finish())
}

struct Evaluation<'a> {
    base: &'a Arc<ReadView>,
    request: &'a UpdateRequest,
    limits: WriteLimits,
    batch: BatchBuilder,
    /// The store as it would be after the batch, when that had this size.
    view: (Arc<ReadView>, usize),
    queries: usize,
}

impl Evaluation<'_> {
    async fn evaluate(&mut self, operations: &[UpdateOperation<'_>]) -> Result<(), Failure> {
        let mut loaded = self.request.loaded.iter();
        for operation in operations {
            match operation {
                UpdateOperation::Data(data) => data.add_to(&mut self.batch),
                UpdateOperation::Graph(operation) => self.batch.push_graph_operation(*operation),
                UpdateOperation::Load { into, .. } => {
                    if let Some(Some(document)) = loaded.next() {
                        self.create(*into);
                        self.batch.append(document)?;
                    }
                }
                UpdateOperation::Modify(modify) => {
                    let view = self.view().await?;
                    self.modify(&view, modify, view.query_settings()).await?;
                }
                UpdateOperation::Transfer { kind, from, to, silent, copy } => {
                    let view = self.view().await?;
                    match from.map(|from| view.graph(from)) {
                        Some(Err(_)) if *silent => {}
                        Some(Err(missing)) => return Err(missing.into()),
                        _ if *kind == GraphTransfer::Move => {
                            self.batch.push_graph_operation(GraphOperation::Move { from: *from, to: *to })
                        }
                        _ => {
                            if *kind == GraphTransfer::Copy {
                                let graphs = GraphSet::One(*to);
                                self.batch
                                    .push_graph_operation(GraphOperation::Drop { graphs, silent: true });
                            }
                            self.create(*to);
                            self.modify(
                                &view,
                                copy,
                                QuerySettings { union_default_graph: false, ..view.query_settings() },
                            )
                            .await?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn create(&mut self, graph: Option<&str>) {
        if let Some(graph) = graph {
            self.batch.push_graph_operation(GraphOperation::Create { graph, silent: true });
        }
    }

    async fn view(&mut self) -> Result<Arc<ReadView>, Failure> {
        // An update of many operations may never have to wait, and could then not be stopped.
        tokio::task::consume_budget().await;
        if self.view.1 != self.batch.size() {
            let pending =
                resolve_batch(self.base, self.batch.clone().finish(), LookUpAt::ViewPosition, self.limits)
                    .await?;
            let build = || Overlay::after(&self.base.snapshot, &pending);
            let is_heavy = pending.batch.size() > INLINE_BYTES;
            let overlay = block_in_place_if(is_heavy, build)?;
            self.view = (self.base.with_overlay(overlay), self.batch.size());
        }
        Ok(self.view.0.clone())
    }

    async fn modify(
        &mut self,
        view: &Arc<ReadView>,
        modify: &Modify<'_>,
        settings: QuerySettings,
    ) -> Result<(), Failure> {
        let ids = view.resolve(modify.query.constants()).await?.ids;
        let (query, context) = (modify.query.clone(), view.context());
        let answer = view
            .run_cancellably(async move { Ok(shoal_exec::execute(&query, ids, &context, &settings).await?) })
            .await?;

        let limit = self.limits.request_bytes;
        let check = |batch: &BatchBuilder| match batch.size() as u64 > limit {
            false => Ok(()),
            true => Err(FailureKind::TooLarge.because(format!(
                "the update's changes passed the limit of {limit} bytes (--max-request-bytes); \
                 CLEAR, DROP and MOVE take a graph of any size"
            ))),
        };
        self.queries += 1;
        let blank_scope = format!("{}-{}", self.request.blank_scope, self.queries);
        block_in_place(|| modify.add_to(&mut self.batch, &answer, &blank_scope, check))
    }
}
