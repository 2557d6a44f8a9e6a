//! A generated graph of small communities, whose queries each stay within one.

use std::ops::Range;

use crate::{ClusterClient, Query, eventually, run_workload};

pub const COMMUNITIES: usize = 80;

pub const MEMBERS: usize = 10;

pub async fn load_communities(cluster: &ClusterClient) {
    let mut quads = String::new();
    for (community, member) in members(0..COMMUNITIES) {
        let vertex = |hop| format!("<urn:{community}/{}>", (member + hop) % MEMBERS);
        quads += &format!("{} <urn:name> \"{member}\" .\n", vertex(0));
        quads.extend([1, 2, 3].map(|hop| format!("{} <urn:knows> {} .\n", vertex(0), vertex(hop))));
    }
    cluster.pods[0].load(&quads).await;
}

pub fn members(communities: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    communities.flat_map(|community| (0..MEMBERS).map(move |member| (community, member)))
}

pub fn workload(communities: Range<usize>) -> Vec<Query> {
    let path = "<urn:knows> ?a . ?a <urn:knows> ?b . ?b <urn:name> ?name";
    let query = |(community, member)| format!("SELECT ?name {{ <urn:{community}/{member}> {path} }}");
    members(communities).map(|start| Query { query: query(start), rows: 9 }).collect()
}

pub async fn run_until_local(cluster: &ClusterClient, workload: &[Query]) {
    eventually("nine queries in ten run on one shard", async || {
        let activity = run_workload(cluster, workload).await;
        (activity.one_shard_share()? >= 0.9 && activity.cut_share()? <= 0.1).then_some(())
    })
    .await;
}
