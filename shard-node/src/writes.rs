//! The way of a write, on the pod that receives it: look its names up, then hand it to the writer.

use std::{sync::Arc, time::Instant};

use shoal_model::{Batch, BatchBuilder, GraphOperation, GraphOutcome, Position, ResolvedBatch};

use crate::{
    change::{Change, Derivation},
    failure::{Failure, Kind},
    messages::{Pin, ReadRequest},
    node::Node,
    presence::count_present,
    reading::{Ask, Reading, Resolved},
    writer,
};

pub struct Written {
    pub position: Position,
    pub tally: Option<Tally>,
    pub graphs: GraphOutcome,
}

/// What became of a batch's insertions.
pub struct Tally {
    pub stored: u64,
    pub present: u64,
}

/// Applies a batch on all shards or on none. It is durable when this returns.
pub async fn write(node: &Arc<Node>, batch: Batch, count: bool) -> Result<Written, Failure> {
    write_at(node, batch, count, None).await
}

/// The same for a batch that may make the graph at `new_url`. Of two that race for one path, the writer refuses one.
pub async fn write_at(
    node: &Arc<Node>,
    batch: Batch,
    count: bool,
    new_url: Option<&str>,
) -> Result<Written, Failure> {
    let started = Instant::now();
    let outcome = resolve_and_submit(node, batch, count, new_url).await;
    node.metrics.count_write(&outcome, started.elapsed());
    outcome
}

async fn resolve_and_submit(
    node: &Arc<Node>,
    batch: Batch,
    count: bool,
    new_url: Option<&str>,
) -> Result<Written, Failure> {
    let reading = Reading::for_write(node).await?;
    let request = resolve(&reading, batch).await?;
    if count {
        return write_counted(&reading, request, new_url).await;
    }
    drop(reading);
    let Some(url) = new_url else { return submit(node, request, None).await };
    let committed = writer::submit(node, Change::WriteNewGraph { request, url: url.to_owned() }).await?;
    Ok(Written { position: committed.position, tally: None, graphs: committed.graphs })
}

pub async fn perform(node: &Arc<Node>, operation: GraphOperation<&str>) -> Result<Written, Failure> {
    let mut batch = BatchBuilder::new(String::new());
    batch.push_graph_operation(operation);
    write(node, batch.finish(), false).await
}

pub async fn resolve(reading: &Reading, batch: Batch) -> Result<ResolvedBatch, Failure> {
    resolve_by(ReadRequest::LookUp, reading, batch).await
}

pub async fn resolve_by(ask: Ask, reading: &Reading, batch: Batch) -> Result<ResolvedBatch, Failure> {
    let limit = reading.node.config.max_literal_bytes;
    if let Some(size) = batch.largest_inserted_literal().filter(|size| *size as u64 > limit) {
        return Err(Kind::TooLarge.because(format!(
            "a literal of {size} bytes passed the limit of {limit} (--max-literal-bytes)"
        )));
    }
    if batch.inserts_untagged_language_string() {
        return Err(Kind::BadRequest.because("a literal of the type rdf:langString needs a language tag"));
    }
    let Resolved { ids, position, .. } = reading.resolve_by(ask, batch.names()).await?;
    Ok(ResolvedBatch { batch, ids, position })
}

pub async fn submit(
    node: &Arc<Node>,
    request: ResolvedBatch,
    derivation: Option<Derivation>,
) -> Result<Written, Failure> {
    if request.batch.is_empty() {
        return Ok(Written { position: request.position, tally: None, graphs: GraphOutcome::default() });
    }
    let change = match derivation {
        Some(derivation) => Change::Update { request, derivation },
        None => Change::Write { request, alone: false },
    };
    let committed = writer::submit(node, change).await?;
    Ok(Written { position: committed.position, tally: None, graphs: committed.graphs })
}

/// Counts before the write, and again only if another entry got in between. `reading` keeps the
/// history that the second count needs.
async fn write_counted(
    reading: &Reading,
    request: ResolvedBatch,
    new_url: Option<&str>,
) -> Result<Written, Failure> {
    let (statements, mut position) = (request.batch.len() as u64, request.position);
    let mut present = count_present(reading, &request).await?;
    let mut graphs = GraphOutcome::default();
    // A batch without statements can still make a graph.
    if present < statements || (statements == 0 && !request.batch.is_empty()) {
        let batch = request.batch.clone();
        let change = match new_url {
            Some(url) => Change::WriteNewGraph { request, url: url.to_owned() },
            None => Change::Write { request, alone: true },
        };
        let committed = writer::submit(&reading.node, change).await?;
        if committed.previous != position {
            let recount = async {
                let before =
                    Reading::join(&reading.node, Pin { position: committed.previous, ..reading.pin() })
                        .await?;
                count_present(&before, &resolve(&before, batch).await?).await
            };
            // The write stands, so a shard that fails now must not make it look refused.
            present = recount.await.unwrap_or(present);
        }
        (position, graphs) = (committed.position, committed.graphs);
    }
    Ok(Written {
        position,
        graphs,
        tally: Some(Tally { stored: statements.saturating_sub(present), present }),
    })
}
