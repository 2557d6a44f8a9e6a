//! Starts the processes of a local cluster, restarts them, and adds or removes them as the cluster scales.

use std::{convert::Infallible, fs, os::unix::fs::PermissionsExt, path::Path, time::Duration};

use anyhow::{Context, Result};
use futures::future::join_all;
use shoal_adapt::{Adapter, Report, Scaling};
use shoal_api::spec::GraphClusterSpec;
use shoal_client::{Client, Endpoint, output, output::counted};
use shoal_log::{Log, LogError};
use shoal_model::{PodId, ShardId};
use shoal_redis::{RedisAddress, RedisLog};
use shoal_store::removal;
use tempfile::TempDir;
use tokio::{
    sync::watch,
    time::{Instant, sleep},
};

use super::{
    access::Access,
    data_folder::DataFolder,
    layout::{Layout, Role},
    ports,
    process::Process,
};

const POLL_INTERVAL: Duration = Duration::from_millis(25);
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
const REMINDER_INTERVAL: Duration = Duration::from_secs(10);
/// How long a process may take to stop before it is killed.
const STOP_TIMEOUT: Duration = Duration::from_secs(10);
const RESIZE_RETRY: Duration = Duration::from_secs(5);

pub struct Cluster {
    processes: Vec<Process>,
    layout: Layout,
    data_folder: DataFolder,
    _sockets: TempDir,
}

impl Cluster {
    /// Locks the folder, and chooses the ports from `port` on, or any if that is 0. It starts no process yet.
    pub async fn open(spec: &GraphClusterSpec, folder: &Path, port: u16) -> Result<Self> {
        shoal_redis::server::find_program()?;
        let data_folder = DataFolder::lock(folder, spec.shards).await?;
        let first_port = ports::find(port, data_folder.shards).await?;
        data_folder.write_metadata()?;
        let sockets = socket_folder()?;
        let layout = Layout::new(
            data_folder.path(),
            sockets.path(),
            first_port,
            data_folder.shards,
            spec.shard_arguments(),
        );
        Ok(Self { processes: Vec::new(), layout, data_folder, _sockets: sockets })
    }

    pub fn with_access(mut self, mut access: Access) -> Result<Self> {
        access.issue_token(self.data_folder.path())?;
        self.layout.access = access;
        Ok(self)
    }

    pub fn keep_manifest(&self, text: &str) -> Result<()> {
        self.data_folder.keep_manifest(text)
    }

    /// The endpoint of each shard's first pod.
    pub fn endpoints(&self) -> Result<Vec<Endpoint>> {
        self.layout.shards().map(|shard| self.layout.http_url(PodId { shard, replica: 0 }).parse()).collect()
    }

    /// Starts the cluster and supervises it. Returns only if it cannot start.
    pub async fn serve(&mut self, spec: &GraphClusterSpec) -> Result<()> {
        let adapter = self.start(spec).await?;
        // The cluster keeps running even if standard output is closed.
        let _ = output::line(format_args!(
            "Shoal is ready at {} with {}, in mode {}. Its data is in {}. \
             Open that address for the console. Ctrl-C stops it.",
            self.layout.access.console_url(self.layout.http_url(PodId { shard: ShardId(0), replica: 0 })),
            counted(spec.shards.into(), "shard"),
            format!("{:?}", spec.adaptation.mode).to_lowercase(),
            self.data_folder.path().display(),
        ));
        match self.supervise(adapter.reports(), spec.replicas).await {}
    }

    /// Restarts processes that exit, and runs as many pods as the adaptation loop reports.
    pub async fn supervise(&mut self, reports: watch::Receiver<Report>, replicas: u16) -> Infallible {
        let (mut next_resize, mut last_scaling) = (Instant::now(), None);
        loop {
            self.processes.iter_mut().for_each(Process::expect_to_recover);
            if let Err(error) = self.start_missing() {
                output::note(format_args!("warning: {error:#}"));
            }
            sleep(POLL_INTERVAL).await;
            let (pods, scaling) = wanted_size(&reports);
            let Some(scaling) = scaling else { continue };
            if last_scaling.replace(scaling.clone()).map_or(!scaling.is_done(), |last| last != scaling) {
                output::note(format_args!("Scaling: {scaling}."));
            }
            if Instant::now() >= next_resize
                && let Err(error) = self.resize(scaling.membership.members, &pods, replicas).await
            {
                output::note(format_args!("warning: {error:#}"));
                next_resize = Instant::now() + RESIZE_RETRY;
            }
        }
    }

