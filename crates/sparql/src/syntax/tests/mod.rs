mod errors;
mod grammar;

use super::*;
use crate::tests::compile;

#[test]
fn deep_nesting_is_parsed_or_refused_but_never_overflows() {
    for depth in [300, 20_000, 1_000_000] {
        for query in [
            format!("ASK {{ FILTER({}1{}) }}", "(".repeat(depth), ")".repeat(depth)),
            format!("ASK {{ FILTER({}1{}) }}", "STR(".repeat(depth), ")".repeat(depth)),
            format!("ASK {{ FILTER({}1{}) }}", "REPLACE(".repeat(depth), ",1,1)".repeat(depth)),
            format!("SELECT ({}1{} AS ?x) {{}}", "MAX(".repeat(depth), ")".repeat(depth)),
            format!("ASK {{ {}{} }}", "FILTER EXISTS {".repeat(depth), "}".repeat(depth)),
            format!("ASK {{ ?s ?p {}1{} }}", "[ ?p ".repeat(depth), "]".repeat(depth)),
            format!("ASK {}{}", "{".repeat(depth), "}".repeat(depth)),
            format!("ASK {{ FILTER(1{}) }}", "-1".repeat(depth)),
            format!("ASK {{ FILTER(?a{}) }}", " || ?a".repeat(depth)),
        ] {
            match compile(&query) {
                Ok(_) | Err(QueryError::Limit(_)) => {}
                Err(error) => assert!(error.to_string().contains("not in another aggregate"), "{error}"),
            }
        }
    }
}

#[test]
fn long_lists_are_parsed_or_refused_but_never_overflow() {
    let paths = format!("ASK {{ ?s <u:p>* {}?o }}", "?o,".repeat(100_000));
    for text in [paths, format!("DESCRIBE {}", "<u:a>".repeat(100_000))] {
        assert!(matches!(compile(&text), Err(QueryError::Limit(_))));
    }
    let quads = format!("DELETE WHERE {{ GRAPH ?g {{ ?s ?p {}?o }} }}", "?o,".repeat(100_000));
    assert_eq!(parse_update(&quads, &ParseOptions::default()).unwrap().operations.len(), 1);
    assert!(matches!(query(&format!("ASK {{ {}", "<< ".repeat(200_000))), Err(QueryError::Limit(_))));
}

#[test]
fn a_star_gives_its_columns_in_order_of_first_appearance() {
    for (start, columns) in [("*", "?s ?p ?o ?a"), ("DISTINCT *", "DISTINCT ?s ?p ?o ?a"), ("?o ?s", "?o ?s")]
    {
        let parse = |start| query(&format!("SELECT {start} {{ ?s $p ?o . ?a ?p ?s }} ORDER BY ?a LIMIT 1"));
        assert_eq!(parse(start).unwrap(), parse(columns).unwrap());
        assert!(parse(start).unwrap().contains(columns));
    }
}

#[test]
fn brackets_in_strings_iris_and_comments_do_not_count() {
    let noise = "(".repeat(60_000);
    assert!(compile(&format!("ASK {{ ?s <u:{noise}> '''{noise}''' }} #{noise}")).is_ok());
}

fn query(text: &str) -> Result<String, QueryError> {
    Ok(parse_query(text, &ParseOptions::default())?.to_string())
}

fn update(text: &str) -> Result<String, QueryError> {
    Ok(parse_update(text, &ParseOptions::default())?.to_string())
}

#[test]
fn another_stores_extension_is_refused_by_name() {
    for (text, name) in [
        ("ASK { ?o bif:contains 'x' }", "bif:contains"),
        ("ASK { ?o <bif:contains> 'x' }", "<bif:contains>"),
        ("ASK { ?s text:query 'x' }", "text:query"),
        ("PREFIX t: <http://jena.apache.org/text#> ASK { ?s t:query 'x' }", "t:query"),
        ("ASK FROM <http://www.ontotext.com/explicit> {}", "<http://www.ontotext.com/explicit>"),
        ("ASK { SERVICE <a:b> { {} } ?o <bif:contains> 'x' }", "<bif:contains>"),
        ("DEFINE input:inference 'x' ASK {}", "DEFINE"),
    ] {
        assert!(matches!(query(text), Err(QueryError::Refused(why)) if why.starts_with(name)), "{text}");
    }
    assert!(matches!(update("DELETE WHERE { ?o <bif:contains> 'x' }"), Err(QueryError::Refused(_))));
    update("DELETE WHERE {}; INSERT DATA { <a:s> <http://jena.apache.org/text#query> 1 }").unwrap();
    query("PREFIX text: <a:> ASK { ?s text:query 1 SERVICE <a:b> { ?o <bif:contains> 'x' } }").unwrap();
}

#[test]
fn default_prefixes_yield_to_declared_ones() {
    let prefixes = Arc::new([("a", "a:"), ("b", "b:")].map(|(name, iri)| (name.into(), iri.into())).into());
    let parsed = parse_query("PREFIX b: <c:> ASK { a:s b:p 1 }", &ParseOptions { prefixes, dataset: None });
    assert_eq!(parsed.unwrap().to_string(), query("ASK { <a:s> <c:p> 1 }").unwrap());
}

#[test]
fn the_protocols_dataset_replaces_from_and_conflicts_with_using() {
    let dataset = Some(ProtocolDataset { default: vec!["a:g".into()], named: Vec::new() });
    let options = ParseOptions { dataset, ..ParseOptions::default() };
    let parsed = parse_query("ASK FROM NAMED <a:h> {}", &options).unwrap();
    assert_eq!(parsed.to_string(), query("ASK FROM <a:g> {}").unwrap());
    let parsed = parse_update("INSERT {} WHERE {}; ADD DEFAULT TO <a:h>", &options).unwrap();
    assert_eq!(parsed.to_string(), update("INSERT {} USING <a:g> WHERE {}; ADD DEFAULT TO <a:h>").unwrap());
    for text in ["WITH <a:h> INSERT {} WHERE {}", "INSERT {} USING NAMED <a:h> WHERE {}"] {
        assert!(matches!(parse_update(text, &options), Err(QueryError::Syntax(_))), "{text}");
    }
}
