//! Terms at the edges of what the parser, the function library and the result formats handle.

use crate::harness::Cluster;

#[tokio::test(start_paused = true)]
async fn expressions_keep_a_numbers_spelling_and_compare_at_any_size() {
    let cluster = Cluster::fixed(1).await;
    for (expression, holds) in [
        ("sameTerm(+1, '+1'^^xsd:integer) && STR(-01.50) = '-01.50'", true),
        ("sameTerm(+1, 1)", false),
        ("10 -2 -3 = 5 && -(-1) = 1", true),
        ("100000000000000000000 > 99999999999999999999 && isNumeric(100000000000000000000)", true),
        ("0.1234567890123456789012 < 1 && 100000000000000000000 > 1e3", true),
        ("'2006-08-23Z'^^xsd:date != '2006-08-23'^^xsd:date", false),
        ("'2006-08-23Z'^^xsd:date != '2006-08-27'^^xsd:date", true),
    ] {
        let query = format!("PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ASK {{ FILTER({expression}) }}");
        assert_eq!(cluster.pods[0].rows(&query).await.len(), usize::from(holds), "{expression}");
    }
}

#[tokio::test(start_paused = true)]
async fn xml_results_escape_a_carriage_return_and_refuse_what_xml_cannot_hold() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    pod.load("<urn:a> <urn:cr> \"a\\rb\" .\n<urn:a> <urn:nul> \"a\\u0000b\" .\n").await;
    let as_xml = async |predicate| {
        let request = pod.request(reqwest::Method::GET, "/sparql");
        let request = request.query(&[("query", format!("SELECT ?o {{ ?s <urn:{predicate}> ?o }}"))]);
        let reply = request.header("accept", "application/sparql-results+xml").send().await.unwrap();
        (reply.status().as_u16(), reply.text().await.unwrap())
    };
    assert!(matches!(as_xml("cr").await, (200, body) if body.contains(">a&#13;b<")));
    assert!(matches!(as_xml("nul").await, (422, body) if body.contains("U+0000")));
}

#[tokio::test(start_paused = true)]
async fn a_misspelt_graph_parameter_does_not_pass_for_the_whole_dataset() {
    let cluster = Cluster::fixed(1).await;
    let stored = cluster.pods[0].store("/store?grpah=urn:g", "text/turtle", "<urn:a> <urn:b> 1 .").await;
    assert_eq!(stored.unwrap_err().status, Some(400));
}

#[tokio::test(start_paused = true)]
async fn a_literal_past_the_limit_is_refused_by_name() {
    let cluster = Cluster::start(1, "server: {maxLiteralSize: '10'}").await;
    let insert = async |length| {
        cluster.pods[0].update(&format!("INSERT DATA {{ <u:a> <u:b> '{}'@en }}", "x".repeat(length))).await
    };
    insert(10).await.unwrap();
    let refusal = insert(11).await.unwrap_err();
    assert!(refusal.status == Some(413) && refusal.message.contains("--max-literal-bytes"), "{refusal:?}");
}

#[tokio::test(start_paused = true)]
async fn random_terms_differ_from_row_to_row_and_repeat_with_the_seed() {
    let answer = async |seed, query: &str| Cluster::seeded(seed, 1, "", &[]).await.pods[0].rows(query).await;
    let version_4 = "[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$";
    for (function, condition) in [
        ("RAND()", "0 <= ?x && ?x < 1 && DATATYPE(?x) = DATATYPE(1e0)".to_owned()),
        ("UUID()", format!("isIRI(?x) && REGEX(STR(?x), '^urn:uuid:{version_4}')")),
        ("STRUUID()", format!("REGEX(?x, '^{version_4}')")),
    ] {
        let query = format!(
            "SELECT DISTINCT ?x {{ VALUES ?n {{ 1 2 3 }} BIND({function} AS ?x) FILTER({condition}) }}"
        );
        let first = answer(1, &query).await;
        assert_eq!(first.len(), 3, "{function}");
        assert_eq!(first, answer(1, &query).await, "{function}");
        assert_ne!(first, answer(2, &query).await, "{function}");
    }
}

#[tokio::test(start_paused = true)]
async fn bnode_makes_a_new_node_in_each_row_of_each_update() {
    let cluster = Cluster::fixed(2).await;
    for pod in &cluster.pods {
        pod.update("INSERT { ?x <urn:p> 1 } WHERE { VALUES ?n { 1 2 3 } BIND(BNODE() AS ?x) }")
            .await
            .unwrap();
    }
    assert_eq!(cluster.pods[0].rows("SELECT DISTINCT ?x { ?x <urn:p> 1 FILTER isBlank(?x) }").await.len(), 6);
}
