//! The planner against a model of four shards, in which every record has the same size.

use std::ops::Range;

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{Sample, Trail};

const SHARDS: usize = 4;
const BYTES: u64 = 100;
const HASHED: VertexId = 10_000;

struct Model {
    sedge: Sedge,
    /// The number of copies that each shard may hold.
    budget: u64,
    sets: BTreeMap<SetId, (NewSet, u64)>,
    changes: usize,
    loads: [usize; SHARDS],
}

fn planner() -> Sedge {
    Sedge::new(Parameters { max_imbalance: 1.25, max_copies: 10_000 })
}

/// Low ids are dealt to the shards in turn, and the others are hashed.
fn owner(vertex: VertexId) -> ShardId {
    (if vertex < HASHED { vertex } else { hash(vertex, 0) }) as usize % SHARDS
}

fn hash(number: u64, seed: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&number.to_le_bytes(), seed)
}

/// Twenty queries from each of the first four vertices of each group of eight, which read the whole group.
fn groups(groups: Range<u64>) -> Vec<(VertexId, Range<u64>)> {
    let group = |group| (0..80).map(move |query| (group * 8 + query % 4, group * 8..group * 8 + 8));
    groups.flat_map(group).collect()
}

impl Model {
    fn new(budget: u64) -> Self {
        Self { sedge: planner(), budget, sets: BTreeMap::new(), changes: 0, loads: [0; SHARDS] }
    }

    fn copies_on(&self, shard: ShardId) -> BTreeSet<VertexId> {
        let sets = self.sets.values().filter(|(set, _)| set.shard == shard);
        sets.flat_map(|(set, _)| set.vertices.clone()).filter(|vertex| owner(*vertex) != shard).collect()
    }

    /// Returns the share of the queries that ran on one shard.
    fn cycle(&mut self, workload: &[(VertexId, Range<u64>)]) -> f64 {
        let held: Vec<_> = (0..SHARDS).map(|shard| self.copies_on(shard)).collect();
        let mut samples = vec![Sample::default(); SHARDS];
        let mut edges = Vec::new();
        for (start, vertices) in workload.iter().cloned() {
            let set = self.sets.values_mut().rfind(|(set, _)| set.starts.contains(&start));
            let shard = set.map_or(owner(start), |(set, uses)| {
                *uses += 1;
                set.shard
            });
            let local =
                vertices.clone().all(|vertex| owner(vertex) == shard || held[shard].contains(&vertex));
            edges.extend(vertices.clone().map(|vertex| Traversals { ends: [start, vertex], count: 1 }));
            samples[shard].trails.push(Trail {
                start,
                vertices: vertices.collect(),
                passed_through: Vec::new(),
                rounds: u32::from(!local),
            });
        }
        self.loads = std::array::from_fn(|shard| samples[shard].trails.len());
        let listed = self.sets.values().map(|(set, uses)| {
            let bytes = set.copies.len() as u64 * BYTES;
            HeldSet { id: set.id, shard: set.shard, origin: ORIGIN.into(), bytes, uses: *uses }
        });
        let local =
            samples.iter().flat_map(|sample| &sample.trails).filter(|trail| trail.rounds == 0).count();
        self.sedge.observe(&Workload { edges, samples, ..Workload::default() }, listed.collect());
        self.plan(&held);
        local as f64 / workload.len() as f64
    }

    fn plan(&mut self, held: &[BTreeSet<VertexId>]) {
        let record = |vertex| {
            let copies = (0..SHARDS).filter(|shard| held[*shard].contains(&vertex)).collect();
            (vertex, RecordInfo { owner: owner(vertex), bytes: BYTES, copies })
        };
        for id in self.sedge.unknown_sets() {
            let NewSet { shard, vertices, starts, .. } = self.sets[&id].0.clone();
            let records = vertices.iter().copied().map(record).collect();
            self.sedge.describe(
                &CopySet { id, shard, origin: ORIGIN.into(), form: crate::CopyForm::Full, vertices, starts },
                &records,
            );
        }
        let space =
            |held: &BTreeSet<_>| CopySpace { budget: self.budget * BYTES, used: held.len() as u64 * BYTES };
        let copies = CopyState {
            shards: held.iter().map(space).collect(),
            records: self.sedge.wanted().into_iter().map(record).collect(),
        };
        let changes = self.sedge.propose(&copies);
        assert_eq!(changes, self.sedge.propose(&copies));
        self.sedge.applied(&changes);
        for change in changes {
            self.changes += 1;
            change.drop.iter().for_each(|set| assert!(self.sets.remove(set).is_some()));
            let shard = change.make.shard;
            assert!(self.sets.insert(change.make.id, (change.make, 0)).is_none());
            assert!(self.copies_on(shard).len() as u64 <= self.budget);
        }
    }

    fn cycles(&mut self, count: usize, workload: &[(VertexId, Range<u64>)]) -> f64 {
        (0..count).map(|_| self.cycle(workload)).last().unwrap()
    }
}

