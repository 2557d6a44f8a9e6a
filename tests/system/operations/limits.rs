//! Overload, slow clients and input that asks for too much. Each is refused by name, and harms nobody else.

use std::{
    cell::Cell,
    collections::BTreeMap,
    time::{Duration, Instant},
};

use futures::future::join_all;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::harness::{Cluster, Pod, Process, Refusal, TIME_LIMIT, eventually};

const SMALL: &str = "SELECT ?o { <u:0> <u:next> ?o }";
const CROSS_PRODUCT: &str = "SELECT * { ?a <u:next> ?b . ?c <u:next> ?d }";

async fn limited(server: &str) -> Cluster {
    Cluster::start(1, &format!("server: {{{server}}}, adaptation: {{mode: Disabled}}")).await
}

/// A cycle, with a label on each vertex.
fn ring(size: usize) -> String {
    let vertex = |i| {
        format!("<u:{i}> <u:next> <u:{}> .\n<u:{i}> <u:label> \"{}\" .\n", (i + 1) % size, i * 7919 % size)
    };
    (0..size).map(vertex).collect()
}

/// The start of a request, which announces a body of `length` bytes.
fn post(length: usize, body: &str) -> String {
    format!(
        "POST /sparql HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
         Content-Type: application/sparql-query\r\nContent-Length: {length}\r\n\r\n{body}"
    )
}

async fn send(pod: &Pod, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", pod.port)).await.unwrap();
    stream.write_all(text.as_bytes()).await.unwrap();
    stream
}

/// All that arrives until the server ends the connection.
async fn rest(mut stream: impl AsyncReadExt + Unpin) -> String {
    let mut bytes = Vec::new();
    _ = tokio::time::timeout(TIME_LIMIT, stream.read_to_end(&mut bytes))
        .await
        .expect("the connection to end");
    String::from_utf8_lossy(&bytes).into_owned()
}

async fn ask(pod: &Pod, query: &str) -> String {
    rest(send(pod, &post(query.len(), query)).await).await
}

/// A query whose reply has begun, and is not being read.
async fn unread(pod: &Pod, query: &str) -> TcpStream {
    let (mut stream, mut status) = (send(pod, &post(query.len(), query)).await, [0; 12]);
    stream.read_exact(&mut status).await.unwrap();
    assert_eq!(String::from_utf8_lossy(&status), "HTTP/1.1 200");
    stream
}

fn is_overload(reply: &str, setting: &str) -> bool {
    reply.starts_with("HTTP/1.1 503") && reply.contains("retry-after: 1") && reply.contains(setting)
}

async fn until_queries_hold_nothing(pod: &Pod) {
    let is_free = async || (pod.metric("shoal_query_memory_bytes").await == 0.0).then_some(());
    eventually("queries hold no memory", is_free).await;
    assert_eq!(pod.metric("shoal_heavy_queries").await, 0.0);
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Refusal>, status: u16, naming: &str) {
    let refusal = outcome.err().unwrap_or_else(|| panic!("no refusal that names {naming}"));
    assert!(refusal.status == Some(status) && refusal.message.contains(naming), "{naming}: {refusal:?}");
}

#[tokio::test]
async fn heavy_queries_are_refused_while_others_hold_their_room_and_small_ones_are_answered() {
    for (server, setting) in [
        ("totalQueryMemory: 12Mi", "--total-query-memory-bytes"),
        ("maxHeavyQueries: 1", "--max-heavy-queries"),
    ] {
        let cluster = limited(server).await;
        let pod = &cluster.pods[0];
        pod.load(&ring(500)).await;
        let first = unread(pod, CROSS_PRODUCT).await;
        let reply = ask(pod, CROSS_PRODUCT).await;
        assert!(is_overload(&reply, setting), "{reply:.300}");
        assert_eq!(pod.rows(SMALL).await.len(), 1);
        assert_eq!(pod.rows(&format!("{CROSS_PRODUCT} LIMIT 5000")).await.len(), 5000);

        drop(first);
        until_queries_hold_nothing(pod).await;
        unread(pod, CROSS_PRODUCT).await;
    }
}

