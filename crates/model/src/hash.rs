//! Hash maps and sets whose order a simulation can repeat.
//!
//! Their seeds are random, so that nobody can choose keys that collide, unless [`seed_this_thread`] was called.

use std::{cell::Cell, hash::BuildHasher};

use foldhash::{
    SharedSeed,
    fast::{FoldHasher, SeedableRandomState},
};

pub type HashMap<K, V> = std::collections::HashMap<K, V, RandomState>;
pub type HashSet<T> = std::collections::HashSet<T, RandomState>;

/// An odd number with well-mixed bits, so that consecutive maps get unrelated seeds.
const SEED_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

thread_local! {
    static NEXT_SEED: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Makes the order of every map that this thread creates from now on a function of `seed`.
pub fn seed_this_thread(seed: u64) {
    NEXT_SEED.set(Some(seed));
}

#[derive(Clone, Debug)]
pub struct RandomState(SeedableRandomState);

impl Default for RandomState {
    #[inline]
    fn default() -> Self {
        let Some(seed) = NEXT_SEED.get() else { return Self(SeedableRandomState::random()) };
        NEXT_SEED.set(Some(seed.wrapping_add(SEED_STEP)));
        Self(SeedableRandomState::with_seed(seed, SharedSeed::global_fixed()))
    }
}

impl BuildHasher for RandomState {
    type Hasher = FoldHasher<'static>;

    #[inline]
    fn build_hasher(&self) -> Self::Hasher {
        self.0.build_hasher()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order() -> Vec<u32> {
        (0..100).collect::<HashSet<_>>().into_iter().collect()
    }

    #[test]
    fn the_order_repeats_only_after_the_same_seed() {
        assert_ne!(order(), order());
        let seeded = |seed| {
            seed_this_thread(seed);
            order()
        };
        assert_eq!(seeded(1), seeded(1));
        assert_ne!(seeded(1), seeded(2));
    }
}
