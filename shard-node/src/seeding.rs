//! Gives a pod its shard from another replica, when the log no longer has what the pod lacks.
//!
//! The sibling streams one snapshot while it goes on serving. Both pods name its position in their
//! heartbeats, so that the log after it is kept until the new one has caught up.

use std::{sync::Arc, time::Duration};

use futures::{Stream, StreamExt, stream::BoxStream};
use rand::seq::SliceRandom;
use shoal_model::{Corrupt, LogPoint, ShardId};
use shoal_store::{Seedling, Snapshot};
use tokio::{sync::mpsc, time::timeout};
use tokio_stream::wrappers::ReceiverStream;

use crate::{
    failure::{Failure, Kind},
    messages::{Seed, SeedRequest},
    node::Node,
};

/// How long either end waits for the other to get through one part.
const PATIENCE: Duration = Duration::from_secs(120);
/// The source holds the log for a few heartbeats more, until all have heard from the new pod.
const HANDOVER: Duration = Duration::from_secs(2);
const MAX_SEEDS_AT_ONCE: usize = 8;

/// The source's side.
pub fn give(
    node: Arc<Node>,
    request: SeedRequest,
) -> Result<impl Stream<Item = Result<Seed, Failure>>, Failure> {
    let refusal = |why| Err(Kind::Unavailable.because(format!("{} {why}", node.pod())));
    node.check_cluster(request.cluster)?;
    if !node.is_current() || node.log_fault().is_some() {
        return refusal("has not caught up itself".into());
    }
    let snapshot = {
        let (data, mut seeds) = (node.data()?, node.seeds.lock());
        if seeds.len() >= MAX_SEEDS_AT_ONCE {
            return refusal("is busy seeding others".into());
        }
        let snapshot = data.store.latest()?;
        // A shard that does not serve has only the catalog, which every pod has.
        if request.shard != node.shard() && snapshot.catalog().membership().serves(request.shard) {
            return refusal(format!("does not have the data of {}", request.shard));
        }
        seeds.push(snapshot.position());
        snapshot
    };
    let (out, stream) = mpsc::channel(1);
    tokio::spawn(async move {
        let position = snapshot.position();
        if let Err(failure) = send(snapshot, request.shard, &out).await {
            _ = out.send_timeout(Err(failure), HANDOVER).await;
        }
        drop(out);
        tokio::time::sleep(HANDOVER).await;
        let mut seeds = node.seeds.lock();
        if let Some(index) = seeds.iter().position(|held| *held == position) {
            seeds.swap_remove(index);
        }
    });
    Ok(ReceiverStream::new(stream))
}

async fn send(
    snapshot: Snapshot,
    shard: ShardId,
    out: &mpsc::Sender<Result<Seed, Failure>>,
) -> Result<(), Failure> {
    let send = |seed| async {
        let sent = out.send_timeout(Ok(seed), PATIENCE).await;
        sent.map_err(|_| Kind::Unavailable.because("the seed was not taken in time"))
    };
    send(Seed::Begin(snapshot.point())).await?;
    let (parts, mut read) = mpsc::channel(1);
    let relay = async {
        while let Some(part) = read.recv().await {
            send(Seed::Part(part)).await?;
        }
        Ok::<_, Failure>(())
    };
    tokio::try_join!(async { Ok(snapshot.seed(shard, parts).await?) }, relay)?;
    send(Seed::End).await
}

/// A snapshot that a sibling has begun to send.
pub struct Offer {
    pub point: LogPoint,
    rest: BoxStream<'static, Result<Seed, Failure>>,
}

impl Offer {
    /// From any sibling that has caught up with this pod's log or, for a shard that is joining, from the first shard.
    pub async fn find(node: &Node) -> Result<Self, Failure> {
        let head = node.log.head().await.map_err(Failure::log_unavailable)?;
        let request = SeedRequest { cluster: head.tip.cluster, shard: node.shard() };
        let mut siblings = node.peers.find_siblings().await;
        siblings.shuffle(&mut rand::rng());
        let mut last_failure = Kind::Unavailable.because("no other replica answers");
        let strangers = node.peers.ranked(ShardId(0)).into_iter().filter(|pod| pod.id.shard != node.shard());
        for sibling in siblings.into_iter().map(|(pod, _)| pod).chain(strangers) {
            let begin = async {
                let mut rest = sibling.seed(&request).await?;
                let Seed::Begin(point) = next(&mut rest).await? else { return Err(Corrupt("seed").into()) };
                Ok(Self { point, rest })
            };
            match begin.await {
                Ok(offer) => return Ok(offer),
                Err(failure) if sibling.id.shard == node.shard() => last_failure = failure,
                Err(_) => {}
            }
        }
        Err(last_failure)
    }

    /// Replaces what this pod's Redis holds. No store may be open on it.
    pub async fn take(mut self, node: &Node) -> Result<(), Failure> {
        let mut seedling = Seedling::begin(&node.config.redis, node.shard(), self.point).await?;
        loop {
            match next(&mut self.rest).await? {
                Seed::Part(part) => seedling.add(part).await?,
                Seed::End => return Ok(seedling.finish().await?),
                Seed::Begin(_) => return Err(Corrupt("seed").into()),
            }
        }
    }
}

async fn next(seeds: &mut BoxStream<'static, Result<Seed, Failure>>) -> Result<Seed, Failure> {
    let seed = timeout(PATIENCE, seeds.next()).await.ok().flatten();
    seed.unwrap_or_else(|| Err(Kind::Unavailable.because("the other replica broke off")))
}
