use std::{
    collections::BTreeSet,
    fs::{self, File, Permissions},
    io::Write,
    os::unix::fs::PermissionsExt,
    process::{Output, Stdio},
};

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{Sandbox, assert_contains, eventually, failed};

/// The messages of a load that must have succeeded.
fn summary(output: Output) -> String {
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{said}");
    said
}

fn load(sandbox: &Sandbox, arguments: &str) -> String {
    summary(sandbox.command(&format!("load {arguments}")).output().unwrap())
}

fn statements(count: usize) -> Vec<String> {
    (1..=count).map(|line| format!("<urn:s{line}> <urn:p> \"{line}\" .")).collect()
}

/// Two triples a line, with an anonymous node of their own and a labelled one that all share.
fn with_blank_nodes(lines: usize) -> String {
    (0..lines).map(|line| format!("_:all <urn:p> [ <urn:q> {line} ] .\n")).collect()
}

/// How many statements and how many subjects are stored.
fn size(sandbox: &Sandbox) -> (usize, usize) {
    let dump = sandbox.run("dump");
    (dump.lines().count(), dump.lines().map(|line| line.split(' ').next()).collect::<BTreeSet<_>>().len())
}

#[test]
fn a_bad_line_is_reported_and_exactly_the_lines_named_are_stored() {
    let sandbox = Sandbox::with_cluster();
    let mut lines = statements(30);
    lines[21] = "<urn:s> <urn:p> oops .".into();
    for name in ["bad.nt", "bad.ttl"] {
        sandbox.write(name, &lines.join("\n"));
        let refusal = sandbox.refusal(&format!("load --batch-bytes 200 --graph urn:{name} {name}"));
        assert_contains(&refusal, &format!("{name}: line 22, column 17"));
        let (dump, graph) = (sandbox.run("dump"), format!(" <urn:{name}>"));
        let stored: BTreeSet<_> =
            dump.lines().filter(|line| line.contains(&graph)).map(|line| line.replace(&graph, "")).collect();
        assert_contains(&refusal, &format!("The last line stored from {name} is line {}.", stored.len()));
        assert_eq!(stored, lines[..stored.len()].iter().cloned().collect());
    }
}

#[test]
fn a_blank_node_is_one_node_within_a_file_and_another_in_a_different_file() {
    let sandbox = Sandbox::with_cluster();
    let text: String = (0..20).map(|value| format!("_:b <urn:p> \"{value}\" .\n")).collect();
    for name in ["a.nt", "b.nq", "c.ttl"] {
        sandbox.write(name, &format!("# {name}\n{text}"));
    }
    sandbox.write("copy.nt", &sandbox.read("a.nt"));
    let said = load(&sandbox, "--batch-bytes 100 a.nt b.nq c.ttl copy.nt");
    assert_contains(&said, "4 files: 80 read = 60 stored + 20 already present + 0 rejected");
    assert_eq!(size(&sandbox), (60, 3));
}

#[test]
fn turtle_from_standard_input_goes_into_the_graph_named() {
    let sandbox = Sandbox::with_cluster();
    sandbox.write("input", "@prefix : <urn:> . :s :p <near> .");
    let load = |options| {
        let input = File::open(sandbox.path("input")).unwrap();
        sandbox.command(&format!("load --graph urn:g {options}")).stdin(input).output().unwrap()
    };
    assert_contains(&failed(load("")), "standard input: line 1, column 26");
    summary(load("--base http://example.org/"));
    assert_eq!(sandbox.run("dump"), "<urn:s> <urn:p> <http://example.org/near> <urn:g> .\n");
}

#[test]
fn an_interrupted_load_is_finished_by_running_it_again() {
    interrupt_and_finish(Signal::INT);
    interrupt_and_finish(Signal::TERM);
}

