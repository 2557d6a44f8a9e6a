use std::collections::BTreeSet;

use serde_json::Value;

use crate::harness::{Sandbox, assert_contains};

fn lines(text: &str) -> BTreeSet<&str> {
    text.lines().collect()
}

#[test]
fn a_generated_graph_loads_dumps_and_answers_its_workload() {
    let sandbox = Sandbox::with_cluster();
    sandbox.run("generate --universities 1 --queries 300 --out .");
    sandbox.run("load graph.nt");
    assert!(lines(&sandbox.run("dump")) == lines(&sandbox.read("graph.nt")));

    let report: Value = serde_json::from_str(&sandbox.run("bench --json workload-0.jsonl")).unwrap();
    assert_eq!([&report["queries"], &report["wrong"], &report["unchecked"]], [300, 0, 0]);
    assert!(report["cutShare"].as_f64().unwrap() > 0.0, "{report}");
}

#[test]
fn bench_fails_on_a_wrong_count_and_on_a_refused_query() {
    let sandbox = Sandbox::with_cluster();
    sandbox.write(
        "w.jsonl",
        "{\"query\":\"SELECT * { ?s ?p ?o }\",\"rows\":1}\n{\"query\":\"SELEC\",\"rows\":0}",
    );
    let refusal = sandbox.refusal("bench w.jsonl");
    assert_contains(&refusal, "w.jsonl: line 1: expected 1 rows, got 0");
    assert_contains(&refusal, "w.jsonl: line 2: the server answered 400");
}

#[test]
fn query_runs_updates_and_prints_each_format() {
    let sandbox = Sandbox::with_cluster();
    sandbox.query("", r#"PREFIX : <urn:> INSERT DATA { :s :p "red\u001B[31m" }"#);
    let select = "SELECT ?s { ?s ?p ?o }";
    assert_eq!(sandbox.query("", select), "?s\n<urn:s>\n");
    assert_eq!(sandbox.query("--format csv", select), "s\r\nurn:s\r\n");
    assert_contains(&sandbox.query("--format xml", select), "<uri>urn:s</uri>");
    assert_contains(&sandbox.query("--format json", select), "\"urn:s\"");
    assert_eq!(sandbox.query("--format table", "ASK { ?s ?p ?o }"), "true\n");
    assert_eq!(
        sandbox.query("--format table", "SELECT ?o { ?s ?p ?o }"),
        "?o\n---------------\n\"red\\u001B[31m\"\n(1 row)\n"
    );
    assert_contains(&sandbox.refusal("query SELEC"), "400");
}

#[test]
fn query_shortens_names_prints_graphs_and_plans_and_keeps_formulas_out_of_spreadsheets() {
    let sandbox = Sandbox::with_cluster();
    sandbox.query("", r#"INSERT DATA { <urn:s> <urn:p> "=1+1" }"#);
    let select = "SELECT ?o { ?s ?p ?o }";
    assert_eq!(sandbox.query("--format csv", select), "o\r\n=1+1\r\n");
    assert_eq!(sandbox.query("--format spreadsheet", select), "\u{FEFF}o\n\"'=1+1\"\n");

    let construct = "PREFIX u: <urn:> CONSTRUCT { ?s a ?p } WHERE { ?s ?p ?o }";
    assert_eq!(
        sandbox.query("", construct),
        "<urn:s> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:p> .\n"
    );
    assert_eq!(sandbox.query("--format turtle", construct), "<urn:s> a <urn:p> .\n");
    assert_contains(&sandbox.query("--format table", construct), "u:s      rdf:type   u:p\n(1 triple)\n");

    let plan = sandbox.query("--explain", select);
    assert_contains(&plan, "estimated rows");
    assert_contains(&plan, "\n1 row in ");
    let plan: Value = serde_json::from_str(&sandbox.query("--explain --format json", select)).unwrap();
    assert_eq!(plan["rows"], 1);
}
