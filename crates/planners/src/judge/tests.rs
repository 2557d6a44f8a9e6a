//! Four shards, and groups of four vertices that each query reads whole.

use std::ops::Range;

use super::*;
use crate::{CopyForm, CopySet, Move, Trail, Traversals};

const JUDGE: Judge = Judge { max_imbalance: 1.25 };

fn members(group: u64) -> Range<u64> {
    4 * group..4 * group + 4
}

fn start(group: u64) -> u64 {
    4 * group + group % 4
}

/// Every group is spread over all the shards.
fn hashed() -> Layout {
    let location =
        |vertex| (vertex, VertexLocation { owner: vertex as usize % 4, ..VertexLocation::default() });
    Layout { locations: (0..1600).map(location).collect(), pods: vec![1; 4] }
}

fn gather(groups: Range<u64>, to: impl Fn(u64) -> u64) -> Vec<PlanStep> {
    let step = |vertex| Move { vertex, from: vertex as usize % 4, to: to(vertex / 4) as usize, bytes: 1 };
    vec![PlanStep::Move(groups.flat_map(members).map(step).collect())]
}

fn set(id: u64, group: u64) -> CopySet {
    let (vertices, starts) = (members(group).collect(), vec![start(group)]);
    CopySet { id, shard: group as usize % 4, origin: String::new(), form: CopyForm::Full, vertices, starts }
}

/// A query for each group, as it would run under the layout.
fn run(groups: Range<u64>, layout: &Layout) -> ReplaySet {
    let trail = |group| {
        let shard = layout.locations[&start(group)].query_shard();
        let crosses = members(group).any(|vertex| !layout.locations[&vertex].is_on(shard));
        (
            Trail {
                start: start(group),
                vertices: members(group).collect(),
                rounds: 2 * u32::from(crosses),
                ..Trail::default()
            },
            1.0,
        )
    };
    ReplaySet::Trails(groups.map(trail).collect())
}

fn verify(old: &Layout, steps: &[PlanStep], before: Range<u64>, after: Range<u64>) -> Verification {
    let new = old.after(steps);
    JUDGE.verify(&run(after, &new), &new, steps, Baseline::of(&run(before, old), old))
}

#[test]
fn a_plan_gains_only_by_the_queries_that_it_helps() {
    let predict =
        |groups| JUDGE.predict(&run(groups, &hashed()), &hashed(), &gather(0..100, |group| group % 4));
    assert!((predict(0..100).unwrap() - 1.06 / 2.06).abs() < 1e-9);
    assert!((predict(0..200).unwrap() - 0.53 / 2.06).abs() < 1e-9);
    assert_eq!(predict(100..200), Err(Rejection::NoGain));
    assert_eq!(predict(99..101), Err(Rejection::NoGain), "one query may be luck");
}

#[test]
fn a_plan_may_not_pile_the_load_on_one_shard() {
    let verdict = JUDGE.predict(&run(0..100, &hashed()), &hashed(), &gather(0..100, |_| 2));
    assert_eq!(verdict, Err(Rejection::Overload));
    assert_eq!(verify(&hashed(), &gather(0..100, |_| 2), 0..100, 0..100).effect, Effect::Overload);
}

#[test]
fn replacing_sets_is_charged_with_what_they_served() {
    let sets = |groups: Range<u64>| groups.map(|group| set(group, group)).collect::<Vec<_>>();
    let now = hashed().after(&[PlanStep::CopySets { drop: Vec::new(), make: sets(0..40) }]);
    let swap = [PlanStep::CopySets { drop: sets(0..40), make: sets(40..80) }];
    assert_eq!(JUDGE.predict(&run(0..80, &now), &now, &swap), Err(Rejection::NoGain));
    assert!(JUDGE.predict(&run(30..80, &now), &now, &swap).is_ok());
    assert_eq!(now.after(&swap).before(&swap), now);
}

#[test]
fn without_trails_cut_edges_decide() {
    let edges = (0..100).map(|group| Traversals { ends: [start(group), start(group) ^ 1], count: 3 });
    let sample = Sample { queries: vec![10], ..Sample::default() };
    let replay_set =
        ReplaySet::of(&Workload { edges: edges.collect(), samples: vec![sample], ..Workload::default() });
    assert_eq!(JUDGE.predict(&replay_set, &hashed(), &gather(0..100, |group| group % 4)), Ok(0.5));
}

#[test]
fn live_rounds_show_a_gain_or_harm() {
    let good = gather(0..100, |group| group % 4);
    let Verification { gain, effect } = verify(&hashed(), &good, 0..100, 0..100);
    assert!((gain - 2.06 / 3.06).abs() < 1e-9 && effect == Effect::Harmless);

    let Verification { gain, effect } = verify(&hashed().after(&good), &[good[0].inverse()], 0..100, 0..100);
    assert!((gain + 2.06).abs() < 1e-9 && effect == Effect::MoreRounds);
}

#[test]
fn a_plan_is_not_blamed_for_a_change_of_workload() {
    let settled = hashed().after(&gather(0..90, |group| group % 4));
    let last_tenth = gather(90..100, |group| group % 4);
    assert_eq!(verify(&settled, &last_tenth, 0..100, 200..300).effect, Effect::WorkloadChanged);

    // Not even when the old layout would have suited the new queries.
    let swap = [gather(0..90, |group| group % 4)[0].inverse(), gather(100..200, |group| group % 4).remove(0)];
    assert_eq!(verify(&settled, &swap, 100..200, 0..90).effect, Effect::WorkloadChanged);
}

#[test]
fn an_ids_only_copy_serves_only_a_query_that_passes_through() {
    let cost = |layout: &Layout, passed_through: Vec<u64>| {
        let trail = Trail { start: start(0), vertices: members(0).collect(), passed_through, rounds: 0 };
        ReplaySet::Trails(vec![(trail, 1.0)]).replay(layout)[0].cost
    };
    let make = [PlanStep::CopySets {
        drop: Vec::new(),
        make: vec![CopySet { form: CopyForm::IdsOnly, ..set(1, 0) }],
    }];
    let copied = hashed().after(&make);
    assert_eq!(cost(&copied, members(0).collect()), 1.0);
    assert!(cost(&copied, Vec::new()) > 2.0);
    assert_eq!(copied.before(&make), hashed());
}

#[test]
fn a_replica_relieves_until_another_shard_is_the_busiest() {
    let workload = |queries: [Vec<u64>; 4]| Workload {
        samples: queries.map(|queries| Sample { queries, ..Sample::default() }).into(),
        ..Workload::default()
    };
    let add = [PlanStep::ExtraReplicas { shard: 1, from: 0, to: 1 }];
    assert_eq!(predict_relief(&workload([vec![0], vec![80], vec![60], vec![0]]), &hashed(), &add), 0.25);
    let after = workload([vec![5], vec![50, 30], vec![5], vec![5]]);
    assert_eq!(measure_relief(&after, &hashed().after(&add), &add), 0.375);
}

#[test]
fn moves_that_relieve_an_overloaded_shard_gain_without_saving_a_round() {
    let piled = hashed().after(&gather(0..100, |_| 2));
    let spread = (0..400).map(|vertex| Move { vertex, from: 2, to: vertex as usize / 4 % 4, bytes: 1 });
    let gain = JUDGE.predict(&run(0..100, &piled), &piled, &[PlanStep::Move(spread.collect())]).unwrap();
    assert!((0.25..0.35).contains(&gain), "{gain}");
}
