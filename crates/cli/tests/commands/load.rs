use std::{
    collections::BTreeSet,
    fs::{self, File, Permissions},
    io::Write,
    os::unix::fs::PermissionsExt,
    process::{Output, Stdio},
};

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{Home, assert_says, eventually, failed};

/// What a load that must have succeeded said.
fn summary(output: Output) -> String {
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{said}");
    said
}

fn load(home: &Home, arguments: &str) -> String {
    summary(home.command(&format!("load {arguments}")).output().unwrap())
}

fn statements(count: usize) -> Vec<String> {
    (1..=count).map(|line| format!("<urn:s{line}> <urn:p> \"{line}\" .")).collect()
}

/// Two triples a line, with an anonymous node of their own and a labelled one that all share.
fn with_blank_nodes(lines: usize) -> String {
    (0..lines).map(|line| format!("_:all <urn:p> [ <urn:q> {line} ] .\n")).collect()
}

/// How many statements and how many subjects are stored.
fn size(home: &Home) -> (usize, usize) {
    let dump = home.run("dump");
    (dump.lines().count(), dump.lines().map(|line| line.split(' ').next()).collect::<BTreeSet<_>>().len())
}

#[test]
fn a_bad_line_is_reported_and_exactly_the_lines_named_are_stored() {
    let home = Home::with_cluster();
    let mut lines = statements(30);
    lines[21] = "<urn:s> <urn:p> oops .".into();
    for name in ["bad.nt", "bad.ttl"] {
        home.write(name, &lines.join("\n"));
        let refusal = home.refusal(&format!("load --batch-bytes 200 --graph urn:{name} {name}"));
        assert_says(&refusal, &format!("{name}: line 22, column 17"));
        let (dump, graph) = (home.run("dump"), format!(" <urn:{name}>"));
        let stored: BTreeSet<_> =
            dump.lines().filter(|line| line.contains(&graph)).map(|line| line.replace(&graph, "")).collect();
        assert_says(&refusal, &format!("The last line stored from {name} is line {}.", stored.len()));
        assert_eq!(stored, lines[..stored.len()].iter().cloned().collect());
    }
}

#[test]
fn a_blank_node_is_one_node_within_a_file_and_another_in_a_different_file() {
    let home = Home::with_cluster();
    let text: String = (0..20).map(|value| format!("_:b <urn:p> \"{value}\" .\n")).collect();
    for name in ["a.nt", "b.nq", "c.ttl"] {
        home.write(name, &format!("# {name}\n{text}"));
    }
    home.write("copy.nt", &home.read("a.nt"));
    let said = load(&home, "--batch-bytes 100 a.nt b.nq c.ttl copy.nt");
    assert_says(&said, "4 files: 80 read = 60 stored + 20 already present + 0 rejected");
    assert_eq!(size(&home), (60, 3));
}

#[test]
fn turtle_from_standard_input_goes_into_the_graph_named() {
    let home = Home::with_cluster();
    home.write("input", "@prefix : <urn:> . :s :p <near> .");
    let load = |options| {
        let input = File::open(home.path("input")).unwrap();
        home.command(&format!("load --graph urn:g {options}")).stdin(input).output().unwrap()
    };
    assert_says(&failed(load("")), "standard input: line 1, column 26");
    summary(load("--base http://example.org/"));
    assert_eq!(home.run("dump"), "<urn:s> <urn:p> <http://example.org/near> <urn:g> .\n");
}

#[test]
fn an_interrupted_load_is_finished_by_running_it_again() {
    let home = Home::with_cluster();
    let text = with_blank_nodes(3000);
    let mut command = home.command("load --batch-bytes 2000 --format turtle");
    let mut first = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = first.stdin.take().unwrap();
    pipe.write_all(&text.as_bytes()[..text.len() / 2]).unwrap();
    eventually("some of it is stored", || (size(&home).0 > 0).then_some(()));
    kill_process(Pid::from_child(&first), Signal::INT).unwrap();
    let refusal = failed(first.wait_with_output().unwrap());
    assert_says(&refusal, "interrupted");
    let (_, id) = refusal.trim_end().trim_end_matches('.').split_once("--load-id ").unwrap();

    home.write("all.ttl", &text);
    let input = File::open(home.path("all.ttl")).unwrap();
    let said = summary(home.command(&format!("load --load-id {id}")).stdin(input).output().unwrap());
    assert_says(&said, "6,000 read");
    assert_eq!(size(&home), (6000, 3001));
}

#[test]
fn a_failed_load_is_finished_by_a_lenient_one_whose_summary_adds_up() {
    let home = Home::with_cluster();
    home.write("a.ttl", &format!("{}<urn:s> <urn:p> oops .\n<urn:s> <urn:p> 1 .", with_blank_nodes(100)));
    home.refusal("load --batch-bytes 500 a.ttl");
    let (before, _) = size(&home);
    assert!(before > 0);
    let sum = format!("202 read = {} stored + {before} already present + 1 rejected", 201 - before);
    assert_says(&load(&home, "--lenient a.ttl"), &sum);
    assert_eq!(size(&home), (201, 102));
    let rejects = home.read("shoal-rejects.txt");
    assert!(
        rejects.starts_with("# a.ttl: line 101, column 17: ")
            && rejects.ends_with("\n<urn:s> <urn:p> oops .\n")
    );
    assert_says(&load(&home, "--lenient a.ttl"), "shoal-rejects-2.txt");
    assert_says(&home.refusal("load --lenient --rejects ./a.ttl a.ttl"), "being loaded");
}

