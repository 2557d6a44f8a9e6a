//! Answers the reads that other pods ask for.

use std::sync::Arc;

use futures::TryFutureExt;
use shoal_model::wire;

use crate::{
    failure::{Failure, Kind},
    messages::{Pin, ReadReply, ReadRequest},
    node::Node,
    reading::{Overlay, Reading},
};

pub async fn answer(node: &Arc<Node>, request: shoal_proto::ReadRequest) -> Result<ReadReply, Failure> {
    let shoal_proto::ReadRequest { cluster, shard, position, stale, body } = request;
    if shard != u32::from(node.config.shard) {
        return Err(
            Kind::Unavailable.because(format!("{} answers at the address of shard {shard}", node.shard()))
        );
    }
    let request = wire::decode(&body, "request from a shard")?;
    if let ReadRequest::LookUpAtOnce(names) = &request
        && node.is_in_stream_of_writes()
    {
        node.check_cluster(cluster)?;
        let latest = Reading::at_least(node, 0).await?;
        // A slot that is on its way here has its names elsewhere.
        if latest.snapshot.position() < position
            && names.iter().all(|name| latest.snapshot.catalog().home(name) == node.shard())
        {
            return latest.answer(request).await;
        }
    }
    Reading::join(node, Pin { cluster, position, stale }).await?.answer(request).await
}

impl Reading {
    async fn answer(self: Arc<Self>, request: ReadRequest) -> Result<ReadReply, Failure> {
        Ok(match request {
            ReadRequest::LookUp(names) => ReadReply::Ids(self.snapshot.look_up(&names).await?),
            ReadRequest::LookUpAtOnce(names) => {
                ReadReply::IdsAsOf(self.snapshot.position(), self.snapshot.look_up(&names).await?)
            }
            ReadRequest::CountPresent(edges) => ReadReply::Count(self.snapshot.count_present(&edges).await?),
            ReadRequest::Overlaid(entry, request) => {
                let overlay = tokio::task::block_in_place(|| Overlay::of(&self.snapshot, entry))?;
                self.under(overlay).answer_part(request).await?
            }
            ReadRequest::Names(slots) => ReadReply::Names(self.snapshot.names_in(&slots).await?),
            ReadRequest::Inspect { ids, links_only } => {
                let holdings = self.snapshot.inspect(&ids).await?.into_iter();
                ReadReply::Holdings(
                    holdings.map(|it| if links_only { it.links_only() } else { it }).collect(),
                )
            }
            ReadRequest::Quads => ReadReply::Count(self.snapshot.quads()),
            ReadRequest::UnusedAsVocabulary(ids) => {
                ReadReply::Unused(self.snapshot.unused_as_vocabulary(ids))
            }
            ReadRequest::Reopen => {
                self.snapshot.reopen_store();
                ReadReply::Done
            }
            ReadRequest::Query(request) => self.answer_part(request).await?,
        })
    }

    async fn answer_part(self: Arc<Self>, request: shoal_exec::ShardRequest) -> Result<ReadReply, Failure> {
        let is_fetch = matches!(request, shoal_exec::ShardRequest::Records { .. });
        let work = Box::pin(request.answer(self.clone()).map_err(Failure::from));
        let reply = if is_fetch { self.in_this_task(work).await } else { self.cancellably(work).await }?;
        Ok(ReadReply::Query(reply, self.take_shipped()))
    }
}
