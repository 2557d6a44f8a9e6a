use std::net::TcpListener;

use rustix::process::{Pid, Signal, kill_process, test_kill_process};

use crate::harness::{Sandbox, assert_contains, eventually, failed};

const INSERT: &str = "INSERT DATA { <urn:a> <urn:p> <urn:b> }";
const DUMP: &str = "<urn:a> <urn:p> <urn:b> .\n";

fn pid(number: i32) -> Pid {
    Pid::from_raw(number).unwrap()
}

#[test]
fn a_stopped_cluster_leaves_no_process_and_reopens_with_its_shards_and_data() {
    let mut sandbox = Sandbox::with_cluster();
    sandbox.query("", INSERT);
    let children = sandbox.children();
    assert!(sandbox.stop(Signal::INT));
    assert!(children.into_iter().all(|child| test_kill_process(pid(child)).is_err()));

    sandbox.start("");
    assert_contains(&sandbox.run("status"), "2 shards");
    assert_eq!(sandbox.run("dump"), DUMP);
}

#[test]
fn every_child_that_dies_is_replaced() {
    let sandbox = Sandbox::with_cluster();
    sandbox.query("", INSERT);
    let killed = sandbox.children();
    killed.iter().for_each(|child| kill_process(pid(*child), Signal::KILL).unwrap());
    eventually("all are replaced", || {
        sandbox.children().iter().all(|child| !killed.contains(child)).then_some(())
    });
    let dump = || Some(sandbox.command("dump").output().unwrap()).filter(|dump| dump.status.success());
    assert_eq!(eventually("the cluster serves again", dump).stdout, DUMP.as_bytes());
}

#[cfg(target_os = "linux")]
#[test]
fn the_children_die_with_a_killed_supervisor() {
    let mut sandbox = Sandbox::with_cluster();
    let children = sandbox.children();
    let processes: serde_json::Value = serde_json::from_str(&sandbox.read(".shoal/processes.json")).unwrap();
    sandbox.stop(Signal::KILL);
    // An orphan that nobody reaps stays listed, with no command line.
    let is_dead =
        |child: &i32| std::fs::read(format!("/proc/{child}/cmdline")).unwrap_or_default().is_empty();
    eventually("no child is left", || children.iter().all(is_dead).then_some(()));
    sandbox.start("");

    let socket = processes["log"]["address"].as_str().unwrap().strip_prefix("unix:").unwrap();
    std::fs::remove_dir_all(std::path::Path::new(socket).parent().unwrap()).unwrap();
}

#[test]
fn a_folder_in_use_is_refused_and_its_cluster_is_undisturbed() {
    let sandbox = Sandbox::with_cluster();
    let children = sandbox.children();
    assert_contains(&sandbox.refusal("up --port 0"), "in use by another `shoal up`");
    assert_eq!(sandbox.children(), children);
}

#[test]
fn a_taken_port_and_a_missing_redis_are_named() {
    let sandbox = Sandbox::new();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    assert_contains(
        &sandbox.refusal(&format!("up --shards 1 --port {port}")),
        &format!("cannot have port {port}"),
    );
    assert_contains(
        &failed(sandbox.command("up --port 0").env("PATH", sandbox.path("")).output().unwrap()),
        "install Redis",
    );
}

#[test]
fn a_folder_keeps_its_manifest_but_not_the_options_that_override_it() {
    let mut sandbox = Sandbox::new();
    let spec = "spec: {shards: 3, server: {unionDefaultGraph: true}, adaptation: {mode: Recommend}}";
    sandbox.write(
        "m.yaml",
        &format!("apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {{name: m}}\n{spec}"),
    );
    for (options, mode) in
        [("-f m.yaml --shards 1 --mode disabled", "disabled"), ("--mode auto", "auto"), ("", "recommend")]
    {
        sandbox.start(options);
        assert_contains(&sandbox.read("up.out"), &format!("1 shard, in mode {mode}"));
        sandbox.query("", "INSERT DATA { GRAPH <urn:g> { <urn:a> <urn:p> <urn:b> } }");
        assert_contains(&sandbox.query("", "SELECT * { ?s ?p ?o }"), "urn:b");
        assert!(sandbox.stop(Signal::INT));
    }
}
