//! `SERVICE` and `LOAD`, against servers on loopback.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
};

use crate::harness::{
    Cluster,
    graphs::exists,
    tables::{sorted, table, tree},
};

#[tokio::test]
async fn a_service_gives_what_the_same_pattern_gives_here() {
    let remote = Cluster::fixed(1).await;
    let settings = format!(
        "server: {{allowedHosts: ['127.0.0.1:{}']}}, adaptation: {{mode: Disabled}}",
        remote.pods[0].port
    );
    let local = Cluster::start(1, &settings).await;
    remote.pods[0].load(&tree("r", 6)).await;
    for pattern in [
        "BIND((1 + 2) * -(3 - 12 / (2 * 3)) AS ?y)",
        "{ ?s <urn:size> ?n FILTER(!BOUND(?z)) } BIND(1 AS ?z)",
        "?s <urn:size> ?n OPTIONAL { { ?s <urn:has> ?c FILTER(?n > 0) } } MINUS { ?s <urn:size> 1 }",
        "[] <urn:has>/(<urn:has>|^<urn:no>)+ ?c FILTER NOT EXISTS { ?c <urn:has> [] } VALUES ?v { 1 UNDEF }",
        "?s <urn:size> ?n FILTER(?n NOT IN (1, 2) && IF(?n > 4, false, REGEX(STR(?s), '\\\\d$')))",
        "SELECT DISTINCT ?k (SUM(?n * (1 + 1)) AS ?t) (STRLEN(GROUP_CONCAT(STR(?n); SEPARATOR='\"')) AS ?l) \
         { ?s <urn:size> ?n } GROUP BY (?n > 1 AS ?k) HAVING(COUNT(*) > 1) ORDER BY DESC(?t) LIMIT 1",
    ] {
        let mut expected = table(&remote.pods[0], &format!("SELECT * {{ {pattern} }}")).await;
        let query = format!("SELECT * {{ SERVICE <{}> {{ {pattern} }} }}", remote.pods[0].url("/sparql"));
        let mut found = table(&local.pods[0], &query).await;
        expected.sort();
        found.sort();
        assert!(!found.is_empty() && found == expected, "{pattern}: {found:?} for {expected:?}");
    }
    for (pattern, expected) in [
        ("?s <urn:size> ?n", "1, 5"),
        ("?s <urn:size> ?m FILTER(?m > ?n)", "1"),
        ("SELECT ?n { ?s <urn:size> ?n } LIMIT 1", "1, 5"),
        ("SELECT ?n { ?s <urn:size> ?m FILTER(?m < ?n) } GROUP BY ?n HAVING(COUNT(*) = 5)", "5"),
        ("?s <urn:size> ?m BIND(?m + 4 AS ?n) FILTER(?m < ?k)", "5"),
        ("?s <urn:size> 0 MINUS { ?t <urn:size> ?n }", "1, 5, 9"),
    ] {
        let service = format!("SERVICE <{}> {{ {pattern} }}", remote.pods[0].url("/sparql"));
        let query = format!(
            "SELECT ?n {{ VALUES (?n ?k) {{ (1 9) (5 9) (9 UNDEF) }} FILTER EXISTS {{ {service} }} }}"
        );
        assert_eq!(sorted(&local.pods[0], &query).await, expected, "{pattern}");
    }
}

/// Answers every request with the file at its path.
async fn serve_files(listener: TcpListener) {
    while let Ok((mut client, _)) = listener.accept().await {
        let mut request = Vec::new();
        while !request.ends_with(b"\r\n\r\n") {
            request.push(client.read_u8().await.unwrap());
        }
        let (status, body) = match str::from_utf8(&request).unwrap().split(' ').nth(1).unwrap() {
            "/good.ttl" => (200, "<#me> <u:p> [] ."),
            "/bad.ttl" => (200, "<u:half> <u:p> 1 . <u:a> <u:p>"),
            _ => (404, ""),
        };
        let reply = format!(
            "HTTP/1.1 {status} \r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        client.write_all(reply.as_bytes()).await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn load_takes_a_whole_document_from_an_allowed_host_or_nothing() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let host = listener.local_addr().unwrap();
    tokio::spawn(serve_files(listener));
    let mut cluster = Cluster::start(2, "adaptation: {mode: Disabled}").await;
    let good = format!("LOAD <http://{host}/good.ttl>");
    let refusal = cluster.pods[0].update(&good).await.unwrap_err();
    assert!(refusal.message.contains("--allowed-hosts"), "{refusal:?}");

    assert!(cluster.stop());
    cluster.edit_manifest("adaptation:", &format!("server: {{allowedHosts: ['{host}']}}, adaptation:"));
    cluster.open().await.unwrap();
    let pod = &cluster.pods[0];
    for (file, cause) in [("bad.ttl", "syntax error"), ("missing.ttl", "404")] {
        let refusal = pod.update(&format!("{good}; LOAD <http://{host}/{file}>")).await.unwrap_err();
        assert!(refusal.message.contains(cause), "{refusal:?}");
        pod.update(&format!("LOAD SILENT <http://{host}/{file}> INTO GRAPH <u:g>")).await.unwrap();
    }
    assert!(pod.dump().await.is_empty() && !exists(pod, "u:g").await);
    pod.update(&format!("{good} INTO GRAPH <u:g>; {good}; ADD <u:g> TO DEFAULT")).await.unwrap();
    assert_eq!(pod.rows(&format!("SELECT * {{ <http://{host}/good.ttl#me> <u:p> ?blank }}")).await.len(), 2);
    assert_eq!(pod.dump().await.len(), 3);
}
