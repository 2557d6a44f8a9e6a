//! Every port refuses strangers, and credentials change while a cluster serves.

pub mod cluster;
#[cfg(target_os = "linux")]
mod network;
#[cfg(target_os = "linux")]
mod users;

use std::cell::Cell;

use reqwest::{Method, RequestBuilder};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use self::cluster::{ClosedCluster, READ, WRITE, client_of, identity, keyring};
use crate::harness::{eventually, shoal};

const TRIPLE: &str = "<urn:x> <urn:p> <urn:y> .";
const TRAVERSAL: &str = r#"{"kind":"neighbours","start":"urn:hidden:a","hops":1,"direction":"both"}"#;

/// A method, a path, a media type and a body.
type Call = (Method, &'static str, &'static str, &'static str);

const READS: [Call; 12] = [
    (Method::GET, "/activity", "", ""),
    (Method::GET, "/workload", "", ""),
    (Method::POST, "/placement", "application/json", r#"{"vertices":[]}"#),
    (Method::GET, "/backup", "", ""),
    (Method::GET, "/sparql?query=ASK%7B%7D", "", ""),
    (Method::POST, "/sparql", "application/sparql-query", "ASK {}"),
    (Method::POST, "/traverse", "application/json", TRAVERSAL),
    (Method::GET, "/store", "", ""),
    (Method::HEAD, "/store?default", "", ""),
    (Method::GET, "/status", "", ""),
    (Method::GET, "/plans", "", ""),
    (Method::GET, "/placement", "", ""),
];

const WRITES: [Call; 11] = [
    (Method::POST, "/sparql", "application/sparql-update", "DROP ALL"),
    (Method::POST, "/sparql", "application/x-www-form-urlencoded", "update=DROP+ALL"),
    (Method::POST, "/sparql?update=DROP+ALL", "application/x-www-form-urlencoded", ""),
    (Method::POST, "/store", "text/turtle", TRIPLE),
    (Method::PUT, "/store?default", "text/turtle", TRIPLE),
    (Method::PUT, "/store/graph", "text/turtle", TRIPLE),
    (Method::DELETE, "/store", "", ""),
    (Method::POST, "/store?staging", "", ""),
    (Method::POST, "/restore", "", ""),
    (Method::POST, "/plans/any/approve", "", ""),
    (Method::POST, "/unheard-of", "", ""),
];

fn call(cluster: &ClosedCluster, (method, path, media_type, body): &Call) -> RequestBuilder {
    cluster.request(1, method.clone(), path).header("content-type", *media_type).body(*body)
}

async fn status(request: RequestBuilder) -> u16 {
    request.send().await.unwrap().status().as_u16()
}

async fn text(request: RequestBuilder) -> String {
    request.send().await.unwrap().error_for_status().unwrap().text().await.unwrap()
}

async fn dump(cluster: &ClosedCluster, token: &str) -> String {
    text(cluster.request(0, Method::GET, "/store").bearer_auth(token)).await
}

#[tokio::test]
async fn http_needs_a_token_and_a_read_token_cannot_write() {
    let cluster = ClosedCluster::start("").await;
    let before = dump(&cluster, READ).await;
    for it in READS.iter().chain(&WRITES) {
        let request = || call(&cluster, it);
        for stranger in
            [request(), request().bearer_auth("guess"), request().basic_auth(WRITE, Some("guess"))]
        {
            let refusal = stranger.send().await.unwrap();
            assert_eq!(refusal.status(), 401, "{it:?}");
            assert_eq!(refusal.headers().get_all("www-authenticate").iter().count(), 2);
        }
    }
    for it in &READS {
        assert_eq!(status(call(&cluster, it).basic_auth("anyone", Some(READ))).await, 200, "{it:?}");
        assert_eq!(status(call(&cluster, it).bearer_auth(WRITE)).await, 200, "{it:?}");
    }
    for it in &WRITES {
        assert_eq!(status(call(&cluster, it).bearer_auth(READ)).await, 403, "{it:?}");
    }
    let disguised = [
        (Method::GET, "/sparql?update=DROP+ALL", "", ""),
        (Method::POST, "/sparql", "application/sparql-query", "DROP ALL"),
    ];
    for it in &disguised {
        assert_eq!(status(call(&cluster, it).bearer_auth(READ)).await, 400, "{it:?}");
    }
    assert!(before.contains("hidden") && dump(&cluster, READ).await == before);

    for path in ["/", "/console/index.html", "/healthz", "/readyz", "/metrics"] {
        assert!(!text(cluster.request(1, Method::GET, path)).await.contains("hidden"), "{path}");
    }
    assert_eq!(status(cluster.request(0, Method::OPTIONS, "/sparql")).await, 204);
    // Plain HTTP on loopback, as from a forwarded port, needs its token too.
    let plain = || client_of(&cluster.public).get(cluster.url(0, "/store").replace("https", "http"));
    assert_eq!((status(plain()).await, text(plain().bearer_auth(READ)).await), (401, before));

    let made =
        call(&cluster, &(Method::POST, "/store/", "text/turtle", TRIPLE)).bearer_auth(WRITE).send().await;
    assert!(made.unwrap().headers()["location"].to_str().unwrap().starts_with(&cluster.url(1, "/store/")));

    assert_eq!(status(call(&cluster, &WRITES[0]).basic_auth("anyone", Some(WRITE))).await, 204);
    assert_eq!(dump(&cluster, READ).await, "");
}

#[tokio::test]
async fn only_a_writer_sees_what_others_have_asked_and_a_script_gets_no_password_box() {
    let cluster = ClosedCluster::start("").await;
    let ask = "ASK { <urn:hidden:a> <urn:hidden:p> 'hidden' }";
    text(call(&cluster, &(Method::POST, "/sparql", "application/sparql-query", ask)).bearer_auth(READ)).await;
    let workload = || cluster.request(0, Method::GET, "/workload");
    assert!(text(workload().bearer_auth(WRITE)).await.contains(ask));
    let for_reader = text(workload().bearer_auth(READ)).await;
    assert!(for_reader.contains("urn:hidden:p") && !for_reader.contains("urn:hidden:a"), "{for_reader}");

    let refusal = workload().header("x-requested-with", "fetch").send().await.unwrap();
    assert_eq!(Vec::from_iter(refusal.headers().get_all("www-authenticate")), [r#"Bearer realm="Shoal""#]);
}

#[tokio::test]
async fn anonymous_readers_are_challenged_when_they_write() {
    let cluster = ClosedCluster::start("--anonymous-read").await;
    for (calls, expected) in [(&READS[..], 200), (&WRITES[..], 401)] {
        for it in calls {
            assert_eq!(status(call(&cluster, it)).await, expected, "{it:?}");
        }
    }
    assert_eq!(status(call(&cluster, &READS[0]).bearer_auth("guess")).await, 401);
}

#[tokio::test]
async fn grpc_and_the_log_admit_only_the_clusters_own_certificate() {
    let (cluster, other) = (ClosedCluster::start("").await, keyring(1));
    assert_eq!(cluster.admit(Some(cluster.members.identity())).await, [true; 3]);
    assert_eq!(cluster.admit(None).await, [false; 3]);
    assert_eq!(cluster.admit(Some(identity(&other, &[&cluster.members]))).await, [false; 3]);

    // In TLS 1.3 a client learns that it lacked a certificate only when it reads.
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &cluster.members.authorities).unwrap();
    let config = std::sync::Arc::new(shoal_auth::client_config(Some(file.path())).unwrap());
    for port in cluster.internal_ports() {
        let stream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
        let connecting =
            tokio_rustls::TlsConnector::from(config.clone()).connect("127.0.0.1".try_into().unwrap(), stream);
        let mut stream = connecting.await.unwrap();
        _ = stream.write_all(b"PING\r\n").await;
        assert!(stream.read_u8().await.is_err(), "port {port} answered");
    }
}

#[test]
fn no_port_is_opened_without_credentials() {
    let shard = "shard --shard 0 --peers unix:a --redis unix:b --log unix:c";
    for (arguments, needed) in [
        ("redis --dir data --socket s --port 1".into(), "--identity"),
        (format!("{shard} --grpc 127.0.0.1:0 --http 127.0.0.1:0"), "--identity"),
        (format!("{shard} --grpc unix:a --http 0.0.0.0:0"), "--tokens"),
        (format!("{shard} --grpc unix:a --http 0.0.0.0:0 --tokens absent"), "no token"),
    ] {
        let home = tempfile::tempdir().unwrap();
        let output = shoal().args(arguments.split(' ')).current_dir(&home).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(needed), "{arguments}: {said}");
    }
}

#[tokio::test]
async fn tokens_certificates_and_the_authority_change_under_writes_without_a_restart() {
    let cluster = ClosedCluster::start("").await;
    let (old, new, public) = (&cluster.members, &keyring(30), &keyring(60));
    let (token, is_done) = (Cell::new(WRITE), Cell::new(false));
    let writes = async {
        let mut count = 0;
        while !is_done.get() {
            let insert = format!("INSERT DATA {{ <urn:w/{count}> <urn:counted> <urn:w/{}> }}", count + 1);
            assert_eq!(status(cluster.update(count % 2, &insert).bearer_auth(token.get())).await, 204);
            count += 1;
        }
        count
    };
    let await_token = async |token: &str, expected| {
        for shard in 0..2 {
            let ask = || cluster.request(shard, Method::GET, "/plans").bearer_auth(token);
            eventually("the tokens are read again", async || (status(ask()).await == expected).then_some(()))
                .await;
        }
    };
    let changes = async {
        cluster.set_tokens(READ, &format!("{WRITE}\nthe-next-token"));
        await_token("the-next-token", 200).await;
        token.set("the-next-token");
        for (held, caller, admitted) in [
            (identity(old, &[old, new]), identity(new, &[old]), true),
            (identity(new, &[old, new]), identity(new, &[new]), true),
            (identity(new, &[new]), identity(old, &[new]), false),
        ] {
            cluster.set_identity("identity", &held);
            let is_in_force =
                async || (cluster.admit(Some(caller.clone())).await == [admitted; 3]).then_some(());
            eventually("all have read the identity again", is_in_force).await;
        }
        cluster.set_tokens(READ, "the-next-token");
        await_token(WRITE, 401).await;
        is_done.set(true);
    };
    let (written, ()) = tokio::join!(writes, changes);
    assert_eq!(dump(&cluster, READ).await.matches("<urn:counted>").count(), written);
    assert_eq!(cluster.admit(Some(new.identity())).await, [true; 3]);

    let scrape = || client_of(public).get(cluster.url(0, "/metrics")).send();
    assert!(scrape().await.is_err());
    cluster.set_identity("tls", &public.identity());
    let metrics =
        eventually("the new certificate is shown", async || scrape().await.ok()?.text().await.ok()).await;
    for (name, keyring) in [("internal", new), ("client", public)] {
        let expiry = shoal_auth::Identity::new(keyring.identity()).unwrap().expiry();
        let seconds = expiry.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs();
        let series =
            format!("shoal_certificate_expiry_timestamp_seconds{{certificate=\"{name}\"}} {seconds}\n");
        assert!(metrics.contains(&series), "no {series} in {metrics}");
    }

    cluster
        .set_identity("tls", &shoal_auth::IdentityPem { key: new.key.clone().into(), ..public.identity() });
    eventually("a key that does not fit is reported and passed over", async || {
        scrape().await.unwrap();
        cluster.output().contains("cannot be used together").then_some(())
    })
    .await;
    let output = cluster.output();
    assert!([READ, WRITE, "the-next-token", "PRIVATE KEY"].iter().all(|secret| !output.contains(secret)));
}
