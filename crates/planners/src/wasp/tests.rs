use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::*;
use crate::ShardId;

const HALF_LIFE: Duration = Duration::from_secs(60);
const PARAMETERS: Parameters = Parameters {
    threshold: 10,
    edge_log_size: 10_000,
    half_life: HALF_LIFE,
    max_imbalance: 1.25,
    max_moves: usize::MAX,
};

type Edge = (VertexId, VertexId, u32);

/// A planner, and a cluster that does as it says.
struct Model {
    wasp: Wasp,
    placement: Placement,
}

impl Model {
    /// Vertex `i` is on `homes[i]`. Records weigh nothing until a test says so.
    fn new(parameters: Parameters, shards: usize, homes: &[ShardId]) -> Self {
        let locations = (0..).zip(homes.iter().map(|&shard| Location { shard, bytes: 0 })).collect();
        Self { wasp: Wasp::new(parameters), placement: Placement { shard_bytes: vec![0; shards], locations } }
    }

    fn weigh(&mut self, vertex: VertexId, bytes: u64) {
        let location = self.placement.locations.get_mut(&vertex).unwrap();
        location.bytes += bytes;
        self.placement.shard_bytes[location.shard] += bytes;
    }

    fn observe(&mut self, edges: &[Edge], period: Duration) {
        let traversals: Vec<_> =
            edges.iter().map(|&(a, b, count)| Traversals { ends: [a, b], count }).collect();
        self.wasp.observe(&traversals, period);
    }

    fn adapt(&mut self) -> Vec<(VertexId, ShardId)> {
        let proposal = self.wasp.propose(&self.placement);
        for step in &proposal.moves {
            let location = self.placement.locations.get_mut(&step.vertex).unwrap();
            assert_eq!(std::mem::replace(&mut location.shard, step.to), step.from);
            self.placement.shard_bytes[step.from] -= step.bytes;
            self.placement.shard_bytes[step.to] += step.bytes;
        }
        self.wasp.applied(&proposal);
        proposal.moves.iter().map(|step| (step.vertex, step.to)).collect()
    }

    fn cycle(&mut self, edges: &[Edge]) -> Vec<(VertexId, ShardId)> {
        self.observe(edges, Duration::ZERO);
        self.adapt()
    }

    fn graph(&self) -> Graph {
        self.wasp.graph(&self.wasp.located(&self.placement))
    }

    fn loads(&self) -> Loads {
        Loads::new(&self.graph().nodes, &self.placement.shard_bytes, self.wasp.parameters.max_imbalance)
    }

    fn activities(&self) -> Vec<f64> {
        self.loads().shards.iter().map(|load| load.activity).collect()
    }

    fn imbalance(&self) -> f64 {
        self.activities().into_iter().fold(0.0, f64::max) / self.loads().mean_activity
    }

    fn uncut_share(&self, edges: &[Edge]) -> f64 {
        let shard = |vertex| self.placement.locations[vertex].shard;
        let uncut: u32 = edges.iter().filter(|(a, b, _)| shard(a) == shard(b)).map(|edge| edge.2).sum();
        f64::from(uncut) / f64::from(edges.iter().map(|edge| edge.2).sum::<u32>())
    }
}

/// The paper's v1 to v5; its three nodes are shards 0 to 2.
const FIGURE_3: [Edge; 4] = [(1, 2, 1), (1, 3, 1), (2, 4, 1), (3, 5, 2)];

fn figure_3(max_imbalance: f64) -> Model {
    let mut model =
        Model::new(Parameters { threshold: 3, max_imbalance, ..PARAMETERS }, 3, &[0, 0, 1, 1, 1, 2]);
    model.observe(&FIGURE_3, Duration::ZERO);
    model
}

#[track_caller]
fn assert_near(found: f64, printed: f64) {
    assert!((found - printed).abs() < 0.01, "{found} is not about {printed}");
}

