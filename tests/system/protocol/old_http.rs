//! HTTP/1.0, in which only a length tells a whole reply from a cut one.

use std::io::Read;

use flate2::read::GzDecoder;
use reqwest::Method;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

use crate::harness::{Cluster, Pod, TIME_LIMIT};

const GZIP: &str = "Accept-Encoding: gzip\r\n";
const XML: &str = "Accept: application/rdf+xml, application/sparql-results+xml\r\n";
const SORTED: &str = "/sparql?query=SELECT+*+%7B?s+?p+?o%7D+ORDER+BY+?o";

/// The status and the body, which has to have the length that was announced.
async fn get(pod: &Pod, path: &str, headers: &str) -> (u16, Vec<u8>) {
    let (mut stream, mut reply) = (TcpStream::connect(("127.0.0.1", pod.port)).await.unwrap(), Vec::new());
    stream.write_all(format!("GET {path} HTTP/1.0\r\n{headers}\r\n").as_bytes()).await.unwrap();
    timeout(TIME_LIMIT, stream.read_to_end(&mut reply)).await.unwrap().unwrap();
    let body = reply.split_off(reply.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4);
    let head = String::from_utf8(reply).unwrap();
    assert!(head.contains(&format!("content-length: {}\r\n", body.len())), "{path}: {head}");
    (head.split(' ').nth(1).unwrap().parse().unwrap(), body)
}

fn unzipped(bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    GzDecoder::new(bytes).read_to_end(&mut plain).unwrap();
    plain
}

#[tokio::test]
async fn a_reply_has_its_length_or_an_error_status() {
    let mut cluster = Cluster::fixed(1).await;
    assert!(cluster.stop());
    cluster.environment.push(("SHOAL_SPOOL_BYTES", "2000000"));
    cluster.open().await.unwrap();
    let pod = &cluster.pods[0];
    let triple = |i| format!("<urn:s{i}> <http://example.org/p> \"{i:01000}\" .\n");
    pod.load(&(0..1000).map(triple).collect::<String>()).await;
    // Together they pass the limit, so each has to give its room back.
    for path in ["/store", SORTED, "/placement"] {
        let whole = pod.get(path).await.unwrap().into_bytes();
        assert!(get(pod, path, "").await == (200, whole.clone()), "{path}");
        assert!(unzipped(&get(pod, path, GZIP).await.1) == whole, "{path}");
    }
    let (status, backup) = get(pod, "/backup", "").await;
    assert!(status == 200 && backup.len() > 1_000_000);

    // XML cannot hold this literal, which comes last.
    pod.load("<urn:last> <http://example.org/p> \"z\\u0001\" .\n").await;
    for (path, expected) in [("/store?default", 406), (SORTED, 422)] {
        let streamed = pod.request(Method::GET, path).header("accept", XML["Accept: ".len()..].trim());
        let streamed = streamed.send().await.unwrap();
        assert!(
            streamed.status() == 200 && streamed.bytes().await.is_err(),
            "{path} fails after it has begun"
        );
        for coding in ["", GZIP] {
            let (status, why) = get(pod, path, &[XML, coding].concat()).await;
            assert!(
                status == expected && String::from_utf8(why).unwrap().contains("XML"),
                "{path}: {status}"
            );
        }
    }

    pod.load(&(1000..2000).map(triple).collect::<String>()).await;
    let (status, why) = get(pod, "/store", "").await;
    let why = String::from_utf8(why).unwrap();
    assert!(
        status == 505 && why.contains("--spool-bytes") && why.contains("use HTTP/1.1"),
        "{status}: {why}"
    );
    assert_eq!(pod.dump().await.len(), 2001);
}
