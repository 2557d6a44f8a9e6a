//! A cluster that `shoal up` runs.

use std::{
    fs,
    fs::File,
    net::{TcpListener, UdpSocket},
    ops::{Deref, DerefMut},
    path::{Path, PathBuf},
    process::Child,
    sync::Arc,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use shoal_log::Log;
use shoal_proto::Address;
use shoal_redis::RedisLog;
use shoal_runtime::SystemClock;
use tempfile::TempDir;

use super::{ClusterClient, Pod, Process, TIME_LIMIT, eventually, manifest, ready_pods, shoal};

const LOG_LINES_ON_FAILURE: usize = 60;

/// Dropping it stops every process and removes the data.
pub struct Cluster {
    client: ClusterClient,
    /// For `shoal up` and its children, from the next `open` on.
    pub environment: Vec<(&'static str, &'static str)>,
    up: Option<Child>,
    home: TempDir,
}

impl Deref for Cluster {
    type Target = ClusterClient;

    fn deref(&self) -> &ClusterClient {
        &self.client
    }
}

impl DerefMut for Cluster {
    fn deref_mut(&mut self) -> &mut ClusterClient {
        &mut self.client
    }
}

impl Cluster {
    /// A cluster in which vertices move only when the test moves them.
    pub async fn fixed(shards: usize) -> Self {
        Self::start(shards, "adaptation: {mode: Disabled, extraReplicas: 16}").await
    }

    /// `settings` are further fields of the manifest's `spec`, in YAML's flow style.
    pub async fn start(shards: usize, settings: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        fs::write(home.path().join("cluster.yaml"), manifest(shards, settings)).unwrap();
        let pods = free_ports(shards as u16).map(Pod::new).collect();
        let dir = home.path().join("data");
        let client = ClusterClient {
            pods,
            find_grpc: Box::new(move || grpc_addresses(&dir)),
            clock: Arc::new(SystemClock),
        };
        let mut cluster = Self { client, environment: Vec::new(), up: None, home };
        cluster.open().await.unwrap_or_else(|output| panic!("shoal up ended:\n{output}"));
        cluster
    }

    /// Starts `shoal up`, and does not wait.
    pub fn launch(&mut self) {
        let output = File::create(self.home.path().join("output")).unwrap();
        let mut command = shoal();
        command.envs(self.environment.iter().copied());
        command.arg("up").arg("-f").arg(self.home.path().join("cluster.yaml"));
        command.arg("--dir").arg(self.dir()).args(["--port", &self.pods[0].port.to_string()]);
        self.up = Some(command.stdout(output.try_clone().unwrap()).stderr(output).spawn().unwrap());
    }

    /// Runs `shoal up` until the cluster is ready. If it ends instead, the error is what it printed.
    pub async fn open(&mut self) -> Result<(), String> {
        self.launch();
        eventually("shoal up is ready or ends", async || {
            if self.up.as_mut()?.try_wait().unwrap().is_some() {
                self.up = None;
                return Some(Err(self.output()));
            }
            (self.processes().is_some() && self.is_ready().await).then_some(Ok(()))
        })
        .await
    }

    /// Asks `shoal up` to stop, and says whether it did. If not, everything is killed.
    pub fn stop(&mut self) -> bool {
        let Some(mut up) = self.up.take() else { return true };
        for signal in [Signal::CONT, Signal::TERM] {
            kill_process(Pid::from_child(&up), signal).ok();
        }
        let deadline = Instant::now() + TIME_LIMIT / 2;
        while Instant::now() < deadline && matches!(up.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(10));
        }
        match up.try_wait().unwrap() {
            Some(status) if status.success() => return true,
            Some(status) => eprintln!("shoal up ended with {status}"),
            None => eprintln!("shoal up still ran {:?} after SIGTERM", TIME_LIMIT / 2),
        }
        up.kill().ok();
        up.wait().ok();
        for pid in self.every_process().filter_map(|process| self.pid(process)) {
            kill_process(pid, Signal::KILL).ok();
        }
        false
    }

    pub fn dir(&self) -> PathBuf {
        self.home.path().join("data")
    }

    /// The pods that `shoal up` runs for a shard.
    pub fn replicas(&self, shard: usize) -> Vec<Pod> {
        let processes = self.processes().unwrap();
        let port = |pod: &Value| pod["http"].as_str().unwrap().rsplit_once(':').unwrap().1.parse().unwrap();
        processes["shards"][shard]["pods"].as_array().unwrap().iter().map(port).map(Pod::new).collect()
    }

    pub async fn ready_pods(&self, shard: usize, count: usize) -> Vec<Pod> {
        ready_pods(count, || self.replicas(shard)).await
    }

    pub fn log(&self) -> RedisLog {
        RedisLog::new(format!("unix:{}", self.log_socket().display()).parse().unwrap())
    }

    /// From then on, a pod that lacks anything has to be seeded.
    pub async fn log_is_trimmed(&self) {
        let log = self.log();
        eventually("the log is trimmed", async || log.is_empty().await.ok()?.then_some(())).await;
    }

    /// Runs `shoal` against the first pod. Returns whether it succeeded, and all that it wrote.
    pub fn run(&self, arguments: &[&str]) -> (bool, String) {
        let output = shoal().args(arguments).env("SHOAL_ENDPOINT", self.pods[0].url("")).output().unwrap();
        (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    /// Changes the manifest for the next `open`.
    pub fn edit_manifest(&self, old: &str, new: &str) {
        let path = self.home.path().join("cluster.yaml");
        fs::write(&path, fs::read_to_string(&path).unwrap().replace(old, new)).unwrap();
    }

    pub fn log_socket(&self) -> PathBuf {
        self.processes().unwrap()["log"]["address"].as_str().unwrap().strip_prefix("unix:").unwrap().into()
    }

    /// Kills the processes at once, and waits until `shoal up` has replaced them and the cluster serves.
    pub async fn crash(&self, processes: &[Process]) {
        let pids: Vec<_> = processes.iter().map(|&process| self.kill(process)).collect();
        for (&process, pid) in processes.iter().zip(pids) {
            let what = format!("{process:?} is started again");
            eventually(&what, async || self.pid(process).filter(|new| *new != pid)).await;
        }
        self.ready().await;
    }

    /// Sends SIGTERM, as Kubernetes does.
    pub fn terminate(&self, process: Process) -> Pid {
        let pid = self.pid(process).unwrap();
        kill_process(pid, Signal::TERM).unwrap();
        pid
    }

    pub fn redis_socket(&self, shard: usize, replica: usize) -> PathBuf {
        let address = &self.processes().unwrap()["shards"][shard]["pods"][replica]["redis"];
        address.as_str().unwrap().strip_prefix("unix:").unwrap().into()
    }

    /// Kills a process and suspends `shoal up`, with its adaptation loop, so that it stays dead.
    pub fn take_down(&self, process: Process) {
        self.suspend_supervisor();
        self.kill(process);
    }

    pub fn suspend_supervisor(&self) {
        kill_process(Pid::from_child(self.up.as_ref().unwrap()), Signal::STOP).unwrap();
    }

    /// Undoes `take_down`.
    pub async fn recover(&self) {
        self.resume_supervisor();
        self.ready().await;
    }

    pub fn resume_supervisor(&self) {
        kill_process(Pid::from_child(self.up.as_ref().unwrap()), Signal::CONT).unwrap();
    }

    fn kill(&self, process: Process) -> Pid {
        let pid = self.pid(process).unwrap();
        kill_process(pid, Signal::KILL).unwrap();
        pid
    }

    pub fn pid(&self, process: Process) -> Option<Pid> {
        let processes = self.processes()?;
        let pid = match process {
            Process::Log => &processes["log"]["pid"],
            Process::Shard(i) => &processes["shards"][i]["pid"],
            Process::Redis(i) => &processes["shards"][i]["redisPid"],
            Process::Replica(i, replica) => &processes["shards"][i]["pods"][replica]["pid"],
            Process::ReplicaRedis(i, replica) => &processes["shards"][i]["pods"][replica]["redisPid"],
        };
        Pid::from_raw(pid.as_i64()?.try_into().ok()?)
    }

    fn processes(&self) -> Option<Value> {
        read_processes(&self.dir())
    }

    pub fn output(&self) -> String {
        fs::read_to_string(self.home.path().join("output")).unwrap_or_default()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let output = self.output();
        let stopped = self.stop();
        if std::thread::panicking() {
            let lines: Vec<_> = output.lines().collect();
            let last = &lines[lines.len().saturating_sub(LOG_LINES_ON_FAILURE)..];
            eprintln!("shoal up printed:\n{}", last.join("\n"));
        } else {
            assert!(stopped, "shoal up did not stop cleanly:\n{}", self.output());
        }
    }
}

fn read_processes(dir: &Path) -> Option<Value> {
    serde_json::from_slice(&fs::read(dir.join("processes.json")).ok()?).ok()
}

fn grpc_addresses(dir: &Path) -> Vec<Address> {
    let processes = read_processes(dir).unwrap();
    let shards = processes["shards"].as_array().unwrap();
    shards.iter().map(|shard| shard["peers"].as_str().unwrap().parse().unwrap()).collect()
}

/// Consecutive ports below the ephemeral range, so that no connection takes one while its shard is down.
pub fn free_ports(count: u16) -> std::ops::Range<u16> {
    const BLOCK: u16 = 8;
    for first in (20_000..32_000).step_by(BLOCK.into()) {
        // Each test is a process. It reserves a block by binding the block's first number for UDP until it ends.
        let Ok(reservation) = UdpSocket::bind(("127.0.0.1", first)) else { continue };
        if (first..first + count).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok()) {
            std::mem::forget(reservation);
            return first..first + count;
        }
    }
    panic!("no free ports");
}
