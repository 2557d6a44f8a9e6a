//! The Graph Store Protocol: its formats and statuses, and the W3C's suite, which is not part of the
//! project.

use std::{fs, path::Path, process::Command};

use oxigraph::{
    io::{RdfFormat, RdfParser},
    store::Store,
};
use oxrdf::{Dataset, Term};
use reqwest::{Method, Response};

use crate::{
    graphs::{exists, triples},
    harness::{Cluster, PATIENCE, Pod},
    updates::canonical,
};

pub async fn send(pod: &Pod, method: Method, path: &str, headers: &[(&str, &str)], body: &str) -> Response {
    let client = reqwest::Client::builder().no_proxy().timeout(PATIENCE).build().unwrap();
    let request = headers
        .iter()
        .fold(client.request(method, pod.url(path)), |request, (name, value)| request.header(*name, *value));
    request.body(body.to_owned()).send().await.unwrap()
}

fn parse(media_type: &str, text: &str) -> Dataset {
    let parser = RdfParser::from_format(RdfFormat::from_media_type(media_type).unwrap());
    canonical(parser.for_slice(text).map(Result::unwrap).collect())
}

#[tokio::test(flavor = "multi_thread")]
async fn what_is_read_in_any_format_can_be_put_back() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let odd = "_:b <u:p> \"01\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n<u:a> <u:p> _:b .\n<u:a> <u:p> \"<é>\\r\\n\\\"\"@fr .\n";
    let graph = (triples(1200, "x") + odd).replace("<u:", "<http://example.org/");
    let graph_types = ["application/n-triples", "text/turtle", "application/rdf+xml", "application/ld+json"];
    let dataset = graph.clone() + "<u:a> <u:p> <u:b> <u:h> .\n";
    let dataset_types = ["application/n-quads", "application/trig", "application/ld+json"];
    for (path, quads, media_types) in
        [("/store?graph=u:g", graph, &graph_types[..]), ("/store", dataset, &dataset_types)]
    {
        let (mut body, mut sent_as, expected) =
            (quads.clone(), "application/n-quads", parse("application/n-quads", &quads));
        for media_type in media_types.iter().chain(&media_types[..1]) {
            let stored = send(pod, Method::PUT, path, &[("content-type", sent_as)], &body).await;
            assert!(stored.status().is_success(), "{sent_as}: {:?}", stored.text().await);
            body = send(pod, Method::GET, path, &[("accept", media_type)], "").await.text().await.unwrap();
            assert!(parse(media_type, &body) == expected, "from {sent_as} to {media_type}");
            sent_as = media_type;
        }
    }
    assert!(!exists(pod, "u:g").await && exists(pod, "u:h").await);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_request_gets_its_status_and_a_refused_one_changes_nothing() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    let part = |name, text| {
        format!(
            "--cut\r\nContent-Disposition: form-data; name=\"file\"; filename=\"{name}\"\r\n\r\n{text}\r\n"
        )
    };
    let (turtle, xml, json, form) =
        ("text/turtle", "application/rdf+xml", "application/ld+json", "multipart/form-data; boundary=cut");
    let unfinished = part("a.ttl", "_:b <u:p> 1 .") + &part("b.nt", "_:b <u:p> \"2\" .");
    let (whole, unknown) =
        (unfinished.clone() + "--cut--\r\n", unfinished.clone() + &part("c.png", "") + "--cut--\r\n");
    for (method, path, media_type, body, status) in [
        ("HEAD", "/store?graph=u:g", turtle, "", 404),
        ("DELETE", "/store?graph=u:g", turtle, "", 404),
        ("POST", "/store?graph=u:g", turtle, "", 201),
        ("HEAD", "/store?graph=u:g", turtle, "", 200),
        ("PUT", "/store?graph=u:g", turtle, "<u:a> <u:p> 1 .", 204),
        ("DELETE", "/store?graph=u:g", turtle, "", 204),
        ("PUT", "/store?default", form, &whole, 204),
        ("PUT", "/store?default", form, &unfinished, 400),
        ("PUT", "/store?default", form, &unknown, 415),
        ("PUT", "/store?default", "", "", 415),
        (
            "PUT",
            "/store?default",
            xml,
            "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>",
            400,
        ),
        ("PUT", "/store?default", json, "[{\"@id\": \"u:a\", \"u:p\": 1},", 400),
        ("PUT", "/store?default&staging=1", turtle, "<u:a> <u:p> 1 .", 400),
        ("POST", "/store?default&staging=0", turtle, "<u:a> <u:p> 1 .", 404),
        ("DELETE", "/store?staging=0", turtle, "", 404),
        ("DELETE", "/store?grpah=u:g", turtle, "", 400),
        ("DELETE", "/store/", turtle, "", 405),
        ("PATCH", "/store?default", turtle, "", 405),
    ] {
        let reply = send(pod, method.parse().unwrap(), path, &[("content-type", media_type)], body).await;
        assert_eq!(reply.status(), status, "{method} {path} {body}: {:?}", reply.text().await);
    }
    assert_eq!(pod.rows("SELECT DISTINCT ?blank { ?blank <u:p> ?o }").await.len(), 2);
    assert_eq!(send(pod, Method::GET, "/store", &[("accept", turtle)], "").await.status(), 406);
    pod.load("<u:a> <u:p> \"\\u0001\" <u:control> .\n<u:a> <u:123> <u:b> <u:digits> .\n").await;
    for path in ["/store?graph=u:control", "/store?graph=u:digits"] {
        assert_eq!(send(pod, Method::GET, path, &[("accept", xml)], "").await.status(), 406);
    }
    assert_eq!(send(pod, Method::DELETE, "/store", &[], "").await.status(), 204);
    assert_eq!(pod.dump().await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_path_has_one_graph_under_whatever_name_the_server_is_reached() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let call = async |method: &str, url: &str, body: &str| {
        let (scheme, rest) = url.split_once("://").unwrap();
        let (host, path) = rest.split_at(rest.find('/').unwrap());
        let headers = [("host", host), ("x-forwarded-proto", scheme), ("content-type", "text/turtle")];
        send(pod, method.parse().unwrap(), path, &headers, body).await
    };
    let first = "https://localhost:1/store/g";
    assert_eq!(call("PUT", first, "<#a> <u:p> <u:b> .").await.status(), 201);
    let opened = call("POST", "http://localhost/store?staging=new", "").await;
    let staging = format!("?staging={}", opened.headers()["shoal-staging"].to_str().unwrap());
    for other in [
        "https://127.0.0.1:1/store/g",
        "https://localhost:2/store/g",
        "http://localhost:1/store/g",
        "https://localhost:1/store/%67",
    ] {
        for (method, parameters, status) in [
            ("PUT", "", 409),
            ("POST", "", 409),
            ("POST", "?count", 409),
            ("PUT", &staging, 409),
            ("GET", "", 404),
            ("DELETE", "", 404),
        ] {
            let reply = call(method, &format!("{other}{parameters}"), "").await;
            assert_eq!(reply.status(), status, "{method} {other}{parameters}");
            assert!(reply.text().await.unwrap().contains(&format!("the graph <{first}>")));
        }
    }
    assert_eq!(pod.dump().await, [format!("<{first}#a> <u:p> <u:b> <{first}> .")]);

    // Once it is dropped the path is free. A graph that is made over HTTP is the same one over HTTPS.
    let plain = "http://localhost:1/store/g";
    for (method, url, status) in [("DELETE", first, 204), ("PUT", plain, 201), ("PUT", first, 204)] {
        assert_eq!(call(method, url, "<#c> <u:p> <u:b> .").await.status(), status, "{method} {url}");
    }
    assert_eq!(pod.dump().await, [format!("<{plain}#c> <u:p> <u:b> <{plain}> .")]);

    let made = call("POST", "https://localhost:1/store/", "<u:a> <u:p> <u:b> .").await;
    let location = made.headers()["location"].to_str().unwrap();
    assert!(location.starts_with("https://localhost:1/store/") && exists(pod, location).await, "{location}");
    assert_eq!(call("GET", location, "").await.text().await.unwrap(), "<u:a> <u:p> <u:b> .\n");

    let race = (1..=16).map(async |port| {
        call("PUT", &format!("http://localhost:{port}/store/raced"), "<u:a> <u:p> <u:b> .").await.status()
    });
    let mut statuses = futures::future::join_all(race).await;
    statuses.retain(|status| *status != 409);
    assert_eq!(statuses, [201]);
}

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
async fn outside_data_the_w3c_graph_store_cases_pass() {
    let data = std::env::var_os("SHOAL_TEST_DATA").expect("SHOAL_TEST_DATA names the folder of the data");
    let (archive, root) = (Path::new(&data).join("w3c/rdf-tests.tar.xz"), tempfile::tempdir().unwrap());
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
