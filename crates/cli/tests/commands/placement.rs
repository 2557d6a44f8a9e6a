use std::collections::BTreeSet;

use serde_json::Value;

use crate::harness::{Sandbox, assert_contains};

#[test]
fn every_vertex_is_listed_once_with_the_owner_that_status_counts() {
    let sandbox = Sandbox::with_cluster();
    // A new cluster knows `rdf:type` already.
    assert_contains(
        &sandbox.run("placement"),
        "vertex,owner,copies\n\"http://www.w3.org/1999/02/22-rdf-syntax-ns#type\",",
    );

    let quad = |number| format!("<urn:v,{number}> <urn:p> _:blank .\n");
    sandbox.write("data.nt", &(0..2500).map(quad).collect::<String>());
    sandbox.run("load data.nt");
    let placement = sandbox.run("placement");
    let rows: Vec<_> = placement.lines().skip(1).map(|row| row.rsplit_once("\",").unwrap()).collect();
    let names: BTreeSet<_> = rows.iter().map(|(name, _)| *name).collect();
    assert_eq!(names.len(), rows.len());
    assert!((0..2500).all(|number| names.contains(&*format!("\"urn:v,{number}"))));

    let status: Value = serde_json::from_str(&sandbox.run("status --json")).unwrap();
    for shard in 0..2 {
        let owned = rows.iter().filter(|(_, place)| *place == format!("{shard},")).count();
        assert_eq!(status["shards"][shard]["vertices"], owned);
    }
}