    pub async fn start(&mut self, spec: &GraphClusterSpec) -> Result<Adapter> {
        self.processes.push(Process::new(Role::Log, &self.layout, &self.data_folder)?);
        // The first replicas start last. If they and the log were empty, and no sibling with data answered, they
        // would create a new cluster.
        for shard in self.layout.shards() {
            self.grow(shard, self.layout.pods_on_disk(shard).max(spec.replicas))?;
        }
        let (first, others): (Vec<PodId>, Vec<_>) =
            self.layout.ports.keys().partition(|pod| pod.replica == 0);
        self.wait_for(&others, "healthz").await?;
        first.iter().try_for_each(|pod| self.add(*pod))?;

        // New shards become ready only once the adaptation loop has asked for them.
        let (adaptation, addresses) = (spec.adaptation.clone(), self.layout.grpc_addresses()?);
        let adapter = Adapter::scaling_to(spec.shards, adaptation, addresses, spec.replicas)?;
        let is_wanted = |pod: &PodId| pod.shard.0 < spec.shards && pod.replica < spec.replicas;
        let wanted: Vec<_> = first.into_iter().chain(others).filter(is_wanted).collect();
        self.wait_for_log().await?;
        self.wait_for(&wanted, "readyz").await?;
        Ok(adapter)
    }

    /// A shard can be ready without the log, for stale reads, so the log needs a wait of its own.
    async fn wait_for_log(&mut self) -> Result<()> {
        let log = RedisLog::new(self.redis(Role::Log)?);
        while matches!(log.head().await, Err(LogError::Unreachable(_))) {
            self.start_missing()?;
            sleep(POLL_INTERVAL).await;
        }
        Ok(())
    }

    fn redis(&self, role: Role) -> Result<RedisAddress> {
        self.layout.address(role).parse().map_err(anyhow::Error::msg)
    }

    async fn wait_for(&mut self, pods: &[PodId], probe: &str) -> Result<()> {
        for pod in pods {
            let client =
                Client::with_ca_file(self.layout.http_url(*pod).parse()?, self.layout.access.certificate())?;
            let mut reminded = Instant::now();
            loop {
                self.start_missing()?;
                let Err(error) = client.send(client.get(probe).timeout(PROBE_TIMEOUT)).await else { break };
                if reminded.elapsed() >= REMINDER_INTERVAL {
                    let reason = error.status().map_or("it does not answer".into(), |_| error.to_string());
                    output::note(format_args!("Waiting for {pod}: {reason}"));
                    reminded = Instant::now();
                }
                sleep(POLL_INTERVAL).await;
            }
        }
        Ok(())
    }

    /// Adds and removes processes to match the log's counts. `pods` has each shard's number of pods, or is empty
    /// while those are unknown. They may still be below `min_pods`, which the spec asks for.
    async fn resize(&mut self, members: u16, pods: &[u16], min_pods: u16) -> Result<()> {
        while self.layout.shards > members.max(1) {
            for pod in self.layout.pods(ShardId(self.layout.shards - 1)).collect::<Vec<_>>().into_iter().rev()
            {
                self.remove(pod, true).await?;
            }
            self.layout.shards -= 1;
            self.data_folder.shards = self.layout.shards;
            self.data_folder.write_metadata().and_then(|()| self.update_process_list())?;
        }
        for (shard, wanted) in self.layout.shards().zip(pods.iter().map(|pods| min_pods.max(*pods))) {
            self.grow(shard, wanted)?;
            for pod in self.layout.pods(shard).skip(wanted.into()).collect::<Vec<_>>().into_iter().rev() {
                self.remove(pod, false).await?;
            }
        }
        Ok(())
    }

    fn grow(&mut self, shard: ShardId, pods: u16) -> Result<()> {
        for replica in self.layout.pods(shard).count() as u16..pods {
            let pod = PodId { shard, replica };
            let port = ports::find_another(|port| self.layout.ports.values().any(|taken| *taken == port))?;
            self.layout.ports.insert(pod, port);
            self.add(pod).inspect_err(|_| _ = self.layout.ports.remove(&pod))?;
        }
        Ok(())
    }

