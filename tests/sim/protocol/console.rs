//! The routes that the console stands on. `console/test` has the console itself.

use serde_json::{Value, json};

use crate::harness::{Cluster, Pod, Process, eventually};

async fn figures(pod: &Pod, path: &str) -> Value {
    serde_json::from_str(&pod.get(path).await.unwrap()).unwrap()
}

fn sum(list: &Value, field: &str) -> u64 {
    list.as_array().unwrap().iter().map(|entry| entry[field].as_u64().unwrap()).sum()
}

async fn ring() -> Cluster {
    let cluster = Cluster::fixed(3).await;
    let edge = |n| format!("<urn:v{n}> <urn:next> <urn:v{}> .\n", (n + 1) % 40);
    cluster.pods[0].load(&(0..40).map(edge).collect::<String>()).await;
    cluster
}

#[tokio::test(start_paused = true)]
async fn any_pod_shows_the_queries_of_all_by_shape_and_over_time() {
    let cluster = ring().await;
    let mut distributed = 0;
    for n in 0..40 {
        let query = format!("SELECT ?c {{ <urn:v{n}> <urn:next> ?b . ?b <urn:next> ?c }}");
        distributed += u64::from(cluster.pods[0].query(&query).await.unwrap().rounds > 0);
    }
    assert!(distributed > 0);

    let workload = figures(&cluster.pods[1], "/workload").await;
    let [cost] = &workload["shapes"].as_array().unwrap()[..] else { panic!("{workload}") };
    assert_eq!(cost["shape"], "SELECT ?c { <…> <urn:next> ?b . ?b <urn:next> ?c }");
    assert_eq!([&cost["queries"], &cost["distributedQueries"]], [40, distributed]);

    let activity = eventually("the timeline has all the queries", async || {
        let activity = figures(&cluster.pods[2], "/activity").await;
        let counts = ["localQueries", "distributedQueries"].map(|field| sum(&activity["timeline"], field));
        (counts == [40 - distributed, distributed]).then_some(activity)
    })
    .await;
    assert_eq!(activity["missing"], json!([]));
    eventually("traffic shows", async || {
        cluster.pods[0].rows("SELECT * { ?a <urn:next> ?b }").await;
        let links = &figures(&cluster.pods[2], "/activity").await["traffic"]["links"];
        (sum(links, "requests") > 0 && sum(links, "bytes") > 0).then_some(())
    })
    .await;

    cluster.take_down(Process::Shard(2));
    for path in ["/activity", "/workload"] {
        assert_eq!(figures(&cluster.pods[0], path).await["missing"], json!(["shard 2"]));
    }
}

#[tokio::test(start_paused = true)]
async fn the_places_of_some_vertices_are_those_in_the_list_of_all() {
    let cluster = ring().await;
    let pod = &cluster.pods[1];
    let names: Vec<_> = (0..=40).map(|n| format!("urn:v{n}")).collect();
    let reply = pod.post_json("/placement", &json!({ "vertices": names })).await.unwrap();
    let (places, all) = (reply["vertices"].as_array().unwrap(), pod.get("/placement").await.unwrap());
    assert_eq!(places.len(), 40, "urn:v40 is no vertex");
    for place in places {
        assert!(all.contains(&format!("{},{},\n", place["vertex"], place["owner"])), "{place}");
    }
    for bad in [json!({ "vertices": vec!["urn:v0"; 1001] }), json!({ "vertex": "urn:v0" })] {
        assert_eq!(pod.post_json("/placement", &bad).await.unwrap_err().status, Some(400));
    }
}

#[tokio::test(start_paused = true)]
async fn a_table_is_stored_whole_or_not_at_all_under_the_names_that_shoal_load_gives() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let form = "--cut\r\nContent-Disposition: form-data; name=\"file\"; filename=\"Edges.TXT\"\r\n\r\n\
                # a comment\n1\t2\n\r\n--cut--\r\n";
    pod.store("/store", "multipart/form-data; boundary=cut", form).await.unwrap();
    pod.store("/store?default", "text/csv", "\u{feff}Source;Target\r\n2;3\r\n").await.unwrap();
    let refusal = pod.store("/store", "text/csv", "source,target\n4,5\n6,\n").await.unwrap_err();
    assert!(refusal.status == Some(400) && refusal.message.contains("line 3"), "{refusal:?}");
    let edge = |(from, to)| format!("<urn:shoal:v/{from}> <urn:shoal:p/edge> <urn:shoal:v/{to}> .");
    assert_eq!(pod.dump().await, [(1, 2), (2, 3)].map(edge));
}

#[tokio::test(start_paused = true)]
async fn only_the_consoles_own_files_are_served() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    assert!(pod.get("/").await.unwrap().contains("<title>"));
    for path in ["/console/absent.js", "/console/..%2Fpackage.json", "/console/%2Fetc%2Fhosts"] {
        assert_eq!(pod.get(path).await.unwrap_err().status, Some(404), "{path}");
    }
}