#[tokio::test]
async fn large_requests_are_refused_while_others_hold_their_room_and_small_ones_are_answered() {
    let cluster = limited("maxRequestSize: 8Mi").await;
    let pod = &cluster.pods[0];
    pod.load(&ring(5)).await;
    let large = format!("{SMALL} #{}", "x".repeat(7 << 20));
    let unfinished = post(large.len() + 1, &large);
    // The pod may not have read all that the holders sent, in which case one of them is refused instead.
    let mut holders = vec![send(pod, &unfinished).await, send(pod, &unfinished).await];
    while !is_overload(&ask(pod, &large).await, "bytes together (--max-request-bytes)") {
        assert!(holders.len() < 8, "no request is refused");
        holders.push(send(pod, &unfinished).await);
    }
    assert_eq!(pod.rows(SMALL).await.len(), 1);
    drop(holders);
    let is_answered = async || ask(pod, &large).await.starts_with("HTTP/1.1 200").then_some(());
    eventually("a large request is answered", is_answered).await;
}

#[tokio::test]
async fn a_query_that_computes_at_length_counts_as_heavy() {
    let cluster = limited("maxHeavyQueries: 1").await;
    let pod = &cluster.pods[0];
    pod.load(&ring(2000)).await;
    let hashes = "SHA512(CONCAT(?label, ?text)) = '' || ".repeat(100);
    let text = "x".repeat(20_000);
    let slow =
        format!("SELECT ?s {{ ?s <u:label> ?label VALUES ?text {{ '{text}' }} FILTER({hashes} false) }}");
    let first = send(pod, &post(slow.len(), &slow)).await;
    eventually("it is heavy", async || (pod.metric("shoal_heavy_queries").await == 1.0).then_some(())).await;
    assert!(pod.metric("shoal_query_memory_bytes").await < f64::from(1 << 20));
    assert_refused(pod.query(&slow).await, 503, "--max-heavy-queries");
    drop(first);
    until_queries_hold_nothing(pod).await;
}

#[tokio::test]
async fn requests_past_the_limit_are_told_to_come_back() {
    let cluster = limited("maxRequests: 1").await;
    let pod = &cluster.pods[0];
    // The server asks for the body once it has admitted the request.
    let mut unfinished = send(pod, &post(6, "").replace("Host:", "Expect: 100-continue\r\nHost:")).await;
    unfinished.read_exact(&mut [0; "HTTP/1.1 100".len()]).await.unwrap();
    let reply = ask(pod, SMALL).await;
    assert!(is_overload(&reply, "--max-requests"), "{reply}");
    unfinished.write_all(b"ASK {}").await.unwrap();
    assert!(rest(unfinished).await.contains("HTTP/1.1 200"));
    assert_eq!(pod.rows("ASK {}").await.len(), 1);
}

#[tokio::test]
async fn connections_past_the_limit_are_told_to_come_back_but_probes_are_answered() {
    let cluster = limited("maxConnections: 8").await;
    let pod = &cluster.pods[0];
    let mut idle = Vec::new();
    eventually("a connection is refused", async || {
        idle.push(send(pod, "").await);
        is_overload(&ask(pod, SMALL).await, "--max-connections").then_some(())
    })
    .await;
    assert_eq!(Pod::new(pod.port).get("/healthz").await.unwrap(), "ok\n");
    drop(idle);
    eventually("there is room again", async || {
        ask(pod, SMALL).await.starts_with("HTTP/1.1 200").then_some(())
    })
    .await;
}

#[tokio::test]
async fn clients_that_stall_are_cut_off_and_free_what_they_held() {
    let cluster = limited("clientTimeout: 2s").await;
    let pod = &cluster.pods[0];
    Pod::new(pod.port).load(&ring(500)).await;
    let not_reading = unread(pod, CROSS_PRODUCT).await;
    let (idle, in_headers) = (send(pod, "").await, send(pod, "GET /sparql HTTP/1.1\r\nHo").await);
    let upload = post(1000, "<u:a> <u:b> <u:c> .\n").replace("/sparql ", "/store ");
    let in_upload = send(pod, &upload.replace("sparql-query", "n-triples")).await;
    let (reply, mut trickle) = send(pod, &post(100_000, "")).await.into_split();
    let trickling = tokio::spawn(async move {
        while trickle.write_all(b" ").await.is_ok() {
            tokio::time::sleep(Duration::from_millis(300)).await;
        }
    });

    for reply in [rest(reply).await, rest(in_upload).await] {
        assert!(reply.starts_with("HTTP/1.1 408") && reply.contains("--client-timeout"), "{reply}");
    }
    trickling.abort();
    assert_eq!([rest(idle).await, rest(in_headers).await], ["", ""]);
    let pod = Pod::new(pod.port);
    until_queries_hold_nothing(&pod).await;
    assert_eq!(pod.rows("ASK { <u:a> ?p ?o }").await.len(), 0);
    assert!(!rest(not_reading).await.ends_with("\r\n0\r\n\r\n"), "a cut reply must not look whole");
}

