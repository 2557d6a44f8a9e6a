//! A generated graph with a hub, and ways to look at whole graphs.

use oxrdf::{Dataset, dataset::CanonicalizationAlgorithm};
use oxrdfio::{RdfFormat, RdfParser};

use crate::{ClusterClient, Pod, eventually};

/// A chain of vertices that all point to one hub, each with a class and a label.
pub fn triples(count: usize, label: &str) -> String {
    let of = |n| {
        format!(
            "<u:v{n}> <u:next> <u:v{}> .\n<u:v{n}> <u:likes> <u:hub> .\n<u:v{n}> <u:label> \"{label}\" .\n\
             <u:v{n}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <u:Thing> .\n",
            n + 1
        )
    };
    (0..count).map(of).collect()
}

pub async fn post(pod: &Pod, target: &str, triples: &str) {
    pod.store(&format!("/store?{target}"), "application/n-triples", triples).await.unwrap();
}

pub async fn quads(cluster: &ClusterClient) -> u64 {
    cluster.status().await.shards.iter().map(|shard| shard.quads).sum()
}

pub async fn record_bytes(cluster: &ClusterClient) -> u64 {
    cluster.status().await.shards.iter().map(|shard| shard.record_bytes).sum()
}

/// What the vertices of [`triples`] take without an edge: a name, its length, and a zero.
pub fn bare_bytes(count: usize) -> u64 {
    let others =
        ["u:next", "u:likes", "u:hub", "u:label", "u:Thing", "u:g", oxrdf::vocab::rdf::TYPE.as_str()];
    let names = (0..=count).map(|n| format!("u:v{n}").len()).chain(others.map(str::len));
    names.map(|length| length as u64 + 2).sum()
}

pub async fn exists(pod: &Pod, graph: &str) -> bool {
    match pod.get(&format!("/store?graph={graph}")).await {
        Ok(_) => true,
        Err(refusal) if refusal.status == Some(404) => false,
        Err(refusal) => panic!("{refusal:?}"),
    }
}

pub fn canonical(mut dataset: Dataset) -> Dataset {
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

pub fn parse(media_type: &str, text: &str) -> Dataset {
    let parser = RdfParser::from_format(RdfFormat::from_media_type(media_type).unwrap());
    canonical(parser.for_slice(text).map(Result::unwrap).collect())
}

pub async fn await_vertices(cluster: &ClusterClient, count: usize) {
    eventually("unused vertices are forgotten", async || {
        (cluster.pods[0].get("/placement").await.ok()?.lines().count() == 1 + count).then_some(())
    })
    .await;
}
