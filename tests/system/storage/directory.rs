//! The folder of `shoal up`.

use std::fs;

use crate::harness::{Cluster, eventually, move_all, owners};

#[tokio::test]
async fn a_directory_reopens_with_its_data_and_placement_unless_its_format_is_unknown() {
    let mut cluster = Cluster::start(2, "adaptation: {mode: Disabled, wasp: {hubThreshold: 10}}").await;
    let quads = |i| format!("<urn:v{i}> <urn:in> <urn:hub> <urn:g> .\n_:b{i} <urn:p> \"{i}\" .\n");
    cluster.pods[0].load(&(0..200).map(quads).collect::<String>()).await;
    move_all(&cluster, |at| u32::from(at.vertex % 3 == 0)).await;
    let is_split = async || owners(&cluster).await.iter().all(|at| at.bytes < Some(100)).then_some(());
    eventually("the hub's record has lost its list", is_split).await;
    let (dump, placement) = (cluster.pods[0].dump().await, owners(&cluster).await);
    assert!(cluster.stop());

    for (file, stamp) in
        [("cluster.json", r#"{"format": 77}"#), ("log/shoal-format", "77"), ("shard-1/shoal-format", "77")]
    {
        let path = cluster.dir().join(file);
        let original = fs::read(&path).unwrap();
        fs::write(&path, stamp).unwrap();
        let refusal = cluster.open().await.unwrap_err();
        assert!(refusal.contains("format version 77"), "{file}: {refusal}");
        fs::write(&path, original).unwrap();
    }

    cluster.open().await.unwrap();
    assert_eq!((cluster.pods[1].dump().await, owners(&cluster).await), (dump, placement));
    cluster.pods[1].update("INSERT DATA { GRAPH <urn:g> { <urn:new> <urn:in> <urn:hub> } }").await.unwrap();
    assert_eq!(
        cluster.pods[0].rows("SELECT ?s { GRAPH <urn:g> { ?s <urn:in> <urn:hub> } }").await.len(),
        201
    );
}
