//! A cluster that is wired as its pods are: everything over TCP, with credentials from folders.

use std::{
    fs,
    net::TcpListener,
    os::unix::fs::symlink,
    path::PathBuf,
    process::{Child, Stdio},
    time::{Duration, SystemTime},
};

use reqwest::{Certificate, Client, Method, RequestBuilder};
use shoal_auth::{Identity, IdentityPem, Keyring, Terms};
use shoal_log::Log;
use shoal_proto::{Address, MeasureRequest, control_client::ControlClient};
use shoal_redis::{RedisAddress, RedisLog};
use tempfile::TempDir;

use crate::harness::{TIME_LIMIT, eventually, shoal};

pub const READ: &str = "the-read-token";
pub const WRITE: &str = "the-write-token";

pub fn keyring(days: u64) -> Keyring {
    let terms = Terms { names: vec!["127.0.0.1".into()], lifetime: Duration::from_secs(days * 24 * 3600) };
    Keyring::default().renewed(&terms, SystemTime::now()).unwrap()
}

/// The certificate of `holder`, and trust in these authorities.
pub fn identity(holder: &Keyring, trusted: &[&Keyring]) -> IdentityPem {
    let authorities = trusted.iter().flat_map(|keyring| keyring.authorities.bytes()).collect();
    IdentityPem { authorities, ..holder.identity() }
}

pub struct ClosedCluster {
    pub members: Keyring,
    pub public: Keyring,
    http: [u16; 2],
    grpc: [u16; 2],
    log: u16,
    client: Client,
    children: Vec<Child>,
    home: TempDir,
}

impl ClosedCluster {
    pub async fn start(options: &str) -> Self {
        let listeners = [(); 5].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [http0, http1, grpc0, grpc1, log] =
            listeners.map(|listener| listener.local_addr().unwrap().port());
        let (members, public, home) = (keyring(1), keyring(2), tempfile::tempdir().unwrap());
        let (http, grpc, client) = ([http0, http1], [grpc0, grpc1], client_of(&public));
        let mut cluster = Self { members, public, http, grpc, log, client, children: Vec::new(), home };
        cluster.set_identity("identity", &cluster.members.identity());
        cluster.set_identity("tls", &cluster.public.identity());
        cluster.set_tokens(READ, WRITE);

        cluster.run(&format!("redis --dir log --socket log.sock --port {log} --identity identity"));
        for shard in 0..2 {
            cluster.run(&format!("redis --dir {shard} --socket {shard}.sock"));
            cluster.run(&format!(
                "shard --shard {shard} --peers 127.0.0.1:{grpc0},127.0.0.1:{grpc1} --grpc 127.0.0.1:{} \
                 --http 127.0.0.1:{} --redis unix:{shard}.sock --log 127.0.0.1:{log} \
                 --identity identity --tokens tokens --tls tls {options}",
                grpc[shard], http[shard],
            ));
        }
        for shard in 0..2 {
            eventually("both shards take writes", async || {
                let insert = "INSERT DATA { <urn:hidden:a> <urn:hidden:p> <urn:hidden:b>, 'hidden' }";
                cluster.update(shard, insert).bearer_auth(WRITE).send().await.ok()?.error_for_status().ok()
            })
            .await;
        }
        cluster
    }

    pub fn url(&self, shard: usize, path: &str) -> String {
        format!("https://127.0.0.1:{}{path}", self.http[shard])
    }

    pub fn request(&self, shard: usize, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, self.url(shard, path))
    }

    pub fn update(&self, shard: usize, text: &str) -> RequestBuilder {
        let request = self.request(shard, Method::POST, "/sparql");
        request.header("content-type", "application/sparql-update").body(text.to_owned())
    }

    /// Whether the log and each shard's gRPC answer a new connection.
    pub async fn admit(&self, caller: Option<IdentityPem>) -> [bool; 3] {
        let caller = caller.map(|pem| Identity::new(pem).unwrap());
        let log: RedisAddress = format!("127.0.0.1:{}", self.log).parse().unwrap();
        let grpc = async |shard: usize| {
            let address: Address = format!("127.0.0.1:{}", self.grpc[shard]).parse().unwrap();
            ControlClient::at(&address.with_identity(caller.as_ref()))
                .measure(MeasureRequest {})
                .await
                .is_ok()
        };
        [RedisLog::new(log.with_identity(caller.as_ref())).head().await.is_ok(), grpc(0).await, grpc(1).await]
    }

    /// The log's and the shards' gRPC ports.
    pub fn internal_ports(&self) -> [u16; 3] {
        [self.log, self.grpc[0], self.grpc[1]]
    }

    pub fn set_tokens(&self, read: &str, write: &str) {
        self.mount("tokens", &[("read", read.as_bytes()), ("write", write.as_bytes())]);
    }

    pub fn set_identity(&self, folder: &str, IdentityPem { authorities, certificate, key }: &IdentityPem) {
        self.mount(folder, &[("ca.crt", authorities), ("tls.crt", certificate), ("tls.key", key)]);
    }

    /// What all processes have logged.
    pub fn output(&self) -> String {
        fs::read_to_string(self.path("output")).unwrap()
    }

    /// Swaps the whole folder at once, as a kubelet does.
    fn mount(&self, name: &str, files: &[(&str, &[u8])]) {
        let version = tempfile::tempdir_in(&self.home).unwrap().keep();
        files.iter().for_each(|(file, content)| fs::write(version.join(file), content).unwrap());
        symlink(version, self.path("next")).unwrap();
        fs::rename(self.path("next"), self.path(name)).unwrap();
    }

    fn run(&mut self, arguments: &str) {
        let output = fs::File::options().create(true).append(true).open(self.path("output")).unwrap();
        let mut command = shoal();
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.home)
            .env("RUST_LOG", "info,shoal=debug");
        self.children.push(command.stdout(Stdio::null()).stderr(output).spawn().unwrap());
    }

    fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }
}

impl Drop for ClosedCluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the cluster printed:\n{}", self.output());
        }
        for child in &mut self.children {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

pub fn client_of(issuer: &Keyring) -> Client {
    shoal_auth::install_provider();
    let roots = Certificate::from_pem_bundle(issuer.authorities.as_bytes()).unwrap();
    Client::builder().tls_certs_only(roots).no_proxy().timeout(TIME_LIMIT).build().unwrap()
}