#[tokio::test]
async fn computed_text_and_regular_expressions_count_as_the_memory_of_their_query() {
    let cluster = limited("queryMemory: 4Mi").await;
    let pod = &cluster.pods[0];
    pod.load(&ring(500)).await;
    let text = "a".repeat(20_000);
    let copies: String = (0..30).map(|i| format!("BIND(UCASE(?x) AS ?x{i}) ")).collect();
    for pattern in [
        format!("{{ BIND('{text}' AS ?x) FILTER(CONCAT({}?x) = '') }}", "?x, ".repeat(300)),
        format!("{{ BIND('{}' AS ?x) {copies} }}", text.repeat(10)),
        format!("{{ FILTER(REPLACE('{text}', 'a', '{}') = '') }}", &text[..1000]),
        format!("{{ ?s <u:label> ?label }} ORDER BY CONCAT(?label, '{text}')"),
        format!("{{ FILTER(REGEX('a', '{}')) }}", r"\\w".repeat(5000)),
    ] {
        assert_refused(pod.query(&format!("SELECT * {pattern}")).await, 422, "--query-memory-bytes");
    }
    let discarded = format!("SELECT ?s {{ ?s <u:label> ?label FILTER(CONCAT(?label, '{text}')) }}");
    assert_eq!(pod.rows(&discarded).await.len(), 500);
    let one_match = format!("ASK {{ FILTER(STRLEN(REPLACE('b{text}', 'b', '{text}')) = 40000) }}");
    assert_eq!(pod.rows(&one_match).await.len(), 1);
    let nested = format!("ASK {{ FILTER(REGEX('a', '{}a{}')) }}", "(".repeat(300), ")".repeat(300));
    assert_refused(pod.query(&nested).await, 422, "250 levels");
}

/// Each level holds a table of 90,000 rows for 300 vertices, while the next is evaluated.
fn nested_optionals(levels: usize) -> String {
    let level = "?a <u:next> ?b . ?c <u:next> ?d";
    format!("{}{level}{}", format!("{level} OPTIONAL {{ ").repeat(levels), "}".repeat(levels))
}

#[tokio::test]
async fn all_that_a_query_holds_at_once_counts_against_its_limit() {
    let cluster = limited("queryMemory: 16Mi").await;
    let pod = &cluster.pods[0];
    pod.load(&ring(300)).await;
    let (nested, peak) = (nested_optionals(30), || peak_mebibytes(&cluster, Process::Shard(0)));
    // Each is measured alone, since the allocator keeps what one thread has freed from the others.
    let before = peak();
    let counted = pod.query(&format!("SELECT (COUNT(*) AS ?n) {{ {nested} }}")).await;
    assert_refused(counted, 422, "--query-memory-bytes");
    let between = peak();
    let deleted = pod.update(&format!("DELETE {{ ?a <u:no> ?d }} WHERE {{ {nested} }}")).await;
    assert_refused(deleted, 422, "--query-memory-bytes");
    let grown = [between - before, peak() - between];
    assert!(grown.iter().all(|grown| *grown < 48), "the process grew by {grown:?} MiB");
    until_queries_hold_nothing(pod).await;

    // One after the other, these tables and texts are several times the limit.
    let rows = "{ SELECT ?a ?b ?c ?d { ?a <u:next> ?b . ?c <u:next> ?d FILTER(true) } OFFSET 89999 }";
    let text = format!(
        "{{ SELECT (MAX(?t) AS ?b) {{ ?s <u:label> ?label BIND(CONCAT(?label, '{}') AS ?t) }} }}",
        "x".repeat(5000)
    );
    let long = format!("SELECT * {{ {} }}", vec![format!("{rows} UNION {text}"); 20].join(" UNION "));
    assert_eq!(pod.rows(&long).await.len(), 40);
}

