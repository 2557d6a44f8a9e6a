use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{
    paths::{Hop, Label, paths},
    trie::{MAX_NODES, TrieNode},
    visitor::cells,
    *,
};
use crate::{Pattern, QueryShape, RDF_TYPE, Term, Term::Variable, VertexId, testing::outlines};

const KNOWS: VertexId = 900;
const LIKES: VertexId = 901;
const NAME: VertexId = 902;
const PARAMETERS: Parameters = Parameters {
    max_imbalance: 1.25,
    max_moves: usize::MAX,
    safe_introversion: 0.8,
    max_family: 2000,
    min_gain: 0.02,
};

fn pattern(subject: Term, predicate: VertexId, object: Term) -> Pattern {
    Pattern { subject, predicate: Some(predicate), object, undirected: false }
}

fn window(shapes: impl IntoIterator<Item = (QueryShape, f64)>) -> RecentShapes {
    let mut window = RecentShapes::new(5000);
    window.extend(shapes);
    window
}

fn placement(owners: Vec<usize>, shards: usize) -> ExcerptPlacement {
    let bytes = |shard| 100 * owners.iter().filter(|owner| **owner == shard).count() as u64;
    ExcerptPlacement { shard_bytes: (0..shards).map(bytes).collect(), owners }
}

/// The graph of the paper's Figure 1, in which vertex n has index n − 1, and its parts A and B.
fn figure_1() -> (Excerpt, ExcerptPlacement) {
    let edges = [[1, 2], [2, 3], [2, 4], [2, 5], [3, 4], [3, 5], [3, 6], [4, 5]].map(|[a, b]| [a, KNOWS, b]);
    let types = (1..).zip("abcdca".bytes()).map(|(vertex, label)| [vertex, RDF_TYPE, label.into()]);
    let triples: Vec<_> = types.chain(edges).collect();
    (outlines(&triples).into_iter().collect(), placement(vec![0, 0, 1, 0, 1, 1], 2))
}

fn label_path(labels: &str) -> QueryShape {
    let types = (0..)
        .zip(labels.bytes())
        .map(|(at, label)| pattern(Variable(at), RDF_TYPE, Term::Vertex(label.into())));
    let hops = (1..labels.len() as u32).map(|at| Pattern {
        subject: Variable(at - 1),
        predicate: None,
        object: Variable(at),
        undirected: true,
    });
    QueryShape { patterns: types.chain(hops).collect(), start: None }
}

/// Q1 = a·(b|c)·(c|d) and Q2 = (c|a)·c·a, equally frequent.
fn papers_trie(excerpt: &Excerpt) -> Trie {
    let q1 = ["abc", "abd", "acc", "acd"].map(|labels| (label_path(labels), 1.0));
    let q2 = ["cca", "aca"].map(|labels| (label_path(labels), 2.0));
    Trie::new(&window(q1.into_iter().chain(q2)), &Vocabulary::of(excerpt))
}

fn node<'a>(trie: &'a Trie, labels: &str) -> &'a TrieNode {
    labels.bytes().fold(trie.root(), |node, label| {
        trie.children(node).find(|child| child.symbol.label == Label::Class(label.into())).unwrap()
    })
}

#[test]
fn the_trie_has_the_papers_probabilities() {
    let trie = papers_trie(&figure_1().0);
    let probability = |labels| node(&trie, labels).probability;
    assert_eq!(["a", "c", "ab", "ac", "cc"].map(probability), [0.75, 0.25, 0.25, 0.5, 0.25]);
    assert_eq!(["abc", "abd", "acc", "acd"].map(probability), [0.125; 4]);
    assert_eq!(["aca", "cca"].map(probability), [0.25; 2]);
    assert_eq!(trie.leaves(), 6);
}

#[test]
fn the_row_of_the_path_from_1_to_2_is_the_papers() {
    let (excerpt, _) = figure_1();
    let trie = papers_trie(&excerpt);
    let (ab, two, mut row) = (node(&trie, "ab"), 1, [0.0; 6]);
    for child in trie.children(ab) {
        let (positions, each) = cells(&excerpt, two, ab, child);
        positions.into_iter().for_each(|position| row[excerpt.half_edges(two)[position].far()] += each);
    }
    assert_eq!(row, [0.0, 0.0, 0.25, 0.5, 0.25, 0.0]);
}

