//! Known counts of published graphs.

use std::{
    collections::{BTreeSet, HashMap},
    ffi::OsStr,
    fs,
    path::Path,
    process::Command,
};

use oxrdf::Term;
use serde_json::Value;
use shoal_adapt::{AdaptationSpec, Adapter};

use crate::{
    harness::{Cluster, Row, eventually, shoal},
    outside_data::path,
};

const PREFIXES: &str = "PREFIX : <urn:shoal:p/> PREFIX t: <urn:shoal:t/> \
    PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> \
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>";

/// Four shards that hold some files.
struct Graph(Cluster);

impl Graph {
    async fn load(files: &[&str]) -> Self {
        let graph = Self(Cluster::fixed(4).await);
        graph.run("load", files.iter().map(|file| path(&format!("real/{file}"))));
        graph
    }

    /// What `shoal` prints for `words`, which are split at spaces, and then `files`.
    fn run(&self, words: &str, files: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
        let mut command = shoal();
        command.args(words.split(' ')).args(files).env("SHOAL_ENDPOINT", self.0.pods[0].url(""));
        let output = command.output().unwrap();
        assert!(output.status.success(), "shoal {words}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn traverse(&self, words: &str) -> Vec<String> {
        self.run(&format!("traverse {words}"), None::<&str>).lines().map(str::to_owned).collect()
    }

    fn within_three_hops(&self, start: &str, options: &str) -> [usize; 3] {
        [1, 2, 3].map(|hops| self.traverse(&format!("neighbours {start} --hops {hops} {options}")).len())
    }

    /// The sizes of the weak and the strong component that hold `member`.
    fn components(&self, member: &str) -> [usize; 2] {
        let [both, from, to] = ["both", "out", "in"].map(|direction| {
            BTreeSet::from_iter(self.traverse(&format!("reachable {member} --direction {direction}")))
        });
        [1 + both.len(), 1 + from.intersection(&to).count()]
    }

    async fn rows(&self, query: &str) -> Vec<Row> {
        self.0.pods[1].rows(&format!("{PREFIXES} {query}")).await
    }

    async fn count(&self, pattern: &str) -> usize {
        number(&self.rows(&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}")).await[0]["n"])
    }

    /// The distinct values of `?x`.
    async fn values(&self, pattern: &str) -> BTreeSet<String> {
        let rows = self.rows(&format!("SELECT DISTINCT ?x {{ {pattern} }}")).await;
        rows.iter().map(|row| row["x"].to_string()).collect()
    }

    /// Each value of `?x`, with the number of its solutions.
    async fn histogram(&self, pattern: &str) -> Vec<(Term, usize)> {
        let rows = self.rows(&format!("SELECT ?x (COUNT(*) AS ?n) {{ {pattern} }} GROUP BY ?x")).await;
        rows.iter().map(|row| (row["x"].clone(), number(&row["n"]))).collect()
    }

    /// The id of the airport with this code.
    async fn airport(&self, code: &str) -> String {
        let found = Vec::from_iter(self.values(&format!("?x a t:airport ; :code '{code}'")).await);
        assert_eq!(found.len(), 1, "{code}");
        found[0].trim_start_matches("<urn:shoal:v/").trim_end_matches('>').to_owned()
    }

    async fn check_before_and_after_adaptation(&self, check: impl AsyncFn(&Self)) {
        check(self).await;
        self.adapt_to_traversals().await;
        check(self).await;
    }

    /// Every pass of the workload also checks that its answers keep their sizes.
    async fn adapt_to_traversals(&self) {
        let folder = tempfile::tempdir().unwrap();
        let options = "--hot-spots 1 --queries 300 --templates one-hop,two-hop,walk";
        self.run(&format!("generate traversals {options} --out"), [folder.path()]);
        let cut_share = || {
            let report = self.run("bench --json", [folder.path().join("workload-0.jsonl")]);
            serde_json::from_str::<Value>(&report).unwrap()["cutShare"].as_f64().unwrap()
        };
        let hashed = cut_share();
        assert_eq!(self.0.activity().await.vertices_received, 0);

        let adapter = Adapter::start(AdaptationSpec::default(), self.0.grpc(), 1).unwrap();
        eventually("the cut share has fallen by a tenth", async || {
            (cut_share() < 0.9 * hashed).then_some(())
        })
        .await;
        drop(adapter);
        let (moved, adapted) = (self.0.activity().await.vertices_received, cut_share());
        println!("{moved} vertices moved, and the cut share went from {hashed:.3} to {adapted:.3}");
        assert!(moved > 0 && adapted < hashed);
    }
}

fn number(term: &Term) -> usize {
    let Term::Literal(literal) = term else { panic!("{term} is no number") };
    literal.value().parse().unwrap()
}

#[derive(Debug, PartialEq)]
struct Sizes {
    nodes: usize,
    without_out_edge: usize,
    edges: usize,
    loops: usize,
    undirected_edges: usize,
}

async fn sizes(graph: &Graph) -> Sizes {
    let (sources, targets) = (graph.values("?x :edge ?y").await, graph.values("?y :edge ?x").await);
    let (edges, loops) = (graph.count("?a :edge ?b").await, graph.count("?a :edge ?a").await);
    let mutual = graph.count("?a :edge ?b . ?b :edge ?a FILTER(?a != ?b)").await;
    Sizes {
        nodes: sources.union(&targets).count(),
        without_out_edge: targets.difference(&sources).count(),
        edges,
        loops,
        undirected_edges: edges - loops - mutual / 2,
    }
}

const CYCLE: &str = "?a :edge ?b . ?b :edge ?c . ?c :edge ?a";

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn gnutella_has_its_published_counts_before_and_after_adaptation() {
    let check = async |graph: &Graph| {
        assert_eq!(
            sizes(graph).await,
            Sizes { nodes: 6301, without_out_edge: 3836, edges: 20_777, loops: 0, undirected_edges: 20_777 }
        );
        // With no loop and no edge both ways, a triangle is a cycle, found three times, or a shortcut.
        let shortcuts = graph.count("?a :edge ?b . ?b :edge ?c . ?a :edge ?c").await;
        assert_eq!(graph.count(CYCLE).await + 3 * shortcuts, 3 * 2383);
        assert_eq!(graph.components("3"), [6299, 2068]);
        for (start, out, both, reachable) in [
            ("0", [10, 65, 231], [10, 327, 1594], 6030),
            ("3", [10, 41, 185], [87, 635, 3266], 6027),
            ("123", [10, 84, 308], [97, 823, 3384], 6027),
            ("5831", [48, 301, 985], [49, 539, 2891], 6027),
        ] {
            assert_eq!(graph.within_three_hops(start, "--direction out"), out);
            assert_eq!(graph.within_three_hops(start, "--direction both"), both);
            assert_eq!(graph.traverse(&format!("reachable {start}")).len(), reachable);
        }
    };
    Graph::load(&["p2p-Gnutella08.txt.gz"]).await.check_before_and_after_adaptation(check).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn autonomous_systems_have_their_published_counts_before_and_after_adaptation() {
    let check = async |graph: &Graph| {
        assert_eq!(
            sizes(graph).await,
            Sizes { nodes: 6474, without_out_edge: 0, edges: 26_467, loops: 1323, undirected_edges: 12_572 }
        );
        // Every edge goes both ways, so a triangle is found in each of its six orders.
        let triangles = format!("{CYCLE} FILTER(?a != ?b && ?b != ?c && ?c != ?a)");
        assert_eq!(graph.count(&triangles).await, 6 * 6584);
        assert_eq!(graph.components("1"), [6474, 6474]);
        for (start, within) in [("1", [378, 3833, 6022]), ("3", [3, 513, 4218]), ("701", [1458, 4548, 6188])]
        {
            assert_eq!(graph.within_three_hops(start, "--direction out"), within);
            assert_eq!(graph.within_three_hops(start, "--direction both"), within);
            assert_eq!(graph.traverse(&format!("reachable {start}")).len(), 6473);
        }
    };
    Graph::load(&["as20graph.txt.gz"]).await.check_before_and_after_adaptation(check).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn air_routes_have_their_published_counts_before_and_after_adaptation() {
    let graph = Graph::load(&["air-routes-latest-nodes.csv.gz", "air-routes-latest-edges.csv.gz"]).await;
    let check = async |graph: &Graph| {
        for (pattern, solutions) in [
            ("?v a ?label FILTER(STRSTARTS(STR(?v), 'urn:shoal:v/'))", 3749),
            ("?v a t:airport", 3504),
            ("?v a t:country", 237),
            ("?v a t:continent", 7),
            ("?v a t:version", 1),
            ("?v a t:airport ; :country 'US'", 586),
            ("?e rdf:subject ?from ; rdf:predicate ?label ; rdf:object ?to", 57_645),
            ("?e rdf:predicate :route", 50_637),
            ("?from :route ?to", 50_637),
            ("?e rdf:predicate :contains", 7008),
            ("?from :contains ?to", 7008),
        ] {
            assert_eq!(graph.count(pattern).await, solutions, "{pattern}");
        }
        check_distances(graph).await;
        check_busiest_airport(graph).await;
        check_connections(graph).await;
    };
    graph.check_before_and_after_adaptation(check).await;
}

async fn check_distances(graph: &Graph) {
    let histogram = graph.histogram("?e rdf:predicate :route ; :dist ?x").await;
    let miles: Vec<_> = histogram.iter().flat_map(|(miles, routes)| vec![number(miles); *routes]).collect();
    let sum: usize = miles.iter().sum();
    assert_eq!((miles.iter().min(), miles.iter().max(), sum), (Some(&2), Some(&9526), 61_418_542));
    assert_eq!(format!("{:.3}", sum as f64 / miles.len() as f64), "1212.918");
}

async fn check_busiest_airport(graph: &Graph) {
    let mut routes = HashMap::<_, usize>::new();
    for pattern in ["?a :code ?x ; :route ?b", "?a :code ?x . ?b :route ?a"] {
        for (code, count) in graph.histogram(pattern).await {
            *routes.entry(code.to_string()).or_default() += count;
        }
    }
    assert_eq!(routes.into_iter().max_by_key(|(_, count)| *count), Some(("\"FRA\"".to_owned(), 620)));
}

async fn check_connections(graph: &Graph) {
    for (code, within) in [("AUS", [98, 1043, 2780]), ("LHR", [221, 2294, 3158])] {
        let start = graph.airport(code).await;
        assert_eq!(graph.within_three_hops(&start, "--label route"), within);
        assert_eq!(graph.traverse(&format!("reachable {start} --label route")).len(), 3461);
    }
    let (from, to) = (graph.airport("AUS").await, graph.airport("WLG").await);
    let stops = graph.traverse(&format!("path {from} {to} --label route"));
    assert_eq!((stops.len(), stops.first(), stops.last()), (4, Some(&from), Some(&to)));
    for leg in stops.windows(2) {
        assert_eq!(
            graph.count(&format!("<urn:shoal:v/{}> :route <urn:shoal:v/{}>", leg[0], leg[1])).await,
            1
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn schema_org_has_its_published_counts_in_three_formats_before_and_after_adaptation() {
    let turtle = Graph::load(&["schemaorg-current-https.ttl.gz"]).await;
    let triples = turtle.0.pods[0].dump().await;
    assert_eq!(triples.len(), 17_949);
    let check = async |graph: &Graph| {
        assert!(graph.0.pods[0].dump().await == triples);
        assert_eq!((graph.values("?x ?p ?o").await.len(), graph.values("?s ?x ?o").await.len()), (3219, 19));
        assert_eq!(graph.count("?c a rdfs:Class").await, 1010);
        assert_eq!(graph.count("?p a rdf:Property").await, 1676);
        let closure = |class, direction| {
            let label = "http://www.w3.org/2000/01/rdf-schema#subClassOf";
            graph
                .traverse(&format!(
                    "reachable https://schema.org/{class} --direction {direction} --label {label}"
                ))
                .len()
        };
        assert_eq!(closure("Thing", "in"), 934);
        // The reflexive closure has the class itself too.
        assert_eq!(1 + closure("CreativeWork", "in"), 177);
        assert_eq!(closure("Hospital", "out"), 7);
    };
    for file in ["schemaorg-current-https.rdf.gz", "schemaorg-current-https.jsonld.gz"] {
        check(&Graph::load(&[file]).await).await;
    }
    turtle.check_before_and_after_adaptation(check).await;
}

/// `--nodes` and `--relationships` for the files that the test set's `headers.txt` lists. With `headers`, each
/// file follows a file that has its line of that list.
fn social_groups(data: &Path, headers: Option<&Path>) -> Vec<String> {
    let list = fs::read_to_string(data.join("headers.txt")).unwrap();
    let group = |line: &str| {
        let (file, header) = line.split_once(' ').unwrap();
        let name = file.rsplit('/').next().unwrap();
        let mut files = data.join(format!("vanilla/{file}_0_0.csv")).display().to_string();
        if let Some(folder) = headers {
            fs::write(folder.join(name), header).unwrap();
            files = format!("{},{files}", folder.join(name).display());
        }
        match name.split('_').nth(1) {
            Some(label) => format!("--relationships={label}={files}"),
            None => format!("--nodes={name}={files}"),
        }
    };
    list.lines().map(group).collect()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn the_social_network_has_its_published_counts_with_its_own_headers_or_neo4js() {
    let folder = tempfile::tempdir().unwrap();
    let mut unpack = Command::new("tar");
    unpack.arg("-xf").arg(path("social/ldbc-snb.tar.xz")).arg("-C").arg(folder.path());
    assert!(unpack.args(["--wildcards", "*test-data/*"]).status().expect("tar runs").success());
    for headers in [None, Some(folder.path())] {
        let graph = Graph(Cluster::fixed(4).await);
        graph.run("load", social_groups(&folder.path().join("test-data"), headers));
        assert_eq!(graph.values("?x a ?label").await.len(), 34_735);
        let edges =
            "?a ?p ?b FILTER(STRSTARTS(STR(?a), 'urn:shoal:v/') && STRSTARTS(STR(?b), 'urn:shoal:v/'))";
        assert_eq!(graph.count(edges).await, 70_842);
        assert_eq!(
            graph.count(&format!("{edges} FILTER(EXISTS {{ ?a a ?x }} && EXISTS {{ ?b a ?y }})")).await,
            70_842
        );
        for (space, name) in [("place", "India"), ("tag", "Hamid_Karzai"), ("organisation", "Kam_Air")] {
            let names = graph.values(&format!("<urn:shoal:v/{space}:0> :name ?x")).await;
            assert_eq!(Vec::from_iter(names), [format!("\"{name}\"")]);
        }
    }
}
