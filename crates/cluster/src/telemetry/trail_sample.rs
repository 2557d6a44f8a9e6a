//! The queries since the adaptation loop last asked: the records that they needed, their shapes, and
//! the copy sets that they used.

use parking_lot::Mutex;
use shoal_algebra::ShapeEdge;
use shoal_model::{Form, Id, SetId, hash::HashMap};
use shoal_runtime::Random;

use super::reservoir::Reservoir;

const MAX_TRAILS: usize = 8192;
const MAX_SHAPES: usize = 256;

pub struct SampledShape {
    pub edges: Vec<ShapeEdge>,
    pub start: Option<Id>,
}

/// The records that one query needed, each with the form of copy that would have done.
pub struct Trail {
    pub start: Id,
    pub vertices: Vec<(Id, Form)>,
    pub rounds: u32,
}

#[derive(Default)]
pub struct SampledQueries {
    pub trails: Reservoir<Trail, MAX_TRAILS>,
    pub shapes: Reservoir<SampledShape, MAX_SHAPES>,
    pub queries: u64,
}

pub struct TrailSample {
    samples: Mutex<Samples>,
    random: Random,
}

#[derive(Default)]
struct Samples {
    sample: SampledQueries,
    uses: HashMap<SetId, u64>,
}

impl TrailSample {
    pub(super) fn new(random: Random) -> Self {
        Self { samples: Mutex::default(), random }
    }

    /// Counts a query, which was routed here for a copy `set` if one is given.
    pub fn add(&self, trail: Option<Trail>, set: Option<SetId>, shape: impl FnOnce() -> SampledShape) {
        let mut state = self.samples.lock();
        if let Some(set) = set {
            *state.uses.entry(set).or_default() += 1;
        }
        let sample = &mut state.sample;
        sample.queries += 1;
        sample.shapes.offer(&self.random, shape);
        if let Some(trail) = trail {
            sample.trails.offer(&self.random, || trail);
        }
    }

    pub fn take(&self) -> SampledQueries {
        std::mem::take(&mut self.samples.lock().sample)
    }

    /// How often each set has been used. Sets that no longer exist are forgotten.
    pub fn uses(&self, exists: impl Fn(SetId) -> bool) -> HashMap<SetId, u64> {
        let uses = &mut self.samples.lock().uses;
        uses.retain(|set, _| exists(*set));
        uses.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_is_bounded_and_takes_late_trails_too() {
        let (sample, total) = (TrailSample::new(Random::from_seed(1)), 4 * MAX_TRAILS as u64);
        for start in 0..total {
            sample.add(
                Some(Trail { start: Id(start), vertices: Vec::new(), rounds: 0 }),
                Some(start % 2),
                || SampledShape { edges: Vec::new(), start: None },
            );
        }
        let SampledQueries { trails: Reservoir { items: trails, offered: seen }, shapes, .. } = sample.take();
        assert_eq!((shapes.items.len(), shapes.offered), (MAX_SHAPES, total));
        assert_eq!((trails.len(), seen), (MAX_TRAILS, total));
        assert!(trails.iter().filter(|trail| trail.start.0 >= total / 2).count() > MAX_TRAILS / 3);
        assert_eq!(Vec::from_iter(sample.uses(|set| set == 1)), [(1, total / 2)]);
    }
}
