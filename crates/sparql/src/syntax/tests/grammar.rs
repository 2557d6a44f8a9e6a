//! What `vendor/spargebra.patch` mends. Oxigraph, the oracle of other tests, has the same patch, so the
//! expected values here are written out.

use std::{sync::mpsc, thread, time::Duration};

use super::*;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The algebra of a query, with `:` declared.
fn algebra(text: &str) -> String {
    let parsed = parse_query(&format!("PREFIX : <u:> {text}"), &ParseOptions::default());
    parsed.unwrap_or_else(|error| panic!("{text}: {error}")).to_sse().replace(XSD, "")
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    let algebra = algebra(text);
    assert!(algebra.contains(part), "{text} is {algebra}");
}

#[test]
fn white_space_and_comments_may_stand_between_any_two_tokens() {
    let calls = "CONCAT ( 'a' , 'b' ) , COALESCE ( ) , BNODE ( ) , BNODE ( 'a' ) , RAND ( ) , :f ( ) , \
        REGEX ( ?a , 'b' ) , SUBSTR ( ?a , 1 , 2 ) , REPLACE ( ?a , 'b' , 'c' ) , IF ( ! ?a , - ?b , + ?c ) , \
        BOUND ( ?a ) , ?a NOT IN ( ) , ?a IN ( 1 , 2 ) , NOT EXISTS { } , 'a' ^^ :t , 'a' @en , ?a * 2 / 3 - 4";
    let pattern = "?s ^ :p * / ! ( :q | ^ a ) | ( :r ) ? ( ) , [ ] , ( 1 [ :p 2 ; ] ) ; a ?c . \
        OPTIONAL { } . { } UNION { } MINUS { } GRAPH ?g { } SERVICE SILENT :e { } VALUES ( ) { ( ) }";
    let queries = [
        format!("BASE <u:/> SELECT * FROM :g FROM NAMED :h WHERE {{ {pattern} BIND ( :f ( {calls} ) AS ?x ) }}"),
        "SELECT DISTINCT ( COUNT ( DISTINCT * ) AS ?n ) ( GROUP_CONCAT ( DISTINCT ?o ; SEPARATOR = ',' ) AS ?l ) \
         { } GROUP BY ( ?a AS ?b ) STR ( ?c ) HAVING ( 1 ) ( 2 ) ORDER BY DESC ( ?n ) ?l LIMIT 1 OFFSET 2 \
         VALUES ?v { UNDEF 1 }"
            .into(),
        "CONSTRUCT { [ ] :p ( ) . } WHERE { }".into(),
        "CONSTRUCT WHERE { ?s ?p ?o . }".into(),
        "DESCRIBE :a ?b { }".into(),
    ];
    let operations = "PREFIX : <u:> INSERT DATA { [ ] :p ( ) . GRAPH :g { :a :p 1 . } . :a :p 2 } ; \
        WITH :g DELETE { } INSERT { } USING :g USING NAMED :h WHERE { } ; LOAD SILENT :a INTO GRAPH :g ; \
        MOVE SILENT GRAPH :g TO DEFAULT ; DELETE WHERE { } ;";
    for gap in [" ", "\t\r\n", " # ) } ' \n"] {
        for text in &queries {
            algebra(&text.replace(' ', gap));
        }
        update(&operations.replace(' ', gap)).unwrap();
    }
    assert_has("SELECT (CONCAT ('a', 'b') AS ?r) {}", r#"(extend ((?r ( concat "a" "b")))"#);
    assert_has("ASK { ?s ?p ( # none\n ) }", "?p <http://www.w3.org/1999/02/22-rdf-syntax-ns#nil>)");
}

#[test]
fn terms_are_read_as_the_standard_says() {
    for (written, read) in [
        (":p TRUE", r#"<u:p> "true"^^<boolean>"#),
        (":p False.", r#"<u:p> "false"^^<boolean>"#),
        (":TRUE ?TRUE", "<u:TRUE> ?TRUE"),
        (":a.b.c :1.2\\.3..4.", "<u:a.b.c> <u:1.2.3..4>"),
        (":𠮷 ?𠮷", "<u:𠮷> ?𠮷"),
        (":p +1", r#"<u:p> "+1"^^<integer>"#),
        (":p+.5", r#"<u:p> "+.5"^^<decimal>"#),
        (":p +1e0", r#"<u:p> "+1e0"^^<double>"#),
        (":p 'colour'@en-u", r#"<u:p> "colour"@en-u"#),
        (":p 'a'@Abcdefghi-1-x", r#"<u:p> "a"@abcdefghi-1-x"#),
        (":p '\\u0022\\U0001F41F'", r#"<u:p> "\"🐟""#),
        (":p <http://h/a/../b>", "<u:p> <http://h/a/../b>"),
    ] {
        assert_has(&format!("ASK {{ ?s {written} }}"), &format!("(bgp (triple ?s {read}))"));
    }
    assert_has("ASK { ?s :p+ 1 }", r#"(path ?s (path+ <u:p>) "1"^^<integer>)"#);
    assert_has("ASK { ?s !() ?o }", "(path ?s (notoneof) ?o)");
    let inserted = update("INSERT DATA { <u:a> <u:p> 'colour'@en-u }").unwrap();
    assert!(inserted.contains(r#"<u:a> <u:p> "colour"@en-u ."#), "{inserted}");
}

#[test]
fn a_sign_next_to_a_number_is_part_of_it() {
    for (written, read) in [
        ("-9223372036854775808", r#""-9223372036854775808"^^<integer>"#),
        ("STR(+01)", r#"( str "+01"^^<integer>)"#),
        ("- 1", r#"(- "1"^^<integer>)"#),
        ("--1.50", r#"(- "-1.50"^^<decimal>)"#),
        ("!-1", r#"(! "-1"^^<integer>)"#),
        ("?a -1 -?b", r#"(- (- ?a "1"^^<integer>) ?b)"#),
        ("?a/?b*-2", r#"(* (/ ?a ?b) "-2"^^<integer>)"#),
    ] {
        assert_has(&format!("ASK {{ FILTER({written}) }}"), &format!("(filter {read} (bgp))"));
    }
}

#[test]
fn a_prefix_may_start_with_a_keyword() {
    let prologue =
        "PREFIX : <u:> PREFIX silent: <s:> PREFIX graph: <g:> PREFIX defaults: <d:> PREFIX s: <x:>";
    let parse = |text| update(&format!("{prologue} {text}")).unwrap();
    assert_eq!(parse("LOAD silent:a"), "LOAD <s:a> ;\n");
    let moved = parse("MOVE graph:a TO defaults:b");
    assert!(
        moved.starts_with("DROP SILENT GRAPH <d:b> ;") && moved.ends_with("DROP GRAPH <g:a> ;\n"),
        "{moved}"
    );
    assert_has(&format!("{prologue} ASK {{ SERVICE silent:e {{}} }}"), "(service <s:e> (bgp))");
    assert_has("PREFIX distinct: <d:> SELECT (MAX(distinct:a) AS ?m) {}", "(max <d:a>)");
}

#[test]
fn a_select_sees_the_names_that_it_gave() {
    assert_has(
        "SELECT ?new { ?old ?p ?o } GROUP BY (?old AS ?new)",
        "(group (?new) () (extend ((?new ?old))",
    );
    assert_has("SELECT ?s { ?s ?p ?o } GROUP BY (?s AS ?s)", "(group (?s) () (bgp");
    assert_has("SELECT (COUNT(*) AS ?n) (-?n AS ?m) {}", "(project (?n ?m) (extend ((?m (- ?n)))");
    assert_has("SELECT ?a ?b ?a {}", "(project (?a ?b) (bgp))");
}

#[test]
fn every_form_of_query_takes_every_solution_modifier() {
    for form in ["ASK", "CONSTRUCT { ?s a :c }", "DESCRIBE ?s"] {
        assert_has(
            &format!("{form} {{ ?s ?p ?o }} GROUP BY ?s HAVING(COUNT(*) > 1)"),
            "(group (?s) (((count) ?",
        );
    }
    assert_has("SELECT * {} LIMIT 99999999999999999999", &format!("(slice 0 {} ", usize::MAX));
    assert_has("ASK { FILTER EXISTS { SELECT (COUNT(*) AS ?n) {} } }", "(group () (((count) ?");
}

#[test]
fn a_blank_node_may_stand_on_both_sides_of_a_filter() {
    let both = "(bgp (triple _:b <u:p> ?x) (triple _:b <u:q> ?y))";
    assert_has("ASK { _:b :p ?x FILTER NOT EXISTS { ?x :r [] } _:b :q ?y }", both);
}

#[test]
fn every_operation_may_declare_prefixes_and_a_base() {
    let text = "PREFIX a: <a:> CLEAR GRAPH a:g; BASE <b:/> PREFIX b: <c/> CLEAR GRAPH a:h; \
                PREFIX a: <d> CLEAR GRAPH a:; CLEAR GRAPH b:g; add silent <e> TO <f>; PREFIX z: <z:>";
    let (tree, written) = parse_update_as_written(text, &ParseOptions::default()).unwrap();
    let cleared: Vec<_> = tree.operations[..4].iter().map(ToString::to_string).collect();
    assert_eq!(cleared, ["a:g", "a:h", "b:/d", "b:/c/g"].map(|iri| format!("CLEAR GRAPH <{iri}>")));
    let kept: Vec<_> = written.iter().map(|it| (it.base.as_deref(), it.transfer, it.is_silent)).collect();
    assert_eq!(kept[..2], [(None, None, false), (Some("b:/"), None, false)]);
    assert_eq!(kept[4..], [(Some("b:/"), Some(GraphTransfer::Add), true)]);
    assert_eq!(update("PREFIX a: <a:> # nothing").unwrap(), "");
}

#[test]
fn nesting_takes_no_exponential_time_with_a_mistake_inside_or_without() {
    let (done, finished) = mpsc::channel();
    thread::spawn(move || {
        for (open, close) in [
            ("!(", ")"),
            ("! isIRI (", ")"),
            ("regex(", ", 'a')"),
            ("SUBSTR(", ", 1)"),
            ("REPLACE(", ", 'a', 'b')"),
            ("EXISTS { FILTER <u:f>(", ") }"),
            ("EXISTS { SELECT ?k {} GROUP BY ?k <u:f>(", ") }"),
            ("EXISTS { SELECT (GROUP_CONCAT(", ") AS ?l) {} }"),
        ] {
            let parse = |inner| {
                let text = format!("ASK {{ FILTER({}{inner}{}) }}", open.repeat(60), close.repeat(60));
                parse_query(&text, &ParseOptions::default()).map(drop)
            };
            assert_eq!(parse("?a"), Ok(()), "{open}");
            assert!(matches!(parse("?a ?b"), Err(QueryError::Syntax(_))), "{open}");
        }
        query(&format!("ASK {{ ?s {} }}", "?p ?o ~ {| ".repeat(60))).unwrap_err();
        done.send(()).unwrap();
    });
    finished.recv_timeout(Duration::from_secs(60)).unwrap();
}
