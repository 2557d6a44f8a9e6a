//! The update language: what it does, compared with another store, and what many clients see at once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures::future::join_all;
use oxigraph::{sparql::SparqlEvaluator, store::Store};
use oxrdf::{Dataset, Term};
use oxttl::NQuadsParser;
use rand::prelude::*;

use crate::harness::{
    Cluster, Mover, Pod, eventually,
    graphs::{canonical, exists, post, triples},
};

const PREFIX: &str = "PREFIX : <u:>";

async fn update(pod: &Pod, text: &str) {
    pod.update(&format!("{PREFIX} {text}")).await.unwrap_or_else(|refusal| panic!("{refusal:?} for {text}"));
}

async fn number(pod: &Pod, query: &str) -> u64 {
    match &pod.rows(&format!("{PREFIX} {query}")).await[..] {
        [row] => match &row["n"] {
            Term::Literal(literal) => literal.value().parse().unwrap(),
            other => panic!("{other} for {query}"),
        },
        rows => panic!("{rows:?} for {query}"),
    }
}

async fn dataset(pod: &Pod) -> Dataset {
    canonical(NQuadsParser::new().for_slice(&pod.get("/store").await.unwrap()).map(Result::unwrap).collect())
}

/// `fresh` makes names that the store has never seen.
fn random_operation(rng: &mut StdRng, fresh: usize) -> String {
    let mut pick = |choices: &[&str]| (*choices.choose(rng).unwrap()).to_owned();
    let new = format!(":new{fresh}");
    let [s, o] = [(); 2].map(|()| pick(&[":a", ":b", ":c", ":d", &new]));
    let [p, q] = [(); 2].map(|()| pick(&[":p", ":q", "a", &format!(":label{}", fresh / 8)]));
    let [g, h] = [(); 2].map(|()| pick(&[":g", ":h", ":i"]));
    let [from, to] = [&g, &h].map(|graph| pick(&["DEFAULT", graph, graph]));
    let (value, transfer) = (pick(&["\"x\"", "\"y\"@en", "7", &o]), pick(&["ADD", "COPY", "MOVE"]));
    let (removal, graphs) = (pick(&["CLEAR", "DROP"]), pick(&["DEFAULT", "NAMED", &format!("GRAPH {g}")]));
    let data = format!("INSERT DATA {{ {s} {p} {o}, {value} . GRAPH {g} {{ {o} {q} {s}, {value} }} }}");
    pick(&[
        &data,
        &data,
        &data,
        &format!("DELETE DATA {{ {s} {p} {o} . GRAPH {g} {{ {o} {q} {value} }} }}"),
        &format!("DELETE WHERE {{ ?s {p} {value} }}"),
        &format!("DELETE WHERE {{ GRAPH ?g {{ {s} ?p ?o }} }}"),
        &format!("INSERT {{ ?o {q} ?s }} WHERE {{ ?s {p} ?o }}"),
        &format!("INSERT {{ GRAPH {g} {{ ?s {q} {o} }} }} WHERE {{ ?s ?p {value} }}"),
        &format!("DELETE {{ ?s {p} ?o }} INSERT {{ ?s {q} ?o }} WHERE {{ ?s {p} ?o }}"),
        &format!("WITH {g} DELETE {{ ?s ?p ?o }} INSERT {{ ?o ?p ?s }} WHERE {{ ?s ?p ?o }}"),
        &format!("WITH {g} INSERT {{ ?s {p} ?g }} WHERE {{ GRAPH ?g {{ ?s {q} ?o }} }}"),
        &format!("INSERT {{ ?s {p} ?z }} USING {g} WHERE {{ ?s ?p ?o OPTIONAL {{ ?o {q} ?z }} }}"),
        &format!(
            "DELETE {{ GRAPH ?g {{ ?s ?p ?o }} }} USING NAMED {g} WHERE {{ GRAPH ?g {{ ?s ?p ?o }} ?s ?p ?o }}"
        ),
        &format!("INSERT {{ {s} {q} ?o }} WHERE {{ {o} {p}+ ?o FILTER NOT EXISTS {{ ?o {q} {s} }} }}"),
        &format!(
            "INSERT {{ {s} :count ?n }} WHERE {{ SELECT (COUNT(*) AS ?n) {{ GRAPH {g} {{ ?s ?p ?o }} }} }}"
        ),
        &format!("CREATE SILENT GRAPH {g}; {transfer} {from} TO {to}"),
        &format!("{removal} SILENT {graphs}"),
    ])
}

