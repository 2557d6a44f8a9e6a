//! Random numbers that are the same on every machine.

use rand::{RngExt, rngs::Xoshiro256PlusPlus};

pub type Random = Xoshiro256PlusPlus;

/// The share of a workload that starts in its hot spot. The rest starts anywhere in the graph.
pub const HOT_SHARE: f64 = 0.95;

/// An index below `length`, with a chance that falls about as 1 / (index + 1), as in Zipf's law.
pub fn skewed_index(length: usize, random: &mut Random) -> usize {
    let weight = |index: usize| (1 << 20) / (index as u64 + 1);
    let mut ticket = random.random_range(0..(0..length).map(weight).sum::<u64>());
    let mut index = 0;
    while ticket >= weight(index) {
        ticket -= weight(index);
        index += 1;
    }
    index
}
