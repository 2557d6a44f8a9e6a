//! Makes a new log from the shards, after the old one was lost or rolled back.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use bytes::Bytes;
use futures::future::try_join_all;
use shoal_api::health::Recovery;
use shoal_model::{FrameReader, LogPoint, PodId, Position, ShardId};

use crate::{
    failure::{Failure, Kind},
    node::Node,
    peers::{Pod, Stand, no_such},
};

const TRIM_PERIOD: Duration = Duration::from_millis(500);

pub fn own_stand(node: &Node) -> Result<Stand, Failure> {
    let is_empty = {
        let condition = node.condition.read();
        condition.is_new || condition.lost_data.is_some()
    };
    let applied = if is_empty { LogPoint::default() } else { node.data()?.store.latest()?.point() };
    Ok(Stand { applied, last_seen: node.log.last_seen() })
}

pub async fn recover(node: &Node) -> Result<Recovery, Failure> {
    let refusal = |why| Kind::Conflict.because(format!("nothing was changed: {why}"));
    let tip = node.log.head().await.map_err(Failure::log_unavailable)?.tip;
    // One that is away may have applied more than all the others.
    let ask = async |pod: Arc<Pod>| Ok::<_, Failure>((pod.id, pod.stand().await?));
    let stands = try_join_all(node.peers.all_pods().map(ask)).await?;
    let shards = best_of_each(&stands, node.peers.serving_shards()).map_err(refusal)?;
    let (source, end) = furthest(&stands, tip).map_err(refusal)?;
    let start = shards.values().copied().min_by_key(|point| point.position).unwrap_or(end);
    let source = node.peers.pod(source).ok_or_else(|| no_such(source))?;
    let frames = source.frames_after(start.position).await?;
    check_bridge(&frames, start, end, &shards).map_err(refusal)?;
    if !node.log.rebuild(tip, end, &frames).await.map_err(Failure::log_unavailable)? {
        return Err(refusal("the log has just been written to".into()));
    }
    let last_seen = stands.iter().map(|(_, stand)| stand.last_seen).fold(end.position, Position::max);
    tracing::warn!(position = end.position, last_seen, "made a new log from the shards");
    Ok(Recovery { position: end.position, last_seen })
}

/// The other pods of a shard are seeded from its best.
fn best_of_each(
    stands: &[(PodId, Stand)],
    shards: impl Iterator<Item = ShardId>,
) -> Result<BTreeMap<ShardId, LogPoint>, String> {
    let best = |shard| {
        let points = stands.iter().filter(|(pod, _)| pod.shard == shard).map(|(_, stand)| stand.applied);
        let best = points.filter(|point| point.position > 0).max_by_key(|point| point.position);
        Ok((shard, best.ok_or(format!("{shard} has lost its data too, so restore a backup"))?))
    };
    shards.map(best).collect()
}

fn furthest(stands: &[(PodId, Stand)], tip: LogPoint) -> Result<(PodId, LogPoint), String> {
    let with_data =
        || stands.iter().map(|(pod, stand)| (*pod, stand.applied)).filter(|(_, point)| point.position > 0);
    let (source, end) = with_data().max_by_key(|(_, point)| point.position).ok_or("no pod has any data")?;
    if let Some((other, _)) = with_data().find(|(_, point)| point.cluster != end.cluster) {
        Err(format!("{other} and {source} hold the data of different clusters"))
    } else if tip.position > 0 && tip.cluster != end.cluster {
        Err("the log is another cluster's, so give this one an empty volume for it".into())
    } else if tip.position >= end.position {
        Err(format!("the log ends at position {}, and no shard is ahead of it", tip.position))
    } else {
        Ok((source, end))
    }
}

