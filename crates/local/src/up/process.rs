//! One child of `shoal up`: started, watched, restarted and stopped.

use std::{
    fs::File,
    num::NonZero,
    path::PathBuf,
    process::{ExitStatus, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use rustix::process::{Pid, Signal};
use shoal_client::output;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, ChildStderr, Command},
    task::JoinHandle,
    time::{Instant, timeout},
};

use super::{
    data_folder::DataFolder,
    layout::{Layout, Role},
};

/// A process that lived this long is restarted at once. One that keeps dying sooner waits longer each time.
const HEALTHY_UPTIME: Duration = Duration::from_secs(1);
const MIN_DELAY: Duration = Duration::from_millis(50);
const MAX_DELAY: Duration = Duration::from_secs(5);
const THREADS_VARIABLE: &str = "TOKIO_WORKER_THREADS";
const STDERR_DRAIN_TIMEOUT: Duration = Duration::from_secs(1);

/// Called in a child: has the kernel kill it when `shoal up` dies, however that happens. The
/// setting survives the `exec` that turns `shoal redis` into Redis.
pub fn exit_with_parent(supervisor: i32) -> Result<()> {
    #[cfg(any(target_os = "linux", target_os = "freebsd"))]
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    ensure!(Pid::as_raw(rustix::process::getppid()) == supervisor, "`shoal up` has already ended");
    Ok(())
}

pub struct Process {
    role: Role,
    command: Command,
    /// Where Redis's routine output goes. Standard error is shown instead.
    output_file: Option<PathBuf>,
    child: Option<Child>,
    stderr_task: Option<JoinHandle<()>>,
    last_pid: Option<u32>,
    started: Instant,
    next_start: Instant,
    delay: Duration,
    /// Whether a failed process is restarted. It is false until the cluster has been ready once.
    recovers: bool,
    /// A Redis is restarted once even before that, since its next start looks for damaged files.
    has_second_try: bool,
}

impl Process {
    pub fn new(role: Role, layout: &Layout, data_folder: &DataFolder) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe().context("cannot find this program's file")?);
        command
            .args(["--supervisor", &std::process::id().to_string()])
            .args(layout.arguments(role))
            // The child holds the folder's lock as its standard input, so the folder stays locked until the last
            // child exits.
            .stdin(data_folder.share_lock()?)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            // With a process group of its own, the child gets no Ctrl-C. `shoal up` then stops the children in order.
            .process_group(0)
            .kill_on_drop(true);
        if std::env::var_os(THREADS_VARIABLE).is_none() {
            let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
            command.env(THREADS_VARIABLE, threads(cores, layout.shards).to_string());
        }
        let output_file = (!matches!(role, Role::Shard(_))).then(|| layout.output_file(role));
        if let Some(path) = &output_file {
            command.stdout(File::create(path).with_context(|| format!("cannot write {}", path.display()))?);
        }
        let now = Instant::now();
        Ok(Self {
            role,
            command,
            output_file,
            child: None,
            stderr_task: None,
            last_pid: None,
            started: now,
            next_start: now,
            delay: Duration::ZERO,
            recovers: false,
            has_second_try: !matches!(role, Role::Shard(_)),
        })
    }

    pub fn role(&self) -> Role {
        self.role
    }

    pub fn pid(&self) -> Option<u32> {
        self.last_pid
    }

    pub fn expect_to_recover(&mut self) {
        self.recovers = true;
    }

    /// Starts the process if it is not running and its restart delay has passed, and returns whether it did.
    ///
    /// Call this on the main thread only: [`exit_with_parent`] fires when the *thread* that started a child ends.
    pub fn keep_running(&mut self) -> Result<bool> {
        if let Some(child) = &mut self.child {
            let Some(exit) = child.try_wait()? else { return Ok(false) };
            self.child = None;
            self.delay = restart_delay(self.started.elapsed(), self.delay);
            self.next_start = Instant::now() + self.delay;
            self.report(exit)?;
        }
        if Instant::now() < self.next_start {
            return Ok(false);
        }
        self.started = Instant::now();
        self.next_start = self.started + MAX_DELAY;
        let mut child = self.command.spawn().with_context(|| format!("cannot start {}", self.role))?;
        self.stderr_task = child.stderr.take().map(|stderr| tokio::spawn(forward_stderr(self.role, stderr)));
        self.last_pid = child.id();
        self.child = Some(child);
        Ok(true)
    }

    pub async fn stop(self, grace_period: Duration) {
        if let Some(mut child) = self.child {
            if let Some(pid) = child.id().and_then(|pid| Pid::from_raw(pid.try_into().ok()?)) {
                // With SIGTERM, a shard would wait for the longest query.
                let _ = rustix::process::kill_process(pid, Signal::INT);
            }
            if timeout(grace_period, child.wait()).await.is_err() {
                output::note(format_args!("{} did not stop in time, and is killed", self.role));
                let _ = child.kill().await;
            }
        }
        if let Some(task) = self.stderr_task {
            let _ = timeout(STDERR_DRAIN_TIMEOUT, task).await;
        }
    }

    fn report(&mut self, exit: ExitStatus) -> Result<()> {
        let has_failed = exit.code().is_some_and(|code| code != 0);
        let details = match &self.output_file {
            Some(path) if has_failed => format!(" (Redis's output is in {})", path.display()),
            _ => String::new(),
        };
        if has_failed && !self.recovers && !std::mem::take(&mut self.has_second_try) {
            bail!("{} could not start, and ended with {exit}{details}", self.role);
        }
        output::note(format_args!("{} ended with {exit}{details}; restarting it", self.role));
        Ok(())
    }
}

/// A shard's worker threads: twice its share of the cores. More would spend the cores on waking each other.
fn threads(cores: usize, shards: u16) -> usize {
    (2 * cores).div_ceil(shards.max(1).into()).min(cores)
}

fn restart_delay(uptime: Duration, previous: Duration) -> Duration {
    if uptime >= HEALTHY_UPTIME { Duration::ZERO } else { (previous * 2).clamp(MIN_DELAY, MAX_DELAY) }
}

/// Shows what a child writes to standard error, under its name.
async fn forward_stderr(role: Role, stderr: ChildStderr) {
    let mut lines = BufReader::new(stderr).split(b'\n');
    while let Ok(Some(line)) = lines.next_segment().await {
        output::note(format_args!("{role}: {}", String::from_utf8_lossy(&line)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_that_keeps_dying_waits_longer_up_to_a_bound() {
        let delays =
            std::iter::successors(Some(Duration::ZERO), |delay| Some(restart_delay(Duration::ZERO, *delay)));
        let millis: Vec<_> = delays.skip(1).take(9).map(|delay| delay.as_millis()).collect();
        assert_eq!(millis, [50, 100, 200, 400, 800, 1600, 3200, 5000, 5000]);
    }

    #[test]
    fn shards_share_the_cores_and_each_has_a_thread() {
        assert_eq!([1, 2, 4, 16, 256].map(|shards| threads(8, shards)), [8, 8, 4, 1, 1]);
    }

    #[test]
    fn a_process_that_had_been_healthy_restarts_at_once() {
        assert_eq!(restart_delay(HEALTHY_UPTIME, MAX_DELAY), Duration::ZERO);
    }
}
