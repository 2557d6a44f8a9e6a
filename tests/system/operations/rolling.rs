//! Pods and the log are stopped and started one at a time, as a rolling change does it.

use std::cell::{Cell, RefCell};

use futures::future::join_all;
use rustix::process::Pid;
use shoal_log::{AppendAttempt, Log};
use shoal_model::{Catalog, CatalogChange, EntryBuilder, Frame, NEWEST_LOG_FORMAT, wire};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::harness::{Answer, Cluster, Pod, Process, eventually};

const VERTICES: usize = 40;
const TWO_STEPS: &str = "SELECT * { ?a <urn:next> ?b . ?b <urn:next> ?c }";
const MARKS: &str = "SELECT (COUNT(*) AS ?n) { ?s <urn:mark> ?o ; <urn:next> ?t } GROUP BY ?o";

async fn ring(replicas: usize) -> Cluster {
    let cluster = Cluster::start(2, &format!("replicas: {replicas}, adaptation: {{mode: Disabled}}")).await;
    let edge = |i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n", (i + 1) % VERTICES);
    cluster.pods[0].load(&(0..VERTICES).map(edge).collect::<String>()).await;
    assert_eq!(cluster.pods[1].rows(TWO_STEPS).await.len(), VERTICES);
    cluster
}

/// Touches every vertex, and so every shard.
fn mark(number: usize) -> String {
    let quads: String = (0..VERTICES).map(|i| format!("<urn:v{i}> <urn:mark> {number} . ")).collect();
    format!("INSERT DATA {{ {quads} }}")
}

/// How many there are, and whether that answer is stale.
async fn marks(pod: &Pod) -> (usize, bool) {
    count_marks(pod.query_or_stale(MARKS).await.unwrap())
}

fn count_marks(answer: Answer) -> (usize, bool) {
    let whole = format!("\"{VERTICES}\"");
    assert!(answer.rows.iter().all(|row| row["n"].to_string().starts_with(&whole)), "{answer:?}");
    (answer.rows.len(), answer.stale)
}

async fn is_replaced(cluster: &Cluster, process: Process, old: Pid) {
    eventually(&format!("{process:?} is started again"), async || {
        cluster.pid(process).filter(|new| *new != old)
    })
    .await;
}

async fn takes_no_requests(pod: &Pod) {
    let is_refused = async || pod.get("/readyz").await.err().filter(|refusal| refusal.status.is_none());
    eventually("the pod takes no requests", is_refused).await;
}