#[tokio::test]
async fn a_text_that_would_take_too_much_to_parse_is_refused_before_it_has() {
    let cluster = limited("queryMemory: 16Mi, totalQueryMemory: 64Mi").await;
    let (pod, peak) = (&cluster.pods[0], || peak_mebibytes(&cluster, Process::Shard(0)));
    let values = |count| format!("ASK {{ VALUES ?x {{ {} }} }}", "1 ".repeat(count));
    let prefix = format!("PREFIX p: <u:{}>", "x".repeat(100_000));
    let before = peak();
    for query in [values(1_000_000), format!("{prefix} ASK {{ VALUES ?x {{ {} }} }}", "p:a ".repeat(3000))] {
        assert_refused(pod.query(&query).await, 422, "--query-memory-bytes");
    }
    let list = format!("INSERT DATA {{ <u:s> <u:p> ({}) }}", "1 ".repeat(200_000));
    assert_refused(pod.update(&list).await, 422, "--total-query-memory-bytes");
    assert!(peak() < before + 48, "from {before} to {} MiB", peak());

    assert_eq!(pod.rows(&values(20_000)).await.len(), 1);
    pod.update(&format!("INSERT DATA {{ {} }}", ring(10_000))).await.unwrap();
    until_queries_hold_nothing(pod).await;
}

#[tokio::test]
async fn a_query_gives_back_to_the_pod_what_it_has_dropped() {
    let cluster = limited("").await;
    let pod = &cluster.pods[0];
    pod.load(&ring(500)).await;
    // Sorting takes several times the 8 MB of the rows.
    let _reply = unread(pod, &format!("{CROSS_PRODUCT} ORDER BY ?d")).await;
    let held = pod.metric("shoal_query_memory_bytes").await;
    assert!((8e6..9e6).contains(&held), "{held}");
}

#[tokio::test]
async fn stored_text_counts_while_rows_hold_it_and_records_are_read_a_few_at_a_time() {
    let settings = "server: {queryMemory: 2Mi, cacheSize: 1Ki}, adaptation: {mode: Disabled}";
    let mut cluster = Cluster::start(2, settings).await;
    let page =
        |n| format!("<u:{n}> <u:text> \"{n}{}\" .\n<u:{n}> <u:label> \"{n}\" .\n", "x".repeat(100_000));
    for part in 0..10 {
        cluster.pods[0].load(&(part * 100..(part + 1) * 100).map(page).collect::<String>()).await;
    }
    // New processes have not reached a peak by loading.
    assert!(cluster.stop());
    cluster.open().await.unwrap();
    let peaks = || [0, 1].map(|shard| peak_mebibytes(&cluster, Process::Shard(shard)));
    let (pod, before) = (&cluster.pods[0], peaks());
    assert_eq!(pod.rows("SELECT * { ?s <u:label> ?label }").await.len(), 1000);
    assert_eq!(pod.rows("SELECT * { ?s <u:text> ?text FILTER(?text < '1') }").await.len(), 1);
    assert_refused(pod.query("SELECT * { ?s <u:text> ?text }").await, 422, "--query-memory-bytes");
    assert_eq!(pod.rows("SELECT * { <u:0> <u:text> ?text . ?s <u:label> ?label } LIMIT 50").await.len(), 50);
    let after = peaks();
    assert!((0..2).all(|shard| after[shard] < before[shard] + 25), "from {before:?} to {after:?} MiB");
}

