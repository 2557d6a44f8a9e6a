//! Which web pages may read and write.

use reqwest::Method;

use super::ALL;
use crate::harness::{
    Cluster, HttpRequest, Pod,
    protocol::{assert_refused, get, header, outcome},
};

const APP: &str = "https://app.example";
const ELSEWHERE: &str = "https://elsewhere.example";
const ALLOW_ORIGIN: &str = "access-control-allow-origin";

/// Those that a page can send without a preflight.
fn writes(pod: &Pod) -> [HttpRequest; 3] {
    [
        pod.post("/sparql", "application/x-www-form-urlencoded", "update=INSERT DATA { <urn:a> <urn:p> 1 }"),
        pod.post("/store?default", "text/plain", "<urn:a> <urn:p> <urn:b> .\n"),
        pod.post("/plans/any/approve", "text/plain", ""),
    ]
}

fn preflight(pod: &Pod) -> HttpRequest {
    let asking = pod.request(Method::OPTIONS, "/sparql").header("access-control-request-method", "POST");
    asking.header("access-control-request-headers", "authorization,content-type")
}

#[tokio::test(start_paused = true)]
async fn by_default_only_the_clusters_own_pages_read_and_write() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    for origin in [ELSEWHERE, "null", "http://127.0.0.1:1"] {
        for write in writes(pod) {
            assert_refused(write.header("origin", origin), 403, "--allowed-origins").await;
        }
        for read in [get(pod, ALL), preflight(pod)] {
            let reply = read.header("origin", origin).send().await.unwrap();
            assert_eq!(
                reply.headers().keys().find(|name| name.as_str().starts_with("access-control-")),
                None
            );
            assert_eq!(header(&reply, "vary"), Some("Accept, Accept-Encoding, Origin"));
        }
    }
    assert_eq!(pod.dump().await, [""; 0]);
    for write in writes(pod) {
        assert_ne!(outcome(write.header("origin", pod.url(""))).await.0, 403);
    }
    assert_eq!(pod.dump().await.len(), 2);

    assert_refused(get(pod, ALL).header("host", format!("rebound.example:{}", pod.port)), 403, "Host").await;
    assert_eq!(outcome(get(pod, ALL).header("host", format!("localhost:{}", pod.port))).await.0, 200);
}

#[tokio::test(start_paused = true)]
async fn a_listed_origin_may_write_and_a_star_lets_any_other_read() {
    let cluster = Cluster::start(1, &format!("server: {{allowedOrigins: ['{APP}', '*']}}")).await;
    let pod = &cluster.pods[0];
    for origin in [APP, ELSEWHERE] {
        let reply = preflight(pod).header("origin", origin).send().await.unwrap();
        assert_eq!((reply.status().as_u16(), header(&reply, ALLOW_ORIGIN)), (204, Some(origin)));
        assert_eq!(header(&reply, "access-control-allow-headers"), Some("authorization,content-type"));
        for (query, status) in [(ALL, 200), ("SELEC", 400)] {
            let request = pod.post("/sparql", "application/sparql-query", query);
            let reply = request.header("origin", origin).send().await.unwrap();
            assert_eq!((reply.status().as_u16(), header(&reply, ALLOW_ORIGIN)), (status, Some(origin)));
        }
    }
    for write in writes(pod) {
        assert_refused(write.header("origin", ELSEWHERE), 403, "--allowed-origins").await;
    }
    assert_eq!(pod.dump().await, [""; 0]);
    for write in writes(pod) {
        outcome(write.header("origin", APP)).await;
    }
    assert_eq!(pod.dump().await.len(), 2);
}
