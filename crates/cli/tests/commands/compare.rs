use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::harness::{Sandbox, assert_contains, failed, succeeded};

const MANIFEST: &str = "{apiVersion: shoalgraph.io/v1alpha1, kind: GraphCluster, metadata: {name: t},
    spec: {shards: 2, adaptation: {interval: 200ms, copyBudget: 100%}}}";

/// Writes forty rings of three vertices, and ten queries that go round each. Every answer has one row.
fn rings(claimed_rows: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    let edge = |vertex| format!("{vertex} {}\n", vertex / 3 * 3 + (vertex + 1) % 3);
    sandbox.write("rings.txt", &(0..120).map(edge).collect::<String>());
    let entry = |number| {
        let start = number % 40 * 3;
        let query =
            format!("PREFIX : <urn:shoal:p/> SELECT * {{ <urn:shoal:v/{start}> :edge/:edge/:edge ?end }}");
        format!("{}\n", json!({"template": format!("T{}", number % 2), "query": query, "rows": claimed_rows}))
    };
    sandbox.write("w.jsonl", &(0..400).map(entry).collect::<String>());
    sandbox.write("cluster.yaml", MANIFEST);
    fs::create_dir(sandbox.path("tmp")).unwrap();
    sandbox
}

fn compare(sandbox: &Sandbox, options: &str) -> Command {
    let mut command = sandbox.command(&format!(
        "compare --data rings.txt --queries w.jsonl -f cluster.yaml --score 100ms {options}"
    ));
    command.env("TMPDIR", sandbox.path("tmp"));
    command
}

/// A leftover process is recognised by a cluster's folder, which is among its arguments or is its working directory.
fn assert_nothing_is_left(sandbox: &Sandbox) {
    let temporary = sandbox.path("tmp");
    assert_eq!(fs::read_dir(&temporary).unwrap().count(), 0);
    for process in fs::read_dir("/proc").into_iter().flatten().flatten().map(|entry| entry.path()) {
        let arguments = fs::read_to_string(process.join("cmdline")).unwrap_or_default();
        let folder = fs::read_link(process.join("cwd")).unwrap_or_default();
        assert!(
            !arguments.contains(temporary.to_str().unwrap()) && !folder.starts_with(&temporary),
            "{arguments}"
        );
    }
}

#[test]
fn a_planner_beats_hash_on_the_half_that_it_has_not_seen() {
    let sandbox = rings(1);
    let options = "--planners hash,sedge --data-format edges --json --csv out.csv";
    let report: Value =
        serde_json::from_str(&succeeded(compare(&sandbox, options).output().unwrap())).unwrap();
    let [hash, sedge] = [&report["runs"][0], &report["runs"][1]];
    let figure = |run: &Value, name: &str| run[name].as_f64().unwrap();
    assert_eq!([&hash["verticesMoved"], &hash["bytesCopied"]], [0, 0]);
    assert!(figure(sedge, "oneShardShare") > figure(hash, "oneShardShare"), "{report}");
    assert!(figure(sedge, "shippedBytesPerQuery") < figure(hash, "shippedBytesPerQuery"), "{report}");
    assert!(figure(sedge, "bytesCopied") > 0.0 && figure(sedge, "settleSeconds") > 0.0, "{report}");
    assert_eq!([&sedge["ending"], &sedge["plans"][0]["planner"]], ["Settled", "sedge"]);
    assert_eq!(sedge["templates"][1]["template"], "T1");
    assert_eq!(figure(sedge, "queries") % 200.0, 0.0, "it scores whole passes");

    let csv = sandbox.read("out.csv");
    let runs: Vec<_> = csv.lines().filter_map(|line| line.split(',').next()).collect();
    assert_eq!(runs, ["run", "hash", "sedge"]);
    assert_nothing_is_left(&sandbox);
}

#[test]
fn nothing_is_learnt_from_the_scored_half() {
    let sandbox = rings(1);
    let mut command = sandbox.command(
        "compare --data rings.txt --queries w.jsonl -f cluster.yaml --planners wasp+sedge --cold --json",
    );
    let report: Value = serde_json::from_str(&succeeded(command.output().unwrap())).unwrap();
    assert_eq!([&report["runs"][0]["verticesMoved"], &report["runs"][0]["bytesCopied"]], [0, 0]);
}

#[test]
fn a_wrong_answer_fails_the_comparison_after_its_table() {
    let sandbox = rings(2);
    let output = compare(&sandbox, "--planners hash").output().unwrap();
    assert_contains(&String::from_utf8_lossy(&output.stdout), "\nhash ");
    assert_contains(&failed(output), "expected 2 rows, got 1");
    assert_nothing_is_left(&sandbox);
}

#[test]
fn an_interruption_leaves_nothing_behind() {
    let sandbox = rings(1);
    let mut child = compare(&sandbox, "--planners wasp").stderr(Stdio::piped()).spawn().unwrap();
    let mut remarks = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(remarks.any(|line| line.ends_with(": learning")));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_contains(&remarks.last().unwrap(), "interrupted");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_nothing_is_left(&sandbox);
}

#[test]
fn mistakes_are_named_and_leave_nothing_behind() {
    let sandbox = rings(1);
    sandbox.write("bad.nt", "<urn:a> <urn:b> .\n");
    sandbox.write("earlier.csv", "results");
    for (options, phrase) in [
        ("--planners hash,hash", "names hash twice"),
        ("--planners hash --templates X", "no template starts with \"X\""),
        ("--planners hash --later T", "--later leaves no query"),
        ("--planners hash --keep .", "is not empty"),
        ("--planners hash --data bad.nt --csv earlier.csv", "bad.nt"),
        ("--planners hash --data bad.nt --csv ./bad.nt", "is one of the inputs"),
    ] {
        assert_contains(&failed(compare(&sandbox, options).output().unwrap()), phrase);
        assert_nothing_is_left(&sandbox);
    }
    assert_eq!([sandbox.read("bad.nt"), sandbox.read("earlier.csv")], ["<urn:a> <urn:b> .\n", "results"]);
}