fn interrupt_and_finish(signal: Signal) {
    let sandbox = Sandbox::with_cluster();
    let text = with_blank_nodes(3000);
    let mut command = sandbox.command("load --batch-bytes 2000 --format turtle");
    let mut first = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = first.stdin.take().unwrap();
    pipe.write_all(&text.as_bytes()[..text.len() / 2]).unwrap();
    eventually("some of it is stored", || (size(&sandbox).0 > 0).then_some(()));
    kill_process(Pid::from_child(&first), signal).unwrap();
    let refusal = failed(first.wait_with_output().unwrap());
    assert_contains(&refusal, "interrupted");
    let (_, id) = refusal.trim_end().trim_end_matches('.').split_once("--load-id ").unwrap();

    sandbox.write("all.ttl", &text);
    let input = File::open(sandbox.path("all.ttl")).unwrap();
    let said = summary(sandbox.command(&format!("load --load-id {id}")).stdin(input).output().unwrap());
    assert_contains(&said, "6,000 read");
    assert_eq!(size(&sandbox), (6000, 3001));
}

#[test]
fn a_failed_load_is_finished_by_a_lenient_one_whose_summary_adds_up() {
    let sandbox = Sandbox::with_cluster();
    sandbox.write("a.ttl", &format!("{}<urn:s> <urn:p> oops .\n<urn:s> <urn:p> 1 .", with_blank_nodes(100)));
    sandbox.refusal("load --batch-bytes 500 a.ttl");
    let (before, _) = size(&sandbox);
    assert!(before > 0);
    let sum = format!("202 read = {} stored + {before} already present + 1 rejected", 201 - before);
    assert_contains(&load(&sandbox, "--lenient a.ttl"), &sum);
    assert_eq!(size(&sandbox), (201, 102));
    let rejects = sandbox.read("shoal-rejects.txt");
    assert!(
        rejects.starts_with("# a.ttl: line 101, column 17: ")
            && rejects.ends_with("\n<urn:s> <urn:p> oops .\n")
    );
    assert_contains(&load(&sandbox, "--lenient a.ttl"), "shoal-rejects-2.txt");
    assert_contains(&sandbox.refusal("load --lenient --rejects ./a.ttl a.ttl"), "being loaded");
}

#[test]
fn two_loads_of_one_file_at_once_store_each_statement_once() {
    let sandbox = Sandbox::with_cluster();
    sandbox.write("a.ttl", &with_blank_nodes(490));
    let loads = [300, 700].map(|bytes| {
        sandbox.command(&format!("load --batch-bytes {bytes} a.ttl")).stderr(Stdio::piped()).spawn().unwrap()
    });
    let stored = loads.map(|load| {
        let said = summary(load.wait_with_output().unwrap());
        said.split_once("980 read = ").unwrap().1.split(' ').next().unwrap().parse::<usize>().unwrap()
    });
    assert_eq!(size(&sandbox), (980, 491));
    assert_eq!(stored[0] + stored[1], 980, "{stored:?}");
}

