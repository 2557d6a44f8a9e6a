//! Skewed workloads of short traversals.

use clap::ValueEnum;
use rand::RngExt;
use shoal_api::traversal::{TraversalKind, TraversalRequest};

use crate::{
    generate::random::{HOT_SHARE, Random, skewed_index},
    workload::Entry,
};

#[derive(Clone, Copy, ValueEnum)]
pub enum Template {
    OneHop,
    TwoHop,
    Walk,
    RestartWalk,
    Reachable,
    Path,
}

impl Template {
    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    fn instance(self, from: TraversalRequest, target: &str, seed: u64) -> TraversalRequest {
        let (target, seed) = (Some(target.to_owned()), Some(seed));
        match self {
            Self::OneHop => TraversalRequest { kind: TraversalKind::Neighbours, hops: Some(1), ..from },
            Self::TwoHop => TraversalRequest { kind: TraversalKind::Neighbours, hops: Some(2), ..from },
            Self::Walk => TraversalRequest { kind: TraversalKind::Walk, hops: Some(8), seed, ..from },
            Self::RestartWalk => {
                TraversalRequest { kind: TraversalKind::RestartWalk, walks: Some(100), seed, ..from }
            }
            Self::Reachable => {
                TraversalRequest { kind: TraversalKind::Reachable, hops: Some(3), target, ..from }
            }
            Self::Path => TraversalRequest { kind: TraversalKind::Path, hops: Some(4), target, ..from },
        }
    }
}

/// What traversals are drawn from. None of the lists is empty.
pub struct Workload<'a> {
    pub edges: &'a TraversalRequest,
    pub templates: &'a [Template],
    /// The hot spot: groups of vertices that lie close together, each with its most central first.
    pub regions: &'a [Vec<String>],
    pub anywhere: &'a [String],
}

impl Workload<'_> {
    pub fn draw(&self, random: &mut Random) -> Entry {
        let region = pick(self.regions, random);
        let start = if random.random_bool(HOT_SHARE) {
            &region[skewed_index(region.len(), random)]
        } else {
            pick(self.anywhere, random)
        };
        let template = *pick(self.templates, random);
        let from = TraversalRequest { start: start.clone(), ..self.edges.clone() };
        // Small seeds survive tools that read JSON's numbers as doubles.
        let traversal =
            template.instance(from, pick::<String>(region, random), random.random::<u32>().into());
        Entry { template: template.name(), query: None, traverse: Some(traversal), rows: None }
    }
}

fn pick<'a, T>(items: &'a [T], random: &mut Random) -> &'a T {
    &items[random.random_range(0..items.len())]
}
