//! What the commands say while the log is away, and how a pod finds that a caller has gone.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::UnixStream,
};

use crate::harness::{Cluster, Process};

const EVERYTHING: &str = "SELECT * { ?s <urn:next> ?o }";

async fn without_log(server: &str) -> Cluster {
    let cluster = Cluster::start(2, &format!("server: {{queryTimeout: 2s, {server}}}")).await;
    cluster.pods[0].load("<urn:v0> <urn:next> <urn:v1> .\n").await;
    // Once this is answered, every shard has applied the load.
    assert_eq!(cluster.pods[1].rows(EVERYTHING).await.len(), 1);
    cluster.take_down(Process::Log);
    cluster
}

#[tokio::test(flavor = "multi_thread")]
async fn without_the_log_commands_name_their_stale_flag_and_warn_when_it_is_given() {
    let cluster = without_log("").await;
    for command in [&["query", EVERYTHING][..], &["traverse", "neighbours", "urn:v0"]] {
        let (done, said) = cluster.run(command);
        assert!(!done && said.contains("--stale") && !said.contains("urn:v1"), "{said}");
        let (done, said) = cluster.run(&[command, &["--stale"]].concat());
        assert!(done && said.contains("urn:v1") && said.contains("may lack the latest writes"), "{said}");
    }
    for command in ["check", "placement"] {
        let (done, said) = cluster.run(&[command, "--stale"]);
        assert!(done && said.contains("may lack the latest writes"), "{said}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn no_setting_makes_a_dump_stale() {
    let cluster = without_log("refuseStaleReads: false").await;
    let (done, said) = cluster.run(&["dump"]);
    assert!(!done && said.contains("the log") && !said.contains("urn:v1"), "{said}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_shard_asks_whether_a_silent_caller_is_still_there() {
    const PREFACE_AND_SETTINGS: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
    const PING: u8 = 6;
    let cluster = Cluster::fixed(1).await;
    let mut caller =
        UnixStream::connect(cluster.grpc()[0].of_replica(0).unwrap().socket_path().unwrap()).await.unwrap();
    caller.write_all(PREFACE_AND_SETTINGS).await.unwrap();
    let pinged = async {
        let mut header = [0; 9];
        while header[3] != PING {
            caller.read_exact(&mut header).await.unwrap();
            caller.read_exact(&mut vec![0; header[2].into()]).await.unwrap();
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(60), pinged).await.expect("no ping came");
}
