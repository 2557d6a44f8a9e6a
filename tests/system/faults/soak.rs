//! Under a steady load on a graph of steady size, with adaptation on, nothing keeps growing.

use std::{
    collections::BTreeMap,
    fs,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use futures::future::join_all;
use rand::prelude::*;

use crate::harness::{Cluster, eventually, setting};

const MIB: f64 = (1 << 20) as f64;
const SAMPLES: u32 = 90;
const CLIENTS: u64 = 6;
const COMMUNITIES: usize = 100;
const MEMBERS: usize = 30;
/// The queries dwell on a few communities, and move on this often, so that the loop always has work.
const SHIFT: Duration = Duration::from_secs(30);
/// Each with the growth that is put down to noise, in MiB.
const GAUGES: [(&str, f64); 3] =
    [("shoal_server_memory_bytes", 8.0), ("shoal_redis_memory_bytes", 2.0), ("shoal_log_bytes", 2.0)];
/// The same for a volume.
const VOLUME_NOISE: f64 = 0.25;

struct Series {
    mebibytes: Vec<f64>,
    noise: f64,
}

impl Series {
    fn peaks_by_third(&self) -> Vec<f64> {
        let thirds = self.mebibytes.chunks(self.mebibytes.len().div_ceil(3));
        thirds.map(|third| third.iter().copied().fold(0.0, f64::max)).collect()
    }

    /// The first third is for warming up. Steady growth from nothing would add a half.
    fn levels_off(&self) -> bool {
        let peaks = self.peaks_by_third();
        peaks[2] <= peaks[1] * 1.15 + self.noise
    }
}

#[test]
fn a_saw_tooth_levels_off_and_a_slope_does_not() {
    let series =
        |at: fn(u32) -> u32| Series { mebibytes: (0..SAMPLES).map(at).map(f64::from).collect(), noise: 2.0 };
    assert!(series(|sample| 50 + sample % 20).levels_off());
    assert!(!series(|sample| 50 + sample).levels_off());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes half an hour: make test-soak"]
async fn memory_the_log_and_the_disk_level_off() {
    let length = Duration::from_secs(setting("SHOAL_SOAK_SECONDS").unwrap_or(1800));
    let cluster = Cluster::start(3, "adaptation: {mode: Auto, interval: 2s}").await;
    let ring = |community| (0..MEMBERS).map(move |member| edge(community, member, "next", member + 1));
    cluster.pods[0].load(&(0..COMMUNITIES).flat_map(ring).collect::<String>()).await;

    let (start, requests) = (Instant::now(), AtomicUsize::new(0));
    let client = async |seed| {
        let rng = &mut StdRng::seed_from_u64(seed);
        while start.elapsed() < length {
            request(&cluster, (start.elapsed().as_secs() / SHIFT.as_secs()) as usize, rng).await;
            requests.fetch_add(1, Relaxed);
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    let (all, _) = tokio::join!(sample(&cluster, length), join_all((0..CLIENTS).map(client)));

    let moved = cluster.activity().await.vertices_received;
    println!("{} requests and {moved} moves in {length:?}. Peaks in MiB, by third:", requests.load(Relaxed));
    all.iter().for_each(|(name, series)| println!("{name}: {:.1?}", series.peaks_by_third()));
    let growing: Vec<_> =
        all.iter().filter(|(_, series)| !series.levels_off()).map(|(name, _)| name).collect();
    assert!(growing.is_empty(), "still growing: {growing:?}");
    assert!(moved > 0, "the loop did nothing");
}

fn edge(community: usize, from: usize, predicate: &str, to: usize) -> String {
    format!("<urn:{community}/{from}> <urn:{predicate}> <urn:{community}/{}> .\n", to % MEMBERS)
}

async fn request(cluster: &Cluster, shift: usize, rng: &mut StdRng) {
    let pod = cluster.pods.choose(rng).unwrap();
    let (community, member) =
        ((shift * 7 + rng.random_range(0..10)) % COMMUNITIES, rng.random_range(0..MEMBERS));
    let vertex = format!("<urn:{community}/{member}>");
    let update = match rng.random_range(0..20) {
        0 => {
            let edges: String =
                (0..MEMBERS).map(|from| edge(community, from, "knows", from + member)).collect();
            let graph = format!("GRAPH <urn:graph/{}>", member % 4);
            format!("DROP SILENT {graph} ; INSERT DATA {{ {graph} {{ {edges} }} }}")
        }
        1..4 => format!(
            "DELETE {{ {vertex} <urn:note> ?old }} INSERT {{ {vertex} <urn:note> '{:0>500}' }} \
             WHERE {{ OPTIONAL {{ {vertex} <urn:note> ?old }} }}",
            rng.random::<u64>()
        ),
        4 => format!("INSERT DATA {{ {} }}", edge(community, member, "likes", member + 2)),
        5 => format!("DELETE DATA {{ {} }}", edge(community, member, "likes", member + 2)),
        _ => {
            let query =
                format!("SELECT * {{ {vertex} <urn:next> ?a . ?a <urn:next> ?b . ?b <urn:next> ?c }}");
            return assert_eq!(pod.rows(&query).await.len(), 1);
        }
    };
    pod.update(&update).await.unwrap();
}

async fn sample(cluster: &Cluster, length: Duration) -> BTreeMap<String, Series> {
    let mut all = BTreeMap::new();
    let mut note = |name, bytes: f64, noise| {
        all.entry(name).or_insert(Series { mebibytes: Vec::new(), noise }).mebibytes.push(bytes / MIB);
    };
    let mut ticks = tokio::time::interval(length / SAMPLES);
    for _ in 0..SAMPLES {
        ticks.tick().await;
        for (shard, pod) in cluster.pods.iter().enumerate() {
            for (gauge, noise) in GAUGES {
                note(format!("{gauge} of shard {shard}"), pod.metric(gauge).await, noise);
            }
        }
        let shards =
            (0..cluster.pods.len()).map(|shard| (format!("shard-{shard}"), cluster.redis_socket(shard, 0)));
        for (volume, socket) in shards.chain([("log".into(), cluster.log_socket())]) {
            compact(&socket).await;
            note(format!("volume of {volume}"), bytes_in(&cluster.dir().join(&volume)) as f64, VOLUME_NOISE);
        }
    }
    all
}

/// Redis lets its file grow to 64 MiB before it rewrites it, which would hide a leak of that size.
async fn compact(socket: &Path) {
    let client = redis::Client::open(format!("redis+unix://{}", socket.display())).unwrap();
    let mut connection = client.get_multiplexed_async_connection().await.unwrap();
    redis::cmd("BGREWRITEAOF").exec_async(&mut connection).await.unwrap();
    eventually("Redis has rewritten its file", async || {
        let info: String = redis::cmd("INFO").arg("persistence").query_async(&mut connection).await.unwrap();
        ["aof_rewrite_in_progress:0", "aof_rewrite_scheduled:0"]
            .iter()
            .all(|idle| info.contains(idle))
            .then_some(())
    })
    .await;
}

/// Files come and go while Redis rewrites them.
fn bytes_in(path: &Path) -> u64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| bytes_in(&entry.path())).sum(),
        Err(_) => fs::metadata(path).map_or(0, |file| file.len()),
    }
}
