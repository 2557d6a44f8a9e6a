//! What the query language costs, and the answers that the differential tests' oracle gets wrong.

use shoal_adapt::AdaptationSpec;

use crate::harness::{
    Cluster, Query,
    adaptation::start_loop,
    communities::{load_communities, members},
    eventually, run_workload,
    tables::{INTEGER, PREFIXES, sorted, table, tree},
};

#[tokio::test(start_paused = true)]
async fn rounds_follow_a_querys_depth_and_not_its_rows() {
    let cluster = Cluster::fixed(4).await;
    cluster.pods[0].load(&(tree("few", 40) + &tree("many", 4000))).await;
    // With each, the rows for two children, and a round for each step after the first and for names.
    for (pattern, rows, most_rounds) in [
        ("@ <urn:has> ?c OPTIONAL { ?c <urn:has> ?g }", 2, 2),
        ("@ <urn:has> ?c FILTER EXISTS { ?c <urn:has> ?g }", 1, 2),
        ("@ <urn:has> ?c FILTER EXISTS { SELECT ?c { ?c <urn:has> ?g } LIMIT 1 }", 1, 2),
        ("@ <urn:has> ?c MINUS { ?c <urn:has> ?g }", 1, 2),
        ("@ <urn:has> ?c { SELECT ?c (COUNT(*) AS ?n) { ?c <urn:has> ?g } GROUP BY ?c }", 1, 2),
        ("@ <urn:has>+ ?c", 3, 3),
        ("@ <urn:has> ?c . ?c <urn:has>* ?g", 3, 3),
    ] {
        for (root, pairs) in [("<urn:few>", 20), ("<urn:many>", 2000)] {
            let query = format!("SELECT * {{ {} }}", pattern.replace('@', root));
            let answer = cluster.pods[1].query(&query).await.unwrap();
            assert_eq!(answer.rows.len(), rows * pairs, "{query}");
            assert!(answer.rounds <= most_rounds, "{} rounds for {query}", answer.rounds);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_shards_reduce_rows_that_would_not_fit_in_memory() {
    let cluster = Cluster::start(4, "server: {queryMemory: 600Ki}, adaptation: {mode: Disabled}").await;
    let quad = |n| format!("<urn:{n:06}> <urn:size> \"{}\"^^<{INTEGER}> .\n", n % 1000);
    let pod = &cluster.pods[2];
    pod.load(&(0..100_000).map(quad).collect::<String>()).await;
    let refusal = pod.query("SELECT * { ?s <urn:size> ?n } ORDER BY ?n").await.unwrap_err();
    assert!(refusal.message.contains("--query-memory-bytes"), "{refusal:?}");

    let top = "SELECT * { ?s <urn:size> ?n } ORDER BY DESC(?n) ?s LIMIT 2 OFFSET 1";
    assert_eq!(table(pod, top).await, ["999 <urn:001999>", "999 <urn:002999>"]);
    let sums =
        "SELECT (SUM(?n * 2) AS ?a) (AVG(?n) AS ?b) (MAX(?s) AS ?c) (COUNT(?s) AS ?d) { ?s <urn:size> ?n }";
    assert_eq!(table(pod, sums).await, ["99900000 499.5 <urn:099999> 100000"]);
    for query in [
        "SELECT * { ?s <urn:size> ?n OPTIONAL { ?s <urn:size> ?m } } LIMIT 5",
        "SELECT * { ?s <urn:size> ?n FILTER(STRENDS(STR(?s), '7')) FILTER NOT EXISTS { ?s <urn:size> 7 } } LIMIT 5",
        "SELECT DISTINCT ?n { ?s <urn:size> ?n } LIMIT 5",
    ] {
        assert_eq!(pod.rows(query).await.len(), 5, "{query}");
    }
}

#[tokio::test(start_paused = true)]
async fn simple_counts_are_exact_and_read_no_edge() {
    let cluster = Cluster::fixed(3).await;
    let pod = &cluster.pods[1];
    let data = "<urn:a> a <urn:C>, <urn:D>; <urn:p> <urn:b>, <urn:c> . <urn:b> a <urn:C> . GRAPH <urn:g> { <urn:a> <urn:p> <urn:b> }";
    pod.update(&format!("INSERT DATA {{ {data} }}; DELETE DATA {{ <urn:a> <urn:p> <urn:c> }}"))
        .await
        .unwrap();
    for (query, expected) in [
        ("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", &["4"][..]),
        ("SELECT (COUNT(?s) AS ?n) { ?s <urn:p> ?o }", &["1"]),
        ("SELECT (COUNT(*) AS ?n) { ?s a <urn:C> }", &["2"]),
        ("SELECT ?c (COUNT(*) AS ?n) { ?s a ?c } GROUP BY ?c ORDER BY ?c", &["<urn:C> 2", "<urn:D> 1"]),
        ("SELECT (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p ORDER BY ?n", &["1", "3"]),
        ("SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g", &["<urn:g> 1"]),
        ("SELECT (COUNT(*) AS ?n) { GRAPH <urn:none> { ?s ?p ?o } }", &["0"]),
    ] {
        assert_eq!(table(pod, query).await, expected, "{query}");
    }
    assert_eq!(cluster.activity().await.cut_share(), None);
}

#[tokio::test(start_paused = true)]
async fn a_description_follows_blank_nodes_and_nothing_else() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    pod.update("INSERT DATA { <urn:a> <urn:p> <urn:b>, _:x . _:x <urn:p> _:y . _:y <urn:p> _:x . <urn:b> <urn:p> 1 }").await.unwrap();
    assert_eq!(pod.triples("DESCRIBE <urn:a> <urn:absent>").await.len(), 4);
    assert_eq!(
        pod.triples("DESCRIBE ?s { ?s <urn:p> 1 }").await,
        [format!("<urn:b> <urn:p> \"1\"^^<{INTEGER}> .")]
    );
}

#[tokio::test(start_paused = true)]
async fn queries_with_any_operator_become_local() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    let query = |(community, member)| {
        let pattern = "<urn:knows>+ ?a OPTIONAL { ?a <urn:name> ?name } FILTER EXISTS { ?a ^<urn:knows> ?b }";
        Query { query: format!("SELECT * {{ <urn:{community}/{member}> {pattern} }}"), rows: 10 }
    };
    let workload: Vec<_> = members(0..12).map(query).collect();
    assert!(run_workload(&cluster, &workload).await.one_shard_share().unwrap() < 0.1);
    let _adapter = start_loop(&cluster, AdaptationSpec::default());
    eventually("nine in ten run on one shard", async || {
        run_workload(&cluster, &workload).await.one_shard_share().filter(|share| *share >= 0.9)
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn nothing_is_stored_by_an_explained_update_nor_as_a_language_string_without_a_tag() {
    let cluster = Cluster::fixed(1).await;
    let (pod, datatype) = (&cluster.pods[0], "<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>");
    let explained =
        pod.store("/sparql?explain", "application/sparql-update", "INSERT DATA { <urn:a> <urn:b> 1 }");
    assert_eq!(explained.await.unwrap_err().status, Some(400));
    let refusal =
        pod.update(&format!("INSERT DATA {{ <urn:a> <urn:b> 'a'^^{datatype} }}")).await.unwrap_err();
    assert!(refusal.message.contains("needs a language tag"), "{refusal:?}");
    pod.update(&format!("INSERT {{ <urn:a> <urn:b> ?o }} WHERE {{ BIND(STRDT('a', {datatype}) AS ?o) }}"))
        .await
        .unwrap();
    assert_eq!(pod.dump().await, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn arithmetic_and_casts_give_the_nearest_value() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    // An empty text stands for an error.
    for (expression, expected) in [
        ("0/5.5", "0"),
        ("2/3", "0.666666666666666667"),
        ("1/3*0.5", "0.166666666666666667"),
        ("(2/3)*1.1", "0.733333333333333334"),
        ("-1000/(1/3)", "-3000.000000000000003"),
        ("12345.678/(7/3)", "5291.004857142857143613"),
        ("123456789.123456789 * -987654321.987654321", "-121932631356500531.347203169112635269"),
        ("0.1234567890123456789 * 1", "0.123456789012345679"),
        ("1/0", ""),
        ("0.0/0.0", ""),
        ("100000000000.0 * 100000000000.0", ""),
        ("100000000000.0 / 0.00000000001", ""),
        ("9223372036854775807 + 1", ""),
        ("1e0/0", "INF"),
        ("xsd:integer(1e5)", "100000"),
        ("xsd:integer(-2.9e0)", "-2"),
        ("xsd:integer('1e5'^^xsd:float)", "100000"),
        ("xsd:integer(4611686018427387904e0)", "4611686018427387904"),
        ("xsd:integer(1e19)", ""),
        ("xsd:integer('NaN'^^xsd:double)", ""),
        ("xsd:decimal(1e6)", "1000000"),
        ("xsd:decimal(1.1e0)", "1.1"),
        ("xsd:decimal('0.1'^^xsd:float)", "0.1"),
        ("xsd:decimal(1e-30)", "0"),
        ("xsd:decimal(1e30)", ""),
        ("xsd:decimal('1e3')", ""),
        ("xsd:double(7.562473810857620371)", "7.56247381085762"),
        ("7.562473810857620371 + 0e0", "7.56247381085762"),
        ("7.562473810857620371 = 7.562473810857620371e0", "true"),
        ("0.1 = '0.1'^^xsd:float", "true"),
        ("xsd:integer(' 1 ')", "1"),
        ("xsd:boolean(' true')", "true"),
        ("xsd:decimal('1.50 ')", "1.5"),
        ("xsd:string(' 1 ')", " 1 "),
        ("xsd:integer('1 2')", ""),
        ("SUBSTR('hello', 1, FLOOR(5/2))", "he"),
        ("SUBSTR('12345', 1.5, 2.6e0)", "234"),
        ("SUBSTR('héllo', -1, 4)", "hé"),
        ("STRLEN(SUBSTR('hello', 0e0/0))", "0"),
        ("LANG(SUBSTR('hello'@en, 2.0))", "en"),
        ("SUBSTR('hello', '1')", ""),
    ] {
        let query =
            format!("PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> SELECT ({expression} AS ?v) {{}}");
        assert_eq!(table(pod, &query).await, [expected], "{expression}");
    }
    let mean = "SELECT (AVG(?x) * 1.1 AS ?v) { VALUES ?x { 0 1 1 3 } FILTER(?x / 2.5 < 1) }";
    assert_eq!(table(pod, mean).await, ["0.733333333333333334"]);
}

#[tokio::test(start_paused = true)]
async fn casts_reach_every_derived_datatype_and_keep_to_its_values() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let cast = async |datatype: &str, argument: &str| {
        let rows = pod.rows(&format!("{PREFIXES} SELECT (xsd:{datatype}({argument}) AS ?r) {{}}")).await;
        let oxrdf::Term::Literal(literal) = rows[0].get("r")? else { panic!("{rows:?}") };
        assert_eq!(literal.datatype().as_str(), format!("http://www.w3.org/2001/XMLSchema#{datatype}"));
        Some(literal.value().to_owned())
    };
    let bounds: [(_, Option<i128>, Option<i128>); 12] = [
        ("long", Some(i64::MIN.into()), Some(i64::MAX.into())),
        ("int", Some(i32::MIN.into()), Some(i32::MAX.into())),
        ("short", Some(-32768), Some(32767)),
        ("byte", Some(-128), Some(127)),
        ("unsignedLong", Some(0), Some(u64::MAX.into())),
        ("unsignedInt", Some(0), Some(u32::MAX.into())),
        ("unsignedShort", Some(0), Some(65535)),
        ("unsignedByte", Some(0), Some(255)),
        ("positiveInteger", Some(1), None),
        ("nonNegativeInteger", Some(0), None),
        ("nonPositiveInteger", None, Some(0)),
        ("negativeInteger", None, Some(-1)),
    ];
    for (datatype, least, greatest) in bounds {
        for (bound, step) in least.map(|it| (it, -1)).into_iter().chain(greatest.map(|it| (it, 1))) {
            assert_eq!(cast(datatype, &format!("'{bound}'")).await, Some(bound.to_string()), "{datatype}");
            assert_eq!(cast(datatype, &(bound + step).to_string()).await, None, "{datatype} past {bound}");
        }
    }
    for (datatype, argument, expected) in [
        ("int", "\"7\"", Some("7")),
        ("int", "' +007 '", Some("7")),
        ("int", "-7.9", Some("-7")),
        ("int", "7.9e0", Some("7")),
        ("int", "true", Some("1")),
        ("int", "'7'^^xsd:token", Some("7")),
        ("int", "'7.0'", None),
        ("int", "'7'@en", None),
        ("int", "'INF'^^xsd:double", None),
        ("int", ":a", None),
        ("int", "1, 2", None),
        ("unsignedByte", "-0.5", Some("0")),
        ("integer", "xsd:short('7') + 1", Some("8")),
        ("double", "'1.5'^^xsd:token", Some("1.5")),
        ("boolean", "isNumeric('1200'^^xsd:byte)", Some("false")),
        ("normalizedString", "' a\\tb '", Some(" a b ")),
        ("token", "' a \\n b '", Some("a b")),
        ("token", "12", Some("12")),
        ("language", "'de-CH-1996'", Some("de-CH-1996")),
        ("language", "'de_CH'", None),
        ("NMTOKEN", "'1a'", Some("1a")),
        ("NMTOKEN", "'a b'", None),
        ("Name", "'a:é'", Some("a:é")),
        ("Name", "'1a'", None),
        ("NCName", "'a:b'", None),
        ("ID", "' a '", Some("a")),
        ("IDREF", "''", None),
        ("ENTITY", "'a.b'", Some("a.b")),
        ("dateTimeStamp", "'2020-05-10T10:30:00+02:00'", Some("2020-05-10T10:30:00+02:00")),
        ("dateTimeStamp", "'2020-05-10Z'^^xsd:date", Some("2020-05-10T00:00:00Z")),
        ("dateTimeStamp", "'2020-05-10T10:30:00'", None),
        ("anyURI", ":a", Some("http://e/a")),
        ("anyURI", "1", None),
        ("hexBinary", "'0fb7'", Some("0FB7")),
        ("hexBinary", "'0fb'", None),
        ("base64Binary", "'0FB7'^^xsd:hexBinary", Some("D7c=")),
        ("base64Binary", "'D7c'", None),
    ] {
        assert_eq!(cast(datatype, argument).await.as_deref(), expected, "xsd:{datatype}({argument})");
    }

    // Enough rows for the filters to be sent to the other shard.
    pod.load(&tree("r", 600)).await;
    let bytes = "SELECT (COUNT(*) AS ?n) { ?s <urn:size> ?size FILTER(xsd:byte(?size) >= 0) }";
    assert_eq!(sorted(pod, bytes).await, "128");
    for (query, named) in [
        ("SELECT (xsd:whole(1) AS ?r) {}", "whole"),
        ("ASK { ?s ?p ?o FILTER(:f(?o)) }", "<http://e/f>"),
        ("ASK { ?s <urn:size> ?n FILTER(REGEX('a', '(a)\\\\1') || ?n < 0) }", "back-references"),
    ] {
        let refusal = pod.query(&format!("{PREFIXES} {query}")).await.unwrap_err();
        assert!(refusal.status == Some(500) && refusal.message.contains(named), "{query}: {refusal:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn exists_takes_the_outer_rows_values_before_anything_is_evaluated() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let data = ":v1 a :Van; :load 3; :tows :v2 . :v2 a :Van; :load 5, 6; :home :shed . :v3 a :Van; :home :v1 . \
                GRAPH :g { :v1 :load 1 . :v3 :load 1, 2 } GRAPH :h { :v2 :load 1 . :v3 :load 9 }";
    pod.update(&format!("{PREFIXES} INSERT DATA {{ {data} }}")).await.unwrap();
    for (pattern, expected) in [
        ("SELECT ?v { ?v :load ?l } LIMIT 1", "v1, v2"),
        ("SELECT ?v { ?v :load ?l } OFFSET 1", "v2"),
        ("SELECT DISTINCT ?v { ?v :load ?l } OFFSET 1", ""),
        ("{ SELECT ?v ?l { ?v :load ?l } ORDER BY DESC(?l) LIMIT 1 } FILTER(?l != 5)", "v1, v2"),
        ("{ SELECT ?v ?l { ?v :load ?l } ORDER BY ?l LIMIT 1 } FILTER(?l = 6)", ""),
        ("SELECT ?v { { SELECT ?v { ?v :load ?l } LIMIT 1 } } LIMIT 1", "v1, v2"),
        ("SELECT ?v { ?w :tows ?x FILTER(?x = ?v) }", "v2"),
        ("SELECT ?v { ?w :tows ?x FILTER(?x = ?v) } GROUP BY ?v", "v2"),
        ("SELECT ?v { { ?v :load ?l } UNION { ?w :tows ?x } } GROUP BY ?v HAVING(COUNT(*) = 2)", "v1"),
        ("SELECT ?v { ?v :load ?l } GROUP BY ?v ORDER BY COUNT(*) LIMIT 1", "v1, v2"),
        ("SELECT ?v { FILTER NOT EXISTS { ?v :load ?l } }", "v3"),
        ("SELECT ?v { ?w :tows ?x OPTIONAL { ?v :load ?l } FILTER(!BOUND(?l)) }", "v3"),
        ("FILTER EXISTS { SELECT ?v { ?v :load ?l } LIMIT 1 }", "v1, v2"),
        // The subquery's ?v is a variable of its own.
        ("{ SELECT ?l { ?v :load ?l } ORDER BY ?l LIMIT 1 } ?v :load ?l", "v1"),
        ("{ SELECT ?home { ?v :tows ?x FILTER(?home = ?v) } }", "v3"),
        ("GRAPH ?g { SELECT ?v { ?v :load ?l } OFFSET 1 }", "v3"),
        ("GRAPH :g { SELECT ?v { ?v :load ?l } LIMIT 1 }", "v1, v3"),
        ("BIND(:v2 AS ?v)", "v2"),
        ("BIND(:v1 AS ?home) FILTER(?home = :v1)", "v1, v3"),
        ("SELECT (MAX(?w) AS ?v) { ?w :load ?l } LIMIT 1", "v2"),
        ("VALUES ?v { :v1 :v3 }", "v1, v3"),
        ("?w :load ?l MINUS { ?w :load ?l FILTER(?w != ?v) }", "v1, v2"),
        ("?v a :Van MINUS { ?v :load ?l }", "v3"),
        ("?w :tows ?x MINUS { ?v :load ?l }", "v1, v2, v3"),
        // As a constant, a term matches itself in a graph that lacks it. Only :v1 leaves ?home a variable.
        ("GRAPH :h { ?home :tows* ?x } FILTER(?x = :shed)", "v2"),
        ("GRAPH ?g { ?x :tows? ?home } FILTER(?x = :shed)", "v2"),
        ("VALUES ?home { :shed } GRAPH :h { ?home :tows* ?home }", "v2"),
        ("GRAPH :h { SELECT ?v { ?v :tows* ?v } }", "v1, v2, v3"),
    ] {
        let vans = |not| {
            format!(
                "SELECT ?v {{ ?v a :Van OPTIONAL {{ ?v :home ?home }} FILTER {not} EXISTS {{ {pattern} }} }}"
            )
        };
        assert_eq!(sorted(pod, &vans("")).await, expected, "{pattern}");
        let others: Vec<_> = ["v1", "v2", "v3"].into_iter().filter(|van| !expected.contains(van)).collect();
        assert_eq!(sorted(pod, &vans("NOT")).await, others.join(", "), "NOT {pattern}");
    }
    let in_graphs =
        "SELECT ?g ?v { GRAPH ?g { ?v :load 1 FILTER EXISTS { SELECT ?v { ?v :load ?l } OFFSET 1 } } }";
    assert_eq!(sorted(pod, in_graphs).await, "g v3");
}

#[tokio::test(start_paused = true)]
async fn an_empty_path_matches_a_variable_only_with_terms_of_the_active_graph() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let data = ":a :p :b . GRAPH :g { :x :q :y } GRAPH :h { :z :p :z }";
    pod.update(&format!("{PREFIXES} INSERT DATA {{ {data} }}")).await.unwrap();
    for path in [":p*", ":p?", "(:p*)*", "(:p?)+", "(:p*)?", "(:p*/:p?)*", "(:q|^:p*)+", "((:p?)+)*"] {
        for (query, expected) in [
            ("SELECT * { ?s @ ?o . GRAPH :g { ?s :q ?y } }", ""),
            ("SELECT * { ?o @ ?s . GRAPH :g { ?s :q ?y } }", ""),
            ("SELECT ?s { VALUES ?s { :a :x :p :absent 1 } ?s @ ?s }", "a"),
            ("SELECT ?o { BIND(:x AS ?s) OPTIONAL { ?s @ ?o } }", ""),
            ("SELECT ?s { VALUES ?s { :a :x } MINUS { ?s @ ?o } }", "x"),
            ("SELECT ?s { VALUES ?s { :a :x :z } GRAPH :h { ?s @ ?o } }", "z"),
            ("SELECT ?g ?s { VALUES ?s { :a :y :z } GRAPH ?g { ?s @ ?s } }", "g y, h z"),
            ("SELECT ?s FROM :g { VALUES ?s { :a :y :z } ?s @ ?s }", "y"),
            ("SELECT ?s FROM :g FROM :h { VALUES ?s { :a :y :z } ?s @ ?s }", "y, z"),
            ("SELECT ?s FROM NAMED :h { VALUES ?s { :a :y :z } GRAPH ?g { ?s @ ?s } }", "z"),
            ("SELECT ?o { :x @ ?o }", "x"),
            ("SELECT ?s { ?s @ :absent }", "absent"),
            ("SELECT ?s { VALUES ?s { :x :y } ?s @ :x }", "x"),
            ("SELECT ?g ?o { GRAPH ?g { :a @ ?o } }", "g a, h a"),
        ] {
            let query = query.replace('@', path);
            assert_eq!(sorted(pod, &query).await, expected, "{query}");
        }
    }
}