/// The paper has 0.12 and 0.88, because it rounds 0.0625 to 0.06 before it divides by 0.5.
#[test]
fn vertex_3_has_an_extroversion_of_an_eighth_and_is_safe_below_seven_eighths() {
    let (excerpt, ExcerptPlacement { owners, .. }) = figure_1();
    let matrix = VisitorMatrix::new(&papers_trie(&excerpt), &excerpt);
    assert_eq!(matrix.extroversion(2, &owners), 0.125);
    assert!(!matrix.candidates(&owners, 0.87).contains(&2));
    assert!(matrix.candidates(&owners, 0.88).contains(&2));
}

#[test]
fn paths_run_outward_from_the_start_over_edges_alone_and_end_where_a_cycle_closes() {
    let triples = [[10, KNOWS, 11], [11, LIKES, 12], [10, RDF_TYPE, 5], [11, RDF_TYPE, 5], [10, RDF_TYPE, 6]];
    let excerpt = outlines(&triples).into_iter().collect();
    let (start, x, y) = (Term::Vertex(10), Variable(0), Variable(1));
    let patterns = vec![
        pattern(x, LIKES, y),
        pattern(x, NAME, Variable(2)),
        pattern(x, KNOWS, start),
        pattern(start, KNOWS, y),
        pattern(y, RDF_TYPE, Term::Vertex(5)),
    ];
    let found = paths(&QueryShape { patterns, start: Some(10) }, &Vocabulary::of(&excerpt));
    let found: Vec<Vec<_>> =
        found.iter().map(|path| path.iter().map(|s| (s.hop, s.label)).collect()).collect();
    let hop = |predicate, outgoing| Hop { predicate: Some(predicate), outgoing: Some(outgoing) };
    let (first, five) = ((Hop::default(), Label::Class(6)), Label::Class(5));
    let cycle = vec![first, (hop(KNOWS, false), Label::Any), (hop(LIKES, true), five)];
    assert_eq!(found, [cycle, vec![first, (hop(KNOWS, true), five)]]);
}

#[test]
fn patterns_are_counted_without_their_constants_and_up_to_a_cap() {
    let ask = |start, predicate, object| {
        (
            QueryShape {
                patterns: vec![pattern(Term::Vertex(start), predicate, object)],
                start: Some(start),
            },
            1.0,
        )
    };
    assert_eq!(patterns(&window([ask(7, NAME, Term::Literal), ask(7, RDF_TYPE, Variable(0))])), 0);
    assert_eq!(patterns(&window((10..20).map(|start| ask(start, KNOWS, Variable(0))))), 1);
    // Each takes two nodes: the kind of its start, and its hop.
    assert_eq!(patterns(&window((10..2000).map(|p| ask(7, p, Variable(0))))), MAX_NODES / 2);
}

const PEOPLE: u64 = 1200;
const CIRCLE: u64 = 30;

/// People know others of their circle, and like anyone. Their ids are their indexes.
fn circles(seed: u64) -> Vec<[VertexId; 3]> {
    let edge = |draw: u64| {
        let (person, random) = (draw / 6, xxh3_64_with_seed(&draw.to_le_bytes(), seed));
        match draw % 2 {
            0 => [person, KNOWS, person / CIRCLE * CIRCLE + random % CIRCLE],
            _ => [person, LIKES, random % PEOPLE],
        }
    };
    (0..6 * PEOPLE).map(edge).collect()
}

fn scattered(seed: u64) -> ExcerptPlacement {
    placement((0..PEOPLE).map(|id| xxh3_64_with_seed(&id.to_be_bytes(), !seed) as usize % 4).collect(), 4)
}

fn friends_of_friends(starts: impl Iterator<Item = VertexId>) -> RecentShapes {
    window(starts.map(|start| {
        let hops = [(Term::Vertex(start), Variable(0)), (Variable(0), Variable(1))];
        (QueryShape { patterns: hops.map(|(a, b)| pattern(a, KNOWS, b)).into(), start: Some(start) }, 1.0)
    }))
}

fn applied(before: &ExcerptPlacement, moves: &[Move]) -> ExcerptPlacement {
    let mut owners = before.owners.clone();
    for step in moves {
        assert_eq!(std::mem::replace(&mut owners[step.vertex as usize], step.to), step.from);
    }
    placement(owners, before.shard_bytes.len())
}

