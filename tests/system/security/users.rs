//! A cluster on one machine belongs to the user who started it.

use std::{
    fs::{self, File},
    os::unix::{fs::PermissionsExt, process::CommandExt},
    path::PathBuf,
    process::{Child, Command},
};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

use crate::harness::{eventually, free_ports, shoal};

const OTHER_USER: u32 = 12_345;
const INSERT: &str = "INSERT DATA { <urn:a> <urn:p> <urn:b> }";
const TRIPLE: &str = "<urn:a> <urn:p> <urn:b> .\n";

struct Server {
    process: Child,
    port: u16,
    home: TempDir,
}

impl Server {
    /// `PORT` in the arguments becomes a free port.
    async fn start(arguments: &str, environment: &[(&str, &str)]) -> Self {
        let (home, port) = (tempfile::tempdir().unwrap(), free_ports(2).start);
        let mut command = shoal();
        command.args(arguments.replace("PORT", &port.to_string()).split(' ')).current_dir(&home);
        command.envs(environment.iter().copied()).env("XDG_STATE_HOME", home.path());
        let process = command.stdout(File::create(home.path().join("said")).unwrap()).spawn().unwrap();
        let server = Self { process, port, home };
        let answers = async || server.reply(geteuid().as_raw(), "/healthz").ends_with("200").then_some(());
        eventually("the server answers", answers).await;
        server
    }

    /// With the address that it prints.
    async fn up(options: &str, environment: &[(&str, &str)]) -> (Self, String) {
        let server = Self::start(&format!("up --port PORT {options}"), environment).await;
        let address = eventually("the cluster is ready", async || {
            let said = server.read("said");
            said.split(' ').find(|word| word.contains("://") && said.ends_with('\n')).map(str::to_owned)
        })
        .await;
        (server, address)
    }

    /// The body and then the status, as this user's curl gets them. The path may be followed by options.
    fn reply(&self, user: u32, request: &str) -> String {
        let mut curl = Command::new("curl");
        curl.args([
            "--disable",
            "--silent",
            "--noproxy",
            "*",
            "--max-time",
            "60",
            "--write-out",
            "%{http_code}",
        ]);
        curl.args(format!("http://127.0.0.1:{}{request}", self.port).split(' '));
        String::from_utf8(curl.uid(user).current_dir("/").output().unwrap().stdout).unwrap()
    }

    /// What a command prints that is run in another folder than the server.
    fn run(&self, endpoint: &str, arguments: &[&str]) -> String {
        let mut command = shoal();
        command.args(arguments).args(["--endpoint", endpoint]).env("XDG_STATE_HOME", self.home.path());
        let output = command.env("SHOAL_TOKEN", "another-clusters").output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().permissions().mode() & 0o777
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = kill_process(Pid::from_child(&self.process), Signal::INT);
        _ = self.process.wait();
    }
}

#[tokio::test]
#[ignore = "needs root, to act as another user: make test-privileged"]
async fn privileged_another_user_needs_the_token_and_is_told_so() {
    let (server, address) = Server::up("--shards 1", &[]).await;
    assert_eq!(address, format!("http://127.0.0.1:{}", server.port));
    server.run(&address, &["query", INSERT]);
    for request in
        ["/store", "/status", "/store -X DELETE", "/sparql -d update=DROP+ALL", "/store -u any:guess"]
    {
        let refusal = server.reply(OTHER_USER, request);
        for part in ["the file `token`", "--allow-other-users", "\n401"] {
            assert!(refusal.contains(part), "{request}: {refusal}");
        }
    }
    assert_eq!(server.reply(0, "/store"), format!("{TRIPLE}200"));
    assert_eq!(server.mode(".shoal/token"), 0o600);
    let with_token = format!("/store -u any:{}", server.read(".shoal/token").trim());
    assert_eq!(server.reply(OTHER_USER, &with_token), format!("{TRIPLE}200"));
}

#[tokio::test]
#[ignore = "needs root, to act as another user: make test-privileged"]
async fn privileged_other_users_can_be_let_in_and_a_bare_shard_keeps_them_out_too() {
    let (open, _) = Server::up("--shards 1 --allow-other-users", &[]).await;
    assert_eq!(open.reply(OTHER_USER, "/sparql -d update=DROP+ALL"), "204");

    let shard =
        "shard --shard 0 --peers unix:g --grpc unix:g --http 127.0.0.1:PORT --redis unix:r --log unix:l";
    let bare = Server::start(shard, &[]).await;
    let [own, other] = [0, OTHER_USER].map(|user| bare.reply(user, "/status"));
    assert!(own.ends_with("200") && other.ends_with("401"), "{own}\n{other}");
}

#[tokio::test]
async fn where_the_system_names_no_user_shoal_finds_the_token_and_the_address_carries_it() {
    let (server, address) = Server::up("--shards 2", &[("SHOAL_REQUIRE_TOKEN", "1")]).await;
    let (token, own_user) = (server.read(".shoal/token").trim().to_owned(), geteuid().as_raw());
    assert_eq!(address, format!("http://127.0.0.1:{}/#token={token}", server.port));
    assert!(server.reply(own_user, "/store").ends_with("401"));

    server.run(&address, &["query", INSERT]);
    assert_eq!(server.run(&format!("localhost:{}", server.port + 1), &["dump"]), TRIPLE);
    assert_eq!(server.reply(own_user, &format!("/store -u any:{token}")), format!("{TRIPLE}200"));
    let published = format!("shoal/tokens/127.0.0.1-{}", server.port);
    assert_eq!([server.mode("shoal/tokens"), server.mode(&published)], [0o700, 0o600]);
}
