use serde_json::{Value, json};

use crate::harness::{Sandbox, assert_contains};

#[test]
fn traverse_speaks_of_vertices_as_an_edge_list_does() {
    let sandbox = Sandbox::with_cluster();
    sandbox.write("roads.csv", "source,target,label\n1,02,road\n02,Köln,road\n1,Köln,ferry\n");
    sandbox.run("load --base http://example.org/ roads.csv");
    let traverse = |options| sandbox.run(&format!("traverse {options} --base http://example.org/"));

    assert_eq!(traverse("neighbours 1 --hops 2 --label road"), "02\nKöln\n");
    assert_eq!(traverse("neighbours http://example.org/v/02 --direction in"), "1\n");
    assert_eq!(traverse("walk 1 --label road --seed 3"), "1\n02\nKöln\n");
    assert_eq!(traverse("restart-walk Köln"), "Köln\t1.000000\n");
    assert_eq!(traverse("reachable 02"), "Köln\n");
    assert_eq!(traverse("reachable 02 1"), "false\n");
    assert_eq!(traverse("path 1 Köln"), "1\nKöln\n");
    assert_eq!(traverse("path 1 Köln --label road --hops 1"), "");
    assert_eq!(
        serde_json::from_str::<Value>(&traverse("path 1 02 --json")).unwrap(),
        json!({"path": ["http://example.org/v/1", "http://example.org/v/02"]})
    );
    assert_contains(&sandbox.refusal("traverse neighbours 1"), "urn:shoal:v/1");

    let mut misspelt =
        sandbox.command("traverse neighbours 02 --label raod --label ferry --base http://example.org/");
    let remarks = String::from_utf8(misspelt.output().unwrap().stderr).unwrap();
    assert_eq!(remarks, "warning: no edge has the label <http://example.org/p/raod>\n");
}

#[test]
fn generated_traversals_repeat_shift_their_hot_spot_and_are_checked_by_bench() {
    let sandbox = Sandbox::with_cluster();
    assert_contains(&sandbox.refusal("generate traversals --out ."), "no edge to follow");
    sandbox.run("generate power-law --vertices 2000 --out .");
    sandbox.run("load edges.txt");
    for folder in ["a", "b"] {
        sandbox.run(&format!("generate traversals --hot-spots 2 --queries 200 --out {folder}"));
    }
    assert!(sandbox.read("a/workload-1.jsonl") == sandbox.read("b/workload-1.jsonl"));

    let [first, second] = ["a/workload-0.jsonl", "a/workload-1.jsonl"].map(|file| {
        let start = |line: &str| serde_json::from_str::<Value>(line).unwrap()["traverse"]["start"].clone();
        sandbox.read(file).lines().map(start).collect::<Vec<_>>()
    });
    assert!(first.iter().filter(|start| second.contains(start)).count() < 10);
    let repeated = (0..first.len()).filter(|index| first[..*index].contains(&first[*index]));
    assert!(repeated.count() > 80);

    let report: Value = serde_json::from_str(&sandbox.run("bench --json a/workload-0.jsonl")).unwrap();
    assert_eq!([&report["queries"], &report["wrong"], &report["unchecked"]], [200, 0, 0]);
    assert_eq!(report["templates"].as_array().unwrap().len(), 6);
    let [mean, most] = ["meanRounds", "maxRounds"].map(|field| report[field].as_f64().unwrap());
    assert!(0.0 < mean && mean < most, "{report}");

    sandbox.write("w.jsonl", r#"{"traverse":{"kind":"walk","start":"urn:shoal:v/0","hops":3},"rows":3}"#);
    assert_contains(&sandbox.refusal("bench w.jsonl"), "expected 3 rows, got 4");
}
