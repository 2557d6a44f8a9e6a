use super::*;
use crate::{
    Sample, ShardId, Trail, Traversals, VertexId, Workload, excerpt::Outline, shuffle, testing::outlines,
};

const KNOWS: VertexId = 2;
const SHARDS: usize = 4;
const COMMUNITY: u64 = 50;
const FIRST: VertexId = 10;

/// Each vertex has six edges within its community, and every fifth has one that may lead anywhere.
fn communities(count: u64) -> Vec<Outline> {
    let vertices = count * COMMUNITY;
    let of_vertex = |near: u64| {
        let close = (0..6).map(move |n| near % count + count * (shuffle(near * 7 + n) % COMMUNITY));
        let far = near.is_multiple_of(5).then(|| shuffle(near * 7 + 6) % vertices);
        close.chain(far).map(move |far| [FIRST + near, KNOWS, FIRST + far])
    };
    outlines(&(0..vertices).flat_map(of_vertex).collect::<Vec<_>>())
}

fn hashed(vertex: VertexId) -> ShardId {
    shuffle(vertex) as usize % SHARDS
}

struct Coarsened(Coarse, Vec<Member>);

impl Coarsened {
    fn new(graph: &[Outline], most: usize, weights: Weights, owner: impl Fn(VertexId) -> ShardId) -> Self {
        let mut grouping = Grouping::new(graph.last().unwrap().id + 1, most, weights);
        while grouping.wants_a_pass() {
            graph.iter().for_each(|outline| grouping.visit(outline));
            grouping.end_pass();
        }
        let mut contraction = grouping.finish();
        graph.iter().for_each(|near| contraction.visit(near, |far| owner(far) != owner(near.id)));
        let (coarse, assignment) = contraction.finish();
        let member = |&Outline { id, bytes, .. }: &Outline| Member {
            vertex: id,
            group: assignment.groups[id as usize] as usize,
            owner: owner(id),
            bytes,
        };
        Self(coarse, graph.iter().map(member).collect())
    }

    fn owners(&self) -> GroupOwners {
        let mut owners = GroupOwners::new(&self.0, SHARDS);
        self.1.iter().for_each(|member| owners.add(*member));
        owners
    }

    fn targets(&self) -> Vec<ShardId> {
        self.owners().matched(&partition(&self.0, SHARDS, 1.25).unwrap())
    }

    fn move_batch(&self, most: usize) -> MoveBatch {
        let mut move_batch = MoveBatch::new(&self.0, &self.owners(), &self.targets(), most);
        self.1.iter().for_each(|member| move_batch.add(*member));
        move_batch
    }

    fn placed(&self) -> impl Fn(VertexId) -> ShardId {
        let targets = self.targets();
        move |vertex| targets[self.1[(vertex - FIRST) as usize].group]
    }
}

#[test]
fn a_graph_coarsened_twentyfold_is_still_cut_between_its_communities_into_even_parts() {
    let made = Coarsened::new(&communities(200), 500, Weights::default(), hashed);
    let (coarse, targets) = (&made.0, made.targets());
    assert!(coarse.groups.len() <= 500 && coarse.is_valid());
    assert!(
        coarse.present_cut() > 0.7 && coarse.cut(&targets, SHARDS) < 0.1,
        "{}",
        coarse.cut(&targets, SHARDS)
    );
    for shard in 0..SHARDS {
        assert!(made.1.iter().filter(|member| targets[member.group] == shard).count() < 2500 * 9 / 8);
    }
}

#[test]
fn groups_with_no_edge_between_them_are_still_shared_out() {
    let pairs: Vec<_> = (0..500).map(|n| [FIRST + 2 * n, KNOWS, FIRST + 2 * n + 1]).collect();
    let made = Coarsened::new(&outlines(&pairs), 600, Weights::default(), hashed);
    assert!(made.0.edges.is_empty());
    let placed = made.placed();
    assert!((0..SHARDS).all(|shard| pairs.iter().filter(|pair| placed(pair[0]) == shard).count() < 140));
}

#[test]
fn vertices_without_edges_are_packed_until_the_groups_are_few_enough() {
    let lone: Vec<_> = (0..5000).map(|id| Outline { id, bytes: 1, ..Outline::default() }).collect();
    let coarse = Coarsened::new(&lone, 100, Weights::default(), hashed).0;
    assert!((50..=100).contains(&coarse.groups.len()));
    assert_eq!(partition(&coarse, SHARDS, 1.25), Err(PartitionError::TooSmall));
}

