//! The W3C's RDF 1.1 syntax suites, which are not part of the project, through `shoal load`.

use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use oxrdf::{
    Dataset, Graph, GraphName, NamedNodeRef, NamedOrBlankNodeRef, Quad, TermRef, Triple,
    dataset::CanonicalizationAlgorithm, vocab::rdf,
};
use oxttl::{NQuadsParser, TurtleParser};

use crate::harness::{Cluster, shoal};

const MANIFEST: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const PUBLISHED: &str = "https://w3c.github.io/rdf-tests/";

/// Files are named by their published URL, which is also their base.
struct Case {
    action: String,
    result: Option<String>,
    is_good: bool,
}

fn local(root: &Path, url: &str) -> PathBuf {
    root.join(url.strip_prefix(PUBLISHED).unwrap())
}

fn cases(root: &Path, suite: &str) -> Vec<Case> {
    let url = format!("{PUBLISHED}rdf/rdf11/{suite}/manifest.ttl");
    let text = fs::read(local(root, &url)).unwrap();
    let graph: Graph =
        TurtleParser::new().with_base_iri(url).unwrap().for_slice(&text).map(Result::unwrap).collect();
    let [entries, action, result] = ["entries", "action", "result"].map(|name| format!("{MANIFEST}{name}"));
    let [entries, action, result] = [&entries, &action, &result].map(|iri| NamedNodeRef::new(iri).unwrap());
    let value = |subject: TermRef<'_>, predicate: NamedNodeRef<'_>| {
        let subject: NamedOrBlankNodeRef<'_> = match subject {
            TermRef::NamedNode(iri) => iri.into(),
            TermRef::BlankNode(node) => node.into(),
            TermRef::Literal(_) => return None,
        };
        graph.object_for_subject_predicate(subject, predicate)
    };
    let iri = |term: TermRef<'_>| term.to_string().trim_matches(['<', '>']).to_owned();
    let list = graph.triples_for_predicate(entries).next().map(|triple| triple.object);
    std::iter::successors(list, |cell| value(*cell, rdf::REST))
        .filter_map(|cell| value(cell, rdf::FIRST))
        .map(|case| Case {
            action: iri(value(case, action).unwrap()),
            result: value(case, result).map(iri),
            is_good: !iri(value(case, rdf::TYPE).unwrap()).contains("Negative"),
        })
        .collect()
}

fn canonical(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let mut dataset: Dataset = quads.into_iter().collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn parse(text: &[u8]) -> Vec<Quad> {
    NQuadsParser::new().for_slice(text).map(Result::unwrap).collect()
}

/// A cluster, and what the cases so far have stored in it.
struct Bench {
    cluster: Cluster,
    earlier: HashSet<Quad>,
}

impl Bench {
    async fn new() -> Self {
        Self { cluster: Cluster::fixed(2).await, earlier: HashSet::new() }
    }

    /// A graph named after the case stands in for its default graph.
    async fn check(&mut self, root: &Path, case: &Case) -> Result<(), String> {
        let (pod, own) = (&self.cluster.pods[0], case.action.as_str());
        let stand_in = format!("urn:default:{own}");
        let mut load = shoal();
        load.args(["load", "--endpoint", &pod.url(""), "--base", own, "--graph", &stand_in]);
        let output = load.arg(local(root, own)).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        match (case.is_good, output.status.code()) {
            (true, Some(0)) => {}
            (false, Some(1)) if said.contains(", column ") => {}
            _ => return Err(format!("{}: {said}", output.status)),
        }

        let mut added = parse(pod.get("/store").await.unwrap().as_bytes());
        added.retain(|quad| self.earlier.insert(quad.clone()));
        // Other cases use the same named graphs, and would find these quads already present.
        let shared = added.iter().filter(|quad| {
            let has_blank = quad.subject.is_blank_node()
                || quad.object.is_blank_node()
                || quad.graph_name.is_blank_node();
            !has_blank && quad.graph_name.to_string() != format!("<{stand_in}>")
        });
        for quad in shared {
            let (graph, triple) = (&quad.graph_name, Triple::from(quad.clone()));
            pod.update(&format!("DELETE DATA {{ GRAPH {graph} {{ {triple} }} }}")).await.unwrap();
            self.earlier.remove(quad);
        }

        let Some(result) = &case.result else { return Ok(()) };
        let expected = canonical(parse(&fs::read(local(root, result)).unwrap()));
        let stored = canonical(added.into_iter().map(|quad| match &quad.graph_name {
            GraphName::NamedNode(graph) if graph.as_str() == stand_in => {
                Quad { graph_name: GraphName::DefaultGraph, ..quad }
            }
            _ => quad,
        }));
        if stored == expected { Ok(()) } else { Err(format!("stored\n{stored}instead of\n{expected}")) }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn good_w3c_files_give_the_expected_graph_and_bad_ones_an_error() {
    let data = std::env::var_os("SHOAL_TEST_DATA").expect("SHOAL_TEST_DATA names the folder of the data");
    let (archive, root) = (Path::new(&data).join("w3c/rdf-tests.tar.xz"), tempfile::tempdir().unwrap());
    assert!(
        Command::new("tar").arg("-xf").arg(archive).arg("-C").arg(root.path()).status().unwrap().success()
    );

    let mut failures = Vec::new();
    for suite in ["rdf-n-triples", "rdf-n-quads", "rdf-turtle", "rdf-trig", "rdf-xml"] {
        let (mut bench, cases) = (Bench::new().await, cases(root.path(), suite));
        assert!(cases.len() > 50, "{suite} has only {} cases", cases.len());
        println!("{suite}: {} cases", cases.len());
        for case in &cases {
            let outcome = bench.check(root.path(), case).await;
            failures.extend(outcome.err().map(|why| format!("{}: {why}", case.action)));
        }
    }
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), failures.join("\n"));
}