async fn says(pod: &Pod, why: &str) {
    eventually(why, async || pod.get("/readyz").await.err().filter(|refusal| refusal.message.contains(why)))
        .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn no_read_fails_while_each_pod_and_the_log_are_restarted_under_writes() {
    let cluster = ring(2).await;
    let pods = [cluster.ready_pods(0, 2).await, cluster.ready_pods(1, 2).await].concat();
    // As a Service would, this sends new requests only to the pods that are not being replaced.
    let (away, turn) = (Cell::new(None), Cell::new(0));
    let entrance = || {
        let next = std::iter::repeat_with(|| turn.replace(turn.get() + 1) % pods.len());
        &pods[next.into_iter().find(|index| Some(*index) != away.get()).unwrap()]
    };
    let (written, reads, goes_on) = (Cell::new(0), Cell::new(0), Cell::new(true));
    let refused = RefCell::new(Vec::new());
    let writer = async {
        while goes_on.get() {
            match entrance().update(&mark(written.get())).await {
                Ok(()) => written.set(written.get() + 1),
                Err(refusal) => refused.borrow_mut().push(refusal),
            }
            marks(entrance()).await;
        }
    };
    let readers = (0..2).map(async |_| {
        while goes_on.get() {
            let (acknowledged, (found, stale)) = (written.get(), marks(entrance()).await);
            assert!(stale || found >= acknowledged, "{found} of {acknowledged} writes");
            assert_eq!(entrance().query_or_stale(TWO_STEPS).await.unwrap().rows.len(), VERTICES);
            reads.set(reads.get() + 1);
        }
    });
    // A reader with the default settings gets only fresh answers. It outwaits a restart of the log, though no outage.
    let (is_outage, has_ended, fresh_reads) = (Cell::new(false), Cell::new(false), Cell::new(0));
    let fresh_reader = async {
        while !is_outage.get() {
            let acknowledged = written.get();
            let (found, stale) = count_marks(entrance().query(MARKS).await.unwrap());
            assert!(!stale && found >= acknowledged, "{found} of {acknowledged} writes");
            fresh_reads.set(fresh_reads.get() + 1);
        }
        has_ended.set(true);
    };
    let go_on = async |count: &Cell<usize>| {
        let before = count.get();
        eventually("the load goes on", async || (count.get() > before + 3).then_some(())).await;
    };
    let roll = async {
        for (index, pod) in pods.iter().enumerate() {
            go_on(&written).await;
            let process = Process::Replica(index / 2, index % 2);
            away.set(Some(index));
            is_replaced(&cluster, process, cluster.terminate(process)).await;
            eventually("the pod is ready", async || pod.get("/readyz").await.ok()).await;
            away.set(None);
        }
        assert!(refused.borrow().is_empty(), "{refused:?}");
        is_replaced(&cluster, Process::Log, cluster.terminate(Process::Log)).await;
        go_on(&fresh_reads).await;
        go_on(&written).await;
        is_outage.set(true);
        eventually("the fresh reader has ended", async || has_ended.get().then_some(())).await;

        refused.borrow_mut().clear();
        cluster.suspend_supervisor();
        cluster.terminate(Process::Log);
        eventually("writes are refused", async || (!refused.borrow().is_empty()).then_some(())).await;
        go_on(&reads).await;
        for pod in &pods {
            pod.get("/readyz").await.unwrap();
        }
        cluster.recover().await;
        go_on(&written).await;
        goes_on.set(false);
    };
    tokio::join!(writer, join_all(readers), fresh_reader, roll);
    assert!(marks(&pods[3]).await.0 >= written.get());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pod_that_is_told_to_stop_outlasts_the_requests_that_need_it() {
    let cluster = ring(1).await;
    // A request to each pod that is under way until its body comes, which the pod says that it awaits.
    let head = format!(
        "POST /sparql HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/sparql-query\r\nAccept: text/csv\r\n\
         Expect: 100-continue\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
        TWO_STEPS.len()
    );
    let mut requests = Vec::new();
    for pod in &cluster.pods {
        let mut request = tokio::net::TcpStream::connect(("127.0.0.1", pod.port)).await.unwrap();
        request.write_all(head.as_bytes()).await.unwrap();
        request.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).await.unwrap();
        requests.push(request);
    }
    let old = cluster.terminate(Process::Shard(1));
    takes_no_requests(&cluster.pods[1]).await;

    // Its own request first. The other's then still finds it.
    while let Some(mut request) = requests.pop() {
        let problem = cluster.pods[0].status().await.unwrap().shards.remove(1).problem.unwrap();
        assert!(problem.ends_with("it is stopping"), "{problem}");
        cluster.pods[0].update(&mark(requests.len())).await.unwrap();
        let mut reply = String::new();
        request.write_all(TWO_STEPS.as_bytes()).await.unwrap();
        request.read_to_string(&mut reply).await.unwrap();
        assert_eq!(reply.matches("urn:v").count(), 3 * VERTICES, "{reply}");
    }
    is_replaced(&cluster, Process::Shard(1), old).await;
    assert!(cluster.output().contains("shard-1 ended with exit status: 0"), "{}", cluster.output());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reply_that_is_streaming_is_finished_by_a_pod_that_is_told_to_stop() {
    let cluster = ring(1).await;
    let text = "x".repeat(20_000);
    cluster.pods[0]
        .load(&(0..VERTICES).map(|i| format!("<urn:v{i}> <urn:text> \"{text}\" .\n")).collect::<String>())
        .await;
    // Far more than the sockets hold.
    let query = [("query", "SELECT ?text { ?s <urn:text> ?text . ?a <urn:next> ?b }")];
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let reply = client
        .get(cluster.pods[1].url("/sparql"))
        .query(&query)
        .header("accept", "text/csv")
        .send()
        .await
        .unwrap();
    let old = cluster.terminate(Process::Shard(1));
    takes_no_requests(&cluster.pods[1]).await;
    assert_eq!(reply.text().await.unwrap().lines().count(), 1 + VERTICES * VERTICES);
    is_replaced(&cluster, Process::Shard(1), old).await;
}

/// Moves the log's socket, so that nobody finds the log that `shoal up` keeps running.
fn hide_log(cluster: &Cluster) -> impl FnOnce() + use<> {
    let (socket, hidden) = (cluster.log_socket(), cluster.log_socket().with_extension("hidden"));
    std::fs::rename(&socket, &hidden).unwrap();
    crate::storage::volumes::redis(&hidden, &["CLIENT", "KILL", "TYPE", "normal"]);
    move || std::fs::rename(hidden, socket).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pod_that_restarts_without_the_log_serves_stale_reads_if_it_is_level_with_the_others() {
    let cluster = ring(1).await;
    let _reveal = hide_log(&cluster);
    is_replaced(&cluster, Process::Shard(1), cluster.terminate(Process::Shard(1))).await;
    eventually("it is ready", async || cluster.pods[1].get("/readyz").await.ok()).await;
    let answer = cluster.pods[1].query_or_stale(TWO_STEPS).await.unwrap();
    assert_eq!((answer.rows.len(), answer.stale), (VERTICES, true));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_shard_that_missed_the_logs_last_entry_is_read_at_its_position_and_is_not_ready_after_a_restart() {
    let cluster = ring(1).await;
    cluster.pods[0].update(&mark(0)).await.unwrap();
    assert_eq!(marks(&cluster.pods[1]).await, (1, false));
    cluster.take_down(Process::Shard(1));
    takes_no_requests(&cluster.pods[1]).await;
    append(&cluster, vec![CatalogChange::DropCopySet(0)]).await;
    assert!(!cluster.pods[0].query("ASK {}").await.unwrap().stale);
    let reveal = hide_log(&cluster);
    cluster.resume_supervisor();

    says(&cluster.pods[1], "catching up").await;
    eventually("the first shard steps back", async || cluster.pods[0].query_or_stale(TWO_STEPS).await.ok())
        .await;
    assert_eq!(marks(&cluster.pods[0]).await, (1, true));
    assert!(cluster.pods[1].get("/readyz").await.is_err());
    reveal();
    eventually("it has caught up", async || cluster.pods[1].get("/readyz").await.ok()).await;
}

async fn append(cluster: &Cluster, changes: Vec<CatalogChange>) {
    let (log, (mut entry, _)) = (cluster.log(), EntryBuilder::new(Catalog::default()).finish().unwrap());
    entry.catalog = changes;
    let frame = Frame::cut(&wire::encode(&entry).unwrap(), log.head().await.unwrap().tip).next().unwrap();
    assert!(matches!(log.try_append(&frame).await, AppendAttempt::Appended));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_logs_format_is_raised_only_once_every_pod_has_said_that_it_reads_the_new_one() {
    let cluster = ring(2).await;
    cluster.ready_pods(1, 2).await;
    assert_eq!(cluster.status().await.log_format, Some(NEWEST_LOG_FORMAT));
    cluster.take_down(Process::Replica(1, 1));
    // What an upgrade finds: a cluster at a lower format than its pods read.
    let older = NEWEST_LOG_FORMAT - 1;
    append(&cluster, vec![CatalogChange::SetLogFormat(older)]).await;
    for pod in &cluster.pods {
        let awaits =
            async || pod.status().await.filter(|status| status.log_format_awaits == ["shard 1 replica 1"]);
        eventually("only the absent pod is awaited", awaits).await;
    }
    cluster.pods[0].update(&mark(0)).await.unwrap();
    assert_eq!(cluster.status().await.log_format, Some(older));

    cluster.recover().await;
    for pod in [cluster.ready_pods(0, 2).await, cluster.ready_pods(1, 2).await].concat() {
        let raised =
            async || pod.status().await.filter(|status| status.log_format == Some(NEWEST_LOG_FORMAT));
        assert!(eventually("the format is raised", raised).await.log_format_awaits.is_empty());
    }
    cluster.pods[1].update(&mark(1)).await.unwrap();
    assert_eq!(marks(&cluster.pods[0]).await, (2, false));
}
