//! Reads the shape of the graph from the shards, never more of it than a fixed bound.

use std::{collections::VecDeque, time::Duration};

use serde::de::DeserializeOwned;
use shoal_api::spec::MetisSpec;
use shoal_model::wire;
use shoal_planners::{
    ShardId, VertexId,
    excerpt::{Excerpt, ExcerptBuilder, Outline},
    metis::{Coarse, Frequencies, Member},
};
use shoal_proto::{
    Address, Channel, CoarsenRequest, MembersRequest, Vertices, topology_client::TopologyClient,
};
use tonic::Status;

use crate::{client::failover::FailoverClient, status::LoopError};

const EXCERPT_VERTICES: usize = 400_000;
const EXCERPT_ENTRIES: usize = 4_000_000;
const VERTICES_PER_CALL: usize = 32_768;
const MIN_VERTICES_PER_CALL: usize = 2048;
const READ_TIMEOUT: Duration = Duration::from_secs(60);
/// Coarsening reads the whole graph four times, so its time limit is long. Keep-alive pings detect a pod that has
/// died.
const COARSEN_TIMEOUT: Duration = Duration::from_secs(6 * 3600);

#[derive(Clone)]
pub(crate) struct GraphReader(FailoverClient<TopologyClient<Channel>>);

/// A coarse graph, and the token by which the pod that made it lists its members.
pub(crate) struct Coarsened {
    pub coarse: Coarse,
    pub hashed_share: f64,
    token: u64,
}

impl GraphReader {
    pub fn new(pods: &[Address]) -> Self {
        Self(FailoverClient::new(pods.iter().map(TopologyClient::at)))
    }

    /// The graph of the vertices from 1 to `last` if it fits, and otherwise what lies nearest to `starts`.
    pub async fn excerpt(&self, starts: Vec<VertexId>, last: VertexId) -> Result<Excerpt, LoopError> {
        let (mut builder, mut near, mut others) =
            (ExcerptBuilder::default(), VecDeque::from(starts), 1..=last);
        while builder.vertices() < EXCERPT_VERTICES && builder.entries() < EXCERPT_ENTRIES {
            let is_new = |id: &VertexId| !builder.contains(*id);
            let mut ids: Vec<_> =
                std::iter::from_fn(|| near.pop_front()).filter(is_new).take(VERTICES_PER_CALL).collect();
            // The rest of the graph comes in order of id, whenever the frontier is small.
            ids.extend(others.by_ref().filter(is_new).take(MIN_VERTICES_PER_CALL.saturating_sub(ids.len())));
            ids.sort_unstable();
            ids.dedup();
            if ids.is_empty() {
                break;
            }
            let outlines = self.describe(&mut ids).await?;
            ids.into_iter().for_each(|id| near.push_front(id));
            for outline in &outlines {
                if builder.vertices() < EXCERPT_VERTICES && builder.entries() < EXCERPT_ENTRIES {
                    builder.push(outline);
                }
            }
            let ends = outlines.iter().flat_map(|outline| &outline.lists).flat_map(|list| &list.ends);
            let free_entries = EXCERPT_ENTRIES.saturating_sub(near.len());
            near.extend(ends.filter(|id| !builder.contains(**id)).take(free_entries));
        }
        Ok(builder.finish())
    }

    /// Fetches outlines. The vertices that did not fit into the reply stay in `ids`.
    async fn describe(&self, ids: &mut Vec<VertexId>) -> Result<Vec<Outline>, LoopError> {
        let request = &Vertices { ids: ids.clone() };
        let reply = self.0.call(READ_TIMEOUT, |mut pod| async move { pod.describe(request.clone()).await });
        let reply = reply.await.map_err(unreadable)?;
        ids.drain(..(reply.covered as usize).clamp(1, ids.len()));
        decode(&reply.outlines)
    }

    pub async fn owners(&self, excerpt: &Excerpt, shards: usize) -> Result<Vec<ShardId>, LoopError> {
        let request = &Vertices { ids: excerpt.vertices().iter().map(|vertex| vertex.id).collect() };
        let reply =
            self.0.call(READ_TIMEOUT, |mut pod| async move { pod.find_owners(request.clone()).await });
        let owners: Vec<_> =
            reply.await.map_err(unreadable)?.shards.into_iter().map(|n| n as ShardId).collect();
        if owners.len() != excerpt.len() || owners.iter().any(|owner| *owner >= shards) {
            return Err(LoopError::GraphRead("its owners do not fit it".into()));
        }
        Ok(owners)
    }

    pub async fn coarsen(&self, frequencies: &Frequencies, spec: &MetisSpec) -> Result<Coarsened, LoopError> {
        let request = &CoarsenRequest {
            frequencies: wire::encode(frequencies)
                .map_err(|error| LoopError::GraphRead(error.to_string()))?,
            most_groups: spec.groups,
            common_share: spec.common_share,
        };
        let reply = self.0.call(COARSEN_TIMEOUT, |mut pod| async move { pod.coarsen(request.clone()).await });
        let reply = reply.await.map_err(unreadable)?;
        let coarse: Coarse = decode(&reply.coarse)?;
        if !coarse.is_valid() {
            return Err(LoopError::GraphRead("its coarse form is damaged".into()));
        }
        Ok(Coarsened { coarse, hashed_share: reply.hashed_share, token: reply.token })
    }

    /// Calls `take` with every vertex that existed when the graph was coarsened, in order.
    pub async fn members(
        &self,
        of: &Coarsened,
        mut take: impl FnMut(Member) + Send,
    ) -> Result<(), LoopError> {
        let mut request = MembersRequest { token: of.token, first_vertex: 0 };
        loop {
            let page = self.0.call(READ_TIMEOUT, |mut pod| async move { pod.list_members(request).await });
            let members: Vec<Member> = decode(&page.await.map_err(unreadable)?.body)?;
            let Some(last) = members.last().filter(|last| last.vertex >= request.first_vertex) else {
                return Ok(());
            };
            request.first_vertex = last.vertex.saturating_add(1);
            members.into_iter().filter(|member| member.group < of.coarse.groups.len()).for_each(&mut take);
        }
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, LoopError> {
    wire::decode(bytes, "reply from a shard").map_err(|error| LoopError::GraphRead(error.to_string()))
}

fn unreadable(status: Status) -> LoopError {
    LoopError::GraphRead(status.message().into())
}
