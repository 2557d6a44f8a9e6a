//! A cluster whose processes the test starts itself, so that it decides when each comes back and what it can reach.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use rustix::process::{Pid, Signal, kill_process};
use shoal_model::PodId;
use shoal_proto::Address;
use shoal_testing::{
    faults::{clients::BUCKET_ITEMS, recorder::Endpoint},
    pod_id,
};
use tempfile::TempDir;

use super::{
    control,
    disk::Disk,
    network::{Host, Network},
};
use crate::harness::{Pod, TIME_LIMIT, eventually, free_ports, shoal};

pub const MOST_SHARDS: u16 = 3;
pub const HUB_THRESHOLD: usize = BUCKET_ITEMS / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Log,
    Redis(PodId),
    Server(PodId),
    Loop,
}

/// Dropping it kills every process. After a failure, their data and output stay.
pub struct Testbed {
    pub network: Network,
    /// Those of the log and of one pod, if they are to be filled.
    pub disks: Vec<(Part, Disk)>,
    pub replicas: u16,
    /// For the servers that start from now on.
    pub server_flags: Vec<&'static str>,
    /// The shards that it starts with, which never leave, and those that have pods now.
    initial_shards: u16,
    shards: u16,
    running: BTreeMap<Part, Child>,
    http: BTreeMap<PodId, Pod>,
    home: TempDir,
}

