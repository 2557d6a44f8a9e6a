//! Callers that are not on loopback, and machines that are set up otherwise, each in a network namespace of its own.

use std::{
    fs,
    process::{Child, Command, Output, Stdio},
};

use tempfile::TempDir;

use super::cluster::{READ, keyring};
use crate::harness::{eventually, shoal};

/// Both are reserved for documentation, and exist only inside the namespace.
const ELSEWHERE: [&str; 2] = ["192.0.2.1", "[2001:db8::1]"];
const WITH_IPV6: &str = "ip address add 192.0.2.1 dev lo && ip address add 2001:db8::1 dev lo nodad && \
                         echo 1 > /proc/sys/net/ipv6/bindv6only";
const WITHOUT_IPV6: &str = "echo 1 > /proc/sys/net/ipv6/conf/lo/disable_ipv6";
/// With no Redis it has no data, and still answers for its ports.
const SHARD: &str = "shard --shard 0 --peers 127.0.0.1:7701 --grpc [::]:7701 --http [::]:7700 --redis unix:r \
                     --log unix:l --tokens . --tls . --identity .";

struct Namespace {
    server: Child,
    home: TempDir,
}

impl Namespace {
    /// Runs `shoal` there until it answers on port 7700.
    async fn serving(setup: &str, arguments: &str) -> Self {
        let unshared = |then: &str| {
            let mut command = Command::new("unshare");
            command.args(["--user", "--map-root-user", "--net", "sh", "-c"]);
            command.arg(format!("ip link set lo up && {setup} && {then}"));
            command
        };
        assert!(
            unshared("command -v curl nsenter").output().is_ok_and(|output| output.status.success()),
            "this needs user namespaces with IPv6, and unshare, nsenter, ip and curl"
        );
        let (home, keyring) = (tempfile::tempdir().unwrap(), keyring(1));
        for (name, text) in [
            ("ca.crt", &*keyring.authorities),
            ("tls.crt", &*keyring.certificate),
            ("tls.key", &*keyring.key),
            ("read", READ),
        ] {
            fs::write(home.path().join(name), text).unwrap();
        }
        let mut command = unshared(r#"touch entered && exec "$0" "$@""#);
        command.arg(shoal().get_program()).args(arguments.split_whitespace()).current_dir(&home);
        let server = command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
        let namespace = Self { server, home };
        eventually("the namespace is made", async || {
            namespace.home.path().join("entered").exists().then_some(())
        })
        .await;
        let answers = async || namespace.curl("http://127.0.0.1:7700/healthz").status.success().then_some(());
        eventually("the server answers", answers).await;
        namespace
    }

    fn curl(&self, arguments: &str) -> Output {
        let mut command = Command::new("nsenter");
        command.args([
            "--user",
            "--net",
            "--preserve-credentials",
            "--target",
            &self.server.id().to_string(),
        ]);
        command.args(["curl", "--silent", "--globoff", "--noproxy", "*", "--max-time", "60", "--cacert"]);
        command.arg(self.home.path().join("ca.crt")).args(["--write-out", "%{http_code}"]);
        command.args(arguments.split(' ')).output().unwrap()
    }

    /// The body, and then the status.
    fn reply(&self, arguments: &str) -> String {
        String::from_utf8(self.curl(arguments).stdout).unwrap()
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        use rustix::process::{Pid, Signal, kill_process};
        _ = kill_process(Pid::from_child(&self.server), Signal::INT);
        _ = self.server.wait();
    }
}

#[tokio::test]
#[ignore = "needs network namespaces: make test-privileged"]
async fn privileged_one_port_serves_https_to_both_families_and_plain_http_only_on_loopback() {
    const COULD_NOT_CONNECT: i32 = 7;
    let namespace = Namespace::serving(WITH_IPV6, SHARD).await;
    for host in ["127.0.0.1", "[::1]"] {
        assert_eq!(namespace.reply(&format!("http://{host}:7700/healthz")), "ok\n200", "{host}");
    }
    for host in ELSEWHERE {
        // The certificate names 127.0.0.1.
        let secure = format!("--connect-to ::{host}: https://127.0.0.1:7700/healthz");
        assert_eq!(namespace.reply(&secure), "ok\n200", "{host}");
        for request in ["healthz".into(), format!("sparql --user any:{READ} --data query=ASK{{}}")] {
            let refusal = namespace.reply(&format!("http://{host}:7700/{request}"));
            for part in ["use https://", "ConfigMap NAME-ca", "spec.security.allowPlainHttp", "\n400"] {
                assert!(refusal.contains(part), "{host}: {refusal}");
            }
        }
        let grpc = namespace.curl(&format!("https://{host}:7701/"));
        assert_ne!(grpc.status.code(), Some(COULD_NOT_CONNECT), "{host}");
    }
}

#[tokio::test]
#[ignore = "needs network namespaces: make test-privileged"]
async fn privileged_plain_http_can_be_allowed_to_all() {
    let arguments = format!("{SHARD} --allow-plain-http");
    let namespace = Namespace::serving(WITH_IPV6, &arguments).await;
    for host in ELSEWHERE {
        assert_eq!(namespace.reply(&format!("http://{host}:7700/healthz")), "ok\n200", "{host}");
    }
    assert_eq!(namespace.reply("https://127.0.0.1:7700/healthz"), "ok\n200");
}

#[tokio::test]
#[ignore = "needs network namespaces: make test-privileged"]
async fn privileged_a_local_cluster_listens_on_each_loopback_address_that_there_is() {
    for (setup, by_ipv6) in [(WITH_IPV6, "ok\n200"), (WITHOUT_IPV6, "000")] {
        let namespace = Namespace::serving(setup, "up --shards 1").await;
        assert_eq!(namespace.reply("http://[::1]:7700/healthz"), by_ipv6);
        assert_eq!(namespace.reply("http://192.0.2.1:7700/healthz"), "000");
    }
}
