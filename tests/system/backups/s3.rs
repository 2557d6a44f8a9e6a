//! Against a real S3 server: `make test-s3`.

use std::{net::TcpListener, process::Stdio};

use super::{AWKWARD, run};
use crate::harness::{Cluster, eventually};

const SERVER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../s3/server.sh");
const PORTS: u16 = 8;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS: make test-s3"]
async fn a_series_of_backups_is_kept_pruned_and_restored_in_s3() {
    let (home, is_free) =
        (tempfile::tempdir().unwrap(), |port| TcpListener::bind(("127.0.0.1", port)).is_ok());
    let port =
        (18_000..20_000).step_by(PORTS.into()).find(|first| (*first..first + PORTS).all(is_free)).unwrap();
    let mut server = tokio::process::Command::new(SERVER);
    server.arg(home.path()).args(["127.0.0.1", &port.to_string()]).stdin(Stdio::null());
    let _server = server.kill_on_drop(true).spawn().unwrap();
    let (cluster, target) = tokio::join!(Cluster::fixed(2), Cluster::fixed(3));
    eventually("the bucket is made", async || home.path().join("ready").exists().then_some(())).await;

    let (endpoint, source) = (format!("http://127.0.0.1:{port}"), cluster.pods[0].url(""));
    let with = async |secret: &str, arguments: &str| {
        let environment = [
            ("SHOAL_ENDPOINT", &*source),
            ("AWS_ENDPOINT_URL", &endpoint),
            ("AWS_ACCESS_KEY_ID", "test"),
            ("AWS_SECRET_ACCESS_KEY", secret),
        ];
        run(&environment, &arguments.split(' ').collect::<Vec<_>>()).await
    };
    let shoal = async |arguments: &str| with("test-secret", arguments).await;
    shoal("backup s3://backups/graph/empty").await.unwrap();
    for name in ["monday", "tuesday", "wednesday"] {
        cluster.pods[0].load(AWKWARD).await;
        shoal(&format!("backup s3://backups/graph/{name} --series daily --keep 2")).await.unwrap();
    }
    let list = shoal("backups list s3://backups/graph").await.unwrap();
    let names: Vec<_> = list.lines().filter_map(|row| row.split(' ').next()).collect();
    assert_eq!(names, ["name", "empty", "tuesday", "wednesday"]);

    shoal(&format!("restore s3://backups/graph/wednesday --endpoint {}", target.pods[0].url("")))
        .await
        .unwrap();
    assert_eq!(target.pods[2].dump().await, cluster.pods[0].dump().await);
    shoal("backups verify s3://backups/graph/empty").await.unwrap();
    shoal("backups delete s3://backups/graph/empty").await.unwrap();
    assert!(
        shoal("backups verify s3://backups/graph/empty").await.unwrap_err().contains("no finished backup")
    );
    assert!(shoal("backup s3://backups/graph/tuesday").await.unwrap_err().contains("already"));
    let refusal = with("another-secret", "backup s3://backups/graph/thursday").await.unwrap_err();
    assert!(refusal.contains("403") && !refusal.contains("another-secret"), "{refusal}");
}