/// The frames must lead from `start` to `end`, by way of where each shard stands.
fn check_bridge(
    frames: &[Bytes],
    start: LogPoint,
    end: LogPoint,
    shards: &BTreeMap<ShardId, LogPoint>,
) -> Result<(), String> {
    let mut reader = FrameReader::after(start);
    let mut chain = vec![start];
    chain.extend(frames.iter().map_while(|frame| reader.push(frame).ok().map(|_| reader.last())));
    let is_whole = chain.last() == Some(&end) && chain.len() == frames.len() + 1;
    match shards.iter().find(|(_, point)| if is_whole { !chain.contains(point) } else { **point == start }) {
        Some((shard, point)) => Err(format!(
            "{shard} stands at position {}, and no pod has the way from there to {}, so restore a backup",
            point.position, end.position
        )),
        None => Ok(()),
    }
}

/// Keeps each pod's copy of the log's end as short as recovery allows.
pub async fn drop_frames(node: Arc<Node>) {
    let mut done = None;
    loop {
        tokio::time::sleep(TRIM_PERIOD).await;
        let Ok(data) = node.data() else { continue };
        let Ok(own) = data.store.latest().map(|latest| latest.point()) else { continue };
        let applied =
            |shard| node.peers.pods(shard).iter().map(|pod| pod.progress(own.cluster).applied).max();
        let by_all = node.peers.serving_shards().filter_map(applied).min().unwrap_or(0);
        if done != Some((own, by_all)) && data.store.drop_frames(by_all).await.is_ok() {
            done = Some((own, by_all));
        }
    }
}

#[cfg(test)]
mod tests {
    use shoal_model::{EntryBuilder, Frame, wire};

    use super::*;

    /// The points at positions 1 to 4, and the frames that lead to them.
    fn log() -> (Vec<LogPoint>, Vec<Bytes>) {
        let (entry, mut point) =
            (wire::encode(&EntryBuilder::found(1).unwrap()).unwrap(), LogPoint::default());
        let next = |_| {
            let frame = Frame::cut(&entry, LogPoint { cluster: 7, ..point }).next().unwrap();
            point = frame.point;
            (point, frame.bytes.into())
        };
        (0..4).map(next).unzip()
    }

    fn stands(points: &[LogPoint]) -> Vec<(PodId, Stand)> {
        let stand = |(shard, point): (u16, &LogPoint)| {
            (PodId { shard: ShardId(shard), replica: 0 }, Stand { applied: *point, last_seen: 0 })
        };
        (0..).zip(points).map(stand).collect()
    }

    #[test]
    fn only_a_log_that_is_behind_a_shard_of_its_own_cluster_is_replaced() {
        let (points, _) = log();
        let two = stands(&[points[1], points[2]]);
        for tip in [LogPoint::default(), points[0]] {
            assert_eq!(furthest(&two, tip), Ok((two[1].0, points[2])));
        }
        let foreign = LogPoint { cluster: 8, ..points[0] };
        assert!(furthest(&two, points[2]).unwrap_err().contains("no shard is ahead"));
        assert!(furthest(&two, foreign).unwrap_err().contains("another cluster's"));
        assert!(
            furthest(&stands(&[foreign, points[2]]), LogPoint::default()).unwrap_err().contains("different")
        );
    }

    #[test]
    fn every_shard_needs_data_and_a_way_to_the_furthest() {
        let (points, frames) = log();
        let shards =
            |points: &[LogPoint]| best_of_each(&stands(points), (0..points.len() as u16).map(ShardId));
        assert!(shards(&[points[0], LogPoint::default()]).unwrap_err().contains("shard 1 has lost"));

        let bridge = |frames, middle| {
            check_bridge(frames, points[0], points[3], &shards(&[points[0], middle, points[3]])?)
        };
        assert_eq!(bridge(&frames[1..], points[1]), Ok(()));
        assert!(bridge(&frames[2..], points[1]).unwrap_err().contains("shard 0 stands at position 1"));
        let behind = check_bridge(&[], points[0], points[3], &shards(&[points[3], points[0]]).unwrap());
        assert!(behind.unwrap_err().contains("shard 1 stands at position 1"));
        assert!(bridge(&frames[1..], LogPoint { hash: 0, ..points[1] }).unwrap_err().contains("shard 1"));
    }
}
