//! Whole graphs: making, clearing and dropping them, and getting their space back.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use oxrdf::Literal;

use crate::harness::{
    Cluster, Mover, Process, eventually,
    graphs::{bare_bytes, exists, post, quads, record_bytes, triples},
};

#[tokio::test(start_paused = true)]
async fn graphs_are_created_cleared_and_dropped_and_a_failure_changes_nothing() {
    let cluster = Cluster::fixed(2).await;
    let (pod, other) = (&cluster.pods[0], &cluster.pods[1]);
    pod.load("<u:a> <u:p> <u:b> .\n<u:a> <u:p> <u:b> <u:g> .\n<u:a> <u:p> \"c\" <u:h> .\n").await;
    pod.update("CREATE GRAPH <u:empty>; CREATE SILENT GRAPH <u:g>; DROP SILENT GRAPH <u:no>").await.unwrap();
    post(pod, "graph=u:posted", "").await;
    assert!(exists(other, "u:empty").await && exists(other, "u:posted").await && !exists(other, "u:p").await);

    let before = pod.dump().await;
    for (last, status) in
        [("CREATE GRAPH <u:h>", 409), ("CLEAR GRAPH <u:no>", 404), ("DROP GRAPH <u:g>", 404)]
    {
        let refusal = pod.update(&format!("INSERT DATA {{ <u:x> <u:p> 1 }}; DROP GRAPH <u:g>; {last}")).await;
        assert_eq!(refusal.unwrap_err().status, Some(status), "{last}");
    }
    assert_eq!((other.dump().await, before.len()), (before, 3));

    pod.update("CLEAR GRAPH <u:g>; INSERT DATA { GRAPH <u:g> { <u:b> <u:p> <u:a> } }; DROP DEFAULT")
        .await
        .unwrap();
    assert_eq!(other.dump().await, ["<u:a> <u:p> \"c\" <u:h> .", "<u:b> <u:p> <u:a> <u:g> ."]);
    assert_eq!(other.rows("SELECT * { GRAPH ?g { ?s ?p ?o } }").await.len(), 2);
    assert_eq!(other.rows("SELECT * { GRAPH <u:g> { ?s ?p <u:b> } }").await, []);
    assert_eq!(other.rows("SELECT * { ?s ?p ?o }").await, []);
    assert_eq!(quads(&cluster).await, 2);

    pod.update("INSERT DATA { <u:a> <u:p> <u:b> }; CLEAR NAMED").await.unwrap();
    cluster.crash(&[Process::Shard(0), Process::Shard(1)]).await;
    assert_eq!(other.dump().await, ["<u:a> <u:p> <u:b> ."]);
    assert!(exists(other, "u:g").await && exists(pod, "u:empty").await);
    pod.update("DROP ALL").await.unwrap();
    assert!(!exists(other, "u:g").await && other.dump().await.is_empty());
    assert_eq!(quads(&cluster).await, 0);
}

#[tokio::test(start_paused = true)]
async fn a_dropped_graphs_space_comes_back_while_vertices_move_and_are_copied() {
    const VERTICES: usize = 1500;
    let cluster = Cluster::fixed(3).await;
    let (pod, mover) = (&cluster.pods[1], Mover::start(&cluster, 7));
    for round in ["first", "second", "third"] {
        pod.update("DROP ALL").await.unwrap();
        post(pod, "graph=u:g", &triples(VERTICES, round)).await;
        post(pod, "default", &triples(10, round)).await;
        assert_eq!(pod.rows("SELECT * { GRAPH ?g { ?s <u:likes> <u:hub> } }").await.len(), VERTICES);
        assert_eq!(pod.rows("SELECT * { ?s <u:label> ?l }").await.len(), 10);
    }
    eventually("vertices have moved", async || (mover.moved() > 0 && mover.copied_bytes() > 0).then_some(()))
        .await;
    pod.update("DROP ALL").await.unwrap();
    eventually("only names are left", async || {
        (record_bytes(&cluster).await == bare_bytes(VERTICES)).then_some(())
    })
    .await;
    drop(mover);
    assert_eq!(quads(&cluster).await, 0);
}

#[tokio::test(start_paused = true)]
async fn counters_agree_with_a_scan_under_writes_moves_and_copies_and_after_a_restart() {
    let cluster = Cluster::fixed(3).await;
    let (pod, mover, done) = (&cluster.pods[0], Mover::start(&cluster, 9), AtomicBool::new(false));
    // Each count is made twice at one position. The filter keeps the second from the counters.
    let compare = async || {
        let mut counts = Vec::new();
        for pattern in ["GRAPH <u:g> { ?s ?p ?o }", "GRAPH <u:g> { ?s <u:label> ?o }", "?s a <u:Thing>"] {
            let query = format!(
                "SELECT * {{ {{ SELECT (COUNT(*) AS ?counted) {{ {pattern} }} }} \
                 {{ SELECT (COUNT(*) AS ?scanned) {{ {pattern} FILTER(STR(?s) != '') }} }} }}"
            );
            let row = cluster.pods[1].rows(&query).await.remove(0);
            assert_eq!(row["counted"], row["scanned"], "{pattern}");
            counts.push(row["counted"].clone());
        }
        counts
    };
    let writes = async {
        for round in 1..=12 {
            post(pod, "graph=u:g", &triples(10 * round, "again")).await;
            pod.update("DELETE WHERE { GRAPH <u:g> { <u:v3> ?p ?o } }; COPY <u:g> TO DEFAULT").await.unwrap();
            pod.update(["CLEAR GRAPH <u:g>", "MOVE DEFAULT TO <u:g>", "ADD <u:g> TO <u:h>"][(round + 2) % 3])
                .await
                .unwrap();
        }
        done.store(true, Relaxed);
    };
    tokio::join!(writes, async {
        while !done.load(Relaxed) {
            compare().await;
        }
    });
    eventually("there are copies", async || (mover.moved() > 0 && mover.copied_bytes() > 0).then_some(()))
        .await;
    drop(mover);
    cluster.crash(&[Process::Shard(1), Process::Shard(2)]).await;
    assert_eq!(compare().await, [4 * 119, 119, 119].map(|count| Literal::from(count).into()));
    assert_eq!(quads(&cluster).await, 3 * 4 * 119);
}
