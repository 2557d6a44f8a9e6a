//! Vertices that no quad mentions any more leave nothing behind in Redis.

use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
};

use crate::harness::{Cluster, graphs::await_vertices};

const PAIRS: usize = 512;
const GRAPH: &str = "/store?graph=urn:nightly";

/// The sum over all shards of a number that a script works out.
fn stored(cluster: &Cluster, script: &str) -> usize {
    let of_shard = |shard| {
        let (mut connection, mut reply) =
            (UnixStream::connect(cluster.redis_socket(shard, 0)).unwrap(), String::new());
        write!(connection, "EVAL \"local n = 0 {script} return n\" 0\r\n").unwrap();
        BufReader::new(connection).read_line(&mut reply).unwrap();
        reply.trim().strip_prefix(':').unwrap().parse::<usize>().unwrap()
    };
    (0..cluster.pods.len()).map(of_shard).sum()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_graph_that_is_replaced_thirty_times_with_fresh_names_takes_the_room_of_one() {
    let cluster = Cluster::fixed(2).await;
    for night in 0..30 {
        let body: String = (0..PAIRS).map(|i| format!("<urn:{night}/{i}> <urn:has> _:b{i} .\n")).collect();
        let put = reqwest::Client::new().put(cluster.pods[night % 2].url(GRAPH));
        assert!(
            put.header("content-type", "application/n-triples")
                .body(body)
                .send()
                .await
                .unwrap()
                .status()
                .is_success()
        );
    }
    // With rdf:type, the predicate and the graph's name.
    let vertices = 2 * PAIRS + 3;
    await_vertices(&cluster, vertices).await;
    let checked = cluster.check().await;
    assert_eq!((checked.faults, checked.quads as usize), (vec![], PAIRS));
    let names = stored(
        &cluster,
        "for _, key in ipairs(redis.call('KEYS', 'd:*')) do n = n + redis.call('HLEN', key) end",
    );
    assert_eq!(names, vertices);
    let pages = stored(
        &cluster,
        "for _, page in ipairs(redis.call('HVALS', 'placement')) do n = n + (#page > 4 and 1 or 0) end",
    );
    assert!(pages <= 2 * 6, "{pages} of the 2 x 61 pages of placement take room");

    let folder = tempfile::tempdir().unwrap();
    let (backup, copy) = (folder.path().join("backup"), Cluster::fixed(3).await);
    for (cluster, command) in [(&cluster, "backup"), (&copy, "restore")] {
        let (done, said) = cluster.run(&[command, backup.to_str().unwrap()]);
        assert!(done, "{said}");
    }
    assert_eq!(copy.pods[0].dump().await, cluster.pods[1].dump().await);
    assert_eq!(copy.check().await.faults, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_names_of_dropped_graphs_and_of_unused_predicates_and_classes_leave_the_vocabulary() {
    let mut cluster = Cluster::fixed(3).await;
    let pod = cluster.pods[1].clone();
    let graph = |i| format!("GRAPH <urn:g{i}> {{ <urn:s{i}> a <urn:C{i}> ; <urn:p{i}> 1 }} ");
    let insert = format!("INSERT DATA {{ {} }}", (0..30).map(graph).collect::<String>());
    pod.update(&insert).await.unwrap();
    // Three of the names stay in use as something else, and one graph stays empty.
    pod.update("INSERT DATA { <urn:s0> a <urn:g1> ; <urn:g2> <urn:g3> }; DROP NAMED; CREATE GRAPH <urn:g4>")
        .await
        .unwrap();
    await_vertices(&cluster, 6).await;
    let vocabulary =
        "for _, key in ipairs(redis.call('HKEYS', 'catalog')) do n = n + (key:byte() == 6 and 1 or 0) end";
    assert_eq!(stored(&cluster, vocabulary), 4 * cluster.pods.len());
    let kept = [
        "<urn:s0> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:g1> .",
        "<urn:s0> <urn:g2> <urn:g3> .",
    ];
    assert_eq!(pod.dump().await, kept);
    assert_eq!(pod.rows("SELECT * { GRAPH ?g {} }").await.len(), 1);

    assert!(cluster.stop());
    cluster.open().await.unwrap();
    pod.update(&insert).await.unwrap();
    assert_eq!(pod.rows("SELECT * { GRAPH <urn:g3> { ?s a <urn:C3> ; <urn:p3> 1 } }").await.len(), 1);
    let checked = cluster.check().await;
    assert_eq!((checked.faults, checked.quads), (vec![], 62));
}