#[test]
fn two_loads_of_one_file_at_once_store_each_statement_once() {
    let home = Home::with_cluster();
    home.write("a.ttl", &with_blank_nodes(490));
    let loads = [300, 700].map(|bytes| {
        home.command(&format!("load --batch-bytes {bytes} a.ttl")).stderr(Stdio::piped()).spawn().unwrap()
    });
    let stored = loads.map(|load| {
        let said = summary(load.wait_with_output().unwrap());
        said.split_once("980 read = ").unwrap().1.split(' ').next().unwrap().parse::<usize>().unwrap()
    });
    assert_eq!(size(&home), (980, 491));
    assert_eq!(stored[0] + stored[1], 980, "{stored:?}");
}

#[test]
fn a_folder_of_mixed_formats_is_loaded() {
    let home = Home::with_cluster();
    fs::create_dir(home.path("data")).unwrap();
    home.write("data/links.txt", "# from to\n1\t2\n");
    home.write("data/names.jsonld", r#"{"@id": "urn:shoal:v/1", "urn:name": "one"}"#);
    home.write("data/README.txt", "Some links\n");
    assert_says(&load(&home, "data"), "Skipping data/README.txt");
    assert_eq!(
        home.run("dump").lines().collect::<BTreeSet<_>>(),
        ["<urn:shoal:v/1> <urn:shoal:p/edge> <urn:shoal:v/2> .", "<urn:shoal:v/1> <urn:name> \"one\" ."]
            .into()
    );
}

#[test]
fn a_literal_of_50_mb_loads_and_comes_back() {
    let home = Home::with_cluster();
    let triple = format!("<urn:s> <urn:p> \"{}\" .\n", "0123456789".repeat(5_000_000));
    home.write("a.nt", &triple);
    assert_says(&load(&home, "a.nt"), "1 read = 1 stored");
    assert_says(&load(&home, "--format turtle a.nt"), "1 read = 0 stored + 1 already present");
    assert!(home.run("dump") == triple);
}

fn case(name: &str) -> String {
    format!("{}/../../tests/fixtures/loading/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn a_folder_replaces_a_graph_with_all_of_its_files_or_not_at_all() {
    let home = Home::with_cluster();
    let said = summary(home.command("load").arg(case("unmapped.jsonld")).output().unwrap());
    assert_says(&said, r#"; JSON-LD dropped 1 unmapped key ("age")"#);

    fs::create_dir(home.path("data")).unwrap();
    home.write("data/a.nt", &statements(1)[0]);
    home.write("data/b.export", &statements(2)[1]);
    assert_says(&home.refusal("load --replace data"), "data/b.export");
    assert_eq!(home.run("dump"), "<urn:a> <urn:name> \"Ada\" .\n");

    summary(home.command("load --replace").arg(case("folder")).output().unwrap());
    assert_eq!(
        home.run("dump").lines().collect::<BTreeSet<_>>(),
        ["<urn:a> <urn:p> \"1\" .", "<urn:b> <urn:p> \"2\" .", "<urn:c> <urn:p> \"3\" ."].into()
    );
}

#[test]
fn an_unusual_language_tag_comes_back_from_queries_dumps_and_backups() {
    let (home, triple) = (Home::with_cluster(), "<urn:a> <urn:label> \"colour\"@en-u .\n");
    summary(home.command("load").arg(case("odd-tag.ttl")).output().unwrap());
    for query in [
        "SELECT ?o { ?s ?p ?o, 'colour'@en-u }",
        "SELECT ?o { ?s ?p ?o FILTER (?o = STRLANG('colour', 'en-u')) }",
        "CONSTRUCT WHERE { ?s ?p ?o }",
    ] {
        assert_says(&home.query("--format table", query), "\"colour\"@en-u");
    }
    for format in ["ntriples", "nquads", "turtle", "trig"] {
        home.write("dump", &home.run(&format!("dump --format {format}")));
        assert_says(
            &load(&home, &format!("--format {format} dump")),
            "1 read = 0 stored + 1 already present",
        );
    }
    home.run("backup saved");
    let restored = Home::with_cluster();
    summary(restored.command("restore").arg(home.path("saved")).output().unwrap());
    assert_eq!(restored.run("dump"), triple);
}

#[test]
fn a_literal_above_the_limit_is_named_by_its_line_or_goes_to_a_private_reject_file() {
    let mut home = Home::new();
    let manifest = "apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {name: small}\n\
                    spec: {shards: 1, server: {maxLiteralSize: '10'}}";
    home.write("cluster.yaml", manifest);
    home.start("--file cluster.yaml");
    let mut lines = statements(5);
    lines[2] = "<urn:s> <urn:p> \"01234567890\" .".into();
    home.write("old.txt", "");
    fs::set_permissions(home.path("old.txt"), Permissions::from_mode(0o644)).unwrap();
    for (name, flags, rejects) in
        [("a.nt", "", "shoal-rejects.txt"), ("a.ttl", "--rejects old.txt", "old.txt")]
    {
        home.write(name, &format!("# a comment\n{}", lines.join("\n")));
        let cause =
            format!("{name}: line 4, column 1: a literal of 11 bytes passed the cluster's limit of 10");
        assert_says(&home.refusal(&format!("load {name}")), &cause);
        let said = load(&home, &format!("--lenient --graph urn:{name} {flags} {name}"));
        assert_says(&said, "5 read = 4 stored + 0 already present + 1 rejected");
        assert_says(&home.read(rejects), &cause);
        assert_says(&home.read(rejects), &lines[2]);
        assert_eq!(fs::metadata(home.path(rejects)).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
