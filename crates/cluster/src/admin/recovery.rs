//! Makes a new log from the shards, after the old one was lost or rolled back.

use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;
use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use shoal_api::health::Recovery;
use shoal_log::{LogClient, Rebuilt};
use shoal_model::{FrameReader, LogPoint, PodId, Position, ShardId};

use crate::{Failure, FailureKind, membership::Peers, replica::Replica, rpc::Request};

/// Where one pod stands without the log.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct RecoveryState {
    /// The default if the pod has no data.
    applied: LogPoint,
    /// The furthest position that the pod has known the log to hold.
    last_seen: Position,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct GetRecoveryState;

impl Request for GetRecoveryState {
    const NAME: &'static str = "recovery-state";
    type Reply = RecoveryState;
    type Handler = LogRecovery;

    async fn handle(self, recovery: &Arc<LogRecovery>) -> Result<RecoveryState, Failure> {
        let replica = &recovery.replica;
        let is_empty = replica.is_new() || replica.data_loss().is_some();
        let applied = if is_empty { LogPoint::default() } else { replica.latest()?.point() };
        Ok(RecoveryState { applied, last_seen: recovery.log.last_seen() })
    }
}

/// Asks for the frames after this position that a pod has applied and kept.
#[derive(Serialize, Deserialize)]
pub(crate) struct GetKeptFrames(Position);

impl Request for GetKeptFrames {
    const NAME: &'static str = "kept-frames";
    type Reply = Vec<Bytes>;
    type Handler = Replica;

    async fn handle(self, replica: &Arc<Replica>) -> Result<Vec<Bytes>, Failure> {
        Ok(replica.shard()?.store.frames_after(self.0).await?)
    }
}

pub struct LogRecovery {
    pub(crate) replica: Arc<Replica>,
    pub(crate) peers: Arc<Peers>,
    pub(crate) log: LogClient,
}

impl LogRecovery {
    pub async fn recover(&self) -> Result<Recovery, Failure> {
        let refusal = |why| FailureKind::Conflict.because(format!("nothing was changed: {why}"));
        let tip = self.log.head().await.map_err(Failure::log_unavailable)?.tip;
        // Every pod has to answer, since one that is away may have applied more than all the others.
        let (view, rpc) = (self.peers.view(), &self.peers.rpc);
        let ask = |pod| async move { Ok::<_, Failure>((pod, rpc.call(pod, &GetRecoveryState).await?)) };
        let states = try_join_all(view.all_pods().map(|pod| ask(pod.id))).await?;
        let shards = best_of_each(&states, view.serving_shards()).map_err(refusal)?;
        let (source, end) = furthest(&states, tip).map_err(refusal)?;
        let start = shards.values().copied().min_by_key(|point| point.position).unwrap_or(end);
        let frames = rpc.call(source, &GetKeptFrames(start.position)).await?;
        check_frames(&frames, start, end, &shards).map_err(refusal)?;
        if self.log.rebuild(tip, end, &frames).await.map_err(Failure::log_unavailable)? == Rebuilt::TipMoved {
            return Err(refusal("the log has just been written to".into()));
        }
        let last_seen = states.iter().map(|(_, state)| state.last_seen).fold(end.position, Position::max);
        tracing::warn!(position = end.position, last_seen, "made a new log from the shards");
        Ok(Recovery { position: end.position, last_seen })
    }
}

/// How far each shard's furthest pod has come. The shard's other pods are seeded from that one.
fn best_of_each(
    states: &[(PodId, RecoveryState)],
    shards: impl Iterator<Item = ShardId>,
) -> Result<BTreeMap<ShardId, LogPoint>, String> {
    let best = |shard| {
        let points = states.iter().filter(|(pod, _)| pod.shard == shard).map(|(_, state)| state.applied);
        let best = points.filter(|point| point.position > 0).max_by_key(|point| point.position);
        Ok((shard, best.ok_or(format!("{shard} has lost its data too, so restore a backup"))?))
    };
    shards.map(best).collect()
}

fn furthest(states: &[(PodId, RecoveryState)], tip: LogPoint) -> Result<(PodId, LogPoint), String> {
    let with_data =
        || states.iter().map(|(pod, state)| (*pod, state.applied)).filter(|(_, point)| point.position > 0);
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
fn check_frames(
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

    fn states(points: &[LogPoint]) -> Vec<(PodId, RecoveryState)> {
        let state = |(shard, point): (u16, &LogPoint)| {
            (PodId { shard: ShardId(shard), replica: 0 }, RecoveryState { applied: *point, last_seen: 0 })
        };
        (0..).zip(points).map(state).collect()
    }

    #[test]
    fn only_a_log_that_is_behind_a_shard_of_its_own_cluster_is_replaced() {
        let (points, _) = log();
        let two = states(&[points[1], points[2]]);
        for tip in [LogPoint::default(), points[0]] {
            assert_eq!(furthest(&two, tip), Ok((two[1].0, points[2])));
        }
        let foreign = LogPoint { cluster: 8, ..points[0] };
        assert!(furthest(&two, points[2]).unwrap_err().contains("no shard is ahead"));
        assert!(furthest(&two, foreign).unwrap_err().contains("another cluster's"));
        assert!(
            furthest(&states(&[foreign, points[2]]), LogPoint::default()).unwrap_err().contains("different")
        );
    }

    #[test]
    fn every_shard_needs_data_and_a_way_to_the_furthest() {
        let (points, frames) = log();
        let shards =
            |points: &[LogPoint]| best_of_each(&states(points), (0..points.len() as u16).map(ShardId));
        assert!(shards(&[points[0], LogPoint::default()]).unwrap_err().contains("shard 1 has lost"));

        let check = |frames, middle| {
            check_frames(frames, points[0], points[3], &shards(&[points[0], middle, points[3]])?)
        };
        assert_eq!(check(&frames[1..], points[1]), Ok(()));
        assert!(check(&frames[2..], points[1]).unwrap_err().contains("shard 0 stands at position 1"));
        let behind = check_frames(&[], points[0], points[3], &shards(&[points[3], points[0]]).unwrap());
        assert!(behind.unwrap_err().contains("shard 1 stands at position 1"));
        assert!(check(&frames[1..], LogPoint { hash: 0, ..points[1] }).unwrap_err().contains("shard 1"));
    }
}
