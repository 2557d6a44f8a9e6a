//! Queries over time, and the traffic between shards: the JSON of `/activity`.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use serde::{Deserialize, Serialize};
use shoal_model::ShardId;

const STEP_SECONDS: u64 = 2;
/// A quarter of an hour.
const STEPS: u64 = 450;
const TRAFFIC_STEPS: u64 = 5;
/// A latency is then known to within a tenth.
const BUCKETS_PER_DOUBLING: f64 = 4.0;

/// One pod's part. Steps are numbered from the Unix epoch, and idle ones are left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Timeline {
    queries: BTreeMap<u64, QueryCounts>,
    sent: BTreeMap<u64, BTreeMap<ShardId, Sent>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct QueryCounts {
    local: u64,
    distributed: u64,
    latencies: BTreeMap<u8, u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Sent {
    pub requests: u64,
    /// Of those requests and their replies.
    pub bytes: u64,
    pub forwarded_queries: u64,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RecentActivity {
    step_seconds: u64,
    timeline: Vec<TimelinePoint>,
    traffic: Traffic,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct TimelinePoint {
    time: u64,
    local_queries: u64,
    distributed_queries: u64,
    median_seconds: Option<f64>,
    p99_seconds: Option<f64>,
}

#[derive(Debug, Serialize)]
struct Traffic {
    seconds: u64,
    links: Vec<ShardTraffic>,
}

#[derive(Debug, PartialEq, Serialize)]
struct ShardTraffic {
    from: u16,
    to: u16,
    #[serde(flatten)]
    sent: Sent,
}

impl Timeline {
    pub fn count_query(&mut self, now: Duration, rounds: u32, took: Duration) {
        let queries = current(&mut self.queries, now, STEPS);
        *if rounds == 0 { &mut queries.local } else { &mut queries.distributed } += 1;
        let bucket = (took.as_secs_f64() * 1e6).log2() * BUCKETS_PER_DOUBLING;
        *queries.latencies.entry(bucket.round() as u8).or_default() += 1;
    }

    pub fn count_sent(&mut self, now: Duration, to: ShardId, sent: Sent) {
        current(&mut self.sent, now, TRAFFIC_STEPS).entry(to).or_default().add(sent);
    }
}

/// The step under way, with at most `kept` before it.
fn current<T: Default>(steps: &mut BTreeMap<u64, T>, now: Duration, kept: u64) -> &mut T {
    let step = now.as_secs() / STEP_SECONDS;
    if !steps.contains_key(&step) {
        // Later ones are there only if the clock was put back.
        steps.retain(|other, _| (step.saturating_sub(kept)..step).contains(other));
    }
    steps.entry(step).or_default()
}

/// The step under way is not among them, since it would look like a drop.
fn last_whole(count: u64, now: Duration) -> Range<u64> {
    let step = now.as_secs() / STEP_SECONDS;
    step.saturating_sub(count)..step
}

impl Sent {
    fn add(&mut self, other: Self) {
        self.requests += other.requests;
        self.bytes += other.bytes;
        self.forwarded_queries += other.forwarded_queries;
    }
}

impl QueryCounts {
    fn add(&mut self, other: &Self) {
        self.local += other.local;
        self.distributed += other.distributed;
        other
            .latencies
            .iter()
            .for_each(|(bucket, count)| *self.latencies.entry(*bucket).or_default() += count);
    }

    fn quantile(&self, share: f64) -> Option<f64> {
        let (rank, mut seen) = (share * (self.local + self.distributed) as f64, 0);
        let (bucket, _) = self.latencies.iter().find(|(_, count)| {
            seen += **count;
            seen as f64 >= rank
        })?;
        Some((f64::from(*bucket) / BUCKETS_PER_DOUBLING).exp2() / 1e6)
    }
}

impl RecentActivity {
    pub fn of(parts: &[(ShardId, Timeline)], now: Duration) -> Self {
        let point = |step| {
            let mut queries = QueryCounts::default();
            parts.iter().filter_map(|(_, part)| part.queries.get(&step)).for_each(|part| queries.add(part));
            TimelinePoint {
                time: step * STEP_SECONDS,
                local_queries: queries.local,
                distributed_queries: queries.distributed,
                median_seconds: queries.quantile(0.5),
                p99_seconds: queries.quantile(0.99),
            }
        };
        let mut links = BTreeMap::<_, Sent>::new();
        for (from, part) in parts {
            for (to, sent) in part.sent.range(last_whole(TRAFFIC_STEPS, now)).flat_map(|(_, sent)| sent) {
                links.entry((from.0, to.0)).or_default().add(*sent);
            }
        }
        let links = links.into_iter().map(|((from, to), sent)| ShardTraffic { from, to, sent }).collect();
        Self {
            step_seconds: STEP_SECONDS,
            timeline: last_whole(STEPS, now).map(point).collect(),
            traffic: Traffic { seconds: TRAFFIC_STEPS * STEP_SECONDS, links },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Duration {
        Duration::from_secs(10_000 + seconds)
    }

    #[test]
    fn the_pods_queries_are_added_up_before_quantiles_are_taken() {
        let [mut quick, mut slow] = [(); 2].map(|()| Timeline::default());
        (0..95).for_each(|_| quick.count_query(at(0), 0, Duration::from_millis(1)));
        (0..5).for_each(|_| slow.count_query(at(1), 2, Duration::from_secs(1)));
        slow.count_query(at(4), 0, Duration::ZERO);
        let timeline = RecentActivity::of(&[(ShardId(0), quick), (ShardId(1), slow)], at(5)).timeline;
        let [.., busy, idle] = &timeline[..] else { panic!("{timeline:?}") };
        assert_eq!((busy.time, busy.local_queries, busy.distributed_queries), (10_000, 95, 5));
        assert!((0.0009..0.0011).contains(&busy.median_seconds.unwrap()), "{busy:?}");
        assert!((0.9..1.1).contains(&busy.p99_seconds.unwrap()), "{busy:?}");
        assert_eq!((idle.local_queries, idle.median_seconds), (0, None));
    }

    #[test]
    fn traffic_is_that_of_the_last_ten_seconds_and_memory_is_bounded() {
        let (mut part, sent) = (Timeline::default(), Sent { requests: 1, bytes: 7, forwarded_queries: 0 });
        for second in 0..=2000 {
            part.count_query(at(second), 1, Duration::MAX);
            part.count_sent(at(second), ShardId(2), sent);
        }
        assert_eq!((part.queries.len(), part.sent.len()), (451, 6));
        let parts = [(ShardId(1), part)];
        let expected = ShardTraffic { from: 1, to: 2, sent: Sent { requests: 10, bytes: 70, ..sent } };
        assert_eq!(RecentActivity::of(&parts, at(2000)).traffic.links, [expected]);
        assert_eq!(RecentActivity::of(&parts, at(2012)).traffic.links, []);
    }
}
