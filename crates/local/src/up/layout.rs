//! Which processes make a local cluster, where they listen, and how each is started.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fmt,
    net::{IpAddr, SocketAddr},
    path::{Path, PathBuf},
};

use anyhow::Result;
use serde_json::{Value, json};
use shoal_adapt::Address;
use shoal_model::{PodId, Replicas, ShardId};

use super::{access::Access, ports};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Log,
    Redis(PodId),
    Shard(PodId),
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, PodId { shard, replica }) = match self {
            Self::Log => return f.write_str("log"),
            Self::Redis(pod) => ("redis", pod),
            Self::Shard(pod) => ("shard", pod),
        };
        match replica {
            0 => write!(f, "{kind}-{}", shard.0),
            _ => write!(f, "{kind}-{}-{replica}", shard.0),
        }
    }
}

pub struct Layout {
    data: PathBuf,
    sockets: PathBuf,
    pub shards: u16,
    shard_options: Vec<String>,
    pub access: Access,
    loopback_addresses: Vec<IpAddr>,
    /// The HTTP port of every pod.
    pub ports: BTreeMap<PodId, u16>,
}

impl Layout {
    /// The layout starts with the first pod of each shard.
    pub fn new(
        data: &Path,
        sockets: &Path,
        first_port: u16,
        shards: u16,
        shard_options: Vec<String>,
    ) -> Self {
        let first_pod = |shard| (PodId { shard: ShardId(shard), replica: 0 }, first_port + shard);
        let ports = (0..shards).map(first_pod).collect();
        Self {
            data: data.to_owned(),
            sockets: sockets.to_owned(),
            shards,
            shard_options,
            access: Access::default(),
            loopback_addresses: ports::loopback_addresses(),
            ports,
        }
    }

    pub fn shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.shards).map(ShardId)
    }

    pub fn pods(&self, shard: ShardId) -> impl Iterator<Item = PodId> {
        self.ports
            .range(PodId { shard, replica: 0 }..=PodId { shard, replica: u16::MAX })
            .map(|(pod, _)| *pod)
    }

    /// The number of pods that covers every replica folder of the shard.
    pub fn pods_on_disk(&self, shard: ShardId) -> u16 {
        let exists = |replica: &u16| self.folder(Role::Shard(PodId { shard, replica: *replica })).exists();
        (0..Replicas::MAX_PODS).rfind(exists).map_or(0, |last| last + 1)
    }

    /// The arguments of `shoal` that run `role`.
    pub fn arguments(&self, role: Role) -> Vec<OsString> {
        let Role::Shard(pod) = role else {
            let (folder, socket) = (self.folder(role).into(), self.socket(role).into());
            let mut arguments = vec!["redis".into(), "--dir".into(), folder, "--socket".into(), socket];
            arguments.extend((role != Role::Log).then(|| "--replaceable".into()));
            return arguments;
        };
        let options: [(&str, OsString); 9] = [
            ("--shard", pod.shard.0.to_string().into()),
            ("--replica", pod.replica.to_string().into()),
            ("--peers", self.peers("{shard}").into()),
            ("--initial-shards", self.shards.to_string().into()),
            ("--grpc", self.address(role).into()),
            ("--http", self.http_addresses(pod).into()),
            ("--redis", self.address(Role::Redis(pod)).into()),
            ("--log", self.address(Role::Log).into()),
            ("--data-dir", self.folder(role).into()),
        ];
        let mut arguments = vec!["shard".into(), "--loopback-host-only".into()];
        arguments.extend(options.into_iter().flat_map(|(name, value)| [name.into(), value]));
        arguments.extend(self.shard_options.iter().map(OsString::from));
        arguments.extend(self.access.shard_arguments());
        arguments
    }

    pub fn http_url(&self, pod: PodId) -> String {
        format!("{}://127.0.0.1:{}", self.access.scheme(), self.port(pod))
    }

    pub fn grpc_addresses(&self) -> Result<Vec<Address>> {
        Ok(self.peers("{shard}").parse::<Address>()?.of_shards(self.shards))
    }

    /// The content of `processes.json`. A shard's own fields are those of its first pod.
    pub fn describe(&self, pid: impl Fn(Role) -> Option<u32>) -> Value {
        let describe = |pod| {
            json!({
                "pid": pid(Role::Shard(pod)),
                "redisPid": pid(Role::Redis(pod)),
                "redis": self.address(Role::Redis(pod)),
                "grpc": self.address(Role::Shard(pod)),
                "http": self.http_url(pod),
            })
        };
        let shards = self.shards().map(|shard| {
            let mut description = describe(PodId { shard, replica: 0 });
            description["peers"] = self.peers(shard.0).into();
            description["pods"] = self.pods(shard).map(describe).collect();
            description
        });
        json!({
            "log": { "pid": pid(Role::Log), "address": self.address(Role::Log) },
            "shards": shards.collect::<Vec<_>>(),
        })
    }

    pub fn folder(&self, role: Role) -> PathBuf {
        match role {
            Role::Log => self.data.join("log"),
            Role::Redis(pod) | Role::Shard(pod) => self.data.join(Role::Shard(pod).to_string()),
        }
    }

    /// Where a Redis's routine output goes.
    pub fn output_file(&self, role: Role) -> PathBuf {
        self.data.join(format!("{role}.out"))
    }

    fn socket(&self, role: Role) -> PathBuf {
        match role {
            Role::Shard(pod) => self.grpc_socket(pod.shard.0, pod.replica),
            _ => self.sockets.join(format!("{role}.sock")),
        }
    }

    fn grpc_socket(&self, shard: impl fmt::Display, replica: impl fmt::Display) -> PathBuf {
        self.sockets.join(format!("shard-{shard}-{replica}.sock"))
    }

    pub fn address(&self, role: Role) -> String {
        format!("unix:{}", self.socket(role).display())
    }

    fn peers(&self, shard: impl fmt::Display) -> String {
        format!("unix:{}", self.grpc_socket(shard, "{replica}").display())
    }

    fn http_addresses(&self, pod: PodId) -> String {
        let with_port = |address: &IpAddr| SocketAddr::new(*address, self.port(pod)).to_string();
        self.loopback_addresses.iter().map(with_port).collect::<Vec<_>>().join(",")
    }

    fn port(&self, pod: PodId) -> u16 {
        self.ports.get(&pod).copied().unwrap_or(0)
    }
}
