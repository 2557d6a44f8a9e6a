//! Requests that a pod answers from its own shard, as of the caller's position.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    reader::Reader,
    view::{ReadPoint, ReadView},
};
use crate::{Failure, rpc::Request};

/// A read of one shard. Send it with [`ReadView::ask_shard`], and route it as `At<R>`.
pub(crate) trait ShardRead: Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &'static str;

    type Reply: Serialize + DeserializeOwned + Send;

    fn read(self, view: Arc<ReadView>) -> impl Future<Output = Result<Self::Reply, Failure>> + Send;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct At<R> {
    pub point: ReadPoint,
    pub read: R,
}

impl<R: ShardRead> Request for At<R> {
    const NAME: &'static str = R::NAME;
    /// The pod bounds its own work, and the transport finds out if the pod is gone.
    const TIMEOUT: Option<Duration> = None;

    type Reply = R::Reply;
    type Handler = Reader;

    async fn handle(self, reader: &Arc<Reader>) -> Result<R::Reply, Failure> {
        self.read.read(reader.at(self.point).await?).await
    }
}
