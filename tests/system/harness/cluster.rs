use std::{
    fs::{self, File},
    net::TcpListener,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicU32, Ordering},
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use shoal_api::status::{Activity, ClusterStatus};
use shoal_proto::Address;
use tempfile::TempDir;

use super::{PATIENCE, Pod, eventually};

const LOG_LINES_ON_FAILURE: usize = 60;

/// The binary of this build, unless `SHOAL_TEST_BINARY` names another.
pub fn shoal() -> Command {
    let binary = std::env::var_os("SHOAL_TEST_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_shoal").into());
    let mut command = Command::new(binary);
    command
        .env_remove("SHOAL_ENDPOINT")
        .env_remove("SHOAL_TOKEN")
        .env_remove("SHOAL_REQUIRE_TOKEN")
        .stdin(Stdio::null());
    command
}

#[derive(Clone, Copy, Debug)]
pub enum Process {
    Log,
    Shard(usize),
    Redis(usize),
    /// The server of a shard's other pod, and its Redis.
    Replica(usize, usize),
    ReplicaRedis(usize, usize),
}

/// Dropping it stops every process and removes the data.
pub struct Cluster {
    pub pods: Vec<Pod>,
    /// For `shoal up` and its children, from the next `open` on.
    pub environment: Vec<(&'static str, &'static str)>,
    up: Option<Child>,
    home: TempDir,
}

impl Cluster {
    /// A cluster in which vertices move only when the test moves them.
    pub async fn fixed(shards: usize) -> Self {
        Self::start(shards, "adaptation: {mode: Disabled, extraReplicas: 16}").await
    }

    /// `settings` are further fields of the manifest's `spec`, in YAML's flow style.
    pub async fn start(shards: usize, settings: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        let manifest = format!(
            "apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {{name: test}}\n\
             spec: {{shards: {shards}, {settings}}}\n"
        );
        fs::write(home.path().join("cluster.yaml"), manifest).unwrap();
        let pods = free_ports(shards as u16).map(Pod::new).collect();
        let mut cluster = Self { pods, environment: Vec::new(), up: None, home };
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
        let deadline = Instant::now() + PATIENCE / 2;
        while Instant::now() < deadline && matches!(up.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(10));
        }
        match up.try_wait().unwrap() {
            Some(status) if status.success() => return true,
            Some(status) => eprintln!("shoal up ended with {status}"),
            None => eprintln!("shoal up still ran {:?} after SIGTERM", PATIENCE / 2),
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

    pub fn every_process(&self) -> impl Iterator<Item = Process> + use<> {
        (0..self.pods.len()).flat_map(|i| [Process::Shard(i), Process::Redis(i)]).chain([Process::Log])
    }

    /// Each stands for all pods of its shard, and by itself reaches the first.
    pub fn grpc(&self) -> Vec<Address> {
        let processes = self.processes().unwrap();
        let shards = processes["shards"].as_array().unwrap();
        shards.iter().map(|shard| shard["peers"].as_str().unwrap().parse().unwrap()).collect()
    }

    /// The pods that `shoal up` runs for a shard.
    pub fn replicas(&self, shard: usize) -> Vec<Pod> {
        let processes = self.processes().unwrap();
        let port = |pod: &Value| pod["http"].as_str().unwrap().rsplit_once(':').unwrap().1.parse().unwrap();
        processes["shards"][shard]["pods"].as_array().unwrap().iter().map(port).map(Pod::new).collect()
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

    pub async fn status(&self) -> ClusterStatus {
        eventually("every shard reports", async || self.pods[0].status().await.filter(|status| status.ready))
            .await
    }

    /// The sum of every shard's counters.
    pub async fn activity(&self) -> Activity {
        self.status().await.shards.iter().map(|shard| shard.total).sum()
    }

    /// The largest shard's owned bytes over the mean.
    pub async fn imbalance(&self) -> f64 {
        let bytes: Vec<_> =
            self.status().await.shards.iter().map(|shard| shard.record_bytes as f64).collect();
        bytes.iter().copied().fold(0.0, f64::max) * bytes.len() as f64 / bytes.iter().sum::<f64>()
    }

    async fn ready(&self) {
        eventually("the cluster is ready", async || self.is_ready().await.then_some(())).await;
    }

    async fn is_ready(&self) -> bool {
        for pod in &self.pods {
            if !pod.status().await.is_some_and(|status| status.ready) {
                return false;
            }
        }
        true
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
        serde_json::from_slice(&fs::read(self.dir().join("processes.json")).ok()?).ok()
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

/// Consecutive ports below the ephemeral range, so that no connection takes one while its shard is down.
pub fn free_ports(count: u16) -> std::ops::Range<u16> {
    const BLOCK: u32 = 8;
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let blocks = std::iter::repeat_with(|| {
        let block = (std::process::id() % 1500 * 61 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 1500;
        let first = (20_000 + block * BLOCK) as u16;
        first..first + count
    });
    let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
    blocks.take(1500).find(|ports| ports.clone().all(is_free)).expect("free ports")
}
