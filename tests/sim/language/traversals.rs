//! `/traverse`, against plain searches of the same graph.

use std::collections::{BTreeMap, BTreeSet};

use rand::prelude::*;
use serde_json::{Value, json};

use crate::harness::{Cluster, Mover, Pod, eventually, move_all};

const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// Subject, label and object.
struct Graph(BTreeSet<(usize, usize, usize)>);

fn iri(vertex: usize) -> String {
    format!("urn:v{vertex}")
}

fn vertices(list: &Value) -> Vec<usize> {
    list.as_array().unwrap().iter().map(|name| name.as_str().unwrap()[5..].parse().unwrap()).collect()
}

impl Graph {
    /// Low vertices draw most edges, and become hubs.
    fn random(size: usize, edges: usize) -> Self {
        let mut rng = StdRng::seed_from_u64(3);
        let mut edge = || {
            let below = rng.random_range(1..=size);
            (rng.random_range(0..size), rng.random_range(0..2), rng.random_range(0..below).pow(2) / size)
        };
        Self((0..edges).map(|_| edge()).collect())
    }

    /// With types, literals and another graph, none of which a traversal follows by default.
    async fn cluster(&self, size: usize) -> Cluster {
        let cluster = Cluster::start(4, "adaptation: {mode: Disabled, wasp: {hubThreshold: 20}}").await;
        let edges = self.0.iter().map(|(s, p, o)| format!("<urn:v{s}> <urn:p{p}> <urn:v{o}> .\n"));
        let noise = (0..size).map(|v| {
            format!("<urn:v{v}> <{TYPE}> <urn:v1> .\n<urn:v{v}> <urn:p0> \"x\" .\n<urn:v{v}> <urn:p0> <urn:v2> <urn:g> .\n")
        });
        cluster.pods[0].load(&edges.chain(noise).collect::<String>()).await;
        cluster
    }

    fn neighbours(&self, direction: &str, label: Option<usize>) -> BTreeMap<usize, BTreeSet<usize>> {
        let mut neighbours = BTreeMap::<_, BTreeSet<_>>::new();
        for &(s, _, o) in self.0.iter().filter(|(_, p, _)| label.is_none_or(|label| label == *p)) {
            for (near, far) in [(direction != "in").then_some((s, o)), (direction != "out").then_some((o, s))]
                .into_iter()
                .flatten()
            {
                neighbours.entry(near).or_default().insert(far);
            }
        }
        neighbours
    }
}

fn distances(neighbours: &BTreeMap<usize, BTreeSet<usize>>, start: usize) -> BTreeMap<usize, usize> {
    let (mut distances, mut queue) =
        (BTreeMap::from([(start, 0)]), std::collections::VecDeque::from([start]));
    while let Some(near) = queue.pop_front() {
        for far in neighbours.get(&near).into_iter().flatten() {
            if !distances.contains_key(far) {
                distances.insert(*far, distances[&near] + 1);
                queue.push_back(*far);
            }
        }
    }
    distances
}

/// The answer and its rounds.
async fn traverse(pod: &Pod, request: &Value) -> (Value, u32) {
    let reply = pod.request(reqwest::Method::POST, "/traverse").json(request).send().await.unwrap();
    assert_eq!(reply.status(), 200, "{request}: {}", reply.text().await.unwrap());
    let rounds = reply.headers()["shoal-rounds"].to_str().unwrap().parse().unwrap();
    (reply.json().await.unwrap(), rounds)
}