/// Checks each iteration on the way.
fn settled(window: &RecentShapes, excerpt: &Excerpt, mut placement: ExcerptPlacement) -> ExcerptPlacement {
    let matrix = VisitorMatrix::new(&Trie::new(window, &Vocabulary::of(excerpt)), excerpt);
    let expected_cut = |ExcerptPlacement { owners, .. }: &ExcerptPlacement| -> f64 {
        let cut = |near| matrix.traversals(near).filter(move |(far, _)| owners[*far] != owners[near]);
        (0..excerpt.len()).flat_map(cut).map(|(_, flow)| flow).sum()
    };
    for _ in 0..12 {
        let moves = iterate(&PARAMETERS, window, excerpt, &placement);
        assert_eq!(moves, iterate(&PARAMETERS, window, excerpt, &placement));
        if moves.is_empty() {
            return placement;
        }
        let after = applied(&placement, &moves);
        assert!(expected_cut(&after) < expected_cut(&placement));
        assert!(after.shard_bytes.iter().all(|bytes| (22_500..=37_500).contains(bytes)), "{after:?}");
        placement = after;
    }
    panic!("it does not settle");
}

fn cut_share(triples: &[[VertexId; 3]], placement: &ExcerptPlacement) -> f64 {
    let asked = triples.iter().filter(|triple| triple[1] == KNOWS);
    let cut =
        asked.clone().filter(|[a, _, b]| placement.owners[*a as usize] != placement.owners[*b as usize]);
    cut.count() as f64 / asked.count() as f64
}

#[test]
fn a_scattered_graph_is_gathered_and_settles_even_where_no_query_has_been() {
    for seed in 0..4 {
        let triples = circles(seed);
        let excerpt = outlines(&triples).into_iter().collect();
        let placement = settled(&friends_of_friends(0..PEOPLE / 2), &excerpt, scattered(seed));
        assert!(cut_share(&triples, &scattered(seed)) > 0.7);
        assert!(cut_share(&triples, &placement) < 0.15, "seed {seed}: {}", cut_share(&triples, &placement));
    }
}

#[test]
fn a_good_placement_with_some_circles_in_halves_is_mended() {
    let triples = circles(7);
    let excerpt = outlines(&triples).into_iter().collect();
    let before = placement((0..PEOPLE).map(|id| ((id + CIRCLE / 2) % PEOPLE / 300) as usize).collect(), 4);
    assert!(cut_share(&triples, &before) > 0.04);
    assert_eq!(cut_share(&triples, &settled(&friends_of_friends(0..PEOPLE), &excerpt, before)), 0.0);
}

#[test]
fn a_circle_in_which_every_query_starts_is_not_gathered_on_one_shard() {
    let excerpt = outlines(&circles(1)).into_iter().collect();
    let dealt = placement((0..PEOPLE as usize).map(|id| id % 4).collect(), 4);
    let placement = settled(&friends_of_friends(0..CIRCLE), &excerpt, dealt);
    let hot = &placement.owners[..CIRCLE as usize];
    // A shard's mean is 7.5 of them.
    assert!((0..4).all(|shard| hot.iter().filter(|owner| **owner == shard).count() <= 9), "{hot:?}");
}

#[test]
fn no_more_than_max_moves_are_made_and_vertices_with_unseen_edges_stay() {
    let excerpt: Excerpt = outlines(&circles(2)).into_iter().filter(|outline| outline.id < 1100).collect();
    let placement = placement(scattered(2).owners[..1100].to_vec(), 4);
    let window = friends_of_friends(0..1100);
    let moves = iterate(&Parameters { max_moves: 100, ..PARAMETERS }, &window, &excerpt, &placement);
    assert_eq!(moves.len(), 100);
    assert!(moves.iter().all(|step| excerpt.vertices()[step.vertex as usize].outside == 0));
}

#[test]
fn nothing_moves_without_patterns_or_with_sites_of_another_graph() {
    let excerpt = outlines(&circles(3)).into_iter().collect();
    let asked = friends_of_friends(0..PEOPLE);
    assert_eq!(iterate(&PARAMETERS, &window([]), &excerpt, &scattered(3)), []);
    assert_eq!(iterate(&PARAMETERS, &asked, &excerpt, &ExcerptPlacement::default()), []);
    assert_eq!(iterate(&PARAMETERS, &asked, &excerpt, &placement(scattered(3).owners, 2)), []);
}
