//! Finds out which format of the log every pod reads, and raises the log to it.

use std::sync::Arc;

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use shoal_model::{NEWEST_LOG_FORMAT, PodId, ShardId};
use shoal_runtime::ticker;

use super::{PERIOD, log_failure};
use crate::{
    Failure,
    membership::Peers,
    replica::Replica,
    rpc::Request,
    write::{
        Submitter,
        commands::{RaiseLogFormat, common_log_format},
    },
};

/// Asks a pod for the newest format of the log that it reads.
#[derive(Serialize, Deserialize)]
pub(crate) struct GetNewestLogFormat;

impl Request for GetNewestLogFormat {
    const NAME: &'static str = "newest-log-format";
    type Reply = u16;
    type Handler = Replica;

    async fn handle(self, _: &Arc<Replica>) -> Result<u16, Failure> {
        Ok(NEWEST_LOG_FORMAT)
    }
}

/// Every pod asks the others, since any may be the writer that has to admit the change.
pub(crate) async fn raise_log_format(replica: Arc<Replica>, peers: Arc<Peers>, submitter: Arc<Submitter>) {
    let mut ticks = ticker(PERIOD);
    loop {
        ticks.tick().await;
        let catalog = match replica.latest() {
            Ok(latest) if latest.catalog().log_format() < NEWEST_LOG_FORMAT => latest.catalog().clone(),
            _ => continue,
        };
        join_all(peers.view().other_pods().map(|pod| ask_for_format(&peers, pod.id))).await;
        let format = common_log_format(&catalog, &peers.view());
        if format > catalog.log_format() && replica.pod.shard == ShardId(0) {
            log_failure("raise the log's format", submitter.execute(RaiseLogFormat(format)).await.map(drop));
        }
    }
}

async fn ask_for_format(peers: &Peers, pod: PodId) {
    if let Ok(format) = peers.rpc.call(pod, &GetNewestLogFormat).await {
        peers.record_newest_log_format(pod, format);
    }
}
