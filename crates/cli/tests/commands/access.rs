use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::Path,
    time::{Duration, SystemTime},
};

use shoal_auth::{Keyring, Terms};

use crate::harness::{Sandbox, assert_contains, failed, succeeded};

const TRIPLE: &str = "<urn:a> <urn:p> <urn:b> .\n";

fn is_private(path: &Path) -> bool {
    fs::metadata(path).unwrap().permissions().mode() & 0o077 == 0
}

#[test]
fn commands_speak_tls_send_the_token_and_say_what_is_missing() {
    let mut sandbox = Sandbox::new();
    let terms = Terms { names: vec!["127.0.0.1".into()], lifetime: Duration::from_secs(3600) };
    let keyring = Keyring::default().renewed(&terms, SystemTime::now()).unwrap();
    sandbox.write("ca.crt", &keyring.authorities);
    sandbox.write("tls.crt", &keyring.certificate);
    assert_contains(&sandbox.refusal("up --port 0 --tls ."), "tls.key");
    sandbox.write("tls.key", &keyring.key);
    sandbox.write("graph.nt", TRIPLE);
    sandbox.write("all.rq", "SELECT * { ?s ?p ?o }");
    sandbox.start("--shards 2 --tokens tokens --tls .");
    let (read, write) = (sandbox.read("tokens/read"), sandbox.read("tokens/write"));
    assert!(is_private(&sandbox.path("tokens/write")));
    let run = |token: &str, arguments| {
        sandbox.command(arguments).env("SHOAL_CA_FILE", "ca.crt").env("SHOAL_TOKEN", token).output().unwrap()
    };

    for command in ["status", "dump", "plans", "load graph.nt", "query -f all.rq", "bench all.rq"] {
        assert_contains(&sandbox.refusal(command), "Set SHOAL_CA_FILE");
        assert_contains(&failed(run("", command)), "Set SHOAL_TOKEN");
    }
    assert_eq!(
        run("wrong", "bench --json --duration 30s all.rq").stdout,
        b"",
        "it gives up without a report"
    );
    assert_contains(&failed(run(&read, "load graph.nt")), "send the write token in SHOAL_TOKEN");
    succeeded(run(&write, "load graph.nt"));
    assert_eq!(succeeded(run(&format!("{read}another"), "dump")), TRIPLE);
    succeeded(run(&read, "bench all.rq"));
}

#[test]
fn the_data_and_the_sockets_of_a_local_cluster_are_closed_to_other_users() {
    let mut sandbox = Sandbox::new();
    fs::create_dir(sandbox.path(".shoal")).unwrap();
    fs::set_permissions(sandbox.path(".shoal"), fs::Permissions::from_mode(0o755)).unwrap();
    sandbox.start("--shards 1");
    for entry in fs::read_dir(sandbox.path(".shoal")).unwrap().map(Result::unwrap) {
        assert!(is_private(&entry.path()), "{entry:?}");
    }
    let processes: serde_json::Value = serde_json::from_str(&sandbox.read(".shoal/processes.json")).unwrap();
    let shard = &processes["shards"][0];
    for address in [&processes["log"]["address"], &shard["redis"], &shard["grpc"]] {
        let socket = Path::new(address.as_str().unwrap().strip_prefix("unix:").unwrap());
        assert!(is_private(socket) && is_private(socket.parent().unwrap()), "{address}");
    }
}
