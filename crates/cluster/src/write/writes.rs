//! A client's write, on the pod that receives it: its names are looked up, and it is handed to the writer.

use std::sync::Arc;

use shoal_model::{Batch, BatchBuilder, GraphOperation, GraphOutcome, Position};
use tokio::time::Instant;

use super::{
    change::{Change, PreparedWrite, WriteKind},
    presence::count_present,
    resolve::resolve_batch,
    submit::Submitter,
};
use crate::{
    Failure, WriteLimits,
    read::{LookUpAt, ReadPoint, ReadView, Reader},
    telemetry::Telemetry,
};

pub struct Writes {
    pub(crate) reader: Arc<Reader>,
    pub(crate) submitter: Arc<Submitter>,
    pub(crate) telemetry: Arc<Telemetry>,
    pub(crate) limits: WriteLimits,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct WriteOptions<'a> {
    /// Count how many of the batch's statements are new.
    pub count: bool,
    /// The batch may make the graph at this URL. Of two that race for one path, the writer refuses one.
    pub new_graph_url: Option<&'a str>,
}

pub struct Written {
    pub position: Position,
    pub counts: Option<InsertCounts>,
    pub graphs: GraphOutcome,
}

/// What became of a batch's insertions.
pub struct InsertCounts {
    pub stored: u64,
    pub present: u64,
}

impl Writes {
    /// Applies a batch on all shards or on none. It is durable when this returns.
    pub async fn write(&self, batch: Batch, options: WriteOptions<'_>) -> Result<Written, Failure> {
        let started = Instant::now();
        let outcome = self.resolve_and_submit(batch, options).await;
        self.telemetry.metrics.count_write(&outcome, started.elapsed());
        outcome
    }

    pub async fn change_graphs(
        &self,
        operation: GraphOperation<&str>,
        options: WriteOptions<'_>,
    ) -> Result<Written, Failure> {
        let mut batch = BatchBuilder::new(String::new());
        batch.push_graph_operation(operation);
        self.write(batch.finish(), options).await
    }

    /// Writes never read stale.
    pub(super) async fn view_at_head(&self) -> Result<Arc<ReadView>, Failure> {
        self.reader.at_head().await?.for_clients()
    }

    async fn resolve_and_submit(&self, batch: Batch, options: WriteOptions<'_>) -> Result<Written, Failure> {
        let view = self.view_at_head().await?;
        let batch = resolve_batch(&view, batch, LookUpAt::ViewPosition, self.limits).await?;
        let kind = match options.new_graph_url {
            Some(url) => WriteKind::NewGraph { url: url.to_owned() },
            None if options.count => WriteKind::Counted,
            None => WriteKind::Plain,
        };
        if options.count {
            return self.submit_counted(&view, PreparedWrite { batch, kind }).await;
        }
        drop(view);
        self.submit(PreparedWrite { batch, kind }).await
    }

    pub(super) async fn submit(&self, write: PreparedWrite) -> Result<Written, Failure> {
        if write.batch.batch.is_empty() {
            return Ok(Written {
                position: write.batch.position,
                counts: None,
                graphs: GraphOutcome::default(),
            });
        }
        let committed = self.submitter.submit(Change::Write(write)).await?;
        Ok(Written { position: committed.position, counts: None, graphs: committed.graphs })
    }

    /// Counts before the write, and again only if another entry got in between. `view` keeps the history that the
    /// second count needs.
    async fn submit_counted(&self, view: &Arc<ReadView>, write: PreparedWrite) -> Result<Written, Failure> {
        let (statements, mut position) = (write.batch.batch.len() as u64, write.batch.position);
        let mut present = count_present(view, &write.batch).await?;
        let mut graphs = GraphOutcome::default();
        // A batch without statements can still make a graph.
        if present < statements || (statements == 0 && !write.batch.batch.is_empty()) {
            let batch = write.batch.batch.clone();
            let committed = self.submitter.submit(Change::Write(write)).await?;
            if committed.previous != position {
                let recount = async {
                    let before =
                        self.reader.at(ReadPoint { position: committed.previous, ..view.point() }).await?;
                    count_present(
                        &before,
                        &resolve_batch(&before, batch, LookUpAt::ViewPosition, self.limits).await?,
                    )
                    .await
                };
                // The write stands, so a shard that fails now must not make it look refused.
                present = recount.await.unwrap_or(present);
            }
            (position, graphs) = (committed.position, committed.graphs);
        }
        Ok(Written {
            position,
            graphs,
            counts: Some(InsertCounts { stored: statements.saturating_sub(present), present }),
        })
    }
}
