use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::Path,
    time::{Duration, SystemTime},
};

use shoal_auth::{Keyring, Terms};

use crate::harness::{Home, assert_says, failed, succeeded};

const TRIPLE: &str = "<urn:a> <urn:p> <urn:b> .\n";

fn is_private(path: &Path) -> bool {
    fs::metadata(path).unwrap().permissions().mode() & 0o077 == 0
}

#[test]
fn commands_speak_tls_send_the_token_and_say_what_is_missing() {
    let mut home = Home::new();
    let terms = Terms { names: vec!["127.0.0.1".into()], lifetime: Duration::from_secs(3600) };
    let keyring = Keyring::default().renewed(&terms, SystemTime::now()).unwrap();
    home.write("ca.crt", &keyring.authorities);
    home.write("tls.crt", &keyring.certificate);
    assert_says(&home.refusal("up --port 0 --tls ."), "tls.key");
    home.write("tls.key", &keyring.key);
    home.write("graph.nt", TRIPLE);
    home.write("all.rq", "SELECT * { ?s ?p ?o }");
    home.start("--shards 2 --tokens tokens --tls .");
    let (read, write) = (home.read("tokens/read"), home.read("tokens/write"));
    assert!(is_private(&home.path("tokens/write")));
    let run = |token: &str, arguments| {
        home.command(arguments).env("SHOAL_CA_FILE", "ca.crt").env("SHOAL_TOKEN", token).output().unwrap()
    };

    for command in ["status", "dump", "plans", "load graph.nt", "query -f all.rq", "bench all.rq"] {
        assert_says(&home.refusal(command), "Set SHOAL_CA_FILE");
        assert_says(&failed(run("", command)), "Set SHOAL_TOKEN");
    }
    assert_eq!(
        run("wrong", "bench --json --duration 30s all.rq").stdout,
        b"",
        "it gives up without a report"
    );
    assert_says(&failed(run(&read, "load graph.nt")), "send the write token in SHOAL_TOKEN");
    succeeded(run(&write, "load graph.nt"));
    assert_eq!(succeeded(run(&format!("{read}another"), "dump")), TRIPLE);
    succeeded(run(&read, "bench all.rq"));
}

#[test]
fn the_data_and_the_sockets_of_a_local_cluster_are_closed_to_other_users() {
    let mut home = Home::new();
    fs::create_dir(home.path(".shoal")).unwrap();
    fs::set_permissions(home.path(".shoal"), fs::Permissions::from_mode(0o755)).unwrap();
    home.start("--shards 1");
    for entry in fs::read_dir(home.path(".shoal")).unwrap().map(Result::unwrap) {
        assert!(is_private(&entry.path()), "{entry:?}");
    }
    let processes: serde_json::Value = serde_json::from_str(&home.read(".shoal/processes.json")).unwrap();
    let shard = &processes["shards"][0];
    for address in [&processes["log"]["address"], &shard["redis"], &shard["grpc"]] {
        let socket = Path::new(address.as_str().unwrap().strip_prefix("unix:").unwrap());
        assert!(is_private(socket) && is_private(socket.parent().unwrap()), "{address}");
    }
}
