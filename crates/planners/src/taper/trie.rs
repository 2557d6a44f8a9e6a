//! The paper's TPSTry: the prefixes of the workload's label paths, each with its probability.

use foldhash::HashMap;

use super::paths::{Symbol, Vocabulary, paths};
use crate::RecentShapes;

/// Only the likeliest prefixes are kept.
pub(super) const MAX_NODES: usize = 512;
/// While the trie is built, a prefix that is new after this many is dropped.
const MAX_COUNTED: usize = 1 << 16;

pub(super) struct Trie {
    /// The root is the first node.
    nodes: Vec<TrieNode>,
}

#[derive(Default)]
pub(super) struct TrieNode {
    pub symbol: Symbol,
    pub probability: f64,
    /// The indexes of the children, the likeliest first.
    children: Vec<usize>,
    parent: usize,
}

impl TrieNode {
    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }
}

impl Trie {
    /// A query's weight is shared evenly among its paths.
    pub fn new(window: &RecentShapes, vocabulary: &Vocabulary) -> Self {
        let mut nodes = vec![TrieNode::default()];
        let mut known = HashMap::default();
        for (shape, queries) in window.iter().filter(|(_, queries)| queries.is_finite() && *queries > 0.0) {
            let paths = paths(shape, vocabulary);
            let share = queries / paths.len() as f64;
            for path in paths {
                let mut at = 0;
                nodes[at].probability += share;
                for symbol in path {
                    if nodes.len() >= MAX_COUNTED && !known.contains_key(&(at, symbol)) {
                        break;
                    }
                    at = *known.entry((at, symbol)).or_insert_with(|| {
                        nodes.push(TrieNode { symbol, parent: at, ..TrieNode::default() });
                        nodes.len() - 1
                    });
                    nodes[at].probability += share;
                }
            }
        }
        Self::of_likeliest(&nodes)
    }

    fn of_likeliest(counted: &[TrieNode]) -> Self {
        // The sort is stable, so a parent comes before its children.
        let mut order: Vec<_> = (1..counted.len()).collect();
        order.sort_by(|a, b| counted[*b].probability.total_cmp(&counted[*a].probability));
        let mut nodes = vec![TrieNode { probability: 1.0, ..TrieNode::default() }];
        let mut places = vec![0; counted.len()];
        for old in order.into_iter().take(MAX_NODES) {
            let TrieNode { symbol, probability, parent, .. } = counted[old];
            let (parent, probability) = (places[parent], probability / counted[0].probability);
            places[old] = nodes.len();
            nodes[parent].children.push(places[old]);
            nodes.push(TrieNode { symbol, probability, parent, children: Vec::new() });
        }
        Self { nodes }
    }

    pub fn root(&self) -> &TrieNode {
        &self.nodes[0]
    }

    pub fn children<'a>(&'a self, node: &'a TrieNode) -> impl Iterator<Item = &'a TrieNode> {
        node.children.iter().map(|child| &self.nodes[*child])
    }

    pub fn leaves(&self) -> usize {
        self.nodes[1..].iter().filter(|node| node.is_leaf()).count()
    }
}
