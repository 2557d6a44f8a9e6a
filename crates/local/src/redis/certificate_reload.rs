//! Runs the log's Redis as a child, since Redis reads a renewed certificate only when it is told to.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, ensure};
use rustix::process::{Pid, Signal, kill_process};
use shoal_auth::Identity;
use shoal_client::StopSignals;
use shoal_redis::RedisAddress;
use tokio::{process::Command, runtime::Builder};

const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// Runs this same command line with `flag` added, as a child, and returns when that exits. `folder` is absolute.
pub fn supervise(flag: &str, redis: &RedisAddress, folder: &Path) -> Result<()> {
    let identity = Identity::follow(folder)?;
    let mut command = Command::new(std::env::current_exe().context("cannot find this program's file")?);
    command
        .args(["--supervisor", &std::process::id().to_string()])
        .args(std::env::args_os().skip(1))
        .arg(flag);
    Builder::new_current_thread().enable_all().build()?.block_on(async {
        let mut signals = StopSignals::listen()?;
        let mut child = command.spawn().context("cannot start Redis")?;
        let pid =
            child.id().and_then(|pid| Pid::from_raw(pid.try_into().ok()?)).context("Redis has no id")?;
        let mut renewals = std::pin::pin!(follow(&identity, redis, folder));
        loop {
            tokio::select! {
                ended = child.wait() => {
                    let status = ended?;
                    ensure!(status.success(), "Redis ended with {status}");
                    return Ok(());
                }
                () = signals.recv() => kill_process(pid, Signal::TERM)?,
                never = &mut renewals => match never {},
            }
        }
    })
}

async fn follow(identity: &Identity, redis: &RedisAddress, folder: &Path) -> std::convert::Infallible {
    let (mut given, mut last_error) = (identity.pem(), None);
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        let current = identity.pem();
        if current == given {
            continue;
        }
        match redis.renew_identity(folder).await.map_err(|error| error.to_string()) {
            Ok(()) => (given, last_error) = (current, None),
            Err(error) if last_error.as_ref() == Some(&error) => {}
            Err(error) => {
                tracing::warn!("Redis has not taken the new certificate yet: {error}");
                last_error = Some(error);
            }
        }
    }
}