#[test]
fn overlapping_trails_share_a_set_and_the_load_stays_even() {
    let mut model = Model::new(1000);
    assert_eq!(model.cycle(&groups(0..100)), 0.0);
    assert_eq!(model.cycles(5, &groups(0..100)), 1.0);
    assert_eq!((model.sets.len(), model.changes), (100, 100));
    assert!(model.loads.iter().all(|load| *load <= 2500), "{:?}", model.loads);
}

#[test]
fn a_few_crossing_queries_among_many_are_no_hot_spot() {
    let mut model = Model::new(1000);
    let local = (0..8000).map(|query| (query % 4, query % 4..query % 4 + 1));
    model.cycles(5, &local.chain(groups(1..2)).collect::<Vec<_>>());
    assert_eq!(model.changes, 0);
}

#[test]
fn a_second_template_gets_a_set_with_both_trails() {
    let mut model = Model::new(1000);
    model.cycles(2, &vec![(8, 8..12); 20]);
    model.cycles(2, &vec![(8, 4..9); 20]);
    assert_eq!(model.cycle(&[(8, 8..12), (8, 4..9)]), 1.0);
}

#[test]
fn scarce_room_goes_to_the_most_queries_for_their_bytes() {
    let mut model = Model::new(4);
    let often = (0..4).flat_map(|shard| vec![(shard * 9, shard * 9..shard * 9 + 4); 30]);
    let seldom = (4..8).flat_map(|shard| vec![(shard * 9, shard * 9..shard * 9 + 4); 10]);
    assert_eq!(model.cycles(2, &seldom.chain(often).collect::<Vec<_>>()), 0.75);
}

#[test]
fn slack_sets_are_replaced_but_only_after_their_cool_down() {
    let mut model = Model::new(100);
    let level = model.cycles(2, &groups(0..100));
    let changes = model.changes;
    assert!((0.5..1.0).contains(&level));
    let shifted = [groups(100..200), groups(100..200), groups(100..200)].concat();
    model.cycles(COOL_DOWN_CYCLES as usize - 2, &shifted);
    assert_eq!(model.changes, changes);
    assert!(model.cycles(5, &shifted) >= 0.9 * level);
}

#[test]
fn partly_overlapping_trails_regain_their_level_after_each_shift() {
    for seed in 0..6_u64 {
        let mut draws = (0..).map(|draw| hash(draw, seed));
        let mut hot_spot = |number: u64| -> Vec<_> {
            let query = |start: u64| {
                let first = start - start % 10 + (start % 10).min(3);
                (start, first..first + 7)
            };
            draws
                .by_ref()
                .take(150)
                .map(|draw| query(HASHED * (seed + 1) + number * 200 + draw % 200))
                .collect()
        };
        let mut model = Model::new(26);
        let level = (0..12).map(|_| model.cycle(&hot_spot(0))).skip(6).sum::<f64>() / 6.0;
        for number in 1..4 {
            let shares: Vec<_> = (0..10).map(|_| model.cycle(&hot_spot(number))).collect();
            assert!(shares.iter().any(|share| *share >= 0.9 * level), "{level:.2}, then {shares:.2?}");
        }
    }
}

#[test]
fn a_restarted_planner_keeps_the_sets_in_use_and_replaces_them_once_slack() {
    let mut model = Model::new(100);
    let level = model.cycles(3, &groups(0..100));
    let changes = model.changes;
    model.sedge = planner();
    assert_eq!(model.cycles(10, &groups(0..100)), level);
    assert_eq!(model.changes, changes);
    assert!(model.cycles(12, &groups(100..200)) >= 0.9 * level);
}

#[test]
fn memory_is_bounded_however_many_vertices_are_read() {
    let mut sedge = planner();
    let trail = |start: u64| Trail {
        start: start * 1000,
        vertices: (start * 1000..start * 1000 + 1000).collect(),
        passed_through: Vec::new(),
        rounds: 1,
    };
    let sample = Sample { trails: (0..600).map(trail).collect(), drawn_from: 600, queries: vec![600] };
    sedge.observe(&Workload { samples: vec![sample], ..Workload::default() }, Vec::new());
    assert_eq!(sedge.demands.0.len(), 500);
    assert_eq!(sedge.wanted().len(), VERTICES_PER_CYCLE);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_steady_workload_settles_within_the_budget(
        budget in 0..60_u64,
        queries in prop::collection::vec((0..300_u64, 1..12_u64, 1..20_usize), 1..60),
    ) {
        let repeat = |(start, length, times)| vec![(start, start..start + length); times];
        let workload: Vec<_> = queries.into_iter().flat_map(repeat).collect();
        let mut model = Model::new(budget);
        model.cycles(40, &workload);
        let changes = model.changes;
        model.cycles(20, &workload);
        prop_assert_eq!(model.changes, changes);
    }
}
