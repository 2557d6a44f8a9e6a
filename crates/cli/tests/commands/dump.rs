use oxrdf::{Dataset, dataset::CanonicalizationAlgorithm};
use oxttl::NQuadsParser;

use crate::harness::{Sandbox, assert_contains};

const QUADS: &str = r#"
<urn:s> <urn:p> "01"^^<http://www.w3.org/2001/XMLSchema#integer> .
<urn:s> <urn:p> "abc"^^<http://www.w3.org/2001/XMLSchema#integer> .
<urn:s> <urn:p> "+1.50"^^<http://www.w3.org/2001/XMLSchema#decimal> .
<urn:s> <urn:p> "1.E0"^^<http://www.w3.org/2001/XMLSchema#double> .
<urn:s> <urn:p> "1"^^<http://www.w3.org/2001/XMLSchema#boolean> .
<urn:s> <urn:q> "\"海\"\r\n\t\\ \u0000"@zh-hans .
<urn:s> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/é#T> .
<urn:s> <urn:q> _:shared .
_:shared <urn:q> _:other .
_:shared <urn:p> "" <urn:g> .
<urn:s> <urn:p> <urn:o> <urn:g> .
<urn:s> <urn:p> <urn:o> <urn:h> .
<urn:s> <urn:p> <urn:o> _:graph .
"#;

fn dataset(quads: &str) -> Dataset {
    let mut dataset: Dataset = NQuadsParser::new().for_slice(quads).map(Result::unwrap).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn loaded(name: &str, text: &str) -> Sandbox {
    let sandbox = Sandbox::with_cluster();
    sandbox.write(name, text);
    sandbox.run(&format!("load {name}"));
    sandbox
}

#[test]
fn dump_load_and_dump_again_gives_the_same_dataset_in_each_format() {
    let sandbox = loaded("data.nq", QUADS);
    let default_graph = QUADS.lines().take(10).collect::<Vec<_>>().join("\n");
    for (options, file, expected) in [
        ("--format nquads", "dump.nq", QUADS),
        ("--format trig", "dump.trig", QUADS),
        ("--format ntriples --default-graph", "dump.nt", &default_graph),
        ("--format turtle --default-graph", "dump.ttl", &default_graph),
    ] {
        let copy = loaded(file, &sandbox.run(&format!("dump {options}")));
        assert_eq!(dataset(&copy.run("dump")), dataset(expected), "{options}");
    }
}

#[test]
fn graphs_are_left_out_or_merged_only_on_request() {
    let sandbox = loaded("data.nq", "<urn:a> <urn:p> <urn:o> .\n<urn:b> <urn:p> <urn:o> <urn:g> .\n");
    assert_eq!(sandbox.run("dump --graph urn:g"), "<urn:b> <urn:p> <urn:o> <urn:g> .\n");
    assert_contains(&sandbox.refusal("dump --graph urn:none"), "there is no graph <urn:none>");
    for format in ["ntriples", "turtle"] {
        assert_contains(&sandbox.refusal(&format!("dump --format {format}")), "named graph <urn:g>");
        assert_eq!(
            sandbox.run(&format!("dump --format {format} --graph urn:g")),
            "<urn:b> <urn:p> <urn:o> .\n"
        );
        assert_eq!(
            dataset(&sandbox.run(&format!("dump --format {format} --merge-graphs"))),
            dataset("<urn:a> <urn:p> <urn:o> .\n<urn:b> <urn:p> <urn:o> .")
        );
    }
}
