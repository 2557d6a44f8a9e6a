//! The queries since the adaptation loop last asked: the records that they needed, their shapes, and
//! the copy sets that they used.

use parking_lot::Mutex;
use shoal_algebra::ShapeEdge;
use shoal_model::{Form, Id, SetId, hash::HashMap};

use super::reservoir::Reservoir;

const MAX_TRAILS: usize = 8192;
const MAX_SHAPES: usize = 256;

pub struct Shape {
    pub links: Vec<ShapeEdge>,
    pub start: Option<Id>,
}

pub struct Trail {
    pub start: Id,
    pub vertices: Vec<(Id, Form)>,
    pub rounds: u32,
}

#[derive(Default)]
pub struct Taken {
    pub trails: Reservoir<Trail, MAX_TRAILS>,
    pub shapes: Reservoir<Shape, MAX_SHAPES>,
    pub queries: u64,
}

#[derive(Default)]
pub struct TrailSample(Mutex<State>);

#[derive(Default)]
struct State {
    sample: Taken,
    uses: HashMap<SetId, u64>,
}

impl TrailSample {
    /// Counts a query.
    pub fn add(&self, trail: Option<Trail>, set: Option<SetId>, shape: impl FnOnce() -> Shape) {
        let mut state = self.0.lock();
        if let Some(set) = set {
            *state.uses.entry(set).or_default() += 1;
        }
        let sample = &mut state.sample;
        sample.queries += 1;
        sample.shapes.offer(shape);
        if let Some(trail) = trail {
            sample.trails.offer(|| trail);
        }
    }

    pub fn take(&self) -> Taken {
        std::mem::take(&mut self.0.lock().sample)
    }

    /// How often each set has been used. Sets that no longer exist are forgotten.
    pub fn uses(&self, exists: impl Fn(SetId) -> bool) -> HashMap<SetId, u64> {
        let uses = &mut self.0.lock().uses;
        uses.retain(|set, _| exists(*set));
        uses.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_is_bounded_and_takes_late_trails_too() {
        let (sample, total) = (TrailSample::default(), 4 * MAX_TRAILS as u64);
        for start in 0..total {
            sample.add(
                Some(Trail { start: Id(start), vertices: Vec::new(), rounds: 0 }),
                Some(start % 2),
                || Shape { links: Vec::new(), start: None },
            );
        }
        let Taken { trails: Reservoir { items: trails, offered: seen }, shapes, .. } = sample.take();
        assert_eq!((shapes.items.len(), shapes.offered), (MAX_SHAPES, total));
        assert_eq!((trails.len(), seen), (MAX_TRAILS, total));
        assert!(trails.iter().filter(|trail| trail.start.0 >= total / 2).count() > MAX_TRAILS / 3);
        assert_eq!(Vec::from_iter(sample.uses(|set| set == 1)), [(1, total / 2)]);
    }
}