#[tokio::test(start_paused = true)]
async fn neighbourhoods_reachability_and_paths_match_a_plain_search_while_vertices_move() {
    const SIZE: usize = 1500;
    let graph = Graph::random(SIZE, 4000);
    let cluster = graph.cluster(SIZE).await;
    let (mover, mut rng) = (Mover::start(&cluster, 1), StdRng::seed_from_u64(4));
    for case in 0..60 {
        let (pod, direction, label) =
            (&cluster.pods[case % 4], ["out", "in", "both"][case % 3], [None, Some(0)][case / 3 % 2]);
        let (start, target, hops) =
            (rng.random_range(0..SIZE).pow(2) / SIZE, rng.random_range(0..SIZE / 4), rng.random_range(0..4));
        let neighbours = graph.neighbours(direction, label);
        let distances = distances(&neighbours, start);
        let ask = async |mut request: Value| {
            (request["start"], request["direction"]) = (iri(start).into(), direction.into());
            request["labels"] = label.iter().map(|label| format!("urn:p{label}")).collect();
            traverse(pod, &request).await
        };
        let within = |hops| {
            distances.iter().filter(|(_, d)| (1..=hops).contains(*d)).map(|(v, _)| *v).collect::<Vec<_>>()
        };
        let sorted = |answer: &Value| {
            let mut found = vertices(&answer["vertices"]);
            assert!(found.is_sorted_by_key(|vertex| distances.get(vertex)), "nearest first");
            found.sort_unstable();
            found
        };

        let (answer, rounds) = ask(json!({"kind": "neighbours", "hops": hops})).await;
        assert_eq!(sorted(&answer), within(hops), "case {case}");
        assert!(rounds as usize <= hops + 1, "{rounds} rounds for {hops} hops");
        assert_eq!(sorted(&ask(json!({"kind": "reachable"})).await.0), within(SIZE), "case {case}");

        let near_enough = distances.get(&target).is_some_and(|distance| *distance <= hops);
        assert_eq!(
            ask(json!({"kind": "reachable", "target": iri(target), "hops": hops})).await.0["reachable"],
            near_enough
        );
        let path = vertices(&ask(json!({"kind": "path", "target": iri(target)})).await.0["path"]);
        assert_eq!(path.len(), distances.get(&target).map_or(0, |distance| distance + 1), "case {case}");
        assert!(path.is_empty() || (path[0], path[path.len() - 1]) == (start, target));
        assert!(path.windows(2).all(|step| neighbours[&step[0]].contains(&step[1])));
    }
    eventually("vertices have moved", async || (mover.moved() > 0).then_some(())).await;
}

#[tokio::test(start_paused = true)]
async fn a_seed_gives_the_same_walks_wherever_the_vertices_lie() {
    let graph = Graph::random(200, 1200);
    let cluster = graph.cluster(200).await;
    let walks = async || {
        let mut answers = Vec::new();
        for (seed, pod) in cluster.pods.iter().enumerate() {
            let walk =
                json!({"kind": "walk", "start": iri(7), "direction": "both", "hops": 30, "seed": seed});
            let restarts = json!({"kind": "restart-walk", "start": iri(7), "walks": 500, "seed": seed});
            answers.push((traverse(pod, &walk).await.0, traverse(pod, &restarts).await.0));
        }
        answers
    };
    let spread = walks().await;
    move_all(&cluster, |_| 2).await;
    assert_eq!(walks().await, spread);
    assert_ne!(spread[0], spread[1]);

    let (walk, neighbours) = (vertices(&spread[0].0["vertices"]), graph.neighbours("both", None));
    assert_eq!((walk[0], walk.len()), (7, 31));
    assert!(walk.windows(2).all(|step| neighbours[&step[0]].contains(&step[1])));
}

