//! The clients that people use, as they are: `make test-clients`.

use tokio::process::Command;

use crate::harness::{Cluster, output_of, python, tool};

#[tokio::test]
#[ignore = "needs the clients"]
async fn rdflib_and_sparqlwrapper_read_and_write() {
    let cluster = Cluster::fixed(2).await;
    for client in ["rdflib", "sparqlwrapper"] {
        output_of(python("clients/python.py").args([client, &cluster.pods[0].url("/sparql")])).await;
    }
    assert_eq!(cluster.pods[1].dump().await.len(), 5);
}

#[tokio::test]
#[ignore = "needs the clients"]
async fn comunica_finds_the_endpoint_by_its_description_and_reads_and_writes() {
    let cluster = Cluster::fixed(2).await;
    let url = cluster.pods[0].url("/sparql");
    let comunica = async |arguments: &[&str]| {
        output_of(tool("node/node_modules/.bin/comunica-sparql").args(arguments)).await
    };
    comunica(&[&url, "INSERT DATA { <urn:a> <urn:knows> <urn:b> . <urn:b> <urn:name> 'Bé' }"]).await;
    assert_eq!(cluster.pods[1].dump().await.len(), 2);
    let select = "SELECT ?name { <urn:a> <urn:knows>/<urn:name> ?name }";
    assert_eq!(comunica(&[&url, select, "-t", "text/csv"]).await, "name\r\nBé\r\n");
    let construct = "CONSTRUCT WHERE { ?s <urn:knows> ?o }";
    let triples = comunica(&[&format!("sparql@{url}"), construct, "-t", "application/n-triples"]).await;
    assert_eq!(triples.trim(), "<urn:a> <urn:knows> <urn:b> .");
}

#[tokio::test]
#[ignore = "needs the clients"]
async fn curl_reads_and_writes() {
    let cluster = Cluster::fixed(2).await;
    let curl = async |path: &str, arguments: &[&str]| {
        output_of(Command::new("curl").args(["-qsS", "--fail", &cluster.pods[0].url(path)]).args(arguments))
            .await
    };
    curl("/sparql", &["--data-urlencode", "update=INSERT DATA { <urn:a> <urn:p> 1 }"]).await;
    let numbers: String = (2..=2000).map(|number| format!("<urn:a> <urn:p> {number} .")).collect();
    curl("/store?default", &["-H", "Content-Type: text/turtle", "--data-binary", &numbers]).await;
    let query = "query=SELECT ?n { <urn:a> <urn:p> ?n } ORDER BY ?n";
    let csv =
        curl("/sparql", &["-G", "--compressed", "-H", "Accept: text/csv", "--data-urlencode", query]).await;
    assert!(csv.lines().skip(1).eq((1..=2000).map(|number| number.to_string())));
}
