//! A summary of the latest queries, which tells when a planner that found nothing should look again.

use std::collections::BTreeMap;

use crate::{VertexId, Workload};

/// The half-life is counted in queries, so that a light workload is summarized over more cycles.
const HALF_LIFE: f64 = 1000.0;
const ENOUGH: f64 = 100.0;
const MAX_PREDICATES: usize = 1024;
/// The workload has changed if `NEW_MIX` of its patterns are new, or if the share of queries that cross shards has
/// risen by `MORE_CROSSING`.
const NEW_MIX: f64 = 0.2;
const MORE_CROSSING: f64 = 0.1;
/// A smaller share of crossing queries is not worth reading the whole graph.
const TOLERATED_CROSSING: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub struct WorkloadTrend {
    /// Decaying counts of the predicates in the sampled queries. `None` stands for a variable predicate.
    predicates: BTreeMap<Option<VertexId>, f64>,
    sampled: f64,
    /// The share of queries that asked other shards. A query without a start is assumed to have done so.
    crossing: f64,
}

impl WorkloadTrend {
    pub fn observe(&mut self, workload: &Workload) {
        let (sampled, queries) = (workload.shapes.len() as f64, workload.queries() as f64);
        if sampled == 0.0 || queries == 0.0 {
            return;
        }
        let decay = 0.5_f64.powf(queries / HALF_LIFE);
        self.predicates.retain(|_, count| {
            *count *= decay;
            *count > 0.1
        });
        for pattern in workload.shapes.iter().flat_map(|(shape, _)| &shape.patterns) {
            if self.predicates.len() < MAX_PREDICATES || self.predicates.contains_key(&pattern.predicate) {
                *self.predicates.entry(pattern.predicate).or_default() += 1.0;
            }
        }
        let local = workload.samples.iter().map(|sample| {
            sample.weight().min(queries)
                * sample.trails.iter().filter(|trail| trail.rounds == 0).count() as f64
        });
        let (crossing, earlier) = (1.0 - local.sum::<f64>() / queries, self.sampled * decay);
        self.sampled = earlier + sampled;
        self.crossing = (earlier * self.crossing + sampled * crossing) / self.sampled;
    }

    /// Whether enough queries have been seen, and enough of them cross shards.
    pub fn leaves_room_for_gain(&self) -> bool {
        self.sampled >= ENOUGH && self.crossing > TOLERATED_CROSSING
    }

    /// Makes this earlier trend remember the best locality since, so that a relapse counts as a change.
    pub fn follow(&mut self, now: &Self) {
        self.crossing = self.crossing.min(now.crossing);
    }

    pub fn has_changed_since(&self, earlier: &Self) -> bool {
        let total = |trend: &Self| trend.predicates.values().sum::<f64>().max(f64::MIN_POSITIVE);
        let (now, then) = (total(self), total(earlier));
        let common = self.predicates.iter().filter_map(|(predicate, count)| {
            earlier.predicates.get(predicate).map(|before| (count / now).min(before / then))
        });
        let is_new_mix = !self.predicates.is_empty() && common.sum::<f64>() < 1.0 - NEW_MIX;
        self.sampled >= ENOUGH && (is_new_mix || self.crossing > earlier.crossing + MORE_CROSSING)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Pattern, QueryShape, Sample, Term, Trail};

    /// Of 1,000 queries, each with one of these predicates.
    fn trend(predicates: &[VertexId], crossing: usize) -> WorkloadTrend {
        let shape = |predicate: &VertexId| {
            let (subject, object) = (Term::Variable(0), Term::Variable(1));
            let pattern = Pattern { subject, predicate: Some(*predicate), object, undirected: false };
            (QueryShape { patterns: vec![pattern], start: None }, 1.0)
        };
        let trails = (0..1000).map(|query| Trail { rounds: (query < crossing).into(), ..Trail::default() });
        let mut trend = WorkloadTrend::default();
        trend.observe(&Workload {
            shapes: predicates.iter().cycle().take(1000).map(shape).collect(),
            samples: vec![Sample { trails: trails.collect(), drawn_from: 1000, queries: vec![1000] }],
            ..Workload::default()
        });
        trend
    }

    #[test]
    fn a_first_workload_new_templates_and_lost_locality_are_changes_but_better_locality_is_none() {
        let before = trend(&[2, 3], 500);
        assert!(before.has_changed_since(&WorkloadTrend::default()));
        assert!(trend(&[2, 3, 4], 500).has_changed_since(&before));
        assert!(trend(&[2, 3], 700).has_changed_since(&before));
        assert!(!trend(&[3, 2], 100).has_changed_since(&before));
    }

    #[test]
    fn queries_that_stay_on_their_shards_leave_nothing_to_gain() {
        assert_eq!([10, 100].map(|crossing| trend(&[2], crossing).leaves_room_for_gain()), [false, true]);
    }
}
