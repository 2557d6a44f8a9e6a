//! Copy sets, made through the loop's interface.

use shoal_proto::{
    ChangeCopySetsRequest, ListCopySetsRequest, NewCopySet, Observation, ObserveRequest, Trail,
};

use crate::harness::{Cluster, Process, clients, move_all, owners};

const TWO_HOPS: &str = "SELECT ?c ?n { <urn:v0> <urn:next> ?b . ?b <urn:next> ?c . ?c <urn:name> ?n }";

/// A chain that shard 0 and shard 1 own by turns.
async fn chain() -> Cluster {
    // The loop drops sets that overrun the budget, in every mode.
    let cluster = Cluster::start(3, "adaptation: {mode: Disabled, copyBudget: 1Gi}").await;
    let vertex = |i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n<urn:v{i}> <urn:name> \"{i}\" .\n", i + 1);
    cluster.pods[0].load(&(0..6).map(vertex).collect::<String>()).await;
    move_all(&cluster, |at| at.vertex as u32 % 2).await;
    cluster
}

async fn copied_chain() -> Cluster {
    let cluster = chain().await;
    copy_all(&cluster, 1, false).await;
    cluster
}

/// Copies every vertex to shard 2, and sends all queries there.
async fn copy_all(cluster: &Cluster, id: u64, ids_only: bool) {
    let vertices: Vec<_> = owners(cluster).await.iter().map(|at| at.vertex).collect();
    let set =
        NewCopySet { id, shard: 2, origin: "test".into(), ids_only, starts: vertices.clone(), vertices };
    change_sets(cluster, Vec::new(), vec![set]).await;
}

async fn change_sets(cluster: &Cluster, drop: Vec<u64>, make: Vec<NewCopySet>) {
    clients(cluster)[0].change_copy_sets(ChangeCopySetsRequest { drop, make }).await.unwrap();
}

async fn assert_answered_by_the_copies(cluster: &Cluster, rows: usize) {
    let local = async || cluster.pods[2].metric("shoal_queries_total{locality=\"local\"}").await;
    // A pod passes over a shard until a heartbeat has shown it to be there.
    crate::harness::eventually("the query runs on the copies alone", async || {
        let before = local().await;
        assert_eq!(cluster.pods[0].rows(TWO_HOPS).await.len(), rows);
        (local().await > before).then_some(())
    })
    .await;
}

/// Shard 2 holds every record, so its copies have to weigh what the others own.
async fn assert_copies_equal_originals(cluster: &Cluster) {
    let shards = cluster.status().await.shards;
    let originals =
        (shards[0].vertices + shards[1].vertices, shards[0].record_bytes + shards[1].record_bytes);
    assert_eq!((shards[2].copies, shards[2].copy_bytes), originals);
}

