use std::{fs, io::Write};

use flate2::{Compression, write::GzEncoder};
use serde_json::Value;

use crate::harness::{Sandbox, assert_contains, succeeded};

const LOG: &str = r#"::1 - - [10/Oct/2025:13:55:36 +0000] "GET /sparql?query=DESCRIBE+%3Curn:a%3E HTTP/1.1" 200 23 "-" "curl"
::1 - - [10/Oct/2025:13:55:37 +0000] "GET /sparql?query=DROP+ALL HTTP/1.1" 200 0
::1 - - [10/Oct/2025:13:55:38 +0000] "GET /favicon.ico HTTP/1.1" 200 9
::1 - - [10/Oct/2025:13:55:39 +0000] "GET /sparql?query=ASK%7B%7D HTTP/1.1" 503 9
http://example.org/sparql?query=SELEC
::1 - - [10/Oct/2025:13:55:40 +0000] "GET /spar
"#;

#[test]
fn bench_reads_each_kind_of_file_says_what_it_skips_and_changes_nothing() {
    let sandbox = Sandbox::with_cluster();
    sandbox.query("", "INSERT DATA { <urn:a> <urn:p> <urn:b>, 'é' }");
    let before = sandbox.run("dump");
    fs::create_dir(sandbox.path("q")).unwrap();
    let utf16 = "\u{FEFF}# all\r\nSELECT * { ?s ?p 'é' }\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    fs::write(sandbox.path("q/names.rq"), utf16.collect::<Vec<_>>()).unwrap();
    sandbox.write("q/wipe.rq", "DELETE WHERE { ?s ?p ?o }");
    sandbox.write("q/README.md", "Our queries");
    sandbox.write("w.jsonl", r#"{"template":"graph","query":"CONSTRUCT WHERE { ?s ?p ?o }","rows":2}"#);
    let mut log = GzEncoder::new(Vec::new(), Compression::fast());
    log.write_all(LOG.as_bytes()).unwrap();
    fs::write(sandbox.path("access.log.gz"), log.finish().unwrap()).unwrap();

    let output = sandbox.command("bench --json q w.jsonl access.log.gz").output().unwrap();
    for phrase in [
        "Queries read: 3. Skipped: 7.",
        "updates: 2\n    q/wipe.rq\n    access.log.gz:2\n",
        "requests without a query: 1\n    access.log.gz:3\n",
        "failed requests: 1\n    access.log.gz:4: status 503\n",
        "bad syntax: 1\n    access.log.gz:5: ",
        "broken lines or files: 1\n    access.log.gz:6: ",
        "q/README.md",
    ] {
        assert_contains(&String::from_utf8_lossy(&output.stderr), phrase);
    }
    let report: Value = serde_json::from_str(&succeeded(output)).unwrap();
    let templates: Vec<_> =
        report["templates"].as_array().unwrap().iter().map(|item| &item["template"]).collect();
    assert_eq!(templates, ["access.log", "graph", "names"]);
    assert_eq!([&report["queries"], &report["unchecked"]], [3, 2]);
    assert_eq!(sandbox.run("dump"), before);

    let report: Value = serde_json::from_str(&sandbox.run("bench --json q w.jsonl --templates na")).unwrap();
    assert_eq!(report["queries"], 1);
    assert_contains(&sandbox.refusal("bench q/wipe.rq"), "the workload holds no queries");
}
