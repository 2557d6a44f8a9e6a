//! The signals that ask a command to stop.

use anyhow::{Result, bail};
use tokio::signal::unix::{Signal, SignalKind, signal};

/// SIGINT and SIGTERM. One that arrives while nothing waits for it ends the next wait.
pub struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
}

impl StopSignals {
    pub fn listen() -> Result<Self> {
        Ok(Self { interrupt: signal(SignalKind::interrupt())?, terminate: signal(SignalKind::terminate())? })
    }

    /// Waits for either.
    pub async fn recv(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }

    /// Fails when either arrives.
    pub async fn interruption<T>(&mut self) -> Result<T> {
        self.recv().await;
        bail!("interrupted")
    }
}
