//! `shoal shard`: the server of one shard. SIGTERM lets its queries finish, and SIGINT gives them a few seconds.

use anyhow::Result;
use shoal_node::StopMode;
use tokio::signal::unix::{SignalKind, signal};

pub async fn run(config: shoal_node::Config) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let stop = async move {
        tokio::select! {
            _ = terminate.recv() => StopMode::Graceful,
            _ = interrupt.recv() => StopMode::Immediate,
        }
    };
    Ok(shoal_node::serve(config, stop).await?)
}
