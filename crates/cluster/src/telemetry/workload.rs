//! What queries have cost lately, by their shape: the JSON of `/workload`.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use shoal_model::hash::HashMap;

/// The figures are those of the period under way and of the one before.
const PERIOD_SECONDS: u64 = 40;
const MAX_SHAPES: usize = 256;
const SHAPES_SHOWN: usize = 100;
const MAX_EXAMPLE_BYTES: usize = 4096;
/// Finding a query's shape takes microseconds. Past so many in a period, quick queries are sampled.
const UNSAMPLED_PER_PERIOD: u64 = 2000;
const FAST_QUERY_TIME: Duration = Duration::from_millis(2);
const SAMPLE_INTERVAL: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum QueryKind {
    Query,
    Traversal,
}

impl QueryKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Traversal => "traversal",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ShapeCost {
    shape: String,
    kind: QueryKind,
    example: Option<String>,
    queries: u64,
    distributed_queries: u64,
    seconds: f64,
    rounds: u64,
    shipped_bytes: u64,
}

/// What one query cost.
#[derive(Clone, Copy, Debug)]
pub struct QueryCost {
    pub took: Duration,
    pub rounds: u32,
    pub shipped_bytes: u64,
}

/// The costs of one pod's queries.
#[derive(Default)]
pub struct RecentCosts {
    period: u64,
    seen: u64,
    current: Shapes,
    previous: Shapes,
}

#[derive(Default)]
struct Shapes(HashMap<String, ShapeCost>);

#[derive(Debug, Serialize)]
pub struct RecentWorkload {
    seconds: u64,
    shapes: Vec<ShapeCost>,
}

impl ShapeCost {
    /// For `weight` queries like `text`.
    pub fn new(kind: QueryKind, shape: String, text: &str, cost: QueryCost, weight: u64) -> Self {
        Self {
            shape,
            kind,
            example: (text.len() <= MAX_EXAMPLE_BYTES).then(|| text.to_owned()),
            queries: weight,
            distributed_queries: if cost.rounds > 0 { weight } else { 0 },
            seconds: cost.took.as_secs_f64() * weight as f64,
            rounds: u64::from(cost.rounds) * weight,
            shipped_bytes: cost.shipped_bytes * weight,
        }
    }
}

impl RecentCosts {
    /// How many queries this one is to be counted as, if it is sampled.
    pub fn weight(&mut self, now: Duration, took: Duration, random: impl FnOnce() -> u64) -> Option<u64> {
        self.advance_period(now);
        self.seen += 1;
        if self.seen <= UNSAMPLED_PER_PERIOD || took >= FAST_QUERY_TIME {
            return Some(1);
        }
        random().is_multiple_of(SAMPLE_INTERVAL).then_some(SAMPLE_INTERVAL)
    }

    pub fn add(&mut self, cost: ShapeCost) {
        let shapes = &mut self.current;
        shapes.add(cost);
        if shapes.0.len() > MAX_SHAPES {
            *shapes = std::mem::take(shapes).costliest(MAX_SHAPES / 2).into_iter().collect();
        }
    }

    pub fn shapes(&mut self, now: Duration) -> Vec<ShapeCost> {
        self.advance_period(now);
        let both = self.previous.0.values().chain(self.current.0.values());
        both.cloned().collect::<Shapes>().costliest(SHAPES_SHOWN)
    }

    fn advance_period(&mut self, now: Duration) {
        let period = now.as_secs() / PERIOD_SECONDS;
        if period != self.period {
            let previous =
                if period == self.period + 1 { std::mem::take(&mut self.current) } else { Shapes::default() };
            *self = Self { period, previous, ..Self::default() };
        }
    }
}

impl Shapes {
    fn add(&mut self, more: ShapeCost) {
        let Some(cost) = self.0.get_mut(&more.shape) else {
            self.0.insert(more.shape.clone(), more);
            return;
        };
        cost.queries += more.queries;
        cost.distributed_queries += more.distributed_queries;
        cost.seconds += more.seconds;
        cost.rounds += more.rounds;
        cost.shipped_bytes += more.shipped_bytes;
        // One that crosses shards is the one to look into.
        if more.example.is_some() && (more.distributed_queries > 0 || cost.example.is_none()) {
            cost.example = more.example;
        }
    }

    fn costliest(self, count: usize) -> Vec<ShapeCost> {
        let mut costs: Vec<_> = self.0.into_values().collect();
        costs.sort_by(|a, b| b.seconds.total_cmp(&a.seconds).then_with(|| a.shape.cmp(&b.shape)));
        costs.truncate(count);
        costs
    }
}

impl FromIterator<ShapeCost> for Shapes {
    fn from_iter<I: IntoIterator<Item = ShapeCost>>(costs: I) -> Self {
        let mut shapes = Self::default();
        costs.into_iter().for_each(|cost| shapes.add(cost));
        shapes
    }
}

impl RecentWorkload {
    pub fn of(parts: impl IntoIterator<Item = ShapeCost>, now: Duration) -> Self {
        let shapes = parts.into_iter().collect::<Shapes>().costliest(SHAPES_SHOWN);
        Self { seconds: PERIOD_SECONDS + now.as_secs() % PERIOD_SECONDS, shapes }
    }

    pub fn without_examples(mut self) -> Self {
        self.shapes.iter_mut().for_each(|cost| cost.example = None);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(costs: &mut RecentCosts, second: u64, shape: &str, micros: u64, rounds: u32, random: u64) {
        let cost = QueryCost { took: Duration::from_micros(micros), rounds, shipped_bytes: 0 };
        if let Some(weight) = costs.weight(Duration::from_secs(second), cost.took, || random) {
            costs.add(ShapeCost::new(
                QueryKind::Query,
                shape.into(),
                &format!("{rounds} rounds"),
                cost,
                weight,
            ));
        }
    }

    #[test]
    fn a_shape_is_forgotten_after_two_periods() {
        let mut costs = RecentCosts::default();
        count(&mut costs, 39, "a", 10, 2, 0);
        count(&mut costs, 40, "a", 10, 0, 0);
        let [cost] = &costs.shapes(Duration::from_secs(79))[..] else { panic!("one shape") };
        assert_eq!((cost.queries, cost.distributed_queries), (2, 1));
        assert_eq!(cost.example.as_deref(), Some("2 rounds"));
        assert_eq!(costs.shapes(Duration::from_secs(80))[0].distributed_queries, 0);
        assert_eq!(costs.shapes(Duration::from_secs(120)), []);
    }

    #[test]
    fn sampling_keeps_the_count_of_quick_queries_and_misses_no_slow_one() {
        let mut costs = RecentCosts::default();
        let quick = UNSAMPLED_PER_PERIOD + 100 * SAMPLE_INTERVAL;
        (0..quick).for_each(|random| count(&mut costs, 0, "quick", 10, 0, random));
        count(&mut costs, 0, "slow", 9_000_000, 0, 1);
        let shapes = costs.shapes(Duration::ZERO);
        let counts: Vec<_> = shapes.iter().map(|cost| (&*cost.shape, cost.queries)).collect();
        assert_eq!(counts, [("slow", 1), ("quick", quick)]);
    }

    #[test]
    fn endless_cheap_shapes_push_out_no_costly_one() {
        let mut costs = RecentCosts::default();
        count(&mut costs, 0, "costly", 500, 0, 0);
        (0..1500).for_each(|number| count(&mut costs, 0, &number.to_string(), 10, 0, 0));
        assert!(costs.current.0.len() <= MAX_SHAPES);
        assert_eq!(costs.shapes(Duration::ZERO)[0].shape, "costly");
    }
}
