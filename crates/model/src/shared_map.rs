//! The persistent map in which snapshots share what they have in common.

use imbl::shared_ptr::DefaultSharedPtr;

use crate::hash::RandomState;

pub type SharedMap<K, V> = imbl::GenericHashMap<K, V, RandomState, DefaultSharedPtr>;

/// The entries that one node of the map's tree has room for.
const NODE_WIDTH: usize = 32;
/// Nodes are seldom full, so a map takes up to about this many times the size of its entries.
const SPARSENESS: usize = 4;

/// An upper estimate of the memory that `old` takes beyond what it shares with `new`, which was made from it by at
/// most `changes` changes. Each change copies the nodes on one path from the root.
pub fn bytes_not_shared<K, V>(old: &SharedMap<K, V>, new: &SharedMap<K, V>, changes: usize) -> usize {
    if old.ptr_eq(new) {
        return 0;
    }
    let (entry, depth) = (size_of::<(K, V)>() + 16, old.len().max(1).ilog(NODE_WIDTH) as usize + 1);
    entry * (changes * depth * NODE_WIDTH).min(old.len() * SPARSENESS + NODE_WIDTH)
}