    fn add(&mut self, pod: PodId) -> Result<()> {
        let process = |role| Process::new(role, &self.layout, &self.data_folder);
        self.processes.extend([process(Role::Redis(pod))?, process(Role::Shard(pod))?]);
        Ok(())
    }

    async fn remove(&mut self, pod: PodId, whole_shard: bool) -> Result<()> {
        let (redis, log) = (self.redis(Role::Redis(pod))?, RedisLog::new(self.redis(Role::Log)?));
        let reason_to_keep = removal::reason_to_keep(&redis, pod.shard, whole_shard, &log).await;
        let reason_to_keep =
            reason_to_keep.with_context(|| format!("cannot tell yet whether the data of {pod} may go"))?;
        for role in [Role::Shard(pod), Role::Redis(pod)] {
            self.stop_those(|other| other == role).await;
        }
        let folder = self.layout.folder(Role::Shard(pod));
        match reason_to_keep {
            None => self.data_folder.delete(&folder)?,
            // The folder is renamed, since seeding would overwrite it once the log had grown past its position.
            Some(why) => output::note(format_args!(
                "warning: the log does not count {pod}, but its data is kept in {}: {why}",
                self.data_folder.set_aside(&folder)?.display()
            )),
        }
        let _ = fs::remove_file(self.layout.output_file(Role::Redis(pod)));
        self.layout.ports.remove(&pod);
        self.update_process_list()
    }

    /// Starts whatever is not running, and keeps `processes.json` current.
    fn start_missing(&mut self) -> Result<()> {
        let mut started = false;
        let mut outcome = Ok(());
        for process in &mut self.processes {
            match process.keep_running() {
                Ok(just_started) => started |= just_started,
                Err(error) => outcome = outcome.and(Err(error)),
            }
        }
        if started {
            self.update_process_list()?;
        }
        outcome
    }

    fn update_process_list(&self) -> Result<()> {
        let pid = |role| self.processes.iter().find(|process| process.role() == role)?.pid();
        self.data_folder.write_process_list(&self.layout.describe(pid))
    }

    /// Stops the shards first, so that they finish their work while Redis still answers.
    pub async fn stop(mut self) {
        self.stop_those(|role| matches!(role, Role::Shard(_))).await;
        self.stop_those(|_| true).await;
        self.data_folder.remove_process_list();
    }

    async fn stop_those(&mut self, which: impl Fn(Role) -> bool) {
        let stopping: Vec<_> = self.processes.extract_if(.., |process| which(process.role())).collect();
        join_all(stopping.into_iter().map(|process| process.stop(STOP_TIMEOUT))).await;
    }
}

/// Makes a private folder with a short path, since a socket's path is limited to about a hundred bytes.
fn socket_folder() -> Result<TempDir> {
    let usual = std::env::temp_dir();
    let parent = if usual.as_os_str().len() <= 60 && usual.is_absolute() { usual } else { "/tmp".into() };
    let mut builder = tempfile::Builder::new();
    let folder = builder.prefix("shoal-").permissions(fs::Permissions::from_mode(0o700)).tempdir_in(&parent);
    folder.with_context(|| format!("cannot make a folder for sockets in {}", parent.display()))
}

/// Reads both values in one borrow. A second would queue behind a writer that waits for the first, and deadlock.
fn wanted_size(reports: &watch::Receiver<Report>) -> (Vec<u16>, Option<Scaling>) {
    let report = reports.borrow();
    (report.pods.clone(), report.scaling.clone())
}

#[cfg(test)]
mod tests {
    use std::{sync::mpsc, thread};

    use super::*;

    #[test]
    fn the_wanted_size_can_be_read_while_the_loop_reports() {
        let (report, reports) = watch::channel(Report::default());
        let (done, outcome) = mpsc::channel();
        thread::spawn(move || {
            for pods in (0..10).flat_map(|_| 1..=u16::MAX) {
                report.send_modify(|report| report.pods = vec![pods]);
            }
        });
        thread::spawn(move || {
            while reports.has_changed().is_ok() {
                wanted_size(&reports);
            }
            done.send(wanted_size(&reports)).unwrap();
        });
        assert_eq!(outcome.recv_timeout(Duration::from_secs(60)), Ok((vec![u16::MAX], None)));
    }
}
