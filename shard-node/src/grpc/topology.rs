//! The service by which the planners read the shape of the graph.

use std::sync::Arc;

use bytes::Bytes;
use serde::Serialize;
use shoal_cluster::{
    admin::{Coarsener, outline_vertices},
    read::Reader,
};
use shoal_model::{Id, wire};
use shoal_proto::{
    CoarseGraph, CoarsenRequest, MembersRequest, Outlines, Owners, Payload, Vertices,
    topology_server::Topology,
};
use tonic::{Request, Response, Status};

use super::to_status;

pub(super) struct TopologyService {
    pub reader: Arc<Reader>,
    pub coarsener: Coarsener,
}

fn encode(value: &impl Serialize) -> Result<Bytes, Status> {
    wire::encode(value).map_err(to_status)
}

#[tonic::async_trait]
impl Topology for TopologyService {
    async fn describe(&self, request: Request<Vertices>) -> Result<Response<Outlines>, Status> {
        let (outlines, covered) =
            outline_vertices(&self.reader, &request.get_ref().ids).await.map_err(to_status)?;
        Ok(Response::new(Outlines { outlines: encode(&outlines)?, covered: covered as u64 }))
    }

    async fn find_owners(&self, request: Request<Vertices>) -> Result<Response<Owners>, Status> {
        let view = self.reader.at_head().await.map_err(to_status)?;
        let owner = |id: &u64| view.catalog().owner(Id(*id)).map(|shard| shard.0.into());
        let shards = request.get_ref().ids.iter().map(owner).collect::<Option<_>>();
        Ok(Response::new(Owners { shards: shards.ok_or_else(|| Status::not_found("no such vertex"))? }))
    }

    async fn coarsen(&self, request: Request<CoarsenRequest>) -> Result<Response<CoarseGraph>, Status> {
        let CoarsenRequest { frequencies, most_groups, common_share } = request.into_inner();
        let frequencies = wire::decode(&frequencies, "frequencies").map_err(to_status)?;
        let made =
            self.coarsener.run(frequencies, most_groups as usize, common_share).await.map_err(to_status)?;
        let (token, hashed_share) = (made.token, made.hashed_share);
        Ok(Response::new(CoarseGraph { coarse: encode(&made.coarse)?, token, hashed_share }))
    }

    async fn list_members(&self, request: Request<MembersRequest>) -> Result<Response<Payload>, Status> {
        let MembersRequest { token, first_vertex } = request.into_inner();
        Ok(Response::new(Payload {
            body: encode(&self.coarsener.members(token, first_vertex).await.map_err(to_status)?)?,
        }))
    }
}
