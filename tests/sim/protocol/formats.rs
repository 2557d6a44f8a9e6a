//! The formats and the compression of replies.

use std::io::Read;

use flate2::read::GzDecoder;
use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::{Graph, graph::CanonicalizationAlgorithm};

use super::ALL;
use crate::harness::{
    Cluster,
    protocol::{assert_refused, get, header},
};

const CONSTRUCT: &str = "CONSTRUCT WHERE { ?s ?p ?o }";

/// More than one chunk of a reply, in any format.
fn many_triples() -> String {
    (0..6000).map(|i| format!("<urn:s{}> <urn:p> \"{i:040}\" .\n", i / 3)).collect()
}

fn graph(media_type: &str, content: &[u8]) -> Graph {
    let quads = RdfParser::from_format(RdfFormat::from_media_type(media_type).unwrap()).for_slice(content);
    let mut graph: Graph = quads.map(|quad| oxrdf::Triple::from(quad.unwrap())).collect();
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

#[tokio::test(start_paused = true)]
async fn csv_quotes_any_term_that_holds_a_comma() {
    let cluster = Cluster::fixed(1).await;
    let query = r#"SELECT ?a ?b ?c { VALUES (?a ?b ?c) { (<urn:Paris,_Texas> "a,\"b" <urn:c>) } }"#;
    let reply = get(&cluster.pods[0], query).header("accept", "text/csv").send().await.unwrap();
    assert_eq!(reply.text().await.unwrap(), "a,b,c\r\n\"urn:Paris,_Texas\",\"a,\"\"b\",urn:c\r\n");
}

#[tokio::test(start_paused = true)]
async fn a_graph_is_the_same_in_every_rdf_format() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let triples = many_triples()
        + r#"_:x <urn:p> "<a> & \"é\"\r\n"@en .
             _:x <urn:q> "01"^^<http://www.w3.org/2001/XMLSchema#integer> .
             <urn:a> <urn:q> _:x .
             <urn:b> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/class/1> ."#;
    pod.load(&triples).await;
    let expected = graph("text/turtle", triples.as_bytes());
    for (accept, media_type) in [
        ("*/*", "text/turtle"),
        ("application/n-triples", "application/n-triples"),
        ("application/n-quads", "application/n-quads"),
        ("application/trig", "application/trig"),
        ("application/sparql-results+xml, application/rdf+xml", "application/rdf+xml"),
        ("text/turtle;q=0.5, application/ld+json", "application/ld+json"),
    ] {
        for (query, expected) in [(CONSTRUCT, &expected), ("CONSTRUCT {} WHERE {}", &Graph::new())] {
            let reply = get(pod, query).header("accept", accept).send().await.unwrap();
            assert!(header(&reply, "content-type").unwrap().starts_with(media_type), "{accept}");
            assert!(graph(media_type, &reply.bytes().await.unwrap()) == *expected, "{media_type}");
        }
    }
    assert_refused(get(pod, CONSTRUCT).header("accept", "text/csv"), 406, "text/turtle").await;
    let unnamed =
        get(pod, "CONSTRUCT { <urn:a> <urn:1> 1 } WHERE {}").header("accept", "application/rdf+xml");
    assert_refused(unnamed, 422, "<urn:1>").await;
}

#[tokio::test(start_paused = true)]
async fn a_reply_is_compressed_only_for_a_client_that_asks() {
    let cluster = Cluster::fixed(2).await;
    cluster.pods[0].load(&many_triples()).await;
    let ask = async |coding| {
        let request = get(&cluster.pods[1], &format!("{ALL} ORDER BY ?o")).header("accept-encoding", coding);
        let reply = request.send().await.unwrap();
        (header(&reply, "content-encoding").map(str::to_owned), reply.bytes().await.unwrap())
    };
    let ((none, plain), (gzip, compressed)) = (ask("br, gzip;q=0").await, ask("deflate, gzip").await);
    assert_eq!((none, gzip.as_deref()), (None, Some("gzip")));
    let mut unpacked = Vec::new();
    GzDecoder::new(&compressed[..]).read_to_end(&mut unpacked).unwrap();
    assert!(unpacked == plain && compressed.len() < plain.len() / 4);
}

#[tokio::test(start_paused = true)]
async fn an_early_failure_gets_its_status_and_a_late_one_breaks_the_connection() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    pod.load(&(many_triples() + "<urn:a> <urn:p> \"XML cannot hold \\u0001\" .\n")).await;
    for coding in ["identity", "gzip"] {
        let xml = |order| {
            let request = get(pod, &format!("{ALL} ORDER BY {order}")).header("accept-encoding", coding);
            request.header("accept", "application/sparql-results+xml")
        };
        assert_refused(xml("DESC(?o)"), 422, "U+0001").await;
        let late = async { xml("?o").send().await.ok()?.bytes().await.ok() };
        assert!(late.await.is_none(), "a cut answer looked whole with {coding}");
    }
}
