//! Documents that are easy to misread, through each way into the server.

use axum::{Router, extract::Path, routing::get};
use reqwest::{Client, header::CONTENT_TYPE};
use tokio::net::TcpListener;

use crate::harness::Cluster;

const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

fn document(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../fixtures/loading/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_body_a_form_and_load_store_the_same_statements_and_name_what_was_dropped() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let host = listener.local_addr().unwrap();
    let files = Router::new().route("/{name}", get(async |Path(name): Path<String>| document(&name)));
    tokio::spawn(async { axum::serve(listener, files).await });
    let cluster = Cluster::start(1, &format!("server: {{allowedHosts: ['{host}']}}")).await;
    let (pod, client) = (&cluster.pods[0], Client::builder().tls_certs_only([]).no_proxy().build().unwrap());

    let boat = format!("<http://e/a/b/boat> {TYPE} <http://e/T> .");
    for (name, media_type, count, first, dropped) in [
        (
            "unmapped.jsonld",
            "application/ld+json",
            1,
            "<urn:a> <urn:name> \"Ada\" .",
            Some(r#"1 unmapped key ("age")"#),
        ),
        ("parse-type.rdf", "application/rdf+xml", 2, "<urn:d1> <http://e/forward> \"<rdf:Description ", None),
        ("relative-base.rdf", "application/rdf+xml", 1, &boat, None),
        ("odd-tag.ttl", "text/turtle", 1, "<urn:a> <urn:label> \"colour\"@en-u .", None),
    ] {
        let text = document(name);
        let form = format!(
            "--end\r\nContent-Disposition: form-data; name=\"file\"; filename=\"{name}\"\r\n\r\n{text}\r\n--end--\r\n"
        );
        for (path, media_type, body) in [
            ("/store", media_type, text),
            ("/store", "multipart/form-data; boundary=end", form),
            ("/sparql", "application/sparql-update", format!("LOAD <http://{host}/{name}>")),
        ] {
            let reply =
                client.post(pod.url(path)).header(CONTENT_TYPE, media_type).body(body).send().await.unwrap();
            assert!(reply.status().is_success(), "{name} as {media_type}: {:?}", reply.text().await);
            assert_eq!(reply.headers().get("shoal-dropped").map(|value| value.to_str().unwrap()), dropped);
            let dump = pod.dump().await;
            assert!(dump.len() == count && dump[0].starts_with(first), "{name} as {media_type}: {dump:?}");
            pod.update("DROP ALL").await.unwrap();
        }
    }

    let statement = "<urn:a> <urn:label> \"one\\r\\ntwo\"@en-u .";
    pod.update(&format!("INSERT DATA {{ {statement} }}")).await.unwrap();
    for media_type in [
        "application/n-triples",
        "application/n-quads",
        "text/turtle",
        "application/trig",
        "application/rdf+xml",
        "application/ld+json",
    ] {
        let reply = client.get(pod.url("/store?default")).header("accept", media_type).send().await.unwrap();
        let text = reply.text().await.unwrap();
        pod.update("DROP ALL").await.unwrap();
        pod.store("/store", media_type, &text).await.unwrap();
        assert_eq!(pod.dump().await, [statement], "{media_type}");
    }
}

#[tokio::test]
async fn the_tables_of_a_form_are_one_load_and_a_content_types_parameters_count() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    let part = |name: &str, text: &str| {
        format!(
            "--end\r\nContent-Disposition: form-data; name=\"file\"; filename=\"{name}\"\r\n\
             Content-Type: application/vnd.ms-excel\r\n\r\n{text}\r\n"
        )
    };
    let form = part("people.csv", ":ID,name\n1,Ada") + &part("movies.csv", ":ID,title\n1,Up") + "--end--\r\n";
    for (media_type, body, cause) in [
        ("multipart/form-data; boundary=end", &*form, "another vertex in people.csv"),
        ("text/csv; header=present", "0,1\n5,6\n", "those of `shoal load`"),
        ("text/csv; charset=klingon", "id\n1\n", "charset \"klingon\""),
    ] {
        let refusal = pod.store("/store", media_type, body).await.unwrap_err();
        assert!(refusal.status == Some(400) && refusal.message.contains(cause), "{refusal:?}");
    }
    pod.store("/store", "text/csv; charset=windows-1252", "id,name\n1,é\n").await.unwrap();
    assert_eq!(pod.dump().await, ["<urn:shoal:v/1> <urn:shoal:p/name> \"Ã©\" ."]);
}