#[tokio::test(start_paused = true)]
async fn requests_of_many_operations_leave_what_another_store_is_left_with_while_vertices_move() {
    let cluster = Cluster::start(3, "adaptation: {mode: Disabled, wasp: {hubThreshold: 3}}").await;
    let (oracle, mover, mut rng) =
        (Store::new().unwrap(), Mover::start(&cluster, 3), StdRng::seed_from_u64(5));
    let mut largest = 0;
    for request in 0..250 {
        let operations: Vec<_> =
            (0..rng.random_range(1..6)).map(|_| random_operation(&mut rng, request)).collect();
        for operation in &operations {
            let parsed = SparqlEvaluator::new().parse_update(&format!("{PREFIX} {operation}")).unwrap();
            parsed.on_store(&oracle).execute().unwrap();
        }
        update(&cluster.pods[request % 3], &operations.join(";\n")).await;
        let (found, expected) =
            (dataset(&cluster.pods[0]).await, oracle.iter().map(Result::unwrap).collect());
        assert!(
            found == expected,
            "after {}\nthere is\n{found}instead of\n{expected}",
            operations.join(";\n")
        );
        largest = largest.max(found.len());
    }
    assert!(largest > 20 && mover.moved() > 0, "at most {largest} quads, and {} moves", mover.moved());
}

#[tokio::test(start_paused = true)]
async fn blank_nodes_are_matched_where_they_are_stored_and_made_anew_for_each_row() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    update(pod, "INSERT DATA { _:x :p 1 . _:y :p 01 }; INSERT { ?s :q [ :value ?o ] } WHERE { ?s :p ?o }")
        .await;
    update(
        pod,
        "DELETE { ?s :p ?o } INSERT { ?s :r ?b . ?o :no 1 . :a ?s 1 } WHERE { ?s :p ?o BIND(BNODE() AS ?b) }",
    )
    .await;
    let integer = |value| format!("\"{value}\"^^<http://www.w3.org/2001/XMLSchema#integer>");
    let of = |n, value| {
        format!("_:s{n} <u:q> _:t{n} .\n_:t{n} <u:value> {} .\n_:s{n} <u:r> _:b{n} .\n", integer(value))
    };
    let expected = NQuadsParser::new().for_slice(&(of(1, "1") + &of(2, "01"))).map(Result::unwrap).collect();
    assert_eq!(dataset(pod).await, canonical(expected));
}

#[tokio::test(start_paused = true)]
async fn a_transfer_from_a_missing_graph_fails_or_silently_does_nothing() {
    let cluster = Cluster::start(2, "server: {unionDefaultGraph: true}, adaptation: {mode: Disabled}").await;
    let pod = &cluster.pods[1];
    update(pod, "INSERT DATA { :a :p :b GRAPH :g { :c :p :d } }; CREATE GRAPH :empty").await;
    let before = pod.dump().await;
    for transfer in ["ADD", "COPY", "MOVE"] {
        let failing =
            format!("{PREFIX} DELETE WHERE {{ ?s ?p ?o }}; {transfer} :g TO :g; {transfer} :no TO :g");
        let refusal = pod.update(&failing).await.unwrap_err();
        assert_eq!((refusal.status, refusal.message.trim()), (Some(404), "there is no graph <u:no>"));
        update(pod, &format!("{transfer} SILENT :no TO :g; {transfer} SILENT :no TO :other")).await;
        assert_eq!(pod.dump().await, before, "{transfer}");
    }
    update(pod, "COPY :empty TO :copied; MOVE :empty TO :moved; ADD DEFAULT TO :added").await;
    assert!(exists(pod, "u:copied").await && exists(pod, "u:moved").await);
    assert!(!exists(pod, "u:empty").await && !exists(pod, "u:other").await);
    assert_eq!(pod.get("/store?graph=u:added").await.unwrap(), "<u:a> <u:p> <u:b> .\n");
}