#[tokio::test(start_paused = true)]
async fn copies_serve_queries_follow_writes_moves_and_restarts_and_are_never_counted_twice() {
    let cluster = copied_chain().await;
    assert_answered_by_the_copies(&cluster, 1).await;
    cluster.pods[1].update("INSERT DATA { <urn:v1> <urn:next> <urn:v4> }").await.unwrap();
    assert_answered_by_the_copies(&cluster, 2).await;
    assert_copies_equal_originals(&cluster).await;
    let sets = clients(&cluster)[2].list_copy_sets(ListCopySetsRequest {}).await.unwrap().into_inner().sets;
    assert!(matches!(&sets[..], [set] if set.uses >= 2 && set.origin == "test"), "{sets:?}");

    for modulus in [3, 2] {
        move_all(&cluster, |at| at.vertex as u32 % modulus).await;
        cluster.crash(&[Process::Shard(2), Process::Redis(2)]).await;
        assert_answered_by_the_copies(&cluster, 2).await;
        assert_copies_equal_originals(&cluster).await;
        assert_eq!(cluster.pods[2].rows("SELECT * { ?s ?p ?o }").await.len(), 13);
        assert_eq!(cluster.pods[2].dump().await.len(), 13);
    }

    change_sets(&cluster, vec![1], Vec::new()).await;
    assert_eq!(cluster.pods[2].metric("shoal_record_bytes{role=\"copy\"}").await, 0.0);
    assert_eq!(cluster.pods[2].rows(TWO_HOPS).await.len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_query_goes_to_the_owner_while_the_shard_with_its_copies_is_away() {
    let cluster = copied_chain().await;
    assert_answered_by_the_copies(&cluster, 1).await;
    cluster.take_down(Process::Shard(2));
    assert_eq!(cluster.pods[0].rows(TWO_HOPS).await.len(), 1);
}

/// The rows of a query that shard 2 is asked, and the rounds that it took. Only a round ships bytes.
async fn rows_and_rounds(cluster: &Cluster, query: &str) -> (usize, u64) {
    let before = cluster.activity().await;
    let rows = cluster.pods[2].rows(query).await.len();
    let spent = cluster.activity().await.since(&before);
    assert_eq!(spent.shipped_bytes > 0, spent.rounds > 0);
    (rows, spent.rounds)
}

/// As the shard counts them, which is also the size of its only set.
async fn copy_bytes(cluster: &Cluster) -> u64 {
    let bytes = cluster.status().await.shards[2].copy_bytes;
    let sets = clients(cluster)[2].list_copy_sets(ListCopySetsRequest {}).await.unwrap().into_inner().sets;
    assert_eq!(sets.iter().map(|set| set.bytes).max(), Some(bytes));
    bytes
}

#[tokio::test(start_paused = true)]
async fn an_ids_only_copy_saves_a_round_stays_current_and_is_smaller() {
    let cluster = chain().await;
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await.0, 1);
    let everything: Vec<_> = owners(&cluster).await.iter().map(|at| at.vertex).collect();
    let start = observed(&cluster).await.0.start;
    move_all(&cluster, |at| if at.vertex == start { 2 } else { at.owner }).await;
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await, (1, 2));

    let set = NewCopySet { id: 1, shard: 2, ids_only: true, vertices: everything, ..NewCopySet::default() };
    change_sets(&cluster, Vec::new(), vec![set]).await;
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await, (1, 1));
    assert_eq!(
        rows_and_rounds(&cluster, "SELECT * { <urn:v0> <urn:next>/<urn:next> <urn:v2> }").await,
        (1, 0)
    );
    // An object that may be a literal is not looked for in the copy.
    assert_eq!(cluster.pods[2].rows("SELECT * { <urn:v0> <urn:next> ?b . ?b ?p ?o }").await.len(), 2);

    let small = copy_bytes(&cluster).await;
    cluster.pods[1].update("INSERT DATA { <urn:v1> <urn:name> 'one' }").await.unwrap();
    assert_eq!(copy_bytes(&cluster).await, small);
    cluster.pods[1].update("INSERT DATA { <urn:v1> <urn:next> <urn:v4> }").await.unwrap();
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await, (2, 1));
    let grown = copy_bytes(&cluster).await;
    assert!(grown > small);

    copy_all(&cluster, 2, false).await;
    assert_copies_equal_originals(&cluster).await;
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await, (2, 0));
    assert!(copy_bytes(&cluster).await > 2 * grown);
    change_sets(&cluster, vec![2], Vec::new()).await;
    assert_eq!(copy_bytes(&cluster).await, grown);

    move_all(&cluster, |_| 2).await;
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await, (2, 0));
    move_all(&cluster, |at| if at.vertex == start { 2 } else { 0 }).await;
    cluster.crash(&[Process::Shard(2), Process::Redis(2)]).await;
    assert_eq!(rows_and_rounds(&cluster, TWO_HOPS).await, (2, 1));
    assert_eq!(copy_bytes(&cluster).await, grown);
    assert_eq!(cluster.pods[2].dump().await.len(), 14);
}

/// The trail and the observation of the one query that the cluster has run since the last call.
async fn observed(cluster: &Cluster) -> (Trail, Observation) {
    for mut client in clients(cluster) {
        let mut seen = client.observe(ObserveRequest {}).await.unwrap().into_inner();
        if let Some(trail) = seen.trails.pop() {
            return (trail, seen);
        }
    }
    panic!("no pod has a trail");
}

#[tokio::test(start_paused = true)]
async fn a_query_leaves_its_shape_its_predicates_and_the_vertices_that_it_only_passed() {
    let cluster = chain().await;
    for (query, passed) in [(TWO_HOPS, 2), (&TWO_HOPS.replace("SELECT", "SELECT ?b"), 1)] {
        cluster.pods[0].rows(query).await;
        let (trail, Observation { shapes, predicates, .. }) = observed(&cluster).await;
        assert_eq!(trail.vertices.len(), 3);
        assert_eq!(trail.passed_through.iter().filter(|passed| **passed).count(), passed);
        assert_eq!((shapes.len(), shapes[0].patterns.len(), shapes[0].start), (1, 3, Some(trail.start)));
        let predicates: Vec<_> =
            predicates.iter().map(|seen| (Some(seen.predicate), seen.traversals)).collect();
        assert_eq!(predicates, [(shapes[0].patterns[0].predicate, 2)]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_query_without_a_start_runs_where_most_of_its_triples_are() {
    let cluster = chain().await;
    let triples: String = (0..2000).map(|i| format!("<urn:w{i}> <urn:size> \"{i}\" .\n")).collect();
    cluster.pods[0].load(&triples).await;
    move_all(&cluster, |_| 1).await;
    let ran = async || cluster.pods[1].metric("shoal_queries_total{locality=\"distributed\"}").await;
    // Statistics travel with the heartbeats.
    crate::harness::eventually("shard 1 runs the query", async || {
        assert_eq!(cluster.pods[0].rows("SELECT ?size { ?w <urn:size> ?size }").await.len(), 2000);
        (ran().await > 0.0).then_some(())
    })
    .await;
}
