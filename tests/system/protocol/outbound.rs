//! `SERVICE` and `LOAD`, against servers that the test starts.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use axum::{
    Router,
    extract::Request,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Redirect, Response},
};
use tokio::{net::TcpListener, task::JoinSet};

use crate::harness::{
    Cluster,
    protocol::{assert_refused, csv, get},
};

const ROWS: &str =
    r#"{"head":{"vars":["n"]},"results":{"bindings":[{"n":{"type":"literal","value":"far"}}]}}"#;

struct Server {
    host: String,
    requests: Arc<AtomicUsize>,
    _task: JoinSet<std::io::Result<()>>,
}

impl Server {
    /// `/to?URL` redirects there.
    async fn start() -> Self {
        let requests = Arc::new(AtomicUsize::new(0));
        let counter = requests.clone();
        let reply = async move |request: Request| {
            counter.fetch_add(1, Ordering::Relaxed);
            match request.uri().path() {
                "/rows" => ([(CONTENT_TYPE, "application/sparql-results+json")], ROWS).into_response(),
                "/marked" | "/marked.ttl" => marked(&request),
                "/part.ttl" => (StatusCode::PARTIAL_CONTENT, "<#it> <urn:p> 1 .").into_response(),
                "/data.ttl" => "<#it> <urn:p> 1 .".into_response(),
                "/large" => " ".repeat(100_000).into_response(),
                "/to" => Redirect::temporary(request.uri().query().unwrap()).into_response(),
                "/loop" => Redirect::temporary("/loop").into_response(),
                "/silent" => std::future::pending().await,
                _ => (StatusCode::NOT_FOUND, "nothing here").into_response(),
            }
        };
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (host, mut task) = (listener.local_addr().unwrap().to_string(), JoinSet::new());
        task.spawn(axum::serve(listener, Router::new().fallback(reply)).into_future());
        Self { host, requests, _task: task }
    }

    fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.host)
    }
}

/// A sound answer, with the header that the URL gives as `?NAME=VALUE`.
fn marked(request: &Request) -> Response {
    let (name, value) = request.uri().query().unwrap().split_once('=').unwrap();
    let (media_type, body) = match request.uri().path() {
        "/marked" => ("application/sparql-results+json", ROWS),
        _ => ("text/turtle", "<#it> <urn:p> 1 ."),
    };
    ([(CONTENT_TYPE, media_type)], [(name, value.replace('+', " ").replace("%22", "\""))], body)
        .into_response()
}

fn service(url: &str) -> String {
    format!("SELECT ?n {{ SERVICE <{url}> {{ ?s ?p ?n }} }}")
}

#[tokio::test]
async fn only_an_allowed_host_is_called_even_by_way_of_a_redirect() {
    let (listed, other) = (Server::start().await, Server::start().await);
    let (closed, open) = (Cluster::fixed(1).await, &format!("server: {{allowedHosts: ['{}']}}", listed.host));
    let open = Cluster::start(2, open).await;
    let file = format!("file://{}", open.dir().join("processes.json").display());
    for (cluster, url, cause) in [
        (&closed, listed.url("/rows"), "--allowed-hosts"),
        (&open, other.url("/rows"), "--allowed-hosts"),
        (&open, listed.url(&format!("/to?{}", other.url("/rows"))), "--allowed-hosts"),
        (&open, listed.url(&format!("/to?{file}")), "only http"),
        (&open, file, "only http"),
    ] {
        let pod = &cluster.pods[0];
        assert_refused(get(pod, &service(&url)), 500, cause).await;
        assert_refused(
            pod.post("/sparql", "application/sparql-update", &format!("LOAD <{url}>")),
            500,
            cause,
        )
        .await;
    }
    assert_eq!(other.requests.load(Ordering::Relaxed), 0);

    let pod = &open.pods[1];
    assert_eq!(csv(get(pod, &service(&listed.url("/to?/rows")))).await, ["far"]);
    pod.update(&format!("LOAD <{}>", listed.url("/to?/data.ttl"))).await.unwrap();
    assert_eq!(csv(get(pod, "SELECT ?s { ?s ?p 1 }")).await, [listed.url("/data.ttl#it")]);
}

#[tokio::test]
async fn a_server_that_misbehaves_fails_the_query_unless_it_is_called_silently() {
    let server = Server::start().await;
    let settings = format!("server: {{allowedHosts: ['{}'], maxRequestSize: 64Ki}}", server.host);
    let cluster = Cluster::start(1, &settings).await;
    let pod = &cluster.pods[0];
    for (path, cause) in [
        ("/missing", "nothing here"),
        ("/data.ttl", "not with query results"),
        ("/large", "--max-request-bytes"),
        ("/loop", "redirects"),
    ] {
        let query = service(&server.url(path));
        assert_refused(get(pod, &query), 500, cause).await;
        assert_eq!(pod.rows(&query.replace("SERVICE", "SERVICE SILENT")).await, [Default::default()]);
    }
    let load = |path: &str| {
        pod.post("/sparql", "application/sparql-update", &format!("LOAD <{}>", server.url(path)))
    };
    for (mark, cause) in [
        ("Shoal-Stale=true", "as stale"),
        ("Warning=110+cache", "as stale"),
        ("X-SPARQL-MaxRows=1", "as cut"),
        ("X-SQL-State=S1TAT", "as cut"),
    ] {
        assert_refused(get(pod, &service(&server.url(&format!("/marked?{mark}")))), 500, cause).await;
        assert_refused(load(&format!("/marked.ttl?{mark}")), 500, cause).await;
    }
    assert_refused(load("/part.ttl"), 500, "206").await;
    assert_eq!(pod.dump().await, [""; 0]);
    for harmless in ["X-SQL-State=00000", "Warning=214+proxy+%22a,+110+b%22"] {
        assert_eq!(csv(get(pod, &service(&server.url(&format!("/marked?{harmless}"))))).await, ["far"]);
    }
    assert_refused(get(pod, &service(&server.url("/silent"))).query(&[("timeout", "0.2")]), 504, "time")
        .await;
}

#[tokio::test]
async fn a_service_is_joined_with_local_data() {
    let far = Cluster::fixed(1).await;
    far.pods[0].load("<urn:b> <urn:name> \"B\" .\n<urn:c> <urn:name> \"C\" .\n").await;
    let near =
        Cluster::start(2, &format!("server: {{allowedHosts: ['127.0.0.1:{}']}}", far.pods[0].port)).await;
    near.pods[0].load("<urn:a> <urn:knows> <urn:b> .\n").await;
    let url = far.pods[0].url("/sparql");
    let query =
        format!("SELECT ?name {{ <urn:a> <urn:knows> ?x SERVICE <{url}> {{ ?x <urn:name> ?name }} }}");
    assert_eq!(csv(get(&near.pods[1], &query)).await, ["B"]);
}
