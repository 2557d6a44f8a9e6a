//! Throughput over time and, when the server is Shoal, locality.

use std::{collections::VecDeque, time::Duration};

use anyhow::Result;
use serde::Serialize;
use shoal_api::status::{Activity, ClusterStatus};
use shoal_client::{
    Client, Endpoint, output,
    output::{count, percent},
};
use tokio::time::{Instant, sleep_until, timeout};

const STATUS_TIMEOUT: Duration = Duration::from_secs(5);
/// A run with more samples than this keeps the latest.
const MAX_SAMPLES: usize = 100_000;

/// One interval of the run.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Sample {
    /// The end of the interval, counted from the start of the run.
    seconds: f64,
    queries_per_second: f64,
    #[serde(flatten)]
    locality: Option<Locality>,
}

/// The locality of all queries on the cluster, including those of other clients.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Locality {
    pub one_shard_share: Option<f64>,
    pub cut_share: Option<f64>,
    pub vertices_moved: u64,
}

impl From<Activity> for Locality {
    fn from(activity: Activity) -> Self {
        Self {
            one_shard_share: activity.one_shard_share(),
            cut_share: activity.cut_share(),
            vertices_moved: activity.vertices_received,
        }
    }
}

pub struct Timeline {
    /// The cluster and its latest status, if the server is Shoal.
    cluster: Option<(Client, ClusterStatus)>,
    print: bool,
    started: Instant,
    sampled: Instant,
    answered: u64,
    total: Activity,
    samples: VecDeque<Sample>,
}

impl Timeline {
    pub async fn start(endpoints: &[Endpoint], print: bool) -> Result<Self> {
        let mut cluster = None;
        if let Some(endpoint) = endpoints.first() {
            let client = Client::new(endpoint.clone())?;
            cluster = status(&client).await.map(|status| (client, status));
        }
        let (now, total) = (Instant::now(), Activity::default());
        Ok(Self { cluster, print, started: now, sampled: now, answered: 0, total, samples: VecDeque::new() })
    }

    /// Takes a sample each `interval`. Returns only if printing fails.
    pub async fn follow(&mut self, interval: Duration, answered: impl Fn() -> u64) -> Result<()> {
        let mut next = self.started;
        loop {
            next = (next + interval).max(Instant::now());
            sleep_until(next).await;
            let sample = self.sample(answered()).await;
            self.keep(sample)?;
        }
    }

    /// Returns the samples, and the locality of the whole run.
    pub async fn finish(
        mut self,
        interval: Duration,
        answered: u64,
    ) -> Result<(Vec<Sample>, Option<Locality>)> {
        // The last interval is dropped if it is so short that its rate would be noise.
        let long_enough = self.samples.is_empty() || self.sampled.elapsed() >= interval / 2;
        let sample = self.sample(answered).await;
        if long_enough {
            self.keep(sample)?;
        }
        Ok((self.samples.into(), self.cluster.map(|_| self.total.into())))
    }

    async fn sample(&mut self, answered: u64) -> Sample {
        let now = Instant::now();
        let mut locality = None;
        if let Some((client, earlier)) = &mut self.cluster
            && let Some(later) = status(client).await
        {
            let activity = activity_between(earlier, &later);
            self.total = [self.total, activity].into_iter().sum();
            locality = Some(activity.into());
            *earlier = later;
        }
        let queries_per_second = (answered - self.answered) as f64 / (now - self.sampled).as_secs_f64();
        (self.sampled, self.answered) = (now, answered);
        Sample { seconds: (now - self.started).as_secs_f64(), queries_per_second, locality }
    }

    fn keep(&mut self, sample: Sample) -> Result<()> {
        if self.print {
            if self.samples.is_empty() {
                let locality = if self.cluster.is_some() { LOCALITY_HEADER } else { "" };
                output::line(format_args!("   time  queries/s{locality}"))?;
            }
            output::line(row(&sample))?;
        }
        if self.samples.len() == MAX_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
        Ok(())
    }
}

const LOCALITY_HEADER: &str = "  cut traversals  vertices moved  one-shard queries";

fn row(sample: &Sample) -> String {
    let mut row = format!("{:>6.1}s  {:>9}", sample.seconds, count(sample.queries_per_second.round() as u64));
    if let Some(Locality { one_shard_share, cut_share, vertices_moved }) = sample.locality {
        let bar = "#".repeat((one_shard_share.unwrap_or(0.0) * 20.0).round() as usize);
        row += &format!(
            "  {:>14}  {:>14}  {:>6} {bar}",
            percent(cut_share),
            count(vertices_moved),
            percent(one_shard_share)
        );
    }
    row.trim_end().to_owned()
}

async fn status(client: &Client) -> Option<ClusterStatus> {
    timeout(STATUS_TIMEOUT, client.status()).await.ok()?.ok()
}

fn activity_between(earlier: &ClusterStatus, later: &ClusterStatus) -> Activity {
    activity_by_shard(earlier, later).sum()
}

/// Each shard's activity between two statuses. A shard that was not ready in both is left out, since its counters are
/// unknown.
pub fn activity_by_shard(earlier: &ClusterStatus, later: &ClusterStatus) -> impl Iterator<Item = Activity> {
    let shards =
        earlier.shards.iter().zip(&later.shards).filter(|(earlier, later)| earlier.ready && later.ready);
    shards.map(|(earlier, later)| later.total.since(&earlier.total))
}

#[cfg(test)]
mod tests {
    use shoal_api::status::ShardStatus;

    use super::*;

    fn cluster(local_queries: [Option<u64>; 2]) -> ClusterStatus {
        let shards = local_queries.map(|queries| ShardStatus {
            ready: queries.is_some(),
            total: Activity { local_queries: queries.unwrap_or(0), ..Activity::default() },
            ..ShardStatus::default()
        });
        ClusterStatus { shards: shards.into(), ..ClusterStatus::default() }
    }

    #[test]
    fn a_shard_that_answers_again_does_not_add_its_whole_past() {
        let activity = activity_between(&cluster([Some(10), None]), &cluster([Some(15), Some(9000)]));
        assert_eq!(activity.local_queries, 5);
    }
}