#[tokio::test(start_paused = true)]
async fn no_update_is_lost_and_no_half_of_one_is_seen_when_many_clients_change_the_same_quads() {
    const CLIENTS: u64 = 9;
    const ROUNDS: u64 = 15;
    let cluster = Cluster::fixed(3).await;
    let (mover, done) = (Mover::start(&cluster, 11), AtomicBool::new(false));
    update(&cluster.pods[0], "INSERT DATA { :left :n 0 . :right :n 0 . :swapped :n 0 }").await;
    let add = |name| {
        format!(
            "DELETE {{ :{name} :n ?n }} INSERT {{ :{name} :n ?m }} WHERE {{ :{name} :n ?n BIND(?n + 1 AS ?m) }}"
        )
    };
    let client = async |client: u64| {
        let pod = &cluster.pods[client as usize % 3];
        for _ in 0..ROUNDS {
            update(pod, &format!("{}; {}", add("left"), add("right"))).await;
            // Compare and set: of those who saw the same value, one wins.
            let seen = number(pod, "SELECT ?n { :swapped :n ?n }").await;
            let (old, new) = (
                format!(":swapped :n {seen}"),
                format!(":swapped :n {} . :won{seen} :by {client}", seen + 1),
            );
            update(pod, &format!("DELETE {{ {old} }} INSERT {{ {new} }} WHERE {{ {old} }}")).await;
        }
    };
    let writers = async {
        join_all((0..CLIENTS).map(client)).await;
        done.store(true, Relaxed);
    };
    let reader = async {
        while !done.load(Relaxed) {
            let difference = "SELECT (ABS(?a - ?b) AS ?n) { :left :n ?a . :right :n ?b }";
            assert_eq!(number(&cluster.pods[1], difference).await, 0);
        }
    };
    tokio::join!(writers, reader);

    let pod = &cluster.pods[2];
    assert_eq!(number(pod, "SELECT ?n { :right :n ?n }").await, CLIENTS * ROUNDS);
    let swaps = number(pod, "SELECT ?n { :swapped :n ?n }").await;
    assert!(swaps >= ROUNDS, "only {swaps} swaps");
    assert_eq!(pod.rows("SELECT * { ?won <u:by> ?client }").await.len() as u64, swaps);
    eventually("vertices have moved", async || (mover.moved() > 0).then_some(())).await;
}

#[tokio::test(start_paused = true)]
async fn changes_past_the_limit_are_refused_whole_but_a_move_takes_any_graph() {
    let cluster = Cluster::start(2, "server: {maxRequestSize: 64Ki}, adaptation: {mode: Disabled}").await;
    let pod = &cluster.pods[0];
    for part in 0..8 {
        post(pod, "graph=u:g", &triples(200, "x").replace("<u:v", &format!("<u:v{part}-"))).await;
    }
    let before = pod.dump().await;
    let refusal = pod.update("DELETE WHERE { GRAPH <u:g> { ?s ?p ?o } }").await.unwrap_err();
    assert!(refusal.status == Some(413) && refusal.message.contains("--max-request-bytes"), "{refusal:?}");
    update(pod, "MOVE :g TO DEFAULT; MOVE DEFAULT TO :h").await;
    assert_eq!(
        pod.dump().await,
        before.iter().map(|quad| quad.replace("<u:g>", "<u:h>")).collect::<Vec<_>>()
    );
}

#[tokio::test(start_paused = true)]
async fn in_a_stream_of_writes_a_delete_finds_the_names_that_another_pod_has_just_made() {
    let cluster = Cluster::fixed(3).await;
    let client = async |client: usize| {
        for turn in 0..60 {
            let edge = |end| format!(":s{client}-{turn} :p :{end}{client}-{turn} .");
            let (kept, deleted) = (edge("kept"), edge("deleted"));
            update(&cluster.pods[turn % 3], &format!("INSERT DATA {{ {kept} {deleted} }}")).await;
            update(&cluster.pods[(turn + 1) % 3], &format!("DELETE DATA {{ {deleted} }}")).await;
        }
    };
    join_all((0..8).map(client)).await;
    let edges = cluster.pods[0].rows("SELECT ?o { ?s ?p ?o }").await;
    assert_eq!(edges.len(), 8 * 60);
    assert!(edges.iter().all(|row| row["o"].to_string().contains("kept")));
}

#[tokio::test(start_paused = true)]
async fn in_a_stream_of_writes_a_name_that_all_pods_make_at_once_gets_one_id() {
    let cluster = Cluster::fixed(3).await;
    let _mover = Mover::start(&cluster, 5);
    let client = async |client: usize| {
        for turn in 0..150 {
            let insert = format!("INSERT DATA {{ :s{turn} :p :s{}; :by {client} }}", turn + 1);
            update(&cluster.pods[client % 3], &insert).await;
        }
    };
    join_all((0..9).map(client)).await;
    assert_eq!(cluster.pods[0].rows("SELECT * { ?s <u:p> ?o }").await.len(), 150);
    assert_eq!(cluster.pods[1].rows("SELECT * { ?s <u:p> ?o . ?o <u:by> ?client }").await.len(), 149 * 9);
}
