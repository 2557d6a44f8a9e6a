//! Works out what an update writes, at one position. Each step sees what those before it wrote.

use std::sync::Arc;

use shoal_exec::QuerySettings;
use shoal_model::{Batch, BatchBuilder, GraphOperation, GraphSet};
use shoal_sparql::{GraphTransfer, Modify, UpdateOperation};

use crate::{
    change::UpdateRequest,
    failure::{Failure, Kind},
    reading::{Overlay, Reading},
    writes,
};

/// More than this takes long enough to hold up the other tasks of its thread.
const INLINE_BYTES: usize = 64 << 10;

pub async fn run(
    reading: &Arc<Reading>,
    request: &UpdateRequest,
    steps: &[UpdateOperation<'_>],
) -> Result<Batch, Failure> {
    let batch = BatchBuilder::new(request.blank_scope.clone());
    let mut evaluation =
        Evaluation { base: reading, request, view: (reading.clone(), batch.size()), batch, queries: 0 };
    evaluation.take(steps).await?;
    Ok(evaluation.batch.finish())
}

struct Evaluation<'a> {
    base: &'a Arc<Reading>,
    request: &'a UpdateRequest,
    batch: BatchBuilder,
    /// The store as it would be after the batch, when that had this size.
    view: (Arc<Reading>, usize),
    queries: usize,
}

impl Evaluation<'_> {
    async fn take(&mut self, steps: &[UpdateOperation<'_>]) -> Result<(), Failure> {
        let mut loaded = self.request.loaded.iter();
        for step in steps {
            match step {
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
                    self.modify(&view, modify, view.node.config.union_default_graph).await?;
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
                            self.modify(&view, copy, false).await?;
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

    async fn view(&mut self) -> Result<Arc<Reading>, Failure> {
        // An update of many steps may never have to wait, and could then not be stopped.
        tokio::task::consume_budget().await;
        if self.view.1 != self.batch.size() {
            let pending = writes::resolve(self.base, self.batch.clone().finish()).await?;
            let build = || Overlay::after(&self.base.snapshot, &pending);
            let is_heavy = pending.batch.size() > INLINE_BYTES;
            let overlay = if is_heavy { tokio::task::block_in_place(build) } else { build() }?;
            self.view = (self.base.under(overlay), self.batch.size());
        }
        Ok(self.view.0.clone())
    }

    async fn modify(
        &mut self,
        view: &Arc<Reading>,
        modify: &Modify<'_>,
        union_default_graph: bool,
    ) -> Result<(), Failure> {
        let node = &view.node;
        let settings = QuerySettings {
            statistics: node.peers.statistics(),
            union_default_graph,
            ..QuerySettings::default()
        };
        let ids = view.resolve(modify.query.constants()).await?.ids;
        let (query, context) = (modify.query.clone(), view.context());
        let answer = view
            .cancellably(async move { Ok(shoal_exec::execute(&query, ids, &context, &settings).await?) })
            .await?;

        let limit = node.config.max_request_bytes;
        let check = |batch: &BatchBuilder| match batch.size() as u64 > limit {
            false => Ok(()),
            true => Err(Kind::TooLarge.because(format!(
                "the update's changes passed the limit of {limit} bytes (--max-request-bytes); \
                 CLEAR, DROP and MOVE take a graph of any size"
            ))),
        };
        self.queries += 1;
        let blank_scope = format!("{}-{}", self.request.blank_scope, self.queries);
        tokio::task::block_in_place(|| modify.add_to(&mut self.batch, &answer, &blank_scope, check))
    }
}
