//! The Graph Store Protocol: its formats and statuses.

use reqwest::Method;

use crate::harness::{
    Cluster,
    graphs::{exists, parse, triples},
    protocol::send,
};

#[tokio::test(start_paused = true)]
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

#[tokio::test(start_paused = true)]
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

#[tokio::test(start_paused = true)]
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
