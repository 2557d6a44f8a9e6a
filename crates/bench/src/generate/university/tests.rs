use std::collections::BTreeSet;

use oxigraph::{
    io::RdfFormat,
    sparql::{QueryResults, SparqlEvaluator},
    store::Store,
};

use super::{department::Department, *};
use crate::workload::Entry;

const SPEC: GraphSpec = GraphSpec { seed: 7, universities: 2 };

fn graph_of(spec: GraphSpec) -> (Vec<u8>, u64) {
    let mut text = Vec::new();
    let triples = graph::write(spec, &mut text).unwrap();
    (text, triples)
}

fn workloads_of(spec: GraphSpec) -> Vec<Vec<Entry>> {
    let entries = |hot_spot: &workload::HotSpot| {
        let mut text = Vec::new();
        workload::write(spec, hot_spot, 200, &mut text).unwrap();
        serde_json::Deserializer::from_slice(&text).into_iter().map(Result::unwrap).collect()
    };
    workload::hot_spots(spec, 3).iter().map(entries).collect()
}

#[test]
fn oxigraph_finds_the_stated_number_of_triples_and_of_rows() {
    let (text, triples) = graph_of(SPEC);
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::NTriples, &text).unwrap();
    assert_eq!(store.len().unwrap() as u64, triples);

    let mut answered = BTreeSet::new();
    for entry in workloads_of(SPEC).into_iter().flatten() {
        let query = entry.query.unwrap();
        let results = SparqlEvaluator::new().parse_query(&query).unwrap().on_store(&store).execute();
        let QueryResults::Solutions(solutions) = results.unwrap() else { panic!("{query}") };
        let rows = solutions.collect::<Result<Vec<_>, _>>().unwrap().len() as u64;
        assert_eq!(entry.rows, Some(rows), "{query}");
        answered.extend((rows > 0).then_some(entry.template));
    }
    assert_eq!(answered.len(), 8);
}

#[test]
fn the_seed_alone_decides_the_output() {
    let other = GraphSpec { seed: 8, ..SPEC };
    assert!(graph_of(SPEC) == graph_of(SPEC) && graph_of(SPEC) != graph_of(other));
    assert!(workloads_of(SPEC) == workloads_of(SPEC) && workloads_of(SPEC) != workloads_of(other));
}

#[test]
fn each_workload_dwells_on_its_own_hot_spot_only() {
    let hot_spots = workload::hot_spots(SPEC, 3);
    for (number, entries) in workloads_of(SPEC).iter().enumerate() {
        for (spot, hot_spot) in hot_spots.iter().enumerate() {
            let departments = hot_spot.departments.iter().map(|number| Department::generate(SPEC, *number));
            let prefixes: Vec<_> = departments.map(|department| department.iri().replace('>', "/")).collect();
            let hits = entries
                .iter()
                .filter(|entry| prefixes.iter().any(|prefix| entry.query.as_ref().unwrap().contains(prefix)));
            let share = hits.count() as f64 / entries.len() as f64;
            assert!(if spot == number { share > 0.85 } else { share < 0.05 }, "{number}, {spot}: {share}");
        }
    }
}

#[test]
fn the_smallest_graph_has_room_for_the_most_hot_spots() {
    let hot_spots = workload::hot_spots(GraphSpec { seed: 0, universities: 1 }, DEPARTMENTS_PER_UNIVERSITY);
    let departments: BTreeSet<_> = hot_spots.iter().flat_map(|hot_spot| &hot_spot.departments).collect();
    assert_eq!((hot_spots.len(), departments.len()), (16, 16));
}