#[tokio::test]
async fn a_traversal_counts_its_vertices_and_their_names_together() {
    let cluster = limited("queryMemory: 1Mi").await;
    let pod = &cluster.pods[0];
    let edge = |n| format!("<u:0> <u:next> <u:{n}/{}> .\n", "x".repeat(1000));
    pod.load(&(0..1500).map(edge).collect::<String>()).await;
    let traverse = async |kind| {
        pod.post_json("/traverse", &serde_json::json!({"kind": kind, "start": "u:0", "hops": 1})).await
    };
    assert_refused(traverse("neighbours").await, 422, "--query-memory-bytes");
    assert_eq!(traverse("walk").await.unwrap()["vertices"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn every_format_refuses_nesting_without_end() {
    let cluster = limited("").await;
    let pod = &cluster.pods[0];
    let rdf = "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='u:'>";
    for (media_type, start, level, limit) in [
        ("text/turtle", "<u:a> <u:p> ", "(", "100000 levels"),
        ("application/trig", "<u:g> { <u:a> <u:p> ", "(", "100000 levels"),
        ("application/rdf+xml", rdf, "<n><p>", "10000 deep"),
        ("application/ld+json", "", "{\"u:p\":", "128 deep"),
    ] {
        assert_refused(
            pod.store("/store", media_type, &(start.to_owned() + &level.repeat(100_001))).await,
            400,
            limit,
        );
    }
    let deep = format!("<u:a> <u:p> {}1{} .", "[ <u:p> ".repeat(2000), "]".repeat(2000));
    pod.store("/store", "text/turtle", &deep).await.unwrap();
    assert_eq!(pod.dump().await.len(), 2001);
}

fn peak_mebibytes(cluster: &Cluster, process: Process) -> u64 {
    let pid = cluster.pid(process).unwrap().as_raw_nonzero();
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim().trim_end_matches(" kB").parse::<u64>().unwrap() >> 10
}

/// The status of a query's reply, which has to be whole or else name a limit.
async fn status_of(pod: &Pod, query: &str) -> String {
    let reply = ask(pod, query).await;
    let status = reply.get(9..12).unwrap_or_default();
    let is_clear = match status {
        "200" => reply.trim_end_matches("\r\n0\r\n\r\n").trim_end().ends_with('}'),
        "422" => reply.contains("--query-memory-bytes"),
        "504" => reply.contains("--query-timeout"),
        _ => is_overload(&reply, "(--"),
    };
    assert!(is_clear, "{query} got {reply:.400}");
    status.to_owned()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes all cores and 2 GiB: make test-long"]
async fn under_a_cap_of_one_gibibyte_no_process_dies_and_small_queries_are_answered() {
    const CLIENTS: usize = 1000;
    let settings =
        "resources: {limits: {memory: 1Gi}}, server: {queryTimeout: 40s}, adaptation: {mode: Disabled}";
    let cluster = Cluster::start(2, settings).await;
    cluster.pods[0].load(&ring(20_000)).await;
    let pids = || cluster.every_process().map(|process| cluster.pid(process)).collect::<Vec<_>>();
    let sort = |times| {
        format!(
            "SELECT * {{ ?a <u:label> ?b {{ SELECT * {{ ?c <u:label> ?d }} LIMIT {times} }} }} \
             ORDER BY ?d ?b OFFSET {}",
            times * 20_000 - 10
        )
    };
    let heavy = [CROSS_PRODUCT.to_owned(), "SELECT * { ?a <u:next>+ ?b }".to_owned(), sort(1000), sort(20)];
    let (before, is_over) = (pids(), Cell::new(false));

    let storm = async {
        let mut statuses = BTreeMap::<_, usize>::new();
        for query in &heavy {
            println!("alone, {}: {query}", status_of(&cluster.pods[0], query).await);
        }
        let clients = (0..CLIENTS).map(|i| status_of(&cluster.pods[i % 2], &heavy[i / 2 % heavy.len()]));
        join_all(clients).await.into_iter().for_each(|status| *statuses.entry(status).or_default() += 1);
        println!("{CLIENTS} heavy clients at once: {statuses:?}");
        let clients = (0..CLIENTS).map(|i| status_of(&cluster.pods[i % 2], SMALL));
        assert!(join_all(clients).await.iter().all(|status| status == "200"));
        is_over.set(true);
    };
    let small = async {
        let mut times = Vec::new();
        while !is_over.get() {
            let began = Instant::now();
            assert_eq!(cluster.pods[times.len() % 2].rows(SMALL).await.len(), 1);
            times.push(began.elapsed());
        }
        times.sort();
        println!(
            "{} small queries: median {:?}, longest {:?}",
            times.len(),
            times[times.len() / 2],
            times.last()
        );
    };
    tokio::join!(storm, small);

    assert_eq!(pids(), before);
    for shard in 0..2 {
        let [server, redis] =
            [Process::Shard(shard), Process::Redis(shard)].map(|process| peak_mebibytes(&cluster, process));
        println!("shard {shard} peaked at {server} MiB, and its Redis at {redis} MiB");
        // On Kubernetes each has a container of its own, with half of the cap.
        assert!(server < 512 && redis < 512);
        until_queries_hold_nothing(&cluster.pods[shard]).await;
    }
}
