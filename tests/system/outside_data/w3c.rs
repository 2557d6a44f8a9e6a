//! The W3C's SPARQL suites.

use crate::{
    harness::{Cluster, Mover, output_of, python},
    outside_data::path,
};

/// The skipped ones call other servers, apart from one that contradicts RDF 1.1.
const PERFECT: &str = "966 passed, 0 failed, 22 skipped\n";

async fn run(script: &str, cluster: &Cluster) -> String {
    let mut command = python(script);
    command.arg("--archive").arg(path("w3c/rdf-tests.tar.xz"));
    output_of(command.args(["--endpoint", &cluster.pods[0].url("")])).await
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn the_language_suites_pass_while_vertices_are_moved_and_copied() {
    let cluster = Cluster::fixed(4).await;
    let mover = Mover::start(&cluster, 1);
    assert_eq!(run("w3c/language.py", &cluster).await, PERFECT);
    assert!(mover.moved() > 0 && mover.copied_bytes() > 0);
}

#[tokio::test]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn the_protocol_and_service_description_suites_pass() {
    assert_eq!(run("w3c/protocol.py", &Cluster::fixed(4).await).await, "37 passed, 0 failed\n");
}

#[tokio::test]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn still_shards_pass_the_language_suites() {
    for shards in [1, 4] {
        assert_eq!(run("w3c/language.py", &Cluster::fixed(shards).await).await, PERFECT, "on {shards}");
    }
}