impl Testbed {
    pub async fn start(shards: u16, replicas: u16, with_disks: bool) -> Self {
        let pods = (0..MOST_SHARDS)
            .flat_map(|shard| (0..replicas).map(move |replica| pod_id(shard.into(), replica.into())));
        let mut testbed = Self {
            network: Network::new(),
            disks: Vec::new(),
            replicas,
            server_flags: Vec::new(),
            initial_shards: shards,
            shards,
            running: BTreeMap::new(),
            http: pods.zip(free_ports(MOST_SHARDS * replicas).map(Pod::new)).collect(),
            home: tempfile::tempdir().unwrap(),
        };
        for part in [Part::Log, Part::Redis(pod_id(0, 0))].into_iter().filter(|_| with_disks) {
            testbed.disks.push((part, Disk::mount(&testbed.volume(part))));
        }
        let hosts: Vec<_> = testbed.http.keys().copied().map(Host::Pod).collect();
        for caller in hosts.iter().copied().chain([Host::Loop]) {
            fs::create_dir(testbed.links(caller)).unwrap();
            for callee in hosts.iter().copied().chain([Host::Log]) {
                let (entrance, exit) =
                    (testbed.links(caller).join(name(callee)), testbed.path(&name(callee)));
                testbed.network.link(caller, &entrance, callee, exit);
            }
        }
        control::ask_for(&testbed.links(Host::Loop), shards);
        testbed.recover().await;
        testbed
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    pub fn volume(&self, part: Part) -> PathBuf {
        self.path("volumes").join(name(host(part)))
    }

    pub fn pods(&self) -> Vec<PodId> {
        self.http.keys().copied().filter(|pod| pod.shard.0 < self.shards).collect()
    }

    pub fn parts(&self) -> Vec<Part> {
        let of_pods = self.pods().into_iter().flat_map(|pod| [Part::Redis(pod), Part::Server(pod)]);
        [Part::Log].into_iter().chain(of_pods).chain([Part::Loop]).collect()
    }

    pub fn endpoints(&self) -> Vec<Endpoint> {
        let staying = self.http.iter().filter(|(pod, _)| pod.shard.0 < self.initial_shards);
        staying.map(|(pod, http)| Endpoint { pod: *pod, client: http.clone() }).collect()
    }

    /// Past the relays.
    pub fn grpc(&self) -> Vec<Address> {
        let all: Address = format!("unix:{}", self.path("{shard}-{replica}").display()).parse().unwrap();
        all.of_shards(self.initial_shards)
    }

    pub fn signal(&self, parts: &[Part], signal: Signal) {
        for child in parts.iter().filter_map(|part| self.running.get(part)) {
            kill_process(Pid::from_child(child), signal).unwrap();
        }
    }

    pub fn kill(&mut self, parts: &[Part]) {
        self.signal(parts, Signal::KILL);
        for part in parts {
            self.running.remove(part).map(|mut child| child.wait().unwrap());
        }
    }

    /// Starts what is not running. Call it on the test's own thread, with which the processes die.
    pub fn restart_dead(&mut self) {
        self.running.retain(|part, child| match child.try_wait().unwrap() {
            // Redis exits when it cannot write.
            Some(exit) if matches!(part, Part::Server(_) | Part::Loop) => {
                panic!("{part:?} ended with {exit}")
            }
            exit => exit.is_none(),
        });
        for part in self.parts() {
            if !self.running.contains_key(&part) {
                let output = File::options().create(true).append(true).open(self.output(part)).unwrap();
                let mut command = self.command(part);
                command.stdin(Stdio::null()).stdout(output.try_clone().unwrap()).stderr(output);
                self.running.insert(part, command.spawn().unwrap());
            }
        }
    }

    /// Until every pod is ready, apart from those of a shard that is joining or leaving.
    pub async fn recover(&mut self) {
        for endpoint in self.endpoints() {
            eventually(&format!("{} is ready", endpoint.pod), async || {
                self.restart_dead();
                endpoint.client.get("/readyz").await.ok()
            })
            .await;
        }
        eventually("each shard that serves has all its pods", async || {
            self.restart_dead();
            let shards = self.http[&pod_id(0, 0)].status().await?.shards;
            let mut pods = shards.iter().filter(|shard| shard.ready).flat_map(|shard| &shard.pods);
            pods.all(|pod| pod.ready).then_some(())
        })
        .await;
    }

    /// Once the last change of the number of shards is through, begins the opposite one, and says so.
    pub fn scale(&mut self, wanted: &mut u16) -> bool {
        if control::settled(&self.links(Host::Loop)) != Some(*wanted) {
            return false;
        }
        for leaver in self.pods().into_iter().filter(|pod| pod.shard.0 >= *wanted) {
            self.kill(&[Part::Server(leaver), Part::Redis(leaver)]);
            fs::remove_dir_all(self.volume(Part::Redis(leaver))).unwrap();
        }
        *wanted = if *wanted == MOST_SHARDS { self.initial_shards } else { MOST_SHARDS };
        self.shards = MOST_SHARDS;
        self.restart_dead();
        control::ask_for(&self.links(Host::Loop), *wanted);
        true
    }

    /// A task can panic and leave its process running.
    pub fn panics(&self) -> Vec<String> {
        let outputs = self.parts().into_iter().filter_map(|part| fs::read_to_string(self.output(part)).ok());
        outputs.filter_map(|text| Some(text.lines().find(|line| line.contains("panicked"))?.into())).collect()
    }

    /// The pod that has the writer's lease.
    pub fn writer(&self) -> Option<PodId> {
        let holder = self.script(Part::Log, "return tonumber(redis.call('GET', 'writer')) or -1")?;
        u32::try_from(holder).ok().map(|holder| pod_id((holder as u16).into(), (holder >> 16) as usize))
    }

    /// Runs Lua, without double quotes, in a Redis. `None` unless it gives a number.
    pub fn script(&self, part: Part, lua: &str) -> Option<i64> {
        let mut stream = UnixStream::connect(self.redis_socket(part)).ok()?;
        stream.set_read_timeout(Some(TIME_LIMIT)).unwrap();
        write!(stream, "EVAL \"{}\" 0\r\n", lua.replace('\n', " ")).ok()?;
        BufReader::new(stream).lines().next()?.ok()?.strip_prefix(':')?.parse().ok()
    }

    fn command(&self, part: Part) -> Command {
        let (mut command, links) = (shoal(), self.links(host(part)));
        command.args(["--supervisor", &std::process::id().to_string()]);
        let data = self.volume(part).join("data");
        let unix = |path: PathBuf| format!("unix:{}", path.display());
        match part {
            Part::Loop => return control::command(&links, self.replicas),
            Part::Log | Part::Redis(_) => {
                command.arg("redis").arg("--dir").arg(data).arg("--socket").arg(self.redis_socket(part));
                command.args((part != Part::Log).then_some("--replaceable"));
            }
            Part::Server(pod) => {
                let options = [
                    ("--shard", pod.shard.0.to_string()),
                    ("--replica", pod.replica.to_string()),
                    ("--initial-shards", self.initial_shards.to_string()),
                    ("--peers", unix(links.join("{shard}-{replica}"))),
                    ("--log", unix(links.join("log"))),
                    ("--grpc", unix(self.path(&name(Host::Pod(pod))))),
                    ("--redis", unix(self.redis_socket(part))),
                    ("--http", format!("127.0.0.1:{}", self.http[&pod].port)),
                    ("--data-dir", data.display().to_string()),
                    ("--hub-threshold", HUB_THRESHOLD.to_string()),
                    ("--query-timeout", "30s".into()),
                ];
                command.arg("shard").args(options.map(|(name, value)| format!("{name}={value}")));
                command.args(&self.server_flags);
            }
        }
        command
    }

    fn redis_socket(&self, part: Part) -> PathBuf {
        match host(part) {
            Host::Log => self.path("log"),
            host => self.path(&format!("{}.redis", name(host))),
        }
    }

    fn output(&self, part: Part) -> PathBuf {
        self.path(&format!("{}.out", name(host(part))))
    }

    fn links(&self, caller: Host) -> PathBuf {
        self.path(&format!("from-{}", name(caller)))
    }
}

impl Drop for Testbed {
    fn drop(&mut self) {
        self.kill(&self.parts());
        self.disks.clear();
        if std::thread::panicking() {
            self.home.disable_cleanup(true);
            eprintln!("The processes' output is in {}", self.home.path().display());
        }
    }
}

pub fn host(part: Part) -> Host {
    match part {
        Part::Log => Host::Log,
        Part::Loop => Host::Loop,
        Part::Redis(pod) | Part::Server(pod) => Host::Pod(pod),
    }
}

fn name(host: Host) -> String {
    match host {
        Host::Pod(pod) => format!("{}-{}", pod.shard.0, pod.replica),
        Host::Log => "log".into(),
        Host::Loop => "loop".into(),
    }
}