#[test]
fn a_folder_of_mixed_formats_is_loaded() {
    let sandbox = Sandbox::with_cluster();
    fs::create_dir(sandbox.path("data")).unwrap();
    sandbox.write("data/links.txt", "# from to\n1\t2\n");
    sandbox.write("data/names.jsonld", r#"{"@id": "urn:shoal:v/1", "urn:name": "one"}"#);
    sandbox.write("data/README.txt", "Some links\n");
    assert_contains(&load(&sandbox, "data"), "Skipping data/README.txt");
    assert_eq!(
        sandbox.run("dump").lines().collect::<BTreeSet<_>>(),
        ["<urn:shoal:v/1> <urn:shoal:p/edge> <urn:shoal:v/2> .", "<urn:shoal:v/1> <urn:name> \"one\" ."]
            .into()
    );
}

#[test]
fn a_literal_of_50_mb_loads_and_comes_back() {
    let sandbox = Sandbox::with_cluster();
    let triple = format!("<urn:s> <urn:p> \"{}\" .\n", "0123456789".repeat(5_000_000));
    sandbox.write("a.nt", &triple);
    assert_contains(&load(&sandbox, "a.nt"), "1 read = 1 stored");
    assert_contains(&load(&sandbox, "--format turtle a.nt"), "1 read = 0 stored + 1 already present");
    assert!(sandbox.run("dump") == triple);
}

fn case(name: &str) -> String {
    format!("{}/../../tests/fixtures/loading/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn a_folder_replaces_a_graph_with_all_of_its_files_or_not_at_all() {
    let sandbox = Sandbox::with_cluster();
    let said = summary(sandbox.command("load").arg(case("unmapped.jsonld")).output().unwrap());
    assert_contains(&said, r#"; JSON-LD dropped 1 unmapped key ("age")"#);

    fs::create_dir(sandbox.path("data")).unwrap();
    sandbox.write("data/a.nt", &statements(1)[0]);
    sandbox.write("data/b.export", &statements(2)[1]);
    assert_contains(&sandbox.refusal("load --replace data"), "data/b.export");
    assert_eq!(sandbox.run("dump"), "<urn:a> <urn:name> \"Ada\" .\n");

    summary(sandbox.command("load --replace").arg(case("folder")).output().unwrap());
    assert_eq!(
        sandbox.run("dump").lines().collect::<BTreeSet<_>>(),
        ["<urn:a> <urn:p> \"1\" .", "<urn:b> <urn:p> \"2\" .", "<urn:c> <urn:p> \"3\" ."].into()
    );
}

#[test]
fn an_unusual_language_tag_comes_back_from_queries_dumps_and_backups() {
    let (sandbox, triple) = (Sandbox::with_cluster(), "<urn:a> <urn:label> \"colour\"@en-u .\n");
    summary(sandbox.command("load").arg(case("odd-tag.ttl")).output().unwrap());
    for query in [
        "SELECT ?o { ?s ?p ?o, 'colour'@en-u }",
        "SELECT ?o { ?s ?p ?o FILTER (?o = STRLANG('colour', 'en-u')) }",
        "CONSTRUCT WHERE { ?s ?p ?o }",
    ] {
        assert_contains(&sandbox.query("--format table", query), "\"colour\"@en-u");
    }
    for format in ["ntriples", "nquads", "turtle", "trig"] {
        sandbox.write("dump", &sandbox.run(&format!("dump --format {format}")));
        assert_contains(
            &load(&sandbox, &format!("--format {format} dump")),
            "1 read = 0 stored + 1 already present",
        );
    }
    sandbox.run("backup saved");
    let restored = Sandbox::with_cluster();
    summary(restored.command("restore").arg(sandbox.path("saved")).output().unwrap());
    assert_eq!(restored.run("dump"), triple);
}

#[test]
fn a_literal_above_the_limit_is_named_by_its_line_or_goes_to_a_private_reject_file() {
    let mut sandbox = Sandbox::new();
    let manifest = "apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {name: small}\n\
                    spec: {shards: 1, server: {maxLiteralSize: '10'}}";
    sandbox.write("cluster.yaml", manifest);
    sandbox.start("--file cluster.yaml");
    let mut lines = statements(5);
    lines[2] = "<urn:s> <urn:p> \"01234567890\" .".into();
    sandbox.write("old.txt", "");
    fs::set_permissions(sandbox.path("old.txt"), Permissions::from_mode(0o644)).unwrap();
    for (name, flags, rejects) in
        [("a.nt", "", "shoal-rejects.txt"), ("a.ttl", "--rejects old.txt", "old.txt")]
    {
        sandbox.write(name, &format!("# a comment\n{}", lines.join("\n")));
        let cause =
            format!("{name}: line 4, column 1: a literal of 11 bytes passed the cluster's limit of 10");
        assert_contains(&sandbox.refusal(&format!("load {name}")), &cause);
        let said = load(&sandbox, &format!("--lenient --graph urn:{name} {flags} {name}"));
        assert_contains(&said, "5 read = 4 stored + 0 already present + 1 rejected");
        assert_contains(&sandbox.read(rejects), &cause);
        assert_contains(&sandbox.read(rejects), &lines[2]);
        assert_eq!(fs::metadata(sandbox.path(rejects)).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
