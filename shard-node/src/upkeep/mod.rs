//! Periodic work: heartbeats, letting go of history and of the log, splitting hubs, and sweeping.

mod staging_expiry;
mod tidying;
mod trimming;
mod vocabulary;

use std::{sync::Arc, time::Duration};

use shoal_model::ShardId;
use tokio::{task::JoinSet, time::MissedTickBehavior};

use crate::{
    change::{Change, Rearrangement},
    failure::Failure,
    heartbeat::refresh,
    log_format,
    node::Node,
    recovery, scaling, writer,
};

const PERIOD: Duration = Duration::from_millis(500);
const HUBS_PER_ENTRY: usize = 64;

/// Each chore has a task to itself, so that one silent peer delays nothing else.
pub fn spawn(node: &Arc<Node>, tasks: &mut JoinSet<()>) {
    tasks.spawn(every_period(node.clone(), async |node| {
        node.metrics.mark();
        refresh(&node, node.peers.own()).await;
        node.peers.sum_statistics();
        if let Ok(data) = node.data() {
            data.store.release_history(node.peers.pins());
        }
    }));
    tasks.spawn(poll_others(node.clone()));
    tasks.spawn(every_period(node.clone(), async |node| note_failure("split hubs", split_hubs(&node).await)));
    tasks.spawn(every_period(node.clone(), async |node| note_failure("sweep", tidying::sweep(&node).await)));
    tasks.spawn(every_period(node.clone(), async |node| {
        note_failure("raise the log's format", log_format::raise(&node).await)
    }));
    tasks.spawn(tidying::forget_unused(node.clone()));
    tasks.spawn(recovery::drop_frames(node.clone()));
    // Trimming waits for every shard, so it loses nothing by depending on the pods of one.
    if node.shard() == ShardId(0) {
        tasks.spawn(trimming::trim_log(node.clone()));
        tasks.spawn(scaling::scale(node.clone()));
        tasks.spawn(vocabulary::drop_unused(node.clone()));
        tasks.spawn(staging_expiry::expire_stagings(node.clone()));
    }
}

async fn poll_others(node: Arc<Node>) {
    loop {
        let mut polls = JoinSet::new();
        for pod in node.peers.all_pods().filter(|pod| pod.id != node.pod()) {
            polls.spawn(every_period(node.clone(), move |node| {
                let pod = pod.clone();
                async move { refresh(&node, &pod).await }
            }));
        }
        node.peers.pods_changed.notified().await;
    }
}

async fn every_period<F: Future<Output = ()>>(node: Arc<Node>, chore: impl Fn(Arc<Node>) -> F) {
    let mut ticks = tokio::time::interval(PERIOD);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        chore(node.clone()).await;
    }
}

fn note_failure(chore: &str, outcome: Result<(), Failure>) {
    if let Err(failure) = outcome {
        tracing::debug!("could not {chore}: {failure}");
    }
}

async fn split_hubs(node: &Arc<Node>) -> Result<(), Failure> {
    let hubs = node.data()?.store.hubs_due(HUBS_PER_ENTRY);
    if !hubs.is_empty() && node.check_ready().is_ok() {
        writer::submit(node, Change::Rearrange(Rearrangement::Split(hubs))).await?;
    }
    Ok(())
}