#[tokio::test(start_paused = true)]
async fn restart_walk_scores_are_within_a_hundredth_of_a_power_iteration() {
    const SIZE: usize = 30;
    let graph = Graph::random(SIZE, 70);
    let (cluster, neighbours) = (graph.cluster(SIZE).await, graph.neighbours("out", None));
    assert!(neighbours.len() < SIZE, "the graph has dead ends");
    for (start, restart) in neighbours.keys().zip([0.15, 0.15, 0.05, 0.5]) {
        let mut exact = vec![1.0 / SIZE as f64; SIZE];
        for _ in 0..1000 {
            let mut next = vec![0.0; SIZE];
            for (near, fars) in &neighbours {
                fars.iter().for_each(|far| next[*far] += exact[*near] * (1.0 - restart) / fars.len() as f64);
            }
            next[*start] += 1.0 - next.iter().sum::<f64>();
            exact = next;
        }
        let request = json!({"kind": "restart-walk", "start": iri(*start), "restart": restart, "top": SIZE});
        let (answer, _) = traverse(&cluster.pods[1], &request).await;
        let scores = answer["scores"].as_array().unwrap();
        assert!(scores.is_sorted_by(|a, b| a["score"].as_f64() >= b["score"].as_f64()));
        for (vertex, exact) in exact.iter().enumerate() {
            let score = scores
                .iter()
                .find(|s| s["vertex"] == iri(vertex))
                .map_or(0.0, |s| s["score"].as_f64().unwrap());
            assert!((score - exact).abs() < 0.01, "from {start}, {vertex} scores {score} and not {exact}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn types_and_other_graphs_are_followed_when_named_and_unknown_vertices_are_errors() {
    let cluster = Graph(BTreeSet::from([(5, 0, 6)])).cluster(8).await;
    let pod = &cluster.pods[3];
    let instances =
        json!({"kind": "neighbours", "start": iri(1), "hops": 1, "direction": "in", "labels": [TYPE]});
    assert_eq!(vertices(&traverse(pod, &instances).await.0["vertices"]).len(), 7);
    let elsewhere = json!({"kind": "neighbours", "start": iri(5), "hops": 1, "graph": "urn:g"});
    assert_eq!(traverse(pod, &elsewhere).await.0, json!({"vertices": ["urn:v2"]}));

    for (start, target, unknown) in [(99, 5, "start vertex <urn:v99>"), (5, 99, "target vertex <urn:v99>")] {
        let request = json!({"kind": "path", "start": iri(start), "target": iri(target)}).to_string();
        let refusal = pod.store("/traverse", "application/json", &request).await.unwrap_err();
        assert!(refusal.status == Some(404) && refusal.message.contains(unknown), "{refusal:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_end_has_to_be_in_the_graph_but_needs_no_edge_to_follow() {
    let cluster = Cluster::start(4, "adaptation: {mode: Disabled, wasp: {hubThreshold: 20}}").await;
    let spokes: String = (0..200).map(|n| format!("<urn:s{n}> <urn:p> <urn:hub> . ")).collect();
    let update = format!(
        "INSERT DATA {{ <urn:a> <urn:p> <urn:leaf>, <urn:gone>; a <urn:Class> . <urn:lone> <urn:p> 1 . {spokes}
            GRAPH <urn:g> {{ <urn:x> a <urn:Other> }} GRAPH <urn:dropped> {{ <urn:a> <urn:p> <urn:lost> }} }}"
    );
    cluster.pods[0].update(&update).await.unwrap();
    cluster.pods[0]
        .update("DELETE DATA { <urn:a> <urn:p> <urn:gone> }; DROP GRAPH <urn:dropped>")
        .await
        .unwrap();
    for pod in &cluster.pods {
        for vertex in ["urn:leaf", "urn:lone", "urn:Class", "urn:hub"] {
            let around = json!({"kind": "neighbours", "start": vertex, "hops": 1});
            assert_eq!(traverse(pod, &around).await.0, json!({"vertices": []}));
            let towards =
                json!({"kind": "reachable", "start": "urn:s0", "target": vertex, "labels": ["urn:q"]});
            assert_eq!(traverse(pod, &towards).await.0, json!({"reachable": false}));
        }
        for (request, words) in [
            (json!({"kind": "restart-walk", "start": "urn:gone"}), "unknown start vertex <urn:gone>"),
            (json!({"kind": "walk", "start": "urn:lost", "hops": 0}), "unknown start vertex <urn:lost>"),
            (
                json!({"kind": "path", "start": "urn:a", "target": "urn:gone"}),
                "unknown target vertex <urn:gone>",
            ),
            (json!({"kind": "path", "start": "urn:p", "target": "urn:p"}), "unknown start vertex <urn:p>"),
            (json!({"kind": "reachable", "start": "urn:x"}), "but in <urn:g>; name that with --graph"),
            (json!({"kind": "reachable", "start": "urn:Other"}), "but in another; check --graph"),
            (json!({"kind": "reachable", "start": "urn:a", "graph": "urn:g"}), "leave out --graph"),
            (
                json!({"kind": "reachable", "start": "urn:a", "graph": "urn:dropped"}),
                "unknown graph <urn:dropped>",
            ),
            (json!({"kind": "reachable", "start": "urn:a", "graph": "urn:leaf"}), "unknown graph <urn:leaf>"),
        ] {
            let refusal = pod.store("/traverse", "application/json", &request.to_string()).await.unwrap_err();
            assert!(refusal.status == Some(404) && refusal.message.contains(words), "{request}: {refusal:?}");
        }
    }
}
