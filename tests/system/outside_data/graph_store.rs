//! The W3C's suite for the Graph Store Protocol.

use std::{fs, process::Command};

use oxigraph::{
    io::{RdfFormat, RdfParser},
    store::Store,
};
use oxrdf::Term;

use super::path;
use crate::harness::{Cluster, Pod, graphs::parse, protocol::send};

struct Manifest(Store);

impl Manifest {
    /// The objects of its statements with a predicate that ends in this name.
    fn all(&self, subject: &Term, name: &str) -> Vec<Term> {
        let quads = self.0.iter().map(Result::unwrap);
        let matching = quads.filter(|quad| {
            quad.predicate.as_str().ends_with(&format!("#{name}")) && *subject == quad.subject.clone().into()
        });
        matching.map(|quad| quad.object).collect()
    }

    fn one(&self, subject: &Term, name: &str) -> Option<Term> {
        self.all(subject, name).pop()
    }

    fn text(&self, subject: &Term, name: &str) -> Option<String> {
        self.one(subject, name)
            .map(|term| if let Term::Literal(it) = term { it.value().into() } else { term.to_string() })
    }

    fn list(&self, subject: &Term, name: &str) -> Vec<Term> {
        let cells = std::iter::successors(self.one(subject, name), |cell| self.one(cell, "rest"));
        cells.filter_map(|cell| self.one(&cell, "first")).collect()
    }

    fn headers(&self, message: &Term) -> Vec<(String, String)> {
        let field =
            |header| (self.text(&header, "fieldName").unwrap(), self.text(&header, "fieldValue").unwrap());
        self.list(message, "headers").into_iter().map(field).collect()
    }

    fn body(&self, message: &Term) -> Option<String> {
        self.text(&self.one(message, "body")?, "chars")
    }

    async fn run(&self, case: &Term, pod: &Pod) {
        let mut location = String::new();
        for request in self.list(&self.one(case, "action").unwrap(), "requests") {
            let path = self.text(&request, "absolutePath").unwrap().replace("$LOCATION$", &location);
            let path = format!("/store/{}", path.strip_prefix("/gsp").unwrap().trim_start_matches('/'));
            let (method, headers) = (self.text(&request, "methodName").unwrap(), self.headers(&request));
            let headers: Vec<_> = headers.iter().map(|(name, value)| (&**name, &**value)).collect();
            let reply =
                send(pod, method.parse().unwrap(), &path, &headers, &self.body(&request).unwrap_or_default())
                    .await;

            let (expected, what) = (self.one(&request, "resp").unwrap(), format!("{case}: {method} {path}"));
            let status = format!("#{}>", reply.status().canonical_reason().unwrap().replace(' ', ""));
            let allowed = self.all(&expected, "expectedStatus");
            assert!(allowed.iter().any(|it| it.to_string().ends_with(&status)), "{what}: {}", reply.status());
            for (name, value) in self.headers(&expected) {
                assert_eq!(reply.headers()[&name], value, "{what}");
            }
            if self.one(&expected, "expectedLocation").is_some() {
                location = reply.headers()["location"].to_str().unwrap().to_owned();
            }
            if let Some(body) = self.body(&expected) {
                assert_eq!(
                    parse("text/turtle", &reply.text().await.unwrap()),
                    parse("text/turtle", &body),
                    "{what}"
                );
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn the_w3c_graph_store_cases_pass() {
    let (archive, root) = (path("w3c/rdf-tests.tar.xz"), tempfile::tempdir().unwrap());
    assert!(
        Command::new("tar").arg("-xf").arg(archive).arg("-C").arg(root.path()).status().unwrap().success()
    );
    let manifest = Manifest(Store::new().unwrap());
    for name in ["direct", "indirect"] {
        let text =
            fs::read(root.path().join(format!("sparql/sparql11/graph-store-protocol/manifest-{name}.ttl")))
                .unwrap();
        let parser = RdfParser::from_format(RdfFormat::Turtle).with_base_iri(format!("urn:{name}")).unwrap();
        manifest.0.load_from_slice(parser, &text).unwrap();
    }
    let with_action =
        manifest.0.iter().map(Result::unwrap).filter(|quad| quad.predicate.as_str().ends_with("#action"));
    let cases: Vec<Term> = with_action.map(|quad| quad.subject.into()).collect();
    assert_eq!(cases.len(), 14);

    let cluster = Cluster::fixed(3).await;
    for case in cases {
        cluster.pods[0].update("DROP ALL").await.unwrap();
        manifest.run(&case, &cluster.pods[1]).await;
    }
}