#[test]
fn figure_3_of_the_paper_comes_out_as_printed() {
    let mut model = figure_3(1.6);
    assert_eq!(model.activities(), [2.0, 6.0, 2.0]);
    assert_near(model.loads().mean_activity, 3.33);
    assert_near(model.uncut_share(&FIGURE_3), 0.2);
    assert_near(model.imbalance(), 1.8);

    let (v3, mut interest) = (2, [0.0; 3]);
    model.graph().interest(v3, &mut interest);
    assert_eq!(interest, [1.0, 0.0, 2.0]);
    for (shard, score) in [0.33, -0.66, 1.33].into_iter().enumerate() {
        assert_near(model.loads().score(shard, &interest), score);
    }

    assert_eq!(model.adapt(), [(3, 2)]);
    assert_near(model.uncut_share(&FIGURE_3), 0.6);
    assert_near(model.imbalance(), 1.5);
}

#[test]
fn no_move_overloads_its_target() {
    assert_eq!(figure_3(1.4).adapt(), []);
}

#[test]
fn the_next_best_shard_is_taken_when_the_best_has_no_room_for_the_bytes() {
    let mut model = figure_3(1.6);
    model.weigh(3, 100);
    model.weigh(5, 100);
    assert_eq!(model.adapt(), [(3, 0)]);
}

#[test]
fn no_move_leaves_its_source_underloaded() {
    // Vertex 0 is all the load of shard 0, and shard 1 has room for it.
    let edges = [(0, 1, 10), (2, 3, 30), (4, 5, 30)];
    let moves = |max_imbalance| {
        let mut model = Model::new(Parameters { max_imbalance, ..PARAMETERS }, 4, &[0, 1, 2, 2, 3, 3]);
        model.cycle(&edges).len()
    };
    assert_eq!((moves(1.9), moves(2.0)), (0, 1));
}

#[test]
fn a_vertex_is_considered_each_time_its_traversals_double() {
    let mut model = Model::new(PARAMETERS, 1, &[0, 0]);
    let considered_at = (1..=10_240).filter(|_| {
        model.observe(&[(0, 1, 1)], Duration::ZERO);
        let due = model.wasp.is_due(0);
        model.adapt();
        due
    });
    assert_eq!(considered_at.collect::<Vec<_>>(), (0..=10).map(|i| 10 << i).collect::<Vec<_>>());
}

#[test]
fn a_proposal_that_was_not_applied_is_made_again() {
    let model = figure_3(1.6);
    let first = model.wasp.propose(&model.placement);
    assert_eq!(first.moves.len(), 1);
    assert_eq!(model.wasp.propose(&model.placement), first);
}

#[test]
fn vertices_of_unknown_place_are_left_alone() {
    let mut model = figure_3(1.6);
    model.placement.locations.remove(&3);
    model.placement.locations.insert(1, Location { shard: 9, bytes: 0 });
    assert_eq!(model.adapt(), []);
}

/// Rings of ten vertices, in which each has an edge to the next two, `stride` ids apart.
fn rings(count: u64, stride: u64) -> Vec<Edge> {
    let member = move |ring: u64, i: u64| ring / stride * 10 * stride + ring % stride + i % 10 * stride;
    let ring =
        move |ring| (0..10).flat_map(move |i| [1, 2].map(|hop| (member(ring, i), member(ring, i + hop), 20)));
    (0..count).flat_map(ring).collect()
}

fn scattered(parameters: Parameters) -> Model {
    Model::new(parameters, 4, &(0..1000).map(|i| (i * i / 7 + i / 3) % 4).collect::<Vec<_>>())
}

#[test]
fn halves_of_a_cluster_are_joined_though_no_single_vertex_gains_by_leaving() {
    let mut model = Model::new(PARAMETERS, 4, &(0..1000).map(|i| i / 5 % 4).collect::<Vec<_>>());
    let edges = rings(100, 1);
    assert_near(model.uncut_share(&edges), 0.7);
    model.cycle(&edges);
    assert_eq!(model.uncut_share(&edges), 1.0);
}

#[test]
fn a_limit_on_moves_spreads_the_work_over_more_proposals() {
    let mut model = scattered(Parameters { max_moves: 50, ..PARAMETERS });
    let edges = rings(100, 1);
    model.observe(&edges, Duration::ZERO);
    assert!((0..40).all(|_| model.adapt().len() <= 50));
    assert!(model.uncut_share(&edges) > 0.95);
}

