//! The promises that a healthy cluster keeps.

use futures::future::join_all;

use crate::harness::{Cluster, Mover, Query, Row, move_all, run_workload};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

fn column(rows: &[Row], name: &str) -> Vec<String> {
    let mut values: Vec<_> = rows.iter().map(|row| row[name].to_string()).collect();
    values.sort();
    values
}

#[tokio::test(start_paused = true)]
async fn terms_come_back_as_they_were_written() {
    let typed = [
        ("1", "integer"),
        ("01", "integer"),
        ("+1", "integer"),
        ("1", "int"),
        ("1.0", "decimal"),
        ("1.00", "decimal"),
        ("1E0", "double"),
        ("one", "integer"),
        ("1", "boolean"),
        ("true", "boolean"),
        ("2020-01-01T00:00:00Z", "dateTime"),
        ("2020-01-01T00:00:00.000+00:00", "dateTime"),
    ];
    let others = [
        r#""1""#,
        r#""1"@en"#,
        r#""""#,
        r#"" ""#,
        r#""urn:a""#,
        r#""_:b""#,
        r#""nul \u0000, quote \", backslash \\, lines \r\n, 🐟""#,
        "\"\u{e9}\"",
        "\"e\u{301}\"",
        "<urn:a>",
        "<urn:A>",
        "<urn:%61>",
        "<http://example.org/a/../é>",
    ];
    let mut terms: Vec<_> = typed.iter().map(|(text, kind)| format!("\"{text}\"^^<{XSD}{kind}>")).collect();
    terms.extend(others.map(String::from));
    terms.push(format!("\"{}\"", "long ".repeat(50_000)));
    terms.sort();

    let cluster = Cluster::fixed(3).await;
    let triples =
        |subject| terms.iter().map(|term| format!("{subject} <urn:p> {term} .\n")).collect::<String>();
    cluster.pods[0].load(&triples("<urn:loaded>")).await;
    cluster.pods[1].update(&format!("INSERT DATA {{ {} }}", triples("<urn:inserted>"))).await.unwrap();
    move_all(&cluster, |at| (at.owner + 1) % 3).await;

    let pod = &cluster.pods[2];
    for pattern in ["<urn:loaded> <urn:p> ?o", "<urn:inserted> ?p ?o", "?s ?p ?o FILTER(sameTerm(?o, ?o))"] {
        let rows = pod.rows(&format!("SELECT DISTINCT ?o {{ {pattern} }}")).await;
        assert_eq!(column(&rows, "o"), terms, "{pattern}");
    }
    for term in &terms {
        assert_eq!(pod.rows(&format!("SELECT ?s {{ ?s <urn:p> {term} }}")).await.len(), 2, "{term:.50}");
    }
    let dumped = pod.dump().await.join("\n") + "\n";
    assert_eq!(dumped, triples("<urn:inserted>") + &triples("<urn:loaded>"));

    let equal_in_value = pod.rows("SELECT ?o { <urn:loaded> <urn:p> ?o FILTER(?o = 1) }").await;
    assert_eq!(equal_in_value.len(), 7);
    let as_text = pod.rows("SELECT ?o { <urn:loaded> <urn:p> ?o FILTER(STR(?o) = '01') }").await;
    assert_eq!(column(&as_text, "o"), [format!("\"01\"^^<{XSD}integer>")]);
    pod.update("DELETE DATA { <urn:loaded> <urn:p> 01 }").await.unwrap();
    assert_eq!(pod.rows("SELECT ?o { <urn:loaded> <urn:p> ?o }").await.len(), terms.len() - 1);

    pod.load("<urn:tagged> <urn:p> \"x\"@EN-gb .\n").await;
    assert_eq!(column(&pod.rows("SELECT ?o { <urn:tagged> <urn:p> ?o }").await, "o"), ["\"x\"@en-gb"]);
}

#[tokio::test(start_paused = true)]
async fn every_pod_reads_a_write_as_soon_as_any_has_acknowledged_it() {
    let cluster = Cluster::fixed(4).await;
    let _mover = Mover::start(&cluster, 1);
    let mut position = 0;
    for (i, writer) in cluster.pods.iter().cycle().take(100).enumerate() {
        let (triple, query) =
            (format!("<urn:s{i}> <urn:p{i}> <urn:o{i}>"), format!("ASK {{ ?s ?p <urn:o{i}> }}"));
        // The first of these also shows that no pod remembers a name as unknown.
        for (update, rows) in [("DELETE", 0), ("INSERT", 1), ("DELETE", 0)] {
            writer.update(&format!("{update} DATA {{ {triple} }}")).await.unwrap();
            let answers = join_all(cluster.pods.iter().map(|pod| pod.query(&query))).await;
            let earlier = position;
            for answer in answers.into_iter().map(Result::unwrap) {
                assert_eq!((answer.rows.len(), answer.stale), (rows, false), "after {update} of {triple}");
                assert!(answer.position >= earlier);
                position = position.max(answer.position);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_query_that_needs_one_shards_records_counts_as_local_wherever_it_is_sent() {
    let cluster = Cluster::fixed(4).await;
    let line =
        |i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n<urn:v{i}> <urn:name> \"{i}\" .\n", (i + 1) % 40);
    let typed =
        |i| format!("{}<urn:v{i}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Fish> .\n", line(i));
    cluster.pods[0].load(&(0..40).map(typed).collect::<String>()).await;
    let workload = |pattern: &str| -> Vec<_> {
        (0..40).map(|i| Query { query: format!("SELECT * {{ <urn:v{i}> {pattern} }}"), rows: 1 }).collect()
    };
    let own_record = workload("<urn:name> ?name ; a ?type");
    let path =
        workload("<urn:next> ?a . ?a <urn:next> ?b . ?c <urn:next> ?b . ?c <urn:name> ?name ; a <urn:Fish>");

    let activity = run_workload(&cluster, &own_record).await;
    assert_eq!((activity.local_queries, activity.distributed_queries), (40, 0));
    assert_eq!(activity.cut_share(), None, "edges to literals and types are not traversals");
    let activity = run_workload(&cluster, &path).await;
    assert_eq!(activity.queries(), 40);
    assert!(activity.distributed_queries > 20 && activity.cut_traversals > 20, "{activity:?}");

    move_all(&cluster, |_| 2).await;
    let activity = run_workload(&cluster, &path).await;
    assert_eq!((activity.local_queries, activity.distributed_queries), (40, 0));
    assert_eq!(activity.cut_share(), Some(0.0));

    let total =
        async |series| join_all(cluster.pods.iter().map(|pod| pod.metric(series))).await.iter().sum::<f64>();
    let activity = cluster.activity().await;
    assert_eq!(total(r#"shoal_queries_total{locality="local"}"#).await, activity.local_queries as f64);
    assert_eq!(total(r#"shoal_edge_traversals_total{cut="true"}"#).await, activity.cut_traversals as f64);
    assert_eq!(total("shoal_vertices_moved_total").await, activity.vertices_received as f64);
    assert!(total("shoal_queries_forwarded_total").await >= 30.0);
    assert_eq!(cluster.pods[0].metric(r#"shoal_vertices{role="owned"}"#).await, 0.0);
}
