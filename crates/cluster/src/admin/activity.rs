//! What `/activity` and `/workload` serve. Each pod keeps its own figures, and the pod that is asked adds them up.

use std::sync::Arc;

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use shoal_model::ShardId;

use crate::{
    Failure,
    membership::Peers,
    rpc::Request,
    telemetry::{RecentActivity, RecentWorkload, ShapeCost, Telemetry, Timeline},
};

#[derive(Serialize, Deserialize)]
pub(crate) struct GetTimeline;

impl Request for GetTimeline {
    const NAME: &'static str = "timeline";
    type Reply = Timeline;
    type Handler = Telemetry;

    async fn handle(self, telemetry: &Arc<Telemetry>) -> Result<Timeline, Failure> {
        Ok(telemetry.timeline())
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct GetWorkload;

impl Request for GetWorkload {
    const NAME: &'static str = "workload";
    type Reply = Vec<ShapeCost>;
    type Handler = Telemetry;

    async fn handle(self, telemetry: &Arc<Telemetry>) -> Result<Vec<ShapeCost>, Failure> {
        Ok(telemetry.costliest_shapes())
    }
}

#[derive(Serialize)]
pub struct ClusterFigures<T> {
    #[serde(flatten)]
    pub figures: T,
    /// The pods that did not answer, and whose part the figures lack.
    pub missing: Vec<String>,
}

pub struct ActivityReporter {
    pub(crate) peers: Arc<Peers>,
    pub(crate) telemetry: Arc<Telemetry>,
}

impl ActivityReporter {
    pub async fn activity(&self) -> ClusterFigures<RecentActivity> {
        let now = self.telemetry.now();
        let ClusterFigures { figures, missing } = self.gather(self.telemetry.timeline(), GetTimeline).await;
        ClusterFigures { figures: RecentActivity::of(&figures, now), missing }
    }

    pub async fn workload(&self) -> ClusterFigures<RecentWorkload> {
        let ClusterFigures { figures, missing } =
            self.gather(self.telemetry.costliest_shapes(), GetWorkload).await;
        let shapes = figures.into_iter().flat_map(|(_, shapes)| shapes);
        ClusterFigures { figures: RecentWorkload::of(shapes, self.telemetry.now()), missing }
    }

    async fn gather<R: Request>(
        &self,
        own: R::Reply,
        request: R,
    ) -> ClusterFigures<Vec<(ShardId, R::Reply)>> {
        let view = self.peers.view();
        let others: Vec<_> =
            view.other_pods().map(|pod| pod.id).filter(|pod| view.membership.serves(pod.shard)).collect();
        let replies = join_all(others.iter().map(|pod| self.peers.rpc.call(*pod, &request))).await;
        let mut gathered = ClusterFigures { figures: vec![(self.peers.own.shard, own)], missing: Vec::new() };
        for (pod, reply) in others.iter().zip(replies) {
            match reply {
                Ok(part) => gathered.figures.push((pod.shard, part)),
                Err(_) => gathered.missing.push(pod.to_string()),
            }
        }
        gathered
    }
}