#[test]
fn a_new_workload_on_the_same_vertices_takes_over_however_long_the_old_one_ran() {
    let mut model = scattered(PARAMETERS);
    for (edges, half_lives) in [(rings(100, 1), 30), (rings(100, 10), 5)] {
        assert!(model.uncut_share(&edges) < 0.5);
        for _ in 0..half_lives {
            model.observe(&edges, HALF_LIFE);
            model.adapt();
        }
        assert!(model.uncut_share(&edges) > 0.9);
    }
}

#[test]
fn load_is_spread_when_the_hot_clusters_all_sit_on_one_shard() {
    let mut model = Model::new(PARAMETERS, 4, &[0; 1000]);
    let edges = rings(100, 1);
    model.cycle(&edges);
    assert!(model.imbalance() <= 1.25);
    assert_eq!(model.uncut_share(&edges), 1.0);
}

fn models() -> impl Strategy<Value = (usize, Vec<(ShardId, u64)>, Vec<Edge>, f64)> {
    (2..6_usize, 2..120_u64).prop_flat_map(|(shards, vertices)| {
        let records = vec((0..shards, 1..500_u64), vertices as usize);
        (Just(shards), records, vec((0..vertices, 0..vertices, 10..200_u32), 1..300), 1.0..2.0)
    })
}

fn model(shards: usize, records: &[(ShardId, u64)], max_imbalance: f64) -> Model {
    let homes: Vec<_> = records.iter().map(|record| record.0).collect();
    let mut model = Model::new(Parameters { max_imbalance, ..PARAMETERS }, shards, &homes);
    (0..).zip(records).for_each(|(vertex, record)| model.weigh(vertex, record.1));
    model
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn moves_die_away_under_a_steady_workload((shards, records, edges, max_imbalance) in models()) {
        let mut model = model(shards, &records, max_imbalance);
        let moves: Vec<_> = (0..24).map(|_| {
            model.observe(&edges, HALF_LIFE * 2);
            model.adapt().len()
        }).collect();
        prop_assert!(moves[12..].iter().all(|&count| count == 0), "{moves:?}");
    }

    #[test]
    fn no_shard_is_pushed_past_a_bound((shards, records, edges, max_imbalance) in models()) {
        let mut model = model(shards, &records, max_imbalance);
        model.observe(&edges, Duration::ZERO);
        let before = model.loads();
        let mean_bytes = records.iter().map(|record| record.1 as f64).sum::<f64>() / shards as f64;
        model.adapt();
        for (before_move, after) in before.shards.iter().zip(model.loads().shards) {
            prop_assert!(after.bytes <= before_move.bytes.max(max_imbalance * mean_bytes));
            prop_assert!(after.activity <= before_move.activity.max(max_imbalance * before.mean_activity));
            prop_assert!(after.activity >= before_move.activity.min((2.0 - max_imbalance) * before.mean_activity));
        }
    }

    #[test]
    fn the_same_input_gives_the_same_moves((shards, records, edges, max_imbalance) in models()) {
        let moves = || model(shards, &records, max_imbalance).cycle(&edges);
        prop_assert_eq!(moves(), moves());
    }
}

#[test]
fn a_vertex_that_is_kept_stays_and_draws_its_neighbours_to_it() {
    let mut model = Model::new(Parameters { max_imbalance: 2.0, ..PARAMETERS }, 2, &[0, 1, 1, 0, 0, 1, 1]);
    model.observe(&[(0, 1, 50), (0, 2, 50), (3, 4, 500), (5, 6, 500)], Duration::ZERO);
    let moved =
        |proposal: WaspProposal| Vec::from_iter(proposal.moves.iter().map(|step| (step.vertex, step.to)));
    assert_eq!(moved(model.wasp.propose(&model.placement)), [(0, 1)]);
    assert_eq!(moved(model.wasp.propose_keeping(&model.placement, |vertex| vertex == 0)), [(1, 0), (2, 0)]);
}