#[test]
fn parts_go_to_the_shards_that_have_them_so_that_a_good_placement_stays() {
    let graph = communities(40);
    let first = Coarsened::new(&graph, 5000, Weights::default(), hashed);
    let placed = first.placed();
    let again = Coarsened::new(&graph, 5000, Weights::default(), |vertex| (placed(vertex) + 1) % SHARDS);
    assert!(first.move_batch(usize::MAX).moves.len() > 1000);
    assert_eq!(again.move_batch(usize::MAX).moves, []);
}

#[test]
fn a_batch_of_moves_is_bounded_and_gives_every_shard_its_share() {
    let move_batch = Coarsened::new(&communities(200), 500, Weights::default(), hashed).move_batch(2000);
    assert!(move_batch.moves.len() <= 2000 && move_batch.remaining > 7000);
    assert!((0..SHARDS).all(|to| move_batch.moves.iter().filter(|step| step.to == to).count() > 300));
}

fn access_counts(
    edges: Vec<Traversals>,
    starts: impl Iterator<Item = VertexId>,
    queries: u64,
) -> AccessCounts {
    let trails: Vec<_> = starts.map(|start| Trail { start, ..Trail::default() }).collect();
    let predicates = vec![(KNOWS, edges.iter().map(|edge| u64::from(edge.count)).sum())];
    let samples = vec![Sample { trails, drawn_from: queries, queries: vec![queries] }];
    let mut access_counts = AccessCounts::default();
    access_counts.observe(&Workload { edges, predicates, samples, ..Workload::default() });
    access_counts
}

/// 100 vertices with 400 quads, and 2 queries asked 10 times each, make J = 4 / 10.
#[test]
fn an_edge_weighs_as_the_paper_says() {
    let access_counts = access_counts(vec![Traversals { ends: [8, 7], count: 20 }], [7, 9].into_iter(), 20);
    let graph_size =
        GraphSize { vertices: 100, quads: [(KNOWS, 40), (3, 60), (4, 300)].into_iter().collect() };
    let weights = Weights::new(access_counts.frequencies(), &graph_size, 0.25);
    assert_eq!(weights.of_ends(7, 8), 0.4 * 20.0);
    assert_eq!([KNOWS, 3, 4].map(|p| weights.of_predicate(p)), [0.4 * 20.0 / 40.0 + 1.0, 1.0, 0.0]);
}

#[test]
fn a_workload_keeps_its_edges_whole_and_spreads_its_load() {
    let graph = communities(40);
    let cold = Coarsened::new(&graph, 5000, Weights::default(), hashed);
    let placed = cold.placed();
    let edges = graph.iter().flat_map(|near| {
        near.lists.iter().filter(|list| list.outgoing).flat_map(|list| &list.ends).map(|far| [near.id, *far])
    });
    let hot: Vec<_> = edges.filter(|[a, b]| placed(*a) != placed(*b)).take(10).collect();
    let starts = || graph.iter().map(|outline| outline.id).filter(|vertex| placed(*vertex) == 0);
    let access_counts =
        access_counts(hot.iter().map(|&ends| Traversals { ends, count: 500 }).collect(), starts(), 1000);
    let graph_size = GraphSize { vertices: 2000, quads: [(KNOWS, 12_400)].into_iter().collect() };

    let weighted =
        Coarsened::new(&graph, 5000, Weights::new(access_counts.frequencies(), &graph_size, 1.0), &placed);
    let now = weighted.placed();
    assert!(hot.iter().all(|[a, b]| now(*a) == now(*b)));
    assert!(
        (0..SHARDS).all(|shard| starts().filter(|start| now(*start) == shard).count() < starts().count() / 3)
    );
}

#[test]
fn each_complementary_partitioning_keeps_together_what_was_cut_and_they_stop_where_room_ends() {
    let graph = communities(40);
    let cold = Coarsened::new(&graph, 5000, Weights::default(), hashed);
    let made = Coarsened::new(&graph, 5000, Weights::default(), cold.placed());
    let with =
        |count, free_bytes| complement(&made.0, &made.owners(), count, &[free_bytes; SHARDS], 1.25).unwrap();

    let (primary, second) = (made.owners().shards(), with(1, u64::MAX).partitionings.remove(0));
    let cut = || made.0.edges.iter().filter(|edge| edge.is_cut(&primary));
    assert!(cut().filter(|edge| edge.is_cut(&second)).count() * 4 < cut().count() * 3);
    assert!([0, 1, 2, 3, 4].map(|count| with(count, u64::MAX).gain).is_sorted_by(|a, b| a < b));
    assert!(with(4, 1000).partitionings.is_empty());
}
